"""``qenv compare`` and ``qenv study``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import qenv
from qenv.cli import file_options as f
from qenv.cli import options as o
from qenv.cli.numbers import integer
from qenv.cli.output import progress_bar, results_only, tell
from qenv.cli.problem_options import ProblemOptions, with_problem_options
from qenv.support.text import ascii_number


@with_problem_options
@f.with_answer_options
def compare(
    given: ProblemOptions,
    reading: f.AnswerOptions,
    agents: Annotated[
        str | None, Option(metavar="A,B", help="Names, policy folders or module:attribute.")
    ] = None,
    episodes: Annotated[
        int | None,
        Option(metavar="N", parser=integer, help="Default: 10,000, or 1,000 where tests are long."),
    ] = None,
    seed: o.Seed = 0,
    responses: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Replay real examinees. With no bank, fits one. For several files, repeat it, or "
            "give a folder or a quoted pattern.",
        ),
    ] = None,
    top_k: Annotated[
        int | None,
        Option(metavar="K", parser=integer, help="Ask a random one of the K best items."),
    ] = None,
    first_level: Annotated[
        str | None,
        Option(
            metavar="X", help="The plug-in's first question: easiest, a level, or an item's id."
        ),
    ] = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write CSV and a report here.")] = None,
    json: o.Json = False,
) -> None:
    """Compare agents on the same candidates."""
    from qenv import evaluation
    from qenv.calibration.answers import read_with_bank
    from qenv.cli.showing import show

    if responses and not given.bank and (given.scale, given.population) != (None, None):
        raise qenv.InputError(
            "--scale and --population go with --bank: a bank that is fitted to --responses has "
            "scale 1, and its examinees have mean 0 and standard deviation 1"
        )
    if not responses and reading.given():
        flags = ", ".join(f"--{name}" for name in reading.given())
        raise qenv.InputError(f"options for reading answers ({flags}) go with --responses")
    roles = f.columns_from(given.columns, bool(given.bank), bool(responses)).answers
    with results_only(), progress_bar("Comparing") as progress:
        recorded, bank = None, None
        if responses:
            recorded, bank = read_with_bank(
                responses,
                given.items,
                progress,
                given.model,
                columns=roles,
                encoding=given.encoding,
                partial_credit=given.partial_credit,
                **reading.given(),
            )
            if given.items is None:
                tell(f"Calibrated {len(bank):,} items: {bank.layout}.")
        results = evaluation.compare(
            given.problems(bank=bank),
            None if agents is None else o.names(agents),
            episodes=episodes,
            seed=seed,
            responses=recorded,
            top_k=top_k,
            first_level=_level(first_level),
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    show(results, out, json, rankings=False)


def study(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="The study.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: results/FILE.")] = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
) -> None:
    """Run a grid of comparisons. Run it again to resume."""
    from qenv.cli.showing import show
    from qenv.evaluation import run_study

    out = out or Path("results") / file.stem
    with results_only(), progress_bar("Studying") as progress:
        results = run_study(file, out, jobs=jobs, scheduler=scheduler, progress=progress)
    show(results, out, json, rankings=True)


def _level(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(ascii_number(text))
    except ValueError:
        return text
