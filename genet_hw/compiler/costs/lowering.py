"""Turns a problem with costs into a cost network, and the network's answers back."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from genet_hw.compiler.costs.builder import CostBuilder
from genet_hw.compiler.costs.clustering import Clustering
from genet_hw.compiler.costs.objective import without_goal
from genet_hw.compiler.network.lowering import lower_into
from genet_hw.model.constraints import Capacity, Constraint, Count
from genet_hw.model.costs import FixedCharge, exact
from genet_hw.model.problem import Problem
from genet_sim.arrays import Integers
from genet_sim.networks.cost_network import HARD, CostNetwork

_MOST_UNITS = 2**61


@dataclass(frozen=True, kw_only=True)
class Lowered:
    """The user's objective is `sign * unit * (floor + the network's cost)`."""

    network: CostNetwork
    clustering: Clustering
    sign: int
    unit: Fraction
    floor: int

    def assignment_of(self, state: Integers) -> dict[Hashable, Any]:
        return self.clustering.assignment_of(state)

    def state_of(self, assignment: Mapping[Hashable, Any]) -> Integers:
        """Each cluster's label for an assignment, or -1 where it has none."""
        return self.clustering.state_of(assignment)

    def shown(self, cost: float) -> float:
        """The network's cost in the user's terms."""
        number = self.sign * self.unit * (self.floor + int(cost))
        return int(number) if self.unit.denominator == 1 else float(number)

    def goal(self, stop_at: float | None) -> int:
        """The network's cost at which to finish. Nothing is better than 0."""
        if stop_at is None or math.isinf(stop_at):
            return 0 if stop_at is None or self.sign * stop_at < 0 else 2 * _MOST_UNITS
        if isinstance(stop_at, int):
            bound = Fraction(self.sign * stop_at)
        else:  # any total that is reported as this float will do
            bound = Fraction(self.sign * float(stop_at)) + Fraction(math.ulp(stop_at)) / 2
        return min(max(math.floor(bound / self.unit) - self.floor, 0), 2 * _MOST_UNITS)


def lower_costs(problem: Problem) -> Lowered:
    """Raises `InfeasibleError` if the hard constraints leave a variable no value."""
    problem = without_goal(problem)
    unit, units = _in_units(problem)
    sign = -1 if problem.is_maximised else 1
    builder = CostBuilder(problem.variables)
    for variable, costs in problem.label_costs:
        labels = builder.first_label(variable) + np.fromiter(costs, np.int64)
        builder.label_costs[labels] += np.fromiter(map(units.get, costs.values()), np.int64) * sign

    def priced() -> Iterator[Constraint]:
        for constraint in problem.constraints:
            builder.cost = HARD if constraint.cost is None else units[constraint.cost]
            if builder.cost:
                yield constraint

    lower_into(builder, priced())
    tolls = [
        (_labels_of(problem, builder, toll), units[toll.cost]) for toll in problem.fixed_charges
    ]
    network, clustering, floor = builder.build_costs([toll for toll in tolls if toll[1]])
    return Lowered(network=network, clustering=clustering, sign=sign, unit=unit, floor=floor)


def _labels_of(problem: Problem, builder: CostBuilder, toll: FixedCharge) -> Integers:
    variables = toll.variables or problem.variables
    indices = {
        domain: np.flatnonzero([value in toll.values for value in domain.values])
        for domain in {variable.domain for variable in variables}
    }
    return np.concatenate([indices[v.domain] + builder.first_label(v) for v in variables])


def _in_units(problem: Problem) -> tuple[Fraction, dict[float, int]]:
    """The largest unit that measures every cost, and each cost in it.

    If the sum of all costs would then overflow, the unit is coarser and costs are rounded to it,
    though never to 0.
    """
    charges = [
        (each.cost, len(each.variables) + (each.least + 1 if isinstance(each, Count) else 0))
        for each in problem.constraints
        if each.cost is not None
    ]
    charges += [
        (each.cost, each.most_load)
        for each in problem.constraints
        if isinstance(each, Capacity) and each.cost is not None
    ]
    charges += [(toll.cost, 1) for toll in problem.fixed_charges]
    costs = {cost for cost, _ in charges}
    for _, own in problem.label_costs:
        costs.update(own.values())
        charges.append((max(map(abs, own.values()), default=0), 2))
    exacts = {cost: exact(cost) for cost in costs}
    denominator = math.lcm(*{number.denominator for number in exacts.values()})
    whole = {cost: n.numerator * (denominator // n.denominator) for cost, n in exacts.items()}
    largest = sum(abs(whole.get(cost) or whole.get(-cost, 0)) * count for cost, count in charges)
    divisor = math.gcd(*whole.values()) or 1
    if largest > _MOST_UNITS * divisor:
        divisor = largest // _MOST_UNITS + 1
    return Fraction(divisor, denominator), {
        cost: (2 * number + divisor) // (2 * divisor) or (number > 0) - (number < 0)
        for cost, number in whole.items()
    }
