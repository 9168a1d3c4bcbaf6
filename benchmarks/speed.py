"""qenv's speed beside its peers', in one run and on one core: python benchmarks/speed.py

Each figure is the best of several rounds in which the two sides take turns, after a warm-up that
leaves compilation out. Needs the ``peers`` and ``train`` extras.
"""

import os

for pool in ("OPENBLAS", "OMP", "RAYON"):
    os.environ[f"{pool}_NUM_THREADS"] = "1"

import time
from collections.abc import Callable, Iterator
from functools import partial

import gymnasium as gym
import numpy as np
from markdown_table import as_markdown

import qenv
from qenv.agents import Agent
from qenv.evaluation import compare
from qenv.training.learners import built_in

Work = Callable[[], int]  # does some work, and says how many questions or steps it was
ROUNDS, LENGTH = 5, 50
EPISODES = {"fisher": 40_000, "plugin": 40_000}
AGENTS = ("fisher", "plugin", "kl", "lookahead", "general")
RNG = np.random.default_rng(0)
SLOPES, DIFFICULTIES = RNG.lognormal(0, 0.3, 300), RNG.normal(0, 1, 300)
RIGHT_OR_WRONG = qenv.Bank(a=SLOPES, b=DIFFICULTIES)
THRESHOLDS = DIFFICULTIES[:, None] + [-1.2, -0.4, 0.4, 1.2]
FIVE_POINT = qenv.read_bank({"a": SLOPES} | {f"cb{k + 1}": THRESHOLDS[:, k] for k in range(4)})


def rates(*works: Work) -> list[float]:
    best = [0.0] * len(works)
    for turn in range(ROUNDS + 1):
        for k, work in enumerate(works):
            start = time.perf_counter()
            count = work()
            best[k] = max(best[k], count / (time.perf_counter() - start)) if turn else 0.0
    return best


def our_tests(agent: str, cuts: list[float], zone: float, bank: qenv.Bank = RIGHT_OR_WRONG) -> Work:
    """Through ``compare``, so building the agent and the summary are timed too."""
    problem = qenv.Problem(bank, cuts=cuts, zone=zone, distribution="normal")

    def work() -> int:
        (row,) = compare(problem, [agent], episodes=EPISODES.get(agent, 10_000)).rows
        lengths[agent, len(cuts)] = row.mean_questions
        return round(row.mean_questions * row.episodes)

    return work


lengths: dict[tuple[str, int], float] = {}


def mirt_tests() -> int:
    from mirt.cat import CATEngine
    from mirt.models import TwoParameterLogistic

    model = TwoParameterLogistic(n_items=300)
    model.set_parameters(discrimination=SLOPES, difficulty=DIFFICULTIES)
    model._is_fitted = True  # noqa: SLF001
    engine = CATEngine(model, se_threshold=1e-6, max_items=LENGTH, seed=0)
    if not engine._can_use_rust_simulation():  # noqa: SLF001
        raise RuntimeError("mirt would not use its Rust simulator")
    results = engine.run_batch_simulation(RNG.normal(size=2_000))
    return sum(result.n_items_administered for result in results)


def mirt_five_point_tests() -> int:
    """mirt's Rust simulator takes no such items, so this is its Python one."""
    from mirt.cat import CATEngine
    from mirt.models import GradedResponseModel

    model = GradedResponseModel(n_items=300, n_categories=5)
    model.set_parameters(discrimination=SLOPES, thresholds=THRESHOLDS)
    model._is_fitted = True  # noqa: SLF001
    engine = CATEngine(model, se_threshold=1e-6, max_items=LENGTH, seed=0)
    results = engine.run_batch_simulation(RNG.normal(size=5))
    return sum(result.n_items_administered for result in results)


def catsim_tests() -> int:
    from catsim.estimation import NumericalSearchEstimator
    from catsim.initialization import FixedPointInitializer
    from catsim.item_bank import ItemBank
    from catsim.selection import MaxInfoSelector
    from catsim.simulation import Simulator
    from catsim.stopping import MinErrorStopper

    bank = ItemBank(np.column_stack([SLOPES, DIFFICULTIES, np.zeros(300), np.ones(300)]))
    simulator = Simulator(bank, RNG.normal(size=20))
    stopper = MinErrorStopper(1e-6, max_items=LENGTH)
    simulator.simulate(
        FixedPointInitializer(0), MaxInfoSelector(), NumericalSearchEstimator(), stopper
    )
    return sum(map(len, simulator.administered_items))


def single_steps(name: str, **options: str) -> Work:
    """Random actions, with the resets that they lead to."""
    env = gym.make(name, **options)
    env.reset(seed=0)
    actions = RNG.integers(env.action_space.n, size=50_000).tolist()

    def work() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    return work


