"""The codes that a file writes for a missing answer, such as 9 or 99."""

import re
import unicodedata
from collections.abc import Iterable

from qenv.readers.tables.cells import as_number, is_number, text

_USUAL = re.compile(r"[789]|77+|88+|9+[6-9]|-[1-9]|-77+|-88+|-9+[6-9]")  # what surveys write


class MissingCodes:
    """The codes that the user named. A number matches however it is written: 9, 9.0 or 9,00."""

    def __init__(self, codes: Iterable[str] = ()) -> None:
        self.codes = tuple(codes)
        self._forms = set(map(plain_form, self.codes))

    def __bool__(self) -> bool:
        return bool(self.codes)

    def blanked(self, cell: str) -> str:
        """Return the cell, or an empty one if it holds a code."""
        return "" if self.codes and plain_form(cell) in self._forms else cell

    def all_blanked(self, cells: list[str]) -> list[str]:
        return list(map(self.blanked, cells)) if self.codes else cells


def plain_form(cell: str) -> str:
    """Spell a cell so that letter case, spacing and the way of writing a number do not count."""
    if is_number(cell):
        return f"{as_number(cell):.15g}"
    return " ".join(unicodedata.normalize("NFKC", text(cell)).casefold().split())


def is_usual_code(value: float) -> bool:
    return bool(_USUAL.fullmatch(f"{value:g}"))


def if_a_code(cell: str) -> str:
    """Name the option that takes this cell for a blank, in a sentence with no full stop."""
    code = text(cell)[:40]
    typed = f" {code}" if re.fullmatch(r"\w[\w.]*", code) else f"={code!r}"
    typed = f"={code}" if re.fullmatch(r"-[\d.]+", code) else typed
    return f"If it is a code for a missing answer, give --missing{typed}"
