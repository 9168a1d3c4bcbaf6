"""A study's summaries as CSV files."""

import dataclasses
import json
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from qenv.calibration.folds import Replay
from qenv.evaluation.findings import Findings
from qenv.evaluation.findings.summary import Summary
from qenv.evaluation.running.folder import EXAMINEES, EXPOSURE, SEEDS, SUMMARY
from qenv.responses import marks_of
from qenv.support.storage import write_atomically
from qenv.support.text import as_csv


def write_spreadsheets(findings: Findings, replays: Sequence[Replay | None], folder: Path) -> None:
    """Write each CSV file that has any rows. ``replays`` has an entry for each run."""
    rows = list(enumerate(findings.rows))
    write_atomically(folder / SUMMARY, as_csv({"run": k, **_flat(row)} for k, row in rows))
    if findings.seeds:
        write_atomically(folder / SEEDS, as_csv(map(dataclasses.asdict, findings.seeds)))
    if any(row.exposure for row in findings.rows):
        exposures = (
            {"run": k, "agent": row.agent, "item": item, "exposure": rate, "problem": row.problem}
            for k, row in rows
            for item, rate in (row.exposure or {}).items()
        )
        write_atomically(folder / EXPOSURE, as_csv(exposures))
    if examinees := [_examinees(findings, k, own) for k, own in enumerate(replays) if own]:
        write_atomically(folder / EXAMINEES, as_csv(chain(*examinees)))


def _examinees(findings: Findings, run: int, replay: Replay) -> Iterator[dict[str, Any]]:
    """Yield a row for each real examinee in a run."""
    names, marks = replay.responses.examinees, marks_of(replay.responses).tolist()
    has_cost = findings.rows[run].cost_unit is not None
    any_has_cost = any(row.cost_unit is not None for row in findings.rows)
    for name, mark, outcome in zip(names, marks, findings.played[run].outcomes, strict=False):
        yield {
            "run": run,
            "agent": findings.rows[run].agent,
            "examinee": name,
            **{field: outcome[field].item() for field in ("grade", "questions", "decided")},
            "whole_test_grade": outcome["true_grade"].item(),
            "mark": round(mark, 6),
            **({"cost": outcome["cost"].item() if has_cost else None} if any_has_cost else {}),
        }


def _flat(row: Summary) -> dict[str, Any]:
    fields = {name: value for name, value in vars(row).items() if name != "exposure"}
    shares = {
        k: json.dumps(v, ensure_ascii=False) for k, v in fields.items() if isinstance(v, dict)
    }
    return fields | shares | {"cuts": str(list(row.cuts))}
