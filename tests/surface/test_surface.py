"""What is public stays as it is, and is documented."""

import inspect
import re
from dataclasses import is_dataclass

from tests.conftest import ROOT
from tests.surface.listing import (
    CONSTRUCTED,
    LISTING,
    ONLY_ARGUMENTS,
    listing,
    members,
    public_objects,
)


def test_the_surface_is_the_committed_one():
    """A line that is lost or altered breaks somebody's program. For a new one, see listing.py."""
    assert listing().splitlines() == LISTING.read_text().splitlines()


def test_everything_public_has_a_docstring():
    bare = []
    for name, item in public_objects():
        # A dataclass without one is given its signature instead.
        if not item.__doc__ or item.__doc__.startswith(f"{name.rpartition('.')[2]}("):
            bare.append(name)
        for member, code in (members(item) if inspect.isclass(item) else {}).items():
            if code and not member.startswith("_") and not inspect.getdoc(getattr(item, member)):
                bare.append(f"{name}.{member}")
    assert not bare


def test_a_public_docstring_explains_each_argument():
    calls = []
    for name, item in public_objects():
        if inspect.isfunction(item):
            calls.append((name, item))
        elif inspect.isclass(item):
            calls += [(name, item)] * (item.__name__ in CONSTRUCTED and not is_dataclass(item))
            own = (member for member, code in members(item).items() if inspect.isfunction(code))
            calls += [(f"{name}.{m}", getattr(item, m)) for m in own if not m.startswith("_")]
    unexplained = []
    for name, item in calls:
        words = {"self", *re.findall(r"\w+", inspect.getdoc(item))}
        arguments = ONLY_ARGUMENTS.get(item) or inspect.signature(item).parameters
        unexplained += [f"{name}({argument})" for argument in arguments if argument not in words]
    assert not unexplained


def test_the_reference_names_everything_public():
    quoted = " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / "api.md").read_text()))
    names = set()
    for name, item in public_objects():
        names |= {name.rpartition(".")[2], *(members(item) if inspect.isclass(item) else ())}
    assert {name for name in names if name[0] != "_"} - set(re.findall(r"\w+", quoted)) == set()
