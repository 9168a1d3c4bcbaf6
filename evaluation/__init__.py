"""Comparing agents: running studies, their statistics, and their reports."""

from qenv.evaluation.benchmark_results import Benchmark
from qenv.evaluation.benchmarking import benchmark
from qenv.evaluation.comparison import compare
from qenv.evaluation.learning.scores import LearnerScore
from qenv.evaluation.results import Results, load_results
from qenv.evaluation.scoring import Score, Scores, score
from qenv.evaluation.seeds import SeedSummary
from qenv.evaluation.study import run_study
from qenv.evaluation.summary import Summary

__all__ = [
    "Benchmark",
    "LearnerScore",
    "Results",
    "Score",
    "Scores",
    "SeedSummary",
    "Summary",
    "benchmark",
    "compare",
    "load_results",
    "run_study",
    "score",
]
