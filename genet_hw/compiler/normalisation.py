"""The first pass: restates an expression in whole numbers that fit 64 bits.

A condition keeps its exact meaning, however long its decimals or large its constants.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from genet_hw.compiler.codes import Codes
from genet_hw.compiler.conditions import lookup
from genet_hw.model import operators as ops
from genet_hw.model.expressions import (
    Expression,
    denominator_of,
    kind_of,
    node,
    peak_of,
    too_large,
)
from genet_hw.model.functions import if_else
from genet_hw.model.numbers import LARGEST_NUMBER, Exact, exact, is_infinite
from genet_hw.model.operators import Operator, Role
from genet_hw.model.tree import Kind

#: The multiples of some normal expressions, and under None a constant. A multiple of 0 is kept,
#: since its expression may have no value.
Expansion = dict[Expression | None, Exact]


class Scaled(NamedTuple):
    expression: Any
    #: How far rounding may have put it from the exact multiple.
    error: Exact = 0


class Normaliser:
    """It remembers its results, so a part that constraints share stays shared."""

    def __init__(self, codes: Codes) -> None:
        self._codes = codes
        self._normal: dict[Expression, Any] = {}
        self._expansions: dict[Expression, Expansion] = {}

    def of(self, item: Any) -> Any:
        """Return the normal form of a condition, or of a whole number that is small enough."""
        if not isinstance(item, Expression) or item.is_normal:
            return item
        if item not in self._normal:
            self._normal[item] = self._normalised(item)
        return self._normal[item]

    def _normalised(self, item: Any) -> Any:
        op, args = item.op, item.args
        if op is ops.PRICED:
            keys = self._codes.of_domain(args[0].domain)
            amounts = np.array([item.data.get(value, 0) for value in args[0].values], np.int64)
            return lookup(args, [np.sort(keys)], amounts[keys.argsort()])
        has_values = op.takes_values and Kind.VALUE in map(kind_of, args)
        if has_values or (op.role is not Role.COMPARISON and op is not ops.NVALUES):
            return node(op, *map(self.of, args), data=item.data)
        common = math.lcm(*map(denominator_of, args))
        if common * max(map(peak_of, args)) <= LARGEST_NUMBER and not any(map(is_infinite, args)):
            done: dict[Any, Scaled] = {}
            whole = [self.scaled(arg, common, done).expression for arg in args]
            return node(op, *whole, data=item.data)
        if op is ops.IN:
            has_value = self._compared(ops.LT, _sum((0, self.expanded(arg)) for arg in args), 1)
            return has_value & node(ops.OR, *(self.of(node(ops.EQ, args[0], x)) for x in args[1:]))
        finite = [(k, x) for k, x in zip((1, -1), args, strict=True) if not is_infinite(x)]
        if len(finite) == 2:
            return self._compared(op, _sum((k, self.expanded(x)) for k, x in finite), 0)
        holds = op.evaluate(*(x if is_infinite(x) else 0 for x in args))
        return self._compared(ops.LT, _sum((0, self.expanded(x)) for _, x in finite), int(holds))

    def scaled(self, item: Any, scale: Exact, done: dict[Any, Scaled] | None = None) -> Scaled:
        """Multiply a number by a positive scale, and round each of its constants to a whole one."""
        if not isinstance(item, Expression):
            wanted = exact(item) * scale
            return Scaled(round(wanted), _rounding_of(wanted))
        if not item.op.is_scalable or item.denominator == scale.denominator == 1:
            own, whole = self.of(item), round(scale)
            error = _rounding_of(scale) * item.largest
            return Scaled(own if scale == 1 else node(ops.MUL, whole, own), error)
        done = {} if done is None else done
        if (item, scale) not in done:
            done[item, scale] = self._scaled_parts(item, scale, done)
        return done[item, scale]

    def _scaled_parts(self, item: Expression, scale: Exact, done: dict[Any, Scaled]) -> Scaled:
        if item.op is ops.MUL:
            # One factor takes the scale, and any rounding with it: a constant if there is one.
            first, *rest = sorted(
                item.args, key=lambda arg: (-denominator_of(arg), isinstance(arg, Expression))
            )
            own = self.scaled(first, Fraction(scale, math.prod(map(denominator_of, rest))), done)
            others = [self.scaled(arg, denominator_of(arg), done).expression for arg in rest]
            error = own.error and own.error * math.prod(map(peak_of, others))
            return Scaled(node(ops.MUL, own.expression, *others), error)
        index = [self.of(item.args[0])] if item.op is ops.ELEMENT else []
        parts = [self.scaled(arg, scale, done) for arg in item.args[len(index) :]]
        errors = [part.error for part in parts]
        made = node(item.op, *index, *(part.expression for part in parts))
        return Scaled(made, sum(errors) if item.op is ops.ADD else max(errors))

    def expanded(self, item: Any) -> Expansion:
        """Write a number exactly as a sum of multiples of normal expressions."""
        if not isinstance(item, Expression):
            return {None: exact(item)}
        if item not in self._expansions:
            self._expansions[item] = self._expansion(item)
        return self._expansions[item]

    def _expansion(self, item: Expression) -> Expansion:
        op, args = item.op, item.args
        if op is ops.ADD:
            return _sum((1, self.expanded(arg)) for arg in args)
        is_multiple = op is ops.MUL and not all(isinstance(arg, Expression) for arg in args)
        is_split = is_multiple or is_steep_choice(item)
        if item.denominator == 1 and item.peak <= LARGEST_NUMBER and not is_split:
            return {self.of(item): 1}
        if op is ops.MUL:
            product: Expansion = {None: 1}
            for factor in map(self.expanded, args):
                product = _sum(
                    (k, {_times(part, own): j for own, j in factor.items()})
                    for part, k in product.items()
                )
            return product
        if op is ops.ELEMENT:
            index = self.of(args[0])
            choices = [(1, _where(index == i, self.expanded(x))) for i, x in enumerate(args[1:])]
            return _sum([(0, {node(ops.ELEMENT, index, *[0] * len(choices)): 1}), *choices])
        if op is ops.ABS:
            return self.expanded(node(ops.MAX, args[0], -args[0]))
        if len(args) == 1:
            return self.expanded(args[0])
        first, second = node(op, *args[: len(args) // 2]), node(op, *args[len(args) // 2 :])
        both = [(0, self.expanded(first)), (0, self.expanded(second))]
        chosen = if_else(first <= second if op is ops.MIN else second <= first, first, second)
        return _sum([*both, (1, self.expanded(chosen))])

    def _compared(self, op: Operator, terms: Expansion, bound: Exact) -> Expression:
        """Compare a sum with a bound, by `<`, `<=`, `==` or `!=`."""
        multiples = {part: Fraction(k) for part, k in terms.items() if part is not None}
        scale = Fraction(
            math.lcm(*(k.denominator for k in multiples.values())),
            math.gcd(*(k.numerator for k in multiples.values())) or 1,
        )
        factors = {part: int(k * scale) for part, k in multiples.items()}
        limit = (bound - terms.get(None, 0)) * scale
        if op in (ops.LT, ops.LE):
            return _at_most(factors, math.floor(limit) if op is ops.LE else math.ceil(limit) - 1)
        if limit.denominator == 1 and _reach(factors) + abs(limit) <= LARGEST_NUMBER:
            return node(op, _total(factors), int(limit))
        opposite = {part: -k for part, k in factors.items()}
        low, high = math.ceil(limit), math.floor(limit)
        if op is ops.EQ:
            return _at_most(factors, high) & _at_most(opposite, -low)
        return _at_most(factors, low - 1) | _at_most(opposite, -high - 1)


def is_steep_choice(item: Expression) -> bool:
    """Tell whether it chooses among items of which some are huge, as `if_else(c, 1e18, 0)` does."""
    return item.op is ops.ELEMENT and item.peak > 2**32


def _at_most(factors: dict[Expression, int], limit: int) -> Expression:
    """Return the condition that the sum is at most the limit, in numbers that are small enough.

    A sum that is too large is divided as in long division: the factors' remainders are added up
    apart, and only what they carry joins the quotients.
    """
    ends = [sorted(k * end for end in part.bounds) for part, k in factors.items()]
    least, most = sum(low for low, _ in ends), sum(high for _, high in ends)
    if not least <= limit < most:
        return node(ops.LT, _total(dict.fromkeys(factors, 0)), int(limit >= most))
    while (reach := _reach(factors)) > LARGEST_NUMBER:
        room = LARGEST_NUMBER // (sum(max(part.largest, 1) for part in factors) + 3)
        if room < 16:
            raise too_large(_total(factors))
        divisor = min(2 * reach // LARGEST_NUMBER + 1, room)
        quotients = {part: (2 * k + divisor) // (2 * divisor) for part, k in factors.items()}
        remainders = {part: k - quotients[part] * divisor for part, k in factors.items()}
        limit, spare = divmod(limit, divisor)
        carry = (_total(remainders) + (divisor - 1 - spare)) // divisor
        factors = quotients | {carry: 1}
    return node(ops.LE, _total(factors), limit)


def _rounding_of(number: Exact) -> Exact:
    return 0 if number.denominator == 1 else abs(Fraction(number) - round(number))


def _reach(factors: dict[Expression, int]) -> int:
    return sum(abs(k) * max(part.largest, 1) for part, k in factors.items())


def _total(factors: dict[Expression, int]) -> Expression:
    return node(ops.ADD, *(node(ops.MUL, k, part) for part, k in factors.items()))


def _sum(scaled: Iterable[tuple[Exact, Expansion]]) -> Expansion:
    total: Expansion = defaultdict(int)
    for scale, terms in scaled:
        for part, multiple in terms.items():
            total[part] += scale * multiple
    return total


def _times(first: Expression | None, second: Expression | None) -> Expression | None:
    return second if first is None else first if second is None else first * second


def _where(condition: Expression, terms: Expansion) -> Expansion:
    """Return the terms where the condition holds, and else 0."""
    return {
        condition if part is None else if_else(condition, part, 0): k for part, k in terms.items()
    }
