"""Collects terms and general nodes, with the bounds and the scale of each."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_hw.compiler.codes import Coded
from genet_hw.compiler.errors import InfeasibleError
from genet_hw.limits import require_within
from genet_sim.arrays import Integers, starts_of
from genet_sim.errors import InputError
from genet_sim.networks.terms import FAR, UNIT, Op, Term, Terms, joined

#: No sum may pass this, so that a few can be subtracted from each other and from `FAR`.
_LARGEST = 2**57
#: The nodes' violations add up to about this at most, which leaves room for their weights.
_MOST_VIOLATION = 2**48


@dataclass(eq=False, slots=True)
class Part:
    """Something that a sum adds up."""

    low: int
    high: int
    #: By how much it typically changes in one move.
    grain: float


@dataclass(eq=False, slots=True)
class Links(Part):
    """What some labels of one cluster add while they are on."""

    cluster: int
    labels: Integers
    amounts: Coded


@dataclass(eq=False, slots=True)
class Draft(Part):
    """A term that does not know its number yet."""

    term: Term
    total: "Sum"
    args: Sequence["Draft"] = ()


@dataclass(eq=False, slots=True)
class Sum:
    constant: int = 0
    factors: dict[Part, int] = field(default_factory=dict)

    @staticmethod
    def of(scaled: Iterable[tuple[int, "Sum"]], constant: int = 0) -> "Sum":
        factors: dict[Part, int] = {}
        for scale, own in scaled:
            constant += scale * own.constant
            for part, factor in own.factors.items():
                factors[part] = factors.get(part, 0) + scale * factor
        return Sum(constant, {part: factor for part, factor in factors.items() if factor})

    def __add__(self, other: "Sum | int") -> "Sum":
        return Sum.of([(1, self), (1, other if isinstance(other, Sum) else Sum(other))])

    def __sub__(self, other: "Sum | int") -> "Sum":
        return self + other * -1

    def __mul__(self, scale: int) -> "Sum":
        return Sum.of([(scale, self)])

    @property
    def bounds(self) -> tuple[int, int]:
        low = high = self.constant
        for part, factor in self.factors.items():
            low += factor * (part.low if factor > 0 else part.high)
            high += factor * (part.high if factor > 0 else part.low)
        return low, high

    @property
    def grain(self) -> float:
        grains = [abs(factor) * part.grain for part, factor in self.factors.items()]
        return max(math.fsum(grains) / max(len(grains), 1), 1)

    @property
    def lone(self) -> Draft | None:
        """The term that it is, if it is one."""
        if self.constant or len(self.factors) != 1:
            return None
        ((part, factor),) = self.factors.items()
        return part if factor == 1 and isinstance(part, Draft) else None


def grain_of(values: Coded) -> float:
    """Estimate a typical change, between the gap of neighbouring values and their whole range."""
    distinct = 2 if len(values) < 3 else len(np.unique(values))
    return float(np.ptp(values)) / round(math.cbrt(max(distinct - 1, 1)), 3)


class _Node(NamedTuple):
    draft: Draft
    #: How far its sum can be out of range.
    excess: int


class TermBuilder:
    def __init__(self) -> None:
        self._drafts: list[Draft] = []
        self._nodes: list[_Node] = []
        self._singles: dict[Sum | int, Draft] = {}
        self._members = 0

    @property
    def node_count(self) -> int:
        return len(self._nodes)

    def linked(self, cluster: int, first_label: int, table: Coded) -> Sum:
        """Return the entry for the cluster's on label. Only the unusual labels are linked."""
        low, high = int(table.min()), int(table.max())
        usual = low if 2 * np.count_nonzero(table == low) >= len(table) else int(table[-1])
        if low == high:
            return Sum(low)
        places = np.flatnonzero(table != usual)
        amounts = table[places] - usual
        grain = grain_of(table) if len(places) > 1 else high - low
        part = Links(low - usual, high - usual, grain, cluster, places + first_label, amounts)
        return Sum(usual, {part: 1})

    def _draft(self, part: Part, term: Term, total: Sum, args: Sequence[Draft] = ()) -> Draft:
        if max(map(abs, (part.low, part.high, *total.bounds))) > _LARGEST:
            raise InputError("reaches numbers that do not fit 64 bits")
        self._members += len(args) + sum(
            len(each.labels) if isinstance(each, Links) else 1 for each in total.factors
        )
        require_within("node members", self._members)
        return Draft(part.low, part.high, part.grain, term, total, args)

    def term(
        self, part: Part, term: Term, total: Sum | None = None, args: Iterable[Sum] = ()
    ) -> Sum:
        """Add a term, whose bounds and grain are those of `part`."""
        if part.low == part.high:
            return Sum(part.low)
        drafts = [self._single(arg) for arg in args]
        self._drafts.append(self._draft(part, term, total or Sum(), drafts))
        return Sum(0, {self._drafts[-1]: 1})

    def _single(self, total: Sum) -> Draft:
        if total.lone is not None:
            return total.lone
        key = total if total.factors else total.constant
        if key not in self._singles:
            low, high = total.bounds
            term = Term(Op.SUM, low=low, high=high)
            self._singles[key] = self._draft(Part(low, high, total.grain), term, total)
            self._drafts.append(self._singles[key])
        return self._singles[key]

    def shared(self, total: Sum) -> Sum:
        """Return the same number as one term, so that its readers do not each add it up."""
        return Sum(0, {self._single(total): 1}) if total.factors else total

    def clipped(self, total: Sum, low: int, high: int) -> Sum:
        least, most = (min(max(end, low), high) for end in total.bounds)
        if (least, most) == total.bounds:
            return self.shared(total)
        return self.term(Part(least, most, total.grain), Term(Op.SUM, low=low, high=high), total)

    def outside(self, total: Sum, low: int, high: int) -> Sum:
        """Return how far the sum is from the range."""
        least, most = total.bounds
        if least >= low and least >= high:
            return total - high
        if most <= low and most <= high:
            return total * -1 + low
        part = Part(0, max(low - least, most - high, 0), total.grain)
        return self.term(part, Term(Op.OUTSIDE, low=low, high=high), total)

    def inside(self, total: Sum, low: int, high: int) -> Sum:
        """Return 1 if the sum is in the range, and else 0."""
        total, low, high = _unwrapped(total, low, high)
        least, most = total.bounds
        is_first, is_last = low <= least <= high, low <= most <= high
        if (is_first and is_last) or most < low or least > high:
            return Sum(int(is_first))
        if most - least == 1:
            return total - least if is_last else total * -1 + most
        return self.term(Part(0, 1, 1), Term(Op.INSIDE, low=low, high=high), total)

    def require(self, total: Sum, low: int, high: int) -> None:
        total, low, high = _unwrapped(total, low, high)
        least, most = total.bounds
        if most < low or least > high:
            raise InfeasibleError("can never hold")
        if (excess := max(low - least, most - high)) > 0:
            self._node(Term(Op.RANGE, low=low, high=high), total, excess)

    def aim(self, total: Sum) -> None:
        """Add a goal, after all other nodes. The cost is the largest of the goals."""
        least, most = total.bounds
        self._node(Term(Op.GOAL, low=-FAR), total, most - least + 1)

    def require_different(self, args: Sequence[Sum], low: int, high: int) -> None:
        drafts = [self._single(arg) for arg in args]
        draft = self._draft(Part(0, 0, 1), Term(Op.DIFFERENT, low=low, high=high), Sum(), drafts)
        self._nodes.append(_Node(draft, math.comb(len(args), 2)))

    def _node(self, term: Term, total: Sum, excess: int) -> None:
        self._nodes.append(_Node(self._draft(Part(0, 0, total.grain), term, total), excess))

    def build(
        self, kept: NDArray[np.bool_], keys: Coded, groups: Sequence[Integers], permutations: int
    ) -> Terms:
        """Number the terms that some node depends on, with links to the `kept` labels only."""
        room = max(_MOST_VIOLATION // len(self._nodes), 4 * UNIT)
        most_violation = sum(_grade(node, room) for node in self._nodes)
        nodes = [node.draft for node in self._nodes]
        needed = set(nodes)
        for draft in reversed(self._drafts + nodes):
            if draft in needed:
                needed.update(draft.args, (p for p in draft.total.factors if isinstance(p, Draft)))
        drafts = [draft for draft in self._drafts if draft in needed] + nodes
        numbers = {draft: number for number, draft in enumerate(drafts)}

        terms, links, scopes = [], [], list[set[int]]()
        for number, draft in enumerate(drafts):
            factors = draft.total.factors.items()
            added = [(numbers[part], k) for part, k in factors if isinstance(part, Draft)]
            own = [(part, k, number) for part, k in factors if isinstance(part, Links)]
            args = tuple(map(numbers.__getitem__, draft.args)) or tuple(n for n, _ in added)
            constant, scales = draft.total.constant, tuple(k for _, k in added)
            terms.append(draft.term._replace(args=args, factors=scales, constant=constant))
            links += own
            scopes.append({part.cluster for part, _, _ in own}.union(*(scopes[n] for n in args)))
            self._members += len(scopes[-1])
            require_within("node members", self._members)

        lengths = [len(part.labels) for part, _, _ in links]
        labels = joined(part.labels for part, _, _ in links)
        amounts = joined(part.amounts * k for part, k, _ in links)
        owners = np.repeat(np.array([number for _, _, number in links], dtype=np.int64), lengths)
        return Terms(
            terms=terms,
            link_labels=starts_of(kept)[labels[kept[labels]]],
            link_terms=owners[kept[labels]],
            link_amounts=amounts[kept[labels]],
            scopes=[np.array(sorted(own), dtype=np.int32) for own in scopes[-len(nodes) :]],
            swap_groups=groups,
            permutation_count=permutations,
            keys=keys[kept],
            most_violation=most_violation,
        )


def _unwrapped(total: Sum, low: int, high: int) -> tuple[Sum, int, int]:
    """Restate "the distance from a range is 0" as "the sum is in that range"."""
    draft = total.lone
    if draft is not None and draft.term.op is Op.OUTSIDE and low <= 0 == high:
        return draft.total, draft.term.low, draft.term.high
    return total, low, high


def _grade(node: _Node, room: int) -> int:
    """Scale a node so that a typical move is worth one connection, and return its most.

    A part of that is due however small the excess, so that a near miss is still worth mending.
    """
    draft, excess = node
    if draft.term.op is Op.DIFFERENT:
        return UNIT * excess
    grain = max(min(draft.grain, excess), excess * UNIT / room)
    shift = max(int(grain).bit_length() - UNIT.bit_length() + 1, 0)
    step = max(round((UNIT << shift) / grain), 1)
    base = max((UNIT - step) // 2, 1 if shift else 0)
    draft.term = draft.term._replace(base=base, step=step, shift=shift)
    return base + step * (excess >> shift)
