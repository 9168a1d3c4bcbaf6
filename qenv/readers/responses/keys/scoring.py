"""Scoring each option chosen as right or wrong."""

import re
from array import array
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from qenv.errors import InputError, warn
from qenv.readers.responses.codes import MissingCodes, if_a_code, is_usual_code, plain_form
from qenv.readers.responses.gradebooks import NOT_MARKED
from qenv.readers.responses.keys.doubts import Choices, doubted_keys
from qenv.readers.responses.values import answer_in, are_answers
from qenv.readers.tables.cells import as_number, is_number
from qenv.readers.tables.sheet import Several
from qenv.responses.packed import UNANSWERED
from qenv.support.checks import counted, some

RIGHT, WRONG = "correct", "0"  # as cells; the word earns an item's full marks, whatever they are
_SAMPLE = 5_000  # examinees whose choices are kept, to check the key
_LEAST_RIGHT = 0.1  # the share of answers that a true key makes right
_BAR = re.compile(r"(?<!\\)\|")  # parts a key's options, unless a backslash is before it
_EITHER = re.compile(r"\w(?: or \w)+")  # only for letters, since longer text may be one option
_LIST_MARKS = re.compile(r"""(?: or |\s*[,;/&'"()\[\]{}]\s*)+""")  # of lists in other forms


def option_in(cell: str) -> str:
    """Return the option that a cell names, or "" for a blank. The word "None" may be an option."""
    form = plain_form(cell)
    return "" if answer_in(cell) == UNANSWERED and form != "none" else form


def right_options(key: str) -> frozenset[str]:
    """Return the options that a key accepts: a list's entries, or the parts between its bars."""
    if isinstance(key, Several):
        return frozenset(map(option_in, key.entries)) - {""}
    parts = _BAR.split(key)
    if not all(part.strip() for part in parts):  # as in |x|
        parts = [key]
    options = [option_in(part.replace("\\|", "|")) for part in parts]
    listed = (own.split(" or ") if _EITHER.fullmatch(own) else [own] for own in options)
    return frozenset(chain.from_iterable(listed)) - {""}


def _is_right(option: str, key: str) -> bool:
    """Whether an option is one that the key accepts, or is the whole key."""
    return option == option_in(key) or option in right_options(key)


def are_scored(pairs: Iterable[tuple[str, str]]) -> bool:
    """Whether cells are marks already: all right or wrong, though some key is no such option."""
    distinct = set(pairs)
    cells = {option_in(cell) for cell, _ in distinct} - {""}
    keys = {option for _, key in distinct for option in right_options(key)}
    if cells <= {"0", "1"}:
        return bool(cells) and not keys <= {"0", "1"}
    are_true_or_false = all(key in "tfyn" or answer_in(key) is not None for key in keys)
    return are_answers(cells) and not are_true_or_false


def is_a_key(pairs: Sequence[tuple[str, str]], expects_marks: bool) -> bool:
    """Whether a column that is only headed Key is one, given the cells beside its own.

    It could be the version of a test, or the direction of a questionnaire's item.
    """
    forms = [(option, key) for cell, key in pairs if (option := option_in(cell))]
    if are_scored(pairs) or (expects_marks and all(is_number(option) for option, _ in forms)):
        return False
    return sum(_is_right(option, key) for option, key in forms) > _LEAST_RIGHT * len(forms)


class Scorer:
    """Scores the options in one file, and keeps what is needed to check its key."""

    def __init__(self, key_source: str, missing: MissingCodes) -> None:
        self.key_source, self._missing = key_source, missing
        self._known: dict[tuple[str, str], tuple[str, int, int]] = {}  # score, option and key
        self._numbers: dict[str, int] = {}  # of each option and key
        self._spellings: list[str] = []  # by that number, as first met
        self._accepted: dict[int, frozenset[str]] = {}  # by a key's number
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
        if codes := _likely_codes(list(options), list(chain(*self._accepted.values()))):
            warn(f"{source}: scored {codes[0]!r} as a wrong option. {if_a_code(codes[0])}")
        choices = Choices(*np.reshape(self._sample, (-1, len(Choices._fields))).T)
        self._warn_of_lists(source, ids, choices)
        self._warn_of_doubts(source, ids, choices)
        return f"{counted(len(self._keyed), 'item')} scored by the key in {self.key_source}"

    def _learn(self, cell: str, key: str) -> tuple[str, int, int]:
        option, accepted = option_in(self._missing.blanked(cell)), right_options(key)
        if not option or (option in NOT_MARKED and option not in accepted):
            known = cell if option else "", -1, -1
        else:
            chosen = self._number(option, cell)
            right = self._number(option_in(key), key) if accepted else -1
            self._accepted[right] = accepted
            known = RIGHT if _is_right(option, key) else WRONG, chosen, right
        return self._known.setdefault((cell, key), known)

    def _number(self, form: str, cell: str) -> int:
        if form not in self._numbers:
            self._numbers[form] = len(self._spellings)
            self._spellings.append(" ".join(cell.split())[:40])
        return self._numbers[form]

    def _warn_of_lists(self, source: str, ids: Sequence[str], choices: Choices) -> None:
        """Warn of a key that was taken for one option and may be several, or the reverse."""
        forms, unmatched, whole = list(self._numbers), dict[str, None](), dict[str, None]()
        several = [key for key, options in self._accepted.items() if len(options) > 1]
        is_whole = np.isin(choices.key, several) & (choices.option == choices.key)
        is_unmatched = ~np.isin(choices.item, choices.item[choices.is_right > 0])
        suspects = np.c_[choices.item, choices.key, choices.option][is_whole | is_unmatched]
        for item, key, option in np.unique(suspects, axis=0).tolist():
            if option == key:
                whole[ids[item]] = None
            elif key not in several and forms[option] in _LIST_MARKS.split(forms[key]):
                unmatched[f"{ids[item]} (the key is {self._spellings[key]})"] = None
        if unmatched:
            warn(
                f"{source}: no one is right on {some(unmatched)}, though some chose a part of the "
                "key. If it lists several right options, part them with |, as in A|C"
            )
        if whole:
            warn(
                f"{source}: some answers are the whole key of {some(whole)}, but each of its parts "
                "was taken as right too. If it is one option, write \\| for each | in it, or give "
                "it from Python as a list of one"
            )

    def _warn_of_doubts(self, source: str, ids: Sequence[str], choices: Choices) -> None:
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
