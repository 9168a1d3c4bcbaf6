"""Making sure that stored episodes are still what their agent would play.

A digest of the agent's file cannot see its weights, its imports or its parameters. Playing can.
"""

import numpy as np

from qenv.simulation import Played

_FEWEST_EPISODES, _MOST_EPISODES, _MOST_QUESTIONS = 3, 200, 20_000
_COMPARED = ("ability", "questions", "cost", "decided", "grade")


def sample_of(stored: Played) -> range:
    """Choose a stored piece's first episodes: enough to show a change, and quick to play."""
    affordable = int((stored.outcomes["questions"].cumsum() <= _MOST_QUESTIONS).sum())
    count = min(max(affordable, _FEWEST_EPISODES), _MOST_EPISODES, len(stored.outcomes))
    first = int(stored.outcomes["episode"][0])
    return range(first, first + count)


def discrepancy(stored: Played, again: Played) -> str | None:
    """Say how episodes that were played again differ from those stored, if they do."""
    for old, new in zip(stored.outcomes, again.outcomes, strict=False):
        for field in (own for own in _COMPARED if own in old.dtype.names):
            if abs(float(old[field]) - float(new[field])) > 1e-6:
                return f"episode {old['episode']} had {field} = {old[field]}, and now {new[field]}"
    for episode, traces in enumerate(zip(stored.traces, again.traces, strict=False)):
        before, now = ([step.level for step in trace] for trace in traces)
        if len(before) != len(now) or not np.allclose(before, now, rtol=1e-5, atol=1e-5):
            return f"episode {episode} now has other questions"
    return None
