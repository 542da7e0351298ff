"""Tells the names of variables from fixed values, among the items that must differ."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

from genet_hw.model.arguments import listed
from genet_hw.model.declarations import Declarations
from genet_hw.model.expressions import Expression, Operation
from genet_hw.model.numbers import is_number
from genet_hw.model.user_code import warn
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError


def resolved_items(
    declared: Declarations, given: list[Any], *, in_lists: bool = False
) -> list[Any]:
    """Look up the names among some items, and keep expressions and fixed values as they are.

    A number is a fixed value only beside some variable, and where no number is a name. With
    `in_lists`, each item is a list, and all the lists are judged together.
    """
    if in_lists:
        lists = [listed(own, "each item") for own in given]
        cells = iter(resolved_items(declared, [item for own in lists for item in own]))
        return [[next(cells) for _ in own] for own in lists]
    if all(isinstance(item, Variable) for item in given):
        return [declared[item] for item in given]
    handles = [x for x in given if isinstance(x, Expression)]
    plain = (x for x in given if isinstance(x, Hashable) and not isinstance(x, Expression))
    names = [name for name in plain if name in declared]
    has_numbered = any(map(is_number, names))
    if has_numbered and handles:
        warn("numbers beside variables are taken as the variables so named, not as values")
    domains = {declared[x].domain for x in (*names, *handles) if not isinstance(x, Operation)}

    def resolved(item: Any) -> Any:
        if isinstance(item, Operation):
            return item
        with suppress(InputError):
            return declared[item]
        is_value = not isinstance(item, Expression) and any(item in own for own in domains)
        is_fixed = bool(names or handles) and not has_numbered if is_number(item) else is_value
        return item if is_fixed else declared[item]

    return list(map(resolved, given))
