"""Matching the items that a file of answers names to the bank's."""

from collections.abc import Sequence

from qenv.errors import warn
from qenv.readers.responses.selection import Selection
from qenv.readers.tables.cells import text
from qenv.support.checks import counted, some


class Items:
    """Finds the bank's items by id. Letter case counts only where it tells two items apart."""

    LEFT_OUT = -1

    def __init__(self, ids: Sequence[str], left_out: Sequence[str] = ()) -> None:
        self.ids = list(ids)
        self._exact = dict.fromkeys(left_out, self.LEFT_OUT)
        self._exact |= {name: k for k, name in enumerate(ids)}
        self._folded: dict[str, int | None] = {}
        for name, k in self._exact.items():
            self._folded[name.casefold()] = None if name.casefold() in self._folded else k
        self.met: set[int] = set()
        self.has_others = bool(left_out)  # whether the file may hold items that are not these

    def find(self, cell: str) -> int | None:
        name = text(cell)
        if name[:1] == "X" and name[1:2].isdigit() and name not in self._exact:
            name = name[1:] if name[1:] in self._exact else name  # R's name for a numeric heading
        return self._exact.get(name, self._folded.get(name.casefold()))


class NewItems(Items):
    """Stands in for a bank where there is none, by taking each new name for a new item."""

    def find(self, cell: str) -> int | None:
        if (name := text(cell)) and name not in self._exact:
            self._exact[name] = len(self.ids)
            self.ids.append(name)
        return self._exact.get(name)


class NamedItems(dict[str, int | None]):
    """Remembers the item in each spelling of a name. It is None if the item is not to be read."""

    def __init__(self, items: Items, selection: Selection) -> None:
        self._items, self._selection = items, selection
        self.dropped: list[str] = []
        self._unknown: list[str] = []

    def __missing__(self, cell: str) -> int | None:
        item = None
        if not self._selection.wants(cell):
            self.dropped.append(text(cell))
        elif (item := self._items.find(cell)) is None:
            self._unknown.append(text(cell))
        return self.setdefault(cell, None if item == Items.LEFT_OUT else item)

    def finish(self, source: str) -> None:
        """Record the items as met, and warn of those that the bank lacks."""
        self._items.met.update(item for item in self.values() if item is not None)
        if unknown := self._unknown:
            self._items.has_others = True
            warn(f"{source}: ignored {len(unknown):,} items not in the bank: {some(unknown)}")


def warn_of_unanswered(source: str, names: list[str]) -> None:
    warn(
        f"{source}: no one answered {counted(len(names), 'item')}: {some(names)}. If one is not an "
        "item, give --drop NAME"
    )
