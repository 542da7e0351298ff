"""Prices for a cost network's capacities, by Lagrangian relaxation.

A label that is cheap but fills a scarce capacity is no bargain. With each unit of a capacity
priced, a label's *regret* is what it costs beyond the best label of its cluster.
"""

import math
from typing import NamedTuple

import numpy as np

from genet_sim.arrays import Reals, owners_of
from genet_sim.networks.cost_network import HARD, CostNetwork

_MOST_STEPS, _LEAST_STEPS = 400, 40
#: The steps together look at about this many labels, so that a large problem starts soon.
_MOST_VISITS = 2 * 10**7
#: The last step over the first.
_SHRINKAGE = 1e-4


class Prices(NamedTuple):
    #: Of one unit of each capacity.
    per_unit: Reals
    regrets: Reals
    #: No valid state costs less.
    bound: int


def price(costs: CostNetwork) -> Prices:
    """Price the capacities by subgradient ascent, counting only labels and capacities."""
    network, count = costs.network, costs.capacity_count
    node = owners_of(network.node_starts[: count + 1])
    labels, sizes = network.node_members[: len(node)], costs.capacity_sizes.astype(np.float64)
    limits, firsts = network.node_limits[:count], network.offsets[:-1]
    typical = np.maximum(np.bincount(node, sizes, count), 1) / np.maximum(
        np.bincount(node, minlength=count), 1
    )
    most = np.where(costs.node_costs[:count] == HARD, np.inf, costs.node_costs[:count])

    steps = min(max(_MOST_VISITS // (network.label_count + len(node)), _LEAST_STEPS), _MOST_STEPS)
    stride = math.sqrt(count) * float(costs.label_costs.max()) / 8
    per_unit, best, highest = np.zeros(count), None, -math.inf
    for _ in range(steps):
        priced = costs.label_costs + np.bincount(
            labels, sizes * per_unit[node], network.label_count
        )
        least = np.minimum.reduceat(priced, firsts)
        regrets = priced - least[network.cluster_of]
        paid, refunded = math.fsum(least.tolist()), math.fsum((per_unit * limits).tolist())
        # The margin is far above what rounding can have added.
        bound = paid - refunded - 1e-9 * (paid + refunded)
        if bound > highest:
            best, highest = Prices(per_unit, regrets, max(math.ceil(bound), 0)), bound
        is_least = regrets == 0
        shares = is_least / np.bincount(network.cluster_of, is_least)[network.cluster_of]
        slope = (np.bincount(node, sizes * shares[labels], count) - limits) / typical
        slope[((per_unit == 0) & (slope < 0)) | ((per_unit == most) & (slope > 0))] = 0
        if not (length := math.sqrt(math.fsum((slope * slope).tolist()))):
            break
        per_unit = np.clip(per_unit + stride * slope / length / typical, 0, most)
        stride *= 1 + math.log(_SHRINKAGE) / steps
    assert best is not None
    return best
