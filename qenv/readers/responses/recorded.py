"""What each layout's reader returns, and the limit on its size."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from qenv.errors import InputError
from qenv.readers.responses.given_marks import GivenMarks
from qenv.readers.responses.stated_totals import StatedTotal
from qenv.responses import Responses, Totals
from qenv.responses.packed import PackedAnswers

MOST_EXAMINEES = 1_000_000


@dataclass
class Recorded:
    """What a layout's reader found."""

    layout: str
    roles: dict[str, str]
    names: list[str]
    answers: PackedAnswers | GivenMarks
    notes: list[str] = field(default_factory=list)
    points: dict[int, float] = field(default_factory=dict)  # by item, where the file states them
    # Names a mark's cell for a message, given its row, its item and its examinee.
    place: Callable[[int, int, str], str] = lambda row, item, examinee: f"row {row}"
    adds_up: bool = False  # whether a column of totals is the sum of the marks
    header: int = 0  # the number of the row of headings, if there is one
    totals: list[StatedTotal] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)  # all that --items and --drop could name
    dropped: list[str] = field(default_factory=list)  # the items that they left out


class Scored(NamedTuple):
    """Recorded scores, with the points of the marks that they were made from."""

    responses: Responses
    own: Totals  # with the points of the responses' marking, which may be the bank's
    in_file: Totals  # with the points that the file alone gives each item


def too_many(name: str) -> InputError:
    return InputError(f"{name} has more than {MOST_EXAMINEES:,} examinees, which is the limit")
