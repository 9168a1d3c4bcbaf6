"""Finding how a text file is encoded, and decoding it."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from qenv.errors import InputError, warn
from qenv.support.storage import file_errors

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def detect_encoding(path: Path, given: str | None = None) -> str:
    """Choose a text file's encoding.

    A byte-order mark decides; then the user; then UTF-8; then, with a warning, a code page.
    """
    with path.open("rb") as file:
        head = file.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given is not None:
        try:
            "".encode(given)
        except LookupError as error:
            raise InputError(f"unknown encoding {given!r}; try cp1252 or shift_jis") from error
        return given
    if b"\0" in head:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        raise InputError(f"{path} is not a text file (it has NUL bytes); save it as CSV or xlsx")
    if _decodes(path, "utf-8"):
        return "utf-8"
    encoding = "cp1252" if _decodes(path, "cp1252") else "latin-1"
    warn(
        f"{path} is not UTF-8, so it was read as {encoding}; if names look wrong, give its "
        "encoding or save it as UTF-8"
    )
    return encoding


def _decodes(path: Path, encoding: str) -> bool:
    try:
        with path.open(encoding=encoding, newline="") as file:
            while file.read(1 << 20):
                pass
    except UnicodeError:
        return False
    return True


def text_lines(path: Path, encoding: str) -> Iterator[str]:
    with file_errors("read", path), path.open(encoding=encoding) as file:
        try:
            yield from file
        except UnicodeError as error:
            raise InputError(f"{path} is not valid {encoding}: {error}") from error
