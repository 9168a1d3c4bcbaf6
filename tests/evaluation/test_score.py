"""The score: its scale, its interval, and what an agent may see and skip."""

import numpy as np
import pytest
from helpers import needs_torch, play
from scipy.stats import trim_mean

import qenv
from qenv.agents import Agent, make_agent
from qenv.agents.learned import SHIPPED
from qenv.evaluation import score
from qenv.evaluation.learning import suites
from qenv.evaluation.learning.scale import task_score

EPISODES = suites.EPISODES

pytestmark = pytest.mark.usefixtures("few_episodes")


@pytest.mark.slow
def test_the_yardsticks_score_0_and_1(cli):
    random, plugin = cli("score", "random", "plugin", "--json").json()
    assert [random[key] for key in ("score", "score_low", "score_high")] == pytest.approx([0] * 3)
    assert [plugin[key] for key in ("score", "score_low", "score_high")] == pytest.approx([1] * 3)
    assert "only the observation" in plugin["tasks"]["QuickMemory"]["skipped"]
    assert "skipped" in cli("score", "plugin").out.splitlines()[2]


def test_the_suite_is_the_pinned_one():
    assert EPISODES == 10_000
    first, second = ([suites.SEEDS[name] for name in suites.VERSIONS[k]] for k in (1, 2))
    assert (first, second[6:]) == (list(range(2026101, 2026107)), list(range(2026201, 2026204)))
    assert suites.yardstick("plugin", "Quick")[:8].tolist() == [5, 9, 11, 5, 2, 2, 13, 5]


def test_a_score_is_log_length_with_the_undecided_at_the_cap():
    (cut,) = score(["cut"])
    for name, own in cut.tasks.items():
        if name != "QuickMemory":
            problem = qenv.task(name)
            runs = [
                play(problem, a, suites.EPISODES, suites.SEEDS[name])
                for a in ("random", "cut", "plugin")
            ]
            logs = [
                np.log(np.where(r["decided"], r["questions"], problem.cap).mean()) for r in runs
            ]
            assert own.score == pytest.approx((logs[0] - logs[1]) / (logs[0] - logs[2]))
    assert cut.score == pytest.approx(np.mean([t.score for t in cut.tasks.values() if t.seeds]))


def test_the_interval_covers():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        own, random, plugin = rng.gamma(2, size=500) * rng.gamma(4, size=(3, 500)) * [[2], [4], [1]]
        estimate = task_score([own], random, plugin)
        covered += estimate.low < 0.5 < estimate.high
    assert 0.92 < covered / 400 < 0.98


def test_several_models_get_the_iqm_and_each_plays_the_task_that_it_fits(cli):
    def asking(level):
        return lambda observation: round(float(observation[0]) * level + 6)

    models = [asking(level) for level in (1, 3, 4, 5, 6)]
    *alone, together = score(
        {str(k): {"Quick": own} for k, own in enumerate([*models, models])},
    )
    assert together.score == pytest.approx(trim_mean([own.score for own in alone], 0.25))
    assert together.score_high - together.score_low > alone[2].score_high - alone[2].score_low
    assert together.tasks["Bank"].skipped == "no model was given for it"

    with pytest.raises(qenv.InputError, match="one of the models of a fails on Quick: Zero"):
        score({"a": {"Quick": [lambda observation: 1 / 0, models[0]]}})

    folders = ",".join(str(SHIPPED / name) for name in ("Quick-ppo", "Quick-dqn", "Bank-ppo"))
    (own,) = cli("score", folders, "--json").json()
    assert [task["seeds"] for task in own["tasks"].values()] == [0, 2, 0, 0, 1, 0]


@pytest.mark.parametrize("name", ["posterior", "estimate", "lacking", "hand", "lacking_after"])
def test_on_the_memory_task_there_is_only_the_observation(name):
    class Peeking(Agent):
        def act(self, view):
            getattr(view[:1], name)
            return np.zeros(len(view), int)

    with pytest.raises(qenv.InputError, match=f"QuickMemory: it reads view.{name}"):
        score({"peeking": {"QuickMemory": Peeking}})


@pytest.mark.parametrize(
    ("agent", "message"),
    [("plugn", "did you mean"), ("oracle", "not scored"), ("cut,kl", "cut kl with spaces")],
)
@pytest.mark.slow
def test_refusals(cli, agent, message):
    result = cli("score", agent)
    assert (result.code, message in result.err) == (2, True), result.err


