"""What several test files need."""

import os
import warnings
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import qenv
from qenv.agents import Agent, make_agent
from qenv.agents.base import chooser
from qenv.bank.partial_credit import PartialCreditBank
from qenv.engine.evidence import Evidence
from qenv.simulation import simulate
from qenv.skills import SKILL_TASKS

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
DATA = Path(os.environ.get("QENV_DATA") or "unset").resolve()
FIXED_TASKS = [name for name in qenv.TASKS if name not in SKILL_TASKS]  # which have no instances
IDS = [f"qenv/{name}-v0" for name in qenv.TASKS]

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="QENV_DATA names no folder of real data")
needs_torch = pytest.mark.skipif(not find_spec("sb3_contrib"), reason="needs the train extra")


def play(problem, agent, episodes, seed=0, **options):
    agent = agent if isinstance(agent, Agent) else make_agent(agent, problem)
    return simulate(problem, chooser(agent), seed, range(episodes), **options).outcomes


def mean_questions(problem, agent, episodes):
    return play(problem, agent, episodes)["questions"].mean()


def evidence_after(problem, actions, answers):
    evidence, slots = Evidence(problem, 1), np.arange(1)
    for pair in zip(np.array(actions)[:, None], np.array(answers, np.int64)[:, None], strict=True):
        evidence.record(slots, *pair)
    return evidence


def random_bank(size, seed=0, slopes=(0.8, 2.5), guessing=0.25):
    rng = np.random.default_rng(seed)
    return qenv.Bank(
        a=rng.uniform(*slopes, size), b=rng.normal(0, 1.2, size), c=rng.uniform(0, guessing, size)
    )


def bank_problem(bank, **options):
    return qenv.Problem(bank, **{"cuts": [0], "zone": 0.3, "distribution": "normal"} | options)


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qenv.InputWarning)
        yield


def mixed_bank(size, seed=0, slopes=(0.8, 2.5), tops=(1, 2, 4), **options):
    """Right-or-wrong, GRM and GPCM items in turn. The GPCM's steps are out of order."""
    rng, plain = np.random.default_rng(seed), random_bank(size, seed, slopes)
    counts, is_graded = np.resize(tops, size), np.arange(size) // len(tops) % 2 == 0
    steps = plain.b[:, None] + rng.normal(0, 0.8, (size, max(tops)))
    steps[(np.arange(max(tops)) >= counts[:, None]) | (counts[:, None] == 1)] = np.nan
    steps[is_graded] = np.sort(steps[is_graded])
    usual = {name: getattr(plain, name) for name in "abc"}
    return PartialCreditBank(steps=steps, is_graded=is_graded, **usual, **options)


def scores_of(bank, examinees, seed=0):
    """Standard normal examinees' scores on every item, as [examinee, item]."""
    rng = np.random.default_rng(seed)
    chances = bank.chances(np.arange(len(bank)), rng.normal(size=(examinees, 1)))
    return (rng.random((*chances.shape[:2], 1)) > chances.cumsum(axis=2)[..., :-1]).sum(axis=2)


def run_notebook(notebook, folder):
    """Run every cell in a real kernel, and return the notebook with its outputs."""
    from nbclient import NotebookClient

    return NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
