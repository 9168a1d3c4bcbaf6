"""Grouping the columns of one question: the option chosen, the key, the mark and the rest."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

from qenv.readers.responses.headings import KEY, MARK, OPTION
from qenv.readers.responses.values import answer_in, are_answers, as_fraction
from qenv.readers.tables.cells import as_number, text


class _Part(Enum):
    BARE = auto()  # the question's name or text alone
    MARK = auto()
    OPTION = auto()
    KEY = auto()
    FULL_MARKS = auto()
    ASIDE = auto()
    UNKNOWN = auto()  # a word in brackets, as in another language


_WORDS = {
    _Part.MARK: MARK,
    _Part.OPTION: OPTION,
    _Part.KEY: KEY,
    _Part.FULL_MARKS: ("pointspossible", "possiblepoints", "maxpoints", "maxscore", "outof"),
    _Part.ASIDE: ("feedback", "comment", "time", "rt", "seconds", "altkey", "alternateanswer"),
}
_PART_OF = {word: part for part, words in _WORDS.items() for word in words}
_WORD = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])|\d+")
_NUMBERED = re.compile(r"^(question|item|q)(?=\d)")  # "Question 1" and "Response 1" are of one


@dataclass(frozen=True)
class Question:
    """The columns of one question. It has a mark, or else an option."""

    name: str  # what its headings share
    columns: list[int]  # all of them
    mark: int | None
    option: int | None
    key: int | None
    full_marks: int | None

    @property
    def answer(self) -> int:
        """The column to read: the mark, where there is one."""
        return next(k for k in (self.mark, self.option) if k is not None)


def grouped_questions(
    headings: list[str], free: list[int], cells_of: Callable[[int], list[str]]
) -> list[Question]:
    """Find the questions that have several of the ``free`` columns."""
    splits = {k: list(_splits(headings[k])) for k in free}
    shared = Counter(stem for own in splits.values() for stem in {stem for stem, _, _ in own})
    groups: dict[str, list[tuple[int, _Part, str]]] = defaultdict(list)
    for k, own in splits.items():
        stem, part, name = max(own, key=lambda split: shared[split[0]])
        groups[stem].append((k, part, name))
    found = [_question(group, cells_of) for stem, group in groups.items() if stem and group[1:]]
    questions = [question for question in found if question]
    # Q1 to Q20 with Score1 and Score2 at the far end are items and subtotals, and not pairs.
    if 2 * len(questions) <= sum(stem[-1:].isdigit() for stem in groups):
        return [q for q in questions if q.columns[-1] - q.columns[0] < len(q.columns)]
    return questions


def _splits(cell: str) -> Iterator[tuple[str, _Part, str]]:
    """Yield each way to read a heading: its question's stem, its part, and the question's name."""
    cell = text(cell)
    words = list(_WORD.finditer(cell))
    for size in (2, 1):
        if len(words) > size:
            ends = (
                (words[-size:], cell[: words[-size].start()]),
                (words[:size], cell[words[size - 1].end() :]),
            )
            for end, rest in ends:
                if part := _PART_OF.get("".join(word[0].casefold() for word in end)):
                    yield _stem(rest), part, rest.strip(" -_.:#[]()")
    if bracketed := re.fullmatch(r"(.+) \[\D+\]", cell, re.DOTALL):
        yield _stem(bracketed[1]), _Part.UNKNOWN, bracketed[1].strip()
    yield _stem(cell), _Part.BARE, cell


def _stem(name: str) -> str:
    return _NUMBERED.sub("", re.sub(r"[\W_]", "", name.casefold()))


def _question(
    group: list[tuple[int, _Part, str]], cells_of: Callable[[int], list[str]]
) -> Question | None:
    """Decide which of a group's columns is which. Return None if they are not one question's."""
    of = {part: [k for k, own, _ in group if own is part] for part in _Part}
    bare, options, keys = of[_Part.BARE], of[_Part.OPTION], of[_Part.KEY]
    if len(bare) > 1 or len(options) > 1:
        return None
    marks = [k for k in of[_Part.MARK] if _may_be_marks(cells_of(k))]
    answers = {tuple(map(answer_in, cells_of(k))) for k in marks if are_answers(cells_of(k))}
    if len(answers) > 1 or any(are_answers(cells_of(k)) for k in of[_Part.ASIDE]):
        return None  # items with kindred names, such as distance and distance_time
    marks += [k for k in of[_Part.UNKNOWN] if any(map(as_fraction, cells_of(k)))]
    if of[_Part.UNKNOWN] and not marks:
        return None  # such as the rows of a grid: "Rate these [Maths]", "Rate these [Art]"
    has_bare_marks = bare and any(cells_of(bare[0])) and _may_be_marks(cells_of(bare[0]))
    if not marks and options and not keys and has_bare_marks:
        marks = bare  # as in Q1 beside Q1_response
    options = [k for k in options + bare if k not in marks]
    if not (marks or options):
        return None
    firsts = (next(iter(own), None) for own in (marks, options, keys, of[_Part.FULL_MARKS]))
    name = next((name for _, part, name in group if part is not _Part.BARE), "")
    return Question(name, [k for k, _, _ in group], *firsts)


def _may_be_marks(cells: list[str]) -> bool:
    """Whether at least half of the filled cells are numbers or answers."""
    filled = [cell for cell in cells if text(cell)]
    held = sum(
        as_number(cell) is not None or answer_in(cell) is not None or as_fraction(cell) is not None
        for cell in filled
    )
    return 2 * held >= len(filled)
