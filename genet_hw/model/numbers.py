"""Numbers as the user gave them, and exact arithmetic on them.

A float stands for the number that was most likely typed. That is the decimal that it prints as, so
0.1 + 0.2 is 0.3, unless it is the nearest float to a simple fraction, as 1 / 3 is.
"""

import math
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any, TypeAlias

import numpy as np

from genet_sim.errors import InputError

Exact: TypeAlias = int | Fraction

#: No part of a lowered expression may pass this, so that sums of parts still fit 64 bits.
LARGEST_NUMBER = 10**15
LARGEST_COST = 10**100
#: A decimal that is finer than this may stand for a fraction, with a denominator up to the second.
_FINEST_DECIMAL, _SIMPLE_DENOMINATOR = 10**9, 10**4


def is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def is_infinite(value: object) -> bool:
    return isinstance(value, float) and math.isinf(value)


def plain_number(value: Any) -> Any:
    """Return a number of any library as an int, a float or a Fraction of the same meaning."""
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Rational):
        return Fraction(value)
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) < 300:
        return float(value) if exact(float(value)) == value else Fraction(value)
    # `float` would widen the float32 0.1 to 0.10000000149.
    return float(str(value) if isinstance(value, np.float16 | np.float32) else value)


def exact(number: float | Exact) -> Exact:
    if not isinstance(number, float):
        return number
    decimal = Fraction(Decimal(repr(number)))
    return decimal if decimal.denominator <= _FINEST_DECIMAL else _as_simple(number) or decimal


def _as_simple(number: float) -> Fraction | None:
    """Follow its continued fraction while a match would be too close to be chance."""
    most = min(_SIMPLE_DENOMINATOR, 0.01 / math.sqrt(math.ulp(number)))
    rest, before, denominator = abs(number) % 1, 0, 1
    while rest * most >= 1:
        whole, rest = divmod(1 / rest, 1)
        before, denominator = denominator, int(whole) * denominator + before
        if denominator > most:
            break
        if (numerator := round(number * denominator)) / denominator == number:
            return Fraction(numerator, denominator)
    return None


def require_cost(cost: object) -> float:
    """Return it as a plain int or float."""
    if not is_number(cost):
        raise InputError(f"a cost must be a number, not {cost!r}")
    try:
        number: float = plain_number(cost)
        number = float(number) if isinstance(number, Fraction) else number
    except (OverflowError, ValueError):
        number = math.inf
    if not abs(number) <= LARGEST_COST:
        raise InputError(
            f"a cost must be between -1e100 and 1e100, not {str(cost)[:40]}; "
            "what must never happen is a constraint without a cost"
        )
    return number


def total(costs: Iterable[tuple[float, int]], start: Exact = 0) -> float:
    """Add up each cost times its count. The sum is an int if every cost is, else rounded once."""
    counts: Counter[tuple[type, float]] = Counter()
    for cost, count in costs:
        counts[type(cost), cost] += count
    summed = start + sum(exact(cost) * count for (_, cost), count in counts.items())
    return summed if isinstance(summed, int) else float(summed)
