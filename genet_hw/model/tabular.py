"""Reads the rows, labels, prices and limits that constraints are given, by label where they can."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from genet_hw.model.arguments import cells_of, is_unordered, listed
from genet_hw.model.declarations import Declarations
from genet_hw.model.labelled import as_mapping, is_frame, is_series, labels_of
from genet_hw.model.numbers import is_number, plain_number
from genet_hw.model.rows import ANY
from genet_hw.model.user_code import warn
from genet_hw.model.variables import Domain, Variable
from genet_sim.errors import InputError

#: Pairs of a variable and a value.
Labels: TypeAlias = Mapping[Any, Hashable] | Iterable[tuple[Any, Hashable]]
#: Variables, and some values of each.
LabelGroups: TypeAlias = tuple[tuple[Variable, ...], tuple[tuple[Hashable, ...], ...]]

#: No count and no load can pass this, so a higher limit means the same.
_NO_LIMIT = 2**31 - 1


def limit_of(name: str, given: Any, rounded: Callable[[Any], int] | None) -> int:
    """Return a limit as a whole number from 0. Without `rounded`, it must be whole already."""
    if not is_number(given) or given != given:
        raise InputError(f"{name} must be a whole number, not {given!r}")
    if given < 0:
        raise InputError(f"{name} must be at least 0, not {given}")
    number = min(plain_number(given), _NO_LIMIT)
    if rounded is None and number != math.floor(number):
        raise InputError(f"{name} must be a whole number, not {given!r}")
    return (rounded or math.floor)(number)


def rows_for(
    scope: Sequence[Variable], rows: Any, *, is_lone: bool
) -> tuple[frozenset[tuple[Hashable, ...]], bool]:
    """Return the rows that are within the domains, and whether any has a wildcard."""
    if is_frame(rows):
        columns = _matched(scope, rows.columns, "columns")
        rows, is_lone = rows.iloc[:, columns].itertuples(index=False, name=None), False
    rows = _values_listed(scope, rows, "rows")
    try:
        table = frozenset(zip(rows) if is_lone else (_row(scope, row) for row in rows))
    except TypeError as error:
        raise InputError(f"each row must be a tuple of hashable values: {error}") from None
    if set(map(len, table)) - {len(scope)}:
        odd = next(row for row in table if len(row) != len(scope))
        raise InputError(f"each row must have {len(scope)} values, not {odd!r}")
    has_wildcards = False
    for place, variable in enumerate(scope):
        strays = {row[place] for row in table}.difference(variable.domain.index)
        has_wildcards |= ANY in strays
        if strays := strays - {ANY}:
            # One table is often shared by variables with different domains.
            stray = min(strays, key=repr)
            warn(f"{stray!r} is not a value of {variable.name!r}, so its rows have no effect")
            table = frozenset(row for row in table if row[place] not in strays)
    return table, has_wildcards


def _row(scope: Sequence[Variable], row: Any) -> tuple[Hashable, ...]:
    if type(row) is tuple:
        return row
    if hasattr(row, "_fields"):  # a named tuple
        return tuple(row[place] for place in _matched(scope, row._fields, "values of a row"))
    return tuple(for_each(scope, row, "values of a row"))


def for_each(scope: Sequence[Variable], items: Any, what: str) -> list[Any]:
    """List an item for each variable: by name from labelled data, and else in the order given."""
    if not isinstance(items, Mapping) and not is_series(items):
        return list(cells_of(items))
    keys, values = zip(*(as_mapping(items) or {}).items(), strict=True) if len(items) else ((), ())
    places = _matched(scope, keys, what, by_name_only=isinstance(items, Mapping))
    return [values[place] for place in places]


def _matched(
    scope: Sequence[Variable], labels: Any, what: str, *, by_name_only: bool = False
) -> list[int]:
    """Find each variable's place among some labels: by its name, or else by its position."""
    names = [own.name if isinstance(own, Variable) else own for own in labels]
    places = {name: place for place, name in enumerate(names)}
    folded = {name.casefold(): place for name, place in places.items() if isinstance(name, str)}
    found = [places.get(x.name, folded.get(str(x.name).casefold())) for x in scope]
    # Labels that pandas has made up say nothing of variables that are named by numbers.
    is_default = names == list(range(len(scope))) and not by_name_only
    if None not in found and len(places) == len(names) and len(set(found)) == len(found):
        if is_default and found != names:
            warn(f"the {what} are labelled 0, 1, ..., and are matched to the variables so named")
        return [place for place in found if place is not None]
    is_misplaced = any(place not in (None, own) for own, place in enumerate(found))
    if by_name_only or len(names) != len(scope) or (is_misplaced and not is_default):
        wanted = ", ".join(repr(variable.name) for variable in scope[:8])
        raise InputError(
            f"the {what} are labelled {', '.join(map(repr, names[:8]))}, "
            f"which does not say which is for each of the variables {wanted}"
        )
    return list(range(len(scope)))


