"""The Gymnasium environments."""

from qenv.envs.single import QuestioningEnv
from qenv.envs.vector import QuestioningVectorEnv

__all__ = ["QuestioningEnv", "QuestioningVectorEnv"]
