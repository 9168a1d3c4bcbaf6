"""Running the learning benchmark, and what it found."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qenv.errors import InputError, noting, say_aloud
from qenv.evaluation.findings.statistics import Estimate
from qenv.evaluation.learning.folder import BenchmarkFolder
from qenv.evaluation.learning.learner_suites import suite_named
from qenv.evaluation.learning.learners import Learners, learners_of
from qenv.evaluation.learning.scale import by_task
from qenv.evaluation.learning.scores import LearnerScore, chance_between, scores_of, skill_of
from qenv.evaluation.learning.trial import (
    Learner,
    Trial,
    TrialResult,
    episodes_for,
    run_trial,
    run_yardstick,
)
from qenv.evaluation.report import learning_tables
from qenv.evaluation.running.pools import Job, open_pool
from qenv.support.arrays import Floats
from qenv.support.checks import whole
from qenv.support.command import COMMAND
from qenv.support.display import Block, Shown
from qenv.support.frames import DataFrame, frame_of, with_nans
from qenv.support.progress import Progress, watching
from qenv.support.storage import FilePath, holding, package_versions

if TYPE_CHECKING:
    from matplotlib.figure import Figure
_MOST_SEEDS = 1_000  # instances from this number on are for tuning
_LIBRARIES = ("torch", "stable_baselines3", "sb3_contrib")


@dataclass(frozen=True)
class Benchmark(Shown):
    """What ``benchmark`` returns. Iterating over it gives its scores.

    Attributes:
        scores: A ``LearnerScore`` for each learner and budget.
        notes: The warnings about the trained policies.
        baselines: A ``LearnerScore`` of 0 steps for each of ``lookahead``, ``rule`` and ``random``.
    """

    scores: tuple[LearnerScore, ...]
    notes: tuple[str, ...]
    baselines: tuple[LearnerScore, ...] = ()

    def __iter__(self) -> Iterator[LearnerScore]:
        return iter(self.scores)

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, index: int) -> LearnerScore:
        return self.scores[index]

    def chance_of_beating(self, first: str, second: str, steps: int | None = None) -> Estimate:
        """Estimate the chance that a run of one learner beats one of another, on a random task.

        The result is the chance and the ends of its 95% interval, which is wide with few seeds.
        ``steps`` is the budget, by default the largest.
        """
        found = self._with_budget(steps, first, second)
        return chance_between(found[first], found[second])

    def score_matrices(self, steps: int | None = None) -> dict[str, Floats]:
        """Return each learner's scores as [seed, task], which is what rliable takes.

        The tasks are in the order of ``tasks``. ``steps`` is the budget, by default the largest.
        """
        return {
            learner: np.transpose([task.scores for task in own.tasks.values()])
            for learner, own in self._with_budget(steps).items()
        }

    def to_frame(self) -> DataFrame:
        """Return a pandas data frame with a row for each learner and budget.

        The columns are the fields of ``LearnerScore``. In place of ``tasks`` and ``skills``, each
        task and each skill has three, such as ``Quick``, ``Quick_low`` and ``Quick_high``.
        """
        rows = [vars(own) | _by_skill(own) | by_task(own.tasks) for own in self]
        return frame_of(
            [with_nans(f for f in row.items() if not isinstance(f[1], dict)) for row in rows]
        )

    def plot(self) -> "Figure":
        """Draw the profile of the skills, as a Matplotlib figure.

        On the first suite, draw score against steps, overall and on each task.
        """
        from qenv.evaluation.report import plots  # Matplotlib is slow to import

        return plots.learning(self.scores, self.baselines)

    def _with_budget(self, steps: int | None, *needed: str) -> dict[str, LearnerScore]:
        steps = max(own.steps for own in self) if steps is None else steps
        found = {own.learner: own for own in self if own.steps == steps}
        for learner in [*sorted(set(needed) - found.keys()), *([] if found else ["any learner"])]:
            raise InputError(f"the benchmark has no runs of {learner} with {steps:,} steps")
        return found

    def _shown_blocks(self) -> list[Block]:
        return learning_tables.blocks(self.scores, self.baselines)

    def _shown_notes(self) -> tuple[str, ...]:
        return self.notes


def benchmark(
    learners: Learners,
    *,
    suite: int | str = 1,
    steps: int | Sequence[int] | None = None,
    seeds: int = 5,
    tasks: str | Sequence[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: FilePath | None = None,
    progress: Progress | None = None,
) -> Benchmark:
    """Train each learner on each task, with each budget and seed, and score its policies.

    Args:
        learners: Functions ``learn(make_env, steps, seed)`` that return an agent,
            ``module:attribute`` naming one, or built-in learners' names. A dict gives labels.
        suite: "skills", or 1 for the first suite.
        steps: The budgets. Each has training runs of its own. By default 100,000, and on the first
            suite 10,000 too.
        seeds: How many runs there are for each task and budget. Their seeds count from 0, and on
            the skills, seed k trains on instance k.
        tasks: Some of the suite's tasks or skills; by default all.
        jobs: Local processes to use.
        scheduler: The address of a Dask cluster to use instead.
        out: A folder for the runs and a report. Any runs that it already has are reused.
        progress: As for ``compare``. It counts training runs.
    """
    chosen = suite_named(suite)
    budgets, names = _budgets(chosen.budgets if steps is None else steps), chosen.chosen(tasks)
    numbers, found = range(whole("seeds", seeds, high=_MOST_SEEDS)), learners_of(learners)
    trials = [Trial(*own) for own in product(found, names, budgets, numbers)]
    trials += chosen.yardsticks(names, numbers)
    packages = package_versions(*filter(find_spec, _LIBRARIES))
    folder, runs = None if out is None else BenchmarkFolder(Path(out)), dict[Trial, TrialResult]()
    with ExitStack() as stack:
        said = stack.enter_context(noting())
        report = stack.enter_context(watching("Training", progress))
        pool = stack.enter_context(open_pool(jobs, scheduler))
        if folder:
            stack.enter_context(holding(folder.path))
            folder.claim(chosen.name, chosen.episodes, packages)
            runs = folder.reusable(trials, found)
            stack.enter_context(folder.recording(found))
        report(len(runs), len(trials))
        for trial, run in pool(_jobs(set(trials) - runs.keys(), found)):
            runs[trial] = run
            if folder:
                folder.keep(run)
            report(len(runs), len(trials))
        finished = [runs[trial] for trial in trials]
        notes = dict.fromkeys(note for run in finished for note in run.notes)
        scores, baselines = scores_of(finished, chosen)
        if folder:
            from qenv.evaluation.report import pages  # Matplotlib is slow to import

            pages.write_benchmark_page(
                scores, baselines, folder.path, COMMAND.get(), [*said, *notes], packages
            )
    say_aloud(notes)
    return Benchmark(tuple(scores), tuple(notes), tuple(baselines))


def _jobs(trials: set[Trial], learners: Mapping[str, Learner]) -> Iterator[Job]:
    """Yield the jobs, with each learner's first run early, so that a broken one shows at once."""
    for trial in sorted(trials, key=lambda t: (not t.steps, t.steps, t.seed, t.task, t.learner)):
        # Settled here, so that every worker plays the same episodes.
        episodes = episodes_for(trial)
        if trial.steps:
            yield trial, partial(run_trial, trial, learners[trial.learner], episodes)
        else:
            yield trial, partial(run_yardstick, trial, episodes)


def _by_skill(own: LearnerScore) -> dict[str, float | None]:
    return {
        skill + end: value
        for skill in own.skills or ()
        for end, value in zip(("", "_low", "_high"), skill_of(own, skill), strict=True)
    }


def _budgets(steps: int | Sequence[int]) -> list[int]:
    given = list(steps) if np.iterable(steps) and not isinstance(steps, str) else [steps]
    if not given:
        raise InputError("steps needs at least one budget")
    return sorted({whole("steps", budget) for budget in given})
