"""Reading a source as right and wrong answers, and again as marks if it turns out to hold them.

The first pass is the quicker and holds a quarter as much, and most files need no other.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from qenv.errors import InputError, noting, say_aloud
from qenv.readers.reading import UnknownLayout
from qenv.readers.responses.options import Options
from qenv.readers.responses.values import MayHoldMarks

T = TypeVar("T")


def in_either_pass(read: Callable[[Options], T], options: Options, *, has_bank: bool) -> T:
    """Return ``read`` of the options. If that is refused for what may be marks, read those.

    Unless the user expects marks, the file must state its full marks, and there must be no bank
    to contradict them.
    """
    if options.reads_marks:
        return read(options)
    notes: list[str] = []
    try:
        with noting(quietly=True) as notes:
            return read(options)
    except (MayHoldMarks, UnknownLayout) as refusal:
        is_stated = isinstance(refusal, MayHoldMarks) and refusal.is_stated
        if options.expects_marks or (is_stated and not has_bank):
            notes = []
        elif isinstance(refusal, UnknownLayout) and not has_bank:
            # Marks can hide a row for each item, whose full marks have a column of their own.
            with suppress(InputError), noting(quietly=True) as second:
                result, notes = read(options.for_marks()), second
                return result
            raise
        else:
            raise
    finally:
        say_aloud(notes)
    return read(options.for_marks())
