"""Each task's page is true: its figures and formulas are read, and compared with the task."""

import re

import gymnasium as gym
import numpy as np
import pytest
from helpers import FIXED_TASKS, ROOT, mean_questions, quietly
from scipy.special import expit

import qenv
from qenv.agents import solve_exactly
from qenv.bank import family, mixed_family
from qenv.engine.shortlist import features, sampling
from qenv.engine.shortlist.description import ITEM_SIZE, STATE_SIZE
from qenv.problem import costs_of

NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?"
IN_WORDS = {"three": 3, "five": 5, "eight": 8, "twelve": 12}
WITH_LEVELS = [name for name in FIXED_TASKS if not qenv.TASKS[name].bank]
ONE_BANK = ["Mastery", "Bank", "Survey", "Reading"]
every_task = pytest.mark.parametrize("name", FIXED_TASKS)


def page_of(name):
    return (ROOT / f"docs/tasks/{name}.md").read_text("utf-8").replace("−", "-")


def section(name, heading):
    """The text under a heading, on one line."""
    return " ".join(page_of(name).split(f"## {heading}\n")[1].split("\n## ")[0].split())


def row(name, label):
    """The rest of the table's row that starts with this label."""
    (cell,) = re.findall(rf"^\| {re.escape(label)} \| (.*) \|$", page_of(name), re.MULTILINE)
    return cell


def numbers(text):
    return [float(number.replace(",", "")) for number in re.findall(NUMBER, text)]


def read(template, text):
    """The numbers that stand at each # of a template, which the text must hold once."""
    pattern = re.escape(template).replace(r"\#", f"({NUMBER}|{'|'.join(IN_WORDS)})")
    found = list(re.finditer(pattern.replace(r"\ ", r"\s"), text))
    assert len(found) == 1, f"expected {template!r} once in {text!r}"
    return [IN_WORDS.get(word) or numbers(word)[0] for word in found[0].groups()]


def evaluate(formula, **values):
    """Work out a formula as the pages write it, where a product needs no sign."""
    python = re.sub(r"(\d) ?([(σa-z])", r"\1 * \2", formula)
    return eval(python, {"σ": expit}, values)


@every_task
def test_the_id_the_headings_and_the_tables_rows(name):
    page = page_of(name)
    assert page.startswith(f"# qenv/{name}-v0\n")
    assert re.findall("## (.*)", page) == ["Actions", "Observation", "Reward", "Endings", "Options"]
    table = page.split("|---|---|\n")[1].split("\n\n")[0]
    chance = "P(score ≥ k)" if qenv.task(name).questions.top_score > 1 else "P(right)"
    assert re.findall(r"^\| (.*?) \|", table, re.M) == [chance, "cuts", "abilities", "δ"]
    assert float(row(name, "δ")) == qenv.task(name).delta


@every_task
def test_the_cuts_and_the_zone(name):
    problem, (listed, _, zone) = qenv.task(name), row(name, "cuts").partition(", with ")
    cuts = numbers(re.sub(f"±({NUMBER})", r"-\1 \1", listed))
    assert sorted(cuts) == list(problem.cuts)
    assert (numbers(zone) or [0]) == [problem.zone]
    page = page_of(name).lower()
    for word in re.findall(r"(\w+) grades", page):
        assert IN_WORDS[word] == len(problem.cuts) + 1
    assert "pass or fail" not in page or len(problem.cuts) == 1


@every_task
def test_the_abilities_and_the_margin(name):
    problem, text = qenv.task(name), row(name, "abilities")
    if problem.distribution == "uniform":
        stated = read("uniform on [#, #], at least # from", text)
    else:
        stated = [*read("standard normal, held to [#, #]", text), 0]
    assert stated == [*problem.ability_range, problem.margin]
    assert (problem.population, problem.ability) == (None, None)


