"""Finding the columns of a table of answers by their headings."""

from qenv.readers.tables.cells import heading, text

_PEOPLE = ("examinee", "person", "candidate", "student", "subject", "respondent", "user")
_RARER = ("participant", "testtaker", "learner", "pupil", "model")
# Each role's headings, the most telling first.
EXAMINEE = (
    *(f"{name}{ending}" for name in _PEOPLE for ending in ("id", "")),
    *("id", "name", "fullname"),
    *(f"{name}{ending}" for name in _RARER for ending in ("id", "")),
    *(f"{name}name" for name in _PEOPLE + _RARER),
)
ITEM = ("itemid", "item", "questionid", "question", "docid", "taskid", "instanceid", "problemid")
ANSWER = (
    *("correct", "iscorrect", "score", "accuracy", "acc", "exactmatch", "resolved"),
    *("answer", "response", "resp", "mark", "points"),
    *("studentanswer", "studentresponse", "givenanswer", "given", "choice", "chosen", "selected"),
)

# Where one question has several columns, the words that tell them apart.
MARK = (
    *("score", "scored", "points", "point", "pts", "pointsearned", "earnedpoints"),
    *("mark", "marks", "grademark", "correct", "iscorrect", "result", "credit"),
)
OPTION = (
    *("response", "resp", "answer", "ans", "given", "givenanswer", "choice", "chosen", "selected"),
    *("option", "stu", "studentresponse", "studentanswer"),
)
KEY = (
    *("key", "answerkey", "keyoption", "prikey", "primaryanswer", "solution"),
    *("correctanswer", "rightanswer", "correctoption", "correctresponse"),
)

BY_ROLE = {"examinee": EXAMINEE, "item": ITEM, "answer": ANSWER}


def column_named(cells: list[str], names: tuple[str, ...]) -> int | None:
    """Find the column headed by the earliest of ``names`` that any column has."""
    keys = [heading(cell) for cell in cells]
    return next((keys.index(name) for name in names if name in keys), None)


def columns_called(headings: list[str], name: str) -> list[int]:
    """Find the columns that a user may mean: by heading or, failing that, by number from 1."""
    for key in (text, heading):
        wanted = key(name)
        if found := [k for k, cell in enumerate(headings) if key(cell) == wanted != ""]:
            return found
    return [k for k in range(len(headings)) if str(k + 1) == name]


def chosen_column(headings: list[str], name: str) -> int | None:
    return next(iter(columns_called(headings, name)), None)


def label(headings: list[str], column: int) -> str:
    name = text(headings[column])
    return f"column {name!r}" if name else f"column {column + 1}"
