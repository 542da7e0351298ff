"""Each value is taken a given number of times: the global cardinality constraint."""

from collections.abc import Iterable, Mapping
from typing import Any

from genet_hw.model.arguments import is_collection, items_in
from genet_hw.model.expressions import Expression
from genet_hw.model.functions import all_of, count
from genet_hw.model.labelled import as_mapping
from genet_sim.errors import InputError


def cardinality(items: Iterable[Any], counts: Mapping[Any, Any]) -> Expression:
    """Return the condition that the `items` take each value as often as `counts` says.

    `counts` maps a value to a number, an expression or a range. It may be a pandas Series.
    """
    if (by_value := as_mapping(counts)) is None:
        raise InputError("counts must map each value to a number, an expression or a range")
    own, conditions = items_in(items), []
    for value, wanted in by_value.items():
        taken = count(own, [value])
        if isinstance(wanted, range) and wanted.step == 1:
            conditions += [taken >= wanted.start, taken < wanted.stop]
        elif isinstance(wanted, tuple):
            raise InputError(f"write the count {wanted} as a range, or as a list of its choices")
        else:
            conditions.append(taken.is_in(wanted) if is_collection(wanted) else taken == wanted)
    return all_of(conditions)


def cardinality_of_lists(items: list[Any], values: list[Any], counts: Any) -> Expression:
    """Return `cardinality` for a list of values and a list of their counts, as a file has them."""
    is_list = isinstance(counts, list) and not any(isinstance(own, list) for own in counts)
    if not is_list or not len(counts) == len(values) == len(set(values)):
        raise InputError("cardinality needs a list with one count for each of its distinct values")
    return cardinality(items, dict(zip(values, counts, strict=True)))
