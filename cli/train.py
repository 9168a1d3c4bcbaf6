"""``qenv train``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from qenv.cli import options as o
from qenv.cli.numbers import integer, real
from qenv.cli.output import progress_bar, say
from qenv.cli.problem_options import ProblemOptions, with_problem_options


@with_problem_options
def train(
    given: ProblemOptions,
    out: Annotated[Path, Option(metavar="DIR", help="The policy's folder.")],
    algo: Annotated[
        str, Option(metavar="NAME", help="ppo, dqn or sac; on AnyBank or Transfer, general too.")
    ] = "ppo",
    steps: Annotated[
        int | None, Option(metavar="N", parser=integer, help="Default: the task's recipe.")
    ] = None,
    shaping: Annotated[
        float | None,
        Option(metavar="W", parser=real, help="The weight of reward shaping; 0 turns it off."),
    ] = None,
    seed: o.Seed = 0,
) -> None:
    """Train a policy. Run it again to resume."""
    from qenv import training
    from qenv.agents.learned import Network
    from qenv.evaluation.report.charts import write_curve

    problem = given.problem()
    with progress_bar("Training") as progress:
        training.train(
            problem, out, algo=algo, steps=steps, seed=seed, shaping=shaping, progress=progress
        )
    write_curve(out)
    about = Network.load(out).description
    say(f"{algo} on {problem.name}: {about['steps']:,} steps in {about['seconds']:.0f} s.")
    say(f"The learning curve is {out / 'curve.png'}. To test the policy, give qenv compare")
    say(f"the same problem options and --agents plugin,{out}")
