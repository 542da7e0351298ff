"""The order in which ICHEA brings variables in, and the partial solutions that it stores."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from genet_sim.arrays import Integers
from genet_sim.ichea.spaces import DiscreteSpace
from genet_sim.runtime.snapshots import fingerprint

#: Solutions kept for each increment.
STORED = 3


#: The sets P_i of Figure 6.11: for each increment, some states, the best first.
Stored: TypeAlias = Sequence[Sequence[Integers]]


class Increments(NamedTuple):
    """Increment `i` has the variables `order[: ends[i]]`."""

    order: Integers
    ends: Integers
    #: By increment, place and variable, where a search goes on from earlier solutions.
    states: Integers | None = None
    #: The set C of Figure 6.11 is this many variables at the head of the order.
    changed_count: int = 0


def increments_fingerprint(space: DiscreteSpace, increments: Increments) -> str:
    """Hash the space, and the order in which its variables are brought in."""
    return fingerprint(space.fingerprint(), increments.order, increments.ends)


def afresh(space: DiscreteSpace, share: float) -> Increments:
    """Cut the variables into increments, in largest-degree order."""
    count = len(space.sizes)
    # Rounding first keeps 3 * 0.05 * 20 from coming out above 3.
    steps = range(1, math.ceil(round(1 / share, 9)) + 1)
    ends = {min(math.ceil(round(step * share * count, 6)), count) for step in steps}
    return Increments(np.argsort(-space.degrees, kind="stable"), np.array(sorted(ends)))


def after_change(space: DiscreteSpace, share: float, start: Integers, stored: Stored) -> Increments:
    """Cut the variables into increments for a search that goes on from earlier solutions.

    The variables that `start` lacks or has in conflict come first, and join every increment.

    The last increment has `start` alone, since another solution would move most variables. Cut
    short, `start` also stands in for any stored solutions that lack.
    """
    fresh, count = afresh(space, share), len(start)
    joins = np.full(count, len(stored))
    for number in reversed(range(len(stored))):
        joins[stored[number][0] >= 0] = number
    is_changed = (start < 0) | space.in_conflict(start)
    # Increments that the earlier search did not reach are cut as a fresh search would cut them.
    places = np.argsort(fresh.order)
    later = (joins == len(stored)) & ~is_changed
    joins[later] += np.unique(
        np.searchsorted(fresh.ends, places[later], "right"), return_inverse=True
    )[1]
    joins[is_changed] = -1
    order = np.lexsort((places, joins))
    steps = max(len(stored), int(joins.max(initial=0)) + 1)
    ends = np.searchsorted(joins[order], np.arange(steps), "right")

    filled = np.full((len(ends), STORED, count), -1, dtype=np.int32)
    for number, end in enumerate(ends.tolist()):
        own = stored[number] if number < min(len(stored), steps - 1) else [start]
        for place in range(STORED):
            filled[number, place, order[:end]] = own[place % len(own)][order[:end]]
    return Increments(order, ends, filled, int(is_changed.sum()))
