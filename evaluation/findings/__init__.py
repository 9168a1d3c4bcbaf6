"""Everything that a study produced, with the summaries drawn from it. ``Results`` shows a part."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from qenv.evaluation.findings.labels import problem_labels
from qenv.evaluation.findings.records import FIXED, Manifest
from qenv.evaluation.findings.seeds import SeedSummary, Trained, across_seeds, chosen
from qenv.evaluation.findings.summary import Summary, summarise
from qenv.simulation import Played, spent_in
from qenv.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Findings:
    manifest: Manifest
    played: Sequence[Played]  # for each run
    policies: Mapping[str, Mapping[str, Any]]  # the description of each that the study trained
    # The runs of ``fixed`` that only the verdict on a bank uses, or a function that plays them.
    fixed: "Findings | Callable[[], Findings] | None" = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"fixed": self._fixed}

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        # An earlier release's summaries lack the newer figures, so they are drawn again.
        vars(self).update({f.name: pickled[f.name] for f in fields(self) if f.name in pickled})

    @cached_property
    def rows(self) -> tuple[Summary, ...]:
        """The summary of each run, paired with ``plugin`` where that met the same candidates."""
        manifest, plugins = self.manifest, dict[str, Array]()
        runs = list(zip(problem_labels(manifest.runs), manifest.runs, self.played, strict=True))
        for _, record, played in runs:
            if record.agent == "plugin":
                plugins.setdefault(record.pairing_key(), spent_in(played.outcomes))
        return tuple(
            summarise(label, record, manifest, played, plugins.get(record.pairing_key()))
            for label, record, played in runs
        )

    @cached_property
    def seed_groups(self) -> list[list[Trained]]:
        """For each algorithm on each problem, the runs of its training seeds."""
        groups = defaultdict(list)
        for record, row in zip(self.manifest.runs, self.rows, strict=True):
            if record.policy:
                key = record.pairing_key(), record.agent, json.dumps(record.recipe)
                groups[key].append(Trained(row, self.policies[record.policy]))
        return list(groups.values())

    @cached_property
    def seeds(self) -> tuple[SeedSummary, ...]:
        return tuple(across_seeds(self.seed_groups))

    @cached_property
    def shown(self) -> list[int]:
        """The runs to show: of each trained agent, only the seed that validation chose."""
        kept = {id(chosen(group)) for group in self.seed_groups}
        return [
            k for k, row in enumerate(self.rows) if row.training_seed is None or id(row) in kept
        ]

    def fixed_beside(self, run: int) -> Played | None:
        """Return what ``fixed`` made of a run's candidates, if it has met them."""
        wanted = self.manifest.runs[run].candidates()
        for own in filter(None, (self, self._fixed)):
            for record, played in zip(own.manifest.runs, own.played, strict=True):
                if record.agent == FIXED and record.candidates() == wanted:
                    return played
        return None

    @cached_property
    def _fixed(self) -> "Findings | None":
        return self.fixed() if callable(self.fixed) else self.fixed
