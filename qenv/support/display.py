"""How an object shows itself in a notebook: as small tables, in which users' text stays text."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from qenv.errors import WARNED
from qenv.support.text import printable

_LONGEST_CELL = 120  # characters
# Without these classes, a notebook would typeset whatever lies between two dollar signs.
_NO_MATHEMATICS = 'class="tex2jax_ignore mathjax_ignore"'


class Block(NamedTuple):
    """A table, with the lines above and below it. The rows have the same keys."""

    headings: Sequence[str]
    table: Sequence[Mapping[str, str]]
    notes: Sequence[str] = ()
    verdict: Sequence[str] = ()  # what the table comes to, which follows the notes


class Shown:
    """Gives a class the methods by which IPython and Jupyter show it. Its ``repr`` is untouched."""

    def _shown_blocks(self) -> Sequence[Block]:
        raise NotImplementedError

    def _shown_notes(self) -> Sequence[str]:
        """Return the warnings that were given about it, and what was understood or assumed."""
        return ()

    def _repr_html_(self) -> str:
        warnings = [note for note in self._shown_notes() if note.startswith(WARNED)]
        parts = [*map(_as_html, self._shown_blocks()), paragraphs(warnings)]
        if others := [note for note in self._shown_notes() if not note.startswith(WARNED)]:
            summary = "<summary>What was understood or assumed</summary>"
            parts.append(f"<details>{summary}{paragraphs(others)}</details>")
        return f"<div {_NO_MATHEMATICS}>{''.join(parts)}</div>"

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        """Write the plain text. For a list, IPython asks for this and ignores the bundle's."""
        printer.text(self._repr_mimebundle_()["text/plain"])

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        parts = [
            *map(_as_text, self._shown_blocks()),
            "\n".join(map(printable, self._shown_notes())),
        ]
        return {"text/html": self._repr_html_(), "text/plain": "\n\n".join(filter(None, parts))}


def paragraphs(lines: Iterable[str]) -> str:
    """Return lines of small print as HTML."""
    text = "<br>".join(map(_escaped, lines))
    return text and f'<p {_NO_MATHEMATICS} style="font-size: smaller">{text}</p>'


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _cells(table: Sequence[Mapping[str, str]]) -> list[list[str]]:
    """Return the header and then each row, with long cells cut short."""
    rows: list[Iterable[str]] = [*table[:1], *(row.values() for row in table)]
    return [
        [cell if len(cell) <= _LONGEST_CELL else f"{cell[:_LONGEST_CELL]}…" for cell in row]
        for row in ([printable(cell) for cell in row] for row in rows)
    ]


def _as_html(block: Block) -> str:
    def line(cells: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{_escaped(cell)}</{tag}>' for cell in cells)}</tr>"

    cells = _cells(block.table)
    head = "".join(line(row, "th") for row in cells[:1])
    body = "".join(line(row, "td") for row in cells[1:])
    headings = "<br>".join(map(_escaped, block.headings))
    table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
    return f"<p><b>{headings}</b></p>{table}{paragraphs([*block.notes, *block.verdict])}"


def _as_text(block: Block) -> str:
    cells = _cells(block.table)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    rows = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    below = map(printable, [*block.notes, *block.verdict])
    return "\n".join([*map(printable, block.headings), *rows, *below])
