"""One policy for any bank: a network that scores each item of a shortlist separately."""

from typing import Any

import numpy as np

from qenv.agents.base import Agent, DoesNotApply, NeedsRightOrWrong
from qenv.agents.from_shortlist import on_items
from qenv.agents.learned import SHIPPED, Network
from qenv.engine.shortlist import description, features
from qenv.kernels.jit import kernel
from qenv.kernels.network import padded, score_items
from qenv.problem import Problem, costs_of
from qenv.questions import SHORTLIST
from qenv.support.arrays import Array, Bools, Floats, Ints
from qenv.support.storage import FilePath, damage_errors
from qenv.view import View, descriptions_of, features_of

_CLOSE = 1e-3  # single precision might misorder two scores that differ by less than this


class General(Agent):
    """One learned policy for any bank, cuts and zone."""

    _tables: tuple[Floats, ...] | None = None  # the network as its kernel takes it, if it can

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
        is_relu = self.network.description["activation"] == "relu" and len(self.network.layers) > 1
        self._tables = padded(self.network.layers) if is_relu else None

    def act(self, view: View) -> Array:
        if _reads_features(self.network):
            shortlists, observations = features_of(view)
        else:
            shortlists = view.hand
            observations = descriptions_of(view, shortlists)
        questions = self.problem.questions
        # A mask over the whole menu is dear, and is needed only if the actions are places.
        allowed = view.available if questions.has_shortlist else np.ones(shortlists.shape, bool)
        best, is_close = np.zeros(len(view), np.int64), np.ones(len(view), bool)
        if self._tables:
            scores = score_items(self._tables, observations, _sizes(self.network)[0], SHORTLIST)
            _choose(scores, allowed, best, is_close)
        if is_close.any():  # so that no processor's rounding in single precision decides
            exact = _scores(self.network, observations[is_close].astype(float))
            best[is_close] = questions.choose_best(exact, allowed[is_close])
        return questions.from_shortlist(shortlists, best)


def general_for(problem: Problem, **options: Any) -> Agent:
    """One learned policy for any bank, cuts and zone."""
    if problem.observation == "bank":  # whose places are too many to be its shortlist
        return on_items(General, problem, **options)
    return General(problem, **options)


@kernel
def _choose(scores: Floats, allowed: Bools, best: Ints, is_close: Bools) -> None:
    """Write each episode's best place, and whether another comes close to it."""
    for i in range(len(scores)):
        first = second = -np.inf
        for place in range(scores.shape[1]):
            score = scores[i, place] if allowed[i, place] else -np.inf
            best[i] = place if score > first else best[i]
            first, second = max(first, score), max(second, min(first, score))
        is_close[i] = not first - second > _CLOSE


def _reads_features(network: Network) -> bool:
    return bool(network.description["output"] == "features")


def _sizes(network: Network) -> tuple[int, int]:
    """Return how many of the network's inputs describe the episode, and how many the item."""
    layout = features if _reads_features(network) else description
    return layout.STATE_SIZE, layout.ITEM_SIZE


def _scores(network: Network, observations: Floats) -> Floats:
    """[episode, item]: the network's score for each item."""
    state, item = _sizes(network)
    inputs = np.empty((len(observations), SHORTLIST, state + item), observations.dtype)
    inputs[..., :state] = observations[:, None, :state]
    inputs[..., state:] = observations[:, state:].reshape(-1, SHORTLIST, item)
    return network.forward(inputs.reshape(-1, inputs.shape[2])).reshape(-1, SHORTLIST)
