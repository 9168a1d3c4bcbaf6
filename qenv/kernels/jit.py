"""How kernels are compiled and cached.

numba takes longer to import than all the rest, so it is loaded when a kernel is first called.
"""

import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

F = TypeVar("F", bound=Callable[..., Any])
Function = Callable[..., Any]

_CORE = Path(__file__).parent.parent
_SOURCES = ("kernels/*.py", "rules/**/*.py", "engine/*.py")
_OPTIONS = {"error_model": "numpy", "forceinline": True, "_nrt": False, "no_cfunc_wrapper": True}
_unregistered: list[tuple[Function, Function, dict[str, Any]]] = []
_registering = threading.Lock()


def kernel(function: F) -> F:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    return _deferred(function, _OPTIONS | {"fastmath": False})


def loose_kernel(function: F) -> F:
    """The same for arithmetic on finite numbers, which the compiler may rearrange."""
    return _deferred(function, _OPTIONS | {"fastmath": True})


def _deferred(function: F, options: dict[str, Any]) -> F:
    """A stand-in that both Python and other kernels can call."""
    compiled: Function | None = None

    @wraps(function)
    def stand_in(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(function, options)
        return compiled(*arguments)

    _unregistered.append((stand_in, function, options))
    return cast(F, stand_in)


def _compile(function: Function, options: dict[str, Any]) -> Function:
    import numba

    import qenv.kernels.vector_code  # noqa: F401

    with _registering:
        while _unregistered:
            _register(*_unregistered.pop())
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Function, numba.njit(**options)(function))


def _register(stand_in: Function, function: Function, options: dict[str, Any]) -> None:
    """Tell numba what a call to the stand-in means inside another kernel."""
    from numba.extending import overload

    function.__qualname__ += f"_{_edition():08x}"
    overload(stand_in, jit_options=options, strict=False)(lambda *_: function)


@cache
def _edition() -> int:
    """numba's cache notices a change to a kernel's own file, but not to a kernel that it calls."""
    paths = sorted(path for pattern in _SOURCES for path in _CORE.glob(pattern))
    return crc32(b"".join(path.read_bytes() for path in paths))
