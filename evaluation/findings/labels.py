"""A label for each of a study's problems, which no other problem in the study has."""

import json
from collections.abc import Callable, Sequence
from pathlib import PurePath

from qenv.evaluation.findings.records import RunRecord
from qenv.evaluation.findings.summary import grouped, unit_in
from qenv.support.checks import counted

# These make another setting of one problem, which the tables and charts tell apart themselves.
_SETTINGS = ("delta", "threshold", "max_questions", "ability")
_LIMITS = {
    "min_questions": "length at least",
    "content": "content by",
    "max_exposure": "exposure at most",
    "enemies": "groups of enemies",
}


def problem_labels(records: Sequence[RunRecord]) -> list[str]:
    """Label each run's problem by its name, cuts and zone, and by more if labels would clash."""
    distinct = [same[0] for same in grouped(records, _identity)]
    labels = {}
    for namesakes in grouped(distinct, _plain_label):
        for record, label in zip(namesakes, _told_apart(namesakes), strict=True):
            labels[_identity(record)] = label
    return [labels[_identity(record)] for record in records]


def _identity(record: RunRecord) -> str:
    problem = {key: value for key, value in record.problem.items() if key not in _SETTINGS}
    return json.dumps([problem, record.bank, record.bank_path, record.responses], default=str)


def _plain_label(record: RunRecord, name: str = "", details: Sequence[str] = ()) -> str:
    cuts, zone = record.problem["cuts"], record.problem["zone"]
    name = name or record.bank or str(record.problem["name"])
    name += f" ({', '.join(details)})" if details else ""
    listed = ", ".join(f"{cut:g}" for cut in cuts)
    parts = [f"{name}: {'cuts' if len(cuts) > 1 else 'cut'} {listed}"]
    if zone > 0:
        parts.append(f"zone {zone:g}")
    parts += [f"{words} {own}" for key, words in _LIMITS.items() if (own := _limit(record, key))]
    if unit := unit_in(record.problem):
        parts.append("with costs" if unit == "cost" else f"cost in {unit}")
    if passages := _limit(record, "passages"):
        parts.append(counted(int(passages), "passage"))
    return ", ".join(parts)


def _limit(record: RunRecord, key: str) -> str:
    """Return a limit as text, or "" if it is not set. Of "name:details", only the name."""
    return str(record.problem.get(key, "")).partition(":")[0]


def _told_apart(records: Sequence[RunRecord]) -> list[str]:
    """Label problems that have the same plain label, so that no two are alike.

    Each detail is added only where it tells some apart. Any that are still alike are numbered.
    """
    names = _shortest_endings([record.bank_path for record in records])
    details: list[list[str]] = [[] for _ in records]

    def alike() -> list[list[int]]:
        return grouped(range(len(records)), lambda k: (names[k], *details[k]))

    describers: list[Callable[[RunRecord], str]] = [
        lambda r: "simulated" if r.responses is None else "replayed",
        lambda r: str(r.problem["name"]),
        lambda r: f"scale {r.scale:g}" if r.scale else "",
        lambda r: r.problem["questions"],
        lambda r: "abilities {:g} to {:g}".format(*r.problem["ability_range"]),
        _distribution,
        lambda r: r.problem.get("content", ""),
        lambda r: f"margin {r.problem['margin']:g}",
        lambda r: f"observing {r.problem['observation']}",
    ]
    for describe in describers:
        for group in alike():
            if len({describe(records[k]) for k in group}) > 1:
                for k in group:
                    details[k] += filter(None, [describe(records[k])])
    for group in alike():
        what = "answers" if len({records[k].responses for k in group}) > 1 else "problem"
        for number, k in enumerate(group if len(group) > 1 else [], 1):
            details[k].append(f"{what} {number}")
    return [_plain_label(*each) for each in zip(records, names, details, strict=True)]


def _shortest_endings(paths: Sequence[str | None]) -> list[str]:
    """Shorten each path to as few of its last parts as keep different paths different."""
    parts = [PurePath(path or "").parts for path in paths]
    length = 1
    while len({each[-length:] for each in parts}) < len(set(parts)):
        length += 1
    return [PurePath(*each[-length:]).as_posix() if each else "" for each in parts]


def _distribution(record: RunRecord) -> str:
    given = ", ".join(f"{value:g}" for value in record.problem.get("population", []))
    return f"{record.problem['distribution']} {given}".strip()
