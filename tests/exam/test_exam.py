"""The live exam."""

import json

import gymnasium as gym
import numpy as np
import pytest
from helpers import bank_problem, random_bank

import qenv
from qenv.agents import make_agent


def start(name="TwoLevel", agent="plugin", **options):
    problem = qenv.task(name, **options)
    return qenv.Exam(problem, make_agent(agent, problem), seed=5)


def answer(exam, ability, most=10**6):
    while not exam.finished and len(exam.history) < most:
        exam.record(exam.ask().level < ability)
    return exam


def test_an_exam_and_the_environment_agree_on_the_same_answers():
    exam, env = start("Mastery"), gym.make("qenv/Mastery-v0")
    env.reset(seed=3)
    while not exam.finished:
        _, _, terminated, _, info = env.step(exam.ask().action)
        exam.record(info["answer"])
        assert (exam.estimate, exam.finished) == (info["estimate"], terminated)
    assert (exam.decided, exam.ending, exam.grade) == (True, "decided", info["grade"])


@pytest.mark.parametrize(
    ("name", "ability"), [("TwoLevel", 0.1), ("Bank", 0.2), ("PaperContinuous", 5.5)]
)
@pytest.mark.parametrize("agent", ["plugin", "random"])
@pytest.mark.slow
def test_a_saved_exam_resumes_exactly(name, ability, agent, tmp_path):
    whole = answer(start(name, agent, max_questions=30), ability)
    exam = answer(start(name, agent, max_questions=30), ability, most=3)
    pending = exam.ask()
    exam.save(tmp_path / "exam.json")
    resumed = qenv.Exam.load(tmp_path / "exam.json", exam.problem, make_agent(agent, exam.problem))
    assert resumed.ask() == pending
    answer(resumed, ability)
    assert (resumed.history, resumed.estimate, resumed.grade) == (
        whole.history,
        whole.estimate,
        whole.grade,
    )


def test_it_says_when_the_bank_runs_out():
    problem = bank_problem(random_bank(3))
    exam = answer(qenv.Exam(problem, make_agent("lookahead", problem)), 0.0)
    assert (exam.ending, exam.decided) == ("bank exhausted", False)
    assert sorted(question.item for question, _ in exam.history) == ["1", "2", "3"]
    with pytest.raises(qenv.InputError, match=r"over \(bank exhausted\)"):
        exam.ask()


def test_misuse_is_refused():
    exam = start("Mastery", lambda observation: 0)
    with pytest.raises(qenv.InputError, match="call ask"):
        exam.record(True)
    exam.ask()
    for bad in ("no", 0.5, 2, None):
        with pytest.raises(qenv.InputError, match="True or False"):
            exam.record(bad)
    exam.record(True)
    with pytest.raises(qenv.InputError, match=r"agent <lambda>: item .1. was chosen twice"):
        exam.ask()
    with pytest.raises(qenv.InputError, match="different problem"):
        qenv.Exam(qenv.task("Quick"), make_agent("fisher", qenv.task("Placement")))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: saved.update(version=4), "upgrade qenv"),
        (lambda saved: saved.update(format="other"), "not a qenv exam"),
        (lambda saved: saved.update(seed=-1), "seed"),
        (lambda saved: saved["history"][0].update(correct="maybe"), "damaged"),
        (lambda saved: saved.update(control={"prices": [1], "pace": 1}), "damaged"),
        (lambda saved: saved.pop("history"), "damaged"),
        (lambda saved: saved["history"][0].update(action=99), "from 0 to 32"),
        (lambda saved: saved["problem"].update(delta=0.2), "different problem: it has delta = 0.2"),
    ],
)
@pytest.mark.slow
def test_a_bad_file_is_refused(change, message, tmp_path):
    exam, path = answer(start(), 0.1, most=2), tmp_path / "exam.json"
    exam.save(path)
    saved = json.loads(path.read_text())
    change(saved)
    path.write_text(json.dumps(saved))
    with pytest.raises(qenv.InputError, match=message) as caught:
        qenv.Exam.load(path, exam.problem, make_agent("plugin", exam.problem))
    assert str(caught.value).count(str(path)) == 1


