"""The shapes that conditions have: conjunctions, linear sums and bands."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_hw.compiler.codes import FIRST_SYMBOL
from genet_hw.model import operators as ops
from genet_hw.model.expressions import Expression, Operation, kind_of, node
from genet_hw.model.numbers import exact
from genet_hw.model.operators import Role, size_of
from genet_hw.model.tree import Kind, is_a
from genet_hw.model.variables import Variable
from genet_sim.networks.terms import FAR


class SourcedCondition(NamedTuple):
    """A condition, and what to name if it is at fault."""

    condition: Any
    source: object


def lookup(
    variables: Sequence[Variable], keys: Sequence[NDArray[np.int64]], cells: NDArray[np.int64]
) -> Expression:
    """Return the cell at the place that each variable has among its rising keys."""
    bounds = int(cells.min(initial=0)), int(cells.max(initial=0))
    kind, bounds = (
        (Kind.VALUE, (0, 0)) if size_of(bounds) >= FIRST_SYMBOL else (Kind.NUMBER, bounds)
    )
    return Operation(ops.LOOKUP, tuple(variables), (keys, cells), kind, bounds)


def among(item: Any, codes: NDArray[np.int64]) -> Expression:
    """Return the condition that the item has a value, which is one of the rising codes."""
    return Operation(ops.AMONG, (item,), codes, Kind.TRUTH, (0, 1))


def conjuncts(condition: Any, *, holds: bool = True) -> Iterator[Any]:
    """Yield conditions that all hold exactly when it holds, or exactly when it does not."""
    seen: set[tuple[int, bool]] = set()
    pending = [(condition, holds)]
    while pending:
        part, wanted = pending.pop()
        if (id(part), wanted) in seen:
            continue
        seen.add((id(part), wanted))
        if is_a(ops.NOT, part):
            pending.append((part.args[0], not wanted))
        elif is_a(ops.AND if wanted else ops.OR, part):
            pending += [(arg, wanted) for arg in reversed(part.args)]
        else:
            yield part if wanted else node(ops.NOT, part)


#: The factors are whole numbers if the expression is normal, and else exact fractions.
Addends = dict[Expression, Any]


def linear(*scaled: tuple[int, Any], keeps_zeros: bool = False) -> tuple[Any, Addends]:
    """Split a sum of multiples into a constant, and the factors of parts that are not sums."""
    known: dict[Expression, tuple[int, Addends]] = {}

    def combined(pairs: Any) -> tuple[int, Addends]:
        constant = 0
        addends: Addends = {}
        for factor, item in pairs:
            if not isinstance(item, Expression):
                constant += factor * exact(item)
            elif (parts := _linear_parts(item)) is None:
                addends[item] = addends.get(item, 0) + factor
            else:
                if item not in known:
                    known[item] = combined(parts)
                constant += factor * known[item][0]
                for part, own in known[item][1].items():
                    addends[part] = addends.get(part, 0) + factor * own
        return constant, {part: factor for part, factor in addends.items() if factor or keeps_zeros}

    return combined(scaled)


def _linear_parts(item: Any) -> list[tuple[Any, Any]] | None:
    if item.op is ops.ADD:
        return [(1, arg) for arg in item.args]
    if item.op is not ops.MUL:
        return None
    varying = [arg for arg in item.args if isinstance(arg, Expression)]
    factor = math.prod(exact(arg) for arg in item.args if not isinstance(arg, Expression))
    return [(factor, varying[0] if varying else 1)] if len(varying) <= 1 else None


class Band(NamedTuple):
    """The sum of the addends is from `low` to `high`."""

    addends: Addends
    low: int
    high: int


def band_of(condition: Any) -> Band | None:
    """Return the band of a comparison of numbers, if every part of it always has a value."""
    is_negated = is_a(ops.NOT, condition)
    inner = condition.args[0] if is_negated else condition
    if not isinstance(inner, Operation) or max(map(kind_of, inner.args), default=0) == Kind.VALUE:
        return None
    band = (_OPPOSITE_BANDS if is_negated else _BANDS).get(inner.op)
    if band is None or can_lack_value(inner):
        return None
    constant, addends = linear((1, inner.args[0]), (-1, inner.args[1]))
    low, high = band
    return Band(addends, low - constant, high - constant)


_BANDS = {ops.EQ: (0, 0), ops.LT: (-FAR, -1), ops.LE: (-FAR, 0)}
_OPPOSITE_BANDS = {ops.NE: (0, 0), ops.LT: (0, FAR), ops.LE: (1, FAR)}


def can_lack_value(comparison: Operation) -> bool:
    """Tell whether one of its arguments might divide by zero or the like."""
    pending, seen = list(comparison.args), set()
    while pending:
        part = pending.pop()
        if not isinstance(part, Operation) or id(part) in seen:
            continue
        seen.add(id(part))
        if part.op.accepts:
            if isinstance(part.args[1], Expression) or part.args[1] <= 0:
                return True
        elif part.op is ops.ELEMENT and (len(part.args) < 3 or kind_of(part.args[0]) > Kind.TRUTH):
            return True
        if part.op.role is Role.NUMBER:
            pending += part.args
    return False
