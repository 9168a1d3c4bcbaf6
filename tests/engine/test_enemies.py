"""Enemy items: a candidate meets at most one of each group."""

from itertools import combinations

import numpy as np
import pytest
from helpers import DATA, FIXTURES, bank_problem, needs_data, play, quietly, random_bank, scores_of
from hypothesis import given
from hypothesis import strategies as st

import qenv
from qenv.agents import make_agent
from qenv.agents.base import chooser
from qenv.bank.lengths import shortfall
from qenv.evaluation import compare, run_study
from qenv.simulation import simulate
from qenv.tasks import notes_on

PLAIN = random_bank(60)
BANK = qenv.Bank(
    a=PLAIN.a, b=PLAIN.b, c=PLAIN.c, ids=[f"K{k}" for k in range(60)], labels={"area": "xyz" * 20}
)
# Neighbours in strength are enemies, so that every selector wants both. The groups overlap.
ORDER = np.argsort(abs(BANK.b) - BANK.a)
GROUPS = [ORDER[k : k + 3] for k in range(0, 40, 2)]
ENEMIES = [[BANK.ids[k] for k in group] for group in GROUPS]


def items_met(problem, agent, episodes=150):
    """[episode, item], from the environment's own answers."""
    envs = qenv.QuestioningVectorEnv(problem, episodes)
    agent, met = make_agent(agent, problem), np.zeros((episodes, len(problem.bank)), bool)
    envs.reset(seed=0)
    running = np.ones(episodes, bool)
    while running.any():
        view = envs.view()
        *_, terminated, truncated, info = envs.step(agent.act(view))
        rows = np.flatnonzero(running & (info["answer"] >= 0))
        met[rows, envs.view().last_action[rows]] = True
        running &= ~(terminated | truncated)
    return met


def most_of_a_group(met):
    return max(met[:, group].sum(axis=1).max() for group in GROUPS)


@pytest.mark.parametrize("agent", ["plugin", "lookahead", "general", "kl", "fixed", "random"])
@pytest.mark.parametrize(
    "others",
    [{}, {"content": "area", "max_exposure": 0.9, "min_questions": 5}, {"observation": "hand"}],
)
@pytest.mark.slow
def test_every_agent_is_bound(agent, others):
    problem = bank_problem(BANK, threshold="betting", **others)
    assert most_of_a_group(items_met(problem, agent)) > 1
    assert most_of_a_group(items_met(problem.replace(enemies=ENEMIES), agent)) == 1


def test_an_enemy_leaves_the_mask_and_gives_no_evidence():
    bank = qenv.Bank(b=[0, 0, 0, 0], ids="wxyz")
    env = qenv.QuestioningEnv(bank_problem(bank, enemies=[[*"wx"], [*"xyz"]]))
    env.reset(seed=0)
    assert env.step(0)[4]["action_mask"].tolist() == [0, 0, 1, 1]
    assert env.step(1)[4]["answer"] == -1
    assert env.action_masks().tolist() == [False, False, True, True]
    *_, terminated, truncated, info = env.step(3)
    assert (terminated, truncated, info["decided"]) == (True, False, False)
    assert env.reset()[1]["action_mask"].all()


def test_exposure_counts_only_the_items_that_were_met():
    problem = bank_problem(BANK, enemies=ENEMIES)
    played = simulate(problem, chooser(make_agent("fisher", problem)), 0, range(200))
    assert played.exposure.sum() == played.outcomes["questions"].sum()


@pytest.mark.slow
def test_the_fitted_control_on_exposure_holds_with_enemies():
    problem = bank_problem(BANK, threshold="betting", enemies=ENEMIES, max_exposure=0.5)
    (row,) = compare(problem, ["cut"], episodes=5_000).rows
    assert max(row.exposure.values()) < 0.52
    assert max(sum(row.exposure[id] for id in group) for group in ENEMIES) <= 1


@pytest.mark.parametrize("threshold", ["betting", "mixture"])
def test_the_guarantee_holds_at_the_zones_edge(threshold):
    problem = bank_problem(BANK, enemies=ENEMIES, threshold=threshold, delta=0.1, ability=0.3001)
    outcomes = play(problem, "cut", 20_000)
    errors = (outcomes["decided"] & ~outcomes["correct"]).mean()
    assert 0.01 < errors < 0.1 + 3 * np.sqrt(0.1 * 0.9 / 20_000)


