"""Draw the README's picture: plugin partway through a Placement test."""

from pathlib import Path

from matplotlib.image import imsave

import qenv
from qenv.agents import make_agent

env, agent = (
    qenv.QuestioningEnv("Placement", render_mode="rgb_array"),
    make_agent("plugin", "Placement"),
)
env.reset(seed=3)
for _ in range(22):
    env.step(agent.act(env.view())[0])
imsave(
    Path(__file__).parent.parent / "docs/images/episode.png",
    env.render(),
    metadata={"Software": None},
)
