"""The headings that have a meaning in a bank's file.

Apart from the marking's and the fit's, they are in lower case, with no spaces or punctuation.
"""

import re
from collections.abc import Sequence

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
ANSWERS, GROUP, CONVERGED = "answers", "linked_group", "converged"  # these describe a fit
TOTALS = {"total", "totals", "grandtotal", "sum", "mean", "average", "pointspossible"}
ANY_SCALE = "scaling_constant"  # under other headings, only 1 and 1.7 are taken for a scale
_OTHER_PARAMETER = re.compile(r"alphaj|(ak|betaj|deltaj|par)\d+")
# How every release has begun the header of a bank that it wrote. Any labels come after this.
_OURS = re.compile(
    r"(id,a,b|a,id,b|(id,model|model,id),a(,b\d+)+)"
    r"(?P<whole>,c,d,(scale|scaling_constant))?(,c)?"
    r"(,(points|left_out_points|left_out_earned|marks))*"  # here if 0.3.0 read and saved it again
    r"(?P<fit>,se_a(,se_[bc]\d*)+,answers(,linked_group)?(,converged)?)?"
    r"(,|$)"
)


def key_of(name: str) -> str:
    """Reduce a heading to a key that ignores case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.strip().casefold().removeprefix("items."))


def is_for_a_parameter(name: str) -> bool:
    """Whether any layout could take a column with this heading for an item's parameter."""
    key, patterns = key_of(name), (STEP, FURTHER_SLOPE, _OTHER_PARAMETER)
    return key in ROLE_OF or key in SCALE_NAMES or any(own.fullmatch(key) for own in patterns)


def is_our_header(names: Sequence[str]) -> bool:
    """Whether these are the headings that qenv writes, so that each means just what it says."""
    match = _OURS.match(",".join(names))
    return bool(match and (match["whole"] or match["fit"]))


def fit_headings(names: Sequence[str]) -> list[str]:
    """Return the headings that describe a fit, if the header is one that qenv wrote for a fit."""
    match = _OURS.match(",".join(names))
    return (match["fit"] or "").split(",")[1:] if match else []


def is_for_a_fit(name: str) -> bool:
    return name in (ANSWERS, GROUP, CONVERGED) or bool(re.fullmatch(r"se_[abc]\d*", name))
