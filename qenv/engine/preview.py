"""Where each test would stand after either answer, by the rule in force."""

from typing import Any

from qenv.engine.step import best_fit, is_last_question
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import add, copy
from qenv.kernels.state import BAR, VALUE, State, Tables, passes_are_kept
from qenv.rules import update_tests
from qenv.rules.base import BETTING, MIXTURE
from qenv.rules.betting.bets import place_bets
from qenv.rules.mixture import preview_mixture
from qenv.support.arrays import Floats, Ints


@kernel
def preview(
    table_arrays: Any,
    state_arrays: Any,
    slots: Ints,
    choices: Ints,
    spare_arrays: Any,
    sums: Floats,
    out: Floats,
) -> None:
    """[i, k, answer, test]: the nats lacking after ``choices[i, k]``, tried out in a spare slot."""
    tables, state, spare = Tables(*table_arrays), State(*state_arrays), State(*spare_arrays)
    is_mixture = tables.constants[0]["rule"] == MIXTURE
    for i, slot in enumerate(slots):
        tests = state.tests[slot]
        if is_mixture:
            is_kept = passes_are_kept(tables, state.status[slot]["answered"])
            preview_mixture(
                tables, state.log_likelihood[slot], tests, is_kept, choices[i], spare, sums, out[i]
            )
        for k, row in enumerate(choices[i]):
            for answer in range(2):
                if not is_mixture:
                    _try_out(tables, state, slot, row, answer, spare)
                    _write_lacking(spare.tests[0], out[i, k, answer])
                elif not state.available[slot, row]:
                    _write_lacking(tests, out[i, k, answer])


@kernel
def _try_out(tables: Tables, state: State, slot: int, row: int, answer: int, spare: State) -> None:
    status, log_likelihood, tests = state.status[slot], spare.log_likelihood[0], spare.tests[0]
    for entry in range(len(tests)):
        for test in range(tests.shape[1]):
            tests[entry, test] = state.tests[slot, entry, test]
    if tables.constants[0]["rule"] == BETTING:
        if state.available[slot, row]:
            asked, is_last = status["asked"], is_last_question(tables, status)
            scaled, estimate = state.scaled[slot], status["estimate"]
            place_bets(
                tables, scaled, estimate, row, answer, asked, status["answered"], is_last, tests
            )
        return
    copy(state.log_likelihood[slot], log_likelihood)
    if state.available[slot, row]:
        add(log_likelihood, tables.logs[tables.places[row], answer])
    fit = best_fit(tables, log_likelihood)
    is_kept = passes_are_kept(tables, status["answered"])
    update_tests(tables, log_likelihood, fit, status["asked"] + 1, is_kept, tests)


@kernel
def _write_lacking(tests: Floats, out: Floats) -> None:
    for test in range(tests.shape[1]):
        out[test] = max(tests[BAR, test] - tests[VALUE, test], 0.0)
