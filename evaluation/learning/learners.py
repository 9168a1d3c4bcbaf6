"""Finding the learners that a user names."""

import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qenv.errors import InputError
from qenv.evaluation.learning.trial import Learner
from qenv.evaluation.running.entrants import labelled
from qenv.support.checks import choice
from qenv.support.references import is_reference, load_reference
from qenv.training.learners import NAMES, built_in
from qenv.training.run import require_extra

Learners = str | Learner | Sequence[str | Learner] | Mapping[str, str | Learner]


def learners_of(given: Learners) -> dict[str, Learner]:
    """Return each learner under its label, after checking that it can be called as one."""
    sources = labelled([given] if callable(given) else given)
    if not sources:
        raise InputError("give at least one learner")
    return {str(label): _learner(str(label), source) for label, source in sources.items()}


def _learner(label: str, source: Any) -> Learner:
    if isinstance(source, str) and not is_reference(source):
        if source.endswith(".py"):
            raise InputError(f"give a learner as module:function, as in {Path(source).stem}:learn")
        choice("learner", source, NAMES)
        require_extra()
        return built_in(source)
    found: Learner = load_reference(source) if isinstance(source, str) else source
    try:
        inspect.signature(found).bind("make_env", "steps", "seed")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{label} must be a function learn(make_env, steps, seed) ({error}). For a policy "
            "that is already trained, use score"
        ) from None
    return found
