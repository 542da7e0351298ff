"""DIMACS graphs, as colouring problems."""

from collections.abc import Hashable, Iterator
from typing import Any

from genet_hw.constraints import NotEqual
from genet_hw.formats import dimacs, solutions
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, integers, quoted
from genet_hw.limits import require_within
from genet_hw.problem import Problem
from genet_sim.errors import InputError, require_integer

_KINDS = ("edge", "col", "edges")


def _read(source: Source, colours: int | None = None) -> Problem:
    if colours is None:
        raise InputError("a graph does not say how many colours it may use; give --colours")
    require_integer("colours", colours, 1)
    lines = source.lines(*dimacs.COMMENTS)
    count, promised = dimacs.read_header(lines, _KINDS, "VERTICES EDGES")
    require_within("variables", count)
    require_within("labels", count * colours)
    # A header may count each edge twice. Lowering checks the exact number.
    require_within("connections", promised // 2 * colours)
    problem = Problem()
    vertices = problem.add_variables(range(1, count + 1), range(1, colours + 1))
    seen: set[int] = set()
    listed, loops = 0, []
    for line in lines:
        words = line.split()
        if len(words) != 3 or words[0] not in ("e", "E"):
            if words[0] in ("n", "N"):  # a vertex's weight, which colouring has no use for
                continue
            raise InputError(f"expected an edge 'e VERTEX VERTEX', not {quoted(line)}")
        low, high = integers(words[1:])
        if low > high:
            low, high = high, low
        if low < 1 or high > count:
            raise InputError(f"vertices must be 1 to {count}, not {low if low < 1 else high}")
        listed += 1
        if low == high:
            loops.append((source.line, low))
        elif (key := low * count + high) not in seen:
            seen.add(key)
            problem._add(NotEqual((vertices[low - 1], vertices[high - 1])))

    # Some files count each edge in both directions but list it once.
    if listed < promised and 2 * listed != promised:
        raise InputError(f"has {listed} of the {promised} edges in its header; is it cut short?")
    if promised not in (listed, len(seen)):
        doubt = "; unless that counts each edge twice, it is cut short" if listed < promised else ""
        source.warn(f"has {listed} edges where its header says {promised}{doubt}")
    if listed and words[0] in ("e", "E") and 10 * int(words[2]) <= count:
        source.warn_if_cut()
    if loops:
        source.line, vertex = loops[0]
        more = f" and {len(loops) - 1} more" if len(loops) > 1 else ""
        source.warn(f"ignoring a self loop at vertex {vertex}{more}")
    return problem


def _read_solution(source: Source, problem: Problem) -> dict[Hashable, Any]:
    """Also takes DIMACS `l VERTEX COLOUR` lines, and colours that are numbered from 0."""
    rows = [
        (line, row[1:] if row[0] in ("l", "v") else row)
        for line, row in solutions.numbered_rows(source)
        if row[0] not in ("c", "s")
    ]
    assignment = solutions.from_rows(source, problem, rows)
    if "0" in assignment.values():
        numbers = integers([str(colour) for colour in assignment.values()])
        return {vertex: number + 1 for vertex, number in zip(assignment, numbers, strict=True)}
    return assignment


def _write(problem: Problem) -> Iterator[str]:
    variables, constraints = problem.variables, problem.constraints
    palettes = {tuple(domain.values) for domain in {variable._domain for variable in variables}}
    if len(palettes) > 1 or not all(isinstance(edge, NotEqual) for edge in constraints):
        raise InputError("a col file holds only not-equal constraints over one set of values")
    yield f"p edge {len(variables)} {len(constraints)}"
    for edge in constraints:
        yield f"e {edge.variables[0]._number + 1} {edge.variables[1]._number + 1}"


FORMAT = Format(
    recognises=lambda source: dimacs.has_header(source, _KINDS),
    read=_read,
    options=("colours",),
    read_solution=_read_solution,
    write=_write,
)