@pytest.mark.parametrize("name", WITH_LEVELS)
def test_the_response_function(name):
    problem = qenv.task(name)
    levels, abilities = problem.questions.menu[:, None], np.linspace(*problem.ability_range, 50)
    stated = evaluate(row(name, "P(right)"), x=levels, p=abilities)
    np.testing.assert_allclose(problem.model(levels, abilities), stated, rtol=1e-9)


@pytest.mark.parametrize("name", ["Mastery", "Bank"])
def test_the_bank_is_a_draw_from_the_stated_distributions(name):
    template = "3PL, scale #: log a ~ N(#, #²), b ~ N(#, #²), c ~ U(#, #)"
    scale, *stated = read(template, row(name, "P(right)"))
    bank, rng = qenv.task(name).bank, np.random.RandomState(2020)
    draws = rng.lognormal, rng.normal, rng.uniform
    for values, draw, parameters in zip(
        (bank.a, bank.b, bank.c), draws, np.reshape(stated, (3, 2)), strict=True
    ):
        np.testing.assert_allclose(values, draw(*parameters, len(bank)), atol=5e-4)
    assert (bank.scale, set(bank.d)) == (scale, {1})
    assert read("bank of # items", page_of("Mastery")) == [len(bank)]
    own = {"a": bank.a, "b": bank.b}
    assert read("scale is # unless", page_of(name)) == [qenv.task(name, bank=own).bank.scale]


def test_surveys_bank_is_a_draw_from_the_stated_distributions():
    template = "log a ~ N(#, #²), the mean of the b_k ~ N(#, #²), each gap ~ U(#, #)"
    slopes, centres, gaps = np.reshape(read(template, row("Survey", "P(score ≥ k)")), (3, 2))
    bank, rng = qenv.task("Survey").bank, np.random.RandomState(2021)
    assert read("questionnaire of # #-point items", page_of("Survey")) == [len(bank), 5]
    np.testing.assert_allclose(bank.a, rng.lognormal(*slopes, len(bank)), atol=5e-4)
    np.testing.assert_allclose(bank.b, rng.normal(*centres, len(bank)), atol=5e-4)
    np.testing.assert_allclose(np.diff(bank.steps), rng.uniform(*gaps, (200, 4))[:, 1:], atol=1e-3)
    assert (bank.is_graded.all(), bank.scale, set(bank.max_scores)) == (True, 1, {4})


def test_readings_bank_is_a_draw_from_the_stated_distributions():
    page, bank, rng = page_of("Reading"), qenv.task("Reading").bank, np.random.RandomState(2022)
    items, passages = map(int, read("# items on # passages", page))
    template = "scale #: log a ~ N(#, #²); b ~ N(m, #²), with a passage's own m ~ N(#, #²)"
    scale, *slopes, within, centre, between = read(template, page)
    fewest, most, quickest, slowest = read("has # to # items, and takes # to # minutes", page)
    passage = np.repeat(np.arange(passages), rng.randint(fewest, most + 1, passages))
    reading, means = (
        rng.randint(quickest, slowest + 1, passages),
        rng.normal(centre, between, passages),
    )
    labels = {key: np.array(cells, float) for key, cells in bank.labels.items()}
    assert (len(bank), bank.scale, (labels["passage"] == passage + 1).all()) == (items, scale, True)
    assert labels["reading"].tolist() == reading[passage].tolist()
    np.testing.assert_allclose(bank.a, rng.lognormal(*slopes, items), atol=5e-4)
    np.testing.assert_allclose(bank.b, rng.normal(means[passage], within), atol=5e-4)
    is_last = np.diff(passage, append=-1) != 0
    minutes, step = read("written answer of # minutes: a GPCM item, with steps at b ± #", page)
    np.testing.assert_allclose(
        bank.steps[is_last] - bank.b[is_last, None], [[-step, step]] * passages
    )
    assert (set(labels["minutes"][is_last]), bank.is_graded.any()) == ({minutes}, False)
    others = [*set(labels["minutes"][~is_last]), *set(bank.c[~is_last])]
    assert read("take # minute each, and are 3PL items with c = #", page) == others


