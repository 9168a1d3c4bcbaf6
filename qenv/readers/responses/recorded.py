"""What each layout's reader returns, and the limit on its size."""

from dataclasses import dataclass, field

from qenv.errors import InputError
from qenv.support.arrays import Array, Ints

MOST_EXAMINEES = 1_000_000


@dataclass
class Recorded:
    """What a layout's reader found. ``codes`` are 2 item + answer, examinee after examinee."""

    layout: str
    roles: dict[str, str]
    names: list[str]
    codes: Array
    counts: Ints
    notes: list[str] = field(default_factory=list)
    points: dict[int, float] = field(default_factory=dict)  # by item, where the file states them


def too_many(name: str) -> InputError:
    return InputError(f"{name} has more than {MOST_EXAMINEES:,} examinees, which is the limit")
