"""The first step in reading answers: from any source, or several files, to one table of text."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from glob import glob, has_magic
from pathlib import Path
from typing import Any, NamedTuple

from qenv.errors import InputError, inform
from qenv.readers.responses.harness import PATTERN, harness_sheet, is_sample
from qenv.readers.responses.layouts.long_columns import long_columns
from qenv.readers.responses.layouts.pyirt import is_pyirt_line
from qenv.readers.responses.options import MOST_BYTES, Options
from qenv.readers.responses.values import are_answers
from qenv.readers.tables.cells import heading, padded
from qenv.readers.tables.joined import Part, joined_sheet
from qenv.readers.tables.json_lines import first_record, json_lines_encoding, json_sheet
from qenv.readers.tables.matrices import matrix_sheet
from qenv.readers.tables.sheet import Row, Sheet, check_size
from qenv.readers.tables.sources import is_workbook, open_sheet
from qenv.support.checks import counted, some
from qenv.support.storage import file_errors


class PyIrtFile(NamedTuple):
    """A file whose lines each hold many answers. It is read as it is, and never as a table."""

    path: Path
    encoding: str


def open_answers(
    source: Any, has_layout: Callable[[Sheet], bool], options: Options
) -> tuple[Sheet | PyIrtFile, Options]:
    """Open the source. Also return the options that remain to be applied to its table."""
    paths = files_in(source)
    if options.sheet is not None and not (paths and all(map(is_workbook, paths))):
        raise InputError(
            "--sheet chooses a sheet of an xlsx workbook, and these answers are not one"
        )
    if not paths:
        has_numbers = bool(options.expects_marks or options.missing or options.key)
        sheet = matrix_sheet(source, any_numbers=has_numbers)
        return sheet or open_sheet(source, has_layout, MOST_BYTES, None), options
    name = str(path_for(source))
    encodings = {path: json_lines_encoding(path, MOST_BYTES, options.encoding) for path in paths}
    check_size(Path(name), sum(map(_size, paths)), MOST_BYTES)
    samples = {
        path: own for path, own in encodings.items() if own and is_sample(first_record(path, own))
    }
    if len(samples) == len(paths):
        return harness_sheet(name, samples, options), replace(options, columns={})
    if samples:
        other = next(path for path in paths if path not in samples)
        raise InputError(
            f"{other} is empty, or is not lm-evaluation-harness's, as {min(samples)} is"
        )
    opened = [_open_file(path, encodings[path], has_layout, options) for path in paths]
    if len(opened) == 1:
        return opened[0], options
    sheets = [sheet for sheet in opened if isinstance(sheet, Sheet)]
    if len(sheets) < len(opened):
        raise InputError(f"{name}: put the lines of py-irt's files in one file, and read that")
    return _joined(name, dict(zip(paths, sheets, strict=True)), options), options


def files_in(source: Any) -> list[Path]:
    """List the files that a path, a folder, a pattern or a list of those stands for.

    The list is empty if the source is a table in memory.
    """
    if isinstance(source, list | tuple) and source and all(map(_is_path, source)):
        is_paths = any(map(_can_only_be_a_path, source))
        found = [path for own in source for path in files_in(own)] if is_paths else []
        return list({path.resolve(): path for path in found}.values())
    if not _is_path(source):
        return []
    with file_errors("read", path := Path(source)):
        if path.is_dir():
            if found := sorted(path.rglob(PATTERN)):
                return found
            raise InputError(
                f"{path} is a folder with no {PATTERN} of lm-evaluation-harness. To read other "
                f"files, name them, as with '{path / '*.csv'}'"
            )
        if has_magic(str(path)) and not path.exists():
            found = [Path(own) for own in sorted(glob(str(path), recursive=True))]  # noqa: PTH207
            return [own for own in found if own.is_file()] or [path]
    return [path]


def path_for(source: Any) -> Path:
    """Return the one path that stands for the source's files: its own, or their common folder."""
    if _is_path(source):
        return Path(source)
    if len(source) == 1:
        return Path(source[0])
    return Path(os.path.commonpath([Path(own).absolute() for own in source]))


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _can_only_be_a_path(source: str | os.PathLike[str]) -> bool:
    """Whether an entry of a list names files, and is not a cell of a table."""
    if isinstance(source, os.PathLike) or Path(source).suffix[1:2].isalpha():
        return True
    return bool(source.strip("*?. ")) and (has_magic(source) or os.path.isdir(source))  # noqa: PTH112


def _size(path: Path) -> int:
    with file_errors("read", path):
        return path.stat().st_size


def _open_file(
    path: Path, as_json: str | None, has_layout: Callable[[Sheet], bool], options: Options
) -> Sheet | PyIrtFile:
    """Open one file. ``as_json`` is its encoding, if it is JSON Lines."""
    if as_json is None:
        return open_sheet(
            path,
            has_layout,
            MOST_BYTES,
            options.encoding,
            title=options.sheet,
            how_to_choose="choose one with --sheet NAME",
        )
    if is_pyirt_line(first_record(path, as_json), options):
        return PyIrtFile(path, as_json)
    return json_sheet(path, as_json)


def _joined(name: str, sheets: dict[Path, Sheet], options: Options) -> Sheet:
    """Join tables whose first rows have the same headings, in any order.

    If a row is one answer, and no column names the examinee, then each file is one examinee's.
    """
    headers = {path: next(sheet.rows(), (0, [])) for path, sheet in sheets.items()}
    first, (_, headings) = next(iter(headers.items()))
    keys = list(map(heading, headings))
    if are_answers(headings):
        raise InputError(f"{first} has no header, which files that are read together need")
    is_by_file = long_columns(headings, options).keys() == {"item", "answer"}
    stems = [path.stem for path in sheets]
    names = stems if len(set(stems)) == len(stems) else [str(path) for path in sheets]
    parts: list[Part] = []
    for (path, sheet), examinee in zip(sheets.items(), names, strict=True):
        own = list(map(heading, headers[path][1]))
        if own != keys and not (sorted(own) == sorted(keys) and len(set(keys)) == len(keys)):
            raise InputError(
                f"{path} has other columns ({some(headers[path][1], 8)}) than {first} "
                f"({some(headings, 8)}). Files that are read together need the same first row"
            )
        order = range(len(keys)) if own == keys else [own.index(key) for key in keys]
        label = [examinee] if is_by_file else []
        parts.append((sheet, partial(_rows, sheet, headers[path][0], list(order), label)))
    whose = ", each of them one examinee's" if is_by_file else ""
    inform(f"{name}: joined {counted(len(parts), 'file')}{whose}: {some(map(str, sheets), 5)}.")
    return joined_sheet(name, ["examinee", *headings] if is_by_file else headings, parts)


def _rows(sheet: Sheet, header: int, order: list[int], label: list[str]) -> Iterator[Row]:
    for number, cells in padded(sheet, sheet.rows(after=header), len(order)):
        yield number, label + [cells[k] for k in order]
