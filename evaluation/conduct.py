"""From a plan to its results, for comparisons and studies alike."""

from contextlib import nullcontext
from pathlib import Path

from qenv.errors import noting, warn
from qenv.evaluation.report.doubts import doubts
from qenv.evaluation.results import Results
from qenv.evaluation.running.execution import execute
from qenv.evaluation.running.plan import Plan
from qenv.evaluation.running.waste import warn_of_repeats
from qenv.support.command import COMMAND
from qenv.support.progress import Progress
from qenv.support.storage import FilePath, holding


def conduct(
    plan: Plan, out: FilePath | None, jobs: int, scheduler: str | None, progress: Progress | None
) -> Results:
    """Execute a plan, write its files if there is a folder, and give its warnings."""
    folder = None if out is None else Path(out)
    with holding(folder) if folder else nullcontext():
        with noting() as said:
            findings = execute(plan, folder, jobs, scheduler, progress)
        if folder:
            # Matplotlib is slow to import.
            from qenv.evaluation.report.page import write_page
            from qenv.evaluation.report.spreadsheets import write_spreadsheets

            planned = {note for record in findings.manifest.runs for note in record.notes}
            news = [note for note in dict.fromkeys(said) if note not in planned]
            write_spreadsheets(findings, [run.replay for run in plan.runs], folder)
            write_page(findings, folder, COMMAND.get(), news)
    for row, played in zip(findings.rows, findings.played, strict=True):
        warn_of_repeats(f"{row.agent} on {row.task}", played)
    for why in doubts(findings.rows):
        warn(why)
    return Results(findings)
