"""What each replica asks of an individual just now, and the order that follows from it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Reals, Tensor
from genet_sim.continuous.space import ABSENT, HIGHEST, UNDEFINED, RealSpace

#: The tabu regions that a replica keeps; a further one replaces the oldest.
SPHERES = 8
#: The violations of an empty place.
NOBODY = 2**30


class Rank(NamedTuple):
    """How good individuals are. Fewer violations come first, and then the lower score."""

    violations: Tensor
    #: With violations, the error of equation 3.2. Without, the cost, or else the true error.
    score: Tensor

    def beats(self, other: "Rank") -> Tensor:
        level = self.violations == other.violations
        return (self.violations < other.violations) | (level & (self.score < other.score))

    def best(self, xp: Any) -> Tensor:
        """Find the best individual along the last axis."""
        fewest = self.violations == self.violations.min(axis=-1, keepdims=True)
        return xp.where(fewest, self.score, np.inf).argmin(axis=-1)

    def order(self, space: RealSpace) -> Tensor:
        by_score = space.xp.argsort(self.score, axis=1, kind="stable")
        violations = space.take(self.violations, by_score)
        return space.take(by_score, space.xp.argsort(violations, axis=1, kind="stable"))

    def take(self, space: RealSpace, which: Tensor) -> "Rank":
        return Rank(space.take(self.violations, which), space.take(self.score, which))


class Criteria:
    """The constraints that each replica applies just now, which at first are the true ones.

    An `owners` argument gives each row's replica, by default as in a group.
    """

    def __init__(self, space: RealSpace, *, counts_violations: bool = True) -> None:
        self.space, self.counts_violations = space, counts_violations
        replicas = len(space.allowed)
        self.require(np.zeros(replicas), np.ones((replicas, space.constraints), bool))
        self._true_limits = self.floor[0], self.ceiling[0]
        self.forbid(np.zeros((replicas, SPHERES, space.size)), np.zeros((replicas, SPHERES)))

    def require(self, slack: Reals, active: NDArray[np.bool_]) -> None:
        """Apply only the active constraints, with equalities widened to each replica's `slack`."""
        model, xp = self.space.model, self.space.xp
        tolerances = np.maximum(model.tolerances, slack[:, None] * (model.tolerances > 0))
        ceiling = np.minimum(model.most + tolerances, HIGHEST)
        self.floor = xp.asarray(np.where(active, model.least - tolerances, -np.inf))
        self.ceiling = xp.asarray(np.where(active, ceiling, 2 * UNDEFINED))
        self.active = xp.asarray(active)

    def forbid(self, centres: Reals, squared_radii: Reals) -> None:
        """Make each tabu sphere one more constraint (section 5.5.2). Unused ones have no radius."""
        used = np.flatnonzero(squared_radii.any(axis=0))
        asarray = self.space.xp.asarray
        self._spheres = [
            (asarray(centres[:, i].copy()), asarray(squared_radii[:, i].copy())) for i in used
        ]

    def _shortfalls(self, rows: Tensor, owners: Tensor) -> Tensor:
        """Measure each constraint and sphere as in equation 3.1. A violated one is above 0."""
        space, xp = self.space, self.space.xp
        values = space.values(rows)
        shortfalls = xp.maximum(self.floor[owners] - values, values - self.ceiling[owners])
        if not self._spheres:
            return shortfalls
        depths = []
        for centres, squared_radii in self._spheres:
            offsets = space.points(rows) - centres[owners]
            depths.append((squared_radii[owners] - (offsets * offsets).sum(axis=-1))[..., None])
        return xp.concatenate((shortfalls, *depths), axis=-1)

    def unmet(self, rows: Tensor, owners: Tensor) -> Tensor:
        return self._shortfalls(rows, owners) > 0

    def met(self, rows: Tensor, owners: Tensor) -> Tensor:
        """Mark the satisfaction sets of equation 3.4 that each row is in."""
        values = self.space.values(rows)
        within = (values >= self.floor[owners]) & (values <= self.ceiling[owners])
        return within & self.active[owners]

    def rank(self, rows: Tensor, owners: Tensor = None) -> Rank:
        xp, costs = self.space.xp, rows[..., -1]
        shortfalls = self._shortfalls(rows, self.space.owners if owners is None else owners)
        unmet, undefined = shortfalls > 0, costs >= UNDEFINED
        violations = unmet.sum(axis=-1) + undefined
        error = xp.where(unmet, shortfalls, 0.0).sum(axis=-1) + xp.where(undefined, UNDEFINED, 0.0)
        if not self.counts_violations:
            violations = xp.minimum(violations, 1)
        merit = costs if self.space.model.has_objective else self._true_error(rows)
        violations = xp.where(costs == ABSENT, NOBODY, violations)
        return Rank(violations, xp.where(violations > 0, error, merit))

    def _true_error(self, rows: Tensor) -> Tensor:
        xp, values, (floor, ceiling) = self.space.xp, self.space.values(rows), self._true_limits
        return xp.maximum(xp.maximum(floor - values, values - ceiling), 0.0).sum(axis=-1)
