"""``qenv benchmark``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qenv.cli import options as o
from qenv.cli.numbers import integer
from qenv.cli.output import progress_bar, results_only, say, say_json, say_table, tell


def benchmark(
    learners: Annotated[
        list[str],
        Argument(
            metavar="LEARNER...",
            help="module:function, or ppo, a2c, dqn or recurrent-ppo, which may end in -default.",
        ),
    ],
    suite: Annotated[
        str, Option(metavar="NAME", help="skills, or 1 for the first suite of five tasks.")
    ] = "1",
    steps: Annotated[
        str | None,
        Option(metavar="N,...", help="The budgets. By default 100000, and in suite 1, 10000 too."),
    ] = None,
    seeds: Annotated[
        int, Option(metavar="N", parser=integer, help="Runs for each task and budget.")
    ] = 5,
    tasks: Annotated[
        list[str] | None, Option(metavar="NAME,...", help="Some of the suite's tasks or skills.")
    ] = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the runs and a report here, and resume.")
    ] = None,
    json: o.Json = False,
) -> None:
    """Compare learning algorithms: train each on a budget of steps, and score its policies."""
    from qenv import evaluation
    from qenv.evaluation.report.learning_tables import notes, score_table, task_table
    from qenv.evaluation.running.store import REPORT

    with results_only(), progress_bar("Training") as progress:
        results = evaluation.benchmark(
            [name for typed in learners for name in o.names(typed)],
            suite=suite,
            steps=None if steps is None else [integer(budget) for budget in o.names(steps)],
            seeds=seeds,
            tasks=[name for typed in tasks for name in o.names(typed)] if tasks else None,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            progress=progress,
        )
    if json:
        say_json([own.as_dict() for own in results])
    else:
        say_table(score_table(results.scores, results.baselines))
        if results[0].skills:
            say()
            say_table(task_table(results.scores, results.baselines))
    for note in notes(results.scores):
        (tell if json else say)(note)
    if out:
        tell(f"Report: {out / REPORT}")
