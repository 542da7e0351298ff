"""What the graph formats share: the colouring problem that edges make, and its solutions."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from genet_hw.formats.source import Source, integers
from genet_hw.limits import require_within
from genet_hw.model.constraints.not_equal import NotEqual
from genet_hw.model.problem import Problem
from genet_sim.arrays import Integers
from genet_sim.errors import InputError, require_integer


def require_colours(colours: int | None) -> int:
    """Return the number of colours, which no graph file states."""
    if colours is None:
        raise InputError("a graph does not say how many colours it may use; give --colours")
    return require_integer("colours", colours, 1)


def colouring(
    source: Source, names: Sequence[Hashable], edges: Integers, lines: Sequence[int], colours: int
) -> Problem:
    """Make the problem. A repeated edge counts once, and a self loop is left out with a warning.

    Args:
        edges: a row for each edge, with the positions of its ends among `names`.
        lines: where each edge is in the file.
    """
    require_within("labels", len(names) * colours)
    low, high = np.sort(edges, axis=1).T
    _, firsts = np.unique(low * len(names) + high, return_index=True)
    firsts = np.sort(firsts[low[firsts] != high[firsts]])
    require_within("connections", len(firsts) * colours)
    problem = Problem()
    vertices = problem.add_variables(names, range(1, colours + 1))
    ends = (map(vertices.__getitem__, end[firsts].tolist()) for end in (low, high))
    problem.stated += map(NotEqual, zip(*ends, strict=True))
    if len(loops := np.flatnonzero(low == high)):
        source.line = lines[loops[0]]
        more = f" and {len(loops) - 1} more" if len(loops) > 1 else ""
        source.warn(f"ignoring a self loop at vertex {names[low[loops[0]]]}{more}")
        source.line = None
    return problem


def from_one(source: Source, assignment: dict[Hashable, Any]) -> dict[Hashable, Any]:
    """Renumber a colouring whose colours count from 0."""
    if "0" not in assignment.values():
        return assignment
    source.note("read the colours as numbered from 0")
    numbers = integers([str(colour) for colour in assignment.values()])
    return {vertex: number + 1 for vertex, number in zip(assignment, numbers, strict=True)}
