"""Two lists are inverse permutations, which XCSP3 calls a channel."""

from collections.abc import Iterable, Sequence
from typing import Any

from genet_hw.model.arguments import cells_of, in_sequence
from genet_hw.model.constraints.all_different import different
from genet_hw.model.expressions import Expression
from genet_hw.model.functions import all_of, element
from genet_sim.errors import InputError


def inverse(first: Iterable[Any], second: Iterable[Any]) -> Expression:
    """Return the condition that `first[i] == j` exactly where `second[j] == i`, counted from 0.

    If `first` is the shorter, `second` is free at the places that it does not name.
    """
    return channel(in_sequence(cells_of(first)), in_sequence(cells_of(second)), 0, 0)


def channel(first: Sequence[Any], second: Sequence[Any], start: int, other: int) -> Expression:
    """Return `inverse`, with the places of `first` from `start` and of `second` from `other`."""
    if len(first) > len(second):
        raise InputError("the first list must not be longer than the second")
    conditions = [element(second, item - other) == i for i, item in enumerate(first, start)]
    is_one_list = len(first) == len(second) and all(map(lambda a, b: a is b, first, second))
    # What follows is implied, but lets the search see a conflict from either side.
    conditions.append(different(first))
    if len(first) == len(second) and not is_one_list:
        conditions += [element(first, item - start) == j for j, item in enumerate(second, other)]
        conditions.append(different(second))
    return all_of(conditions)
