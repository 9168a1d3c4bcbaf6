"""Playing a fixed set of episodes to their ends."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qenv.engine.candidates import Candidates, agent_keys, episode_keys
from qenv.engine.evidence import Evidence, Step
from qenv.engine.limits import Control
from qenv.engine.tables import tables_for
from qenv.kernels.state import NO_ANSWER, RUNNING
from qenv.problem import Problem
from qenv.support.arrays import Array, Bools, Floats, Ints
from qenv.view import View

# Tuning, learning curves and the choice among training seeds use this one. No study may.
VALIDATION_SEED = 2**63
_BATCH, _BATCH_ENTRIES = 5_000, 8_000_000

Chooser = Callable[[View, Floats], ArrayLike]  # all but the oracle's ignore the abilities
OUTCOME = np.dtype(
    [
        ("episode", np.int64),
        ("ability", np.float64),  # in a replay, the estimate from the whole test
        ("questions", np.int64),
        ("decided", np.bool_),
        ("grade", np.int64),
        ("true_grade", np.int64),
        ("correct", np.bool_),  # inside a zone, either neighbour is
    ]
)
OUTCOME_WITH_COST = np.dtype([*OUTCOME.descr, ("cost", np.float64)])  # if the problem has costs


def spent_in(outcomes: Array) -> Array:
    """Return what each episode is judged by: its cost if there are costs, or else its length."""
    return outcomes["cost" if outcomes.dtype == OUTCOME_WITH_COST else "questions"]


@dataclass(frozen=True, eq=False)
class Played:
    """How some episodes went."""

    outcomes: Array  # OUTCOME records
    exposure: Ints  # on a bank, the number of episodes that met each item
    traces: list[list[Step]]  # of the first few episodes
    in_random_order: bool = False  # whether the exposure control left the agent no choice


def simulate(
    problem: Problem,
    choose: Chooser,
    seed: int,
    episodes: range,
    *,
    recorded: Ints | None = None,
    traced: int = 0,
    batch: int | None = None,
    control: Control | None = None,
) -> Played:
    """Play a seed's episodes, or with ``recorded`` those of real examinees, a row each.

    The episodes are fixed beforehand: taking the first to finish would favour the short ones.
    """
    width = len(problem.questions.menu) + len(tables_for(problem).points)
    batch = batch or max(1, min(_BATCH, _BATCH_ENTRIES // width))
    return join(
        [
            _play(
                problem,
                choose,
                seed,
                episodes[start : start + batch],
                None if recorded is None else recorded[start : start + batch],
                traced - start,
                control,
            )
            for start in range(0, len(episodes), batch)
        ]
    )


def join(parts: list[Played]) -> Played:
    return Played(
        np.concatenate([part.outcomes for part in parts]),
        np.sum([part.exposure for part in parts], axis=0),
        [trace for part in parts for trace in part.traces],
        any(part.in_random_order for part in parts),
    )


def _play(
    problem: Problem,
    choose: Chooser,
    seed: int,
    episodes: range,
    recorded: Ints | None,
    traced: int,
    control: Control | None,
) -> Played:
    size = len(episodes)
    keys, slots = episode_keys(seed, episodes.start, episodes.stop), np.arange(size)
    evidence, candidates = Evidence(problem, size, control), Candidates(problem, size)
    if recorded is None:
        candidates.draw(slots, keys)
    else:
        candidates.replay(recorded, _whole_test_estimates(problem, recorded))
        evidence.restrict(slots, recorded != NO_ANSWER)
    evidence.start(slots, keys)
    offered: Bools = evidence.state.available.copy()
    keys, status, numbers = agent_keys(keys), evidence.status, slots + episodes.start
    traces: list[list[Step]] = [[] for _ in range(min(traced, size))]

    while len(slots := slots[status["ending"][slots] == RUNNING]):
        chosen = choose(View(evidence, slots, keys, numbers), candidates.abilities[slots])
        actions = evidence.offer.questions_for(slots, problem.questions.checked(chosen, len(slots)))
        evidence.record(slots, actions, candidates.answer(evidence, slots, actions))
        if slots[0] < traced:
            for slot in slots[slots < traced]:
                traces[slot].append(evidence.last_step(slot))

    outcomes = np.empty(size, OUTCOME_WITH_COST if evidence.spending else OUTCOME)
    if evidence.spending:
        outcomes["cost"] = evidence.spending.total
    outcomes["episode"], outcomes["questions"] = numbers, status["asked"]
    for name, column in candidates.verdicts(evidence, np.arange(size)).items():
        outcomes[name] = column
    if evidence.barred:
        offered &= ~evidence.barred.items
    used = (offered & ~evidence.state.available)[:, : len(problem.questions.ids)]
    return Played(outcomes, used.sum(axis=0), traces, bool(control and control.is_random_order))


def _whole_test_estimates(problem: Problem, recorded: Ints) -> Floats:
    evidence = Evidence(problem, len(recorded))
    evidence.barred = None  # the whole test had every item
    for item, answers in enumerate(recorded.T):
        slots = np.flatnonzero(answers != NO_ANSWER)
        evidence.record(slots, np.full_like(slots, item), answers[slots].astype(np.int64))
    return evidence.status["estimate"]
