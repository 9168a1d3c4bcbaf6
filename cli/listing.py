"""``qenv list``."""

from collections.abc import Sequence

import qenv
from qenv.cli import options as o
from qenv.cli.output import say, say_json, say_table
from qenv.rules import RULES

_MOST_LISTED = 4  # cuts


def list_names(json: o.Json = False) -> None:
    """List the tasks, the agents and the stopping rules."""
    from qenv.agents import AGENTS

    promises = {name: rule.promise for name, rule in RULES.items()}
    tasks = [
        {
            "task": name,
            "id": f"qenv/{name}-v0",
            "questions": problem.questions.label,
            "cuts": _cuts(problem.cuts),
            "zone": f"{problem.zone:g}",
            "δ": f"{problem.delta:g}",
            "cap": f"{problem.cap:,}",
        }
        for name, problem in qenv.TASKS.items()
    ]
    if json:
        ids = {task["task"]: task["id"] for task in tasks}
        say_json({"tasks": ids, "agents": dict(AGENTS), "thresholds": promises})
        return
    say_table(tasks, align="left")
    say()
    say_table([{"agent": name, "what it asks": asks} for name, asks in AGENTS.items()], "left")
    say()
    say_table([{"threshold": name, "promise": line} for name, line in promises.items()], "left")


def _cuts(cuts: Sequence[float]) -> str:
    if len(cuts) > _MOST_LISTED:
        return f"{len(cuts)}, from {cuts[0]:g} to {cuts[-1]:g}"
    return ", ".join(f"{cut:g}" for cut in cuts)
