"""One training run and its folder."""

import dataclasses
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from qenv.agents.learned import DESCRIPTION, Network
from qenv.errors import InputError, inform
from qenv.fingerprint import difference, fingerprint
from qenv.problem import Problem
from qenv.support.checks import whole
from qenv.support.progress import Progress, watching
from qenv.support.storage import FilePath, damage_errors, holding, package_versions
from qenv.tasks import TASKS, task
from qenv.training.recipe import Recipe, recipe_for

CHECKPOINT = "checkpoint.npz"
MOST_SEED = 2**32 - 1
_EXTRA = ("torch", "stable_baselines3", "sb3_contrib", "tensorboard")


def require_extra() -> None:
    """Raise InputError unless the packages of the ``train`` extra are installed."""
    if missing := [name for name in _EXTRA if find_spec(name) is None]:
        raise InputError(
            f"training needs the train extra ({missing[0]} is not installed): "
            'run pip install ".[train]" in a clone of qenv'
        )


def train(
    problem: str | Problem,
    out: FilePath,
    *,
    algo: str = "ppo",
    steps: int | None = None,
    seed: int = 0,
    shaping: float | None = None,
    progress: Progress | None = None,
) -> Path:
    """Train a policy into the folder ``out``, which can then be given as an agent.

    The same call resumes an interrupted run, and leaves a finished one as it is. A folder that
    holds a different run, or that another run is using, is refused.

    Args:
        problem: A problem, or a task's name.
        out: The folder, which is also returned.
        algo: "ppo" for any problem, "dqn" for a list of levels, "sac" for an interval, or
            "general" for AnyBank and Transfer.
        steps: How many questions to train on; by default, as in the task's recipe.
        seed: Fixes the first weights and the training episodes.
        shaping: The weight of the shaping reward, or 0 for none; by default, as in the recipe.
        progress: As for ``compare``. It counts steps.
    """
    problem = task(problem)
    recipe = recipe_for(problem, algo, steps=steps, shaping=shaping)
    with watching("Training", progress) as report:
        return train_with(problem, recipe, whole("seed", seed, 0, MOST_SEED), Path(out), report)


def train_with(
    problem: Problem,
    recipe: Recipe,
    seed: int,
    out: Path,
    progress: Progress | None = None,
) -> Path:
    """Do the work of ``train``, with a recipe given in full."""
    require_extra()
    about = _new_run(problem, recipe, seed)
    if _is_finished(out, about):  # which needs no lock, so the folder may be read-only
        return out
    with holding(out):
        if not _is_finished(out, about):  # another run may have ended since
            _learn_into(out, problem, recipe, about, progress or (lambda done, due: None))
    return out


def _is_finished(out: Path, about: dict[str, Any]) -> bool:
    """Return whether the folder has this run's policy. Another run's is an error."""
    if not (out / DESCRIPTION).exists():
        return False
    _check_same_run(out, dict(Network.load(out).description), about)
    inform(f"{out} already holds this run, finished, so nothing was trained.")
    return True


def _learn_into(
    out: Path, problem: Problem, recipe: Recipe, about: dict[str, Any], progress: Progress
) -> None:
    """Train from the folder's checkpoint, or else from the start, and save the policy."""
    from qenv.training import loop
    from qenv.training.checkpoint import read_about
    from qenv.training.general import loop as general_loop

    learn = general_loop.learn if recipe.algo == "general" else loop.learn
    if (out / CHECKPOINT).exists():
        about = _check_same_run(out, read_about(out / CHECKPOINT), about)
        inform(f"Resuming the run in {out} from step {about['steps']:,}.")
    learn(loop.TrainingRun(problem, recipe, about, out / CHECKPOINT, progress)).save(out)
    (out / CHECKPOINT).unlink(missing_ok=True)


def _new_run(problem: Problem, recipe: Recipe, seed: int) -> dict[str, Any]:
    """Describe a run before its first step, with the command that repeats it if there is one."""
    command, described = None, fingerprint(problem)
    is_task = problem.name in TASKS and not difference(described, fingerprint(TASKS[problem.name]))
    if is_task and recipe == recipe_for(
        problem, recipe.algo, steps=recipe.steps, shaping=recipe.shaping
    ):
        command = (
            f"qenv train --task {problem.name} --algo {recipe.algo} --steps {recipe.steps} "
            f"--shaping {recipe.shaping:g} --seed {seed} --out DIR"
        )
    return {
        "command": command,
        "problem": described,
        "recipe": dataclasses.asdict(recipe),
        "seed": seed,
        "packages": package_versions(*_EXTRA[:3]),
        "steps": 0,
        "seconds": 0.0,
        "curve": [],
    }


def _check_same_run(out: Path, stored: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """Return the stored description, after checking that its problem, recipe and seed match."""
    with damage_errors(out):
        reason = difference({key: stored[key] for key in ("problem", "recipe", "seed")}, new)
    if reason:
        raise InputError(f"{out} holds a different training run ({reason}); choose another folder")
    return stored
