"""Assignments of values to a problem's variables: checking them, and reading them back."""

import json
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from genet_hw.base import Verdict
from genet_hw.csv_writer import as_read, csv_line
from genet_hw.model.costs import total
from genet_hw.model.evaluation import UNDEFINED, value_of
from genet_hw.model.expressions import denominator_of, scaled
from genet_hw.model.variables import Domain, Variable
from genet_sim.errors import InputError

if TYPE_CHECKING:
    from genet_hw.model.problem import Problem

_MISSING = object()


def judge(problem: "Problem", assignment: Mapping[Any, Any]) -> Verdict:
    """By the user's own constraints, so that no fault in lowering or a target can pass."""
    given = _by_name(problem, assignment)
    values, broken = [], []
    for variable in problem.variables:
        value = given.get(variable.name, _MISSING)
        if value is _MISSING:
            broken.append(f"{variable.name} has no value")
        elif value not in variable.domain:
            broken.append(f"{variable.name} cannot take the value {value!r}")
            value = _MISSING
        values.append(value)
    is_complete = not broken
    hard = [each for each in problem.stated if each.cost is None]
    if not is_complete:
        hard = [c for c in hard if all(values[v.number] is not _MISSING for v in c.variables)]
    broken += [str(each) for each in hard if not each.holds_in(values)]
    if is_complete and _goal_of(problem, values) is None:
        broken.append(f"the objective {problem.goal} has no value")
        is_complete = False
    return Verdict(broken=tuple(broken), cost=problem.cost_of(values) if is_complete else None)


def _goal_of(problem: "Problem", values: Sequence[Any]) -> Fraction | int | None:
    if problem.goal is None:
        return 0
    scale = denominator_of(problem.goal)
    by_variable = dict(zip(problem.variables, values, strict=True))
    value = value_of(scaled(problem.goal, scale), by_variable)
    return None if value is UNDEFINED else int(value) if scale == 1 else Fraction(value, scale)


def cost_of(problem: "Problem", values: Sequence[Any]) -> float:
    sign = -1 if problem.is_maximised else 1
    paid = [
        (costs.get(variable.domain.index[values[variable.number]], 0), 1)
        for variable, costs in problem.label_costs
    ]
    paid += [
        (soft.cost, sign * soft.breaches([values[v.number] for v in soft.variables]))
        for soft in problem.constraints
        if soft.cost is not None
    ]
    return total(paid, _goal_of(problem, values) or 0)


def _by_name(problem: "Problem", assignment: Mapping[Any, Any]) -> dict[Hashable, Any]:
    if not isinstance(assignment, Mapping):
        kind = type(assignment).__name__
        raise InputError(f"an assignment must map variables to values, not be a {kind}")
    return {problem[key].name: value for key, value in assignment.items()}


def valid_values(problem: "Problem", assignment: Mapping[Any, Any]) -> dict[Hashable, Any]:
    """By name and in the variables' order. It may be partial, but each value is in its domain."""
    given = _by_name(problem, assignment)
    for name, value in given.items():
        if value not in problem[name].domain:
            raise InputError(f"the variable {name!r} cannot take the value {value!r}")
    return {v.name: given[v.name] for v in problem.variables if v.name in given}


def variable_written(problem: "Problem", text: str) -> Variable:
    if text not in problem.by_text:
        raise InputError(f"the problem has no variable {text[:80]!r}")
    return problem.by_text[text]


def matched(written: Iterable[tuple[Variable, Any]], *, as_json: bool) -> dict[Hashable, Any]:
    """Find each value by its written form. One that is not found is kept, for `check` to report."""
    by_form = cache(partial(_by_form, as_json=as_json))
    return {
        variable.name: by_form(variable.domain).get(json.dumps(form) if as_json else form, form)
        for variable, form in written
    }


def _by_form(domain: Domain, *, as_json: bool) -> dict[str, Any]:
    forms = {json.dumps(to_json(value)): value for value in domain.values}
    return forms if as_json else {str(value): value for value in domain.values} | forms


def csv_lines(problem: "Problem", assignment: Mapping[Hashable, Any]) -> Iterator[str]:
    """A value whose plain text would not be read back as that value is written as JSON."""
    by_form = cache(partial(_by_form, as_json=False))
    yield "variable,value"
    for name, value in assignment.items():
        text = text_of(value)
        is_kept = text and text.isprintable() and as_read(text) == text
        if not is_kept or by_form(problem[name].domain).get(text, _MISSING) != value:
            text = json.dumps(to_json(value))
        yield csv_line([name, value if type(value) in (int, float) else text])


def to_json(value: object) -> Any:
    """Names become strings, as do values that JSON has no form for."""
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, Mapping):
        return {str(name): to_json(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [to_json(item) for item in value]
    return value if isinstance(value, float) and math.isfinite(value) else text_of(value)


def text_of(value: object) -> str:
    """Like `str`, but a set reads the same in every process."""
    if isinstance(value, frozenset):
        return f"{{{', '.join(sorted(map(text_of, value)))}}}"
    return str(value)
