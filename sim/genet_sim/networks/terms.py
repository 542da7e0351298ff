"""General constraint nodes, and the terms through which they watch the labels.

A *term* is a whole number that depends on the on labels and on earlier terms. A *node* is a term
that nothing reads, and whose value is its violation.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.runtime.sources import constants_of

_CPP = constants_of("genet/terms.hpp")
#: The violation of one broken connection. A general node's is a finer multiple of this.
UNIT = _CPP["unit"]
#: Beyond every term's value, so it stands for no bound.
FAR = _CPP["far"]
#: A table's distance counts no further.
FARTHEST_ROW = _CPP["farthest_row"]


def joined(lists: Iterable[Integers] = ()) -> NDArray[np.int64]:
    """Lay lists end to end, even if there are none."""
    return np.concatenate([np.zeros(0, dtype=np.int64), *lists])


class Op(IntEnum):
    """What a term computes. Its sum `s` adds its constant, its scaled arguments and its links."""

    SUM = _CPP["sum"]  # s, clamped to low..high
    OUTSIDE = _CPP["outside"]  # how far s is from low..high
    INSIDE = _CPP["inside"]  # 1 if s is in low..high, else 0
    LOOKUP = _CPP["lookup"]  # data[s], with s clamped
    RANK = _CPP["rank"]  # the last place in sorted data that is at most s, or else 0
    MUL = _CPP["mul"]
    DIV = _CPP["div"]  # toward 0. A divisor of 0 counts as 1, here and in the next three
    MOD = _CPP["mod"]
    FLOORDIV = _CPP["floordiv"]
    FLOORMOD = _CPP["floormod"]
    POW = _CPP["pow"]  # a negative power counts as 0
    MIN = _CPP["min"]
    MAX = _CPP["max"]
    ELEMENT = _CPP["element"]  # the later argument that the first selects, clamped
    TABLE = _CPP["table"]  # the fewest arguments that differ from a row of data; -1 matches any
    DISTINCT = _CPP["distinct"]  # how many of the values low..high the arguments take
    # Nodes
    RANGE = _CPP["range"]  # s must be in low..high
    GOAL = _CPP["goal"]  # s must be below the best cost so far, the largest s of any goal
    DIFFERENT = _CPP["different"]  # arguments in low..high differ, with a weight for each value


class Term(NamedTuple):
    op: Op
    args: tuple[int, ...] = ()
    factors: tuple[int, ...] = ()
    constant: int = 0
    low: int = 0
    high: int = 0
    data: Any = None
    #: A sum that is `e > 0` out of range has the violation `base + step * (e >> shift)`.
    base: int = 0
    step: int = 0
    shift: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Terms:
    """What a network has besides connections and atmost nodes: general nodes and swap groups."""

    #: Each reads only those before it, and the nodes come last, the goals last of all.
    terms: Sequence[Term] = ()
    #: While its label is on, a link adds its amount to its term's sum.
    link_labels: Integers = field(default_factory=joined)
    link_terms: Integers = field(default_factory=joined)
    link_amounts: NDArray[np.int64] = field(default_factory=joined)
    #: For each node, the clusters on which it depends.
    scopes: Sequence[Integers] = ()
    #: Sets of clusters within which two may exchange their values.
    swap_groups: Sequence[Integers] = ()
    #: The first swap groups move only by swaps. Each holds these indices of labels, in some order.
    multisets: Sequence[Integers] = ()
    #: So many swap groups are permutations: those, and then some that atmost nodes enforce.
    permutation_count: int = 0
    #: Each label's value as a number, rising within a cluster.
    keys: NDArray[np.int64]
    #: A bound on the sum of all violations.
    most_violation: int = 0

    @property
    def first_node(self) -> int:
        return len(self.terms) - len(self.scopes)

    @cached_property
    def first_goal(self) -> int:
        return len(self.terms) - sum(term.op is Op.GOAL for term in self.terms)

    @property
    def has_goal(self) -> bool:
        return self.first_goal < len(self.terms)

    @cached_property
    def places(self) -> list[int]:
        """List where each term's weights or counts begin, and then how many there are in all."""
        places = [0]
        for term in self.terms:
            counts_values, width = term.op in (Op.DISTINCT, Op.DIFFERENT), term.high - term.low + 1
            places.append(places[-1] + (width if counts_values else term.op >= Op.RANGE))
        return places

    @property
    def largest_weight(self) -> int:
        """Find where weights saturate, so that the energy fits 64 bits."""
        return FAR // max(self.most_violation, 1)

    def deal(self, states: Integers, given: Integers, draws: NDArray[np.uint32]) -> None:
        """Deal each multiset out to its swap group, in the order of each replica's `draws`.

        A warm start may use a value more often than the multiset has it. The first clusters keep
        their `given` label, and the rest get the values that are left.
        """
        for group, multiset in zip(self.swap_groups, self.multisets, strict=False):
            group = group[np.argsort(given[group], kind="stable")]
            wanted = given[group]
            earlier = np.arange(len(group)) - np.searchsorted(wanted, wanted)
            places = np.searchsorted(multiset, wanted) + earlier
            keeps = places < np.searchsorted(multiset, wanted, side="right")
            others, left = group[~keeps], np.delete(multiset, places[keeps])
            states[:, others] = left[np.argsort(draws[:, others], axis=1, kind="stable")]
