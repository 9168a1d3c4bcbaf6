"""Saying what each column served for, in a table with a row for each examinee."""

from qenv.errors import warn
from qenv.readers.responses.gradebooks import is_total
from qenv.readers.responses.headings import label
from qenv.readers.responses.items import Items, NewItems
from qenv.readers.responses.layouts.standing_apart import VERSIONS
from qenv.readers.responses.layouts.wide_layout import WideColumns
from qenv.readers.responses.options import Options
from qenv.readers.tables.cells import heading, text
from qenv.support.checks import counted, some


def roles_of(layout: WideColumns, columns: list[int]) -> dict[str, str]:
    """Name the columns of each role. ``columns`` are those that were read as answers."""
    headings = layout.header[1]
    questions = [layout.questions[k] for k in columns if k in layout.questions]
    by_role = {
        "answer": columns,
        "option": [q.option for q in questions if q.option is not None and q.mark is not None],
        "key": [q.key for q in questions if q.key is not None],
        "total": [k for k, cell in enumerate(headings) if k not in layout.ids and is_total(cell)],
    }
    served = {*layout.names, *(k for own in by_role.values() for k in own)}
    by_role["other"] = [k for k, cell in enumerate(headings) if k not in served and text(cell)]
    roles = {
        "examinee": " and ".join(label(headings, k) for k in layout.names) or "the order of rows",
        "item": "the columns' positions" if layout.by_position else "the headings",
    }
    for role, own in by_role.items():
        if own:
            roles[role] = (
                f"columns {names_of(layout, own, 5)}" if own[1:] else label(headings, own[0])
            )
    if layout.keys.fixed:
        roles["key"] = layout.keys.source
    if "option" in roles:
        roles["option"] += ", not read, since each has its mark beside it"
    return roles


def names_of(layout: WideColumns, columns: list[int], most: int = 10) -> str:
    names = [" ".join(text(layout.header[1][k]).split()) for k in columns]
    return some([name if len(name) <= 60 else f"{name[:35]}…{name[-20:]}" for name in names], most)


def warn_of_columns(source: str, layout: WideColumns, items: Items, options: Options) -> None:
    """Warn of the columns that were ignored, and of those that may have been mistaken."""
    if layout.keys.unused:
        warn(f"{source}: the key in {layout.keys.source} was not used, since {layout.keys.unused}")
    if unused := layout.unused:
        why = "not of answers alone" if isinstance(items, NewItems) else "not in the bank"
        hint = "; if one names the examinee, give --columns examinee=NAME"
        warn(
            f"{source}: ignored {counted(len(unused), 'column')} {why}: {names_of(layout, unused)}"
            + ("" if "examinee" in options.columns else hint)
        )
    if set_aside := [k for k in layout.guessed.set_aside if k != version_column(layout)]:
        warn(
            f"{source}: left out {counted(len(set_aside), 'column')} of numbers, unlike the items: "
            f"{names_of(layout, set_aside)}. To read one, name the items with --items, and give "
            "--partial-credit keep if it has scores above 1; --drop NAME confirms that it is none"
        )
    if doubted := [k for k in layout.guessed.doubted if k in layout.ids]:
        warn(
            f"{source}: took {names_of(layout, doubted)} for {counted(len(doubted), 'item')}, "
            "though the other items' headings are different. If one is not an item, give "
            "--drop NAME; --items confirms the items"
        )


def version_column(layout: WideColumns) -> int | None:
    """Find the column that says which version of the test an examinee took."""
    free = (k for k in range(len(layout.header[1])) if k not in layout.ids)
    return next((k for k in free if heading(layout.header[1][k]) in VERSIONS), None)


def warn_of_versions(source: str, layout: WideColumns, column: int, versions: set[str]) -> None:
    if len(versions := {text(cell) for cell in versions} - {""}) > 1:
        warn(
            f"{source}: {label(layout.header[1], column)} shows {len(versions):,} versions of the "
            f"test ({some(sorted(versions), 5)}). Versions may order the questions differently, "
            "and then a column mixes several questions; if so, read each version's rows by "
            "themselves"
        )
