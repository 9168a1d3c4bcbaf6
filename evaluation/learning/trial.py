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

from qenv.engine.meter import Meter
from qenv.errors import InputError, noting
from qenv.evaluation.learning import suites

Learner = Callable[[Callable[..., Any], int, int], Any]  # learn(make_env, steps, seed)
_ROLLOUT = 2_048  # steps: the length of one in Stable-Baselines3's PPO
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


@dataclass(frozen=True, order=True)
class Trial:
    """What a run is asked to do."""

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


def allowance(steps: int) -> int:
    """Return the steps by which a learner may overrun its budget, to finish a rollout."""
    return max(_ROLLOUT, steps // 10)


def run_trial(trial: Trial, learn: Learner, episodes: suites.Episodes) -> TrialResult:
    """Train and play. Any failure is an error, since leaving a run out could raise a score."""
    meter, started = Meter(trial.steps, allowance(trial.steps)), time.perf_counter()
    failing = "fails"
    try:
        with meter.on():
            policy = learn(_env_maker(trial, meter), trial.steps, trial.seed)
        meter.check()  # again, since the learner may have caught the error
        seconds = time.perf_counter() - started
        if policy is None:
            raise InputError("it returned None, and must return its policy")
        failing = "returns a policy that fails"
        with noting(quietly=True) as notes:
            costs = suites.costs_of_learned(trial.learner, policy, trial.task, episodes)
        meter.check()  # a policy may have kept an environment to plan with
    except (Exception, SystemExit) as error:
        raise InputError(f"{trial}, {failing}: {_cause(error)}") from error
    return TrialResult(trial, float(costs.mean()), meter.used, round(seconds, 2), tuple(notes))


def _env_maker(trial: Trial, meter: Meter) -> Callable[..., Any]:
    numbers, id = count(), f"qenv/{trial.task}-v0"

    def make_env(num_envs: int | None = None) -> Any:
        """Return a Gymnasium environment, or with ``num_envs`` a vector one."""
        meter.check_process()
        with meter.on():  # the learner may call this from a thread of its own
            env: Any = gym.make(id) if num_envs is None else gym.make_vec(id, num_envs)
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
        if frame.filename != __file__ and not _LIBRARY_FOLDERS & set(Path(frame.filename).parts)
    ]
    where = f" (line {frames[-1].lineno} of {Path(frames[-1].filename).name})" if frames else ""
    return f"{type(error).__name__}: {error}{where}"
