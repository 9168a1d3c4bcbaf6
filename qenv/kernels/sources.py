"""The source files that a kernel is built from: its own, and all of qenv's that it imports."""

import re
import sys
from functools import cache
from pathlib import Path
from zlib import crc32

# Matches an import from qenv, in the forms that ruff allows. Parsing would slow every start.
_IMPORT = re.compile(r"\n *(?:from|import) (qenv[\w.]*)(?: import (\([^)]*\)|.*))?")


@cache
def checksum(file: str) -> int:
    """A number that changes with this file, and with any that it imports, directly or not."""
    return crc32(b"".join(sorted(map(_source, files_behind(Path(file))))))


def files_behind(file: Path) -> set[Path]:
    """This file, and those of qenv's modules that it imports, directly or not."""
    found, waiting = {file}, [file]
    while waiting:
        new = _imported_by(waiting.pop()) - found
        found |= new
        waiting += new
    return found


@cache
def _imported_by(file: Path) -> set[Path]:
    """The files of the qenv modules that this file imports directly."""
    found = set()
    for module, names in _IMPORT.findall("\n" + _source(file).decode(errors="replace")):
        if own := _file_of(module):
            found.add(own)
        if own is None or own.stem == "__init__":  # a package, so the names may be modules
            inside = (_file_of(f"{module}.{name}") for name in re.findall(r"\w+", names))
            found.update(filter(None, inside))
    return found


@cache
def _file_of(module: str) -> Path | None:
    """Find a module without importing it. In a checkout, qenv has a second folder on its path."""
    for folder in sys.modules["qenv"].__path__:
        stem = Path(folder, *module.split(".")[1:])
        for file in (stem / "__init__.py", Path(f"{stem}.py")):
            if file.is_file():
                return file
    return None


@cache
def _source(file: Path) -> bytes:
    return file.read_bytes() if file.is_file() else b""  # a frozen application has no sources
