"""Every public name is explained, since the manual's API reference is made from docstrings."""

import inspect
import re
from functools import cached_property
from importlib import import_module

import pytest
import surface
from helpers import needs_torch

pytestmark = needs_torch


def own_docstring(cls, name):
    """Return a member's docstring from one of our classes. Another library's does not count."""
    ours = [vars(base) for base in cls.__mro__ if base.__module__.startswith("qenv")]
    return next((own[name].__doc__ for own in ours if name in own and own[name].__doc__), "")


def unexplained(name, value):
    text = value.__doc__ or ""
    if len(text.split()) < 5 or text.startswith(f"{name}("):  # as a dataclass makes up
        yield name
    for member in surface.members(value) if inspect.isclass(value) else ():
        member = member.partition("(")[0]
        found = inspect.getattr_static(value, member, None)
        if isinstance(found, property | cached_property | classmethod) or inspect.isfunction(found):
            is_explained = len(own_docstring(value, member).split()) >= 3
        else:
            field = re.sub("_(low|high)$", "", member) if name == "Summary" else member
            is_explained = re.search(rf"^ +{field}: \S+ \S+", text, re.MULTILINE)
        if not is_explained:
            yield f"{name}.{member}"


@pytest.mark.parametrize("module", surface.MODULES)
def test_every_public_function_class_and_member_has_a_docstring_of_its_own(module):
    module = import_module(module)
    public = {name: getattr(module, name) for name in module.__all__}
    missing = [own for item in public.items() if callable(item[1]) for own in unexplained(*item)]
    assert missing == []
