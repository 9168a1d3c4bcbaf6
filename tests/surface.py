"""The public surface as text. To record an addition: python tests/surface.py"""

import dataclasses
import inspect
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import typer.main

import qenv
from qenv.agents import AGENTS
from qenv.cli.app import app
from qenv.rules import RULES

PINNED = Path(__file__).parent / "fixtures" / "public_surface.txt"
MODULES = ("qenv", "qenv.agents", "qenv.bounds", "qenv.training", "qenv.evaluation")
# Users are handed these, and do not build them.
RESULTS = ("Bound", "Design", "Finding", "Question", "Responses", "Results", "SeedSummary")
RESULTS += ("Benchmark", "LearnerScore", "Score", "Scores", "Solution", "Summary", "View")
FOR_AGENTS = [
    *(
        f"questions.{name}"
        for name in ("menu", "model", "choose", "choose_best", "supply", "best_mean")
    ),
    *(f"ability_distribution.{name}" for name in ("prior", "spread")),
]


def signature(function):
    parameters = [
        p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(parameters))


def members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("qenv")]
    names = {name for base in own for name in vars(base)}
    names |= (
        {field.name for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else set()
    )
    for name in sorted(name for name in names if not name.startswith("_")):
        value = getattr(cls, name, None)
        yield name + (signature(value) if inspect.isroutine(value) and callable(value) else "")


def lines():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            is_called = callable(value) and not is_error and name not in RESULTS
            yield path + (signature(value) if is_called else "")
            if inspect.isclass(value):
                yield from (f"{path}.{member}" for member in members(value))
    problem = qenv.task("Quick")
    for path in FOR_AGENTS:
        value = attrgetter(path)(problem)
        yield f"qenv.Problem.{path}" + (signature(value) if inspect.ismethod(value) else "")
    yield from (f"id qenv/{name}-v0" for name in qenv.TASKS)
    yield from (f"agent {name}" for name in AGENTS)
    yield from (f"threshold {name}" for name in RULES)
    for name, command in typer.main.get_command(app).commands.items():
        flags = sorted(parameter.opts[0] for parameter in command.params)
        yield f"command {name}: {' '.join(flags)}"


if __name__ == "__main__":
    PINNED.write_text("\n".join(lines()) + "\n", "utf-8")
