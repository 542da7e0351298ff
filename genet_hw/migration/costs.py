"""Reads the version 1 arrays of GLS and GGA on a cost network."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.compiler.costs.processors import ProcessorEncoding
from genet_hw.compiler.network.lowering import assignment_of, lower
from genet_hw.families.processors import ProcessorConfiguration
from genet_hw.migration.reading import MisfitError, Old, Reading, are_states, candidates
from genet_sim.arrays import Integers, padded, ranges, starts_of, words_for
from genet_sim.networks.cost_network import CostNetwork
from genet_sim.networks.network import Network
from genet_sim.runtime.snapshots import Snapshot, above, listed

#: The clusters, what their labels stand for, and the costs if those are today's.
CostLowering = tuple[Network, Callable[[Integers], Any], CostNetwork | None]


def cost_lowerings(old: Old) -> list[Callable[[], CostLowering]]:
    """List today's lowering, and one for a problem that only today's compiler simplifies."""

    def today() -> CostLowering:
        problem = old.problem
        lowered = (
            ProcessorEncoding(problem)
            if isinstance(problem, ProcessorConfiguration)
            else lower_costs(old.constraint_problem(priced=True))
        )
        return lowered.network.network, lowered.assignment_of, lowered.network

    def stated() -> CostLowering:
        network = lower(old.constraint_problem(priced=True))
        return network, partial(assignment_of, network), None

    return [today, stated]


def read(old: Old) -> Reading:
    """Find a lowering whose labels the states fit, and keep the penalties if they do too."""
    rows = old.rows
    leader = old.leader("totals.best.violations", "totals.best.cost", "totals.best_cycle")
    for network, answer_of, costs in candidates(*cost_lowerings(old)):
        count, first_slots = network.cluster_count, starts_of(-(-network.sizes // 8) * 8)
        if rows["inputs"].shape[1] != padded(first_slots[-1]) + 64 or not all(
            are_states(rows[name], network.sizes) for name in ("state", "best_state")
        ):
            continue
        best = answer_of(rows["best_state"][leader, :count])
        if old.agrees(best, rows["totals.best.violations"][leader] == 0):
            snapshot = {} if costs is None else _cost_snapshot(old, costs, first_slots)
            assignments = [answer_of(state[:count]) for state in rows["state"]]
            return Reading(snapshot, rows["totals.moves"], best, assignments)
    raise MisfitError


def _cost_snapshot(old: Old, costs: CostNetwork, first_slots: Integers) -> Snapshot:
    """Number the features as the network does, or give nothing if they are not this network's."""
    rows, network = old.rows, costs.network
    count, first_label = network.cluster_count, len(costs.relation_costs) + network.node_count
    # GGA charged one more for every label of a problem with capacities or processors.
    is_surcharged = "genes" in rows and bool(costs.capacity_count or rows["hops"].size)
    features = np.arange(first_label)
    if is_surcharged or costs.label_costs.any():
        features = np.append(features, first_label + ranges(first_slots[:-1], network.sizes))
    slots = first_slots[-1] * (len(features) > first_label)
    if rows["penalties"].shape[1] != padded(first_label + slots, 16):
        return {}
    counted = zip(rows["exhibited"], rows["totals.exhibited_count"], strict=True)
    exhibited = [np.searchsorted(features, own[:length]) for own, length in counted]
    for replica in np.flatnonzero(rows["totals.phase"]).tolist():
        state = rows["state"][replica, :count]
        violations, cost = costs.score(state)
        own = np.flatnonzero(costs.counts(state))
        own = np.union1d(own, first_label + network.offsets[:-1] + state) if is_surcharged else own
        saved = rows["totals.score.violations"][replica], rows["totals.score.cost"][replica]
        if saved != (violations, cost + count * is_surcharged) or set(own) != set(
            exhibited[replica]
        ):
            return {}

    snapshot = rows | old.cut(("state", "best_state"), count)
    snapshot["exhibited_list"] = listed((own, 1) for own in exhibited)
    for name, row in (("penalty_list", "penalties"), ("added_list", "added")):
        snapshot[name] = listed(above(0, own[features]) for own in rows[row])
    if "genes" in rows:
        snapshot["gene_weights"] = rows["wheel"][:, 1 << (max(count, 1) - 1).bit_length() :][
            :, :count
        ]
        return snapshot | old.cut(("genes", "templates"), count, padded(count, 16))
    snapshot |= old.cut(("home", "part", "part_labels"), count)
    snapshot |= old.cut(("active", "moved"), words_for(count))
    return snapshot | old.cut(["seen"], words_for(count + network.node_count))
