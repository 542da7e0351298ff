"""Every kind of constraint as a condition, and the shapes that conditions have."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_hw.compiler.codes import FIRST_SYMBOL, Codes
from genet_hw.limits import require_within
from genet_hw.model import functions
from genet_hw.model.constraints import (
    AllDifferent,
    Capacity,
    Constraint,
    Count,
    NotEqual,
    Predicate,
    Requirement,
    Separation,
    Table,
)
from genet_hw.model.expressions import Expression, Kind, Operation, is_a, kind_of, node
from genet_hw.model.rows import Rows
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError
from genet_sim.networks.terms import FAR


class Stated(NamedTuple):
    """A condition, and what to name if it is at fault."""

    condition: Any
    source: object


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Puts its name before any error."""
    try:
        yield
    except InputError as error:
        if error.__cause__:  # from the user's predicate, and named already
            raise
        raise type(error)(f"{source}: {error}") from None


def condition_of(constraint: Constraint, codes: Codes) -> Any:
    variables = constraint.variables
    match constraint:
        case Requirement():
            return constraint.condition
        case NotEqual():
            return variables[0] != variables[1]
        case AllDifferent():
            return node("alldifferent", *_shifted(constraint))
        case Table():
            matches = functions.table(variables, Rows(constraint.rows, len(variables)))
            return matches if constraint.allowed else ~matches
        case Separation():
            apart = abs(variables[0] - variables[1])
            return (
                apart == constraint.distance if constraint.is_exact else apart > constraint.distance
            )
        case Count():
            count = _count(constraint)
            return (count >= constraint.least) & (count <= constraint.most)
        case Capacity():
            return _load(constraint, codes) <= constraint.limit
        case Predicate():
            domains = [variable.values for variable in variables]
            require_within("combinations for one predicate", math.prod(map(len, domains)))
            rows = filter(constraint.holds, itertools.product(*domains))
            return functions.table(variables, Rows(rows, len(variables)))
    raise TypeError(f"no condition for {type(constraint).__name__}")


def breaches_of(constraint: Constraint, codes: Codes) -> Expression:
    """`Constraint.breaches` as an expression."""
    match constraint:
        case AllDifferent():
            return len(constraint.variables) - node("nvalues", *_shifted(constraint))
        case Count():
            count = _count(constraint)
            return node("max", constraint.least - count, count - constraint.most, 0)
        case Capacity():
            return node("max", _load(constraint, codes) - constraint.limit, 0)
    return node("not", condition_of(constraint, codes))


def _shifted(constraint: AllDifferent) -> list[Expression]:
    offsets = constraint.offsets or itertools.repeat(0)
    return [x + offset for x, offset in zip(constraint.variables, offsets, strict=False)]


def _count(count: Count) -> Expression:
    pairs = zip(count.variables, count.counted, strict=True)
    return node("add", *(node("in", variable, *values) for variable, values in pairs))


def _load(capacity: Capacity, codes: Codes) -> Expression:
    loads = [
        priced(variable, [sizes.get(value, 0) for value in variable.values], codes)
        for variable, sizes in zip(capacity.variables, capacity.sizes, strict=True)
    ]
    return node("add", *loads)


def priced(variable: Variable, amounts: Sequence[int], codes: Codes) -> Expression:
    """The amount that goes with the variable's value, given in the order of its values."""
    keys = codes.of_domain(variable.domain)
    order = keys.argsort()
    return lookup([variable], [keys[order]], np.array(amounts, dtype=np.int64)[order])


def lookup(
    variables: Sequence[Variable], keys: Sequence[NDArray[np.int64]], cells: NDArray[np.int64]
) -> Expression:
    """An operator that only lowering uses: the cell where each variable is in its rising keys."""
    made = Operation("lookup", tuple(variables), (keys, cells))
    made.kind, made.denominator = Kind.NUMBER, 1
    made.bounds = int(cells.min(initial=0)), int(cells.max(initial=0))
    if made.largest >= FIRST_SYMBOL:
        made.kind, made.bounds = Kind.VALUE, (0, 0)
    return made


