"""Stored work is reused only for the same code, and a user's prints and crashes stay in bounds."""

import json
import os
import subprocess
import sys
import threading
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import needs_torch

import qenv
from qenv.evaluation import benchmark, compare
from qenv.evaluation.running.recognition import recognise

QUICK = {"tasks": "Quick", "steps": 50, "seeds": 1}
HEADER = """
import collections, dataclasses, enum, functools, logging, pathlib, re, types
import numpy as np
import qenv
class Plain:
    def __init__(self, rate): self.rate = rate
class Slotted:
    __slots__ = ("rate",)
    def __init__(self, rate): self.rate = rate
Kind = enum.Enum("Kind", "A B")
"""
PAIRS = [
    ("[1, 28]", "[12, 8]"),
    ("[[1], 2]", "[[1, 2]]"),
    ("1", "'1'"),
    ("np.array([1, 2])", "np.array([1, 3])"),
    ("np.zeros((2, 3))", "np.zeros((3, 2))"),
    ("np.r_[np.zeros(5000), 1, np.zeros(5000)]", "np.zeros(10001)"),
    ("pathlib.Path('a')", "pathlib.Path('b')"),
    ("{'a', 'b', 'c'}", "{'a', 'b', 'd'}"),
    ("range(3)", "range(4)"),
    ("Plain(1)", "Plain(2)"),
    ("Slotted(1)", "Slotted(2)"),
    ("Kind.A", "Kind.B"),
    ("collections.deque([1])", "collections.deque([2])"),
    ("re.compile('a')", "re.compile('b')"),
    ("np.tanh", "np.exp"),
    ("np.random.default_rng(0)", "np.random.default_rng(1)"),
    ("functools.cache(lambda: 1)", "functools.cache(lambda: 2)"),
    ("qenv.task('Quick')", "qenv.task('Quick', delta=0.2)"),
]
USES = [
    "def learn(*_): return VALUE",
    "def helper(): return VALUE\ndef learn(*_): return helper()",
    "learn = functools.partial(lambda value, *_: 0, VALUE)",
    "def learn(make_env, steps, seed, value=VALUE): pass",
    "class Learner:\n    value = VALUE\n    def __call__(self, *_): pass\nlearn = Learner()",
]

pytestmark = pytest.mark.usefixtures("few_episodes")


def digest_of(learner):
    digest, unseen = recognise(learner)
    assert not unseen
    return digest


@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: pair[0])
def test_a_change_of_any_kind_of_setting_is_seen_wherever_it_is_kept(pair):
    def typed(use, value):
        exec(f"{HEADER}\nVALUE = {value}\n{use}", names := {"__name__": "__main__"})
        return digest_of(names["learn"])

    for use in USES:
        assert typed(use, pair[0]) == typed(use, pair[0]) != typed(use, pair[1]), use


@needs_torch
def test_a_networks_weights_are_a_setting():
    import torch

    def learner(seed):
        torch.manual_seed(seed)
        return partial(print, torch.nn.Linear(2, 2), activation=torch.nn.ReLU)

    assert digest_of(learner(0)) == digest_of(learner(0)) != digest_of(learner(1))


def test_a_setting_in_another_of_the_users_modules_is_seen(tmp_path, monkeypatch):
    (tmp_path / "some_settings.py").write_text("RATE = 1")
    (tmp_path / "some_learner.py").write_text(
        "import some_settings\ndef learn(*_): return some_settings.RATE"
    )
    monkeypatch.syspath_prepend(tmp_path)
    import some_learner

    before = digest_of(some_learner.learn)
    some_learner.some_settings.RATE = 2
    assert digest_of(some_learner.learn) != before


@pytest.mark.slow
def test_a_digest_is_the_same_in_every_process():
    values = ", ".join(value for value, _ in PAIRS)
    program = f"{HEADER}\nVALUE = [{values}, logging.getLogger('a')]\n{USES[0]}\n"
    program += "from qenv.evaluation.running.recognition import recognise\nprint(recognise(learn))"
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert first == second
    assert b"unseen=()" in first


def test_a_learner_in_a_notebook_is_known_by_its_code_and_settings():
    def typed(rate, action):
        names = {"RATE": rate}
        exec(f"def learn(*_):\n    return RATE and (lambda o: {action}) or learn", names)
        return digest_of(names["learn"])

    assert typed(0.1, 3) == typed(0.1, 3)
    assert len({typed(0.1, 3), typed(0.2, 3), typed(0.1, 4)}) == 3


