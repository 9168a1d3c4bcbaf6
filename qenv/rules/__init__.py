"""The stopping rules. A new one is a module with a ``Rule`` and its kernel, and a line here."""

from qenv.rules import betting, classical, mixture, paper
from qenv.rules.base import Rule

RULES: dict[str, Rule] = {
    rule.name: rule
    for rule in (
        mixture.Mixture(),
        betting.Betting(),
        paper.Paper(),
        paper.Heuristic(),
        classical.Sprt(),
        classical.Glr(),
        classical.ConfidenceInterval(),
    )
}
