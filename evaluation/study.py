"""A study: grids of problems and agents, written down in a file."""

import json
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from qenv.agents.base import DoesNotApply
from qenv.agents.learned import ALGORITHMS
from qenv.agents.registry import AGENTS, check_options
from qenv.bank import Bank
from qenv.calibration.answers import read_with_bank
from qenv.calibration.folds import Replay, replay_for
from qenv.errors import InputError
from qenv.evaluation.results import Results, conduct
from qenv.evaluation.running.entrants import Entrant, Training, enter
from qenv.evaluation.running.plan import Plan, Run, checked_seed, episodes_for, plan_for
from qenv.evaluation.study_file import read_study
from qenv.fingerprint import fingerprint
from qenv.problem import Problem
from qenv.readers import read_bank
from qenv.readers.responses.given_key import names_a_file
from qenv.readers.roles import Columns, split_columns
from qenv.support.checks import whole
from qenv.support.progress import Progress, watching
from qenv.support.references import is_reference
from qenv.support.storage import FilePath
from qenv.tasks import load_problem, task
from qenv.training.recipe import recipe_for
from qenv.training.run import MOST_SEED, require_extra

Start = tuple[str | Problem, dict[str, Any], Replay | None]
_OF_THE_PROBLEM = (
    *("cuts", "zone", "population", "ability_range"),
    *("max_questions", "min_questions", "content", "max_exposure", "cost", "passages"),
)
_OF_ANSWERS = ("blanks", "attempts", "key", "items", "drop", "missing", "sheet")
_FILES_OF_KEYS = {
    "scale": ["banks"],
    "encoding": ["banks", "responses"],
    **{key: ["responses"] for key in _OF_ANSWERS},
    "partial_credit": ["banks", "responses"],
    "model": ["banks", "responses"],
}


def run_study(
    file: FilePath,
    out: FilePath | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run the comparisons that a study file describes.

    ``file`` is the study's TOML file. The other arguments are as for ``compare``.
    """
    with watching("Studying", progress) as report:
        return conduct(_plan_of(Path(file)), out, jobs, scheduler, report)


def _plan_of(path: Path) -> Plan:
    document, grids = read_study(path)
    planner = _Planner(path.parent)
    runs = [run for grid in grids for run in planner.runs(grid)]
    skipped = list(planner.skipped)
    if not runs:
        raise InputError(f"no agent in {path} applies to its problems: {skipped[0]}")
    return plan_for(runs, document.get("title", path.stem), skipped, document)


class _Planner:
    """Turns grids into runs. Paths in the file are taken from its folder."""

    def __init__(self, home: Path) -> None:
        self._home = home
        self._trainings: dict[str, Training] = {}
        self.skipped: dict[str, None] = {}

    def runs(self, grid: dict[str, Any]) -> Iterator[Run]:
        check_options(grid["agents"], grid.get("top_k"), grid.get("first_level"))
        rules = list(product(grid.get("thresholds") or [None], grid.get("deltas") or [None]))
        shared = {key: grid.get(key) for key in _OF_THE_PROBLEM}
        if "enemies" in grid:
            shared["enemies"] = self._home / grid["enemies"]
        for start, options, replay in self._starts(grid):
            for threshold, delta in rules:
                problem = task(start, **options, **shared, threshold=threshold, delta=delta)
                entrants = [
                    e for name in grid["agents"] for e in self._entrants(name, problem, grid)
                ]
                for ability in grid.get("abilities") or [None]:
                    one = problem
                    if ability is not None:
                        one = task(problem, ability=ability, max_questions=shared["max_questions"])
                    episodes = episodes_for(one, grid.get("episodes"), replay)
                    for entrant in entrants:
                        yield Run(one, entrant, episodes, grid.get("seed", 0), replay)

    def _starts(self, grid: dict[str, Any]) -> Iterator[Start]:
        """Yield each task or bank as the arguments of ``task``, with any responses to replay."""
        for key, files in _FILES_OF_KEYS.items():
            if key in grid and not any(map(grid.get, files)):
                raise InputError(f"{key} goes with {' or '.join(files)}")
        columns = split_columns(grid.get("columns", {}), "banks" in grid, "responses" in grid)
        if "responses" in grid and grid.get("tasks") and not grid.get("banks"):
            raise InputError("responses goes with banks, or stands alone, but not with tasks")
        for name in grid.get("tasks", []):
            yield load_problem(name, self._home) if is_reference(name) else name, {}, None
        for name in grid.get("banks", []):
            options = {
                key: grid.get(key) for key in ("scale", "encoding", "partial_credit", "model")
            }
            bank = read_bank(self._home / name, columns=columns.bank, **options)
            yield self._on_bank(bank, grid, columns)
        if "responses" in grid and not grid.get("banks"):
            yield self._on_bank(None, grid, columns)

    def _on_bank(self, bank: Bank | None, grid: dict[str, Any], columns: Columns) -> Start:
        """Return the start for one bank. With no bank, one is fitted to the responses."""
        if "responses" not in grid:
            return "Bank", {"bank": bank}, None
        names = [grid["responses"]] if isinstance(grid["responses"], str) else grid["responses"]
        files = [self._home / name for name in names]
        options = {
            key: grid.get(key) for key in ("encoding", "partial_credit", "model", *_OF_ANSWERS)
        }
        options["key"] = self._file_or_name(grid.get("key"))
        responses, bank = read_with_bank(files, bank, columns=columns.answers, **options)
        replay = replay_for(bank, responses, checked_seed(grid.get("seed", 0)))
        return "Bank", {"bank": bank}, replay

    def _file_or_name(self, key: Any) -> Any:
        """Take a key's file from the study's folder. Any other key stays as it is."""
        return self._home / key if isinstance(key, str) and names_a_file(key, self._home) else key

    def _entrants(self, name: str, problem: Problem, grid: dict[str, Any]) -> list[Entrant]:
        """Enter an agent, once for each training seed. If it does not apply, note it as skipped."""
        try:
            if name in ALGORITHMS and grid.get("training_seeds"):
                seeds, steps = grid["training_seeds"], grid.get("training_steps")
                return [Entrant(name, self._training(problem, name, steps, s)) for s in seeds]
            folder = self._home / name
            is_folder = name not in AGENTS and not is_reference(name) and folder.is_dir()
            source = folder if is_folder else name
            top_k, first_level = grid.get("top_k"), grid.get("first_level")
            return [enter(name, source, problem, top_k, first_level, beside=self._home)]
        except DoesNotApply as error:
            self.skipped[f"{name} on {problem.name}: {error}"] = None
            return []

    def _training(self, problem: Problem, algo: str, steps: int | None, seed: int) -> Training:
        """Return the training of a policy. Grids that need the same policy share one."""
        recipe = recipe_for(problem, algo, steps=steps)
        require_extra()
        training = Training(problem, recipe, whole("each of training_seeds", seed, 0, MOST_SEED))
        key = json.dumps([fingerprint(problem), vars(recipe), seed])
        return self._trainings.setdefault(key, training)
