"""``qenv list``."""

import qenv
from qenv.cli import options as o
from qenv.cli.output import say, say_json, say_table
from qenv.thresholds import THRESHOLDS


def list_names(json: o.Json = False) -> None:
    """List the tasks, the agents and the stopping rules."""
    from qenv.agents import AGENTS
    from qenv.fingerprint import fingerprint

    tasks = [
        {
            "task": name,
            "id": f"qenv/{name}-v0",
            "questions": fingerprint(problem)["questions"],
            "cuts": ", ".join(f"{cut:g}" for cut in problem.cuts),
            "zone": f"{problem.zone:g}",
            "δ": f"{problem.delta:g}",
            "cap": f"{problem.cap:,}",
        }
        for name, problem in qenv.TASKS.items()
    ]
    if json:
        ids = {task["task"]: task["id"] for task in tasks}
        say_json({"tasks": ids, "agents": dict(AGENTS), "thresholds": THRESHOLDS})
        return
    say_table(tasks, align="left")
    for kind, what, names in (
        ("agent", "what it asks", AGENTS),
        ("threshold", "promise", THRESHOLDS),
    ):
        say()
        say_table([{kind: name, what: line} for name, line in names.items()], align="left")
