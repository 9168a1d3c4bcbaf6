"""Working out which column of a bank holds what, from its header."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from qenv.bank.headings import (
    ANY_SCALE,
    FURTHER_SLOPE,
    ROLE_OF,
    SCALE_NAMES,
    STEP,
    fit_headings,
    is_our_header,
)
from qenv.errors import InputError, warn
from qenv.readers.banks.headings import (
    SAME_PARAMETER,
    is_id_name,
    is_statistic,
    parameter_of,
)
from qenv.readers.banks.options import named_columns, option_name
from qenv.readers.banks.points import MARKING_HEADINGS
from qenv.readers.banks.step_columns import StepColumns, step_columns
from qenv.readers.reading import UnknownLayout
from qenv.readers.tables.cells import cell_error, heading, is_number, text
from qenv.readers.tables.columns import known_numbers, numbers, texts
from qenv.readers.tables.sheet import Row, Sheet
from qenv.support.checks import some

IGNORING = "ignoring "  # in a description, before the columns that hold no parameter
_ID_NAMES = ("id", "itemid", "item", "itemname", "questionid", "name", "label")
_TAM_STEP = re.compile(r"(_Cat|[_:]step)([2-9]|\d\d)$")


@dataclass(frozen=True)
class Layout:
    """What each column of a bank holds. Columns are given by position."""

    description: str
    names: list[str]
    roles: dict[str, int]
    steps: list[int] = field(default_factory=list)
    further_slopes: list[int] = field(default_factory=list)
    unused: list[int] = field(default_factory=list)
    has_header: bool = True
    is_irtq: bool = False  # par.1 is the slope even of a 1PL item
    step_columns: StepColumns | None = None  # None unless steps are there in a known layout
    repeats: list[str] = field(default_factory=list)  # describes columns that repeat a parameter


def layout_from_header(
    sheet: Sheet, header: Row, data: list[Row], columns: Mapping[str, str]
) -> Layout:
    number, names = header[0], _names(sheet, header, data)
    keys = [heading(name) for name in names]
    roles = named_columns(sheet, names, columns)
    free = [k for k in range(len(names)) if k not in roles.values()]
    if (scale := _scale_column(names, free, data)) is not None:
        free.remove(scale)
        roles |= {} if "scale" in columns else {"scale": scale}
    repeats = {} if is_our_header(names) else _repeats(sheet, keys, free, roles, data)
    free = [k for k in free if k not in repeats]

    # mirt's d is an intercept, where catR's and catsim's is the upper asymptote.
    has_b = "b" in roles or any(ROLE_OF.get(key) == "b" for key in keys)
    is_mirt = "a1" in keys or (not has_b and bool({"g", "u", "logitg", "logitu"} & set(keys)))
    known = ROLE_OF | ({"d": "intercept"} if is_mirt else {})
    settled = {parameter_of(role) for role in columns}
    for column in list(free):
        if (role := known.get(keys[column])) is None:
            continue
        if role.startswith("par") and ("b" in settled or "par1" not in keys):
            continue
        free.remove(column)
        if parameter_of(role) not in settled and roles.setdefault(role, column) != column:
            cause = f"it gives the same parameter as column {names[roles[role]]!r}; remove one"
            if role in ("a", "b", "c", "d"):
                cause += f", or choose with --columns {role}=NAME"
            raise cell_error(sheet, number, names[column], cause)

    steps = [k for k in free if STEP.fullmatch(keys[k])]
    slopes = [k for k in free if FURTHER_SLOPE.fullmatch(keys[k])]
    more = [k for k in free if "par1" in roles and re.fullmatch(r"par\d+", keys[k])]
    taken = {*steps, *slopes, *more}
    where = step_columns(keys, roles)
    if where and not has_difficulty(roles):
        taken |= {*where.columns, *where.scoring}
        if "alphaj" in keys and "a" not in columns and "a" not in roles:
            roles["a"] = keys.index("alphaj")
            taken.add(roles["a"])
    free = [k for k in free if k not in taken]
    if "id" not in columns and (id_column := _id_column(names, free, data)) is not None:
        roles["id"] = id_column
        free.remove(id_column)
    is_irtq = "par1" in roles and ("cats" in keys or "." in names[roles["par1"]])
    layout = Layout("", names, roles, steps, slopes, free, is_irtq=is_irtq)
    layout = replace(layout, step_columns=where, repeats=list(repeats.values()))
    # A lone b1 could be anything, unless the file names a model.
    has_steps = where and (len(where.columns) > 1 or where.model or "model" in roles)
    if not (has_difficulty(roles) or has_steps):
        raise _no_difficulty(sheet, number, layout, data)
    _check_form(sheet, number, layout, columns, data)
    if not has_difficulty(roles):
        return layout  # with_steps will describe it
    return _described(layout, _description(keys, roles, is_irtq))


def has_difficulty(roles: Mapping[str, int]) -> bool:
    return bool(roles.keys() & {"b", "intercept", "par1"})


def with_steps(layout: Layout, where: StepColumns) -> Layout:
    """Return the layout as it is when its steps are read."""
    if not where.description:
        return layout
    unused = [k for k in layout.unused if k not in (*where.columns, *where.scoring)]
    return _described(replace(layout, unused=unused), where.description)


def _described(layout: Layout, description: str) -> Layout:
    """Give the layout this description, followed by the columns that it ignores."""
    of_fit = fit_headings(layout.names)
    unused = [layout.names[k] for k in layout.unused if layout.names[k] not in of_fit]
    unread = [name for name in unused if name and heading(name) not in MARKING_HEADINGS]
    if ignored := unread + layout.repeats:
        description += f" ({IGNORING}{some(ignored, 5)})"
    return replace(layout, description=description)


def _names(sheet: Sheet, header: Row, data: list[Row]) -> list[str]:
    """Return the headings, with an empty one where every row has a cell more than the header."""
    names = [text(cell) for cell in header[1]]
    if any(len(cells) != len(names) + 1 for _, cells in data):
        return names
    written = next((cells for number, cells in sheet.cells() if number == header[0]), [])
    if len(written) > len(names) and not _are_labels(texts(data, 0)):
        return [*names, ""]
    return ["", *names]  # R's write.table gives its row names no heading


def _are_labels(values: list[str]) -> bool:
    is_distinct = len(set(values)) == len(values)
    return is_distinct and all(value.isdigit() or not is_number(value) for value in values)


def _description(keys: list[str], roles: dict[str, int], is_irtq: bool) -> str:
    if "par1" in roles:
        return "irtQ's id,cats,model,par.1..." if is_irtq else "TestDesign's ID,MODEL,PAR1..."
    if "intercept" in roles:
        is_mirt = keys[roles["intercept"]] == "d"
        return "mirt's a1,d,g,u (b = −d/a1)" if is_mirt else "a,intercept (b = −intercept/a)"
    if keys[roles["b"]] == "xsi" and "a" not in roles:
        return "TAM's xsi (assumed: a Rasch fit)"
    return ",".join(name for name in "abcd" if name in map(parameter_of, roles))


def _scale_column(names: list[str], free: list[int], data: list[Row]) -> int | None:
    """Find the column that states the scale.

    Its values count as well as its heading, since a D may be an asymptote, and a scale may be a
    subtest.
    """
    keys = [heading(name) for name in names]
    has_b = any(ROLE_OF.get(key) == "b" for key in keys)
    for k in free:
        if keys[k] == heading(ANY_SCALE) and len(set(known_numbers(data, k))) == 1:
            return k
        if keys[k] in SCALE_NAMES or names[k] == "D" or (keys[k] == "d" and has_b):
            values = set(known_numbers(data, k))
            ogive = {value for value in values if 1.69 < value < 1.71}
            may_be_one = keys[k] != "d" or (names[k] == "D" and "d" in names)
            if values and values - ogive <= {1} and (ogive or may_be_one):
                return k
    return None


def _repeats(
    sheet: Sheet, keys: list[str], free: list[int], named: dict[str, int], data: list[Row]
) -> dict[int, str]:
    """Find the columns that give a parameter again in another form, and describe each."""
    found = {ROLE_OF[keys[k]]: k for k in reversed(free) if keys[k] in ROLE_OF} | named
    logits = [k for k in free if keys[k] in ("logitg", "logitu")]
    repeats = {k: f"the logit of {keys[k][-1]}" for k in logits if keys[k][-1] in keys}
    suspects = [k for k in free if keys[k] in ("c", "d", "intercept")]
    if not suspects or not found.keys() >= {"a", "b"}:
        return repeats
    a, b = np.array([numbers(data, found["a"]), numbers(data, found["b"])])
    for k in suspects:
        values = np.array(numbers(data, k))
        with np.errstate(all="ignore"):
            known = np.isfinite(a + b + values)
            # Each of the three may have been rounded to two decimals.
            fits = np.abs(values + a * b) <= 0.0051 * (1 + np.abs(a) + np.abs(b))
        distinct = len(set(values[known & (np.abs(values) > 0.05)]))
        if fits[known].all() and distinct >= 3:
            repeats[k] = f"the intercept {keys[k]} = −ab"
        elif fits[known].all() and distinct and keys[k] != "intercept":
            warn(
                f"{sheet.name}: {keys[k]} = −ab in every row, so it may be an intercept; if so "
                f"give --columns {keys[k]}=none, and if not --columns {keys[k]}={keys[k]}"
            )
    return repeats


def _no_difficulty(sheet: Sheet, number: int, layout: Layout, data: list[Row]) -> InputError:
    """Explain why no column was taken for the difficulty, and which option would help."""
    names, roles, steps = layout.names, layout.roles, layout.steps
    if len(steps) > 1:
        cause = (
            "these are the steps of polytomous items, in no known layout; if they are on the scale "
            "of ability, head them b1, b2..., and if they are mirt's intercepts, head the slope a1"
        )
        return cell_error(sheet, number, names[steps[1]], cause)
    if "d" in roles:
        name = option_name(names, roles["d"])
        cause = (
            f"there is no difficulty; give --columns intercept={name} if this is an intercept, "
            "or --columns b=NAME"
        )
        return cell_error(sheet, number, names[roles["d"]], cause)
    unread = [k for k in sorted(layout.unused + steps) if names[k] and not is_statistic(names[k])]
    numeric = [option_name(names, k) for k in unread if any(map(is_number, texts(data[:100], k)))]
    order = "bcd" if "a" in roles or len(numeric) == 1 else "abcd"
    pairs = ",".join(f"{role}={name}" for role, name in zip(order, numeric, strict=False))
    example = (
        f" (if they are in the usual order, --columns {pairs})" if 0 < len(numeric) <= 4 else ""
    )
    return UnknownLayout(
        f"{sheet.name}, row {number}: no column among {some(filter(None, names))} is a difficulty "
        f"by its name; give --columns b=NAME{example}, or --columns intercept=NAME if the logit "
        "is a·ability + intercept"
    )


def _check_form(
    sheet: Sheet, number: int, layout: Layout, columns: Mapping[str, str], data: list[Row]
) -> None:
    """Refuse columns that give one parameter twice, or whose meaning is in doubt."""
    names, roles = layout.names, layout.roles
    for role, parameter in SAME_PARAMETER.items():
        rivals = [own for own in roles if own != role and parameter_of(own) == parameter]
        if role in roles and rivals:
            what = "difficulty" if parameter == "b" else "asymptote"
            choice = f"{rivals[0]}={option_name(names, roles[rivals[0]])}"
            cause = (
                f"column {names[roles[rivals[0]]]!r} gives the {what} too; remove one, or choose, "
                f"as with --columns {choice}"
            )
            raise cell_error(sheet, number, names[roles[role]], cause)
    if "par1" in roles and "model" not in roles:
        cause = "it needs a MODEL column beside it, or --columns a=NAME,b=NAME"
        raise cell_error(sheet, number, names[roles["par1"]], cause)
    if "b" in roles and "b" not in columns and heading(names[roles["b"]]) == "xsi":
        name = names[roles["b"]]
        if "id" in roles and any(map(_TAM_STEP.search, texts(data, roles["id"]))):
            cause = "its rows are polytomous items' steps; give each item one row, as a,b1,b2..."
            raise cell_error(sheet, number, name, cause)
        if "a" in roles:
            cause = f"beside a slope, TAM's xsi is a·b; if this is b, give --columns b={name}"
            raise cell_error(sheet, number, name, cause)


def _id_column(names: list[str], free: list[int], data: list[Row]) -> int | None:
    keys = {heading(names[k]): k for k in reversed(free)}
    for name in _ID_NAMES[:5]:
        if name in keys:
            return keys[name]
    likely = [keys[name] for name in _ID_NAMES[5:] if name in keys]
    likely += [k for k in free if is_id_name(names[k])]
    likely += [keys["question"]] if "question" in keys else []
    for column in likely:
        if len(set(texts(data, column))) == len(data):
            return column
    for column in free:  # row names, or the first column under some other heading
        if any(values := texts(data, column)):
            is_first = not any(names[:column]) and not is_statistic(names[column])
            if is_first and _are_labels(values):
                return column
            break
    # Ids that repeat or have gaps are reported later; the text of questions may repeat.
    return next((k for k in likely if heading(names[k]) in _ID_NAMES), None)
