"""Costs as the user gave them, and exact arithmetic on them.

A float stands for the decimal that it prints as, so 0.1 + 0.2 is 0.3 and order does not matter.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple

from genet_sim.errors import InputError

LARGEST_COST = 10**100


class FixedCharge(NamedTuple):
    """A cost that is paid once if any variable takes any of these values."""

    values: frozenset[Hashable]
    cost: int
    #: The variables that it watches, if not all.
    variables: Sequence[Any] | None = None


def require_cost(cost: object) -> float:
    """As a plain int or float."""
    if isinstance(cost, bool) or not isinstance(cost, Real | Decimal):
        raise InputError(f"a cost must be a number, not {cost!r}")
    try:
        number = int(cost) if isinstance(cost, Integral) else float(cost)
    except (OverflowError, ValueError):
        number = math.inf
    if not abs(number) <= LARGEST_COST:
        raise InputError(
            f"a cost must be between -1e100 and 1e100, not {str(cost)[:40]}; "
            "what must never happen is a constraint without a cost"
        )
    return number


def exact(cost: float | Fraction) -> Fraction | int:
    return cost if isinstance(cost, int | Fraction) else Fraction(Decimal(repr(cost)))


def total(costs: Iterable[tuple[float, int]], start: Fraction | int = 0) -> float:
    """The sum of each cost times its count: an int if every cost is, else rounded once."""
    counts: Counter[tuple[type, float]] = Counter()
    for cost, count in costs:
        counts[type(cost), cost] += count
    return plain(start + sum(exact(cost) * count for (_, cost), count in counts.items()))


def plain(number: Fraction | int) -> float:
    return number if isinstance(number, int) else float(number)
