"""One policy for any bank: a network that scores each item of a shortlist separately."""

import numpy as np

from qenv.agents.base import Agent, DoesNotApply, NeedsRightOrWrong
from qenv.agents.learned import SHIPPED, Network
from qenv.engine.shortlist.description import ITEM_SIZE, STATE_SIZE
from qenv.problem import Problem, costs_of
from qenv.questions import SHORTLIST
from qenv.support.arrays import Array, Floats
from qenv.support.storage import FilePath, damage_errors
from qenv.view import View, descriptions_of

_CLOSE = 1e-3  # single precision might misorder two scores that differ by less than this
_CACHED_EPISODES = 64  # episodes scored at once, so that the layers' values stay in the cache


class General(Agent):
    """One learned policy for any bank, cuts and zone."""

    def __init__(
        self, problem: Problem, network: Network | None = None, source: FilePath = "general"
    ) -> None:
        super().__init__(problem)
        problem.questions.require_items(f"{source} needs an item bank", DoesNotApply)
        if problem.questions.top_score > 1:
            raise NeedsRightOrWrong(f"{source} knows only right-or-wrong items, not partial credit")
        if costs_of(problem):
            raise NeedsRightOrWrong(f"{source} counts questions, and knows nothing of their costs")
        self.network = network or Network.load(SHIPPED / "AnyBank-general")
        with damage_errors(source):
            self.network.check_size(STATE_SIZE + ITEM_SIZE, 1)
        layers = [(w.astype(np.float32), b.astype(np.float32)) for w, b in self.network.layers]
        self._single = Network(layers, self.network.description)

    def act(self, view: View) -> Array:
        shortlists, questions = view.hand, self.problem.questions
        allowed = questions.shortlist_mask(view.available)
        observations = descriptions_of(view, shortlists)
        parts = np.array_split(observations, -(-len(view) // _CACHED_EPISODES))
        scores = np.concatenate([_scores(self._single, part) for part in parts], dtype=float)
        # Single precision is twice as fast, but its rounding varies with the size of the batch.
        # So close calls are scored again in double precision.
        top = np.where(allowed, scores, -np.inf).max(axis=1, keepdims=True)
        is_close = (allowed & (scores > top - _CLOSE)).sum(axis=1) > 1
        scores[is_close] = _scores(self.network, observations[is_close].astype(float))
        best = questions.choose_best(scores, allowed)
        return questions.from_shortlist(shortlists, best)


def _scores(network: Network, observations: Floats) -> Floats:
    """[episode, item]: the network's score for each item, in the observations' precision."""
    inputs = np.empty((len(observations), SHORTLIST, STATE_SIZE + ITEM_SIZE), observations.dtype)
    inputs[..., :STATE_SIZE] = observations[:, None, :STATE_SIZE]
    inputs[..., STATE_SIZE:] = observations[:, STATE_SIZE:].reshape(-1, SHORTLIST, ITEM_SIZE)
    return network.forward(inputs.reshape(-1, inputs.shape[2])).reshape(-1, SHORTLIST)
