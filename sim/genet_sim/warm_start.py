"""Gives a search that has not begun the weights or penalties of an earlier one."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, packed_bits
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.simulator import Simulator
from genet_sim.networks.cost_network import HARD
from genet_sim.tensor import TensorSimulator

if TYPE_CHECKING:
    from genet_sim.gls.partial import PartialEngine


class Weights(NamedTuple):
    #: Some rows of `Network.connections`, and their weights. Any other weighs 1.
    connections: Integers
    of_connections: Integers
    #: Of every atmost node, and of every place of the general nodes.
    of_nodes: Integers
    of_terms: Integers


def can_carry(simulator: Simulator) -> bool:
    """A chip sets every weight to 1 as it loads a network."""
    return isinstance(simulator, KernelSimulator | TensorSimulator)


def load_weights(simulator: Simulator, weights: Weights) -> None:
    """Each replica takes them up to its own cap."""
    caps = np.array([[rules.weight_cap] for rules in simulator.job.rules])
    links, nodes, terms = (np.minimum(given, caps) for given in weights[1:])
    if not isinstance(simulator, KernelSimulator):
        rows = simulator.snapshot()
        rows["connection_weights"][:, weights.connections] = links
        rows["node_weights"][:] = nodes
        simulator.restore(rows)
        return

    plan, launcher = simulator.plan, simulator.launcher
    heaviest = max(links.max(initial=1), nodes.max(initial=1))
    if heaviest >= plan.narrow_room and plan.lasting is plan.wide:
        launcher.switch_to(plan.wide)
    places = plan.layout.places(weights.connections)
    mirrors = plan.layout.mirrors(weights.connections)
    rows = launcher.snapshot()
    rows["weights"][:, places] = rows["weights"][:, mirrors] = links
    rows["node_weights"][:, : nodes.shape[1]] = nodes
    rows["heavy_nodes"][:] = packed_bits(nodes > 1, rows["heavy_nodes"].shape[1])
    if terms.size:
        rows["term_weights"][:, : terms.shape[1]] = terms
    decays = np.array([rules.decay and rules.weight_cap > 1 for rules in simulator.job.rules], bool)
    if decays.any():
        rows["heavy"][:, : len(places)] = places
        rows["totals"]["heavy_count"][decays] = len(places)
    launcher.restore(rows)


def load_penalties(search: "PartialEngine", counts: Integers, added: NDArray[np.float64]) -> None:
    """For every feature, its penalties and what they add to its weight, in units of cost.

    They add nothing to a soft feature yet, or the first descent would leave the earlier answer.
    """
    plan, layout = search.plan, search.plan.layout
    features = layout.features
    counts, is_hard = counts[: len(features)], layout.costs.costs[: len(features)] == HARD
    weights = np.minimum(added[: len(features)] * layout.scale, plan.rules["most_added"]) * is_hard
    heaviest = int(weights.max(initial=0))
    if heaviest >= plan.narrow_room:
        search.launcher.switch_to(plan.wide)
    rows = search.snapshot()
    rows["penalties"][:, features], rows["added"][:, features] = counts, weights
    rows["totals"]["round"]["heaviest"] = heaviest
    for name, members in (("heavy", weights >= 1), ("penalised", (counts > 0) & ~is_hard)):
        flags = np.zeros((1, layout.feature_count), dtype=np.bool_)
        flags[0, features] = members
        rows[name][:] = packed_bits(flags, rows[name].shape[1])
    search.restore(rows)
