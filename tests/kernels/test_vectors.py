"""The compiled vectors against their meaning in NumPy, and the loops built on them."""

import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import qenv.kernels.simd.instructions  # noqa: F401
from qenv.kernels.exponential import exp, log
from qenv.kernels.jit import kernel
from qenv.kernels.likelihood import weighted_sum
from qenv.kernels.maximum import _rises
from qenv.kernels.simd import vectors as v


def every_function(singles, doubles, out):
    a, b, c, d = v.load(singles, 1), v.load(singles, 17), v.load(singles, 40), v.load(singles, 60)
    v.store(out[0], 0, (2 * a + b - 1) / (c * d))
    v.store(out[1], 0, v.single(v.load(doubles, 3) - 1e9))
    v.store(out[2], 0, v.where(a < b, v.root(c), 7) + v.where(a > 1.5, v.broadcast(3), v.lanes()))
    v.store(out[3], 0, v.sum_fours(a, b, c, d))
    v.store(out[4], 0, v.load_fours(singles, 2, 12))
    v.store(out[5], 0, v.from_bits(v.to_bits(a) + ((v.to_bits(b) >> 29) << 23)))
    v.store(out[6], 0, v.single(v.to_bits(a) - v.to_bits(b)))
    v.prefetch(doubles, 5)
    v.store(out[7], 0, v.single(v.double(a) + 1e9 - v.load(doubles, 0)))
    return (
        v.total(a),
        a[len(out)],
        v.count_bits(v.flags(a > b)),
        v.flags(c > d),
        v.lowest_bit(len(out)),
    )


def test_each_function_means_what_its_body_says():
    rng = np.random.default_rng(0)
    rows = rng.uniform(1, 2, 80).astype(np.float32), 1e9 + rng.normal(size=19)
    compiled, plain = np.zeros((2, 8, v.WIDTH), np.float32)
    numbers = numba.njit(every_function)(*rows, compiled)
    assert numbers == pytest.approx(every_function(*rows, plain))
    np.testing.assert_allclose(compiled, plain, rtol=1e-6)


def test_a_row_with_gaps_or_of_another_type_is_refused():
    move = numba.njit(lambda source, target: v.store(target, 0, v.load(source, 0)))
    for source in np.zeros(32)[::2], np.zeros(16, np.float32):
        with pytest.raises(numba.TypingError):
            move(source, np.zeros(16))


@kernel
def exp_and_log(values, out):
    for j in range(0, len(values), v.WIDTH):
        v.store(out[0], j, exp(v.load(values, j)))
        v.store(out[1], j, log(v.load(out[0], j)))


def test_exp_and_log():
    values = np.linspace(-59.9, 59.9, 2**14, dtype=np.float32)
    out = np.empty((2, len(values)), np.float32)
    exp_and_log(values, out)
    error = abs(out[0] / np.exp(values.astype(float)) - 1)
    assert (error < 3e-7 + 1e-7 * abs(values)).all()
    np.testing.assert_allclose(out[1], np.log(out[0].astype(float)), rtol=2e-7, atol=1e-7)


def test_exp_stays_finite():
    out = np.empty((2, 16), np.float32)
    exp_and_log(np.repeat([-np.inf, -1e30, 1e3, 1e30], 4).astype(np.float32), out)
    np.testing.assert_allclose(out[0], np.repeat([0, 0, np.exp(60), np.exp(60)], 4), rtol=1e-5)


@given(st.integers(17, 100), st.sets(st.integers(0, 99), max_size=2))
def test_a_rise_after_a_fall_is_noticed_wherever_it_is(length, turns):
    values = np.cumsum([(-1.0) ** sum(turn <= k for turn in turns) for k in range(length)])
    rising = np.diff(values) > 0
    assert _rises(values) == (rising.sum() if rising[: rising.sum()].all() else -1)


@pytest.mark.parametrize("height", [0, 10, 30, 500])
def test_a_weighted_sum_whose_highest_point_is_at_neither_end(height):
    logs, weights = np.full(48, -3_000.0), np.zeros(48, np.float32)
    logs[:5], logs[20], weights[5:40] = 0, height - 3_000, 1 / 35
    expected = logsumexp(logs[5:40], b=weights[5:40].astype(float))
    total, level = weighted_sum(weights, logs, 5, 39)
    assert np.log(total) + level == pytest.approx(expected, abs=1e-5)


def printed_by(code, **environment):
    """In a process of its own."""
    imports = "import qenv; from qenv.evaluation import compare;"
    command = [sys.executable, "-c", imports + code]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


@pytest.mark.slow
def test_a_processor_with_the_narrowest_registers_plays_the_same_episodes(tmp_path):
    """It rounds differently, and a symmetric task has ties that rounding could decide."""
    code = (
        "results = compare(['TwoLevel', 'Tiny'], ['fisher', 'kl', 'lookahead'], episodes=100);"
        "print([row.mean_questions for row in results.rows])"
    )
    own = printed_by(code)
    assert len(own) == 6
    assert printed_by(code, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path)) == own


@pytest.mark.slow
def test_the_kernels_give_the_same_as_plain_python():
    code = (
        "tasks = [qenv.task('Bank', threshold=rule) for rule in ('mixture', 'betting')];"
        "rows = compare(tasks, ['plugin', 'kl', 'lookahead', 'general'], episodes=2).rows;"
        "env = qenv.QuestioningEnv('Placement', delta=1e-9); env.reset(seed=0);"
        "observation = [env.step(action % 33)[0] for action in range(90)][-1];"
        "print([row.mean_questions for row in rows] + observation.tolist())"
    )
    assert printed_by(code, NUMBA_DISABLE_JIT="1") == pytest.approx(printed_by(code), abs=1e-4)
