"""One question and its answer, from the draw to the decision."""

from typing import Any

import numpy as np

from qenv.kernels.draws import uniform
from qenv.kernels.features import write_observations
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import add, exponentiate
from qenv.kernels.maximum import maximise
from qenv.kernels.simd.vectors import WIDTH, prefetch
from qenv.kernels.state import (
    AT,
    CAPPED,
    DECIDED,
    EXHAUSTED,
    NO_ANSWER,
    Fit,
    State,
    Tables,
    cut_point,
    passes_are_kept,
    scaled_row,
)
from qenv.rules import declared_grade, start_tests, update_tests
from qenv.rules.base import BETTING, MIXTURE
from qenv.rules.betting.bets import place_bets
from qenv.rules.betting.deadline import spend_reserve
from qenv.rules.mixture import update_mixture
from qenv.rules.paper import paper_glr
from qenv.support.arrays import Array, Floats, Ints


@kernel
def draw_answers(
    chances: Floats,
    asked_chances: Floats,
    keys: Array,
    status: Array,
    used_up: bool,
    slots: Ints,
    rows: Ints,
    out: Ints,
) -> None:
    """Simulated answers, from ``chances[slot, row]`` or, if it has any, ``asked_chances[i]``.

    On a bank a draw belongs to the item, whenever it is asked.
    """
    for i, slot in enumerate(slots):
        counter = rows[i] if used_up else status[slot]["asked"]
        chance = asked_chances[i] if len(asked_chances) else chances[slot, rows[i]]
        out[i] = uniform(keys[slot], counter) < chance


@kernel
def record(
    table_arrays: Any,
    state_arrays: Any,
    slots: Ints,
    rows: Ints,
    answers: Ints,
    observations: Floats,
) -> None:
    """Take an answer in each slot, and write its observation unless that array has no rows.

    Each stage goes through a block of different slots before the next stage begins, so that the
    processor can work on several at once. The tables and the state come as plain tuples, whose
    types numba checks several times faster.
    """
    tables, state = Tables(*table_arrays), State(*state_arrays)
    constants = tables.constants[0]
    is_mixture, depends_on_order = constants["rule"] == MIXTURE, constants["depends_on_order"]
    slots = slots.view(np.uint64)  # an unsigned index is not tested for wrapping round
    for start in range(0, len(slots), WIDTH):
        block = slots[start : start + WIDTH]
        for i, slot in enumerate(block):
            _take(tables, state, slot, rows[start + i], answers[start + i])
        for i, slot in enumerate(block):
            _fit(tables, state, slot)
            if start + WIDTH + i < len(slots):
                _send_for(state, slots[start + WIDTH + i])
        if is_mixture or depends_on_order or len(observations):
            _scale(tables, state, block)
        if is_mixture:
            update_mixture(tables, state, block)
        for slot in block:
            _judge(tables, state, slot)
        if len(observations):
            write_observations(tables, state, block, True, observations)


@kernel
def restart(tables: Tables, state: State, slots: Ints) -> None:
    """Tell the rule that other questions are now available in these slots."""
    for slot in slots:
        start_tests(tables, state.available[slot], state.status[slot]["asked"], state.tests[slot])


@kernel
def observe(tables: Tables, state: State, slots: Ints, out: Floats) -> None:
    for start in range(0, len(slots), WIDTH):
        block = slots.view(np.uint64)[start : start + WIDTH]
        if not tables.constants[0]["depends_on_order"]:
            _scale(tables, state, block)
        write_observations(tables, state, block, False, out[start:])


@kernel
def scale_likelihoods(state: State, slots: Ints, out: Floats) -> None:
    for i, slot in enumerate(slots):
        exponentiate(state.log_likelihood[slot], state.status[slot]["peak"], out[i])


