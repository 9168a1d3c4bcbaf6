"""Stored files: written whole, by one run at a time, and marked with their format and version."""

import errno
import hashlib
import json
import math
import os
import threading
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from io import BytesIO
from pathlib import Path
from typing import Any, cast

import numpy as np
from msgspec import MsgspecError

from qenv.errors import InputError, warn
from qenv.support.arrays import Array
from qenv.support.version import VERSION

FilePath = str | os.PathLike[str]
PARTIAL = ".partial"  # the ending of a file that is still being written
LOCK = ".qenv.lock"  # an empty file, which stays in a folder that has been held
VERSIONS = {"policy": 1, "checkpoint": 1, "exam": 3, "results": 4, "study": 1, "benchmark": 2}
_DAMAGE = LookupError, TypeError, ValueError, AttributeError, EOFError, RecursionError, MsgspecError
_NO_LOCKS = errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP  # as on some network drives


@contextmanager
def file_errors(verb: str, path: FilePath) -> Iterator[None]:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"cannot {verb} {path!r}: it is not a path")
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot {verb} {path}: {error.strerror or error}") from error


@contextmanager
def damage_errors(path: FilePath) -> Iterator[None]:
    """Blame the file for whatever goes wrong while its contents are taken apart."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged: {type(error).__name__}: {error}") from error


@contextmanager
def holding(folder: FilePath, wait: float = 0.0) -> Iterator[None]:
    """Create the folder if need be, and keep every other holder out of it until the block ends.

    If another process or thread still holds it after ``wait`` seconds, raise InputError. The lock
    is the operating system's, so it ends with its process, however that ends. The lock's file is
    not deleted, since two processes could then lock different files of the same name.
    """
    from filelock import FileLock, Timeout  # slow to import, and few callers need it

    with file_errors("write in", folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
        lock = FileLock(Path(folder) / LOCK)
        try:
            lock.acquire(timeout=wait)
        except Timeout:
            raise InputError(
                f"{folder} is in use by another run of qenv; wait for that to end, or choose "
                "another folder"
            ) from None
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
                raise
            warn(f"{folder} is on a drive that has no locks, so let no other run write there")
    try:
        yield
    finally:
        lock.release()


def write_atomically(path: FilePath, content: str | bytes) -> None:
    with file_errors("write", path):
        if Path(path).name in ("", ".."):
            raise InputError(f"cannot write {os.fspath(path)!r}: the path needs a file's name")
        path = Path(path)
        writer = f"{os.getpid()}-{threading.get_native_id()}"  # so that no two share a file
        partial = path.with_name(f"{path.name}.{writer}{PARTIAL}")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def encode_document(
    kind: str, content: Mapping[str, Any], indent: int | None = 1, version: int | None = None
) -> str:
    document = {"format": f"qenv-{kind}", "version": version or VERSIONS[kind], **content}
    return json.dumps(document, indent=indent, allow_nan=False) + "\n"


def read_document(path: FilePath, kind: str) -> dict[str, Any]:
    with file_errors("read", path), damage_errors(path):
        return decode_document(Path(path).read_bytes(), kind, path)


def decode_document(content: str | bytes, kind: str, path: FilePath) -> dict[str, Any]:
    document = json.loads(content, parse_float=_finite, parse_constant=_finite)
    if not isinstance(document, dict) or document.pop("format", None) != f"qenv-{kind}":
        raise InputError(f"{path} is not a qenv {kind} file")
    check_version(path, kind, document.pop("version", None))
    return document


def _finite(text: str) -> float:
    """Read a number of a JSON file. NaN and Infinity are refused, and so is 1e999."""
    if not math.isfinite(value := float(text)):
        raise ValueError(f"it holds {text:.40}, which qenv never writes")
    return value


def check_version(path: FilePath, kind: str, version: object) -> None:
    if version not in range(1, VERSIONS[kind] + 1) or isinstance(version, bool):
        raise InputError(
            f"{path} has {kind} format version {version!r}, but this qenv reads up to version "
            f"{VERSIONS[kind]}; if it came from a later release, upgrade qenv"
        )


def encode_arrays(arrays: Mapping[str, Array]) -> bytes:
    buffer = BytesIO()
    np.savez(buffer, **cast(Any, arrays))  # before NumPy 2.2, allow_pickle would be stored too
    return buffer.getvalue()


def read_arrays(path: FilePath) -> dict[str, Array]:
    with file_errors("read", path), Path(path).open("rb") as file:
        try:
            with np.load(file, allow_pickle=False) as archive:
                # qenv 0.1.0 stored a stray array of this name under NumPy 2.0.
                return {name: archive[name] for name in archive if name != "allow_pickle"}
        except (ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{path} is damaged: it is not an archive of plain arrays") from error


def digest(*parts: bytes | Array) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part if isinstance(part, bytes) else np.ascontiguousarray(part).data)
    return hashed.hexdigest()[:16]


def package_versions(*extra: str) -> dict[str, str]:
    names = ("gymnasium", "numba", "numpy", "scipy", *extra)
    return {"qenv": VERSION} | {name: metadata.version(name) for name in names}
