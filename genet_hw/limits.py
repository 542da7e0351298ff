"""How large a problem may be. Each limit is checked before the memory that it guards is taken."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from genet_sim.errors import InputError, require_integer

_INDEX = 2**31 - 1
#: The stack that one level of an expression may take while it is read, lowered or checked.
_FRAMES_PER_LEVEL = 8


class Limit(NamedTuple):
    what: str
    default: int
    #: How far it can be raised before indices or the stack would overflow.
    ceiling: int = _INDEX


#: By the names that `raised_limits` and `--raise-limit` take.
LIMITS = {
    "variables": Limit("variables", 10_000_000),
    "labels": Limit("labels", 100_000_000),
    "constraints": Limit("constraints", 20_000_000),
    "connections": Limit("connections", 200_000_000, _INDEX // 2),
    "members": Limit("node members", 200_000_000),
    "combinations": Limit("combinations for one predicate", 25_000_000),
    "pairs": Limit("pairs of values in distinct binary constraints", 1_000_000_000),
    "capacity": Limit("units of size in one capacity", _INDEX),
    "cities": Limit("cities", 1_000_000, 100_000_000),
    "table_cities": Limit("cities in a table", 10_000, 46_000),
    "jobs": Limit("jobs and technicians", 5_000, 20_000),
    "exams": Limit("exams", 20_000, 32_000),
    "reals": Limit("real variables", 2_000, 46_000),
    "nesting": Limit("levels of nesting", 100, 2_000),
    "bytes": Limit("bytes of text", 2**30, 2**40),
}
#: The limits in force, by what they count.
MOST = {limit.what: limit.default for limit in LIMITS.values()}


def require_within(what: str, count: int) -> None:
    if count <= MOST[what]:
        return
    # A file may claim a number too long for Python to print.
    shown = f"{count:,}" if count < 10**30 else "more than 10^30"
    message = f"too many {what}: {shown} is over the limit of {MOST[what]:,}"
    for name, limit in LIMITS.items():
        if limit.what == what and count <= limit.ceiling:
            message += f"; raise it with --raise-limit {name}=COUNT, or raised_limits in Python"
    raise InputError(message)


def changed_limits() -> dict[str, int]:
    """Return the arguments of the `raised_limits` that are in force."""
    in_force = {name: MOST[limit.what] for name, limit in LIMITS.items()}
    return {name: most for name, most in in_force.items() if most != LIMITS[name].default}


@contextmanager
def raised_limits(**counts: int) -> Iterator[None]:
    """Let larger problems in, within `with raised_limits(labels=500_000_000):`.

    The `counts` go by the names of the limits, which docs/formats.md lists.
    The limits belong to the process, so its other threads have them too.
    """
    changed = {}
    for name, count in counts.items():
        if name not in LIMITS:
            raise InputError(f"there is no limit {name!r}; there are {', '.join(LIMITS)}")
        what, _, ceiling = LIMITS[name]
        changed[what] = require_integer(f"the limit on {what}", count, 1, ceiling)
    before, frames = dict(MOST), sys.getrecursionlimit()
    MOST.update(changed)
    if "nesting" in counts:
        sys.setrecursionlimit(frames + _FRAMES_PER_LEVEL * counts["nesting"])
    try:
        yield
    finally:
        MOST.update(before)
        sys.setrecursionlimit(frames)
