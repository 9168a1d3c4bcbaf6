"""What each layout's reader returns, and the limit on its size."""

from dataclasses import dataclass, field

from qenv.errors import InputError
from qenv.responses.packed import PackedAnswers

MOST_EXAMINEES = 1_000_000


@dataclass
class Recorded:
    """What a layout's reader found."""

    layout: str
    roles: dict[str, str]
    names: list[str]
    answers: PackedAnswers
    notes: list[str] = field(default_factory=list)
    points: dict[int, float] = field(default_factory=dict)  # by item, where the file states them


def too_many(name: str) -> InputError:
    return InputError(f"{name} has more than {MOST_EXAMINEES:,} examinees, which is the limit")
