"""Who stays for the next generation (sections 3.2.2, 3.3, 4.3.1 and 5.5.1)."""

import numpy as np

from genet_sim.arrays import Tensor
from genet_sim.continuous.criteria import NOBODY, Criteria, Rank
from genet_sim.continuous.generator import RandomGenerator
from genet_sim.continuous.space import ABSENT, RealSpace

#: The valid individuals have one place in this many: the ratio 1:4.
VALID_SHARE = 5
#: The generations that a suspension lasts. One in this many dies, so the queue holds a population.
SUSPENSION = 10


def by_slots(space: RealSpace, rank: Rank, size: int) -> Tensor:
    """Order a pool so that the valid subpopulation and the slots of equation 4.9 come first.

    The slots take turns to admit their next best, which shares out unused places evenly.
    """
    xp, order = space.xp, rank.order(space)
    violations, places = space.take(rank.violations, order), xp.arange(order.shape[1])
    before = xp.concatenate((violations[:, :1] - 1, violations[:, :-1]), axis=1)
    is_first = (violations != before).astype(np.int64)
    # Counting the slots gives each one a number, by which its first place is looked up.
    firsts = xp.argsort(1 - is_first, axis=1, kind="stable")
    within = places - space.take(firsts, xp.cumsum(is_first, axis=1) - 1)
    turn = xp.where(within < max(size // VALID_SHARE, 1), -1, len(places))
    turn = xp.where(violations == 0, turn, xp.where(violations == NOBODY, NOBODY, within))
    return space.take(order, xp.argsort(turn, axis=1, kind="stable"))


def deaths(size: int) -> int:
    return max(size // SUSPENSION, 1)


def random_death(
    criteria: Criteria, rng: RandomGenerator, ordered: Tensor, size: int, released: Tensor
) -> tuple[Tensor, Tensor]:
    """Draw the next population from a pool in order of merit. Return it, and those to suspend.

    The first fifth is spared. A victim's place goes to one released from suspension, or else to
    the next in the pool.
    """
    space, xp, count = criteria.space, criteria.space.xp, deaths(size)
    spared = max(size // VALID_SHARE, 1)
    victims = spared + xp.argsort(rng.uniform("death", size - spared), axis=1)[:, :count]
    dead, heirs = space.take(ordered, victims), ordered[:, size : size + count]
    heirs = xp.where(released[..., -1:] == ABSENT, heirs, released)
    has_heir = heirs[..., -1:] != ABSENT
    population = ordered[:, :size].copy()
    population[space.owners, victims] = xp.where(has_heir, heirs, dead)
    is_kept = has_heir & criteria.met(dead, space.owners).any(axis=2, keepdims=True)
    return population, xp.where(is_kept, dead, ABSENT)


def enqueue(criteria: Criteria, repertoire: Tensor, newcomers: Tensor) -> Tensor:
    """Put newcomers that meet a constraint at the front of the repertoire, and drop the oldest."""
    space, xp = criteria.space, criteria.space.xp
    joins = criteria.met(newcomers, space.owners).any(axis=2, keepdims=True)
    queue = xp.concatenate((xp.where(joins, newcomers, ABSENT), repertoire), axis=1)
    order = xp.argsort((queue[..., -1] == ABSENT).astype(np.int8), axis=1, kind="stable")
    return space.take(queue, order[:, : repertoire.shape[1]])
