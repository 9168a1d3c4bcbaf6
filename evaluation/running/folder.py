"""A results folder. docs/reference/formats.md describes its files."""

import io
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from qenv.agents.learned import Network
from qenv.engine.evidence import Step
from qenv.errors import InputError
from qenv.evaluation.findings import Findings
from qenv.evaluation.findings.records import FIXED, Manifest, RunRecord
from qenv.evaluation.running.store import Store
from qenv.fingerprint import Fingerprint, difference
from qenv.simulation import OUTCOME, OUTCOME_WITH_COST, Played, join
from qenv.support.storage import (
    damage_errors,
    digest,
    encode_document,
    file_errors,
    write_atomically,
)

SUMMARY, SEEDS, EXPOSURE, EXAMINEES = "summary.csv", "seeds.csv", "exposure.csv", "examinees.csv"
# No episode depends on these.
_NOT_PLAYED = ("bank_path", "scale", "notes", "too_few", "pass_marks", "marks")


@dataclass(frozen=True)
class _Extras:
    """What a piece holds besides its episodes' outcomes."""

    exposure: list[Annotated[int, msgspec.Meta(ge=0, lt=2**62)]]
    traces: list[list[Step]]
    in_random_order: bool = False
    checksum: str | None = None  # of the outcomes and the exposure, from version 4


class Folder(Store):
    kind, reserved = "results", (SUMMARY, SEEDS, EXPOSURE, EXAMINEES, "episodes", "policies")

    def manifest(self) -> Manifest:
        return self.read(self.manifest_file, Manifest, strict=False)  # see ``as_manifest``

    def findings(self) -> Findings:
        """Read all that a finished study stored."""
        manifest = self.manifest()
        played = [
            join([self.read_piece(manifest, run, piece) for piece in record.pieces()])
            for run, record in enumerate(manifest.runs)
        ]
        names = {record.policy for record in manifest.runs if record.policy}
        policies = {name: Network.load(self.policy(name)).description for name in names}
        fixed = self.for_fixed().findings() if self.for_fixed().manifest_file.exists() else None
        return Findings(manifest, played, policies, fixed)

    def for_fixed(self) -> "Folder":
        """Return the folder of the runs of ``fixed`` that only the verdict uses."""
        return Folder(self.path / "episodes" / FIXED)

    def claim(self, manifest: Manifest) -> Manifest:
        """Start this study here, or return the stored manifest if it was started before."""
        if self.start(manifest):
            return manifest
        stored = self.manifest()
        if why := _difference(stored.runs, manifest.runs):
            raise InputError(f"{self.path} holds a different study ({why}); choose another folder")
        self.resume(stored.packages, manifest.packages)
        # The episodes are the same, but ids, names, notes, marks and the bound may have changed.
        if (updated := replace(manifest, packages=stored.packages)) != stored:
            self.write(self.manifest_file, updated)
        return updated

    def policy(self, name: str) -> Path:
        return self.path / "policies" / name

    def has_piece(self, run: int, episodes: range) -> bool:
        return self._piece(run, episodes).exists()

    def write_piece(self, run: int, episodes: range, played: Played) -> None:
        path = self._piece(run, episodes)
        extras = vars(
            _Extras(
                played.exposure.tolist(), played.traces, played.in_random_order, _checksum(played)
            )
        )
        write_atomically(path.with_suffix(".json"), encode_document("results", extras, indent=None))
        kind = played.outcomes.dtype
        form = ",".join("%r" if kind[name].kind == "f" else "%d" for name in kind.names or ())
        lines = [_header(kind), *(form % row for row in played.outcomes.tolist()), ""]
        write_atomically(path, "\n".join(lines))  # last, as it marks the piece done

    def read_piece(self, manifest: Manifest, run: int, episodes: range) -> Played:
        path = self._piece(run, episodes)
        if not path.exists():
            raise InputError(f"{self.path} is unfinished ({path.name} is missing): run it again")
        extras = self.read(path.with_suffix(".json"), _Extras)
        with damage_errors(path.with_suffix(".json")):
            items = manifest.facts_for(manifest.runs[run]).items
            if len(extras.exposure) != len(items):
                raise ValueError(f"it has {len(extras.exposure)} exposures for {len(items)} items")
            if episodes.start == 0 and not extras.traces:
                raise ValueError("its sample episodes are missing")
        with file_errors("read", path), damage_errors(path):
            header, _, body = path.read_text("utf-8").partition("\n")
            kind = OUTCOME_WITH_COST if "cost" in manifest.runs[run].problem else OUTCOME
            if header != _header(kind) or body.count("\n") != len(episodes):
                raise ValueError("its rows or columns have changed; delete it and run again")
            outcomes = np.loadtxt(io.StringIO(body), kind, delimiter=",", ndmin=1)
        exposure = np.array(extras.exposure, np.int64)
        played = Played(outcomes, exposure, extras.traces, extras.in_random_order)
        why = _impossibility(played, episodes, manifest.runs[run].problem)
        if why or extras.checksum not in (None, _checksum(played)):
            why = why or f"it, or {path.with_suffix('.json').name}, has been edited"
            raise InputError(f"{path} is damaged: {why}; delete it and run again")
        return played

    def _piece(self, run: int, episodes: range) -> Path:
        return self.path / "episodes" / f"run{run:04d}-{episodes.start:010d}.csv"


def _header(kind: np.dtype[Any]) -> str:
    return ",".join(kind.names or ())


def _checksum(played: Played) -> str:
    return digest(played.outcomes.tobytes(), played.exposure.astype(np.int64))


def _impossibility(played: Played, episodes: range, problem: Fingerprint) -> str | None:
    """Name a stored value that no episode could have had. Older pieces have no other check."""
    outcomes, grades = played.outcomes, (0, len(problem["cuts"]))
    limits = {
        "episode": (np.array(episodes), np.array(episodes)),
        "ability": (-np.inf, np.inf),
        "questions": (0, problem["max_questions"]),
        "grade": grades,
        "true_grade": grades,
        "cost": (0, np.inf),
    }
    for name in filter(limits.get, outcomes.dtype.names or ()):
        values, (low, high) = outcomes[name], limits[name]
        for row in np.flatnonzero(~(np.isfinite(values) & (low <= values) & (values <= high))):
            return f"line {row + 2} has {name} = {values[row]}, which cannot be"
    if played.exposure.max(initial=0) > len(episodes):
        return "more candidates met an item than it has episodes"
    return None


def _difference(stored: list[RunRecord], given: list[RunRecord]) -> str | None:
    """Say how two studies' runs differ, or return None if they play the same episodes."""
    for old, new in zip(stored, given, strict=False):
        if why := difference(vars(old), vars(new), ignoring=_NOT_PLAYED):
            return why
    return None if len(stored) == len(given) else f"it has {len(stored)} runs, not {len(given)}"
