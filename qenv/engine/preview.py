"""The evidence that each test would still need after each answer, so that planners can ask."""

from collections.abc import Callable
from functools import cache
from typing import Any

from qenv.engine.step import estimate_ability, leave_logs
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import Sums, add, copy
from qenv.kernels.state import State, Tables, max_score, write_lacking
from qenv.rules.base import Kernels, RuleTables
from qenv.support.arrays import Floats, Ints


@cache
def previewer(rule: Kernels) -> Callable[..., None]:
    """Return the kernel that fills ``out[i, k, answer, test]`` for question ``choices[i, k]``.

    Its ``trial`` is a batch of one slot to work in, and ``first`` is the block of that slot.
    """
    update, needs_likelihood = rule.update, rule.needs_likelihood
    has_preview, own_preview = rule.preview is not None, rule.preview or update

    @kernel
    def preview(
        table_arrays: Any,
        arrays: RuleTables,
        state_arrays: Any,
        trial_arrays: Any,
        first: Ints,
        slots: Ints,
        choices: Ints,
        sums: Sums,
        out: Floats,
    ) -> None:
        tables, state, trial = Tables(*table_arrays), State(*state_arrays), State(*trial_arrays)
        for i, slot in enumerate(slots):
            if has_preview:
                own_preview(tables, arrays, state, slot, choices[i], trial, sums, out[i])
            else:
                for k, row in enumerate(choices[i]):
                    for answer in range(max_score(tables, row) + 1):
                        _try_answer(tables, state, slot, row, answer, trial)
                        if needs_likelihood:
                            leave_logs(tables, trial, first)
                        update(tables, arrays, trial, first)
                        write_lacking(trial.tests[0], out[i, k, answer])
            if len(sums) > 1:  # a score that an item does not have changes nothing
                for k, row in enumerate(choices[i]):
                    for answer in range(max_score(tables, row) + 1, out.shape[2]):
                        write_lacking(state.tests[slot], out[i, k, answer])

    return preview


@kernel
def _try_answer(
    tables: Tables, state: State, slot: int, row: int, answer: int, trial: State
) -> None:
    """Make the trial a copy of the slot that has taken this answer, all but for its tests."""
    trial.status[0] = state.status[slot]
    trial.status[0]["asked"] += 1
    trial.status[0]["answered"] += 1
    trial.status[0]["action"], trial.status[0]["answer"] = row, answer
    for entry in range(state.tests.shape[1]):
        for test in range(state.tests.shape[2]):
            trial.tests[0, entry, test] = state.tests[slot, entry, test]
    copy(state.log_likelihood[slot], trial.log_likelihood[0])
    if state.available[slot, row]:
        add(trial.log_likelihood[0], tables.logs[tables.places[row], answer])
    estimate_ability(tables, trial, 0)
