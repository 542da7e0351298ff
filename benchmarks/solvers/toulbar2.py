"""toulbar2: its exact search (HBFS), and in every second copy its neighbourhood search (VNS).

It is given the network that our GLS searches, with tied links merged and dead values pruned.
It keeps its options in global state, so each run needs a process of its own.
"""

import time
from typing import Any

import numpy as np
import pytoulbar2

from benchmarks.common import clocked
from benchmarks.solvers.task import Answer, Task
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.compiler.errors import InfeasibleError
from genet_sim.networks.cost_network import HARD, CostNetwork


def solve(task: Task) -> Answer:
    try:
        lowered = lower_costs(task.problem)
    except InfeasibleError:  # its own pruning would show the same
        return Answer(None, True)
    top = int(np.maximum(lowered.network.costs, 0).sum()) + 1
    sizes, tables = _cost_functions(lowered.network, top)
    is_exact = not task.settings.get("vns", task.copy % 2)
    model = pytoulbar2.CFN(top, vns=None if is_exact else -1, seed=task.own_seed)
    for number, size in enumerate(sizes):
        model.AddVariable(f"x{number}", range(size))
    for scope, table in tables.items():
        model.AddFunction(list(scope), np.minimum(table, top).ravel().tolist())
    if task.target is not None:
        model.Option.vnsOptimum = lowered.goal(task.target)  # Solve's bestSol fails in 1.4.0.1
    # Its limit is in whole seconds of CPU time, and it does not say whether that ended the search.
    limit, began = max(round(task.left()), 1), time.process_time()
    found, seconds = clocked(model.Solve, timeLimit=limit)
    is_complete = is_exact and time.process_time() - began < 0.9 * limit
    if found is None:
        return Answer(None, is_complete, seconds)
    is_proved = is_complete and not task.is_reached(lowered.shown(found[1]))
    return Answer(lowered.assignment_of(np.array(found[0])), is_proved, seconds)


def _cost_functions(costs: CostNetwork, top: int) -> tuple[list[int], dict[tuple[int, ...], Any]]:
    """List domain sizes and each scope's table. A fixed charge is a Boolean its labels imply."""
    network = costs.network
    assert network.node_count == costs.fixed_charge_count
    sizes = network.sizes.tolist()
    unary = np.split(costs.label_costs, network.offsets[1:-1])
    tables: dict[tuple[int, ...], Any] = {(cluster,): own for cluster, own in enumerate(unary)}
    relations = costs.relation_ends.tolist(), costs.relation_patterns, costs.relation_costs
    for (u, v), pattern, cost in zip(*relations, strict=True):
        table = costs.patterns[pattern] * (top if cost == HARD else cost)
        scope = min(u, v), max(u, v)
        tables[scope] = tables.get(scope, 0) + (table if u < v else table.T)
    for node, cost in enumerate(costs.node_costs):
        sizes.append(2)
        tables[len(sizes) - 1,] = np.array([0, cost])
        first, last = network.node_starts[node : node + 2]
        for label in network.node_members[first:last]:
            cluster = int(network.cluster_of[label])
            table = tables.setdefault((cluster, len(sizes) - 1), np.zeros((sizes[cluster], 2), int))
            table[label - network.offsets[cluster], 0] = top
    return sizes, tables
