"""DIMACS graphs, as colouring problems."""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from genet_hw.base import counted
from genet_hw.formats import graphs, solutions
from genet_hw.formats.dimacs import header
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, integers, quoted
from genet_hw.limits import require_within
from genet_hw.model.constraints.not_equal import NotEqual
from genet_hw.model.problem import Problem
from genet_sim.arrays import Integers
from genet_sim.errors import InputError

_KINDS = ("edge", "col", "edges")
_BARE_EDGES = re.compile(r"(?:e [0-9]{1,9}+ [0-9]{1,9}+ *+\n)++")


def _read(source: Source, colours: int | None = None) -> Problem:
    """Read a graph, and check its edges against its header."""
    colours = graphs.require_colours(colours)
    lines = source.lines(*header.COMMENTS)
    count, promised = header.read_header(lines, _KINDS, "VERTICES EDGES")
    require_within("variables", count)
    require_within("labels", count * colours)
    # A header may count each edge twice.
    require_within("connections", promised // 2 * colours)
    edges, line_of = _edges(source, lines, count)
    listed = len(edges)

    # Some files count each edge in both directions but list it once.
    if listed < promised and 2 * listed != promised:
        raise InputError(f"has {listed} of the {promised} edges in its header; is it cut short?")
    problem = graphs.colouring(source, range(1, count + 1), edges - 1, line_of, colours)
    if promised != listed and promised != len(problem.constraints):
        doubt = "; unless that counts each edge twice, it is cut short" if listed < promised else ""
        source.warn(f"has {listed} edges where its header says {promised}{doubt}")
    if listed and line_of[-1] == source.text.count("\n") and 10 * edges[-1, 1] <= count:
        source.warn_if_cut()
    return problem


def _edges(source: Source, lines: Iterator[str], count: int) -> tuple[Integers, Sequence[int]]:
    """Return the pairs of vertices below the header, and the line of each."""
    above = source.line or 0
    rest = source.text.split("\n", above)[-1]
    if _BARE_EDGES.fullmatch(rest):  # as most files are, and then NumPy reads them at once
        edges = np.fromstring(rest.replace("e", ""), np.int64, sep=" ").reshape(-1, 2)
        if edges.min() >= 1 and edges.max() <= count:
            source.line = None
            return edges, range(above + 1, above + 1 + len(edges))
    vertices, line_of, weighted = [], [], []
    for line in lines:
        words = line.split()
        if len(words) != 3 or words[0] not in ("e", "E"):
            if words[0] in ("n", "N"):
                weighted.append(source.line)
                continue
            raise InputError(f"expected an edge 'e VERTEX VERTEX', not {quoted(line)}")
        for vertex in integers(words[1:]):
            if not 1 <= vertex <= count:
                raise InputError(f"vertices must be 1 to {count}, not {vertex}")
            vertices.append(vertex)
        line_of.append(source.line or 0)
    if weighted:
        source.line = weighted[0]
        source.warn(
            f"ignoring {counted(len(weighted), 'n line')}; they give a vertex a weight or a number "
            "of colours to have, but here each vertex gets one colour"
        )
        source.line = None
    return np.array(vertices, np.int64).reshape(-1, 2), line_of


def _read_solution(source: Source, problem: Problem) -> dict[Hashable, Any]:
    """Read a colouring, which may have DIMACS `l VERTEX COLOUR` lines, or count from 0."""
    rows = [
        (line, row[1:] if row[0] in ("l", "v") else row)
        for line, row in solutions.numbered_rows(source)
        if row[0] not in ("c", "s")
    ]
    return graphs.from_one(source, solutions.from_rows(source, problem, rows))


def _write(problem: Problem) -> Iterator[str]:
    """Yield the lines of a problem that has only not-equal constraints."""
    variables, constraints = problem.variables, problem.constraints
    palettes = {tuple(domain.values) for domain in {variable.domain for variable in variables}}
    if len(palettes) > 1 or not all(isinstance(edge, NotEqual) for edge in constraints):
        raise InputError("a col file holds only not-equal constraints over one set of values")
    yield f"p edge {len(variables)} {len(constraints)}"
    for edge in constraints:
        yield f"e {edge.variables[0].number + 1} {edge.variables[1].number + 1}"


FORMAT = Format(
    recognises=lambda source: header.has_header(source, _KINDS),
    read=_read,
    options=("colours",),
    read_solution=_read_solution,
    write=_write,
)
