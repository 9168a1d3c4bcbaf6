"""What each column holds in a table with a row for each examinee."""

from dataclasses import dataclass, field

from qenv.readers.responses.gradebooks import short_names
from qenv.readers.responses.keys.in_columns import ColumnKeys
from qenv.readers.responses.layouts.question_columns import Question
from qenv.readers.responses.layouts.unknown_items import ItemColumns
from qenv.readers.tables.sheet import Row


@dataclass
class WideColumns:
    """The role of each column. Columns are given by position."""

    header: Row  # numbered 0, with headings made up, if the table has none
    ids: dict[int, str]  # each item's column, and its id
    names: list[int] = field(default_factory=list)  # the columns that name the examinee
    full: dict[int, float] = field(default_factory=dict)  # full marks, where they are stated
    gradebook: str | None = None
    by_position: bool = False
    questions: dict[int, Question] = field(default_factory=dict)  # by the column that is read
    keys: ColumnKeys = field(default_factory=ColumnKeys)
    fractions: set[int] = field(default_factory=set)  # their cells are like "1.00 / 2"
    dropped: list[int] = field(default_factory=list)  # by --items or --drop
    unused: list[int] = field(default_factory=list)  # with no role that explains why
    guessed: ItemColumns = field(default_factory=lambda: ItemColumns([]))  # where there is no bank

    def own_names(self, column: int) -> list[str]:
        """List what a bank, a key or a pattern may call the item in a column."""
        cell = self.header[1][column]
        if (question := self.questions.get(column)) is None:
            return [cell, *short_names(cell)]
        numbered = [f"Q{question.name}"] if question.name.isdigit() else []
        return [cell, question.name, *short_names(question.name), *numbered]

    def spellings(self, column: int) -> list[str]:
        """List the item's own names, and then the headings of its question's other columns."""
        others = self.questions[column].columns if column in self.questions else []
        return [*self.own_names(column), *(self.header[1][k] for k in others)]
