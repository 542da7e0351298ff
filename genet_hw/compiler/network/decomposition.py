"""Lowers the conditions that connections and atmost nodes can express, which is the fastest way."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_hw.compiler.clusters import Clusters
from genet_hw.compiler.codes import Codes, is_among
from genet_hw.compiler.conditions import Band, band_of, can_lack_value, conjuncts
from genet_hw.compiler.errors import NEEDS_GENERAL_NODE, InfeasibleError
from genet_hw.compiler.network.builder import NetworkBuilder
from genet_hw.compiler.normalisation import Normaliser
from genet_hw.limits import require_within
from genet_hw.model import operators as ops
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.expressions import Expression, Operation, node
from genet_hw.model.tree import is_a
from genet_sim.arrays import Integers, run_heads
from genet_sim.errors import InputError

#: For each of some clusters, a set of its labels.
LabelSets = dict[int, NDArray[np.bool_]]


class SizeBudget(NamedTuple):
    """What one condition may take."""

    #: The pairs of values that are tabulated, and the connections that result.
    pairs: float
    connections: float
    #: Both, for an inequality, on which a general node guides the search better.
    ordered_pairs: float
    #: The combinations of more variables that are tabulated, and the nodes that result.
    combinations: float
    nodes: float


_UTMOST = SizeBudget(math.inf, math.inf, math.inf, 2**12, math.inf)


class Decomposition:
    def __init__(self, builder: NetworkBuilder, clusters: Clusters, budget: SizeBudget) -> None:
        self._builder, self._clusters, self._budget = builder, clusters, budget

    def lower(self, condition: Any) -> bool:
        """Lower it to connections and atmost nodes; return False if it needs a general node."""
        rules = (self._as_different, self._as_count, self._as_selection)
        is_unary = self._clusters.is_unary(condition)
        return (not is_unary and any(rule(condition) for rule in rules)) or self.lower_whole(
            condition
        )

    def lower_whole(self, condition: Any) -> bool:
        """Do as `lower` does, so that a state breaks at most one part and by 1, as a cost needs."""
        rules = (self._as_pairs, self._as_clause, self._as_rows, self._as_combinations)
        return any(rule(condition) for rule in rules)

    def _first(self, cluster: int) -> int:
        return self._builder.first_label_of(cluster)

    def _connect(self, pairs: Integers, first: int, second: int) -> None:
        self._builder.connect(pairs + np.array([self._first(first), self._first(second)]))

    def _atmost(self, limit: int, sets: LabelSets) -> None:
        """Add an atmost node. A cluster that is always in its set uses up one of the limit."""
        free = {cluster: is_in for cluster, is_in in sets.items() if not is_in.all()}
        groups = [(is_in.nonzero()[0] + self._first(c)).tolist() for c, is_in in free.items()]
        self._builder.atmost(limit - len(sets) + len(free), groups)

    def _forbid_together(self, conditions: Iterable[Any]) -> None:
        """Forbid these conditions to hold together. Each depends on at most one cluster."""
        sets: LabelSets = {}
        for axes, truths in map(self._clusters.truths, conditions):
            if not truths.any():
                return
            for cluster in axes:
                sets[cluster] = sets.get(cluster, True) & truths
        self._atmost(len(sets) - 1, sets)

    def _as_pairs(self, condition: Any) -> bool:
        clusters, budget = self._clusters, self._budget
        reach = clusters.reach(condition)
        if reach.clusters is None or len(reach.clusters) > 2:
            return False
        if len(reach.clusters) < 2:
            self._forbid_together([node(ops.NOT, condition)])
            return True
        pairs = clusters.combinations(condition)
        if pairs * max(reach.effort / 16, 1) > budget.pairs:
            return False
        if pairs > budget.ordered_pairs and _is_ordered(condition):
            return False
        require_within("combinations for one predicate", int(pairs))
        axes, truths = clusters.truths(condition)
        if truths.size - np.count_nonzero(truths) > budget.connections:
            return False
        self._connect(np.argwhere(~truths), *axes)
        return True

    def _as_clause(self, condition: Any) -> bool:
        if not is_a(ops.OR, condition) and not is_a(ops.NOT, condition):
            return False
        failures = list(conjuncts(condition, holds=False))
        if not all(map(self._clusters.is_unary, failures)):
            return False
        self._forbid_together(failures)
        return True

    def _as_rows(self, condition: Any) -> bool:
        """Lower a table over plain variables to a node for each forbidden row or start of a row."""
        clusters, is_allowed = self._clusters, not is_a(ops.NOT, condition)
        table = condition if is_allowed else condition.args[0]
        if not is_a(ops.TABLE, table) or not self._are_unary(table):
            return False
        columns, rows = clusters.codes.of_rows(table.data)
        owners = [clusters.cluster_of(arg) for arg in table.args]
        if len(rows) * (len(columns) if is_allowed else 1) > self._budget.nodes:
            return False
        has_wildcards = bool((rows < 0).any())
        if has_wildcards and (is_allowed or self._builder.is_soft):
            return False
        tables = [clusters.table(arg) for arg in table.args]

        def forbid(is_matched: Sequence[Any]) -> None:
            sets: LabelSets = {}
            for cluster, own in zip(owners, is_matched, strict=False):
                if own is not None and not own.any():
                    return
                if own is not None and cluster is not None:
                    sets[cluster] = sets.get(cluster, True) & own
            self._atmost(len(sets) - 1, sets)

        def matched(row: Sequence[int]) -> list[Any]:
            return [None if i < 0 else tables[p] == columns[p][i] for p, i in enumerate(row)]

        for row in () if is_allowed else rows.tolist():
            forbid(matched(row))
        for start, places in _continuations(rows) if is_allowed else ():
            at = len(start)
            forbid([*matched(start), ~is_among(tables[at], columns[at][places])])
        return True

    def _as_combinations(self, condition: Any) -> bool:
        clusters, budget = self._clusters, self._budget
        passes = max(clusters.reach(condition).effort / 256, 1)
        if clusters.combinations(condition) * passes > budget.combinations:
            return False
        axes, truths = clusters.truths(condition)
        failures = list(_failures(truths))
        if len(axes) < 3 or len(failures) > budget.nodes:
            return False
        for start, ends in failures:
            own = [
                np.arange(size) == index for size, index in zip(truths.shape, start, strict=False)
            ]
            self._atmost(len(start), dict(zip(axes, [*own, ends], strict=False)))
        return True

    def _are_unary(self, item: Operation) -> bool:
        return all(map(self._clusters.is_unary, item.args)) and not can_lack_value(item)

    def _as_different(self, condition: Any) -> bool:
        clusters = self._clusters
        if not (is_a(ops.ALLDIFFERENT, condition) or is_a(ops.NE, condition)):
            return False
        args = condition.args
        if condition.op is ops.NE:
            if not all(is_a(ops.VARIABLE, x) and x not in clusters.defined for x in args):
                return False
            first, second = [clusters.cluster_of(arg) for arg in args]
            if first is None or second is None:
                return False
            codes, others = clusters.labels(first), clusters.labels(second)
            if min(len(codes), len(others)) > self._budget.connections:
                return False
            if codes is others or np.array_equal(codes, others):
                self._builder.not_equal_of(first, second)
            else:
                _, *places = np.intersect1d(codes, others, assume_unique=True, return_indices=True)
                self._connect(np.stack(places, axis=1), first, second)
            return True
        if not self._are_unary(condition):
            return False
        self._different([clusters.cluster_of(arg) for arg in args], condition)
        return True

    def _different(self, owners: Sequence[int | None], condition: Operation) -> None:
        clusters = self._clusters
        self._builder.reserve_members(sum(clusters.shape(c for c in owners if c is not None)))
        tables = [np.atleast_1d(clusters.table(arg)) for arg in condition.args]
        keys = np.concatenate(tables)
        # A constant has the label -1, which is always on.
        labels = np.concatenate(
            [
                np.full(1, -1) if cluster is None else self._first(cluster) + np.arange(len(own))
                for cluster, own in zip(owners, tables, strict=True)
            ]
        )
        order = np.lexsort((labels, keys))
        ignored = [clusters.codes.of(value) for value in condition.data or ()]
        order = order[~np.isin(keys[order], ignored)]
        keys, labels = keys[order], labels[order]
        is_twice = ~(run_heads(keys) | run_heads(labels))
        if (is_twice & (labels < 0)).any():
            raise InfeasibleError("can never hold")
        is_taken = is_among(keys, keys[labels < 0])
        self._builder.remove(labels[(is_twice | is_taken) & (labels >= 0)])
        is_left = ~(is_twice | is_taken)
        self._builder.atmost_one_per_key(labels[is_left], keys[is_left])

    def _as_count(self, condition: Any) -> bool:
        """Lower a sum in which each cluster adds one of two amounts, all equally far apart."""
        clusters = self._clusters
        # On two clusters with more labels, connections have finer weights.
        if (
            len(clusters.reach(condition).clusters or ()) == 2
            and 4 < clusters.combinations(condition) <= 2**12
        ):
            return False
        band = band_of(condition)
        if band is None or not all(map(clusters.is_unary, band.addends)):
            return False
        takes_sizes = self._builder.takes_capacities
        if not takes_sizes and any(self._has_many_values(part) for part in band.addends):
            return False
        amounts, least = self._amounts(band)
        low, high = band.low - least, band.high - least
        gaps = {int(own.max()) for own in amounts.values()}
        if len(gaps) == 1 and all((own % own.max() == 0).all() for own in amounts.values()):
            gap = gaps.pop()
            self._atmost(high // gap, {cluster: own > 0 for cluster, own in amounts.items()})
            fewest = -(-low // gap)
            self._atmost(len(amounts) - fewest, {c: own == 0 for c, own in amounts.items()})
            return True
        if not takes_sizes or len(amounts) < 3:
            return False
        self._capacity(high, amounts)
        most = sum(int(own.max()) for own in amounts.values())
        self._capacity(most - low, {cluster: own.max() - own for cluster, own in amounts.items()})
        return True

    def _has_many_values(self, part: Expression) -> bool:
        return is_a(ops.VARIABLE, part) and len(self._clusters.domains[part]) > 2  # type: ignore[index]

    def _amounts(self, band: Band) -> tuple[dict[int, Integers], int]:
        """Return what each label adds beyond its cluster's least, and the whole sum's least."""
        totals: dict[int | None, Any] = {}
        for part, factor in band.addends.items():
            cluster = self._clusters.cluster_of(part)
            totals[cluster] = totals.get(cluster, 0) + factor * self._clusters.table(part)
        varying = {c: own - own.min() for c, own in totals.items() if c is not None and np.ptp(own)}
        return dict(sorted(varying.items())), sum(int(own.min()) for own in totals.values())

    def _capacity(self, limit: int, amounts: dict[int, Integers]) -> None:
        most = sum(int(own.max()) for own in amounts.values())
        if limit < 0:
            raise InfeasibleError("can never hold")
        if most > limit:
            require_within("units of size in one capacity", most)
            labels = np.concatenate(
                [own.nonzero()[0] + self._first(c) for c, own in amounts.items()]
            )
            sizes = np.concatenate([own[own > 0] for own in amounts.values()])
            self._builder.capacity(limit, labels, sizes)

    def _as_selection(self, condition: Any) -> bool:
        """Lower `items[index]` beside a constant. Each index rules out labels of its own item."""
        clusters = self._clusters
        if not isinstance(condition, Operation) or condition.op not in (
            ops.EQ,
            ops.NE,
            ops.LT,
            ops.LE,
        ):
            return False
        place = int(is_a(ops.ELEMENT, condition.args[1]))
        chosen, other = condition.args[place], condition.args[1 - place]
        if not is_a(ops.ELEMENT, chosen) or not all(map(clusters.is_unary, chosen.args)):
            return False
        index, *items = chosen.args
        selector = clusters.cluster_of(index)
        if selector is None or clusters.reach(other).clusters != frozenset():
            return False
        owners = [clusters.cluster_of(item) for item in items]
        if sum(clusters.shape(c for c in owners if c is not None)) > self._budget.connections:
            return False
        places, is_defined = clusters.grid([selector]).cells(index)
        places = np.where(is_defined & (places < len(items)), places, -1)
        self._atmost(0, {selector: places < 0})
        for number in np.unique(places[places >= 0]).tolist():
            args = (other, items[number]) if place else (items[number], other)
            axes, truths = clusters.truths(node(condition.op, *args))
            if axes in ([], [selector]):
                self._atmost(0, {selector: (places == number) & ~truths})
            else:
                pairs = np.argwhere((places == number)[:, None] & ~truths)
                self._connect(pairs, selector, axes[0])
        return True


class ConditionLowering:
    """Decomposes the conditions of whole constraints, where no general node is to be had."""

    def __init__(self, builder: NetworkBuilder) -> None:
        builder.remaining()  # refuses an empty domain
        codes = Codes()
        domains = {variable: codes.of_domain(variable.domain) for variable in builder.variables}
        self._normaliser = Normaliser(codes)
        self._decomposition = Decomposition(builder, Clusters(domains, codes), _UTMOST)

    def lower(self, constraint: Constraint) -> None:
        condition = self._normaliser.of(constraint.as_condition())
        if constraint.cost is None:
            is_lowered = all(map(self._decomposition.lower, conjuncts(condition)))
        else:
            is_lowered = not constraint.is_graded and self._decomposition.lower_whole(condition)
        if not is_lowered:
            raise InputError(NEEDS_GENERAL_NODE)


def _is_ordered(condition: Any) -> bool:
    """Tell whether it is made of linear inequalities."""
    if not isinstance(condition, Operation):
        return False
    if condition.op in (ops.AND, ops.OR, ops.NOT):
        return all(map(_is_ordered, condition.args))
    if condition.op is ops.AMONG:
        codes, item = condition.data, condition.args[0]
        return codes[-1] - codes[0] < len(codes) and is_a(ops.ADD, item)
    band = band_of(condition) if condition.op in (ops.LT, ops.LE) else None
    return band is not None and all(is_a(ops.VARIABLE, part) for part in band.addends)


def _continuations(rows: Integers) -> Iterable[tuple[list[int], Integers]]:
    """Yield each start of a row, and the rising entries that follow it."""
    rows = rows[np.lexsort(rows.T[::-1])]
    for place in range(rows.shape[1]):
        heads = np.flatnonzero((rows[1:, :place] != rows[:-1, :place]).any(axis=1)) + 1
        for alike in np.split(rows, heads):
            if len(alike) or not place:
                yield alike[:1, :place].ravel().tolist(), np.unique(alike[:, place])


def _failures(
    truths: NDArray[np.bool_], start: tuple[int, ...] = ()
) -> Iterable[tuple[tuple[int, ...], NDArray[np.bool_]]]:
    """Yield each start of a combination, and the next indices after which none holds."""
    rest = truths.reshape(len(truths), -1)
    is_possible = np.asarray(rest.any(axis=1))
    if not is_possible.all():
        yield start, ~is_possible
    for index in np.flatnonzero(is_possible & ~rest.all(axis=1)).tolist():
        yield from _failures(truths[index], (*start, index))
