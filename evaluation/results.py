"""What a comparison or a study found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qenv.evaluation.findings import Findings
from qenv.evaluation.records import Manifest, as_manifest
from qenv.evaluation.running.folder import Folder
from qenv.evaluation.seeds import SeedSummary
from qenv.evaluation.summary import Summary
from qenv.simulation import Played
from qenv.support.arrays import Array
from qenv.support.storage import FilePath


# Not frozen, since programs for 0.2.0 may set attributes of their own.
@dataclass(init=False, eq=False, repr=False)
class Results:
    """The results of a study, as ``compare``, ``run_study`` and ``load_results`` return them."""

    # Programs for 0.1.0 see these names in ``dataclasses.asdict``.
    _manifest: Manifest
    _played: Sequence[Played]
    _policies: Mapping[str, Mapping[str, Any]]

    def __init__(self, findings: Findings | None = None, **fields: Any) -> None:
        """Takes the findings, or the three fields, which ``dataclasses.replace`` passes."""
        findings = findings or Findings(fields["_manifest"], fields["_played"], fields["_policies"])
        self._findings, self._manifest = findings, findings.manifest
        self._played, self._policies = findings.played, findings.policies

    def __repr__(self) -> str:
        return f"<Results: {len(self._findings.played)} runs>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_findings" not in state:  # pickled by 0.1.0
            manifest = as_manifest(state["_manifest"])
            state = {"_findings": Findings(manifest, state["_played"], state["_policies"])}
        vars(self).update(state)
        Results.__init__(self, self._findings)  # 0.2.0 pickled none of the three fields

    @property
    def rows(self) -> tuple[Summary, ...]:
        """A summary of each run, in the order that they were asked for."""
        return self._findings.rows

    @property
    def seeds(self) -> tuple[SeedSummary, ...]:
        """For each agent that the study trained, figures across its training seeds."""
        return self._findings.seeds

    @property
    def skipped(self) -> tuple[str, ...]:
        """Agents that did not apply to a problem, with the reasons."""
        return tuple(self._findings.manifest.skipped)

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings that were given before the runs, and what was understood or assumed."""
        runs = self._findings.manifest.runs
        return tuple(dict.fromkeys(note for record in runs for note in record.notes))

    def episodes(self, run: int) -> Array:
        """A record for each episode of ``rows[run]``. ``pandas.DataFrame`` takes it as it is."""
        return self._findings.played[run].outcomes.copy()


def load_results(folder: FilePath) -> Results:
    """Open a folder written by ``compare`` or ``run_study``."""
    return Results(Folder(Path(folder)).findings())
