"""What a learning benchmark found."""

from collections.abc import Iterator
from dataclasses import dataclass

from qenv.errors import InputError
from qenv.evaluation.learning.scores import LearnerScore, chance_between
from qenv.evaluation.statistics import Estimate


@dataclass(frozen=True)
class Benchmark:
    """A score for each learner and budget, which iterating gives."""

    scores: list[LearnerScore]
    notes: list[str]  # the warnings about the policies

    def __iter__(self) -> Iterator[LearnerScore]:
        return iter(self.scores)

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, index: int) -> LearnerScore:
        return self.scores[index]

    def chance_of_beating(self, first: str, second: str, steps: int | None = None) -> Estimate:
        """Estimate the chance that a run of one learner beats one of another, on a random task.

        The result is the chance and the ends of its 95% interval. ``steps`` is the budget, by
        default the largest.
        """
        steps = max(own.steps for own in self) if steps is None else steps
        found = {own.learner: own for own in self if own.steps == steps}
        for learner in {first, second} - found.keys():
            raise InputError(f"the benchmark has no runs of {learner} with {steps:,} steps")
        return chance_between(found[first], found[second])
