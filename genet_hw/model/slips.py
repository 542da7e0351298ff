"""Looks for a user's slips in a condition or an objective, as it is added to a problem."""

from typing import Any

from genet_hw.model import operators as ops
from genet_hw.model.declarations import Declarations
from genet_hw.model.expressions import Expression, kind_of, variables_of
from genet_hw.model.lost_conditions import check_statement
from genet_hw.model.numbers import is_number
from genet_hw.model.tree import Kind, parts_of
from genet_hw.model.user_code import warn
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError


def checked_variables(declared: Declarations, stated: Any) -> tuple[Variable, ...]:
    """Return the variables of a condition or an objective, after looking for slips in it."""
    variables = tuple(map(declared.__getitem__, variables_of(stated)))
    strays = {}
    for part in parts_of(stated):
        if part.op not in (ops.EQ, ops.NE, ops.IN):
            continue
        if part.was_tested:
            raise InputError(
                f"Python has used {stated} as true or false, as it does in x == y == z and "
                "beside `and` or `or`; write all_equal([x, y, z]), & and |"
            )
        first, *others = part.args
        for value in others if isinstance(first, Expression) else ():
            if not isinstance(value, int | Expression) and _is_stray(value, first):
                strays[value] = first
    for value, item in strays.items():
        if not any(value in domain for domain in {x.domain for x in declared.by_name.values()}):
            warn(f"{value!r} is not a value of {str(item)!r}, or of any other variable")
    check_statement(stated, is_constant=not variables)
    return variables


def _is_stray(value: Any, item: Expression) -> bool:
    """Tell whether the item can never take a value, which is then most likely misspelt."""
    if is_number(value) or kind_of(value) is not Kind.VALUE:
        return False
    return value not in item.domain if isinstance(item, Variable) else item.kind is not Kind.VALUE