@pytest.mark.parametrize("path", ["", ".", "..", "a\0b", None, 3])
@pytest.mark.slow
def test_what_names_no_file_is_refused(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exam = start()
    with pytest.raises(qenv.InputError, match="cannot write"):
        exam.save(path)
    with pytest.raises(qenv.InputError, match="cannot read"):
        qenv.Exam.load(path, exam.problem, make_agent("plugin", exam.problem))
    assert not list(tmp_path.iterdir())


def state(exam):
    return exam.history, exam.estimate, exam.ending, exam._evidence.state.tests.tolist()


def test_an_exam_takes_an_agents_name_and_a_float():
    named, built = qenv.Exam("Mastery", "cut"), start("Mastery", "cut")
    for correct in (1.0, 0.0, np.float32(1)):
        assert named.ask() == built.ask()
        named.record(correct)
        built.record(bool(correct))
    assert state(named) == state(built)
    with pytest.raises(qenv.InputError, match="did you mean 'cut'"):
        qenv.Exam("Mastery", "cutt")


@pytest.mark.parametrize("name", ["Bank", "Quick", "AnyBank", "PaperContinuous"])
@pytest.mark.parametrize("rule", ["mixture", "betting"])
@pytest.mark.slow
def test_a_slip_that_is_undone_leaves_no_trace(name, rule):
    clean = answer(start(name, threshold=rule, max_questions=12), 0.1)
    exam = start(name, threshold=rule, max_questions=12)
    with pytest.raises(qenv.InputError, match="no answer to take back"):
        exam.undo()
    for question, correct in clean.history:
        assert exam.ask() == question
        exam.record(not correct)
        if not exam.finished:
            exam.ask()
        exam.undo()
        exam.record(correct)
    assert state(exam) == state(clean)


@pytest.mark.parametrize("rule", ["mixture", "betting"])
def test_an_item_that_is_set_aside_is_as_if_the_bank_never_had_it(rule):
    bank = random_bank(30)
    exam = qenv.Exam(bank_problem(bank, threshold=rule), "cut")
    kept = np.arange(30) != exam.ask().action
    exam.skip()
    ids = np.array(bank.ids)[kept]
    without = qenv.Bank(a=bank.a[kept], b=bank.b[kept], c=bank.c[kept], ids=ids)
    other = qenv.Exam(bank_problem(without, threshold=rule), "cut")
    items = [[question.item for question, _ in answer(e, 0.1).history] for e in (exam, other)]
    assert (items[0], exam.ending, len(exam.skipped)) == (items[1], other.ending, 1)


def test_skips_can_empty_a_bank_and_need_one():
    exam = qenv.Exam(bank_problem(random_bank(2)), "cut")
    for _ in range(2):
        exam.ask()
        exam.skip()
    assert (exam.ending, exam.history) == ("bank exhausted", ())
    exam = start()
    exam.ask()
    with pytest.raises(qenv.InputError, match="only a bank's item"):
        exam.skip()


@pytest.mark.parametrize("name", ["Bank", "AnyBank"])
@pytest.mark.slow
def test_skips_outlast_an_undo_and_a_save(name, tmp_path):
    exam = answer(start(name, threshold="betting", delta=0.02), 0.6, most=2)
    broken = exam.ask()
    exam.skip()
    exam.undo()
    exam.save(tmp_path / "exam.json")
    resumed = qenv.Exam.load(tmp_path / "exam.json", exam.problem, "plugin")
    assert resumed.skipped == (broken,)
    assert state(answer(resumed, 0.6)) == state(answer(exam, 0.6))
    assert broken.item not in [question.item for question, _ in exam.history]


def test_saving_over_another_candidates_exam_warns(tmp_path):
    path, exam = tmp_path / "exam.json", answer(start(), 0.1, most=2)
    exam.save(path)
    assert json.loads(path.read_text())["version"] == 1  # it uses nothing newer
    exam.undo()
    exam.save(path)
    resumed = qenv.Exam.load(path, "TwoLevel", "plugin")
    resumed.undo()
    answer(resumed, 0.1, most=3).save(path)
    for other in (answer(start(), -3, most=3), qenv.Exam("TwoLevel", "plugin")):
        with pytest.warns(qenv.InputWarning, match="holds another exam, of 3 answers"):
            other.save(path)


def test_a_shared_seed_does_not_hide_that_a_save_loses_something(tmp_path):
    path, first = tmp_path / "exam.json", qenv.Exam("Mastery", "cut", seed=1)
    answer(first, 0.1, most=2).save(path)
    stale = qenv.Exam.load(path, "Mastery", "cut")
    first.ask()
    first.skip()
    stricter = qenv.Exam(qenv.task("Mastery", delta=0.01), "cut", seed=1)
    for question, score in first.history:
        assert stricter.ask() == question
        stricter.record(score)
    with pytest.warns(qenv.InputWarning, match="holds another exam"):
        stricter.save(path)
    path.unlink()
    first.save(path)
    with pytest.warns(qenv.InputWarning, match="holds another exam"):
        stale.save(path)  # which lacks the skip
