"""Playing real examinees' episodes, each on the bank of their own fold."""

from collections.abc import Sequence

import numpy as np

from qenv.calibration.folds import Replay
from qenv.engine.evidence import Step
from qenv.evaluation.running.player import Player
from qenv.kernels.state import NO_ANSWER
from qenv.simulation import Played
from qenv.support.arrays import Floats, Ints


def answers_by_fold(replay: Replay, episodes: range) -> list[Ints]:
    """Return these examinees' answers for each fold, blank for those of any other fold."""
    recorded = replay.responses.matrix(episodes.start, episodes.stop)
    if replay.fold_of is None:
        return [recorded]
    own = replay.fold_of[episodes.start : episodes.stop, None]
    return [
        np.where((own == k) & fold.usable, recorded, np.int8(NO_ANSWER))
        for k, fold in enumerate(replay.folds)
    ]


def play_folds(
    players: Sequence[Player], cuts: Sequence[float], episodes: range, answers: Sequence[Ints]
) -> Played:
    """Play the episodes on every fold, and keep each examinee's from their own fold.

    An examinee is asked nothing in any other fold, so their own is the one with most questions.
    """
    parts = [player.play(episodes, own) for player, own in zip(players, answers, strict=True)]
    for player, part in zip(players, parts, strict=True):
        _move_to_the_cuts(part, player.problem.cuts, cuts)
    outcomes = np.stack([part.outcomes for part in parts])
    folds = outcomes["questions"].argmax(axis=0)
    return Played(
        outcomes[folds, np.arange(len(episodes))],
        np.sum([part.exposure for part in parts], axis=0),
        [parts[fold].traces[k] for k, fold in enumerate(folds[: len(parts[0].traces)])],
        any(part.in_random_order for part in parts),
    )


def _move_to_the_cuts(played: Played, own: Sequence[float], cuts: Sequence[float]) -> None:
    """Shift a fold's abilities in place, so that its ``own`` cuts land on the whole bank's."""

    def moved(abilities: Floats | float) -> Floats:
        return np.asarray(abilities + np.interp(abilities, own, np.subtract(cuts, own)))

    played.outcomes["ability"] = moved(played.outcomes["ability"])
    for trace in played.traces:
        trace[:] = [Step(moved(x).item(), y, moved(p).item(), top) for x, y, p, top in trace]
