"""Carrying out a comparison or a study, and what it found."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import InitVar, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qenv.errors import noting, warn
from qenv.evaluation.findings import Findings
from qenv.evaluation.findings.records import Manifest, as_manifest
from qenv.evaluation.findings.seeds import SeedSummary
from qenv.evaluation.findings.summary import Summary
from qenv.evaluation.report.tables import blocks_of, seed_table
from qenv.evaluation.report.text import doubts, warnings_and_notes
from qenv.evaluation.running.execution import execute
from qenv.evaluation.running.folder import Folder
from qenv.evaluation.running.plan import Plan
from qenv.evaluation.running.player import warn_of_repeats
from qenv.simulation import Played
from qenv.support.arrays import Array
from qenv.support.command import COMMAND
from qenv.support.display import Block, Shown
from qenv.support.fixed import overridable
from qenv.support.frames import DataFrame, frame_of, with_nans
from qenv.support.progress import Progress
from qenv.support.storage import FilePath, holding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TABLES = 6  # in a notebook


# Not frozen, since programs for 0.2.0 may set attributes of their own.
@dataclass(init=False, eq=False, repr=False)
class Results(Shown):
    """What ``compare``, ``run_study`` and ``load_results`` return.

    A *run* is one agent's episodes on one problem. In a notebook, results show as tables.
    """

    # Programs for 0.1.0 see these names in ``dataclasses.asdict``.
    _manifest: Manifest
    _played: Sequence[Played]
    _policies: Mapping[str, Mapping[str, Any]]
    _fixed: InitVar[Any] = None  # not one of them, but ``replace`` passes it on

    def __init__(self, findings: Findings | None = None, **fields: Any) -> None:
        """Takes the findings, or the fields, which ``dataclasses.replace`` passes."""
        findings = findings or Findings(**{name[1:]: value for name, value in fields.items()})
        self._findings, self._manifest = findings, findings.manifest
        vars(self)["_fixed"] = findings.fixed
        self._played, self._policies = findings.played, findings.policies

    def __repr__(self) -> str:
        return f"<Results: {len(self._findings.played)} runs>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_fixed": None}  # the findings have it

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_findings" not in state:  # pickled by 0.1.0
            manifest = as_manifest(state["_manifest"])
            state = {"_findings": Findings(manifest, state["_played"], state["_policies"])}
        vars(self).update(state)
        Results.__init__(self, self._findings)  # 0.2.0 pickled none of the fields

    @property
    def rows(self) -> tuple[Summary, ...]:
        """A summary of each run, in the order that they were asked for."""
        return self._findings.rows

    @property
    def seeds(self) -> tuple[SeedSummary, ...]:
        """For each agent that the study trained, figures across its training seeds."""
        return self._findings.seeds

    @property
    def skipped(self) -> tuple[str, ...]:
        """Agents that did not apply to a problem, with the reasons."""
        return tuple(self._findings.manifest.skipped)

    @overridable
    def notes(self) -> tuple[str, ...]:
        """The warnings that were given before the runs, and what was understood or assumed."""
        runs = self._findings.manifest.runs
        return tuple(dict.fromkeys(note for record in runs for note in record.notes))

    def episodes(self, run: int) -> Array:
        """Return a record for each episode of ``rows[run]``, which ``pandas.DataFrame`` takes.

        Its fields are ``ability``, ``questions``, ``decided``, ``grade``, ``true_grade`` and
        ``correct``, and with costs ``cost``.
        """
        return self._findings.played[run].outcomes.copy()

    def to_frame(self) -> DataFrame:
        """Return a pandas data frame with a row for each run, and a column for each figure.

        The columns are the fields of ``Summary``, less ``exposure``, which is by item. A figure
        that does not apply is NaN.
        """
        first = "problem", "agent", "mean_questions", "mean_questions_low", "mean_questions_high"
        names = dict.fromkeys([*first, *(field.name for field in fields(Summary))])
        del names["exposure"]
        return frame_of([with_nans((k, getattr(row, k)) for k in names) for row in self.rows])

    def plot(self) -> "Figure":
        """Draw each agent's mean length or cost, with its 95% interval and the lower bound.

        Returns a Matplotlib figure, with a panel for each of the first twelve settings.
        """
        from qenv.evaluation.report import plots  # Matplotlib is slow to import

        return plots.rankings(self._findings)

    def _shown_blocks(self) -> list[Block]:
        blocks = blocks_of(self._findings, rankings=False)
        notes = [f"Not run: {line}" for line in self.skipped]
        if len(blocks) > _MOST_TABLES:
            notes.append(
                f"These are the first {_MOST_TABLES} of {len(blocks):,} tables. to_frame() has "
                "every run."
            )
        *others, last = blocks[:_MOST_TABLES]
        seeds = seed_table(self.seeds)
        across = [Block(["Across training seeds"], seeds)] if seeds else []
        return [*others, last._replace(notes=[*last.notes, *notes]), *across]

    def _shown_notes(self) -> list[str]:
        runs = range(len(self.rows))
        return [note for kind in warnings_and_notes(self._findings, runs) for note in kind]


def load_results(folder: FilePath) -> Results:
    """Open the folder that ``compare`` or ``run_study`` was given as ``out``."""
    return Results(Folder(Path(folder)).findings())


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
            from qenv.evaluation.report.pages import write_page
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
