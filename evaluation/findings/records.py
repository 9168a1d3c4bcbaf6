"""What a results folder stores about a study, as typed records. See docs/reference/formats.md."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any

from msgspec import Meta, convert

from qenv.fingerprint import Fingerprint

Count = Annotated[int, Meta(ge=1)]
FIXED = "fixed"  # the agent with one order for everyone, which shows what adapting is worth


@dataclass(frozen=True)
class Facts:
    """What a report needs of a problem, stored so that results open without it."""

    lower_bound: float
    bound_curve: tuple[list[float], list[float]]  # abilities, and the bound at each
    items: list[str]
    # With a limit on content: each item's area, and each area's share.
    areas: list[str] = field(default_factory=list)
    shares: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.areas) not in (0, len(self.items)) or set(self.areas) != self.shares.keys():
            raise ValueError("the items' areas do not match the items or the shares")


@dataclass(frozen=True)
class RunRecord:
    """One agent on one problem, in plain data: what tells one study from another."""

    problem: Fingerprint
    bank: str | None
    agent: str
    told_ability: bool
    digest: str | None  # of the agent's weights or code, which its label does not pin
    top_k: int | None
    first_level: int | float | str | None
    training_seed: int | None
    recipe: dict[str, Any] | None
    responses: str | None  # a digest of the recorded answers
    episodes: Count
    seed: int
    piece: Count  # the episodes that are played and stored at a time
    facts: Annotated[int, Meta(ge=0)]  # a position in the manifest's facts
    policy: str | None  # the folder of a policy that the study trained
    # Version 1 has none of the rest.
    folds: int = 0  # in a replay whose bank was fitted to its answers
    bank_path: str | None = None  # this and the scale only label a problem
    scale: float | None = None
    # Version 2 has none of the rest.
    notes: tuple[str, ...] = ()  # the warnings, and what was understood or assumed
    too_few: tuple[int, int] | None = None  # answers to a fitted bank's usual item, and the need
    pass_marks: tuple[float, ...] = ()  # in a replay with a cut in percent: every cut, in percent
    marks: Annotated[int, Meta(ge=0)] | None = None  # then, a position in the manifest's marks

    def pairing_key(self) -> str:
        """Return a key that runs share if they meet the same candidates under the same rule."""
        return json.dumps([self.problem, self.bank, self.bank_path, self.seed, self.responses])

    def candidates(self) -> tuple[str, int]:
        """Return a key that runs share if they also meet equally many."""
        return self.pairing_key(), self.episodes

    def pieces(self) -> Iterator[range]:
        """Split the episodes into the ranges that are played and stored at a time."""
        starts = range(0, self.episodes, self.piece)
        return (range(start, min(start + self.piece, self.episodes)) for start in starts)


@dataclass(frozen=True)
class Manifest:
    """All that results.json holds."""

    title: str
    configuration: dict[str, Any] | None  # a study file, as it was written
    skipped: list[str]  # agents that did not apply to a problem, with the reasons
    packages: dict[str, str]
    runs: Annotated[list[RunRecord], Meta(min_length=1)]
    facts: list[Facts]
    marks: tuple[list[float], ...] = ()  # for each file of answers, each examinee's, in percent

    def __post_init__(self) -> None:
        if any(record.facts >= len(self.facts) for record in self.runs):
            raise ValueError("a run's facts are missing")
        for record in self.runs:
            stored = self.marks[record.marks :][:1] if record.marks is not None else ()
            if record.pass_marks and not (stored and len(stored[0]) >= record.episodes):
                raise ValueError("a run's marks are missing")

    def marks_for(self, record: RunRecord) -> list[float]:
        return [] if record.marks is None else self.marks[record.marks][: record.episodes]

    def facts_for(self, record: RunRecord) -> Facts:
        return self.facts[record.facts]


def as_manifest(document: dict[str, Any]) -> Manifest:
    """Convert results.json's document. A missing or mistyped entry raises ValueError."""
    return convert(document, Manifest, strict=False)  # 0.1.0 could store a top_k of 3.0
