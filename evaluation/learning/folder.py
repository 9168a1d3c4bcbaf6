"""A benchmark's folder, with a file for each finished run. See docs/reference/formats.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path

from qenv.errors import LOG, InputError, warn
from qenv.evaluation.findings.summary import grouped
from qenv.evaluation.learning import suites, version_1
from qenv.evaluation.learning.trial import Learner, Trial, TrialResult, allowance
from qenv.evaluation.running.recognition import recognise
from qenv.evaluation.running.store import REPORT, Store
from qenv.problem import costs_of
from qenv.support.checks import counted, some
from qenv.support.storage import digest, file_errors
from qenv.tasks import TASKS
from qenv.training.learners import Stock

_RUNS, _SUPERSEDED = "runs", "superseded"


@dataclass(frozen=True)
class _Manifest:
    """What all the runs of a folder have in common."""

    suite: int | str
    episodes: int
    packages: dict[str, str]


@dataclass(frozen=True)
class _Stored:
    run: TrialResult
    digest: str | None = None  # of its learner, in version 1 alone


class BenchmarkFolder(Store):
    """Keeps runs as they finish. Other learners, tasks, budgets and seeds can be added later."""

    kind, reserved = "benchmark", (REPORT, _RUNS, "results.json")

    def claim(self, suite: int | str, episodes: int, packages: dict[str, str]) -> None:
        """Start a benchmark here, or check that the one that is here has the same suite."""
        if self.start(_Manifest(suite, episodes, packages)):
            return
        stored = self.read(self.manifest_file, _Manifest)
        if (stored.suite, stored.episodes) != (suite, episodes):
            raise InputError(
                f"{self.path} holds suite {stored.suite} of the benchmark, on "
                f"{stored.episodes:,} episodes; choose another folder"
            )
        self.resume(stored.packages, packages)

    def reusable(
        self, trials: Sequence[Trial], learners: Mapping[str, Learner]
    ) -> dict[Trial, TrialResult]:
        """Return the stored runs of these trials, and say so. A changed learner is an error."""
        stored = [self._checked(path) for path in sorted((self.path / _RUNS).glob("*.json"))]
        trained = [own for own in stored if own.run.trial.steps]
        for group in grouped(trained, lambda own: own.run.trial.learner):
            if (label := group[0].run.trial.learner) in learners:
                self._check_learner(label, learners[label], group)
        kept = {own.run.trial: own.run for own in stored if self._file(own.run.trial).exists()}
        runs = {trial: kept[trial] for trial in trials if trial in kept}
        reused, due, held = (sum(bool(t.steps) for t in own) for own in (runs, trials, kept))
        # At this level these are shown even where logging was never set up. They stay out of the
        # report, which is the same however often the benchmark was interrupted.
        if reused:
            LOG.warning(
                f"Reused {reused:,} of {due:,} runs from {self.path}. What a learner reads or "
                "imports as it runs was not checked."
            )
        if held > reused:
            LOG.warning(
                f"Left out, but kept in {self.path}: {held - reused:,} that were not asked for."
            )
        return runs

    def keep(self, run: TrialResult) -> None:
        self.write(self._file(run.trial), _Stored(run))

    def _check_learner(self, label: str, learner: Learner, runs: Sequence[_Stored]) -> None:
        """Refuse a learner that has changed, and warn of whatever could not be compared."""
        old = [own for own in runs if own.digest]
        if isinstance(learner, Stock):
            self._supersede(label, old)
            old = []
        was_other = old and version_1.digest_of(learner) != old[0].digest
        if was_other or self.has_changed(label, learner):
            raise InputError(
                f"{self.path} holds runs of {label}, whose file or settings have changed since; "
                "choose another folder"
            )
        doubt = f"If you have changed {label}, choose another folder"
        if old:
            warn(
                f"qenv 0.3.0 stored {counted(len(old), 'run')} of {label}, with no curve or rates, "
                f"and with no record of its arrays, paths, sets, ranges or globals. {doubt}"
            )
        elif any(not own.digest for own in runs) and self.has_changed(label, learner) is None:
            warn(f"{self.path} has lost its record of the code of {label}. {doubt}")
        if unseen := recognise(learner).unseen:
            warn(
                f"{label} uses values that cannot be compared with those of its stored runs, of "
                f"the kinds {some(unseen)}. {doubt}"
            )

    def _supersede(self, label: str, runs: Sequence[_Stored]) -> None:
        """Set aside version 1's runs of a built-in learner, which has been corrected since."""
        aside = self.path / _SUPERSEDED
        for path in (self._file(own.run.trial) for own in runs):
            with file_errors("move", path):
                aside.mkdir(exist_ok=True)
                path.replace(aside / path.name)
        if runs:
            warn(
                f"the built-in {label} has been corrected since qenv 0.3.0, so it is trained "
                f"again; its {counted(len(runs), 'old run')} moved to {aside}"
            )

    def _checked(self, path: Path) -> _Stored:
        stored = self.read(path, _Stored)
        trial = stored.run.trial
        if path != self._file(trial) or trial.task not in TASKS or not _is_possible(stored.run):
            raise InputError(f"{path} is damaged: it has been edited; delete it and run again")
        return stored

    def _file(self, trial: Trial) -> Path:
        learner = digest(trial.learner.encode(errors="replace"))  # a label may not suit a file name
        return self.path / _RUNS / f"{trial.task}-{trial.steps}-{trial.seed}-{learner}.json"


def _is_possible(run: TrialResult) -> bool:
    """Return whether a run's figures could have come about."""
    problem, steps = TASKS[run.trial.task], run.trial.steps
    dearest = float(costs.first.max()) if (costs := costs_of(problem)) else 1.0
    return (
        (0 if costs else 1) <= run.mean_cost <= problem.cap * dearest
        and run.mean_cost > 0
        and 0 <= run.steps_used <= steps + allowance(steps)
        and 0 <= run.seconds < inf
        and all(0 <= (rate or 0) <= 1 for rate in (run.undecided_rate, run.error_rate))
        and run.played in (suites.GREEDY, suites.SAMPLED)
        and all(cost > 0 for _, cost in run.curve)
    )