@kernel
def is_last_question(tables: Tables, status: Any) -> bool:
    """Whether the cap or the bank allows just one more question."""
    constants = tables.constants[0]
    is_last_item = constants["used_up"] and status["left"] == 1
    return bool(is_last_item or status["asked"] + 1 == constants["cap"])


@kernel
def best_fit(tables: Tables, log_likelihood: Floats) -> Fit:
    points, grid = tables.points, tables.constants[0]["grid"]
    position, peak, bend = maximise(log_likelihood[:grid])
    spacing = points[1] - points[0]
    estimate = points[grid - 1] if position == grid - 1 else points[0] + position * spacing
    return Fit(estimate, peak, bend / spacing**2)


@kernel
def _take(tables: Tables, state: State, slot: int, row: int, answer: int) -> None:
    constants, status, tests = tables.constants[0], state.status[slot], state.tests[slot]
    is_last = is_last_question(tables, status)
    if constants["used_up"] and answer != NO_ANSWER:
        if state.available[slot, row]:
            state.available[slot, row] = False
            status["left"] -= 1
        else:
            answer = NO_ANSWER
    status["asked"] += 1
    status["answered"] += answer != NO_ANSWER
    status["action"], status["answer"] = row, answer
    if constants["rule"] == BETTING:
        asked, answered, estimate = status["asked"], status["answered"], status["estimate"]
        if answer != NO_ANSWER:
            scaled = state.scaled[slot]
            place_bets(
                tables, scaled, estimate, row, answer, asked - 1, answered - 1, is_last, tests
            )
        if constants["has_zone"]:
            used, allowed = -1 if answer == NO_ANSWER else row, constants["cap"] - asked
            spend_reserve(tables, state.available[slot], used, status["left"], allowed, tests)
    if answer != NO_ANSWER:
        add(state.log_likelihood[slot], tables.logs[tables.places[row], answer])
        if state.counts.shape[1]:
            state.counts[slot, 2 * row + answer] += 1


@kernel
def _fit(tables: Tables, state: State, slot: int) -> None:
    status, log_likelihood = state.status[slot], state.log_likelihood[slot]
    fit = best_fit(tables, log_likelihood)
    status["estimate"], status["peak"] = fit.estimate, fit.peak
    is_kept = passes_are_kept(tables, status["answered"] - 1)
    update_tests(tables, log_likelihood, fit, status["asked"], is_kept, state.tests[slot])


@kernel
def _send_for(state: State, slot: int) -> None:
    """A large batch outgrows the cache, so the next block's rows are fetched ahead of time."""
    for j in range(0, state.log_likelihood.shape[1], WIDTH):
        prefetch(state.log_likelihood[slot], j)
        prefetch(state.log_likelihood[slot], j + WIDTH // 2)


@kernel
def _scale(tables: Tables, state: State, block: Ints) -> None:
    constants = tables.constants[0]
    weighted = len(tables.points) if constants["has_zone"] else constants["grid"]
    for i, slot in enumerate(block):
        scaled = state.scaled[scaled_row(tables, i, slot), :weighted]
        exponentiate(state.log_likelihood[slot], state.status[slot]["peak"], scaled)


@kernel
def _judge(tables: Tables, state: State, slot: int) -> None:
    """Write down the grade, and see whether the episode is over."""
    constants, status = tables.constants[0], state.status[slot]
    likeliest = 0
    for cut in range(constants["cuts"]):
        likeliest += status["estimate"] >= tables.points[cut_point(constants["grid"], cut, AT)]
    status["glr"] = paper_glr(tables, state.log_likelihood[slot], status["peak"], likeliest)

    grade = declared_grade(tables, state.tests[slot], likeliest)
    status["grade"] = likeliest if grade < 0 else grade
    if grade >= 0 and status["answered"] >= constants["fewest"]:
        status["ending"] = DECIDED
    elif status["left"] == 0:
        status["ending"] = EXHAUSTED
    elif status["asked"] >= constants["cap"]:
        status["ending"] = CAPPED
