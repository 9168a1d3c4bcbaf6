"""Running the learning benchmark."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np

from qenv.errors import LOG, InputError, noting, say_aloud
from qenv.evaluation import suite
from qenv.evaluation.benchmark_results import Benchmark
from qenv.evaluation.learning.learners import Learners, digest_of, learners_of
from qenv.evaluation.learning.scores import scores_of
from qenv.evaluation.learning.store import Store
from qenv.evaluation.learning.trial import Trial, TrialResult, run_trial
from qenv.evaluation.running.pools import open_pool
from qenv.support.checks import choice, whole
from qenv.support.command import COMMAND
from qenv.support.progress import Progress, watching
from qenv.support.storage import FilePath, holding, package_versions
from qenv.tasks import name_in

STEPS, SEEDS = (10_000, 100_000), 5
_MOST_SEEDS = 1_000
_LIBRARIES = ("torch", "stable_baselines3", "sb3_contrib")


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
            store.claim(suite.LEARNING_VERSION, suite.EPISODES, packages)
            runs = _reused(store, trials)
        # Each learner has its first run early, so that a broken one is found at once.
        due = sorted(set(trials) - runs.keys(), key=lambda t: (t.steps, t.seed, t.task, t.learner))
        report(len(runs), len(trials))
        work = (
            (t, partial(run_trial, t, found[t.learner], suite.episodes_of(t.task))) for t in due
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
    given = suite.LEARNING if tasks is None else [tasks] if isinstance(tasks, str) else tasks
    names = {name_in(name) for name in given}
    if not names:
        raise InputError("tasks needs at least one task")
    for name in sorted(names):
        choice("task of the learning benchmark", name, suite.LEARNING)
    return [name for name in suite.LEARNING if name in names]
