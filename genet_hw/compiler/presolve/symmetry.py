"""Lexical orders that only break a symmetry are left out of the search, and met by sorting.

They help a complete search, but a local one only loses solutions by them.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from genet_hw.compiler.codes import Coded, Codes
from genet_hw.compiler.presolve.definitions import Definition
from genet_hw.model import operators as ops
from genet_hw.model.expressions import Expression, variables_of
from genet_hw.model.tree import is_over_variables
from genet_hw.model.variables import Variable

#: The proof gives up after describing this many arguments.
_MOST_EFFORT = 2_000_000


class Order(NamedTuple):
    """`first` must not be lexically above `second`."""

    first: Sequence[Variable]
    second: Sequence[Variable]

    @property
    def direction(self) -> int:
        """1 or -1 if exchanging its lists always lowers, or raises, the list of all values."""
        pairs = [(a.number, b.number) for a, b in zip(self.first, self.second, strict=True)]
        leads = list(map(min, pairs))
        directions = {1 if a < b else -1 for a, b in pairs}
        is_distinct = len({*self.first, *self.second}) == 2 * len(pairs)
        return (
            directions.pop()
            if is_distinct and len(directions) == 1 and leads == sorted(leads)
            else 0
        )


def order_of(condition: Any) -> Order | None:
    if not is_over_variables(ops.LEX, condition):
        return None
    half = len(condition.args) // 2
    return Order(condition.args[:half], condition.args[half:])


def sort(values: dict[Variable, Any], orders: Sequence[Order]) -> None:
    """Exchange lists until every order holds. Each exchange goes the same way, so this ends."""
    is_sorted = False
    while not is_sorted:
        is_sorted = True
        for first, second in orders:
            own, others = [values[x] for x in first], [values[x] for x in second]
            if own > others:
                values.update(zip((*first, *second), others + own, strict=True))
                is_sorted = False


def are_symmetries(
    orders: Sequence[Order],
    statements: Sequence[Any],
    domains: Mapping[Variable, Coded],
    definitions: Mapping[Variable, Definition],
    codes: Codes,
) -> bool:
    """Tell whether exchanging the lists of any one order leaves the statements as they are."""
    if {order.direction for order in orders} not in ({1}, {-1}):
        return False
    readers = defaultdict(list)
    # A defined variable stands for the statement that its expression is in its domain.
    defining = [(variable, own.expression) for variable, own in definitions.items()]
    for statement, expression in [*zip(statements, statements, strict=True), *defining]:
        for variable in variables_of(expression):
            readers[variable].append(statement)
    describer = _Describer(domains, definitions, codes)
    for first, second in orders:
        exchange = dict(zip((*first, *second), (*second, *first), strict=True))
        if any(
            x in definitions or domains[x].tobytes() != domains[y].tobytes()
            for x, y in exchange.items()
        ):
            return False
        touched: dict[Any, None] = {}
        pending: list[Any] = list(exchange)
        while pending:
            new = [each for each in readers.get(pending.pop(), ()) if each not in touched]
            touched.update(dict.fromkeys(new))
            pending += new
        try:
            if describer.of_all(touched, {}) != describer.of_all(touched, exchange):
                return False
        except RecursionError:  # a very long chain of definitions
            return False
        if describer.effort > _MOST_EFFORT:
            return False
    return True


class _Describer:
    """Numbers expressions so that two are the same only if they mean the same."""

    def __init__(
        self,
        domains: Mapping[Variable, Coded],
        definitions: Mapping[Variable, Definition],
        codes: Codes,
    ) -> None:
        self._domains, self._definitions, self._codes = domains, definitions, codes
        self._numbers: dict[object, int] = {}
        self.effort = 0

    def of_all(self, statements: Any, exchange: Mapping[Variable, Variable]) -> Counter[int]:
        known: dict[Expression, int] = {}

        def number(item: Any) -> int:
            self.effort += 1
            if not isinstance(item, Expression):
                return self._numbered(("value", self._codes.of(item)))
            if item not in known:
                known[item] = self._numbered(described(item))
            return known[item]

        def described(item: Any) -> object:
            if item in self._definitions:
                return self._domains[item].tobytes(), number(self._definitions[item].expression)
            if isinstance(item, Variable):
                return exchange.get(item, item).number
            args, data = list(map(number, item.args)), item.data
            if item.op is ops.LOOKUP:
                data = (*(keys.tobytes() for keys in data[0]), data[1].tobytes())
            return item.op, tuple(sorted(args) if item.op.is_commutative else args), data

        return Counter(map(number, statements))

    def _numbered(self, description: object) -> int:
        return self._numbers.setdefault(description, len(self._numbers))
