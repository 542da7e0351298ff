"""Operators that are not in the thesis: differential mates and Newton repair."""

import numpy as np

from genet_sim.arrays import Tensor
from genet_sim.continuous.breeding import RATIO
from genet_sim.continuous.criteria import NOBODY, Criteria, Rank
from genet_sim.continuous.generator import RandomGenerator
from genet_sim.continuous.space import UNDEFINED, RealSpace

#: One offspring in this many may be repaired; fewer where many variables make that costly.
REPAIRED_SHARE = 10
#: Of a variable's scale, the step of a finite difference.
_PROBE = 1e-7
#: The most constraints and bounds that one Newton step takes on.
_MOST_PLANES = 100
#: A step aims this share of its length inside a boundary, so that curvature leaves it valid.
_OVERSHOOT = 0.1


def differential_mates(
    space: RealSpace, rng: RandomGenerator, population: Tensor, rank: Rank
) -> Tensor:
    """Give each individual a mate, such that differential evolution's trial lies half-way."""
    xp, count, points = space.xp, population.shape[1], space.points(population)
    others = space.take(points, rng.below("others", count, 3, count))
    leaders = space.take(rank.order(space), rng.below("leaders", max(count // 5, 1), count))
    draws = rng.uniform("weights", 3, count, 1)
    weight = 0.4 + 0.5 * draws[:, 0]
    bases = points + weight * (space.take(points, leaders) - points)
    bases = xp.where(draws[:, 1] < 0.5, bases, others[:, 0])
    trials = bases + weight * (others[:, 1] - others[:, 2])
    # Points on a bound would lose the differences that the search runs on.
    bounded = space.clip(trials)
    trials = xp.where(bounded == trials, trials, (bounded + points) / 2)
    # Few variables at a time suit separable problems, and nearly all suit the rest.
    mixed = rng.uniform("mixed", count, space.size)
    rate = xp.where(draws[:, 2] < 0.3, 0.1, 0.95)
    changes = (mixed < rate) | (mixed == mixed.min(axis=2, keepdims=True))
    return points + xp.where(changes, trials - points, 0.0) / RATIO


def repair(criteria: Criteria, rng: RandomGenerator, offspring: Tensor, steps: int) -> Tensor:
    """Move some invalid offspring toward the constraints by Newton steps, keeping their best."""
    space, xp, count = criteria.space, criteria.space.xp, offspring.shape[1]
    violations = criteria.rank(offspring).violations
    lots = xp.where((violations > 0) & (violations < NOBODY), rng.uniform("repair", count), 2.0)
    last = xp.sort(lots, axis=1)[:, count // max(REPAIRED_SHARE, 4 * space.size)]
    places, owners = space.wanted((lots <= last[:, None]) & (lots < 2))
    flat = offspring.reshape(-1, space.width).copy()
    rows = flat[xp.asarray(places)]
    for _ in range(steps):
        is_open = criteria.unmet(rows, xp.asarray(owners))[:, : space.constraints].any(axis=1)
        is_open = space.to_host(is_open & (space.values(rows) < UNDEFINED).all(axis=1))
        places, owners = places[is_open], owners[is_open]
        if not len(places):
            break
        rows = rows[xp.asarray(np.flatnonzero(is_open))]
        rows = space.evaluate(_newton_step(criteria, rows, owners), owners)
        chosen, whose = xp.asarray(places), xp.asarray(owners)
        is_better = criteria.rank(rows, whose).beats(criteria.rank(flat[chosen], whose))
        flat[chosen] = xp.where(is_better[:, None], rows, flat[chosen])
    return flat.reshape(offspring.shape)


def _newton_step(criteria: Criteria, rows: Tensor, owners: Tensor) -> Tensor:
    space, xp, size = criteria.space, criteria.space.xp, criteria.space.size
    points, values = space.points(rows), space.values(rows)
    scale = xp.minimum(xp.maximum(abs(points), 1.0), space.high - space.low)
    probe = xp.where(points + _PROBE * scale <= space.high, _PROBE, -_PROBE)
    probes = space.clip(points[:, None] + (probe * scale)[:, None] * xp.eye(size))
    probed = space.values(space.evaluate(probes.reshape(-1, size), owners.repeat(size)))
    probed = probed.reshape(len(rows), size, space.constraints)
    slopes = xp.where(probed < UNDEFINED, probed - values[:, None], 0.0) / probe[:, :, None]

    whose, unit = xp.asarray(owners), xp.maximum(scale, 1e-300)
    floor = xp.concatenate((criteria.floor[whose] - values, (space.low - points) / unit), axis=1)
    ceiling = xp.concatenate(
        (criteria.ceiling[whose] - values, (space.high - points) / unit), axis=1
    )
    step = scale * project(space, slopes.transpose(0, 2, 1).copy(), floor, ceiling)
    return space.clip(xp.where(xp.isfinite(step), points + step, points))


def project(space: RealSpace, slopes: Tensor, floor: Tensor, ceiling: Tensor) -> Tensor:
    """Find a short step d with floor <= (slopes d, d) <= ceiling, for each of some systems.

    The farthest plane is met first, and each further one by moving along all those before it. It
    is elementwise, since CuPy's linear algebra needs libraries that nothing else here does.
    """
    xp, (count, constraints, size) = space.xp, slopes.shape
    lengths = xp.sqrt((slopes * slopes).sum(axis=2))
    slopes = slopes / xp.maximum(lengths, 1e-300)[:, :, None]
    lengths = xp.concatenate((lengths, xp.ones((count, size))), axis=1)
    floor, ceiling = floor / lengths, ceiling / lengths
    is_free = (lengths > 0) & (lengths < np.inf)
    systems, planes = xp.arange(count), xp.arange(constraints + size)
    step, basis = xp.zeros((count, size)), xp.zeros((count, 0, size))
    for _ in range(min(size + 2, _MOST_PLANES)):
        reached = xp.concatenate(((slopes * step[:, None]).sum(axis=2), step), axis=1)
        gaps = xp.minimum(xp.maximum(reached, floor), ceiling) - reached
        gaps = xp.where(is_free, gaps, 0.0)
        plane = abs(gaps).argmax(axis=1)
        gap = gaps[systems, plane]
        if not space.to_host((gap != 0).any()):
            break
        is_plane = planes == plane[:, None]
        is_free = is_free & ~is_plane
        normal = slopes[systems, xp.minimum(plane, constraints - 1)]
        normal = xp.where((plane < constraints)[:, None], normal, is_plane[:, constraints:] * 1.0)
        for _ in range(2):  # once loses orthogonality to rounding
            along = (basis * normal[:, None]).sum(axis=2)
            normal = normal - (along[:, :, None] * basis).sum(axis=1)
        length = xp.sqrt((normal * normal).sum(axis=1))
        inverse = xp.where((length > 1e-9) & (gap != 0), 1 / length, 0.0)[:, None]
        basis = xp.concatenate((basis, (normal * inverse)[:, None]), axis=1)
        room = (ceiling - floor)[systems, plane]
        gap = gap + xp.sign(gap) * xp.minimum(abs(gap) * _OVERSHOOT, room / 2)
        step = step + gap[:, None] * inverse * basis[:, -1]
    return step
