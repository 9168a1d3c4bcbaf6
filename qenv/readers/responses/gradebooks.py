"""What the headings and summary rows of a gradebook mean."""

import math
import re

from qenv.bank.headings import TOTALS
from qenv.readers.responses.headings import EXAMINEE, column_named
from qenv.readers.responses.values import answer_in, as_fraction
from qenv.readers.tables.cells import (
    Uncalculated,
    as_number,
    heading,
    is_number,
    stored,
    text,
)
from qenv.readers.tables.columns import column_of
from qenv.readers.tables.sheet import Row
from qenv.responses.packed import UNANSWERED

FULL_MARKS = (
    *("pointspossible", "possiblepoints", "maxpoints", "maximumpoints", "maxscore", "outof"),
    *("maximumscore", "maxmark", "maxmarks", "maximummark", "maximummarks", "fullmarks"),
)
SUMMARIES = {
    *TOTALS,
    *FULL_MARKS,
    *("overallaverage", "groupaverage", "classaverage", "averages", "avg", "median"),
    *("maximum", "minimum", "standarddeviation", "stdev", "percentcorrect"),
}
NOT_MARKED = {"ex", "excused", "requires grading", "not yet graded"}
POSTING = ("manual posting", "muted")  # Canvas puts these in a row below the header
_LAST, _FIRST = ("lastname", "surname", "familyname"), ("firstname", "givenname")
_CONTACT = ("emailaddress", "email", "idnumber", "sisuserid", "sisloginid")
_DETAILS = {
    *(*EXAMINEE, *_LAST, *_FIRST, *_CONTACT, "unnamed0", ""),
    *("sisid", "integrationid", "rootaccount", "section", "sectionid", "sectionsisid"),
    *("institution", "department", "state", "status", "startedon", "started", "completed"),
    *("timetaken", "duration", "submitted", "attempt", "lastdownloadedfromthiscourse"),
    *("timestamp", "starttime", "completiontime", "lastmodifiedtime", "quizfeedback"),
    *("quizname", "quizclass", "quizcreated", "dataexported", "customid", "externalid"),
}
_TOTAL = re.compile(
    r"(total|grade|sum|raw|course)?(total|score|points|marks?|grade)(real|percentage|letter)?"
    r"|n(um|umber)?(in)?correct|percent(age)?|pass(ed)?|earnedpoints|pointsearned|scoretotal"
)
_CANVAS_TOTAL = re.compile(r"\b(Current|Final|Override) (Score|Points|Grade)( \(.*\))?$")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_OUT_OF = re.compile(
    rf"(.*\S)(?:\s+/\s*{_NUMBER}|\s*[(\[](?:out of |max |/){_NUMBER}[)\]]"
    rf"|\s*[(\[]{_NUMBER} ?(?:pts?|points?|marks?)[)\]])",
    re.IGNORECASE,
)
_MOODLE_QUESTION = re.compile(r"[^\W\d]{1,2}\.?\s*(\d+)\s*/\s*\d+([.,]\d+)?")
_CANVAS_QUESTION = re.compile(r"(\d+):(\s.*)?", re.DOTALL)


def gradebook_kind(headings: list[str]) -> str | None:
    keys = set(map(heading, headings))
    if {"ncorrect", "nincorrect"} <= keys and canvas_questions(headings):
        return "a Canvas quiz's student analysis"
    if {"id", "sisloginid", "section"} <= keys:
        return "a Canvas gradebook"
    if any(_MOODLE_QUESTION.fullmatch(text(cell)) and split_marks(cell)[1] for cell in headings):
        return "a Moodle quiz's grades"
    return "a Moodle gradebook" if "lastdownloadedfromthiscourse" in keys else None


def canvas_questions(headings: list[str]) -> dict[int, str]:
    """Map each column of marks to its question's id. The column before holds the answer's text."""
    return {
        column: question[1]
        for column, cell in enumerate(headings[:-1], 1)
        if (question := _CANVAS_QUESTION.fullmatch(text(cell))) and is_number(headings[column])
    }


def split_marks(cell: str) -> tuple[str, float | None]:
    """Split a heading such as "Q. 1 /2.00" into the item's name and its full marks."""
    plain = text(cell).replace("（", "(").replace("）", ")")
    if len(cell) < 500 and (match := _OUT_OF.fullmatch(" ".join(plain.split()))):
        return match[1], as_number(match[2] or match[3] or match[4])
    return text(cell), None


def short_names(cell: str) -> list[str]:
    """List what a bank may call the item under a gradebook's heading."""
    name, full = split_marks(cell)
    if full is not None and (question := _MOODLE_QUESTION.fullmatch(text(cell))):
        return [name, re.sub(r"[.\s]", "", name), question[1]]
    return [re.sub(r" [(（](\d+|Real)[)）]$", "", name)]


def is_total(cell: str) -> bool:
    key = heading(split_marks(cell)[0].partition("/")[0])
    return key in SUMMARIES or bool(_TOTAL.fullmatch(key) or _CANVAS_TOTAL.search(text(cell)))


def is_detail(cell: str) -> bool:
    """Whether the column describes the examinee or the sitting, and so is not an item."""
    return heading(cell) in _DETAILS or is_total(cell)


def label_columns(headings: list[str]) -> list[int]:
    """Find the columns that may label a summary row. In others, "Average" may describe a person."""
    names = {*EXAMINEE, *_LAST, *_FIRST}
    return [k for k, cell in enumerate(headings) if k == 0 or heading(cell) in names]


def name_columns(headings: list[str], free: list[int]) -> list[int]:
    """Find the columns that name the examinee. An id comes first, since names can coincide."""
    own = [headings[k] for k in free]
    if gradebook_kind(headings) and (found := column_named(own, ("id",))) is not None:
        return [free[found]]
    for groups in ([EXAMINEE], [_CONTACT[:2]], [_LAST, _FIRST], [("unnamed0", "")]):
        columns = [column_named(own, names) for names in groups]
        if None not in columns:
            return [free[k] for k in columns if k is not None]
    return []


def is_summary(cells: list[str]) -> bool:
    """Whether a row starts with a label such as "Average", or is Canvas's row on posting."""
    first = next((cell for cell in cells if stored(cell).strip()), "")
    return heading(first) in SUMMARIES or text(first).lower().startswith(POSTING)


def add_up(headings: list[str], rows: list[Row], columns: list[int]) -> bool:
    """Whether a column of totals is the sum of the columns, which shows that they hold marks."""

    def mark(cell: str) -> float:
        if isinstance(cell, Uncalculated):
            return math.nan
        cell = (as_fraction(cell) or (cell,))[0]
        return 0 if answer_in(cell) == UNANSWERED else as_number(cell) or 0

    totals = [k for k in {*range(len(headings))} - {*columns} if is_total(headings[k])]
    if not totals:
        return False
    sums = [sum(mark(cells[k]) for k in columns if k < len(cells)) for _, cells in rows]
    stated = (zip(column_of(rows, k), sums, strict=True) for k in totals)
    return any(all(abs(mark(cell) - due) < 0.01 for cell, due in pairs) for pairs in stated)
