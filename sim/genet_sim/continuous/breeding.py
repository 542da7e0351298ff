"""The thesis's operators that choose parents and make offspring (sections 3.2, 3.3 and 4.3.2)."""

from itertools import product

import numpy as np

from genet_sim.arrays import Tensor
from genet_sim.continuous.criteria import Criteria, Rank
from genet_sim.continuous.generator import RandomGenerator
from genet_sim.continuous.space import ABSENT, RealSpace

#: The r of equation 3.9, and the l of equation 3.10.
RATIO, NEIGHBOURS = 0.5, 4
#: The distribution index of polynomial mutation, as in NSGA-II.
DISTRIBUTION = 20
#: The members of the repertoire that are considered for each arranged marriage.
SUITORS = 8


def scatter(space: RealSpace, rng: RandomGenerator, count: int, *, boundary: bool = True) -> Tensor:
    """Draw random points. Every second one is a boundary point, with some variables at a bound."""
    xp = space.xp
    points = space.low + rng.uniform("scatter", count, space.size) * (space.high - space.low)
    if boundary:
        moved = _some_variables(space, rng, "boundary", count, 0.5)
        moved = moved & (xp.arange(count) % 2 == 1)[:, None]
        is_low = rng.uniform("side", count, space.size) < 0.5
        points = xp.where(moved, xp.where(is_low, space.low, space.high), points)
    return space.clip(points)


def _some_variables(
    space: RealSpace, rng: RandomGenerator, purpose: str, count: int, rate: Tensor
) -> Tensor:
    """Choose each variable with the probability `rate`, and always at least one."""
    draws = rng.uniform(purpose, count, space.size)
    return (draws < rate) | (draws == draws.min(axis=2, keepdims=True))


def novelty(space: RealSpace, group: Tensor) -> Tensor:
    """Measure each individual's mean distance to its nearest others (equation 3.10)."""
    xp, count = space.xp, group.shape[1]
    squares, offsets = (xp.zeros((len(group), count, count)) for _ in range(2))
    for variable in range(space.size):
        column = group[:, :, variable].copy()
        xp.subtract(column[:, :, None], column[:, None], out=offsets)
        offsets *= offsets
        squares += offsets
    nearest = xp.sort(squares, axis=2)[:, :, 1 : NEIGHBOURS + 1]
    return xp.sqrt(nearest).sum(axis=2) / nearest.shape[2]


def tournament(space: RealSpace, rng: RandomGenerator, sparseness: Tensor, rank: Rank) -> Tensor:
    """Choose from each random pair the more novel, then the fitter, and then the first."""
    count = sparseness.shape[1]
    rivals = rng.below("tournament", count, 2, count)
    first, second = rivals[:, 0], rivals[:, 1]
    lead = space.take(sparseness, second) - space.take(sparseness, first)
    is_fitter = rank.take(space, second).beats(rank.take(space, first))
    return space.xp.where((lead > 0) | ((lead == 0) & is_fitter), second, first)


def arrange(
    criteria: Criteria,
    rng: RandomGenerator,
    parents: Tensor,
    mates: Tensor,
    repertoire: Tensor,
    rate: float,
) -> Tensor:
    """Replace some mates by one from the repertoire that meets a constraint the parent breaks."""
    space, count = criteria.space, parents.shape[1]
    if not (space.constraints and rate):
        return mates
    suitors = rng.below("suitors", repertoire.shape[1], count, SUITORS)
    offered = space.take(criteria.met(repertoire, space.owners), suitors)
    differs = (offered & ~criteria.met(parents, space.owners)[:, :, None]).any(axis=3)
    chosen = suitors[space.owners, space.xp.arange(count), differs.argmax(axis=2)]
    is_arranged = differs.any(axis=2) & (rng.uniform("arranged", count) < rate)
    return space.xp.where(is_arranged[..., None], space.take(repertoire, chosen), mates)


def with_vertices(
    space: RealSpace, rng: RandomGenerator, centres: Tensor, mates: Tensor, most: int
) -> Tensor:
    """Add to each mate the other corners of the hyper-rectangle that it spans about its centre."""
    xp, count = space.xp, centres.shape[1]
    if 2**space.size - 1 <= most:
        signs = xp.asarray(np.array(list(product((1.0, -1.0), repeat=space.size)))[1:])
    else:
        signs = xp.where(rng.uniform("vertices", count, most, space.size) < 0.5, -1.0, 1.0)
    corners = centres[:, :, None] + (mates - centres)[:, :, None] * signs
    return xp.concatenate((mates[:, :, None], corners), axis=2)


