"""One run of the benchmark: a learner trains on a task within a budget, and its policy plays."""

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from qenv.agents.registry import AGENTS, make_agent
from qenv.engine.meter import Meter
from qenv.errors import InputError, noting
from qenv.evaluation.learning import suites
from qenv.evaluation.learning.rules import WinStay
from qenv.evaluation.learning.suites import Episodes
from qenv.evaluation.running.recognition import LIBRARY_FOLDERS
from qenv.problem import Problem
from qenv.simulation import VALIDATION_SEED
from qenv.skills import SKILL_TASKS, skill_task
from qenv.tasks import TASKS

Learner = Callable[[Callable[..., Any], int, int], Any]  # learn(make_env, steps, seed)
# Any change to these, or to a task, makes a new suite.
SKILL_EPISODES, _FIRST_SKILL_SEED = 1_000, 2026_3_000_000
_TRIAL_EPISODES = Episodes(VALIDATION_SEED, 200)  # on which greedy and sampled play are tried
_ROLLOUT = 2_048  # steps: the length of one in Stable-Baselines3's PPO


@dataclass(frozen=True, order=True)
class Trial:
    """What a run is asked to do. With 0 steps, ``learner`` is a yardstick, which only plays."""

    learner: str
    task: str
    steps: int
    seed: int

    def __str__(self) -> str:
        return f"{self.learner} on {self.task}, with {self.steps:,} steps and seed {self.seed}"


@dataclass(frozen=True)
class TrialResult:
    """A finished trial."""

    trial: Trial
    mean_cost: float  # as the suite counts it
    steps_used: int
    seconds: float  # that the learner took
    notes: tuple[str, ...]  # the warnings about its policy
    # Version 1 has none of the rest.
    undecided_rate: float | None = None
    error_rate: float | None = None
    played: str = suites.GREEDY
    curve: tuple[tuple[int, float], ...] = ()  # steps, and the cost of a training episode


def episodes_for(trial: Trial) -> Episodes:
    """Return the episodes that a trial is scored on. Each instance of a skill task has its own."""
    if trial.task not in SKILL_TASKS:
        return suites.episodes_of(trial.task)
    number = len(SKILL_TASKS) * trial.seed + SKILL_TASKS.index(trial.task)
    return Episodes(_FIRST_SKILL_SEED + number, SKILL_EPISODES)


def allowance(steps: int) -> int:
    """Return the steps by which a learner may overrun its budget, to finish a rollout."""
    return max(_ROLLOUT, steps // 10)


def run_trial(trial: Trial, learn: Learner, episodes: Episodes) -> TrialResult:
    """Train and play. Any failure is an error, since leaving a run out could raise a score."""
    is_skill, problem = trial.task in SKILL_TASKS, _scored_on(trial)
    options, tried_on = ({"instance": trial.seed}, _TRIAL_EPISODES) if is_skill else ({}, None)
    meter, started = Meter(trial.steps, allowance(trial.steps), trial.task), time.perf_counter()
    failing = "fails"
    try:
        with meter.on():
            policy = learn(_env_maker(trial, options, meter), trial.steps, trial.seed)
        meter.check()  # again, since the learner may have caught the error
        seconds, curve = round(time.perf_counter() - started, 2), tuple(meter.curve())
        _check_policy(policy, trial)
        failing = "returns a policy that fails"
        with noting(quietly=True) as notes:
            spent, way = suites.play_learned(trial.learner, policy, problem, episodes, tried_on)
        meter.check()  # a policy may have kept an environment to plan with
    except (Exception, SystemExit) as error:
        raise InputError(f"{trial}, {failing}: {_cause(error)}") from error
    cost, rates = float(spent.costs.mean()), (spent.undecided_rate, spent.error_rate)
    return TrialResult(trial, cost, meter.used, seconds, tuple(notes), *rates, way, curve)


def run_yardstick(trial: Trial, episodes: Episodes) -> TrialResult:
    """Play a task with an agent that does not learn."""
    problem, is_rule = _scored_on(trial), trial.learner == suites.RULE
    agent = suites.Observing(WinStay(problem)) if is_rule else make_agent(trial.learner, problem)
    costs, _, undecided, errors = suites.play(trial.learner, agent, problem, episodes)
    return TrialResult(trial, float(costs.mean()), 0, 0.0, (), undecided, errors)


def _scored_on(trial: Trial) -> Problem:
    if trial.task in SKILL_TASKS:
        return skill_task(trial.task, trial.seed, for_scoring=True)
    return TASKS[trial.task]


def _check_policy(policy: Any, trial: Trial) -> None:
    if policy is None:
        raise InputError("it returned None, and must return its policy")
    is_ours = isinstance(policy, str) and policy in AGENTS and policy != "random"
    if is_ours and trial.task in SKILL_TASKS:
        raise InputError(f"it returned {policy}, which is told the questions that the task hides")


def _env_maker(trial: Trial, options: dict[str, Any], meter: Meter) -> Callable[..., Any]:
    numbers, id = count(), f"qenv/{trial.task}-v0"

    def make_env(num_envs: int | None = None) -> Any:
        """Return a Gymnasium environment, or with ``num_envs`` a vector one."""
        meter.check_process()
        with meter.on():  # the learner may call this from a thread of its own
            env: Any = (
                gym.make(id, **options)
                if num_envs is None
                else gym.make_vec(id, num_envs, **options)
            )
        # So that the run repeats even if the learner gives ``reset`` no seed.
        env.unwrapped.np_random = np.random.default_rng([trial.seed, 1 + next(numbers)])
        return env

    return make_env


def _cause(error: BaseException) -> str:
    """Say what went wrong, and for a crash the last line of the learner's own code."""
    if isinstance(error, InputError):
        return str(error)
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__ and not LIBRARY_FOLDERS & set(Path(frame.filename).parts)
    ]
    where = f" (line {frames[-1].lineno} of {Path(frames[-1].filename).name})" if frames else ""
    return f"{type(error).__name__}: {error}{where}"
