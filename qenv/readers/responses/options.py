"""The user's choices about how answers are read."""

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
        self.columns = {role: str(name) for role, name in (columns or {}).items()}
        self.encoding, self.blanks, self.attempts = encoding, blanks, attempts
