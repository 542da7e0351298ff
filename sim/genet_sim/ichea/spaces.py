"""The kinds of problem that ICHEA's kernels search: cost networks and exam timetables."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.costs.layout import FeatureLayout
from genet_sim.networks.cost_network import HARD, CostNetwork
from genet_sim.networks.exams import PROXIMITY, ExamGraph
from genet_sim.networks.fingerprints import cost_fingerprint
from genet_sim.runtime.launcher import Nested


class DiscreteSpace(ABC):
    """A kind of problem. A state has each variable's value index, or -1 if it is not placed."""

    kernel_name: str
    sizes: Integers
    #: By variable, how many others it is constrained with.
    degrees: Integers
    has_costs: bool
    #: Preference levels below the highest, which is to pay nothing.
    level_count: int
    #: The numbers that a chromosome holds for the space.
    mark_count = 0
    #: Roughly, the simple operations of one move.
    effort: int
    #: Those of the kernel's that describe it.
    arguments: dict[str, Any]

    @abstractmethod
    def in_conflict(self, state: Integers) -> NDArray[np.bool_]:
        """Mark the placed variables that take part in breaking a hard constraint."""

    def fingerprint(self) -> str:
        """Hash what the compiler has made of the problem, if it had a part."""
        return ""


class NetworkSpace(DiscreteSpace):
    """A cost network, in which each distinct cost of a feature is a level, the cheapest first."""

    kernel_name = "ichea_network"

    def __init__(self, costs: CostNetwork) -> None:
        self.costs, network = costs, costs.network
        fields = FeatureLayout(costs).fields
        prices = np.unique(costs.costs[costs.costs > 0])
        levels = np.searchsorted(prices, fields["costs"])
        self.arguments = {"net": Nested("FeatureNetwork", fields), "levels": levels}
        self.sizes, self.level_count, self.has_costs = network.sizes, len(prices), len(prices) > 0
        self.mark_count = network.node_count
        groups, count = network.groups, network.cluster_count
        arcs = np.bincount(costs.relation_ends.ravel(), minlength=count)
        others = np.bincount(groups.node)[groups.node] - 1
        # A value is in only some of its variable's nodes, so take the mean over the values.
        met = np.bincount(groups.cluster, others * np.bincount(groups.of_member), count)
        self.degrees = arcs + met.astype(np.int64) // network.sizes
        nodes = len(network.node_members) // max(network.label_count, 1)
        self.effort = 32 + 8 * (int(arcs.sum()) // max(count, 1) + nodes)

    def in_conflict(self, state: Integers) -> NDArray[np.bool_]:
        costs, network = self.costs, self.costs.network
        found = np.zeros(len(state), dtype=np.bool_)
        tested = (costs.relation_costs == HARD) & (state[costs.relation_ends] >= 0).all(axis=1)
        for ends, pattern in zip(
            costs.relation_ends[tested], costs.relation_patterns[tested], strict=True
        ):
            found[ends] |= costs.patterns[pattern][tuple(state[ends])]
        members = network.node_members
        clusters, nodes = network.cluster_of[members], network.groups.node[network.groups.of_member]
        is_on = members - network.offsets[clusters] == state[clusters]
        loads = np.bincount(nodes, is_on * costs.member_sizes, network.node_count)
        is_broken = (loads > network.node_limits) & (costs.node_costs == HARD)
        found[clusters[is_on & is_broken[nodes]]] = True
        return found

    def fingerprint(self) -> str:
        return cost_fingerprint(self.costs)


class ExamSpace(DiscreteSpace):
    """A timetable, whose levels are pairs of exams with a common student, 5 to 1 slots apart."""

    kernel_name = "ichea_exams"

    def __init__(self, graph: ExamGraph) -> None:
        self.graph, self.degrees = graph, graph.degrees
        self.sizes = np.full(graph.exam_count, graph.slot_count)
        self.has_costs = bool(graph.shared.any())
        self.level_count = int(np.count_nonzero(PROXIMITY))
        self.effort = 32 + 4 * len(graph.neighbours) // max(graph.exam_count, 1)
        self.arguments = graph.arguments()

    def in_conflict(self, state: Integers) -> NDArray[np.bool_]:
        graph = self.graph
        found: NDArray[np.bool_] = ~graph.allowed[np.arange(len(state)), state]
        found[graph.owners[state[graph.owners] == state[graph.neighbours]]] = True
        return found & (state >= 0)