def vector_steps(name: str, size: int = 4_096, **options: str) -> Work:
    envs = gym.make_vec(name, size, **options)
    envs.reset(seed=0)
    actions = RNG.integers(envs.single_action_space.n, size=(max(300, 50_000 // size), size))

    def work() -> int:
        for batch in actions:
            envs.step(batch)
        return actions.size

    return work


def row(work: str, peer: str, ours: float, theirs: float) -> dict[str, str]:
    return {
        "work": work,
        "qenv, a second": f"{ours:,.0f}",
        "peer": peer,
        "peer, a second": f"{theirs:,.0f}",
        "ratio": f"{ours / theirs:.3g}",
    }


def plugin_tests(name: str, **options: str) -> Work:
    problem = qenv.task(name, **options)

    def work() -> int:
        (row,) = compare(problem, ["plugin"], episodes=20_000).rows
        return round(row.mean_questions * row.episodes)

    return work


def model_tests() -> list[Work]:
    """An untrained PPO on Quick: given as it is, and called by a hand-written agent."""
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", "qenv/Quick-v0", seed=0)

    class ByHand(Agent):
        def act(self, view: qenv.View) -> np.ndarray:
            return model.predict(view.observation, deterministic=True)[0]

    def work(agent: object) -> int:
        (row,) = compare("Quick", [agent], episodes=5_000).rows
        return round(row.mean_questions * row.episodes)

    return [partial(work, model), partial(work, ByHand)]


def trainings() -> list[Work]:
    """The built-in ppo on CreditEasy, and the same settings on Stable-Baselines3's DummyVecEnv."""
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv

    name, learner, steps = "qenv/CreditEasy-v0", built_in("ppo"), 20_480
    settings = dict(learner.settings)
    size = settings.pop("envs")

    def on_single_envs() -> int:
        envs = DummyVecEnv([partial(gym.make, name)] * size)
        return PPO("MlpPolicy", envs, device="cpu", **settings).learn(steps).num_timesteps

    return [lambda: learner(partial(gym.make_vec, name), steps, 0).num_timesteps, on_single_envs]


def betting_costs() -> Iterator[dict[str, str]]:
    """The time of a step under the betting rule, over its time under the mixture rule."""
    ways = {"`step`": single_steps, "4,096 at once": vector_steps, "in `compare`": plugin_tests}
    for name in ("Placement", "Mastery", "Bank"):
        cells = {"task": name}
        for way, work in ways.items():
            mixture, betting = rates(
                *(work(f"qenv/{name}-v0", threshold=rule) for rule in ("mixture", "betting"))
            )
            cells[way] = f"{mixture / betting:.2f}"
        yield cells


def partial_credit_costs() -> Iterator[dict[str, str]]:
    """The time of a question on five-point items, over its time on right-or-wrong ones."""
    (mirt,) = rates(mirt_five_point_tests)
    # Each pair of zones gives about 50 questions on the two banks.
    for cuts, zones in (([0.0], (0.175, 0.128)), ([-0.8, 0.8], (0.265, 0.19))):
        for agent in ("plugin", "lookahead"):
            banks = zip(zones, (RIGHT_OR_WRONG, FIVE_POINT), strict=True)
            plain, scored = rates(*(our_tests(agent, cuts, zone, bank) for zone, bank in banks))
            yield {
                "agent": f"`{agent}`",
                "grades": str(len(cuts) + 1),
                "questions a test": f"{lengths[agent, len(cuts)]:.0f}",
                "a second": f"{scored:,.0f}",
                "time ÷ right or wrong": f"{plain / scored:.2f}",
                f"÷ mirt, {mirt:,.0f}": f"{scored / mirt:,.0f}",
            }


def main() -> None:
    grades = (([0.0], 0.175), ([-0.8, 0.8], 0.265))  # zones at which tests take about 50 questions
    cases = [(agent, cuts, zone) for agent in AGENTS for cuts, zone in grades]
    *ours, mirt, catsim = rates(*(our_tests(*case) for case in cases), mirt_tests, catsim_tests)
    tests = [
        {
            "agent": f"`{agent}`",
            "grades": str(len(cuts) + 1),
            "questions a test": f"{lengths[agent, len(cuts)]:.0f}",
            "a second": f"{rate:,.0f}",
            f"÷ mirt, {mirt:,.0f}": f"{rate / mirt:.2f}",
            f"÷ catsim, {catsim:,.0f}": f"{rate / catsim:,.0f}",
        }
        for (agent, cuts, _), rate in zip(cases, ours, strict=True)
    ]
    names = "qenv/Placement-v0", "CartPole-v1"
    steps = [
        row("Placement, `step`", "CartPole", *rates(*map(single_steps, names))),
        row("Placement, 4,096 at once", "CartPole", *rates(*map(vector_steps, names))),
        row(
            "Transfer, 32 at once",
            "Quick",
            *rates(*(vector_steps(f"qenv/{name}-v0", 32) for name in ("Transfer", "Quick"))),
        ),
        row("`ppo`'s training", "the same on `DummyVecEnv`", *rates(*trainings())),
        row(
            "a Stable-Baselines3 model in `compare`", "an `Agent` around it", *rates(*model_tests())
        ),
    ]
    print(
        *map(as_markdown, (tests, steps, list(betting_costs()), list(partial_credit_costs()))),
        sep="\n\n",
    )


if __name__ == "__main__":
    main()
