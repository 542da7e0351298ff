"""Terms and general nodes as array code, computed afresh from their definitions for many states."""

from functools import reduce
from typing import Any

import numpy as np

from genet_sim.arrays import Tensor, grouped
from genet_sim.networks.network import Network
from genet_sim.networks.terms import FARTHEST_ROW, UNIT, Op, Term
from genet_sim.tensor import sum_lists


class TermTensors:
    """Evaluates terms on states by replica, trial and cluster. Results are by replica and trial."""

    def __init__(self, network: Network, xp: Any = np) -> None:
        assert network.terms is not None
        self.xp, self.terms = xp, network.terms
        order, starts = grouped(self.terms.link_terms, len(self.terms.terms))
        labels = self.terms.link_labels[order]
        self._clusters = xp.asarray(network.cluster_of[labels])
        self._indices = xp.asarray(labels - network.offsets[network.cluster_of[labels]])
        self._amounts = xp.asarray(self.terms.link_amounts[order])
        self._link_starts = xp.asarray(starts)
        data = {id(term.data): term.data for term in self.terms.terms if term.data is not None}
        self._data = {key: xp.asarray(array) for key, array in data.items()}

    def nodes(self, states: Tensor) -> list[Any]:
        """Compute what each node reads: its sum, or the values that must differ."""
        is_on = states[:, :, self._clusters] == self._indices
        linked = sum_lists(self.xp, is_on * self._amounts, self._link_starts)
        values: list[Any] = []
        for number, term in enumerate(self.terms.terms):
            args = [values[arg] for arg in term.args]
            scaled = (factor * arg for factor, arg in zip(term.factors, args, strict=False))
            values.append(
                self._value(term, sum(scaled, linked[:, :, number] + term.constant), args)
            )
        return values[self.terms.first_node :]

    def _value(self, term: Term, total: Tensor, args: list[Tensor]) -> Any:
        xp, data = self.xp, self._data.get(id(term.data))
        match term.op:
            case Op.SUM:
                return self._clamped(total, term.low, term.high)
            case Op.OUTSIDE:
                return xp.abs(total - self._clamped(total, term.low, term.high))
            case Op.INSIDE:
                return ((total >= term.low) & (total <= term.high)).astype(np.int64)
            case Op.LOOKUP:
                return self._data[id(term.data)][self._clamped(total, 0, len(term.data) - 1)]
            case Op.RANK:
                return xp.maximum(xp.searchsorted(data, total, side="right") - 1, 0)
            case Op.MUL:
                return args[0] * args[1]
            case Op.DIV | Op.MOD | Op.FLOORDIV | Op.FLOORMOD:
                top, bottom = args[0], args[1] + (args[1] == 0)
                quotient = top // bottom
                if term.op in (Op.DIV, Op.MOD):
                    quotient = quotient + ((quotient < 0) & (quotient * bottom != top))
                return quotient if term.op in (Op.DIV, Op.FLOORDIV) else top - quotient * bottom
            case Op.POW:
                return xp.power(args[0], xp.maximum(args[1], 0))
            case Op.MIN | Op.MAX:
                return reduce(xp.minimum if term.op is Op.MIN else xp.maximum, args)
            case Op.ELEMENT:
                index = self._clamped(args[0], 0, len(args) - 2)[:, :, None]
                return xp.take_along_axis(xp.stack(args[1:], axis=2), index, axis=2)[:, :, 0]
            case Op.TABLE:
                rows = self._data[id(term.data)]
                differences = sum(
                    ((arg[:, :, None] != rows[:, i]) & (rows[:, i] >= 0)).astype(np.int64)
                    for i, arg in enumerate(args)
                )
                return xp.minimum(xp.min(differences, axis=2), FARTHEST_ROW)
            case Op.DISTINCT:
                values = xp.stack(args, axis=2)
                return ((self._repeats(term, values) == 0) & (values >= term.low)).sum(axis=2)
            case Op.DIFFERENT:
                return xp.stack(args, axis=2)
        return total

    def _clamped(self, values: Tensor, low: int, high: Any) -> Tensor:
        return self.xp.minimum(self.xp.maximum(values, low), high)

    def _repeats(self, term: Term, values: Tensor) -> Tensor:
        """Count for each argument how many of those before it have its value."""
        same = [
            (values[:, :, : i + 1] == values[:, :, i : i + 1]).sum(axis=2) - 1
            for i in range(len(term.args))
        ]
        return self.xp.stack(same, axis=2) * (values >= term.low)

    def violations(self, nodes: list[Any], bound: Tensor, weights: Tensor | None = None) -> Tensor:
        """Compute each node's violation along the last axis. Goals allow a cost of `bound`."""
        xp, terms, found = self.xp, self.terms, []
        for number, read in enumerate(nodes, terms.first_node):
            term, place = terms.terms[number], terms.places[number]
            if term.op is Op.DIFFERENT:
                repeats = self._repeats(term, read)
                if weights is not None:
                    places = place + xp.maximum(read - term.low, 0).reshape((len(read), -1))
                    repeats = repeats * xp.take_along_axis(weights, places, axis=1).reshape(
                        read.shape
                    )
                found.append(UNIT * repeats.sum(axis=2))
                continue
            high = bound if term.op is Op.GOAL else term.high
            excess = xp.abs(read - self._clamped(read, term.low, high))
            violation = (excess > 0) * (term.base + term.step * (excess >> term.shift))
            found.append(
                violation if weights is None else violation * weights[:, place : place + 1]
            )
        return xp.stack(found, axis=2) if found else xp.zeros((len(bound), 1, 0), dtype=np.int64)

    def violated_places(self, nodes: list[Any], violations: Tensor) -> Tensor:
        """Mark the weights that belong to something violated, in one trial of each replica."""
        xp, terms = self.xp, self.terms
        flags = [xp.zeros((len(violations), terms.places[terms.first_node]), dtype=np.bool_)]
        for node, term in enumerate(terms.terms[terms.first_node :]):
            if term.op is Op.DIFFERENT:
                is_taken = nodes[node][:, 0, :, None] == xp.arange(term.low, term.high + 1)
                flags.append(is_taken.sum(axis=1) > 1)
            else:
                flags.append(violations[:, :, node] > 0)
        return xp.concatenate(flags, axis=1)
