"""Write each exercise from its solution, so that the two cannot drift apart."""

import re
from pathlib import Path

HERE = Path(__file__).parent
SOLUTION = re.compile(r"    # Solution: (.*?)\n.*?    # End\n", re.DOTALL)


def exercise(solution: Path) -> str:
    blank = r'    # Return \1.\n    raise NotImplementedError("Fill in this function.")\n'
    return SOLUTION.sub(blank, solution.read_text("utf-8"))


if __name__ == "__main__":
    for path in sorted(HERE.glob("solutions/*.py")):
        (HERE / path.name).write_text(exercise(path), "utf-8")
