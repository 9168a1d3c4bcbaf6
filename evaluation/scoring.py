"""One score for an agent: log cost on a fixed suite, with ``random`` at 0 and ``plugin`` at 1."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from qenv.calibration.fitting import Progress
from qenv.errors import InputError, warn
from qenv.evaluation import suite as suites
from qenv.evaluation.running.entrants import labelled
from qenv.evaluation.scale import Standing, TaskScore, task_score
from qenv.evaluation.summary import as_fields
from qenv.problem import costs_of
from qenv.support.checks import whole
from qenv.tasks import TASKS


@dataclass(frozen=True)
class Score(Standing):
    """The mean over the tasks that an agent played, with a 95% interval."""

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


def score(
    agents: Sequence[Any] | Mapping[str, Any], *, suite: int = 1, progress: Progress | None = None
) -> list[Score]:
    """Play this version of the suite. ``agents`` is as for ``compare``.

    In place of an agent, give a list of models from several training seeds, or a dict with a model
    or such a list for each task. An agent skips a task that it does not fit; a crash is an error.
    """
    version = whole("suite", suite, high=max(suites.VERSIONS))
    names = suites.VERSIONS[version]
    given = {label: suites.resolved(entry) for label, entry in labelled(agents).items()}
    entries = {label: suites.members_of(entry, version) for label, entry in given.items()}
    attempts: dict[str, dict[str, suites.Attempt]] = {label: {} for label in entries}
    for done, (label, name) in enumerate(product(entries, names)):
        if progress:
            progress(done, len(entries) * len(names))
        attempts[label][name] = suites.attempt(label, entries[label][name], name)
    for label, own in attempts.items():
        if not isinstance(given[label], Mapping):
            _warn_if_ambiguous(label, own)
    return [_overall(label, own, version) for label, own in attempts.items()]


def _warn_if_ambiguous(label: str, attempts: Mapping[str, suites.Attempt]) -> None:
    """Warn if a list of models may hold one for each task, and not one for each seed.

    A model fits every task that has the same spaces, so the two cannot be told apart.
    """
    shared = [name for name, own in attempts.items() if len(own.costs) > 1]
    plays = sum(len(own.costs) for own in attempts.values())
    if shared and plays > len({k for own in attempts.values() for k in own.players}):
        seeds = ", ".join(f"{len(attempts[name].costs)} on {name}" for name in shared)
        warn(
            f"the models of {label} were taken for training seeds of one agent, and each played "
            f"every task that it fits: {seeds}. If each is for a task of its own, give a dict, "
            f'such as {{"{shared[0]}": first, ...}}'
        )


def _overall(label: str, attempts: Mapping[str, suites.Attempt], version: int) -> Score:
    """Score each task that the agent played, and average the scores."""
    tasks, estimates = {}, []
    for name, (costs, questions, _, skipped) in attempts.items():
        tasks[name] = TaskScore(skipped=skipped)
        if costs:
            estimates.append(task_score(costs, *suites.ends_of_the_scale(name)))
            tasks[name] = TaskScore(
                **as_fields("score", estimates[-1]),
                mean_questions=float(np.mean(questions)),
                seeds=len(costs),
                mean_cost=float(np.mean(costs)) if costs_of(TASKS[name]) else None,
            )
    if not estimates:
        causes = "; ".join(f"{name}: {own.skipped}" for name, own in tasks.items())
        raise InputError(f"{label} plays no task of the suite ({causes})")
    values, lows, highs = np.transpose(estimates)
    centre = float(values.mean())  # each task has its own seed, so their errors are independent
    below, above = (math.hypot(*(ends - values)) / len(values) for ends in (lows, highs))
    return Score(label, centre, centre - below, centre + above, version, tasks)
