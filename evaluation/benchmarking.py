"""Running the learning benchmark, and what it found."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qenv.errors import LOG, InputError, noting, say_aloud
from qenv.evaluation.findings.statistics import Estimate
from qenv.evaluation.learning import suites
from qenv.evaluation.learning.learners import Learners, digest_of, learners_of
from qenv.evaluation.learning.scale import by_task
from qenv.evaluation.learning.scores import LearnerScore, chance_between, scores_of
from qenv.evaluation.learning.store import Store
from qenv.evaluation.learning.trial import Trial, TrialResult, run_trial
from qenv.evaluation.report import learning_tables
from qenv.evaluation.running.pools import open_pool
from qenv.support.checks import choice, whole
from qenv.support.command import COMMAND
from qenv.support.display import Block, Shown
from qenv.support.frames import DataFrame, frame_of, with_nans
from qenv.support.progress import Progress, watching
from qenv.support.storage import FilePath, holding, package_versions
from qenv.tasks import name_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure
STEPS, SEEDS = (10_000, 100_000), 5
_MOST_SEEDS = 1_000
_LIBRARIES = ("torch", "stable_baselines3", "sb3_contrib")


@dataclass(frozen=True)
class Benchmark(Shown):
    """What ``benchmark`` returns. Iterating over it gives its scores.

    Attributes:
        scores: A ``LearnerScore`` for each learner and budget.
        notes: The warnings about the trained policies.
    """

    scores: tuple[LearnerScore, ...]
    notes: tuple[str, ...]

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
        steps = max(own.steps for own in self) if steps is None else steps
        found = {own.learner: own for own in self if own.steps == steps}
        for learner in {first, second} - found.keys():
            raise InputError(f"the benchmark has no runs of {learner} with {steps:,} steps")
        return chance_between(found[first], found[second])

    def to_frame(self) -> DataFrame:
        """Return a pandas data frame with a row for each learner and budget.

        The columns are the fields of ``LearnerScore``. In place of ``tasks``, each task has three,
        such as ``Quick``, ``Quick_low`` and ``Quick_high``.
        """
        rows = [vars(own) | by_task(own.tasks) for own in self]
        return frame_of([with_nans(f for f in row.items() if f[0] != "tasks") for row in rows])

    def plot(self) -> "Figure":
        """Draw score against steps, overall and on each task, as a Matplotlib figure."""
        from qenv.evaluation.report import plots  # Matplotlib is slow to import

        return plots.learning(self.scores)

    def _shown_blocks(self) -> list[Block]:
        table, notes = learning_tables.score_table(self.scores), learning_tables.notes(self.scores)
        return [Block(["Learning benchmark"], table, notes)]

    def _shown_notes(self) -> tuple[str, ...]:
        return self.notes


def benchmark(
    learners: Learners,
    *,
    steps: int | Sequence[int] = STEPS,
    seeds: int = SEEDS,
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
        steps: The budgets. Each has training runs of its own.
        seeds: How many runs there are for each task and budget. Their seeds count from 0.
        tasks: Some of the suite's tasks; by default all.
        jobs: Local processes to use.
        scheduler: The address of a Dask cluster to use instead.
        out: A folder for the runs and a report. Any runs that it already has are reused.
        progress: As for ``compare``. It counts training runs.
    """
    budgets, names = _budgets(steps), _tasks(tasks)
    numbers, found = range(whole("seeds", seeds, high=_MOST_SEEDS)), learners_of(learners)
    trials = [Trial(*own) for own in product(found, names, budgets, numbers)]
    packages = package_versions(*filter(find_spec, _LIBRARIES))
    store, runs = None, dict[Trial, TrialResult]()
    with (
        nullcontext() if out is None else holding(out),
        noting() as said,
        watching("Training", progress) as report,
        open_pool(jobs, scheduler) as pool,
    ):
        if out is not None:
            store = Store(Path(out), {label: digest_of(own) for label, own in found.items()})
            store.claim(suites.LEARNING_VERSION, suites.EPISODES, packages)
            runs = _reused(store, trials)
        # Each learner has its first run early, so that a broken one is found at once.
        due = sorted(set(trials) - runs.keys(), key=lambda t: (t.steps, t.seed, t.task, t.learner))
        report(len(runs), len(trials))
        work = (
            (t, partial(run_trial, t, found[t.learner], suites.episodes_of(t.task))) for t in due
        )
        for trial, run in pool(work):
            runs[trial] = run
            if store:
                store.keep(run)
            report(len(runs), len(trials))
        finished = [runs[trial] for trial in trials]
        notes = dict.fromkeys(note for run in finished for note in run.notes)
        results = Benchmark(tuple(scores_of(finished)), tuple(notes))
    if store:
        from qenv.evaluation.report.learning_page import write_page  # Matplotlib is slow to import

        write_page(results.scores, store.path, COMMAND.get(), [*said, *notes], packages)
    say_aloud(results.notes)
    return results


def _reused(store: Store, trials: Sequence[Trial]) -> dict[Trial, TrialResult]:
    """Take the stored runs that are wanted, and say so."""
    stored = store.runs()
    runs = {trial: stored[trial] for trial in trials if trial in stored}
    # At this level these are shown even where logging was never set up. They stay out of the
    # report, which is the same however often the benchmark was interrupted.
    if runs:
        LOG.warning(
            f"Reused {len(runs):,} of {len(trials):,} runs from {store.path}. Each learner's own "
            "file is unchanged; what it imports was not checked."
        )
    if others := len(stored) - len(runs):
        LOG.warning(f"Left out, but kept in {store.path}: {others:,} that were not asked for.")
    return runs


def _budgets(steps: int | Sequence[int]) -> list[int]:
    given = list(steps) if np.iterable(steps) and not isinstance(steps, str) else [steps]
    if not given:
        raise InputError("steps needs at least one budget")
    return sorted({whole("steps", budget) for budget in given})


def _tasks(tasks: str | Sequence[str] | None) -> list[str]:
    given = suites.LEARNING if tasks is None else [tasks] if isinstance(tasks, str) else tasks
    names = {name_in(name) for name in given}
    if not names:
        raise InputError("tasks needs at least one task")
    for name in sorted(names):
        choice("task of the learning benchmark", name, suites.LEARNING)
    return [name for name in suites.LEARNING if name in names]
