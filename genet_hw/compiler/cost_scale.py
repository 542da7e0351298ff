"""Counts a problem's costs in whole units that fit 64 bits, and converts totals back.

Costs that dwarf all smaller ones together, as 1e18 does beside 1, form a *tier* of their own. Each
tier is one digit of the search's cost, so answers keep their order. What still does not fit is
rounded down, so a bound on the search's cost is always a bound on the user's.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise, repeat
from typing import Any, NamedTuple

from genet_hw.model.numbers import Exact, exact
from genet_hw.model.statement import Statement
from genet_hw.model.user_code import warn
from genet_hw.model.variables import Variable

FEW_UNITS = 2**40
#: A new tier starts at a cost that is this many times the total of all smaller ones.
_GAP = 2**12


class Tier(NamedTuple):
    #: Its least cost, and the unit that its costs are counted in, over the common denominator.
    least: int
    unit: int
    #: What one of those units counts for in the search.
    weight: int


class CostScale:
    """The user's objective is `sign * (offset + the cost that the search's total stands for)`."""

    def __init__(
        self,
        problem: Statement,
        charges: Sequence[tuple[Any, int]],
        most: int,
        *,
        offset: Exact = 0,
    ) -> None:
        """Fit the problem's prices and some charges into `most` units in all.

        A charge is a cost from 0, and the most times that it is paid.
        """
        self.sign = -1 if problem.is_maximised else 1
        given = {cost for cost, _ in charges}.union(*(c.values() for _, c in problem.label_costs))
        exacts = {cost: exact(cost) for cost in given}
        self._denominator = common = math.lcm(*{n.denominator for n in exacts.values()})
        self._whole = {cost: n.numerator * (common // n.denominator) for cost, n in exacts.items()}
        self._prices, least = self._from_zero(problem)
        self.offset = offset + Fraction(least, common)

        choices = [([self._whole[cost]], times) for cost, times in charges]
        choices += [(own, 1) for _, own in self._prices]
        total = sum(max(own, default=0) * times for own, times in choices)
        unit = math.gcd(*self._whole.values()) or 1
        self._tiers = linear = [Tier(0, unit, 1)]
        #: Whether the costs come to so few units that they are searched as they are.
        self.is_small = total <= FEW_UNITS * unit
        if not self.is_small:
            self._tiers = _tiers(choices, most)
            costs = (cost for own, _ in choices for cost in own)
            if total <= most * unit and any(cost % self._tier(cost).unit for cost in costs):
                self._tiers = linear
        # A total with a float in it is reported as a float, and so must its bound be.
        has_floats = any(isinstance(cost, float) for cost in given)
        is_short = not has_floats or total + abs(least) <= 2**53
        self._is_whole = common == offset.denominator == 1 and is_short

    def _from_zero(self, problem: Statement) -> tuple[list[tuple[Variable, list[int]]], int]:
        """Return each list of prices with none below 0, and the total that was taken off them."""
        prices, total = [], 0
        for variable, costs in problem.label_costs:
            own = [0] * len(variable.values)
            for index, cost in costs.items():
                own[index] = self.sign * self._whole[cost]
            least = min(own, default=0)
            # Taking 1 off 1e18 would leave it no unit in common with its like.
            least *= least < 0 or max(own, default=0) <= _GAP * least
            prices.append((variable, [price - least for price in own] if least else own))
            total += least
        return prices, total

    @property
    def unit(self) -> Fraction:
        """What 1 in the search's cost stands for."""
        return Fraction(self._tiers[0].unit, self._denominator)

    def tier_of(self, cost: Any) -> tuple[Fraction, int]:
        """Return the unit that a charge's cost is counted in, and that unit's weight."""
        _, unit, weight = self._tier(self._whole[cost])
        return Fraction(unit, self._denominator), weight

    def _tier(self, whole: int) -> Tier:
        return next(tier for tier in reversed(self._tiers) if tier.least <= whole)

    def units(self, cost: Any) -> int:
        """Return a charge's cost as the search counts it."""
        return self._rounded([self._whole[cost]])[0]

    def price_units(self) -> list[tuple[Variable, list[int]]]:
        """Return each list of prices of a variable's values, as the search counts them."""
        return [(variable, self._rounded(own)) for variable, own in self._prices]

    def _rounded(self, wholes: list[int]) -> list[int]:
        tiers = map(self._tier, wholes) if len(self._tiers) > 1 else repeat(self._tiers[0])
        return [n // tier.unit * tier.weight for n, tier in zip(wholes, tiers, strict=False)]

    def cost_of(self, units: float) -> Fraction:
        """Return the cost to minimise that a total of the search stands for."""
        rest, whole = int(units), 0
        for _, unit, weight in reversed(self._tiers):
            digit, rest = divmod(rest, weight)
            whole += digit * unit
        return self.offset + Fraction(whole, self._denominator)

    def shown(self, units: float) -> float:
        """Put a total of the search in the user's terms."""
        number = self.cost_of(units)
        if self._is_whole and number.denominator == 1:
            return self.sign * int(number)
        # Past this an answer's cost may be an int that lies between two floats.
        is_too_high = abs(nearest := float(number)) >= 2**53 and nearest > number
        return self.sign * (math.nextafter(nearest, -math.inf) if is_too_high else nearest) + 0.0

    def goal(self, stop_at: float) -> float:
        """Return the search's highest total that is as good as `stop_at`, or an infinity."""
        if isinstance(stop_at, float) and math.isinf(stop_at):
            return self.sign * stop_at
        # Any total that is reported as this float will do.
        slack = 0 if isinstance(stop_at, int) else Fraction(math.ulp(stop_at)) / 2
        rest = (self.sign * Fraction(stop_at) + slack - self.offset) * self._denominator
        units = above = 0
        for _, unit, weight in reversed(self._tiers):
            digit = min(rest // unit, above // weight - 1) if above else rest // unit
            units, rest, above = units + digit * weight, rest - digit * unit, weight
        return units


def warn_if_rounded(counted: float, cost: float | None) -> None:
    """Warn if the search has `counted` a valid answer's cost as materially better than it is.

    Rounding only ever flatters an answer, so one that it has not touched has been ranked rightly.
    """
    if cost is None:
        return
    lost = abs(Fraction(cost) - Fraction(counted))
    is_noise = not isinstance(cost + counted, int) and lost <= 2 * math.ulp(cost)
    if not is_noise and lost > min(max(abs(cost) / 10**6, 1e-9), 0.5):
        warn(
            f"the costs span too many orders of magnitude, so the search has rounded them, and "
            f"took this answer's cost of {cost} for {counted}; there may be a better one. "
            "Lower the largest costs, or make what must never happen a hard constraint"
        )


def _tiers(choices: Iterable[tuple[list[int], int]], most: int) -> list[Tier]:
    """Sort the costs into tiers. Of each list of choices, one is paid, at most so many times."""
    rises: Counter[int] = Counter()
    for own, times in choices:
        for below, cost in pairwise(sorted({0, *own})):
            rises[cost] += (cost - below) * max(times, 1)
    groups: dict[int, list[int]] = defaultdict(list)
    totals, least, total = {}, 0, 0
    for cost in sorted(rises):
        least = cost if cost > _GAP * total else least
        groups[least].append(cost)
        totals[least] = total = total + rises[cost]

    # A unit is at least all that is below it, or a digit would not outweigh the ones after it.
    units, below = {}, 0
    for least, costs in groups.items():
        units[least], below = max(math.gcd(*costs), below + 1), totals[least]
    # Each tier takes the digits that it needs, or an equal share of those that are left.
    radices, room = {}, most
    for done, least in enumerate(sorted(groups, key=lambda own: totals[own] // units[own])):
        share = max(int(room ** (1 / (len(groups) - done))), 1)
        units[least] = max(units[least], totals[least] // share + 1)
        radices[least] = totals[least] // units[least] + 1
        room //= radices[least]
    tiers, weight = list[Tier](), 1
    for least in groups:
        tiers.append(Tier(least if tiers else 0, units[least], weight))
        weight *= radices[least]
    return tiers
