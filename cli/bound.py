"""``qenv bound``."""

import dataclasses
import math
from typing import TYPE_CHECKING, Annotated

from typer import Option

import qenv
from qenv.cli import options as o
from qenv.cli.numbers import real
from qenv.cli.output import results_only, say, say_json, tell
from qenv.cli.problem_options import ProblemOptions, with_problem_options
from qenv.problem import costs_of

if TYPE_CHECKING:
    from qenv.bounds import Bound

_TERMS = {
    "lower bound": "No test that errs at most δ of the time can average less.",
    "the paper's": "The same bound with a looser count of the evidence needed than kl(δ, 1−δ).",
    "m*": "The cost of a nat, a unit of log-likelihood, against the hardest cut to rule out.",
    "ask": "The mix of questions that reaches m*, for someone who knew the ability.",
    "held to one": "The best single question, and its cost per nat.",
    "dual": "λ is the lower cut's share of the difficulty. A gap near 0 proves the mix best.",
    "peaks x*(p, u)": "The best level against each neighbouring cut u alone, for ability p.",
    "case": "What sets the pace: the upper cut (C1), the lower (C2), or both (C3).",
}


@with_problem_options
def bound(
    given: ProblemOptions,
    ability: Annotated[float, Option(metavar="P", parser=real, help="The candidate's ability.")],
    assumptions: Annotated[
        bool, Option("--assumptions", help="Also check the paper's assumptions.")
    ] = False,
    json: o.Json = False,
) -> None:
    """The fewest questions that any test can average, and what to ask."""
    from qenv.bounds import check_assumptions

    with results_only():
        problem = given.problem()
        result = qenv.lower_bound(problem, ability)
        findings = check_assumptions(problem) if assumptions else []
    if problem.min_questions or problem.content or problem.max_exposure or problem.enemies:
        tell("This bound is for a test with no limits on length, content, exposure or enemies.")
    if costs_of(problem):
        tell("The figures are costs, and not numbers of questions. They leave out any passages.")
    if json:
        fields = {k: None if v == math.inf else v for k, v in dataclasses.asdict(result).items()}
        if problem.bank:
            fields["items"] = [problem.bank.ids[int(level)] for level in result.levels]
        if assumptions:
            fields["assumptions"] = [dataclasses.asdict(finding) for finding in findings]
        say_json({"task": problem.name, "delta": problem.delta, **fields})
        return
    say(f"{problem.name}, ability {ability:g}, δ = {problem.delta:g}")
    lines = _lines(problem, result)
    for name, value in lines.items():
        say(f"  {name:<18} {value}")
    say()
    say("What these mean:")
    for term in lines:
        say(f"  {term:<18} {_TERMS[term]}")
    if findings:
        say()
    for finding in findings:
        say(f"{'holds' if finding.holds else 'FAILS'}  {finding.assumption}")
        say(f"       {finding.consequence}")


def _lines(problem: qenv.Problem, result: "Bound") -> dict[str, str]:
    named, unit = problem.questions.name, "questions"
    if costs := costs_of(problem):
        unit = "in cost" if costs.unit == "cost" else costs.unit
    shares = zip(result.levels, result.weights, strict=True)
    in_zone = result.paper_bound is None
    how = "inside a zone, where two grades are right" if in_zone else "m* · kl(δ, 1−δ)"
    cost = f"{result.single_m_star:.6g}, {result.single_m_star / result.m_star:.3f} times m*"
    lines = {
        "lower bound": f"{result.lower_bound:,.2f} {unit}, {how}",
        "the paper's": "" if in_zone else f"{result.paper_bound:,.2f}, m* · log(1/2.4δ)",
        "m*": f"{result.m_star:.6g} {unit} per nat",
        "ask": " and ".join(f"{named(level)} ({weight:.1%})" for level, weight in shares),
        "held to one": f"{named(result.single_level)}: {cost}",
        "dual": f"λ = {result.dual_weight:.4f}, duality gap {result.duality_gap:.1e}",
        "peaks x*(p, u)": " and ".join(map(named, result.peak_levels)),
        "case": result.case or "",
    }
    return {name: value for name, value in lines.items() if value}
