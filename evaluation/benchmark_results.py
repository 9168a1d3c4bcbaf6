"""What a learning benchmark found."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qenv.errors import InputError
from qenv.evaluation.learning.scores import LearnerScore, chance_between
from qenv.evaluation.report import learning_tables
from qenv.evaluation.scale import by_task
from qenv.evaluation.statistics import Estimate
from qenv.support.display import Block, Shown
from qenv.support.frames import DataFrame, frame_of, with_nans

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
