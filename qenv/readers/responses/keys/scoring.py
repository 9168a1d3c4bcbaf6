"""Scoring each option chosen as right or wrong."""

import re
from array import array
from collections.abc import Iterable, Sequence

import numpy as np

from qenv.errors import InputError, warn
from qenv.readers.responses.codes import MissingCodes, if_a_code, is_usual_code, plain_form
from qenv.readers.responses.gradebooks import NOT_MARKED
from qenv.readers.responses.keys.doubts import Choices, doubted_keys
from qenv.readers.responses.values import answer_in, are_answers
from qenv.readers.tables.cells import as_number, is_number
from qenv.responses.packed import UNANSWERED
from qenv.support.checks import counted, some

RIGHT, WRONG = "correct", "0"  # as cells; the word earns an item's full marks, whatever they are
_SAMPLE = 5_000  # examinees whose choices are kept, to check the key
_LEAST_RIGHT = 0.1  # the share of answers that a true key makes right
_EITHER = re.compile(r"\w(?: ?(?:\|| or ) ?\w)+")


def option_in(cell: str) -> str:
    """Return the option that a cell names, or "" for a blank. The word "None" may be an option."""
    form = plain_form(cell)
    return "" if answer_in(cell) == UNANSWERED and form != "none" else form


def are_scored(pairs: Iterable[tuple[str, str]]) -> bool:
    """Whether cells are marks already: all right or wrong, though some key is no such option."""
    forms = [(option_in(cell), option_in(key)) for cell, key in set(pairs)]
    cells, keys = ({pair[k] for pair in forms} - {""} for k in (0, 1))
    if cells <= {"0", "1"}:
        return bool(cells) and not keys <= {"0", "1"}
    are_true_or_false = all(key in "tfyn" or answer_in(key) is not None for key in keys)
    return are_answers(cells) and not are_true_or_false


def is_a_key(pairs: Sequence[tuple[str, str]], expects_marks: bool) -> bool:
    """Whether a column that is only headed Key is one, given the cells beside its own.

    It could be the version of a test, or the direction of a questionnaire's item.
    """
    forms = [(option, option_in(key)) for cell, key in pairs if (option := option_in(cell))]
    if are_scored(pairs) or (expects_marks and all(is_number(option) for option, _ in forms)):
        return False
    return sum(option == key for option, key in forms) > _LEAST_RIGHT * len(forms)


class Scorer:
    """Scores the options in one file, and keeps what is needed to check its key."""

    def __init__(self, key_source: str, missing: MissingCodes) -> None:
        self.key_source, self._missing = key_source, missing
        self._known: dict[tuple[str, str], tuple[str, int, int]] = {}  # score, option and key
        self._numbers: dict[str, int] = {}  # of each option and key
        self._spellings: list[str] = []  # by that number, as first met
        self._keyed: set[int] = set()
        self._unkeyed: set[int] = set()
        self._sample = array("i")

    def score(self, examinee: int, item: int, cell: str, key: str) -> str:
        """Return RIGHT, WRONG or a blank. With no key, return the cell as it is."""
        score, option, right = self._known.get((cell, key)) or self._learn(cell, key)
        if option < 0:
            return score
        if right < 0:
            self._unkeyed.add(item)
            return cell
        self._keyed.add(item)
        if examinee < _SAMPLE:
            self._sample.extend((examinee, item, right, option, score == RIGHT))
        return score

    def finish(self, source: str, ids: Sequence[str]) -> str:
        """Refuse a key that does not fit, warn of doubts, and say how many items were scored."""
        scored = [own for own in self._known.values() if min(own[1:]) >= 0]
        if not scored:
            raise InputError(
                f"{source}: {self.key_source} has a key for none of the items "
                f"({some([ids[k] for k in sorted(self._unkeyed)], 5)}); name them alike in both"
            )
        options = dict.fromkeys(self._spellings[option] for _, option, _ in scored)
        keys = dict.fromkeys(self._spellings[key] for _, _, key in scored)
        if all(score == WRONG for score, _, _ in scored):
            raise InputError(
                f"{source}: no answer ({some(options, 5)}) is the same as its key in "
                f"{self.key_source} ({some(keys, 5)}); write the options alike in both"
            )
        if unkeyed := [ids[k] for k in sorted(self._unkeyed)]:
            warn(
                f"{source}: {self.key_source} has no key for {some(unkeyed)}, whose cells were "
                "taken for marks; --drop NAME leaves an item out"
            )
        if codes := _likely_codes(list(options), list(keys)):
            warn(f"{source}: scored {codes[0]!r} as a wrong option. {if_a_code(codes[0])}")
        self._warn_of_doubts(source, ids)
        return f"{counted(len(self._keyed), 'item')} scored by the key in {self.key_source}"

    def _learn(self, cell: str, key: str) -> tuple[str, int, int]:
        option, right = option_in(self._missing.blanked(cell)), option_in(key)
        accepted = {right, *(re.findall(r"\b\w\b", right) if _EITHER.fullmatch(right) else ())}
        if not option or (option in NOT_MARKED and option not in accepted):
            known = cell if option else "", -1, -1
        else:
            score = RIGHT if option in accepted else WRONG
            known = score, self._number(option, cell), self._number(right, key) if right else -1
        return self._known.setdefault((cell, key), known)

    def _number(self, form: str, cell: str) -> int:
        if form not in self._numbers:
            self._numbers[form] = len(self._spellings)
            self._spellings.append(" ".join(cell.split())[:40])
        return self._numbers[form]

    def _warn_of_doubts(self, source: str, ids: Sequence[str]) -> None:
        choices = Choices(*np.reshape(self._sample, (-1, len(Choices._fields))).T)
        doubts = [
            f"{ids[item]} (the key is {self._spellings[key]}, but abler examinees chose "
            f"{self._spellings[rival]})"
            for item, key, rival in doubted_keys(choices)
        ]
        if doubts:
            warn(
                f"{source}: the key looks wrong for {counted(len(doubts), 'item')}: "
                f"{some(doubts)}. Correct it, or leave an item out with --drop NAME"
            )


def _likely_codes(options: list[str], keys: list[str]) -> list[str]:
    """Find the options that look like codes for a missing answer, in a multiple-choice test."""
    if any(len(key) > 2 or (as_number(key) or 0) > 6 for key in keys):
        return []  # any word or number may be a true answer
    has_zero = "0" in keys
    return [
        option
        for option in options
        if is_usual_code(as_number(option) or 0)
        or not any(map(str.isalnum, option))
        or (option == "0" and not has_zero)
    ]
