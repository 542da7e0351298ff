"""Turns a problem with costs into a cost network, and the network's answers back."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from genet_hw.compiler.cost_scale import CostScale
from genet_hw.compiler.costs.builder import CostBuilder
from genet_hw.compiler.costs.clustering import Clustering
from genet_hw.compiler.costs.objective import without_goal
from genet_hw.compiler.network.lowering import lower_into
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.expressions import plain_hashes
from genet_hw.model.problem import Problem
from genet_hw.model.statement import FixedCharge
from genet_sim.arrays import Integers
from genet_sim.networks.cost_network import HARD, CostNetwork

_MOST_UNITS = 2**61


@dataclass(frozen=True, kw_only=True)
class LoweredCosts:
    network: CostNetwork
    clustering: Clustering
    scale: CostScale
    #: What every state pays, which the network leaves out.
    floor: int
    sources: tuple[()] = ()

    @property
    def unit(self) -> Fraction:
        return self.scale.unit

    def assignment_of(self, state: Integers) -> dict[Hashable, Any]:
        return self.clustering.assignment_of(state)

    def state_of(self, assignment: Mapping[Hashable, Any]) -> Integers:
        return self.clustering.state_of(assignment)

    def goal(self, stop_at: float | None) -> int:
        wanted = 0 if stop_at is None else self.scale.goal(stop_at) - self.floor
        return int(min(max(wanted, 0), 2 * _MOST_UNITS))

    def shown(self, cost: float) -> float:
        return self.scale.shown(self.floor + int(cost))


@plain_hashes()
def lower_costs(problem: Problem) -> LoweredCosts:
    """Make the cost network. Raise `InfeasibleError` if a variable is left with no value."""
    problem = without_goal(problem)
    soft = [each for each in problem.stated if each.cost is not None]
    charges = [(each.cost, max(each.most_breaches, len(each.variables))) for each in soft]
    charges += [(charge.cost, 1) for charge in problem.fixed_charges]
    scale = CostScale(problem, charges, _MOST_UNITS)
    units = {cost: scale.units(cost) for cost in dict(charges)}
    builder = CostBuilder(problem.variables)
    for variable, prices in scale.price_units():
        first = builder.first_label(variable)
        builder.label_costs[first : first + len(prices)] += np.array(prices, dtype=np.int64)

    def priced() -> Iterator[Constraint]:
        for constraint in problem.stated:
            builder.cost = HARD if constraint.cost is None else units[constraint.cost]
            if builder.cost:
                yield constraint

    lower_into(builder, priced())
    fixed = [(_labels_of(problem, builder, own), units[own.cost]) for own in problem.fixed_charges]
    network, clustering, floor = builder.build_costs([own for own in fixed if own[1]])
    return LoweredCosts(network=network, clustering=clustering, scale=scale, floor=floor)


def _labels_of(problem: Problem, builder: CostBuilder, charge: FixedCharge) -> Integers:
    variables = charge.variables or problem.variables
    indices = {
        domain: np.flatnonzero([value in charge.values for value in domain.values])
        for domain in {variable.domain for variable in variables}
    }
    return np.concatenate([indices[v.domain] + builder.first_label(v) for v in variables])
