"""What can be asked, behind one interface for levels, an interval and a bank."""

from qenv.questions.base import SHORTLIST, Questions
from qenv.questions.interval import Interval
from qenv.questions.kinds import BEST_ITEMS, SHORTLISTED, Continuum, Items, Levels, questions_of
from qenv.questions.kinds import Shortlisted as Hand

# Earlier releases' pickles name the four kinds here.
__all__ = [
    "BEST_ITEMS",
    "SHORTLIST",
    "SHORTLISTED",
    "Continuum",
    "Hand",
    "Interval",
    "Items",
    "Levels",
    "Questions",
    "questions_of",
]
