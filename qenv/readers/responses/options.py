"""The user's choices about how answers are read."""

import copy
from collections.abc import Mapping

from qenv.errors import InputError

RESPONSE_ROLES = ("examinee", "item", "answer")


class Options:
    """The keyword arguments of ``read_responses``, checked."""

    def __init__(
        self,
        encoding: str | None = None,
        columns: Mapping[str, str] | None = None,
        blanks: str = "skip",
        attempts: str = "only",
        partial_credit: str | None = None,
    ) -> None:
        if not isinstance(columns, Mapping | None):
            raise InputError(
                "columns must map a role to a column's name, as in {'answer': 'score'}"
            )
        for role in columns or {}:
            if role not in RESPONSE_ROLES:
                raise InputError(f"--columns has no role {role!r}; use {', '.join(RESPONSE_ROLES)}")
        if blanks not in ("skip", "wrong"):
            raise InputError(f"--blanks must be skip or wrong, not {blanks!r}")
        if attempts not in ("only", "first"):
            raise InputError(f"--attempts must be only or first, not {attempts!r}")
        if partial_credit not in (None, "keep", "full"):
            raise InputError(f"--partial-credit must be keep or full, not {partial_credit!r}")
        self.columns = {role: str(name) for role, name in (columns or {}).items()}
        self.encoding, self.blanks, self.attempts = encoding, blanks, attempts
        self.partial_credit = partial_credit
        self.expects_marks = partial_credit is not None  # by the user's word, or the bank's
        self.reads_marks = False  # whether cells are read as marks, and not as right or wrong

    def for_marks(self) -> "Options":
        """Return the same choices, for a pass that reads the cells as marks."""
        options = copy.copy(self)
        options.expects_marks = options.reads_marks = True
        return options

    def keeping_marks(self) -> "Options":
        """Return the choices that a user would make to read any marks that the file has."""
        choice = self.partial_credit or "keep"
        return Options(self.encoding, self.columns, self.blanks, self.attempts, choice)
