"""Turns expressions into terms, and conditions into graded violations."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np

from genet_hw.compiler.clusters import Clusters
from genet_hw.compiler.codes import FIRST_SYMBOL, Coded, CodedRows, places_in
from genet_hw.compiler.conditions import linear
from genet_hw.compiler.network.builder import NetworkBuilder
from genet_hw.compiler.tabulation import distances, floor_places
from genet_hw.compiler.terms.builder import Part, Sum, TermBuilder, grain_of
from genet_hw.limits import require_within
from genet_hw.model import operators as ops
from genet_hw.model.expressions import Expression, Operation, kind_of, node
from genet_hw.model.operators import Operator, Role
from genet_hw.model.tree import Kind, is_a
from genet_hw.model.variables import Variable
from genet_sim.networks.terms import FAR, FARTHEST_ROW, Op, Term

#: Over a range of this many numbers, a function or a count has an entry for each.
WIDEST = 2**16
_BANDS = {ops.EQ: (0, 0), ops.NE: (0, 0), ops.LT: (-FAR, -1), ops.LE: (-FAR, 0)}


class Translation:
    """A violation is never negative, and is 0 exactly if its condition holds."""

    def __init__(self, clusters: Clusters, labels: NetworkBuilder, terms: TermBuilder) -> None:
        self._clusters, self._labels, self._terms = clusters, labels, terms
        self._numbers: dict[Expression, Sum] = {}
        self._distances: dict[object, Coded] = {}
        self._faults: dict[Expression, Sum] = {}
        self._violations: dict[tuple[Expression, bool], Sum] = {}

    def require(self, condition: Any) -> None:
        terms = self._terms
        if is_a(ops.ALLDIFFERENT, condition):
            terms.require(self._faults_in(condition.args), 0, 0)
            if (counted := self._counted(condition.args, condition.data or ())) is not None:
                terms.require_different(*counted)
            else:
                for pair in self._pairs(condition):
                    self.require(pair)
        else:
            terms.require(self.violation(condition), 0, 0)

    def number(self, item: Any) -> Sum:
        """Translate a number. Where it has no value, the sum is some number all the same."""
        if not isinstance(item, Expression):
            return Sum(self._clusters.codes.of(item))
        if item not in self._numbers:
            self._numbers[item] = self._number(item)
        return self._numbers[item]

    def _tabulated(self, unary: Any, function: Callable[[Any], Any] = lambda codes: codes) -> Sum:
        return self._linked(self._clusters.cluster_of(unary), function(self._clusters.table(unary)))

    def _linked(self, cluster: int | None, table: Any) -> Sum:
        if cluster is None:
            return Sum(int(table))
        first = self._labels.first_label_of(cluster)
        return self._terms.linked(cluster, first, np.asarray(table, dtype=np.int64))

    def _number(self, item: Any) -> Sum:
        clusters, terms = self._clusters, self._terms
        if isinstance(item, Variable):
            own = clusters.domains[item]
            if clusters.is_unary(item):
                return (
                    terms.shared(self._tabulated(item)) if len(own) > 2 else self._tabulated(item)
                )
            value = self.number(clusters.defined[item].expression)
            return terms.clipped(value, int(own[0]), int(own[-1]))
        if item.op in (ops.ADD, ops.MUL):
            constant, addends = linear((1, item))
            if item not in addends:
                return Sum.of(((k, self.number(part)) for part, k in addends.items()), constant)
        if clusters.is_unary(item):
            return self._tabulated(item)
        if item.op.role is not Role.NUMBER:
            return terms.inside(self.violation(item), 0, 0)
        if item.op is ops.LOOKUP:
            return self._lookup(item)
        if item.op is ops.NVALUES:
            return self._distinct(item.args, ())
        args = [self.number(arg) for arg in item.args]
        if item.op is ops.ABS:
            return terms.outside(args[0], 0, 0)
        if item.op is ops.MUL:
            return reduce(self._product, args)
        if item.op in (ops.MIN, ops.MAX):
            return self._extreme(Op[item.op.name.upper()], args)
        if item.op is ops.ELEMENT:
            return self._element(args[0], args[1:])
        return self._power(*args) if item.op is ops.POW else self._division(item.op, *args)

    def _product(self, first: Sum, second: Sum) -> Sum:
        if not first.factors or not second.factors:
            return first * second.constant if first.factors else second * first.constant
        sizes = [max(max(map(abs, own.bounds)) / 2, 1) for own in (first, second)]
        grain = (first.grain * sizes[1] + second.grain * sizes[0]) / 2
        return self._terms.term(
            Part(*ops.MUL.bounds([first.bounds, second.bounds]), grain),
            Term(Op.MUL),
            None,
            (first, second),
        )

    def _division(self, op: Operator, top: Sum, bottom: Sum) -> Sum:
        low, high = op.bounds([top.bounds, bottom.bounds])
        is_quotient = op in (ops.DIV, ops.FLOORDIV)
        grain = top.grain / max(*map(abs, bottom.bounds), 1) if is_quotient else math.sqrt(high)
        part = Part(low, high, max(grain, 1))
        return self._terms.term(part, Term(Op[op.name.upper()]), None, (top, bottom))

    def _power(self, base: Sum, power: Sum) -> Sum:
        low, high = ops.POW.bounds([base.bounds, power.bounds])
        part = Part(low, high, math.sqrt(min(high, FAR)))
        return self._terms.term(part, Term(Op.POW), None, (base, power))

    def _extreme(self, op: Op, args: Sequence[Sum]) -> Sum:
        best = min if op is Op.MIN else max
        lows, highs = zip(*(arg.bounds for arg in args), strict=True)
        part = Part(best(lows), best(highs), _mean_grain(args))
        return args[0] if len(args) == 1 else self._terms.term(part, Term(op), None, args)

    def _element(self, index: Sum, items: Sequence[Sum]) -> Sum:
        first, last = (min(max(end, 0), len(items) - 1) for end in index.bounds)
        if first == last:
            return items[first]
        if not any(item.factors for item in items):
            return self._looked_up(index, np.array([item.constant for item in items]))
        lows, highs = zip(*(item.bounds for item in items[first : last + 1]), strict=True)
        grain = max(_mean_grain(items), (max(lows) - min(lows)) / math.sqrt(len(items)))
        return self._terms.term(
            Part(min(lows), max(highs), grain), Term(Op.ELEMENT), None, (index, *items)
        )

    def _looked_up(self, index: Sum, cells: Coded, grain: float | None = None) -> Sum:
        if not index.factors:
            return Sum(int(cells[min(max(index.constant, 0), len(cells) - 1)]))
        part = Part(int(cells.min()), int(cells.max()), grain or max(grain_of(cells), 1))
        return self._terms.term(part, Term(Op.LOOKUP, data=cells), index)

    def _function(self, total: Sum, function: Callable[[Coded], Any]) -> Sum | None:
        """Tabulate any function of a sum, if its range is narrow."""
        low, high = total.bounds
        if high - low >= WIDEST:
            return None
        return self._looked_up(total - low, function(np.arange(low, high + 1)))

    def _rank(self, total: Sum, keys: Coded) -> Sum:
        return self._terms.term(Part(0, len(keys) - 1, 1), Term(Op.RANK, data=keys), total)

    def _floor_place(self, item: Any, keys: Coded) -> Sum:
        if self._clusters.is_unary(item):
            return self._tabulated(item, lambda codes: floor_places(keys, codes))
        total = self.number(item)
        if keys[-1] - keys[0] == len(keys) - 1:
            return self._terms.clipped(total - int(keys[0]), 0, len(keys) - 1)
        return self._function(total, lambda codes: floor_places(keys, codes)) or self._rank(
            total, keys
        )

    def _place(self, item: Any, keys: Coded) -> Sum:
        """Return the item's place among the rising keys, or `len(keys)`."""
        if self._clusters.is_unary(item):
            return self._tabulated(item, lambda codes: places_in(keys, codes))
        total = self.number(item)
        if not len(keys):
            return Sum(0)
        if (place := self._function(total, lambda codes: places_in(keys, codes))) is not None:
            return place
        place = self._rank(total, keys)
        is_key = self._terms.inside(total - self._looked_up(place, keys), 0, 0)
        return self._element(is_key, [Sum(len(keys)), place])

    def _lookup(self, item: Operation) -> Sum:
        keys, cells = item.data
        index = Sum()
        for arg, own in zip(item.args, keys, strict=True):
            index = index * len(own) + self._floor_place(arg, own)
        return self._looked_up(index, cells.ravel())

    def _distance(self, total: Sum, codes: Coded) -> Sum:
        """Return a violation of being among the rising codes."""
        if not len(codes):
            return Sum(1)
        first, last = int(codes[0]), int(codes[-1])
        are_symbols = max(last, total.bounds[1]) >= FIRST_SYMBOL
        if last - first == len(codes) - 1:
            terms = self._terms
            return (
                _not(terms.inside(total, first, last))
                if are_symbols
                else terms.outside(total, first, last)
            )

        def nearest(values: Coded) -> Any:
            below = floor_places(codes, values)
            above = codes[np.minimum(below + 1, len(codes) - 1)]
            distance = np.minimum(abs(values - codes[below]), abs(values - above))
            return np.minimum(distance, 1) if are_symbols else distance

        if (distance := self._function(total, nearest)) is not None:
            return distance
        return _not(
            self._terms.inside(total - self._looked_up(self._rank(total, codes), codes), 0, 0)
        )

    def _counted(
        self, items: Sequence[Any], ignored: Sequence[Any]
    ) -> tuple[list[Sum], int, int] | None:
        """Return numbers that are equal where the items are, and a range above the ignored ones."""
        clusters = self._clusters
        skipped = np.sort(np.array([clusters.codes.of(value) for value in ignored], dtype=np.int64))
        if all(map(clusters.is_unary, items)):
            codes = np.concatenate([np.atleast_1d(clusters.table(item)) for item in items])
            keys = np.setdiff1d(codes, skipped)
            places = [
                self._tabulated(x, lambda own: len(keys) - places_in(keys, own)) for x in items
            ]
            return places, 1, max(len(keys), 1)
        args = [self.number(item) for item in items]
        low, high = min(arg.bounds[0] for arg in args), max(arg.bounds[1] for arg in args)
        if high - low >= max(WIDEST, 64 * len(args)):
            return None
        if ignored:
            are_kept = [self._terms.inside(self._distance(arg, skipped), 1, FAR) for arg in args]
            args = [
                self._element(k, [Sum(low - 1), a]) for k, a in zip(are_kept, args, strict=True)
            ]
        return args, low, high

    def _distinct(self, items: Sequence[Any], ignored: Sequence[Any]) -> Sum:
        """Count the values that they take, where each item at an ignored one counts for itself."""
        terms = self._terms
        if (counted := self._counted(items, ignored)) is None:
            require_within("node members", len(items) ** 2)
            firsts = (
                node(ops.OR, node(ops.IN, x, *ignored), ~node(ops.IN, x, *items[:place]))
                for place, x in enumerate(items)
            )
            return Sum.of((1, self.number(is_first)) for is_first in firsts)
        args, low, high = counted
        part = Part(0 if ignored else 1, min(len(args), high - low + 1), 1)
        distinct = terms.term(part, Term(Op.DISTINCT, low=low, high=high), None, args)
        return _total([distinct, *(terms.inside(arg, -FAR, low - 1) for arg in args)])

    def _pairs(self, different: Operation) -> Iterable[Expression]:
        require_within("node members", len(different.args) ** 2)
        for first, second in combinations(different.args, 2):
            differ = node(ops.NE, first, second)
            yield (
                node(ops.OR, differ, node(ops.IN, first, *different.data))
                if different.data
                else differ
            )

    def fault(self, item: Any) -> Sum:
        """Return a violation that is 0 exactly where the item has a value."""
        if not isinstance(item, Operation) or item.op.role is not Role.NUMBER:
            return Sum()
        if item not in self._faults:
            self._faults[item] = self._terms.shared(self._fault(item))
        return self._faults[item]

    def _faults_in(self, items: Iterable[Any]) -> Sum:
        return _total(map(self.fault, items))

    def _fault(self, item: Operation) -> Sum:
        clusters, terms, args = self._clusters, self._terms, item.args
        if item.op not in (ops.ADD, ops.MUL) and clusters.is_unary(item):
            axes = list(clusters.reach(item).clusters or ())
            is_defined = clusters.grid(axes).cells(item).is_defined
            lacks = ~np.broadcast_to(is_defined, clusters.shape(axes))
            return self._linked(clusters.cluster_of(item), lacks)
        if item.op is ops.ELEMENT:
            index = self.number(args[0])
            chosen = self._element(index, [self.fault(arg) for arg in args[1:]])
            return self.fault(args[0]) + terms.outside(index, 0, len(args) - 2) + chosen
        own = self._faults_in(args)
        if item.op in ops.DIVISIONS:
            return own + terms.inside(self.number(args[1]), 0, 0)
        return own + terms.outside(self.number(args[1]), 0, FAR) if item.op is ops.POW else own

    def violation(self, condition: Any, holds: bool = True) -> Sum:
        """Return the violation of the condition, or of its opposite."""
        if not isinstance(condition, Expression):
            return Sum(int(bool(condition) != holds))
        if (condition, holds) not in self._violations:
            self._violations[condition, holds] = self._violation(condition, holds)
        return self._violations[condition, holds]

    def _violation(self, condition: Any, holds: bool) -> Sum:
        if self._clusters.is_unary(condition):
            _, truths = self._clusters.truths(condition)
            return self._linked(self._clusters.cluster_of(condition), truths != holds)
        op = condition.op
        if op is ops.NOT:
            return self.violation(condition.args[0], not holds)
        if op in (ops.AND, ops.OR):
            parts = [self.violation(arg, holds) for arg in condition.args]
            return _total(parts) if (op is ops.AND) == holds else self._any(parts)
        if op.role is Role.NUMBER:
            value, fault = self.number(condition), self.fault(condition)
            own = self._terms.outside(value, int(holds), int(holds))
        else:
            own, fault = self._comparison(condition, holds), self._faults_in(condition.args)
        return own + fault if holds else self._any([own, self._terms.inside(fault, 0, 0)], fault)

    def _any(self, violations: list[Sum], fault: Sum | None = None) -> Sum:
        """Return the violation of "one of them holds". If `fault` is always 0, the last cannot."""
        if fault is not None and fault.bounds == (0, 0):
            return violations[0]
        possible = [own for own in violations if own.bounds[0] <= 0] or [Sum(1)]
        if len(possible) > 1 and all(own.bounds[1] <= 1 for own in possible):
            return self._terms.outside(_total(possible), -FAR, len(possible) - 1)
        return self._extreme(Op.MIN, possible)

    def _comparison(self, condition: Operation, holds: bool) -> Sum:
        """Return a comparison's violation, as if its arguments always had values."""
        terms, op, args = self._terms, condition.op, condition.args
        if op in _BANDS:
            difference, (low, high) = self.number(args[0]) - self.number(args[1]), _BANDS[op]
            if op in (ops.LT, ops.LE):
                return terms.outside(difference, *((low, high) if holds else (high + 1, FAR)))
            if holds != (op is ops.EQ):
                return terms.inside(difference, 0, 0)
            if max(map(kind_of, args)) is Kind.VALUE:
                return _not(terms.inside(difference, 0, 0))
            return terms.outside(difference, 0, 0)
        if op in (ops.LEX, ops.LEXLESS):
            half = len(args) // 2
            first, second = (args[:half], args[half:]) if holds else (args[half:], args[:half])
            return self._misorder(first, second, may_tie=holds == (op is ops.LEX))
        if op is ops.IN:
            own = self._absence(args[0], args[1:])
        elif op is ops.AMONG:
            own = self._distance(self.number(args[0]), condition.data)
        elif op is ops.ALLDIFFERENT:
            own = self._distinct(args, condition.data or ()) * -1 + len(args)
        else:
            own = self._table(condition)
        return own if holds else terms.inside(own, 0, 0)

    def _absence(self, item: Any, options: Sequence[Any]) -> Sum:
        fixed = [self._clusters.codes.of(x) for x in options if not isinstance(x, Expression)]
        others = [node(ops.EQ, item, x) for x in options if isinstance(x, Expression)]
        distance = self._distance(self.number(item), np.unique(np.array(fixed, dtype=np.int64)))
        return self._any([distance, *(self._comparison(equal, True) for equal in others)])

    def _table(self, table: Operation) -> Sum:
        columns, rows = self._clusters.codes.of_rows(table.data)
        if not len(rows):
            return Sum(1)
        require_within("connections", sum(map(len, columns)) * len(rows) // 64)
        places = [self._place(arg, keys) for arg, keys in zip(table.args, columns, strict=True)]
        if math.prod(len(keys) + 1 for keys in columns) <= WIDEST:
            index = Sum()
            for place, keys in zip(places, columns, strict=True):
                index = index * (len(keys) + 1) + place
            if table.data not in self._distances:
                self._distances[table.data] = distances(CodedRows(columns, rows)).ravel()
            return self._looked_up(index, self._distances[table.data], grain=1)
        part = Part(0, min(len(columns), FARTHEST_ROW), 1)
        return self._terms.term(part, Term(Op.TABLE, data=rows), None, places)

    def _misorder(self, first: Sequence[Any], second: Sequence[Any], *, may_tie: bool) -> Sum:
        """Return a violation that is larger the earlier two lists differ the wrong way round."""
        terms, length = self._terms, len(first)
        marks = []
        for place, (own, other) in enumerate(zip(first, second, strict=True)):
            sign = terms.clipped(self.number(own) - self.number(other), -1, 1)
            marks.append(
                self._looked_up(sign + 1, np.array([2 * place, 2 * length, 2 * place + 1]))
            )
        cells = np.zeros(2 * length + 1, dtype=np.int64)
        cells[1::2], cells[-1] = np.arange(2 * length, length, -1), length * (not may_tie)
        part = Part(0, 2 * length, 2 * length)
        return terms.term(part, Term(Op.LOOKUP, data=cells), self._extreme(Op.MIN, marks))


def _total(sums: Iterable[Sum]) -> Sum:
    return Sum.of((1, own) for own in sums)


def _not(truth: Sum) -> Sum:
    return truth * -1 + 1


def _mean_grain(sums: Sequence[Sum]) -> float:
    return math.fsum(own.grain for own in sums) / len(sums)
