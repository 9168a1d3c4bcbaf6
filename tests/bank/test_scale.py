"""Users' own scales: a population, an ability range, and cuts in percent."""

import numpy as np
import plain
import pytest
from helpers import play, quietly, random_bank
from scipy.stats import kstest, truncnorm

import qenv
from qenv.evaluation import compare, load_results, run_study

DIFFICULTIES = np.linspace(-2, 2, 41)


def bank_on(mean, sd):
    return qenv.Bank(a=2 / sd, b=mean + sd * DIFFICULTIES)


def write_bank(path, mean, sd):
    path.write_text("a,b\n" + "".join(f"{2 / sd},{mean + sd * b}\n" for b in DIFFICULTIES))
    return path


@pytest.mark.parametrize("rule", ["mixture", "betting"])
@pytest.mark.parametrize(("mean", "sd"), [(500, 100), (0.5, 0.01)])
@pytest.mark.slow
def test_a_rescaled_bank_gives_the_same_figures(mean, sd, rule):
    agents = ["fisher", "plugin", "lookahead", "kl", "cut", "staircase", "fixed"]
    logits, scaled = (
        compare(
            qenv.Problem(
                bank_on(m, s), cuts=[m + 0.13 * s], zone=0.4 * s, population=(m, s), threshold=rule
            ),
            agents,
            episodes=300,
        ).rows
        for m, s in ((0, 1), (mean, sd))
    )
    for one, other in zip(logits, scaled, strict=True):
        assert other.mean_questions == pytest.approx(one.mean_questions, rel=0.03)
        assert other.lower_bound == pytest.approx(one.lower_bound)


@pytest.mark.slow
def test_the_command_line_and_a_study_take_the_scale(cli, tmp_path):
    def means(mean, sd, *options):
        bank = write_bank(tmp_path / f"{mean}.csv", mean, sd)
        result = cli(
            "compare", "--bank", bank, "--agents=cut", "--episodes=300", "--json", *options
        )
        return [(row["mean_questions"], row["error_rate"]) for row in result.json()]

    logits = means(0, 1, "--cuts=0.13", "--zone=0.4")
    scaled = "--cuts=513", "--zone=40", "--population=500,100"
    assert means(500, 100, *scaled) == means(500, 100, *scaled, "--ability-range=100,900") == logits
    # The assumed cuts and zone move too.
    assert means(500, 100, scaled[2])[0] == pytest.approx(means(0, 1)[0], rel=0.01)
    (tmp_path / "s.toml").write_text(
        'banks = ["500.csv"]\nagents = ["cut"]\nepisodes = 300\ncuts = [513]\nzone = 40\n'
        "population = [500, 100]\nability_range = [100, 900]\n"
    )
    (row,) = run_study(tmp_path / "s.toml", tmp_path / "out").rows
    assert [(row.mean_questions, row.error_rate)] == logits
    assert load_results(tmp_path / "out").rows == (row,)


def test_abilities_follow_the_population_and_the_range_follows_it_unless_given():
    problem = qenv.task("Mastery", population=(0.5, 0.8))
    assert problem.ability_range == pytest.approx((-2.7, 3.7))
    drawn = play(problem.replace(max_questions=1), "cut", 4_000)["ability"]
    assert kstest(drawn, truncnorm(-4, 4, 0.5, 0.8).cdf).pvalue > 0.01
    assert qenv.task("Mastery", population=(0.5, 0.8), ability_range=(-3, 3)).ability_range == (
        -3,
        3,
    )
    quick = qenv.task("Quick", population=(0.5, 0.8))
    assert (quick.ability_range, quick.distribution) == ((-3, 3), "normal")
    assert quick.replace(distribution="uniform").population is None


def test_two_populations_are_two_problems(tmp_path):
    problems = [qenv.task("Quick", distribution="normal"), qenv.task("Quick", population=(1, 2))]
    rows = compare(problems, ["cut"], episodes=2).rows
    assert [row.problem.split(":")[0] for row in rows] == ["Quick (normal)", "Quick (normal 1, 2)"]
    compare(problems[0], ["cut"], episodes=2, out=tmp_path)
    with pytest.raises(qenv.InputError, match=r"different study .it has population = None"):
        compare(problems[1], ["cut"], episodes=2, out=tmp_path)


@pytest.mark.parametrize(
    ("bank", "options", "message"),
    [
        (bank_on(50, 10), {"cuts": [50], "ability_range": (0, 100)}, "every cut"),
        (bank_on(50, 10), {"cuts": [0]}, "every item"),
        (bank_on(500, 100), {"cuts": [500], "population": (500, 1)}, "another scale"),
        (bank_on(0, 1), {"cuts": [0], "population": (0, 100)}, "another scale"),
    ],
)
def test_a_population_that_misses_the_cuts_or_the_bank_is_warned_of(bank, options, message):
    with pytest.warns(qenv.InputWarning, match=f"{message}.*give the population"):
        qenv.Problem(bank, distribution="normal", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"population": (0, 0)}, "standard deviation must be above 0"),
        ({"population": (1, 2, 3)}, "a mean and a standard deviation"),
        ({"population": 5}, "a mean and a standard deviation"),
        ({"population": (0, 1), "distribution": "uniform"}, "not uniform"),
        ({"population": (50, 10), "ability_range": (-4, 4)}, "does not reach the ability range"),
        ({"cuts": [500]}, "give its population"),
        ({"cuts": ["10%"]}, r"guessing alone scores 15\.\d%"),
        ({"cuts": ["100%"]}, "no one can expect more than 100.0%"),
        ({"cuts": ["99.9%"]}, "outside the ability range"),
        ({"cuts": ["70"]}, "a mark such as '70%'"),
        ({"cuts": ["nan%"]}, "no ability expects"),
    ],
)
def test_a_bad_scale_is_refused(options, message):
    with pytest.raises(qenv.InputError, match=message):
        qenv.task("Mastery", **options)


def test_a_cut_in_percent_is_the_ability_that_expects_that_score():
    bank = random_bank(150)
    with quietly():
        low, middle, high = qenv.task("Bank", bank=bank, cuts=["40%", 0.0, "85 %"], zone=0.1).cuts
    scores = [plain.items(bank)(np.arange(150), cut).mean() for cut in (low, high)]
    assert (scores, middle) == (pytest.approx([0.4, 0.85], abs=1e-4), 0)
    with pytest.raises(qenv.InputError, match="needs a bank"):
        qenv.task("Quick", cuts=["70%"])


def test_cuts_and_zones_are_shown_in_both_units(cli, tmp_path):
    options = "--bank", write_bank(tmp_path / "bank.csv", 500, 100), "--population=500,100"
    result = cli("compare", *options, "--cuts=50%", "--zone=40", "--agents=cut", "--episodes=2")
    edge = plain.logistic(2)(DIFFICULTIES, 0.4).mean()
    assert (
        "Cut 500 is an expected score of 50.0% on the whole bank; its zone, 460 to 540, is "
        f"{1 - edge:.1%} to {edge:.1%}."
    ) in result.err
    (tmp_path / "s.toml").write_text(
        'banks = ["bank.csv"]\nagents = ["cut"]\nepisodes = 2\ncuts = ["50%"]\nzone = 40\n'
        "population = [500, 100]\n"
    )
    assert run_study(tmp_path / "s.toml").rows[0].cuts == (500,)
