"""The files that lm-evaluation-harness writes with --log_samples, as a table of answers.

It writes OUTPUT/MODEL/samples_TASK_TIME.jsonl. A line is one document under one filter, which is a
way of extracting the model's answer, and it holds a score for each metric. No line names the model.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qenv.errors import InputError, inform, warn
from qenv.readers.responses.headings import ANSWER, BY_ROLE, column_named
from qenv.readers.responses.options import Options
from qenv.readers.tables.joined import joined_sheet
from qenv.readers.tables.json_lines import first_record, json_objects, line_name
from qenv.readers.tables.sheet import Row, Sheet, as_text
from qenv.support.checks import some

PATTERN = "samples_*.jsonl"
_NAME = re.compile(r"samples_(.+)_\d{4}-\d\d-\d\dT[\d.-]+")
_OWN_KEYS = ("filter", "filtered_resps", "doc_hash")


@dataclass(frozen=True)
class _Samples:
    path: Path
    encoding: str
    model: str
    task: str  # empty if all files are of one task


@dataclass(frozen=True)
class _Score:
    metric: str
    filter: str


def is_sample(record: Any) -> bool:
    """Whether a line is the harness's own, and has not been given a column for the model."""
    if not (isinstance(record, dict) and "doc_id" in record and record.keys() & _OWN_KEYS):
        return False
    return column_named(list(record), BY_ROLE["examinee"]) is None


def harness_sheet(name: str, encodings: dict[Path, str], options: Options) -> Sheet:
    """Return a table of model, item and score, for one metric and one filter of each task."""
    if other := options.columns.keys() - {"answer"}:
        raise InputError(
            f"{name}: --columns {min(other)} does not apply to the harness's samples, where the "
            "file names the model and doc_id the item"
        )
    files = _described(encodings)
    firsts = {file.task: file for file in reversed(files)}
    scores = {task: _score(file, options.columns.get("answer")) for task, file in firsts.items()}
    _warn_of_other_documents(name, files)
    parts = [
        (Sheet(str(file.path), list, row_name=line_name), partial(_rows, file, scores[file.task]))
        for file in files
    ]
    metrics = " or ".join(dict.fromkeys(score.metric for score in scores.values()))
    inform(f"{name}: read lm-evaluation-harness's samples, and took {metrics} for the score.")
    return joined_sheet(name, ["model", "item", "score"], parts)


def _described(encodings: dict[Path, str]) -> list[_Samples]:
    """Work out each file's model and task, from the names of its folder and of itself."""
    paths = list(encodings)
    tasks = [match[1] if (match := _NAME.fullmatch(path.stem)) else "" for path in paths]
    models = [path.resolve().parent.name for path in paths]
    own_names = [path.stem.removeprefix("samples_") for path in paths]
    documents = {_first_document(path, encoding) for path, encoding in encodings.items()}
    if len({path.resolve().parent for path in paths}) > 1:
        if len(set(models)) < len(models):  # a model has several files, which are its tasks
            tasks = [task or own for task, own in zip(tasks, own_names, strict=True)]
    elif len(documents) == 1 < len(paths):
        # In one folder, files that begin with the same document are different models' answers.
        models = tasks if all(tasks) and len(set(tasks)) == len(tasks) else own_names
        tasks = [""] * len(paths)
    elif not all(tasks):
        models = own_names
    tasks = tasks if len(set(tasks)) > 1 else [""] * len(paths)
    return [_Samples(p, encodings[p], m, t) for p, m, t in zip(paths, models, tasks, strict=True)]


def _first_document(path: Path, encoding: str) -> tuple[str, str]:
    record = first_record(path, encoding)
    return str(record["doc_id"]), str(record.get("doc_hash", record.get("doc")))


def _warn_of_other_documents(name: str, files: list[_Samples]) -> None:
    """Warn if one doc_id of one task is different documents in two files."""
    seen: dict[tuple[str, str], tuple[str, Path]] = {}
    for file in files:
        number, document = _first_document(file.path, file.encoding)
        other, path = seen.setdefault((file.task, number), (document, file.path))
        if other != document:
            warn(
                f"{name}: doc_id {number} is not the same document in {path} and {file.path}, but "
                "was taken for one item. Read only files of the same version of a task"
            )
            return


def _samples(file: _Samples) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """Yield each line's number, filter and content. Early releases do not name the filter."""
    repeats: Counter[str] = Counter()
    for number, record in json_objects(file.path, file.encoding):
        if "doc_id" not in record:
            raise InputError(f"{file.path}, line {number}: it has no doc_id, as the others do")
        repeats[document := str(record["doc_id"])] += 1
        yield number, str(record.get("filter", repeats[document])), record


def _score(file: _Samples, chosen: str | None) -> _Score:
    """Choose a metric and a filter: as ``chosen`` names either or both, or else the first."""
    filters = list({own: None for _, own, _ in _samples(file)})
    record = first_record(file.path, file.encoding)
    if isinstance(listed := record.get("metrics"), list):
        metrics = [k for k in map(str, listed) if not isinstance(record.get(k, []), list | dict)]
    else:
        metrics = [k for k, own in record.items() if k != "doc_id" and isinstance(own, int | float)]
    if not metrics:
        raise InputError(f"{file.path}, line 1: no metric is a number, so there are no scores")
    words = [word.strip() for word in chosen.split(",")] if chosen else []
    known = f"its metrics are {some(metrics)}, and its filters {some(filters)}"
    if unknown := [word for word in words if word not in (*metrics, *filters)]:
        raise InputError(
            f"{file.path} has no {unknown[0]!r}, which --columns answer names; {known}"
        )
    usual = metrics[column_named(metrics, ANSWER) or 0]
    metric = next((word for word in words if word in metrics), usual)
    score = _Score(metric, next((word for word in words if word in filters), filters[0]))
    if filters[1:] and score.filter not in words:
        warn(
            f"{file.path}: each document has a line for each filter ({some(filters)}), and only "
            f"{score.filter} was read; --columns answer={metric},{filters[1]} reads another"
        )
    if metrics[1:] and metric not in words:
        inform(f"{file.path}: of the metrics {some(metrics)}, --columns answer=NAME chooses one.")
    return score


def _rows(file: _Samples, score: _Score) -> Iterator[Row]:
    prefix, has_any = f"{file.task}/" if file.task else "", False
    for number, own, record in _samples(file):
        if own == score.filter:
            if score.metric not in record:
                raise InputError(f"{file.path}, line {number}: it lacks the metric {score.metric}")
            has_any = True
            yield number, [file.model, f"{prefix}{record['doc_id']}", as_text(record[score.metric])]
    if not has_any:
        raise InputError(f"{file.path} lacks the filter {score.filter}, which other files have")
