"""The rules with partial credit: their statistics, fair bets, and the worst agent of all."""

import numpy as np
import plain
import pytest
from helpers import bank_problem, evidence_after, mixed_bank, play
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import rel_entr
from test_betting import nulls_and_signs
from worst_agent import bank_chances, whole_tree, worst_error

import qenv
from qenv.bank.partial_credit import PartialCreditBank
from qenv.engine.evidence import Evidence
from qenv.kernels.state import VALUE
from qenv.rules import RULES
from qenv.rules.betting.positions import REMAINING, WEALTH
from qenv.rules.betting.wealth import starting_wealth
from qenv.rules.mixture import mixture_weights

BANK = mixed_bank(24)


def log_likelihood(bank, items, scores):
    def curve(ability):
        pairs = zip(items, scores, strict=True)
        return sum(np.log(plain.score_chances(bank, k, ability)[y]) for k, y in pairs)

    return curve


@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "betting"])
def test_each_statistic_is_that_of_a_plainly_written_likelihood(rule):
    problem = bank_problem(BANK, cuts=[-0.5, 0.7], threshold=rule, delta=1e-12)
    items, scores = [2, 5, 1, 0, 4, 8, 11], [3, 1, 2, 0, 1, 4, 0]
    evidence, curve = evidence_after(problem, items, scores), log_likelihood(BANK, items, scores)
    assert evidence.status["estimate"][0] == pytest.approx(plain.maximum(curve, -4, 4), abs=1e-3)
    points, weights = evidence.tables.points, mixture_weights(problem, evidence.tables)
    for test, (cut, sign) in enumerate([(-0.5, 1), (-0.5, -1), (0.7, 1), (0.7, -1)]):
        if rule == "mixture":
            expected = plain.log_mixture(curve, points, weights[test], cut - sign * 0.3)
        else:
            expected = plain.statistic(rule, curve, (-4, 4), cut, 0.3, sign)
        assert evidence.state.tests[0, VALUE, test] == pytest.approx(expected, abs=0.01, rel=2e-3)


@pytest.mark.parametrize("fewest", [None, 6])
@pytest.mark.parametrize("rule", ["mixture", "betting", "sprt"])
def test_the_preview_is_what_each_score_then_brings(rule, fewest):
    env = qenv.QuestioningEnv(
        bank_problem(BANK, cuts=[-1, 1], threshold=rule, min_questions=fewest)
    )
    rng, seen = np.random.default_rng(0), set()
    for seed in range(12):
        _, info = env.reset(seed=seed)
        while "decided" not in info:
            item = rng.integers(len(BANK))  # now and then one that is used
            before, shown = env.view().lacking[0], env.view().lacking_after([item])[0, 0]
            info = env.step(item)[4]
            np.testing.assert_allclose(env.view().lacking[0], shown[info["answer"]], atol=2e-3)
            assert (shown[BANK.max_scores[item] + 1 :] == before).all()
            seen.add(info["answer"])
    assert seen == {-1, 0, 1, 2, 3, 4}


@st.composite
def problems_and_histories(draw):
    slope = draw(st.sampled_from([0.3, 1.7, 5, 40]))
    problem = qenv.Problem(
        mixed_bank(24, draw(st.integers(0, 3)), (slope, 1.5 * slope)),
        cuts=draw(st.sampled_from([[0.3], [-1.5, 1], [-2, 0, 0.6]])),
        zone=draw(st.sampled_from([0, 0.05, 0.3])),
        delta=draw(st.sampled_from([0.45, 0.05, 1e-4, 1e-60])),
        max_questions=(cap := draw(st.sampled_from([1, 4, 12, 24]))),
        min_questions=min(draw(st.sampled_from([1, 1, 3, 8])), cap),
        threshold="betting",
    )
    pairs = st.tuples(st.integers(0, 23), st.integers(0, 4))
    return problem, draw(st.lists(pairs, min_size=1, max_size=24))


@settings(max_examples=200)
@given(problems_and_histories())
@pytest.mark.slow
def test_every_bet_is_fair_is_not_negative_and_rises_with_the_score(drawn):
    """The chances are the model's own, which another test holds to the definitions."""
    problem, history = drawn
    (nulls, signs), evidence = nulls_and_signs(problem), Evidence(problem, 1)
    for item, score in history:
        scores = np.arange(problem.bank.max_scores[item] + 1)
        before, each = evidence.state.tests[0, WEALTH : WEALTH + 2], evidence.copy(0 * scores)
        each.record(scores, np.full_like(scores, item), scores)
        after = each.state.tests[:, WEALTH : WEALTH + 2]
        assert (after >= 0).all()
        assert (signs * np.diff(after, axis=0) >= 0).all()
        chances = np.moveaxis(problem.bank.chances(item, nulls)[..., scores], -1, 0)
        assert ((chances * after).sum(axis=0) <= before * (1 + 1e-9)).all()
        if each.status["answered"][0] >= problem.min_questions:
            values, bars = each.state.tests[:, 0], each.state.tests[:, 1]
            assert ((values >= bars) == (after == 1).all(axis=1)).all()
        evidence = each.copy(np.array([score % len(scores)]))


SMALL_BANK = PartialCreditBank(
    steps=[[-1, 0, 1.1], [0.6, -0.4, np.nan], [np.nan] * 3, [-1.2, -0.2, 0.9]],
    is_graded=[True, False, False, False],
    a=[3, 2, 2.5, 2],
    b=0.1,
    c=0.2,
)
SMALL = {
    "one cut": {"cuts": [0], "zone": 0.25},
    "no zone": {"cuts": [0]},
    "guards": {"cuts": [-1, 1], "zone": 0.25},
    "halves": {"cuts": [-0.25, 0.25], "zone": 0.25},
    "a minimum": {"cuts": [0], "zone": 0.25, "min_questions": 2},
}


@pytest.mark.parametrize("rule", ["mixture", "betting"])
@pytest.mark.parametrize("case", SMALL)
def test_the_worst_agent_of_all_errs_at_most_delta(case, rule):
    problem = qenv.Problem(SMALL_BANK, **SMALL[case], delta=0.2, threshold=rule)
    assert (starting_wealth(problem)[1].min() < 1) == (case == "guards")
    layers, abilities = whole_tree(problem), [*np.linspace(-1.5, 1.5, 25), -1e-9, 1 - 1e-9]
    worst = max(worst_error(problem, layers, p, bank_chances(SMALL_BANK, p)) for p in abilities)
    assert (0.8 if rule == "betting" else 0.1) * 0.2 < worst <= 0.2 * (1 + 1e-12)


def test_the_deadline_counts_the_divergence_of_all_the_scores():
    problem = bank_problem(BANK, threshold="betting", max_questions=10)
    ends = [[plain.score_chances(BANK, k, p) for p in (-0.3, 0.3)] for k in range(len(BANK))]
    nats = np.array([(rel_entr(low, high) + rel_entr(high, low)).sum() for low, high in ends])
    tests = evidence_after(problem, [2, 4], [2, 1]).state.tests
    assert tests[0, REMAINING, 0] == pytest.approx(np.sort(np.delete(nats, [2, 4]))[-8:].sum())


def test_betting_is_shorter_than_the_mixture_and_leaves_fewer_undecided():
    mixture, bets = (
        play(qenv.task("Survey", threshold=r), "plugin", 3_000) for r in ("mixture", "betting")
    )
    assert bets["questions"].mean() < 0.7 * mixture["questions"].mean()
    assert bets["decided"].mean() > 0.999 > mixture["decided"].mean()
