"""Comparing agents: running studies, their statistics, and their reports."""

from qenv import old_paths
from qenv.evaluation.benchmarking import Benchmark, benchmark
from qenv.evaluation.comparison import compare
from qenv.evaluation.findings.seeds import SeedSummary
from qenv.evaluation.findings.summary import Summary
from qenv.evaluation.learning.scores import LearnerScore
from qenv.evaluation.results import Results, load_results
from qenv.evaluation.scoring import Score, Scores, score
from qenv.evaluation.study import run_study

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

old_paths.restore(__name__)
