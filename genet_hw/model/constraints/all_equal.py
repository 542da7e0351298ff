"""Every item takes the same value."""

from collections.abc import Iterable
from typing import Any

from genet_hw.model import operators as ops
from genet_hw.model.arguments import items_in
from genet_hw.model.expressions import Expression, node
from genet_hw.model.functions import all_of


def all_equal(items: Iterable[Any]) -> Expression:
    """Return the condition that the `items` take one value."""
    own = items_in(items)
    return all_of(node(ops.EQ, own[0], other) for other in own[1:])
