"""The headings that have a meaning in a bank's file.

Apart from the marking's, they are in lower case, with no spaces or punctuation.
"""

import re

NAMES = {
    "a": ("a", "a1", "discrimination", "discrim", "disc", "slope", "dscrmn"),
    "b": ("b", "difficulty", "diff", "dffclt", "location", "xsi"),
    "c": ("c", "g", "guessing", "guess", "gussng", "pseudoguessing", "lower", "lowerasymptote"),
    "d": ("d", "u", "upper", "upperasymptote", "ceiling", "inattention", "feasibility"),
    "logit_c": ("logitg",),
    "logit_d": ("logitu",),
    "intercept": ("intercept",),
    "model": ("model", "itemtype"),
    "categories": ("ncat", "cats", "categories"),
    **{f"par{k}": (f"par{k}",) for k in range(1, 5)},
}
ROLE_OF = {name: role for role, names in NAMES.items() for name in names} | {
    form.format(role, word): role
    for role in "abc"
    for word in ("param", "parameter", "irt")
    for form in ("{0}{1}", "{1}{0}")
}
SCALE_NAMES = ("scale", "scaling", "scalingconstant", "scalingfactor", "dconstant")
STEP = re.compile(r"(b|d|cb|thresh|threshold|step|tau|taucat|delta)\d+")  # of a polytomous item
FURTHER_SLOPE = re.compile(r"a([2-9]|[1-9]\d+)")
POINTS, OTHER_POINTS, OTHER_EARNED, MARKS = "points", "left_out_points", "left_out_earned", "marks"
MARKING = POINTS, OTHER_POINTS, OTHER_EARNED, MARKS
TOTALS = {"total", "totals", "grandtotal", "sum", "mean", "average", "pointspossible"}
ANY_SCALE = "scaling_constant"  # under other headings, only 1 and 1.7 are taken for a scale
_OTHER_PARAMETER = re.compile(r"alphaj|(ak|betaj|deltaj|par)\d+")


def key_of(name: str) -> str:
    """Reduce a heading to a key that ignores case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.strip().casefold().removeprefix("items."))


def is_for_a_parameter(name: str) -> bool:
    """Whether any layout could take a column with this heading for an item's parameter."""
    key, patterns = key_of(name), (STEP, FURTHER_SLOPE, _OTHER_PARAMETER)
    return key in ROLE_OF or key in SCALE_NAMES or any(own.fullmatch(key) for own in patterns)