def test_only_a_users_agent_is_probed_for_steadiness(monkeypatch):
    probed = []
    monkeypatch.setattr(suites, "warn_if_unsteady", lambda label, *_: probed.append(label))
    agents = {"named": "cut", "folder": SHIPPED / "Quick-ppo", "own": lambda observation: 6}
    score({label: {"Quick": agent} for label, agent in agents.items()})
    assert probed == ["own"]


@pytest.mark.parametrize("bug", [lambda view: 1 / 0, lambda view: np.full(len(view), 999)])
@pytest.mark.slow
def test_an_agent_gains_nothing_by_failing_on_its_worst_tasks(bug):
    class Buggy(Agent):
        def act(self, view):
            if len(self.problem.cuts) > 1:
                return bug(view)
            return make_agent("cut", self.problem).act(view)

    with pytest.raises(qenv.InputError, match=r"Buggy fails on TwoLevel: .* give a dict"):
        score([Buggy])
    (own,) = score({"named": {"Mastery": Buggy}})
    assert own.score == score(["cut"])[0].tasks["Mastery"].score


@needs_torch
def test_a_module_skips_a_task_of_another_size_but_not_one_that_it_crashes_on():
    import torch

    class Buggy(torch.nn.Linear):
        def forward(self, observations):
            return super().forward(observations) if observations.shape[-1] == 27 else 1 / 0

    (own,) = score([torch.nn.Linear(27, 13)])
    assert [name for name, task in own.tasks.items() if not task.skipped] == ["Quick"]
    with pytest.raises(qenv.InputError, match=r"Buggy fails on TwoLevel: .*ZeroDivisionError"):
        score([Buggy(27, 13)])


@pytest.mark.slow
def test_only_agents_that_played_the_same_tasks_are_ranked_together(cli):
    tables = cli("score", "cut", "general", "plugin").out.split("\n\n")[:2]
    assert [[line.split()[0] for line in table.splitlines()[3:]] for table in tables] == [
        ["plugin", "cut"],
        ["general"],
    ]
    assert tables[1].startswith("Agents that played Mastery, Bank:")


@needs_torch
@pytest.mark.slow
def test_a_list_whose_models_may_be_for_different_tasks_is_explained():
    import torch

    two_level, placement = (torch.nn.Linear(31, 33) for _ in range(2))
    with pytest.warns(qenv.InputWarning, match="training seeds .*2 on TwoLevel, 2 on Placement"):
        score({"mine": [two_level, placement]})
    (own,) = score({"mine": {"TwoLevel": two_level, "Placement": placement}})
    assert [task.seeds for task in own.tasks.values()] == [1, 0, 1, 0, 0, 0]


@pytest.mark.slow
def test_suite_2_adds_three_tasks_and_scores_by_cost(cli):
    (first,), (second,) = score(["cut"]), cli("score", "cut", "--suite", "2", "--json").json()
    assert (first.suite, second["suite"]) == (1, 2)
    assert list(second["tasks"]) == [*first.tasks, "Survey", "Reading", "Transfer"]
    assert first.as_dict()["tasks"].items() <= second["tasks"].items()
    problem, means, undecided = qenv.task("Reading"), [], 0
    labels = problem.bank.labels
    readings = dict(zip(labels["passage"], labels["reading"], strict=True)).values()
    usual = sum(map(float, [*labels["minutes"], *readings])) / 173
    for agent in ("random", "cut", "plugin"):
        own = play(problem, agent, suites.EPISODES, suites.SEEDS["Reading"])
        undecided += (~own["decided"]).sum()
        unasked = (problem.cap - own["questions"]) * ~own["decided"]
        means.append((own["cost"] + usual * unasked).mean())
    assert undecided
    expected = np.log(means[0] / means[1]) / np.log(means[0] / means[2])
    own = second["tasks"]["Reading"]
    assert (own["mean_cost"], own["score"]) == pytest.approx((means[1], expected))
    assert second["tasks"]["Survey"]["mean_cost"] is None


def test_a_suite_that_lacks_a_task_says_so():
    with pytest.warns(qenv.InputWarning, match="Reading is not in suite 1"):
        score({"mine": {"Quick": "cut", "Reading": "cut"}})
    with pytest.raises(qenv.InputError, match="suite must be a whole number from 1 to 2"):
        score(["cut"], suite=3)
