"""``--partial-credit`` and ``--model``, in commands, in studies and in ``qenv.task``."""

from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT, mixed_bank, quietly

import qenv
from qenv.calibration import answers
from qenv.cli import inspection
from qenv.errors import notes_of
from qenv.evaluation import run_study
from qenv.readers.reading import Reading

GRADEBOOK = ROOT / "examples" / "gradebook.csv"
PROBLEM = ("--cuts=0", "--zone", 0.4)


@pytest.fixture
def bank(tmp_path):
    """Forty items in a layout that does not show its model."""
    rows = [f"K{k},2.1,{b - 1:.2f},{b:.2f}\n" for k, b in enumerate(np.linspace(-1.1, 1, 40))]
    (tmp_path / "bank.csv").write_text("id,a,b1,b2\n" + "".join(rows))
    return tmp_path / "bank.csv"


def test_inspect_shows_each_items_model_and_steps(cli, bank):
    result = cli("inspect", bank, "--model", "GPCM")
    assert "a bank of 40 items (40 GPCM)" in result.out
    assert ["K0", "GPCM", "2.1", "-2.1", "-1.1"] in map(str.split, result.out.splitlines())
    assert "--model GRM" in cli("inspect", bank).err


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,a,cb1,cb2\nx,1.5,0.5,1\n", "a bank of"),
        ("id,a,b\nx,1.5,-0.5\n", "a bank of"),
        ("id,a1,d1,d2\nx,1.5,0.5,-1.2\n", "a bank of"),
        ("ID,MODEL,PAR1,PAR2,PAR3\nx,GR,1.5,0.5,1\n", "a bank of"),
        ("1\tx\t1\t1\t2\t3\t2\t0.5\t1.6\n", "a bank of"),
        ("id,a,b1,b2\nx,1.5,-0.5,1\n", "--model GRM"),
        ("id,A1,B1,B2\nx,1.5,0.5,2\ny,-9,1,0\n", "marks"),
    ],
)
def test_inspect_does_not_take_a_bank_for_marks(cli, tmp_path, monkeypatch, content, expected):
    anything = Reading("marks", {}, [{"examinee": "x"}])
    monkeypatch.setattr(inspection, "inspect_responses", lambda *_, **options: anything)
    (tmp_path / "file.csv").write_text(content)
    result = cli("inspect", tmp_path / "file.csv", "--partial-credit", "keep")
    assert expected in result.out + result.err


def test_commands_and_studies_read_the_bank_with_both_options(cli, bank, tmp_path):
    options = ("--bank", bank, "--model", "GRM", "--partial-credit", "full", *PROBLEM)
    assert cli("bound", *options, "--ability", 1).code == 0
    [row] = cli("compare", *options, "--agents", "fixed", "--episodes", 50, "--json").json()
    (tmp_path / "study.toml").write_text(
        'banks = ["bank.csv"]\nmodel = "GRM"\npartial_credit = "full"\ncuts = [0]\nzone = 0.4\n'
        'agents = ["fixed"]\nepisodes = 50\n'
    )
    results = run_study(tmp_path / "study.toml")
    assert results.rows[0].mean_questions == pytest.approx(row["mean_questions"])
    assert any("only full marks count as right on 40 GRM" in note for note in results.notes)


def test_task_and_gym_make_take_both_options(bank):
    options = {"bank": bank, "model": "GRM", "cuts": [0], "zone": 0.4}
    kept = qenv.task("Bank", partial_credit="keep", **options)
    assert kept.bank.is_graded.all()
    made = gym.make("qenv/Bank-v0", partial_credit="full", **options).unwrapped.problem
    for problem in (made, qenv.task(kept, partial_credit="full")):
        assert problem.bank.b.tolist() == kept.bank.steps[:, 1].tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", "--partial-credit", "keep"], "has no items with partial credit"),
        (["play", "--task", "Bank", "--partial-credit", "full"], "no items with partial credit"),
        (["bound", "--ability", 1, "--model", "GRM"], "goes with a bank's file"),
        (["compare", "--bank", ROOT / "examples" / "items.csv", "--model", "3PL"], "for fitting"),
        (["compare", "--responses", GRADEBOOK, "--model", "5PL"], "unknown model"),
    ],
)
def test_an_option_that_nothing_uses_is_refused(cli, arguments, message):
    result = cli(*arguments)
    assert (result.code, message in result.err) == (2, True), result.err


@pytest.mark.parametrize("key", ["model", "partial_credit"])
def test_a_studys_key_needs_a_file(tmp_path, key):
    (tmp_path / "study.toml").write_text(f'tasks = ["Tiny"]\nagents = ["random"]\n{key} = "x"\n')
    with pytest.raises(qenv.InputError, match=f"{key} goes with banks or responses"):
        run_study(tmp_path / "study.toml")


def test_the_model_is_fitted_to_answers_with_no_bank(cli, tmp_path):
    result = cli(
        "compare", "--responses", GRADEBOOK, "--model", "1PL", "--agents", "fixed", *PROBLEM
    )
    assert "items: 1PL, fitted to" in result.err
    (tmp_path / "study.toml").write_text(
        f"responses = '{GRADEBOOK}'\nmodel = '1PL'\nagents = ['fixed']\ncuts = [0]\nzone = 0.4\n"
    )
    with quietly():
        assert any("is a 1PL" in note for note in run_study(tmp_path / "study.toml").notes)


@pytest.mark.parametrize(
    ("top", "given", "fitted", "is_said"),
    [(1, None, "2PL", False), (2, None, "GPCM", True), (2, "GRM", "GRM", False)],
)
def test_the_gpcm_is_assumed_for_partial_credit(monkeypatch, top, given, fitted, is_said):
    def fit(responses, model, progress, path):
        return SimpleNamespace(bank=mixed_bank(3), model=model)

    monkeypatch.setattr(answers, "fit", fit)
    result = answers.fit_or_assume(SimpleNamespace(_max_scores=np.array([1, top])), given, None)
    assert result.model == fitted
    assert any("GPCM was assumed" in note for note in notes_of(result.bank)) == is_said
