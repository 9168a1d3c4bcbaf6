"""The options that describe a problem, declared once for every command."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import BadParameter, Option

import qenv
from qenv.cli import file_options as f
from qenv.cli.gathering import gathering
from qenv.cli.numbers import integer, real, share
from qenv.cli.options import names
from qenv.cli.output import tell
from qenv.readers.banks import STATED_SCALE
from qenv.readers.banks.with_header import IGNORING
from qenv.rules import RULES
from qenv.support.text import ascii_number

T = TypeVar("T")


@dataclass(frozen=True)
class ProblemOptions:
    task: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="A task, or module:attribute. Default: TwoLevel (to play, Quick), or Bank with "
            "--bank.",
        ),
    ] = None
    delta: Annotated[
        float | None, Option(metavar="D", parser=share, help="The most that the error rate may be.")
    ] = None
    threshold: Annotated[
        str | None, Option(metavar="T", help=f"One of {', '.join(RULES)}. To compare, several.")
    ] = None
    ability: Annotated[
        float | None, Option(metavar="P", parser=real, help="Give every candidate this ability.")
    ] = None
    instance: Annotated[
        int | None,
        Option(metavar="N", parser=integer, help="On a skill task, which draw of its questions."),
    ] = None
    max_questions: Annotated[
        str | None, Option(metavar="N", help="Cut tests off here, undecided. To compare, several.")
    ] = None
    min_questions: Annotated[
        int | None, Option(metavar="N", parser=integer, help="No decision before N answers.")
    ] = None
    content: Annotated[
        str | None,
        Option(metavar="COLUMN[:AREA=SHARE,...]", help="Keep each test to the areas' shares."),
    ] = None
    max_exposure: Annotated[
        float | None,
        Option(metavar="R", parser=share, help="The most of the candidates that may see one item."),
    ] = None
    cost: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="The bank's column of each item's cost, such as minutes; or a number for each "
            "level.",
        ),
    ] = None
    passages: Annotated[
        str | None,
        Option(
            metavar="COLUMN:COST",
            help="Items alike in that column share a passage. Its cost is a number or a column.",
        ),
    ] = None
    enemies: Annotated[
        Path | None,
        Option(metavar="FILE", help="Groups of items, of which a candidate meets at most one."),
    ] = None
    bank: Annotated[Path | None, Option(metavar="FILE", help="An item bank.")] = None
    cuts: Annotated[
        str | None,
        Option(metavar="A,B", help="The abilities that part the grades, or marks such as 70%."),
    ] = None
    zone: Annotated[
        float | None,
        Option(metavar="E", parser=real, help="Within E of a cut, either grade is right."),
    ] = None
    population: Annotated[
        str | None,
        Option(metavar="MEAN,SD", help="Normal abilities, on the bank's scale. Default: 0,1."),
    ] = None
    ability_range: Annotated[
        str | None,
        Option(metavar="LOW,HIGH", help="Where abilities lie. On a bank, the mean +/- 4 SD."),
    ] = None
    scale: Annotated[
        float | None, Option(metavar="D", parser=real, help="The bank's scale: 1 (default) or 1.7.")
    ] = None
    partial_credit: f.PartialCredit = None
    model: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="GRM or GPCM, if the bank's file does not show which. To compare on --responses "
            "alone, the model to fit: 1PL, 2PL, 3PL, GRM or GPCM.",
        ),
    ] = None
    columns: f.ColumnNames = None
    encoding: f.Encoding = None

    def problems(
        self, default: str = "TwoLevel", bank: qenv.Bank | None = None
    ) -> list[qenv.Problem]:
        """Build a problem for each of the comma-separated tasks, under each rule and each cap."""
        changes: dict[str, Any] = {
            "delta": self.delta,
            "ability": self.ability,
            "instance": self.instance,
            "cuts": _numbers("--cuts", self.cuts, marks=True),
            "population": _numbers("--population", self.population),
            "ability_range": _numbers("--ability-range", self.ability_range),
            "zone": self.zone,
            "min_questions": self.min_questions,
            "content": self.content,
            "max_exposure": self.max_exposure,
            "enemies": self.enemies,
            "cost": _cost(self.cost, bank or self.items),
            "passages": self.passages,
        }
        if (bank := bank or self.items) is None:
            changes |= {name: getattr(self, name) for name in ("scale", "partial_credit", "model")}
        else:
            changes["bank"], default = bank, "Bank"
        tasks = names(default if self.task is None else self.task)
        rules: Sequence[str | None] = [None] if self.threshold is None else names(self.threshold)
        return [
            qenv.task(name, threshold=rule, max_questions=cap, **changes)
            for name, rule, cap in product(tasks, _distinct("--threshold", rules), self._caps())
        ]

    def problem(self, default: str = "TwoLevel") -> qenv.Problem:
        """Build the one problem of a command that takes no lists."""
        lists = {"task": self.task, "threshold": self.threshold, "cap": self.max_questions}
        for what, typed in lists.items():
            if typed and "," in typed:
                raise qenv.InputError(f"this command takes one {what}, not {typed!r}")
        f.columns_from(self.columns, has_bank=bool(self.bank), has_answers=False)
        return self.problems(default)[0]

    def _caps(self) -> Sequence[int | None]:
        if self.max_questions is None:
            return [None]
        if re.search(r",\s*0\d", self.max_questions):
            raise qenv.InputError(
                f"--max-questions takes commas between caps, so write {self.max_questions!r} "
                "without the thousands' comma"
            )
        try:
            return _distinct("--max-questions", list(map(integer, names(self.max_questions))))
        except BadParameter as error:
            raise qenv.InputError(f"--max-questions: {error.message}") from None

    @cached_property
    def items(self) -> qenv.Bank | None:
        """The bank that ``--bank`` names, which is read and announced once."""
        if self.bank is None:
            return None
        columns = f.columns_from(self.columns, has_bank=True, has_answers=True).bank
        bank = qenv.read_bank(
            self.bank,
            scale=self.scale,
            encoding=self.encoding,
            columns=columns,
            partial_credit=self.partial_credit,
            model=self.model,
        )
        is_assumed = self.scale is None and not bank.layout.endswith(STATED_SCALE)
        assumed = " (assumed; set it with --scale)" if is_assumed else ""
        # A column of content areas or costs holds no parameter, but it is not ignored.
        uses_others = self.content or self.cost or self.passages
        layout = bank.layout.replace(IGNORING, "also ") if uses_others else bank.layout
        understood = f"layout {layout}, scale {bank.scale:g}{assumed}"
        tell(f"Read {len(bank):,} items from {self.bank}: {understood}.")
        return bank


with_problem_options = gathering(ProblemOptions, "given")


def _numbers(flag: str, text: str | None, marks: bool = False) -> list[float | str] | None:
    if text is None:
        return None
    try:
        return [n if marks and n.endswith("%") else float(n) for n in names(ascii_number(text))]
    except ValueError:
        raise qenv.InputError(f"{flag} must be numbers and commas, not {text!r}") from None


def _cost(text: str | None, bank: qenv.Bank | None) -> str | float | list[float] | None:
    """Read ``--cost`` as one number or several, unless it is a column's name."""
    if text is None or text in ((bank and bank.labels) or {}):
        return text
    try:
        costs = [float(own) for own in ascii_number(text).split(",")]
    except ValueError:
        return text
    return costs if len(costs) > 1 else costs[0]


def _distinct(flag: str, values: Sequence[T]) -> Sequence[T]:
    if len(set(values)) < len(values):
        raise qenv.InputError(f"{flag} repeats an entry")
    return values
