"""A study's summaries as CSV files."""

import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qenv.calibration.folds import Replay
from qenv.evaluation.findings import Findings
from qenv.evaluation.running.folder import EXAMINEES, EXPOSURE, SEEDS, SUMMARY
from qenv.evaluation.summary import Summary
from qenv.readers.responses import marks_of
from qenv.support.storage import write_atomically
from qenv.support.text import as_csv


def write_spreadsheets(findings: Findings, folder: Path) -> None:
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


def write_examinees(findings: Findings, replays: Sequence[Replay | None], folder: Path) -> None:
    """A row for each real examinee in each run."""
    examinees = (
        {
            "run": k,
            "agent": findings.rows[k].agent,
            "examinee": name,
            **{field: outcome[field].item() for field in ("grade", "questions", "decided")},
            "whole_test_grade": outcome["true_grade"].item(),
            "mark": round(mark, 6),
        }
        for k, replay in enumerate(replays)
        if replay
        for name, mark, outcome in zip(
            replay.responses.examinees,
            marks_of(replay.responses).tolist(),
            findings.played[k].outcomes,
            strict=False,
        )
    )
    if any(replays):
        write_atomically(folder / EXAMINEES, as_csv(examinees))


def _flat(row: Summary) -> dict[str, Any]:
    fields = {name: value for name, value in vars(row).items() if name != "exposure"}
    shares = {
        k: json.dumps(v, ensure_ascii=False) for k, v in fields.items() if isinstance(v, dict)
    }
    return fields | shares | {"cuts": str(list(row.cuts))}
