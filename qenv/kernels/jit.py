"""How kernels are compiled and cached.

numba takes longer to import than all the rest, so it is loaded when a kernel is first called.
"""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from zlib import crc32

from qenv.kernels.sources import checksum

F = TypeVar("F", bound=Callable[..., Any])
Function = Callable[..., Any]

_OPTIONS = {"error_model": "numpy", "forceinline": True, "_nrt": False, "no_cfunc_wrapper": True}
_unregistered: list[tuple[Function, Function, dict[str, Any]]] = []
_registering = threading.Lock()


def kernel(function: F) -> F:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    return _deferred(function, _OPTIONS | {"fastmath": False})


def loose_kernel(function: F) -> F:
    """Compile a kernel whose numbers are all finite, and let LLVM reorder its arithmetic."""
    return _deferred(function, _OPTIONS | {"fastmath": True})


def _deferred(function: F, options: dict[str, Any]) -> F:
    """Return a stand-in that compiles the function when Python or another kernel first calls it."""
    compiled: Function | None = None

    @wraps(function)
    def stand_in(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(function, options)
        return compiled(*arguments)

    # numba names the cache after the function, and notices a change only to the function's own
    # file. The sources are read now, since they may be edited between the import and a first call.
    # A kernel that is built around others, as the step is around a rule's, depends on theirs too.
    inner = [
        getattr(cell.cell_contents, "__wrapped__", None) for cell in function.__closure__ or ()
    ]
    names = "".join(other.__qualname__ for other in inner if other)
    function.__qualname__ += (
        f"_{crc32(names.encode(), checksum(function.__code__.co_filename)):08x}"
    )
    _unregistered.append((stand_in, function, options))
    return cast(F, stand_in)


def _compile(function: Function, options: dict[str, Any]) -> Function:
    import numba

    import qenv.kernels.simd.instructions  # noqa: F401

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

    overload(stand_in, jit_options=options, strict=False)(lambda *_: function)
