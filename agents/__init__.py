"""Question policies: the paper's, the field's, naive, planned and learned."""

from qenv.agents.base import Agent, FunctionAgent
from qenv.agents.optimal import Solution, solve_exactly
from qenv.agents.registry import AGENTS, make_agent

__all__ = ["AGENTS", "Agent", "FunctionAgent", "Solution", "make_agent", "solve_exactly"]
