"""Assignments of values to a problem's variables: looking them up, and their written forms."""

import json
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from genet_hw.csv_writer import as_read, csv_line
from genet_hw.model.declarations import Declarations
from genet_hw.model.evaluation import UNDEFINED, value_of
from genet_hw.model.expressions import Expression, variables_of
from genet_hw.model.labelled import as_mapping
from genet_hw.model.numbers import is_number
from genet_hw.model.variables import Domain, Variable
from genet_sim.errors import InputError

_MISSING = object()


def by_name(problem: Declarations, assignment: Any) -> dict[Hashable, Any]:
    if (mapping := as_mapping(assignment)) is None:
        kind = type(assignment).__name__
        raise InputError(f"an assignment must map variables to values, not be a {kind}")
    return {problem[key].name: value for key, value in mapping.items()}


def looked_up(assignment: Mapping[Hashable, Any], key: Any) -> Any:
    """Return the value of a name, a variable or an expression, or those of a list or array."""
    if isinstance(key, Variable):
        return assignment[key.name]
    if isinstance(key, Expression):
        value = value_of(key, {x.number: assignment[x.name] for x in variables_of(key)})
        is_decimal = value is not UNDEFINED and key.denominator > 1
        return float(value) if is_decimal else None if value is UNDEFINED else value
    if isinstance(key, list):
        return [looked_up(assignment, own) for own in key]
    if not isinstance(key, np.ndarray):
        return assignment[key]
    cells = [looked_up(assignment, own) if isinstance(own, Expression) else own for own in key.flat]
    is_numeric = all(is_number(cell) or isinstance(cell, bool) for cell in cells)
    values = np.array(cells) if is_numeric else np.fromiter(cells, object, len(cells))
    return values.reshape(key.shape)


def valid_values(problem: Declarations, assignment: Mapping[Any, Any]) -> dict[Hashable, Any]:
    """Put an assignment in the variables' order. It may be partial, but its values are valid."""
    given = by_name(problem, assignment)
    for name, value in given.items():
        if value not in problem[name].domain:
            raise InputError(f"the variable {name!r} cannot take the value {value!r}")
    return {v.name: given[v.name] for v in problem.variables if v.name in given}


def variable_written(problem: Declarations, text: str) -> Variable:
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


def csv_lines(problem: Declarations, assignment: Mapping[Hashable, Any]) -> Iterator[str]:
    """Write a CSV file. A value whose plain text would not be read back is written as JSON."""
    by_form = cache(partial(_by_form, as_json=False))
    yield "variable,value"
    for name, value in assignment.items():
        text = text_of(value)
        is_kept = text and text.isprintable() and as_read(text) == text
        if not is_kept or by_form(problem[name].domain).get(text, _MISSING) != value:
            text = json.dumps(to_json(value))
        yield csv_line([name, value if type(value) in (int, float) else text])


def to_json(value: object) -> Any:
    """Return its JSON form. Names become strings, as do values that JSON has no form for."""
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, Mapping):
        return {str(name): to_json(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [to_json(item) for item in value]
    return value if isinstance(value, float) and math.isfinite(value) else text_of(value)


def text_of(value: object) -> str:
    """Write it as `str` does, but so that a set reads the same in every process."""
    if isinstance(value, frozenset):
        return f"{{{', '.join(sorted(map(text_of, value)))}}}"
    return str(value)
