"""Processor configuration as a cost network, with a cluster for each cable.

Cable `c` starts at processor `c % n`, and its label is the other end; a cable that returns to its
start is unused. Following an Euler tour shows that every network can be directed so evenly.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from genet_hw.families.processors import ProcessorConfiguration
from genet_sim.arrays import Integers
from genet_sim.networks.cost_network import HARD, CostNetwork
from genet_sim.networks.network import Network


class ProcessorEncoding:
    """A `Lowered` whose network's cost is the hops between all pairs of processors."""

    sources = ()

    def __init__(self, problem: ProcessorConfiguration) -> None:
        self._problem, count = problem, problem.processors
        ports = min(problem.links, count - 1)
        self._starts = np.arange(count * ports // 2) % count
        cables, none = len(self._starts), np.zeros(0, dtype=np.int64)
        self.unit = Fraction(1, math.comb(count, 2))
        self.network = CostNetwork(
            network=Network(
                [range(count)] * cables,
                node_sizes=[cables] * count,
                node_members=np.arange(cables * count).reshape(cables, count).T.ravel(),
                node_limits=ports - np.bincount(self._starts, minlength=count),
            ),
            label_costs=np.zeros(cables * count, dtype=np.int64),
            node_costs=np.full(count, HARD),
            relation_ends=none.reshape(0, 2),
            relation_patterns=none,
            relation_costs=none,
            patterns=[],
        )

    def assignment_of(self, state: Integers) -> dict[int, list[int]]:
        neighbours: dict[int, set[int]] = {p + 1: set() for p in range(self._problem.processors)}
        for start, end in zip((self._starts + 1).tolist(), (state + 1).tolist(), strict=True):
            if start != end:
                neighbours[start].add(end)
                neighbours[end].add(start)
        return {processor: sorted(others) for processor, others in neighbours.items()}

    def state_of(self, neighbours: Mapping[int, Sequence[int]]) -> Integers:
        """Lay as many links as it can on cables that start at one of their ends."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import maximum_bipartite_matching

        links = np.array([(a, b) for a in neighbours for b in neighbours[a] if a < b]) - 1
        if not len(links):
            return np.full(len(self._starts), -1)
        fits = (self._starts[:, None, None] == links).any(axis=2)
        chosen = maximum_bipartite_matching(csr_array(fits), perm_type="column")
        return np.where(chosen < 0, -1, links[chosen].sum(axis=1) - self._starts)

    def shown(self, cost: float) -> float:
        return float(int(cost) * self.unit)

    def goal(self, stop_at: float | None) -> int:
        """Return the hops at which to finish."""
        hops = 0
        if stop_at is not None:
            wanted = float(min(max(stop_at, 0), self._problem.processors))
            hops = math.floor((Fraction(wanted) + Fraction(math.ulp(wanted)) / 2) / self.unit)
        return max(hops, self._problem.least_hops)