@pytest.mark.parametrize(
    "cell",
    [
        "class Policy:\n    def act(self): return {}\ndef learn(*_): return Policy",
        "ACTION = {}\ndef learn(*_): return lambda observation: ACTION",
        "SETTINGS = SimpleNamespace(rate={})\ndef learn(*_): return SETTINGS",
        "@dataclass\nclass S:\n    rate: int\nlearn = partial(lambda s, *_: s, S({}))",
    ],
    ids=["a class", "a nested use", "a namespace", "a dataclass"],
)
def test_a_change_in_what_a_notebooks_learner_uses_is_seen(cell):
    def typed(value):
        names = {"__name__": "__main__", "SimpleNamespace": SimpleNamespace}
        exec(cell.format(value), names := names | {"dataclass": dataclass, "partial": partial})
        return digest_of(names["learn"])

    assert typed(1) == typed(1) != typed(2)


def test_a_changed_array_is_refused_but_a_log_that_the_learner_keeps_is_no_change(tmp_path):
    def learn(make_env, steps, seed):
        log.append(seed)
        return lambda observation: levels[0]

    log, levels = [], np.array([6])
    for _ in range(2):
        benchmark(learn, out=tmp_path, **QUICK)
    assert log == [0]
    levels[0] = 5
    with pytest.raises(qenv.InputError, match="runs of learn, whose file or settings have changed"):
        benchmark(learn, out=tmp_path, **QUICK)


def test_a_learner_that_crashed_can_be_mended_in_the_same_folder(tmp_path):
    with pytest.raises(qenv.InputError, match="returned None"):
        benchmark({"mine": lambda *_: None}, out=tmp_path, **QUICK)
    assert benchmark({"mine": lambda *_: "random"}, out=tmp_path, **QUICK)[0].score == 0
    with pytest.raises(qenv.InputError, match="have changed"):
        benchmark({"mine": lambda *_: None}, out=tmp_path, **QUICK)


def test_what_cannot_be_recognised_is_not_reused_in_silence(tmp_path):
    learner = {"mine": partial(lambda lock, *_: "random", threading.Lock())}
    benchmark(learner, out=tmp_path, **QUICK)
    with pytest.warns(qenv.InputWarning, match=r"mine uses values that cannot be compared.* lock"):
        benchmark(learner, out=tmp_path, **QUICK)
    assert "cannot be compared" in (tmp_path / "report.html").read_text("utf-8")
    (tmp_path / "code.json").unlink()
    with pytest.warns(qenv.InputWarning, match="lost its record of the code of mine"):
        benchmark({"mine": lambda *_: "random"}, out=tmp_path, **QUICK)


def test_a_study_replays_every_episode_of_an_agent_whose_settings_have_changed(tmp_path, caplog):
    class Late(qenv.agents.Agent):
        def act(self, view):
            return np.where(view.episode == 299, levels[0], 1)

    levels = np.array([1, 1])
    run = partial(compare, "Tiny", [Late], episodes=300, out=tmp_path)
    run(), run()
    assert "after replaying 200 " in caplog.text
    levels[1] = 0
    run()
    assert "after replaying 300 " in caplog.text
    levels[0] = 0
    with pytest.raises(qenv.InputError, match=r"no longer plays .episode 299"):
        run()


def command(tmp_path, learner, *options):
    (tmp_path / "mine.py").write_text(f"import ctypes, os, sys\nprint('imported')\n{learner}")
    typed = "benchmark", "mine:learn", "--suite=skills", "--tasks=CreditEasy", "--seeds=2", *options
    return subprocess.run(
        [sys.executable, "-m", "qenv", *typed], cwd=tmp_path, capture_output=True, text=True
    )


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it prints through the C library")
@pytest.mark.parametrize("jobs", "12")
def test_a_learner_that_prints_does_not_spoil_the_json(jobs, tmp_path):
    prints = (
        "print('a'); sys.__stdout__.write('b'); os.write(1, b'c'); ctypes.CDLL(None).puts(b'd')"
    )
    done = command(tmp_path, f"def learn(*_): {prints}; return 'random'", "--json", "--jobs", jobs)
    assert json.loads(done.stdout)[0]["learner"] == "mine:learn"
    assert "imported" in done.stderr


@pytest.mark.slow
def test_a_worker_that_dies_gets_one_line(tmp_path):
    done = command(tmp_path, "def learn(*_): os._exit(3)", "--jobs=2")
    (line,) = set(done.stderr.splitlines()) - {"imported"}
    assert (done.returncode, line[:38]) == (2, "error: a worker process died (EXIT(3))")