def _values_listed(scope: Sequence[Variable], items: Iterable[Any], what: str) -> list[Any]:
    """List them. A string that is itself a value stands for that value, and not for its letters."""
    if isinstance(items, str) and any(items in variable.domain for variable in scope):
        return [items]
    return listed(items, what)


def counted_labels(declared: Declarations, variables: Any, values: Any) -> LabelGroups:
    """Group the labels that a count is of: these values of these variables, or else pairs."""
    if values is None:
        return grouped_labels(declared, variables)
    scope = declared.scope_of(variables)
    wanted = Domain(_values_listed(scope, values, "values")).values
    domains = {variable.domain for variable in scope}
    for value in wanted:
        if scope and not any(value in domain for domain in domains):
            raise InputError(f"{value!r} is not a value of any of these variables")
    own = {domain: tuple(value for value in wanted if value in domain) for domain in domains}
    return scope, tuple(own[variable.domain] for variable in scope)


def grouped_labels(declared: Declarations, labels: Any) -> LabelGroups:
    if isinstance(labels, Mapping):
        labels = labels.items()
    elif is_frame(labels):
        labels = labels.itertuples(index=False, name=None)
    elif is_series(labels) and not all(own in declared for own in labels.index):
        # A column of pairs has only pandas's own labels.
        labels = labels if all(isinstance(own, tuple) for own in labels) else labels.items()
    elif is_series(labels):
        labels = labels.items()
    grouped: dict[int, tuple[Variable, dict[Hashable, None]]] = {}
    for label in listed(labels, "labels"):
        if not isinstance(label, tuple | list) or len(label) != 2:
            raise InputError(f"expected a (variable, value) pair, not {label!r}")
        variable, value = declared[label[0]], label[1]
        if value not in variable.domain:
            raise InputError(f"{value!r} is not a value of {variable.name!r}")
        grouped.setdefault(variable.number, (variable, {}))[1][value] = None
    return tuple(x for x, _ in grouped.values()), tuple(tuple(own) for _, own in grouped.values())


def sizes_by_label(sizes: Any) -> Mapping[Any, Any]:
    """Return a mapping from (variable, value) pairs. A frame has a row for each variable."""
    if is_frame(sizes):
        rows = labels_of(sizes.index)
        columns = {value: as_mapping(sizes[value]) or {} for value in labels_of(sizes.columns)}
        return {(row, value): own[row] for row in rows for value, own in columns.items()}
    if (mapping := as_mapping(sizes)) is None:
        raise InputError("sizes must map each (variable, value) pair to its size")
    return mapping


def costs_for_each(scope: Sequence[Variable], shape: tuple[int, ...], costs: Any) -> list[Any]:
    """Share out the costs of several variables: a row for each, or the same for all."""
    if is_frame(costs):
        return [costs.iloc[place] for place in _matched(scope, costs.index, "rows of costs")]
    if is_series(costs) or not isinstance(costs, Iterable) or isinstance(costs, Mapping | set):
        return [costs] * len(scope)
    cells = costs if isinstance(costs, np.ndarray) else np.array(list(costs), dtype=object)
    try:
        return list(np.broadcast_to(cells, (*shape, cells.shape[-1])).reshape(len(scope), -1))
    except (ValueError, IndexError):
        raise InputError(
            f"variables of shape {shape} need costs of that shape with one more axis for the "
            f"values, or one list for all, not costs of shape {cells.shape}"
        ) from None


def costs_by_index(variable: Variable, costs: Any) -> dict[int, Any]:
    """Return the costs of a variable's values, by the index of each value."""
    domain = variable.domain
    if (mapping := as_mapping(costs)) is not None:
        if not (strays := [value for value in mapping if value not in domain]):
            is_numbered = is_series(costs) and list(mapping) == list(range(len(domain.values)))
            if is_numbered and list(mapping) != list(domain.values):
                warn(
                    f"the costs are labelled 0, 1, ..., and are matched to those values of "
                    f"{variable.name!r}; pass .tolist() to go by order, or .to_dict() for this"
                )
            return {domain.index[value]: cost for value, cost in mapping.items()}
        is_numbered = is_series(costs) and all(type(label) is int for label in mapping)
        if not is_numbered or len(mapping) != len(domain.values):
            raise InputError(f"{strays[0]!r} is not a value of {variable.name!r}")
        if strays != list(range(len(mapping))):
            warn(
                f"the label {strays[0]!r} is not a value of {variable.name!r}, so the costs are "
                "taken in order; pass .to_dict() to match by label, or .tolist() for this"
            )
        costs = mapping.values()
    if is_unordered(costs):
        raise InputError("costs must be in the order of the values, which a set does not keep")
    if is_frame(costs):
        raise InputError("the costs of one variable are a row or a column, not a whole DataFrame")
    given = dict(
        enumerate(map(costs, domain.values) if callable(costs) else listed(costs, "costs"))
    )
    if len(given) != len(domain.values):
        raise InputError(
            f"the {len(domain.values)} values of {variable.name!r} need as many costs, "
            f"not {len(given)}"
        )
    return given