@every_task
def test_the_spaces(name):
    env = gym.make(f"qenv/{name}-v0")
    for heading, space in (("Actions", env.action_space), ("Observation", env.observation_space)):
        if isinstance(space, gym.spaces.Discrete):
            assert read("`Discrete(#)`", section(name, heading)) == [space.n]
        else:
            stated = read("`Box(#, #, (#,))`", section(name, heading))
            assert stated == [*set(space.low), *set(space.high), *space.shape]
    is_summary = "the [summary]" in section(name, "Observation")
    assert is_summary == (env.unwrapped.problem.observation == "summary")


@pytest.mark.parametrize("name", WITH_LEVELS)
def test_the_level_that_each_action_asks(name):
    questions, text = qenv.task(name).questions, section(name, "Actions")
    actions = np.arange(questions.count) if questions.count else np.linspace(-1, 1, 9)
    if formula := re.search(r"action (\w) asks level (.*?)\.(?: |$)", text):
        stated = evaluate(formula[2], **{formula[1]: actions})
    else:
        stated = numbers(text.split("the levels")[1])
    assert list(questions.levels(actions)) == pytest.approx(list(stated))


@every_task
def test_the_reward_and_the_endings(name):
    """The agent repeats one action at a δ so small that only the cap or the bank can end it."""
    problem, text = qenv.task(name), section(name, "Endings")
    cap = min(problem.cap, 1_000)  # a longer one is read but not played out, to save time
    env = qenv.QuestioningEnv(problem.replace(delta=1e-300, max_questions=cap))
    with quietly():
        env.reset(seed=0, options={"ability": problem.cuts[0]})
    rewards, info, bank = [], {}, env._episodes.evidence.state.available[0].copy()
    while "decided" not in info:
        _, reward, terminated, truncated, info = env.step(np.zeros(env.action_space.shape, int))
        rewards.append(reward)
    if problem.cost and problem.questions.has_shortlist:  # every item is asked, once
        assert "Minus the item's cost, and minus its passage's" in section(name, "Reward")
        assert -sum(rewards) == pytest.approx(costs_of(problem).shared[bank].sum())
    elif problem.cost:
        own, passage = (float(problem.bank.labels[key][0]) for key in ("minutes", "reading"))
        assert "Minus the item's minutes, and minus its passage's" in section(name, "Reward")
        assert rewards == [-own - passage, *[-own] * (cap - 1)]
    else:
        assert {*read("# for each question", section(name, "Reward"))} == {*rewards}
    assert not info["decided"]
    if name in WITH_LEVELS:
        assert read("The cap of # questions truncates", text) == [problem.cap]
        assert (len(rewards), truncated) == (cap, True)
    elif name in ONE_BANK:
        assert "truncated undecided at the bank's size" in text
        assert (len(rewards), truncated) == (len(problem.bank), True)
    else:
        assert "An empty bank terminates undecided" in text
        assert terminated


def test_the_figures_in_the_prose():
    tiny, levels = solve_exactly(qenv.task("Tiny")), qenv.task("PaperContinuous").levels
    assert read("process of # states", page_of("Tiny")) == [len(tiny.chances)]
    assert qenv.Interval(*read("any level from # to #", page_of("PaperContinuous"))) == levels
    quick = mean_questions(qenv.task("Quick"), "plugin", 4_000)
    assert read("in about # questions", page_of("Quick")) == [round(quick)]


def test_quick_memorys_observation():
    template = "with # to # mapped to [#, #]; and its answer, # for right and # for wrong. "
    first, last, low, high, right, wrong, at_first = read(
        template + "Both are #", section("QuickMemory", "Observation")
    )
    env = qenv.QuestioningEnv("QuickMemory")
    assert env.reset(seed=0, options={"ability": 0})[0].tolist() == [at_first] * 2
    assert [env.step(int(k))[0].tolist() for k in (first, last)] == [[low, right], [high, wrong]]


