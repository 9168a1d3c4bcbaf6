"""One policy for any bank: a network that scores each item of a shortlist separately."""

from typing import Any

import numpy as np

from qenv.agents.base import Agent, DoesNotApply, NeedsRightOrWrong
from qenv.agents.from_shortlist import on_items
from qenv.agents.learned import SHIPPED, Network
from qenv.engine.shortlist import description, features
from qenv.problem import Problem, costs_of
from qenv.questions import SHORTLIST
from qenv.support.arrays import Array, Floats
from qenv.support.storage import FilePath, damage_errors
from qenv.view import View, descriptions_of, features_of

_CLOSE = 1e-3  # single precision might misorder two scores that differ by less than this
_CACHED_EPISODES = 64  # episodes scored at once, so that the layers' values stay in the cache


class General(Agent):
    """One learned policy for any bank, cuts and zone."""

    def __init__(
        self, problem: Problem, network: Network | None = None, source: FilePath = "general"
    ) -> None:
        super().__init__(problem)
        problem.questions.require_items(f"{source} needs an item bank", DoesNotApply)
        is_plain = problem.questions.top_score == 1 and not costs_of(problem)
        task = "AnyBank" if is_plain else "Transfer"
        self.network = network or Network.load(SHIPPED / f"{task}-general")
        if not (is_plain or _reads_features(self.network)):
            raise NeedsRightOrWrong(
                f"{source} was trained on AnyBank, so it knows only right-or-wrong items, without "
                "partial credit or costs"
            )
        if _reads_features(self.network) and problem.observation == "hand":
            raise DoesNotApply(f"{source} was trained on Transfer, and cannot play from 'hand'")
        with damage_errors(source):
            self.network.check_size(sum(_sizes(self.network)), 1)
        layers = [(w.astype(np.float32), b.astype(np.float32)) for w, b in self.network.layers]
        self._single = Network(layers, self.network.description)

    def act(self, view: View) -> Array:
        if _reads_features(self.network):
            shortlists, observations = features_of(view)
        else:
            shortlists = view.hand
            observations = descriptions_of(view, shortlists)
        questions = self.problem.questions
        allowed = questions.shortlist_mask(view.available)
        parts = np.array_split(observations, -(-len(view) // _CACHED_EPISODES))
        scores = np.concatenate([_scores(self._single, part) for part in parts], dtype=float)
        # Single precision is twice as fast, but its rounding varies with the size of the batch.
        # So close calls are scored again in double precision.
        top = np.where(allowed, scores, -np.inf).max(axis=1, keepdims=True)
        is_close = (allowed & (scores > top - _CLOSE)).sum(axis=1) > 1
        scores[is_close] = _scores(self.network, observations[is_close].astype(float))
        best = questions.choose_best(scores, allowed)
        return questions.from_shortlist(shortlists, best)


def general_for(problem: Problem, **options: Any) -> Agent:
    """One learned policy for any bank, cuts and zone."""
    if problem.observation == "bank":  # whose places are too many to be its shortlist
        return on_items(General, problem, **options)
    return General(problem, **options)


def _reads_features(network: Network) -> bool:
    return bool(network.description["output"] == "features")


def _sizes(network: Network) -> tuple[int, int]:
    """Return how many of the network's inputs describe the episode, and how many the item."""
    layout = features if _reads_features(network) else description
    return layout.STATE_SIZE, layout.ITEM_SIZE


def _scores(network: Network, observations: Floats) -> Floats:
    """[episode, item]: the network's score for each item, in the observations' precision."""
    state, item = _sizes(network)
    inputs = np.empty((len(observations), SHORTLIST, state + item), observations.dtype)
    inputs[..., :state] = observations[:, None, :state]
    inputs[..., state:] = observations[:, state:].reshape(-1, SHORTLIST, item)
    return network.forward(inputs.reshape(-1, inputs.shape[2])).reshape(-1, SHORTLIST)
