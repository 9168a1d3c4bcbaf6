"""What a user sees in a real Jupyter kernel."""

import pytest
from helpers import ROOT, run_notebook

pytestmark = pytest.mark.slow

CELLS = {
    "imports": "import logging, time, qenv\nfrom qenv.evaluation import *",
    "quick work": "qenv.support.progress.PATIENCE = 600\nresults = compare('Tiny', ['cut'])",
    "results": "results",
    "frame": "results.to_frame()",
    "plot": "results.plot()",
    "plot, not last": "figure = results.plot()",
    "reading": "for _ in range(3):\n    bank = qenv.read_bank('examples/items.csv')",
    "answers": "answers = qenv.read_responses('examples/gradebook.csv', bank)",
    "bank": "qenv.calibrate(answers)",
    "problem": "qenv.task('Quick')",
    "scores": "score([{'Quick': 'cut'}])",
    "silenced": "logging.getLogger('qenv').setLevel('ERROR')\nqenv.read_bank(bank.path);",
    "long work": """
qenv.support.progress.PATIENCE = 0
def learn(make_env, steps, seed):
    compare('Tiny', ['cut'], episodes=5)
    time.sleep(0.1)
    return 'random'
benchmark(learn, tasks='Quick', steps=1, seeds=2)""",
    "failing work": """
try:
    benchmark(lambda *_: time.sleep(0.1), tasks='Quick', steps=1, seeds=1)
except qenv.InputError:
    pass""",
    "own progress": "results = compare('Tiny', ['cut'], progress=lambda *_: time.sleep(0.1))",
}


@pytest.fixture(scope="module")
def shown():
    """Each cell's outputs, as their data by MIME type."""
    import nbformat.v4 as new

    notebook = new.new_notebook(cells=[new.new_code_cell(code) for code in CELLS.values()])
    cells = run_notebook(notebook, ROOT).cells
    return {
        name: [output["data"] for output in cell.outputs if "data" in output]
        for name, cell in zip(CELLS, cells, strict=True)
    }


def test_what_a_notebook_shows(shown):
    """One test, so that the kernel starts once however the tests are shared out."""
    words = {"results": "× bound", "bank": "se_b", "problem": "13 levels", "scores": "Suite 1"}
    for name, word in words.items():
        (data,) = shown[name]
        assert "<table>" in data["text/html"]
        assert word in data["text/html"]
        assert word in data["text/plain"]
    assert "mean_questions" in shown["frame"][0]["text/html"]

    for name in ("plot", "plot, not last"):
        assert ["image/png" in data for data in shown[name]] == [True], name

    (bank,), (answers,) = shown["reading"], shown["answers"]
    assert "b from b" in bank["text/html"]
    assert "examinee: " in answers["text/html"]

    bar, table = shown["long work"]
    assert '<progress value="1.000"></progress> Training: done' in bar["text/html"]
    assert "Learning benchmark" in table["text/html"]
    assert "Training: stopped" in shown["failing work"][0]["text/plain"]

    assert shown["quick work"] == shown["silenced"] == shown["own progress"] == []