def test_a_replays_whole_test_keeps_every_answer():
    responses = qenv.read_responses(scores_of(BANK, 100), BANK)
    free, bound = (
        compare(bank_problem(BANK, enemies=own), ["cut"], responses=responses).episodes(0)
        for own in (None, ENEMIES)
    )
    assert bound["ability"].tolist() == free["ability"].tolist()
    assert bound["questions"].tolist() != free["questions"].tolist()


def test_an_exam_bars_the_enemies_of_an_item_that_was_set_aside(tmp_path):
    bank = qenv.Bank(a=[3, 2.9, 1, 1], b=[0] * 4, ids="wxyz")
    exam = qenv.Exam(problem := bank_problem(bank, enemies=[["w", "x"]]), "cut")
    assert exam.ask().item == "w"
    exam.skip()
    exam.save(tmp_path / "exam.json")
    assert qenv.Exam.load(tmp_path / "exam.json", problem, "cut").ask().item == "y"
    with pytest.raises(qenv.InputError, match="different problem: it has enemies"):
        qenv.Exam.load(tmp_path / "exam.json", bank_problem(bank), "cut")


@pytest.mark.parametrize(
    "content",
    [
        "K1,K2\nK5,K3,K4\n",
        "Enemies\n\nfirst;second;third\nk2;K1;NA\nK3;K4;K5\nK1;K2\n",
        "a,b,c,why\nK1,K2,,same graph\nK3,K4,K5,\n",
        "item,group\nK1,a\nK3,b\nK2,a\nK4,b\nK5,b\n",
    ],
)
def test_files_of_enemies(tmp_path, content):
    (path := tmp_path / "enemies.csv").write_text(content)
    with quietly():
        problem = qenv.task("Bank", bank=BANK, enemies=path)
    assert problem.enemies == (("K1", "K2"), ("K3", "K4", "K5"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\nK1,K2\nK3,K77\n", "row 3, column 'b': the bank has no item 'K77'"),
        ("K1,K2\nK3,K3\n", "row 2 has only one item"),
        ("item,group\nK1,a\nK2\n", "row 3.*the group is missing"),
        ("x,y\n", "names none of the bank's items"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, content, message):
    (path := tmp_path / "enemies.csv").write_text(content)
    with pytest.raises(qenv.InputError, match=message):
        qenv.task("Bank", bank=BANK, enemies=path)


@pytest.mark.parametrize(
    ("task", "options", "message"),
    [
        ("Quick", {"enemies": [["1", "2"]]}, "needs one"),
        ("AnyBank", {"enemies": [["1", "2"]]}, "needs one"),
        ("Bank", {"enemies": [["1", "x"]]}, "no item x"),
        ("Bank", {"enemies": ["12"]}, "must be a list of ids"),
        ("Bank", {"enemies": [range(1, 297)], "min_questions": 6}, "can be asked, 5"),
    ],
)
def test_bad_enemies_are_refused(task, options, message):
    with pytest.raises(qenv.InputError, match=message):
        qenv.task(task, **options)


def test_the_command_and_a_study_say_what_was_read(cli, tmp_path):
    rows = "".join(f"K{k},{BANK.a[k] * (k > 0)},{BANK.b[k]}\n" for k in range(60))
    (tmp_path / "bank.csv").write_text("id,a,b\n" + rows)
    (tmp_path / "enemies.csv").write_text("K0,K1\n" + "\n".join(map(",".join, ENEMIES)))
    result = cli(
        *("compare", "--bank", tmp_path / "bank.csv", "--enemies", tmp_path / "enemies.csv"),
        *("--cuts=0", "--zone=0.3", "--agents=cut", "--episodes=200", "--json"),
        *("--out", tmp_path / "out"),
    )
    for text in (result.err, (tmp_path / "out/report.html").read_text()):
        assert "Read 20 groups of enemies" in text
        assert "left out of the bank: K0" in text
    (tmp_path / "study.toml").write_text(
        'banks = ["bank.csv"]\nenemies = "enemies.csv"\nagents = ["cut"]\ncuts = [0]\nzone = 0.3\n'
        "episodes = 200\n"
    )
    with quietly():
        (row,) = run_study(tmp_path / "study.toml").rows
    assert row.mean_questions == result.json()[0]["mean_questions"]
    assert row.problem.endswith("groups of enemies 20")


@needs_data
def test_the_fatigue_banks_pairs():
    path = DATA / "testdesign_fatigue_enemies.csv"
    problem = qenv.task(
        "Bank", bank=DATA / "testdesign_fatigue.csv", enemies=path, min_questions=12
    )
    met = items_met(problem, "lookahead", 60)
    pairs = np.loadtxt(path, str, delimiter=",", skiprows=1)
    assert len(pairs) == len(problem.enemies) == 99
    assert not any(
        met[:, list(map(problem.bank.ids.index, two))].all(axis=1).any() for two in pairs
    )


def pairs_of(items):
    return list(combinations(map(str, items), 2))


@pytest.mark.parametrize(
    ("size", "options", "longest"),
    [
        (300, {"enemies": pairs_of(range(1, 301))}, 1),
        (10, {"enemies": [(k, k % 10 + 1) for k in range(1, 11)]}, 5),  # a ring
        (10, {"enemies": [(k, k % 5 + 1 + 5 * (k > 5)) for k in range(1, 11)]}, 4),  # two of five
        (14, {"enemies": [(1, 2, 3)], "content": "area:x=1"}, 5),  # each alone would leave enough
    ],
)
def test_a_minimum_that_enemies_put_out_of_reach_is_refused(size, options, longest):
    bank = qenv.Bank(b=np.zeros(size), labels={"area": ["xy"[k >= 7] for k in range(size)]})
    with pytest.raises(qenv.InputError, match=f"can be asked, {longest}, since .* enemies"):
        bank_problem(bank, min_questions=6, **options)


def test_a_minimum_that_only_some_orders_reach_is_warned_of():
    bank, star = qenv.Bank(b=np.zeros(8)), [(1, k) for k in range(2, 9)]
    with pytest.warns(qenv.InputWarning, match="run out of items after 1 question,"):
        problem = bank_problem(bank, enemies=star, min_questions=6)
    assert "after 1 question," in " ".join(notes_on(problem))  # and so in a report
    env = qenv.QuestioningEnv(problem)
    env.reset(seed=0)
    assert not any(env.step(item)[2] for item in range(1, 6))
    env.reset(seed=0)
    with pytest.warns(qenv.InputWarning, match="too few items left to reach min_questions, 6"):
        assert env.step(0)[2]


@given(st.lists(st.sets(st.sampled_from("abcdefgh"), min_size=2, max_size=3), max_size=12))
@pytest.mark.slow
def test_shortfalls_are_those_of_trying_every_set_of_items(groups):
    ids = tuple("abcdefg")  # h is never asked
    subsets = (set(own) for size in range(8) for own in combinations(ids, size))
    allowed = [own for own in subsets if all(len(own & group) < 2 for group in groups)]
    lengths = {len(own) for own in allowed if not any(own < other for other in allowed)}
    for minimum in range(1, 8):
        found = shortfall(ids, tuple(map(tuple, map(sorted, groups))), minimum)
        if minimum <= min(lengths):
            assert found is None
        elif minimum <= max(lengths):
            assert found.longest is None
            assert found.example in lengths & set(range(minimum))
        else:
            assert max(lengths) <= found.longest < minimum


def test_enemies_too_tangled_to_settle_are_warned_of(monkeypatch):
    monkeypatch.setattr("qenv.bank.lengths._SECONDS", 0.0)
    rng = np.random.default_rng(0)
    tangle = [pair for pair in pairs_of(range(1, 61)) if rng.random() < 0.3]
    with pytest.warns(qenv.InputWarning, match="may run out of items before min_questions, 9"):
        bank_problem(random_bank(60), enemies=tangle, min_questions=9)


def test_an_exam_that_0_3_0_saved_with_a_minimum_out_of_reach_still_opens():
    problem = bank_problem(qenv.Bank(b=np.zeros(12)), enemies=pairs_of(range(1, 13)))
    with pytest.warns(qenv.InputWarning) as warned:
        exam = qenv.Exam.load(FIXTURES / "exam-v3-unreachable.json", problem, "cut")
    assert "keeps its min_questions of 6" in str(warned[0].message)
    assert (len(exam.history), exam.ending, exam.problem.min_questions) == (1, "bank exhausted", 6)
    assert problem.min_questions is None
