"""``qenv score``."""

from typing import Annotated, Any

from typer import Argument, Option

import qenv
from qenv.cli import options as o
from qenv.cli.numbers import integer
from qenv.cli.output import progress_bar, results_only, say, say_json, say_table, tell


def score(
    agents: Annotated[
        list[str],
        Argument(
            metavar="AGENT...",
            help="Names, policy folders or module:attribute. Commas join one agent's models.",
        ),
    ],
    json: o.Json = False,
    suite: Annotated[
        int, Option(metavar="N", parser=integer, help="2 adds Survey, Reading and Transfer.")
    ] = 1,
) -> None:
    """Score agents on a fixed suite, where random is 0 and plugin is 1."""
    from qenv import evaluation
    from qenv.evaluation.report.standings import score_notes, score_tables

    with results_only(), progress_bar("Scoring") as progress:
        scores = evaluation.score(_entries(agents), suite=suite, progress=progress)
    if json:
        say_json([own.as_dict() for own in scores])
    else:
        rankings = score_tables(scores)
        for heading, table in rankings:
            if len(rankings) > 1:
                say(heading)
            say_table(table)
            if len(rankings) > 1:
                say()
    for note in score_notes(scores):
        (tell if json else say)(note)


def _entries(typed: list[str]) -> dict[str, Any]:
    from qenv.agents import AGENTS

    entries: dict[str, Any] = {}
    for entry in typed:
        names = o.names(entry)
        if len(names) > 1 and AGENTS.keys() & names:
            raise qenv.InputError(
                f"commas join the models of one agent, so write {' '.join(names)} with spaces"
            )
        entries[entry] = names if len(names) > 1 else entry
    return entries
