"""A benchmark's folder, with a file for each finished run. See docs/reference/formats.md."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from math import inf
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from qenv.errors import InputError, warn
from qenv.evaluation.learning.trial import Trial, TrialResult, allowance
from qenv.evaluation.running.folder import REPORT
from qenv.fingerprint import difference
from qenv.support.storage import (
    damage_errors,
    digest,
    encode_document,
    read_document,
    write_atomically,
)
from qenv.tasks import TASKS

MANIFEST, _RUNS, _KIND = "benchmark.json", "runs", "benchmark"
Record = TypeVar("Record")


@dataclass(frozen=True)
class _Manifest:
    """What all the runs of a folder have in common."""

    suite: int
    episodes: int
    packages: dict[str, str]


@dataclass(frozen=True)
class _Stored:
    run: TrialResult
    digest: str  # of its learner


class Store:
    """Keeps runs as they finish. Other learners, tasks, budgets and seeds can be added later."""

    def __init__(self, path: Path, digests: Mapping[str, str]) -> None:
        self.path, self._digests = path, digests

    def claim(self, suite: int, episodes: int, packages: dict[str, str]) -> None:
        """Start a benchmark here, or check that the one that is here has the same suite."""
        if not (self.path / MANIFEST).exists():
            for name in (REPORT, _RUNS, "results.json"):
                if (self.path / name).exists():
                    raise InputError(f"{self.path} already has {name}; choose another folder")
            _write(self.path / MANIFEST, _Manifest(suite, episodes, packages))
        stored = _read(self.path / MANIFEST, _Manifest)
        if (stored.suite, stored.episodes) != (suite, episodes):
            raise InputError(
                f"{self.path} holds version {stored.suite} of the benchmark, on "
                f"{stored.episodes:,} episodes; choose another folder"
            )
        shared = {name: number for name, number in stored.packages.items() if name in packages}
        if why := difference(shared, packages):
            warn(f"{self.path} was started with other package versions: {why}")

    def runs(self) -> dict[Trial, TrialResult]:
        """Read the stored runs. One whose learner has changed since is an error."""
        runs = {}
        for path in sorted((self.path / _RUNS).glob("*.json")):
            stored = _read(path, _Stored)
            trial = stored.run.trial
            if path != self._file(trial) or trial.task not in TASKS or not _is_possible(stored.run):
                raise InputError(f"{path} is damaged: it has been edited; delete it and run again")
            if self._digests.get(trial.learner, stored.digest) != stored.digest:
                raise InputError(
                    f"{self.path} holds runs of {trial.learner}, whose file or settings have "
                    "changed since; choose another folder"
                )
            runs[trial] = stored.run
        return runs

    def keep(self, run: TrialResult) -> None:
        _write(self._file(run.trial), _Stored(run, self._digests[run.trial.learner]))

    def _file(self, trial: Trial) -> Path:
        learner = digest(trial.learner.encode(errors="replace"))  # a label may not suit a file name
        return self.path / _RUNS / f"{trial.task}-{trial.steps}-{trial.seed}-{learner}.json"


def _is_possible(run: TrialResult) -> bool:
    """Return whether a run's figures could have come about. Every task's cost is its length."""
    cap, most = TASKS[run.trial.task].cap, run.trial.steps + allowance(run.trial.steps)
    return 1 <= run.mean_cost <= cap and 0 <= run.steps_used <= most and 0 <= run.seconds < inf


def _write(path: Path, record: Any) -> None:
    write_atomically(path, encode_document(_KIND, asdict(record)))


def _read(path: Path, kind: type[Record]) -> Record:
    with damage_errors(path):
        return msgspec.convert(read_document(path, _KIND), kind)
