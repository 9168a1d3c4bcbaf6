"""Giving a command a whole group of options, which are declared once as a dataclass."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

Command = Callable[..., None]


def gathering(group: type, name: str) -> Callable[[Command], Command]:
    """Give a command an option for each field of ``group``, gathered into its parameter ``name``.

    An option that the command declares for itself is left to it.
    """

    def decorate(command: Command) -> Command:
        own = dict(inspect.signature(command).parameters)
        del own[name]
        shared = {k: v for k, v in inspect.signature(group).parameters.items() if k not in own}

        @wraps(command)
        def gathered(**options: Any) -> None:
            command(**{name: group(**{key: options.pop(key) for key in shared})}, **options)

        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (shared | own).values()]
        gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gathered.__annotations__ = {p.name: p.annotation for p in parameters}
        return gathered

    return decorate