def test_any_banks_lattice_and_traits():
    page, pool, traits = page_of("AnyBank"), qenv.task("AnyBank").bank, family._TRAITS
    assert (read("3PL, scale #", page), set(pool.d)) == ([pool.scale], {1})
    lattice = read("lattice of # slopes, # difficulties and # levels of guessing", page)
    assert lattice == [len(set(values)) for values in (pool.a, pool.b, pool.c)]
    fewest, too_many = traits["size"]
    low, high = traits["guessing"]
    for label, expected in {
        "items drawn": [fewest, too_many - 1],
        "usual slope; the SD of its log": [
            *np.exp(traits["log_slope"]),
            *traits["slope_sd"],
        ],
        "mean difficulty; its SD": [*traits["location"], *traits["location_sd"]],
    }.items():
        assert numbers(row("AnyBank", label)) == pytest.approx(expected)
    without, of, most = read("none in # banks of #, and otherwise up to #", page)
    assert (without / of, most) == pytest.approx((-low / (high - low), high))


def test_any_banks_observation():
    page, env = page_of("AnyBank"), qenv.QuestioningEnv("AnyBank")
    assert read("a shortlist of # of its items", page) == [env.action_space.n]
    assert read("With fewer than # items left", page) == [env.action_space.n]
    assert read("# entries for the state, then # for each item", page) == [STATE_SIZE, ITEM_SIZE]
    labels = " ".join(re.findall(r"^\| (\d.*?) \|", page, re.MULTILINE))
    ranges = re.findall(r"(\d+)(?: to (\d+))?", labels)
    listed = [k for first, last in ranges for k in range(int(first), int(last or first) + 1)]
    assert listed == [*range(STATE_SIZE), *range(ITEM_SIZE)]

    one_cut, _ = qenv.QuestioningEnv("AnyBank", cuts=[0], threshold="betting").reset(seed=0)
    assert read("# under the betting rule", page) == [one_cut[2]]
    assert {*read("A missing cut's entries are #", page)} == {*one_cut[9:STATE_SIZE]}

    env.reset(seed=0)
    observation, view = env.step(0)[0], env.view()
    (lacking,), (after,) = view.lacking, view.lacking_after(view.hand)
    # The leading test is 0 if it is the upward one, which a right answer favours.
    lead = read("# if the upper side leads, else #", page).index(observation[3])
    # Each entry shows x as x / (|x| + h). The first cut in focus is one of the two.
    shown = observation[[0, 1, 5, 6, STATE_SIZE + 3, STATE_SIZE + 4]]
    names = (
        "asked",
        "left",
        "leading side needs",
        "other side needs",
        "good answer",
        "other answer",
    )
    halves = [read(f"{name}}}, #)", page)[0] for name in names]
    for_each_cut = [
        [
            1,
            env._episodes.evidence.state.available.sum(),
            lacking[cut, lead],
            lacking[cut, 1 - lead],
            lacking[cut, lead] - after[0, 1 - lead, cut, lead],
            after[0, lead, cut, lead] - lacking[cut, lead],
        ]
        for cut in (0, 1)
    ]
    assert pytest.approx(shown * halves / (1 - abs(shown)), rel=1e-4) in for_each_cut


def test_transfers_sources_and_observation():
    page, pool, size = page_of("Transfer"), qenv.task("Transfer").bank, mixed_family.SOURCE_SIZE
    assert read("one of # simulated *sources*, each of # items", page) == [len(pool) / size, size]
    assert "a random {:.0%} to {:.0%} of".format(*mixed_family._KEPT) in page
    assert read("and # are drawn at random", page) == [12 - sampling.STRONG]
    sizes = [features.STATE_SIZE, features.ITEM_SIZE]
    assert read("# entries for the state, then # for each item", page) == sizes
    labels = " ".join(re.findall(r"^\| (\d.*?) \|", page, re.MULTILINE))
    ranges = re.findall(r"(\d+)(?: to (\d+))?", labels)
    listed = [k for first, last in ranges for k in range(int(first), int(last or first) + 1)]
    assert listed == [k for count in sizes for k in range(count)]
