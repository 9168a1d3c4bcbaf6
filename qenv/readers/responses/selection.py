"""The items that the user chose with ``--items`` and ``--drop``."""

import fnmatch
import re
from collections.abc import Iterable, Sequence

from qenv.errors import InputError
from qenv.readers.tables.cells import stored, text
from qenv.support.checks import some

# Exports put words in brackets, as in "Question [Score]". They are not sets of characters.
_BRACKETED_WORD = re.compile(r"\[(?=[^\W\d_]{4,}\]|[^\]]* )")


class Patterns:
    """Names, or shell patterns such as ``Q*``. Letter case does not count."""

    def __init__(self, flag: str, patterns: Sequence[str] = ()) -> None:
        self._flag = flag
        self._names = {pattern.casefold() for pattern in patterns}
        self._globs = {
            pattern: re.compile(fnmatch.translate(_BRACKETED_WORD.sub("[[]", pattern.casefold())))
            for pattern in patterns
        }

    def __bool__(self) -> bool:
        return bool(self._globs)

    def name(self, *cells: str) -> bool:
        """Whether one of the cells is named in full, with no wildcard."""
        return any(_folded(cell) in self._names for cell in cells)

    def match(self, *cells: str) -> bool:
        return self.name(*cells) or any(
            glob.match(_folded(cell)) for glob in self._globs.values() for cell in cells if cell
        )

    def check(self, source: str, names: Iterable[str]) -> None:
        """Refuse a pattern that matches none of a file's names, as a misspelt one would."""
        known = {_folded(name): text(stored(name)) for name in names}
        for pattern, glob in self._globs.items():
            if pattern.casefold() not in known and not any(map(glob.match, filter(None, known))):
                raise InputError(
                    f"{source}: {self._flag} {pattern!r} matches no column and no item. The names "
                    f"are {some(filter(None, known.values()), 12)}"
                )


class Selection:
    def __init__(self, items: Sequence[str] = (), drop: Sequence[str] = ()) -> None:
        self.items, self.drop = Patterns("--items", items), Patterns("--drop", drop)

    def wants(self, *names: str) -> bool:
        """Whether the item that goes by these names is to be read."""
        return (not self.items or self.items.match(*names)) and not self.drop.match(*names)

    def undropped(self, headings: list[str]) -> list[str]:
        """Return the headings, with an empty one for each column that ``--drop`` names in full."""
        return ["" if self.drop and self.drop.name(cell) else cell for cell in headings]

    def check(self, source: str, names: Sequence[str]) -> None:
        self.items.check(source, names)
        self.drop.check(source, names)


def _folded(cell: str) -> str:
    return text(stored(cell)).casefold()
