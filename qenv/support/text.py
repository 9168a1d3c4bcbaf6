"""Keeping users' text as text, wherever it is written."""

import csv
import io
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, Context
from typing import Any

_MINUSES = dict.fromkeys(map(ord, "−‐‑‒–—"), "-")
_SPELLINGS = {
    **{"δ": "delta", "λ": "lambda", "ε": "epsilon", "β": "beta", "σ": "sigma", "α": "alpha"},
    **{"−": "-", "–": "-", "±": "+/-", "×": "x", "÷": "/", "·": "*", "≤": "<=", "≥": ">="},
    **{"…": "...", "₁": "1", "₂": "2", "′": "'", "²": "^2", "√": "sqrt"},
}


def printable(text: object) -> str:
    """With control characters spelt out, so that none can act on a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def can_show(text: str, stream: object) -> bool:
    """Whether a console's encoding has all of these characters."""
    try:
        text.encode(getattr(stream, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return False
    return True


def fitted(text: str, stream: object) -> str:
    """With our symbols spelt in ASCII, where the console cannot show them."""
    if can_show(text, stream):
        return text
    return "".join(c if can_show(c, stream) else _SPELLINGS.get(c, c) for c in text)


def ascii_number(text: str) -> str:
    """With the minus signs, digits and spaces of typeset text as ``float`` reads them."""
    return unicodedata.normalize("NFKC", text).translate(_MINUSES).strip()


def rounded_up(value: float) -> float:
    """To two figures, for advice that must hold as it is printed."""
    return float(Context(2, ROUND_CEILING).create_decimal(repr(max(value, 1e-300))))


def as_csv(rows: Iterable[Mapping[str, Any]], is_quoted: bool = False) -> str:
    """Write rows that have the same keys. If ``is_quoted``, all text is put in quotes.

    Text that a spreadsheet would run gets a leading apostrophe.
    """
    buffer = io.StringIO()
    quoting: Any = csv.QUOTE_NONNUMERIC if is_quoted else csv.QUOTE_MINIMAL
    writer = csv.writer(buffer, lineterminator="\n", quoting=quoting)
    for index, row in enumerate(rows):
        if index == 0:
            writer.writerow(map(_inert, row))
        writer.writerow(map(_inert, row.values()))
    return buffer.getvalue()


def _inert(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    value = printable(value)
    return f"'{value}" if _would_run(value) else value


def without_guard(cell: str) -> str:
    """Text as it was before ``as_csv`` made it safe."""
    return cell[1:] if cell.startswith("'") and _would_run(cell[1:]) else cell


def _would_run(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))
