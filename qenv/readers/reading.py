"""How a file was understood, for showing to its owner."""

from dataclasses import dataclass

from qenv.errors import InputError


class UnknownLayout(InputError):
    """Raised when a file has no known layout of the kind asked for. It may be of the other kind."""


@dataclass(frozen=True)
class Reading:
    summary: str  # what the file holds, and in which layout
    roles: dict[str, str]  # for each role, the column or columns that served for it
    rows: list[dict[str, str]]  # the first few, as understood
    table: str = ""  # how the file became a table, where that took a choice
