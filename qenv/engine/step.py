"""One question and its answer, from the draw to the decision. docs/architecture.md has a diagram.

The tables and the state reach a kernel as plain tuples, whose types numba checks several times
faster than a named tuple's.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from qenv.kernels import state as at
from qenv.kernels.draws import uniform
from qenv.kernels.features import write_observations
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import add, exponentiate
from qenv.kernels.maximum import maximise
from qenv.kernels.simd.vectors import WIDTH, prefetch
from qenv.kernels.state import AT, NO_ANSWER, State, Tables, cut_point
from qenv.rules.base import Kernels, RuleTables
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
    """Draw scores, by each P(score ≥ k) in ``asked_chances[i]`` or else ``chances[slot, row]``.

    On a bank the random number belongs to the item, so it is the same whenever the item is asked.
    """
    for i, slot in enumerate(slots):
        counter = rows[i] if used_up else status[slot]["asked"]
        draw, score = uniform(keys[slot], counter), 0
        for k in range(chances.shape[2]):
            score += draw < (
                asked_chances[i, k] if len(asked_chances) else chances[slot, rows[i], k]
            )
        out[i] = score


@cache
def recorder(rule: Kernels) -> Callable[..., None]:
    """Return the kernel that takes an answer in each of some slots, under this rule."""
    update, declared_grade, depends_on_order = rule.update, rule.grade, rule.depends_on_order
    needs_likelihood = rule.needs_likelihood or depends_on_order

    @kernel
    def record(
        table_arrays: Any,
        arrays: RuleTables,
        state_arrays: Any,
        slots: Ints,
        rows: Ints,
        answers: Ints,
        observations: Floats,  # by slot; with no rows, none is written
    ) -> None:
        tables, state = Tables(*table_arrays), State(*state_arrays)
        slots = slots.view(np.uint64)  # numba does not test an unsigned index for being negative
        # Each stage finishes a block before the next stage begins. The slots are independent, so
        # the processor overlaps their work.
        for start in range(0, len(slots), WIDTH):
            block = slots[start : start + WIDTH]
            for i, slot in enumerate(block):
                _take_answer(tables, state, slot, rows[start + i], answers[start + i])
            if depends_on_order:
                update(tables, arrays, state, block)
            for i, slot in enumerate(block):
                estimate_ability(tables, state, slot)
                if start + WIDTH + i < len(slots):
                    _prefetch(state, slots[start + WIDTH + i])
            if needs_likelihood or len(observations):
                leave_logs(tables, state, block)
            if not depends_on_order:
                update(tables, arrays, state, block)
            for slot in block:
                likeliest = _likeliest_grade(tables, state.status[slot]["estimate"])
                grade = declared_grade(state.tests[slot], tables.constants[0]["cuts"], likeliest)
                _decide(tables, state, slot, likeliest, grade)
            if len(observations):
                write_observations(tables, state, block, True, observations)

    return record


@cache
def starter(rule: Kernels) -> Callable[..., None]:
    """Return the kernel that tells this rule which questions are available in some slots."""
    start_slot = rule.start

    @kernel
    def start(tables: Tables, arrays: RuleTables, state: State, slots: Ints) -> None:
        for slot in slots:
            start_slot(tables, arrays, state, slot)

    return start


@kernel
def observe(tables: Tables, state: State, slots: Ints, out: Floats) -> None:
    """Write these slots' observations, outside a step."""
    for start in range(0, len(slots), WIDTH):
        block = slots.view(np.uint64)[start : start + WIDTH]
        if not tables.constants[0]["keeps_likelihood"]:
            leave_logs(tables, state, block)
        write_observations(tables, state, block, False, out[start:])


@kernel
def write_likelihoods(state: State, slots: Ints, out: Floats) -> None:
    """Write each slot's likelihood, divided by its maximum."""
    for i, slot in enumerate(slots):
        exponentiate(state.log_likelihood[slot], state.status[slot]["peak"], out[i])


@kernel
def _take_answer(tables: Tables, state: State, slot: int, row: int, answer: int) -> None:
    """Count the question, and add its answer to the log-likelihood. A used item gives none."""
    status = state.status[slot]
    if tables.constants[0]["used_up"] and answer != NO_ANSWER:
        if state.available[slot, row]:
            state.available[slot, row] = False
            status["left"] -= 1
        else:
            answer = NO_ANSWER
    status["asked"] += 1
    status["action"], status["answer"] = row, answer
    if answer != NO_ANSWER:
        status["answered"] += 1
        add(state.log_likelihood[slot], tables.logs[tables.places[row], answer])
        if state.counts.shape[1]:
            state.counts[slot, 2 * row + answer] += 1


@kernel
def estimate_ability(tables: Tables, state: State, slot: int) -> None:
    """Write the log-likelihood's maximum, its height and its curvature to the slot's status."""
    points, grid, status = tables.points, tables.constants[0]["grid"], state.status[slot]
    position, peak, curvature = maximise(state.log_likelihood[slot][:grid])
    spacing = points[1] - points[0]
    estimate = points[grid - 1] if position == grid - 1 else points[0] + position * spacing
    status["estimate"], status["peak"] = estimate, peak
    status["information"] = curvature / spacing**2


@kernel
def _prefetch(state: State, slot: int) -> None:
    """Start loading a slot of the next block, since a large batch outgrows the CPU's cache."""
    for j in range(0, state.log_likelihood.shape[1], WIDTH):
        prefetch(state.log_likelihood[slot], j)
        prefetch(state.log_likelihood[slot], j + WIDTH // 2)


@kernel
def leave_logs(tables: Tables, state: State, block: Ints) -> None:
    """Fill ``State.likelihood`` for a block. With no zone, only the grid's points are needed."""
    constants = tables.constants[0]
    needed = len(tables.points) if constants["has_zone"] else constants["grid"]
    for i, slot in enumerate(block):
        likelihood = state.likelihood[at.likelihood_row(tables, i, slot), :needed]
        exponentiate(state.log_likelihood[slot], state.status[slot]["peak"], likelihood)


@kernel
def _likeliest_grade(tables: Tables, estimate: float) -> int:
    constants, grade = tables.constants[0], 0
    for cut in range(constants["cuts"]):
        grade += estimate >= tables.points[cut_point(constants["grid"], cut, AT)]
    return grade


@kernel
def paper_glr(tables: Tables, log_likelihood: Floats, peak: float, grade: int) -> float:
    """Return the paper's statistic: log L(estimate), less log L at the likelier cut beside it."""
    grid, cuts = tables.constants[0]["grid"], tables.constants[0]["cuts"]
    below = log_likelihood[cut_point(grid, max(grade - 1, 0), AT)]
    above = log_likelihood[cut_point(grid, min(grade, cuts - 1), AT)]
    return max(0.0, peak - float(max(below, above)))


@kernel
def _decide(tables: Tables, state: State, slot: int, likeliest: int, declared: int) -> None:
    """Write the grade, and end the episode if it is decided, out of items or at its cap."""
    constants, status = tables.constants[0], state.status[slot]
    status["glr"] = paper_glr(tables, state.log_likelihood[slot], status["peak"], likeliest)
    status["grade"] = likeliest if declared < 0 else declared
    if declared >= 0 and status["answered"] >= constants["min_answers"]:
        status["ending"] = at.DECIDED
    elif status["left"] == 0:
        status["ending"] = at.EXHAUSTED
    elif status["asked"] >= constants["cap"]:
        status["ending"] = at.CAPPED
