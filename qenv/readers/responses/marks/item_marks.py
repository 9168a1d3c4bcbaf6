"""The marks that a file holds for each item, and where each was first given."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qenv.errors import InputError
from qenv.readers.responses.codes import if_a_code
from qenv.readers.responses.given_marks import FULL, GivenMarks
from qenv.readers.responses.recorded import Recorded
from qenv.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class ItemMarks:
    """The distinct marks of one item. Blanks are not among them."""

    index: int
    id: str
    values: Floats  # rising
    counts: Ints  # how many examinees got each
    firsts: Ints  # the first answer with each, as a position among the file's answers
    stated: float | None  # its full marks, if the file says what they are

    @property
    def full(self) -> float:
        """Its stated full marks, or else its highest mark if that is above 1."""
        return self.stated or float(self.values.max(initial=1))


class FileMarks:
    """A file's marks, by answer and by item."""

    def __init__(self, found: Recorded, given: GivenMarks, ids: Sequence[str]) -> None:
        self._found, self.given = found, given
        self.marks = given.marks.copy()
        self.items: list[ItemMarks] = []
        order = np.argsort(given.items, kind="stable")
        # For each item, the positions of its answers.
        self.answers = np.split(order, np.bincount(given.items, minlength=len(ids)).cumsum()[:-1])
        for k, answers in enumerate(self.answers):
            marked = answers[~np.isnan(self.marks[answers])]
            own, stated = self.marks[marked], found.points.get(k) or None
            numbers = np.unique(own[(own > 0) & (own < FULL)])
            if stated is None and found.adds_up and len(numbers) == 1 and (own == 0).any():
                stated = float(numbers[0])
            own[own == FULL] = stated or numbers.max(initial=1)
            self.marks[marked] = own
            values, firsts, counts = np.unique(own, return_index=True, return_counts=True)
            self.items.append(ItemMarks(k, ids[k], values, counts, marked[firsts], stated))

    def refusal(self, item: ItemMarks, are_odd: Bools, cause: str) -> InputError:
        """Refuse the first of these marks of an item, by its place. ``cause`` follows the mark."""
        answer = int(item.firsts[are_odd].min())
        examinee = self._found.names[int(self.given.sizes.cumsum().searchsorted(answer, "right"))]
        place = self._found.place(int(self.given.rows[answer]), item.index, examinee)
        mark = f"{self.marks[answer]:g}"
        return InputError(f"{place}: '{mark}' {cause}. {if_a_code(mark)}")
