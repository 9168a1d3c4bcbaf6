"""One question and its answer, from the draw to the decision."""

from typing import Any

from qenv.kernels.draws import uniform
from qenv.kernels.jit import kernel
from qenv.kernels.layout import (
    AT,
    CAPPED,
    DECIDED,
    EXHAUSTED,
    NO_ANSWER,
    Fit,
    State,
    Tables,
    landmark,
)
from qenv.kernels.likelihood import add, exponentiate
from qenv.kernels.maximum import maximise
from qenv.kernels.observation import write_observation
from qenv.rules import declared_grade, start_tests, update_tests
from qenv.rules.base import BETTING
from qenv.rules.betting.bets import place_bets
from qenv.rules.betting.deadline import spend_reserve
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

    The tables and the state come as plain tuples, whose types numba checks several times faster.
    """
    tables, state = Tables(*table_arrays), State(*state_arrays)
    constants = tables.constants[0]
    for i, slot in enumerate(slots):
        status, row, answer = state.status[slot], rows[i], answers[i]
        log_likelihood, tests = state.log_likelihood[slot], state.tests[slot]
        is_last, scaled = (
            is_last_question(tables, status),
            state.scaled[min(slot, len(state.scaled) - 1)],
        )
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
            asked, estimate = status["asked"], status["estimate"]
            if answer != NO_ANSWER:
                place_bets(tables, scaled, estimate, row, answer, asked - 1, is_last, tests)
            if constants["has_zone"]:
                used, allowed = -1 if answer == NO_ANSWER else row, constants["cap"] - asked
                spend_reserve(tables, state.available[slot], used, status["left"], allowed, tests)
        if answer != NO_ANSWER:
            add(log_likelihood, tables.logs[tables.places[row], answer])
            if state.counts.shape[1]:
                state.counts[slot, 2 * row + answer] += 1
        fit = best_fit(tables, log_likelihood)
        exponentiate(log_likelihood, fit.peak, scaled)
        update_tests(tables, log_likelihood, scaled, fit, status["asked"], tests)
        _judge(tables, state, slot, fit)
        if len(observations):
            write_observation(tables, state, slot, scaled, observations[slot])


@kernel
def restart(tables: Tables, state: State, slots: Ints) -> None:
    """Tell the rule that other questions are now available in these slots."""
    for slot in slots:
        start_tests(tables, state.available[slot], state.status[slot]["asked"], state.tests[slot])


@kernel
def observe(tables: Tables, state: State, slots: Ints, out: Floats) -> None:
    for i, slot in enumerate(slots):
        scaled = state.scaled[min(slot, len(state.scaled) - 1)]
        if tables.constants[0]["rule"] != BETTING:  # which keeps each slot's
            exponentiate(state.log_likelihood[slot], state.status[slot]["peak"], scaled)
        write_observation(tables, state, slot, scaled, out[i])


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
def _judge(tables: Tables, state: State, slot: int, fit: Fit) -> None:
    """Write down the estimate and the grade, and see whether the episode is over."""
    constants, status = tables.constants[0], state.status[slot]
    likeliest = 0
    for cut in range(constants["cuts"]):
        likeliest += fit.estimate >= tables.points[landmark(constants["grid"], cut, AT)]
    status["estimate"], status["peak"] = fit.estimate, fit.peak
    status["glr"] = paper_glr(tables, state.log_likelihood[slot], fit.peak, likeliest)

    grade = declared_grade(tables, state.tests[slot], likeliest)
    status["grade"] = likeliest if grade < 0 else grade
    if grade >= 0 and status["answered"] >= constants["fewest"]:
        status["ending"] = DECIDED
    elif status["left"] == 0:
        status["ending"] = EXHAUSTED
    elif status["asked"] >= constants["cap"]:
        status["ending"] = CAPPED
