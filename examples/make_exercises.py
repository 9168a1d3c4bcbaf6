"""Write each lesson's script and notebook from its solution, so that the three cannot drift apart.

The students' copies lack what stands between "# Solution:" and "# End", and the teacher's answers.
"""

import re
from pathlib import Path

import jupytext
import nbformat

HERE = Path(__file__).parent
SOLUTION = re.compile(r"    # Solution: (.*?)\n.*?    # End\n", re.DOTALL)
ANSWERS = "\n# %% [markdown]\n# ## Answers, for the teacher\n"
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def exercise(solution: Path) -> str:
    blank = r'    # \1\n    raise NotImplementedError("Fill in this function.")\n'
    return SOLUTION.sub(blank, solution.read_text("utf-8").partition(ANSWERS)[0])


def notebook(script: str) -> nbformat.NotebookNode:
    made = jupytext.reads(script, "py:percent")
    made.metadata = {"kernelspec": KERNEL}
    for number, cell in enumerate(made.cells):
        cell.id, cell.metadata = f"cell-{number}", {}  # a random id would change at every run
    return made


def files(solution: Path) -> dict[Path, str]:
    script = exercise(solution)
    return {
        HERE / solution.name: script,
        HERE / "notebooks" / f"{solution.stem}.ipynb": nbformat.writes(notebook(script)) + "\n",
    }


if __name__ == "__main__":
    for source in sorted(HERE.glob("solutions/*.py")):
        for path, text in files(source).items():
            path.write_text(text, "utf-8")
