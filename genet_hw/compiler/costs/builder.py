"""Collects a problem's hard and soft constraints as features, and makes the cost network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from genet_hw.compiler.costs.clustering import Clustering, Relation
from genet_hw.compiler.network.builder import NetworkBuilder
from genet_hw.limits import require_within
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.variables import Variable
from genet_sim.arrays import Integers, starts_of
from genet_sim.networks.cost_network import HARD, CostNetwork, Pattern
from genet_sim.networks.network import Network

#: A pattern with more cells than this is kept only if enough of them are set.
_SMALL_PATTERN = 2**18
_MOST_CELLS_PER_PAIR = 256


class Built(NamedTuple):
    network: CostNetwork
    clustering: Clustering
    #: What every state pays, which the network leaves out.
    floor: int


class CostBuilder(NetworkBuilder):
    """Whatever is added has the cost that `cost` has at the time."""

    takes_capacities = True

    def __init__(self, variables: Sequence[Variable]) -> None:
        super().__init__(variables, pairwise=False)
        self.cost = HARD
        self.label_costs = np.zeros(len(self._kept), dtype=np.int64)
        self._floor = 0
        self._node_costs: list[int] = []
        #: Each one's limit, cost, labels and their sizes.
        self._capacities: list[tuple[int, int, Integers, Integers]] = []
        self._relations: list[Relation] = []
        self._ties: list[Relation] = []
        self._patterns: dict[object, Pattern] = {}
        self._cells = 0

    @property
    def is_soft(self) -> bool:
        return self.cost != HARD

    def remove(self, labels: Sequence[int] | Integers) -> None:
        if self.cost == HARD:
            super().remove(labels)
        else:
            self.label_costs[np.asarray(labels, dtype=np.int64)] += self.cost

    def connect(self, pairs: Integers) -> None:
        """Add pairs of labels, all of which join the same two variables in the same order."""
        if not len(pairs):
            return
        ends = self._cluster_of[pairs[0]]
        shape = self._sizes[ends]
        if shape.prod() > max(_SMALL_PATTERN, _MOST_CELLS_PER_PAIR * len(pairs)):
            pairs = pairs[np.lexsort(pairs.T)]
            self.atmost_one_per_key(pairs.ravel(), np.arange(pairs.size) // 2)
            return
        pattern = np.zeros(shape, dtype=np.bool_)
        pattern[tuple((pairs - self._offsets[ends]).T)] = True
        key = pattern.shape, np.packbits(pattern).tobytes()
        shared = self._patterns[key] if key in self._patterns else self._keep(key, pattern)
        self._relations.append(Relation(int(ends[0]), int(ends[1]), shared, self.cost))

    def not_equal(self, first: Variable, second: Variable) -> None:
        size = len(first.values)
        if size * size > _SMALL_PATTERN:
            self.connect(np.arange(size)[:, None] + self._offsets[[first.number, second.number]])
            return
        if size not in self._patterns:
            self._keep(size, np.eye(size, dtype=np.bool_))
        pattern = self._patterns[size]
        self._relations.append(Relation(first.number, second.number, pattern, self.cost))

    def relate(self, constraint: Constraint, form: object, *, is_tie: bool) -> None:
        first, second = constraint.variables
        key = type(constraint), form, first.domain, second.domain
        if key not in self._patterns:
            self._keep(key, ~constraint.truth_table())
        relations = self._ties if is_tie and self.cost == HARD else self._relations
        relations.append(Relation(first.number, second.number, self._patterns[key], self.cost))

    def _keep(self, key: object, pattern: Pattern) -> Pattern:
        self._cells += pattern.size
        require_within("pairs of values in distinct binary constraints", self._cells)
        self._patterns[key] = pattern
        return pattern

    def atmost(self, limit: int, groups: Sequence[Sequence[int]]) -> None:
        if limit < 0 and self.cost != HARD:
            self._floor -= limit * self.cost
            limit = 0
        if 0 < limit < sum(map(bool, groups)):
            self._add_node(limit, [label for group in groups for label in group])
            self._node_costs.append(self.cost)
        else:
            super().atmost(limit, groups)

    def capacity(self, limit: int, labels: Integers, sizes: Integers) -> None:
        if self.cost == HARD:
            self.remove(labels[sizes > limit])
        self._capacities.append((limit, self.cost, labels, sizes))

    def atmost_one_per_key(self, labels: Integers, keys: Integers) -> None:
        super().atmost_one_per_key(labels, keys)
        self._node_costs += [self.cost] * (len(self._node_limits) - len(self._node_costs))

    def build_costs(self, charges: Sequence[tuple[Integers, int]]) -> Built:
        """Make the cost network. Each fixed charge is given as its labels and its cost."""
        self.remaining()
        limits, costs, labels, loads = list(zip(*self._capacities, strict=True)) or [()] * 4
        members = np.concatenate((*labels, self._node_members.array()))
        lengths = np.concatenate((list(map(len, labels)), self._node_sizes.array())).astype(int)
        clustering = Clustering(self._variables, self._kept)
        untied = clustering.merge(self._ties, apart=set(self._cluster_of[members].tolist()))
        clustering.prune([r for r in self._relations + untied if r.cost == HARD])

        label_costs = clustering.summed(self.label_costs)
        relations = clustering.fold(self._relations + untied, label_costs)
        least = np.minimum.reduceat(label_costs, clustering.offsets[:-1])
        label_costs -= np.repeat(least, clustering.sizes)

        members, counts = clustering.labels_with(members)
        sizes = np.diff(starts_of(counts)[starts_of(lengths)])
        member_sizes = np.concatenate((counts[:0], *loads))
        charged, sets, prices = _avoidable(charges, clustering)
        patterns = {id(relation.pattern): relation.pattern for relation in relations}
        numbers = {key: number for number, key in enumerate(patterns)}
        rows = [(r.first, r.second, numbers[id(r.pattern)], r.cost) for r in relations]
        table = np.array(rows, dtype=np.int64).reshape(-1, 4)
        network = CostNetwork(
            network=Network(
                [range(size) for size in clustering.sizes.tolist()],
                node_sizes=[*sizes.tolist(), *map(len, sets)],
                node_members=np.concatenate((members, *sets)),
                node_limits=[*limits, *self._node_limits.array().tolist(), *[0] * len(sets)],
            ),
            label_costs=label_costs,
            node_costs=np.array([*costs, *self._node_costs, *prices], dtype=np.int64),
            fixed_charge_count=len(sets),
            capacity_count=len(limits),
            capacity_sizes=np.repeat(member_sizes, counts[: len(member_sizes)]),
            relation_ends=table[:, :2],
            relation_patterns=table[:, 2],
            relation_costs=table[:, 3],
            patterns=list(patterns.values()),
        )
        return Built(network, clustering, self._floor + int(least.sum()) + charged)


def _avoidable(
    charges: Sequence[tuple[Integers, int]], clustering: Clustering
) -> tuple[int, list[Integers], list[int]]:
    """Return what must be paid, and the other charges' labels and costs, with equal sets joined."""
    floor = 0
    costs: dict[bytes, int] = {}
    for labels, cost in charges:
        is_member = np.zeros(clustering.offsets[-1], dtype=np.bool_)
        is_member[clustering.labels_with(labels)[0]] = True
        if np.logical_and.reduceat(is_member, clustering.offsets[:-1]).any():
            floor += cost
        elif is_member.any():
            key = np.flatnonzero(is_member).tobytes()
            costs[key] = costs.get(key, 0) + cost
    return floor, [np.frombuffer(key, dtype=np.intp) for key in costs], list(costs.values())