def among(item: Any, codes: NDArray[np.int64]) -> Expression:
    """Another such operator: it has a value, and that is one of the rising codes."""
    made = Operation("among", (item,), codes)
    made.kind, made.bounds, made.denominator = Kind.TRUTH, (0, 1), 1
    return made


def conjuncts(condition: Any, *, holds: bool = True) -> Iterator[Any]:
    """Conditions that all hold exactly when it holds, or exactly when it does not."""
    seen: set[tuple[int, bool]] = set()
    pending = [(condition, holds)]
    while pending:
        part, wanted = pending.pop()
        if (id(part), wanted) in seen:
            continue
        seen.add((id(part), wanted))
        if is_a("not", part):
            pending.append((part.args[0], not wanted))
        elif is_a("and" if wanted else "or", part):
            pending += [(arg, wanted) for arg in reversed(part.args)]
        else:
            yield part if wanted else node("not", part)


Addends = dict[Expression, int]


def linear(*scaled: tuple[int, Any]) -> tuple[int, Addends]:
    """A sum of multiples of numbers, as a constant and the factors of parts that are not sums."""
    known: dict[Expression, tuple[int, Addends]] = {}

    def combined(pairs: Any) -> tuple[int, Addends]:
        constant = 0
        addends: Addends = {}
        for factor, item in pairs:
            if not isinstance(item, Expression):
                constant += factor * item
            elif (parts := _linear_parts(item)) is None:
                addends[item] = addends.get(item, 0) + factor
            else:
                if item not in known:
                    known[item] = combined(parts)
                constant += factor * known[item][0]
                for part, own in known[item][1].items():
                    addends[part] = addends.get(part, 0) + factor * own
        return constant, {part: factor for part, factor in addends.items() if factor}

    return combined(scaled)


def _linear_parts(item: Any) -> list[tuple[int, Any]] | None:
    if item.op == "add":
        return [(1, arg) for arg in item.args]
    if item.op != "mul":
        return None
    varying = [arg for arg in item.args if isinstance(arg, Expression)]
    factor = math.prod(arg for arg in item.args if not isinstance(arg, Expression))
    return [(factor, varying[0] if varying else 1)] if len(varying) <= 1 else None


class Band(NamedTuple):
    """The sum of the addends is from `low` to `high`."""

    addends: Addends
    low: int
    high: int


def band_of(condition: Any) -> Band | None:
    """For a comparison of numbers in which every part always has a value."""
    is_negated = is_a("not", condition)
    inner = condition.args[0] if is_negated else condition
    if not isinstance(inner, Operation) or max(map(kind_of, inner.args), default=0) == Kind.VALUE:
        return None
    op = {"lt": "ge", "le": "gt", "ne": "eq"}.get(inner.op) if is_negated else inner.op
    if op not in _BANDS or can_lack_value(inner):
        return None
    constant, addends = linear((1, inner.args[0]), (-1, inner.args[1]))
    low, high = _BANDS[op]
    return Band(addends, low - constant, high - constant)


_BANDS = {"eq": (0, 0), "lt": (-FAR, -1), "le": (-FAR, 0), "gt": (1, FAR), "ge": (0, FAR)}


def can_lack_value(comparison: Operation) -> bool:
    """Whether one of its arguments might divide by zero or the like."""
    pending, seen = list(comparison.args), set()
    while pending:
        part = pending.pop()
        if not isinstance(part, Operation) or id(part) in seen:
            continue
        seen.add(id(part))
        if part.op in ("div", "mod", "floordiv", "floormod", "pow"):
            if isinstance(part.args[1], Expression) or part.args[1] <= 0:
                return True
        elif part.op == "element" and (len(part.args) < 3 or kind_of(part.args[0]) > Kind.TRUTH):
            return True
        if part.op in NUMBER_OPS:
            pending += part.args
    return False


#: The operators that lack a value if an argument does. The rest are then false.
NUMBER_OPS = frozenset(
    ("add", "mul", "div", "mod", "floordiv", "floormod", "pow", "abs", "min", "max", "nvalues")
) | {"element", "lookup"}