def toward_best(rng: RandomGenerator, mates: Tensor, best: Tensor) -> Tensor:
    """Draw a point between each mate and the best individual (step 3 of section 4.3.2)."""
    return mates + rng.uniform("pull", mates.shape[1], 1) * (best[:, None] - mates)


def intermarry(
    criteria: Criteria, parents: Tensor, mates: Tensor, crosses: Tensor, steps: int, per_call: int
) -> Tensor:
    """Cross each parent with each of its mates (equation 3.9), into (replica, parent, mate, row).

    The offspring is the first of the points P1 + r^i (P2 - P1) that meets all that P1 meets. If
    none does, it is the last, which lies in a hole just outside P1's boundary.
    """
    space, xp = criteria.space, criteria.space.xp
    each = mates.shape[2]
    reaches = mates - space.points(parents)[:, :, None]
    places, owners = space.wanted(crosses[:, :, None] & (reaches != 0).any(axis=3))
    reaches, bases = reaches.reshape(-1, space.size), space.points(parents).reshape(-1, space.size)
    kept = ~criteria.unmet(parents, space.owners)
    kept = kept.reshape(len(bases), kept.shape[2])
    if not kept.shape[1]:
        steps = 1
    offspring = space.empty(len(reaches))
    for first in range(1, steps + 1, per_call):
        if not len(places):
            break
        ratios = RATIO ** np.arange(first, min(first + per_call, steps + 1))
        ladder, parent = xp.asarray(places), xp.asarray(places // each)
        points = bases[parent][:, None] + xp.asarray(ratios[:, None]) * reaches[ladder][:, None]
        rows = space.evaluate(
            space.clip(points).reshape(-1, space.size), owners.repeat(len(ratios))
        )
        rows = rows.reshape(len(places), len(ratios), space.width)
        lost = (criteria.unmet(rows, xp.asarray(owners[:, None])) & kept[parent][:, None]).any(
            axis=2
        )
        lost = lost & (rows[..., -1] != ABSENT)
        is_open = lost.all(axis=1)
        if len(ratios) > 1:
            step = xp.where(is_open, len(ratios) - 1, (~lost).argmax(axis=1))
            rows = rows[xp.arange(len(places)), step][:, None]
        offspring[ladder] = rows[:, 0]
        is_open = space.to_host(is_open)
        places, owners = places[is_open], owners[is_open]
    return offspring.reshape(*mates.shape[:3], space.width)


def best_of(criteria: Criteria, broods: Tensor) -> Tensor:
    """Pick the best of each parent's offspring."""
    space = criteria.space
    best = criteria.rank(broods, space.owners[:, :, None]).best(space.xp)
    return broods[space.owners, space.xp.arange(broods.shape[1]), best]


def mutate(space: RealSpace, rng: RandomGenerator, points: Tensor, rate: float) -> Tensor:
    """Mutate a share of the points, and return a group whose other places are empty.

    It is Deb's bounded polynomial mutation, of one variable in n and at least one.
    """
    xp, count = space.xp, points.shape[1]
    mutates = rng.uniform("mutates", count) < rate
    moves = _some_variables(space, rng, "mutated", count, 1 / space.size) & mutates[..., None]
    places, flat = space.wanted(moves)[0], points.copy().reshape(-1)
    cells, variables = xp.asarray(places), xp.asarray(places % space.size)
    draws = rng.uniform("mutation", count, space.size).reshape(-1)[cells]
    values, low, high = flat[cells], space.low[variables], space.high[variables]
    falls = draws < 0.5
    room = xp.where(falls, values - low, high - values) / xp.maximum(high - low, 1e-300)
    twice, power = 2 * xp.where(falls, draws, 1 - draws), DISTRIBUTION + 1.0
    share = 1 - (twice + (1 - twice) * (1 - room) ** power) ** (1 / power)
    flat[cells] = values + xp.where(falls, -share, share) * (high - low)
    return space.evaluate_where(space.clip(flat.reshape(points.shape)), mutates)
