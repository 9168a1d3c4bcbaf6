"""One score for an agent: log cost on a fixed suite, with ``random`` at 0 and ``plugin`` at 1."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from qenv.errors import InputError, warn
from qenv.evaluation.findings.summary import as_fields
from qenv.evaluation.learning import suites as suites
from qenv.evaluation.learning.scale import Standing, TaskScore, by_task, mean_score, task_score
from qenv.evaluation.report.standings import score_blocks
from qenv.evaluation.running.entrants import labelled
from qenv.problem import costs_of
from qenv.support.checks import whole
from qenv.support.display import Block, Shown
from qenv.support.frames import DataFrame, frame_of, with_nans
from qenv.support.progress import Progress, watching
from qenv.tasks import TASKS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Score(Standing, Shown):
    """An agent's score on a suite of tasks, where ``random`` is 0 and ``plugin`` is 1.

    Attributes:
        agent: The agent's label.
        score: The mean of its scores on the tasks that it played.
        score_low: The lower end of that mean's 95% interval, which is approximate if there are
            several training seeds.
        score_high: The upper end.
        suite: The version of the suite.
        tasks: For each task's name, an object with ``score``, ``score_low``, ``score_high``,
            ``mean_questions``, ``mean_cost`` and the number of training ``seeds``. If the agent
            did not play the task, its ``skipped`` says why.
    """

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain data, as ``qenv score --json`` prints them."""
        return dataclasses.asdict(self)

    def to_frame(self) -> DataFrame:
        """Return a pandas data frame of one row, as ``Scores.to_frame`` does."""
        return Scores([self]).to_frame()

    def plot(self) -> "Figure":
        """Draw the score on each task, as ``Scores.plot`` does."""
        return Scores([self]).plot()

    def _shown_blocks(self) -> list[Block]:
        return score_blocks([self])


class Scores(Shown, list[Score]):
    """What ``score`` returns: a list with a ``Score`` for each agent, in the order given."""

    def to_frame(self) -> DataFrame:
        """Return a pandas data frame with a row for each agent.

        The columns are ``agent``, ``score``, ``score_low``, ``score_high``, ``suite`` and
        ``tasks_played``. Then each task has three, such as ``Quick``, ``Quick_low`` and
        ``Quick_high``, which are NaN if it was skipped.
        """
        return frame_of([_row(own) for own in self])

    def plot(self) -> "Figure":
        """Draw each agent's score on each task, with 95% intervals, as a Matplotlib figure.

        The means are drawn too, if all the agents played the same tasks.
        """
        from qenv.evaluation.report import plots  # Matplotlib is slow to import

        return plots.standings(self)

    def _shown_blocks(self) -> list[Block]:
        return score_blocks(self)


def _row(own: Score) -> dict[str, Any]:
    fields = {name: value for name, value in vars(own).items() if name != "tasks"}
    fields["tasks_played"] = sum(not task.skipped for task in own.tasks.values())
    return with_nans((fields | by_task(own.tasks)).items())


def score(
    agents: Sequence[Any] | Mapping[str, Any], *, suite: int = 1, progress: Progress | None = None
) -> Scores:
    """Score finished agents on a fixed suite of tasks.

    An agent skips a task that it does not fit. A crash is an error.

    Args:
        agents: As for ``compare``. In place of an agent, you may give a list of models from
            several training seeds, or a dict with a model or such a list for each task.
        suite: 1, or 2 to add Survey, Reading and Transfer.
        progress: As for ``compare``.
    """
    version = whole("suite", suite, high=max(suites.VERSIONS))
    names = suites.VERSIONS[version]
    given = {label: suites.resolved(entry) for label, entry in labelled(agents).items()}
    entries = {label: suites.members_of(entry, version) for label, entry in given.items()}
    attempts: dict[str, dict[str, suites.Attempt]] = {label: {} for label in entries}
    with watching("Scoring", progress) as report:
        for done, (label, name) in enumerate(product(entries, names)):
            report(done, len(entries) * len(names))
            attempts[label][name] = suites.attempt(label, entries[label][name], name)
    for label, own in attempts.items():
        if not isinstance(given[label], Mapping):
            _warn_if_ambiguous(label, own)
    return Scores(_overall(label, own, version) for label, own in attempts.items())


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
    tasks, played = {}, []
    for name, (costs, questions, _, skipped) in attempts.items():
        tasks[name] = TaskScore(skipped=skipped)
        if costs:
            played.append((costs, *suites.ends_of_the_scale(name)))
            tasks[name] = TaskScore(
                **as_fields("score", task_score(*played[-1])),
                mean_questions=float(np.mean(questions)),
                seeds=len(costs),
                mean_cost=float(np.mean(costs)) if costs_of(TASKS[name]) else None,
            )
    if not played:
        causes = "; ".join(f"{name}: {own.skipped}" for name, own in tasks.items())
        raise InputError(f"{label} plays no task of the suite ({causes})")
    return Score(label, *mean_score(played), version, tasks)
