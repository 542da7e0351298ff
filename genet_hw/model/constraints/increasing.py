"""Items, or lists of them, are in order."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from genet_hw.model import operators as ops
from genet_hw.model.arguments import equal_lists, in_sequence
from genet_hw.model.expressions import Expression, node
from genet_hw.model.functions import all_of


def increasing(items: Iterable[Any], *, strict: bool = False) -> Expression:
    """Return the condition that none of the `items` is above the next, or if `strict` equal to it.

    Lists, and the rows of a matrix, compare as Python's lists do.
    """
    own = in_sequence(items)
    if not any(isinstance(item, Iterable) and not isinstance(item, str) for item in own):
        return all_of(node(ops.LT if strict else ops.LE, *pair) for pair in pairwise(own))
    order = ops.LEXLESS if strict else ops.LEX
    return all_of(node(order, *first, *second) for first, second in pairwise(equal_lists(own)))
