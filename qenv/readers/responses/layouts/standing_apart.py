"""Telling by their headings which columns of numbers describe the examinee, and are not items."""

import re
from collections import Counter

from qenv.readers.tables.cells import heading, text

VERSIONS = ("keyversion", "version", "testversion", "form", "testform", "examversion")
_TRAITS = {
    *VERSIONS,
    *("sex", "gender", "female", "male", "boy", "girl", "age", "year", "yeargroup", "gradelevel"),
    *("class", "classid", "group", "period", "cohort", "school", "schoolid"),
    *("booklet", "country", "ethnicity", "race", "treatment", "condition", "retake", "resit"),
    *("repeater", "absent", "consent", "numquestions", "comment", "comments", "notes"),
    *("note", "remark", "remarks", "feedback"),
}
_WEIGHT = re.compile(r"\w*(weight|wgt|wt)")
_FEWEST_ALIKE = 3
_SHARED_LETTERS = 4  # of headings with no number, such as itemA and itemB


def is_trait(cell: str) -> bool:
    """Whether a heading is a usual one for a fact about the examinee, such as their class."""
    key = re.sub(r"^is(?=.{3})", "", heading(cell))
    return key in _TRAITS or (len(text(cell).split()) < 3 and bool(_WEIGHT.fullmatch(key)))


def standing_apart(headings: list[str], columns: list[int]) -> set[int] | None:
    """Find the columns whose headings are like no other's, as "female" is among Q1, Q2 and Q3.

    Return None if the headings show no pattern to stand apart from.
    """
    families = {k: _family(headings[k]) for k in columns}
    sizes = Counter(families.values())
    apart = {k for k in columns if sizes[families[k]] == 1}
    alike = len(columns) - len(apart)
    return apart if alike >= max(_FEWEST_ALIKE, len(apart)) else None


def _family(cell: str) -> tuple[str, str]:
    """Reduce a heading to what the headings of one test's items have in common."""
    key = heading(cell)
    if len(text(cell).split()) > 3 or text(cell).endswith("?"):
        return "a question's text", ""
    if numbered := re.match(r"\D*(?=\d)", key):
        return "numbered", numbered[0]
    return "named", key[:_SHARED_LETTERS] if len(key) > 1 else "a letter"
