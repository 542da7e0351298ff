"""DIMACS CNF."""

from collections.abc import Hashable
from typing import Any

from genet_hw.formats.dimacs import header
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, integers
from genet_hw.model.problem import Problem
from genet_sim.errors import InputError


def _read(source: Source) -> Problem:
    lines = source.lines(*header.COMMENTS)
    count, promised = header.read_header(lines, ("cnf",), "VARIABLES CLAUSES")
    problem = Problem()
    problem.add_variables(range(1, count + 1), (False, True))
    clauses = 0
    labels: list[tuple[int, bool]] = []
    for line in lines:
        if line.startswith("%"):  # SATLIB's end mark, with a stray 0 after it
            break
        for literal in integers(line.split()):
            if literal:
                labels.append(_label(literal, count))
            elif labels or clauses < promised:  # a spare 0 at the end is not an empty clause
                problem.clause(labels)
                clauses, labels = clauses + 1, []
    source.line = None
    if labels:
        raise InputError("its last clause does not end with 0; is it cut short?")
    if clauses < promised:
        raise InputError(f"has {clauses} of the {promised} clauses in its header; is it cut short?")
    if clauses > promised:
        source.warn(f"has {clauses} clauses where its header says {promised}")
    return problem


def _label(literal: int, count: int) -> tuple[int, bool]:
    if abs(literal) > count:
        raise InputError(f"variables must be 1 to {count}, not {abs(literal)}")
    return abs(literal), literal > 0


def _read_solution(source: Source, problem: Problem) -> dict[Hashable, Any]:
    """Literals, as the SAT competition's `v` lines or as MiniSat writes them."""
    assignment: dict[Hashable, Any] = {}
    count = len(problem.variables)
    for line in source.lines(*header.COMMENTS, "s", "S"):
        for literal in filter(None, integers(line.lstrip("vV").split())):
            variable, value = _label(literal, count)
            if assignment.setdefault(variable, value) != value:
                raise InputError(f"gives {variable} a second value")
    return assignment


FORMAT = Format(
    recognises=lambda source: header.has_header(source, ("cnf",)),
    read=_read,
    read_solution=_read_solution,
)
