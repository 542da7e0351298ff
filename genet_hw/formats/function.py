"""Formulas of bounded real variables, as TOML."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import fields
from typing import Any

from genet_hw.families.formula import Formula, split_relation
from genet_hw.families.function import DEFAULT_TOLERANCE, FunctionProblem
from genet_hw.families.timeline import Timeline
from genet_hw.families.vectorised import Condition, Vectorised
from genet_hw.formats.format import Format
from genet_hw.formats.solutions import numbered_rows
from genet_hw.formats.source import Source, quoted
from genet_hw.formats.toml_tables import VERSION, entry, has_line, read_tables, require_keys
from genet_sim.errors import InputError, require_number

_GOALS = ("minimise", "minimize", "maximise", "maximize")
_TIMELINE = [field.name for field in fields(Timeline)]


def _read(source: Source) -> FunctionProblem:
    """Read the variables, the objective, the constraints and the timeline."""
    tables = read_tables(source, "genet_function")
    known = (*_GOALS, "tolerance", "variables", "constraints", "timeline")
    require_keys(tables, known, ("variables",))
    goals, constraints = [goal for goal in _GOALS if goal in tables], tables.get("constraints", {})
    objective = tables[goals[0]] if goals else None
    if len(goals) > 1 or not (isinstance(objective, str) if goals else constraints):
        raise InputError(
            'needs one line minimise = "FORMULA" or maximise = "FORMULA" above [variables], '
            "or else [constraints]"
        )
    if not isinstance(tables["variables"], dict):
        raise InputError("variables must be a table, with a line 'NAME = [LOW, HIGH]' for each")
    if not isinstance(constraints, dict):
        raise InputError("constraints must be a table, with lines such as 'c1 = \"x + y <= 3\"'")
    timeline = None
    if "timeline" in tables:
        require_keys(tables["timeline"], _TIMELINE, ("times",))
        timeline = Timeline(**tables["timeline"])
    maximise = any(goal.startswith("max") for goal in goals)
    problem = FunctionProblem(objective, tables["variables"], maximise=maximise, timeline=timeline)
    tolerance = require_number("tolerance", tables.get("tolerance", DEFAULT_TOLERANCE), 0, math.inf)
    for name, written in constraints.items():
        _add(problem, name, written, tolerance)
    return problem


def _add(problem: FunctionProblem, name: str, written: Any, tolerance: float) -> None:
    """Add one constraint of the file."""
    table = written if isinstance(written, dict) else {"holds": written}
    try:
        require_keys(table, ("holds", "tolerance"), ("holds",))
        if not isinstance(table["holds"], str):
            raise InputError(f'must be text such as "x + y <= 3", not {quoted(str(written))}')
        formula, least, most, is_equality = split_relation(table["holds"])
        if "tolerance" in table and not is_equality:
            raise InputError("only an equality has a tolerance")
    except InputError as error:
        raise InputError(f"constraint {name}: {error}") from None
    if is_equality:
        problem.equality(
            formula, least or 0, tolerance=table.get("tolerance", tolerance), name=name
        )
    else:
        problem.inequality(formula, at_least=least, at_most=most, name=name)


def _write(problem: FunctionProblem) -> list[str]:
    """List the file's lines, so that a problem that it cannot hold is refused at once."""
    if problem.judged_time is not None and problem.timeline is None:
        raise InputError("a file cannot hold one time of a problem; save the whole problem")
    return list(_lines(problem))


def _lines(problem: FunctionProblem) -> Iterator[str]:
    """Yield the file's lines."""
    yield entry("genet_function", VERSION)
    if problem.objective_function:
        yield entry(
            "maximise" if problem.is_maximised else "minimise", _text(problem.objective_function)
        )
    yield from ("", "[variables]")
    yield from (entry(str(name), pair) for name, pair in problem.bounds.items())
    if problem.named_conditions:
        yield from ("", "[constraints]")
        yield from (entry(name, _relation(each)) for name, each in problem.named_conditions.items())
    if problem.timeline:
        yield from ("", "[timeline]")
        yield from (entry(*item) for item in vars(problem.timeline).items() if item[1] is not None)


def _text(quantity: Vectorised) -> str:
    """Return a formula's text, or refuse a Python function."""
    if not isinstance(quantity.function, Formula):
        raise InputError(f"a file holds only formulas, but {quantity.title} is a Python function")
    return quantity.function.text


def _relation(condition: Condition) -> object:
    """Write a constraint as the file has it."""
    text = _text(condition.quantity)
    least, most = (repr(bound).removesuffix(".0") for bound in (condition.least, condition.most))
    if condition.tolerance:
        return {"holds": f"{text} = {least}", "tolerance": condition.tolerance}
    if condition.most == math.inf:
        return f"{text} >= {least}"
    return f"{text} <= {most}" if condition.least == -math.inf else f"{least} <= {text} <= {most}"


def _read_point(source: Source, problem: FunctionProblem) -> dict[Hashable, Any]:
    """Read lines of a variable and its value, or every variable's value in order."""
    words = [word for _, row in numbered_rows(source) for word in row]
    names = words[::2] if words and words[0] in map(str, problem.bounds) else []
    if len(words) == len(problem.bounds) and not (names and words[0].isidentifier()):
        names = []
    try:
        values = [float(word) for word in (words[1::2] if names else words)]
    except ValueError as error:
        raise InputError(f"expected a variable and its value, or just values: {error}") from None
    if names and not len(set(names)) == len(names) == len(values):
        raise InputError("must give each variable one value")
    return problem.solution_from_json(dict(zip(names, values, strict=True)) if names else values)


FORMAT = Format(
    recognises=lambda source: has_line(source, r"genet_function\s*=|\[variables\]"),
    read=_read,
    read_solution=_read_point,
    write=_write,
    family=FunctionProblem.family_name,
)
