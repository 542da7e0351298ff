"""XCSP3's solutions: an `<instantiation>`, alone or in the `v` lines of a solver's output."""

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

from genet_hw.formats import solutions
from genet_hw.formats.source import Source, integers, quoted
from genet_hw.formats.xcsp3 import document
from genet_hw.formats.xcsp3.declarations import Declarations
from genet_hw.formats.xcsp3.terms import REPEAT
from genet_hw.model.expressions import variables_of
from genet_hw.model.problem import Problem
from genet_sim.errors import InputError

_OPENING, _CLOSING = "<instantiation", "</instantiation>"
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_COMMENT_LINE = re.compile(r"^[cdos] .*", re.MULTILINE)
_VALUE_MARK = re.compile(r"^[^\S\n]*v(?= |$)", re.MULTILINE)
_STATUS = re.compile(r"^s (UNSATISFIABLE|UNKNOWN|UNSUPPORTED)\b", re.MULTILINE)


class Instance(Problem):
    """A problem that remembers its arrays, in whose terms its solutions are written."""

    solution_suffixes = (".csv", ".xml")
    declared: Declarations

    def solution_lines(self, solution: Any, suffix: str) -> Iterable[str] | None:
        if suffix == ".xml":
            return lines(self, solution)
        return super().solution_lines(solution, suffix)


def lines(problem: Instance, assignment: Mapping[Hashable, Any]) -> Iterator[str]:
    """Yield the lines of an <instantiation> of every array."""
    arrays = problem.declared.arrays.values()
    cells = [cell for array in arrays for cell in array.cells]
    if sum(cell is not None for cell in cells) != len(problem.by_name):
        raise InputError("XCSP3 has no names for the variables that were added; save it as .json")
    verdict = problem.judge_solution(assignment)
    cost = "" if verdict.cost is None else f' cost="{verdict.cost}"'
    yield f'<instantiation type="solution"{cost}>' if verdict else "<instantiation>"
    yield f"  <list> {' '.join(array.name + '[]' * len(array.shape) for array in arrays)} </list>"
    values = ("*" if cell is None else str(assignment[cell.name]) for cell in cells)
    yield f"  <values> {' '.join(values)} </values>"
    yield _CLOSING


def read(source: Source, problem: Instance) -> dict[Hashable, Any]:
    """Read the last instantiation, which is a solver's best."""
    if (root := _last_instantiation(source)) is None:
        return solutions.read_plain(source, problem)
    source.line = root.line
    if [child.tag for child in root.children] != ["list", "values"]:
        raise InputError("<instantiation> needs a <list> and then <values>")
    names, values = root.children
    source.line = names.line
    cells = [cell for word in names.text.split() for cell in problem.declared.cells(word)]
    source.line = values.line
    runs = [_run(word) for word in values.text.split()]
    count = sum(times for _, times in runs)
    if count != len(cells):  # some solvers pass over an array's holes
        cells = [cell for cell in cells if cell is not None]
    if count != len(cells):
        raise InputError(f"has {count} values for {len(cells)} variables")

    assignment: dict[Hashable, Any] = {}
    for cell, value in zip(cells, (v for v, times in runs for _ in range(times)), strict=True):
        if cell is not None and value != "*" and assignment.setdefault(cell.name, value) != value:
            raise InputError(f"gives {cell.name} a second value")
    _complete(problem, assignment)
    source.line = root.line
    if problem.goal is not None and (claimed := root.attributes.get("cost", "").strip()):
        cost = problem.judge_solution(assignment).cost
        if cost is not None and str(cost) != claimed:
            source.warn(f"claims the cost {quoted(claimed)}, but its cost is {cost}")
    return assignment


def _last_instantiation(source: Source) -> document.Element | None:
    """Parse the last <instantiation> of a file or a solver's output, if there is one."""
    text = _COLOUR.sub("", source.text)
    if re.search(rf"^[^\S\n]*v\s+{_OPENING}", text, re.MULTILINE):
        text = _VALUE_MARK.sub("", _COMMENT_LINE.sub("", text))
    if (start := text.rfind(_OPENING)) < 0:
        if status := _STATUS.search(text):
            raise InputError(f"holds no solution: it says {status[0]!r}")
        return None
    if (count := text.count(_OPENING)) > 1:
        source.note(f"read the last of {count:,} instantiations")
    own, closing, _ = text[start:].partition(_CLOSING)
    return document.parse(source, "\n" * text.count("\n", 0, start) + own + closing)


def _run(word: str) -> tuple[Any, int]:
    """Read a value, and how many times it is repeated."""
    value, times = repeat.groups() if (repeat := REPEAT.fullmatch(word)) else (word, "1")
    return integers([value])[0] if value[0] in "+-0123456789" else value, integers([times])[0]


def _complete(problem: Problem, assignment: dict[Hashable, Any]) -> None:
    """Give its first value to each variable that nothing mentions, as XCSP3 lets it have none."""
    used = {variable for each in problem.stated for variable in each.variables}
    used.update(variables_of(problem.goal))
    for variable in problem.variables:
        if variable not in used and variable.values:
            assignment.setdefault(variable.name, variable.values[0])
