"""gcol's hybrid evolutionary algorithm: over TabuCol, and in every second copy over PartialCol."""

import random

import gcol
import networkx

from benchmarks.common import clocked
from benchmarks.solvers.task import Answer, Task

_OVER_TABUCOL, _OVER_PARTIALCOL = 4, 5


def solve(task: Task) -> Answer:
    problem, graph = task.problem, networkx.Graph()
    graph.add_nodes_from(vertex.name for vertex in problem.variables)
    graph.add_edges_from([end.name for end in edge.variables] for edge in problem.constraints)
    colours = problem.variables[0].values
    method = _OVER_PARTIALCOL if task.copy % 2 else _OVER_TABUCOL
    random.seed(task.own_seed)
    try:
        found, seconds = clocked(gcol.node_k_coloring, graph, len(colours), method, it_limit=2**62)
    except ValueError:  # its way of saying that it found none
        return Answer()
    return Answer({vertex: colours[place] for vertex, place in found.items()}, False, seconds)
