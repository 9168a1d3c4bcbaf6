"""qenv: the Gymnasium benchmark for adaptive questioning.

Importing the package registers the tasks as ``qenv/NAME-v0``.
"""

from pathlib import Path

# In a checkout, agents/, training/, evaluation/ and cli/ lie beside this folder, not inside it.
_CHECKOUT = Path(__file__).parent.parent
if (_CHECKOUT / "pyproject.toml").is_file() and not Path(__file__).with_name("agents").is_dir():
    __path__.append(str(_CHECKOUT))

from qenv import old_paths
from qenv.bank import Bank
from qenv.bounds import lower_bound
from qenv.calibration import calibrate
from qenv.envs import PaddedInfo, QuestioningEnv, QuestioningVectorEnv
from qenv.errors import InputError, InputWarning
from qenv.exam import Exam, Question
from qenv.models import Logistic, Logit, Ratio
from qenv.problem import Interval, Problem
from qenv.readers import Responses, read_bank, read_responses
from qenv.support.version import VERSION
from qenv.tasks import TASKS, register, task
from qenv.view import View

__version__ = VERSION
__all__ = [
    "TASKS",
    "Bank",
    "Exam",
    "InputError",
    "InputWarning",
    "Interval",
    "Logistic",
    "Logit",
    "PaddedInfo",
    "Problem",
    "Question",
    "QuestioningEnv",
    "QuestioningVectorEnv",
    "Ratio",
    "Responses",
    "View",
    "calibrate",
    "lower_bound",
    "read_bank",
    "read_responses",
    "register",
    "task",
]

old_paths.restore(__name__)
for _name in TASKS:
    register(f"qenv/{_name}-v0", _name)
