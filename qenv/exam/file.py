"""What a saved exam holds. docs/reference/formats.md describes it."""

from dataclasses import asdict, dataclass, field
from typing import Annotated, Any

import msgspec

from qenv.errors import InputError
from qenv.fingerprint import COSTS, OPTIONAL
from qenv.support.storage import (
    FilePath,
    damage_errors,
    encode_document,
    read_document,
    write_atomically,
)

_FROM_VERSION_3 = {"enemies", *COSTS}  # keys of a fingerprint


@dataclass(frozen=True)
class Asked:
    action: int | float
    level: float
    item: str | None


@dataclass(frozen=True)
class Answered(Asked):
    correct: bool  # whether it got full marks
    score: int | None = None  # from version 3, on a bank with partial credit


@dataclass(frozen=True)
class Skipped(Asked):
    after: Annotated[int, msgspec.Meta(ge=0)]  # answers


@dataclass(frozen=True)
class SavedControl:
    prices: list[float]
    pace: float


@dataclass(frozen=True)
class SavedExam:
    problem: dict[str, Any]  # its fingerprint
    seed: int
    history: list[Answered]
    pending: Asked | None
    # Version 1 has none of the rest.
    skipped: list[Skipped] = field(default_factory=list)
    control: SavedControl | None = None
    # Version 2 lacks this. Its exams kept a pass that was reached before ``min_questions``.
    early_passes_lapse: bool = False

    def write(self, path: FilePath) -> None:
        """As the oldest version that holds it all, so that the file is what it always was."""
        content, version = asdict(self), None
        has_scores = any(entry.score is not None for entry in self.history)
        if not has_scores:
            for entry in content["history"]:
                del entry["score"]
        if not (has_scores or self.early_passes_lapse or self.problem.keys() & _FROM_VERSION_3):
            del content["early_passes_lapse"]
            version = 2
            if not (self.skipped or self.problem.keys() & OPTIONAL):
                del content["skipped"], content["control"]
                version = 1
        write_atomically(path, encode_document("exam", content, version=version))

    def continues(self, other: "SavedExam") -> bool:
        """Return whether this is the same exam as the other, with all that the other recorded."""
        return (
            self.seed == other.seed
            and self.history[: len(other.history)] == other.history
            and self.skipped[: len(other.skipped)] == other.skipped
            and self.problem == other.problem
        )


def read_exam(path: FilePath) -> SavedExam:
    with damage_errors(path):
        return msgspec.convert(read_document(path, "exam"), SavedExam, strict=False)


def exam_at(path: FilePath) -> SavedExam | None:
    """None if the path holds no exam."""
    try:
        return read_exam(path)
    except InputError:
        return None
