"""Individuals, and the one place where they are evaluated and counted.

An individual is a row: its point, its constraints' values, then its cost. A group has the shape
(replica, individual, row). Groups stay on the device, and a replica's counters on the host.
"""

from typing import Any

import numpy as np

from genet_sim.arrays import Integers, Reals, Tensor, to_host
from genet_sim.continuous.model import Model

#: Stands for NaN or an infinity from a function. It lies beyond every constraint's ceiling.
UNDEFINED = 1e300
HIGHEST = 1e299
#: Fills the row of an empty place.
ABSENT = np.inf


class RealSpace:
    """Evaluates points, and counts the evaluations of each replica."""

    def __init__(self, model: Model, replicas: int, xp: Any = np) -> None:
        self.model, self.xp = model, xp
        self.size, self.constraints = len(model.low), len(model.least)
        self.width = self.size + self.constraints + 1
        self.low, self.high = xp.asarray(model.low), xp.asarray(model.high)
        #: The replica of each individual of a group, to be broadcast.
        self.owners = xp.arange(replicas)[:, None]
        self.evaluations = np.zeros(replicas, np.int64)
        #: What `evaluations` may rise to.
        self.allowed = np.full(replicas, 2**62)
        #: Which of the model's times each replica is at.
        self.epochs = np.zeros(replicas, np.int64)

    def to_host(self, tensor: Tensor) -> Any:
        return to_host(tensor, self.xp)

    def points(self, rows: Tensor) -> Tensor:
        return rows[..., : self.size]

    def values(self, rows: Tensor) -> Tensor:
        return rows[..., self.size : -1]

    def empty(self, *shape: int) -> Tensor:
        return self.xp.full((*shape, self.width), ABSENT)

    def take(self, group: Tensor, which: Tensor) -> Tensor:
        """Take from each replica's part of a group the entries that its part of `which` names."""
        return group[self.owners.reshape(-1, *[1] * (which.ndim - 1)), which]

    def clip(self, points: Tensor) -> Tensor:
        return self.xp.minimum(self.xp.maximum(points, self.low), self.high)

    def wanted(self, mask: Tensor) -> tuple[Integers, Integers]:
        """Find where a mask is set. Return the flat places and their replicas, on the host."""
        places = np.flatnonzero(self.to_host(mask))
        return places, places // (mask.size // len(mask))

    def evaluate_where(self, points: Tensor, mask: Tensor) -> Tensor:
        """Evaluate the points under the mask, and return a group whose other places are empty."""
        (places, owners), rows = self.wanted(mask), self.empty(mask.size)
        if len(places):
            chosen = self.xp.asarray(places)
            rows[chosen] = self.evaluate(points.reshape(-1, self.size)[chosen], owners)
        return rows.reshape(*mask.shape, self.width)

    def evaluate(self, points: Tensor, owners: Integers) -> Tensor:
        """Evaluate points that are in order of owner. Rows past a replica's budget stay empty."""
        counts = np.bincount(owners, minlength=len(self.allowed))
        left = np.maximum(self.allowed - self.evaluations, 0)
        self.evaluations += np.minimum(counts, left)
        if (counts <= left).all() and (self.epochs == self.epochs[0]).all():
            return self._rows(points, self.epochs[0])
        granted = np.arange(len(owners)) - (counts.cumsum() - counts)[owners] < left[owners]
        rows = self.empty(len(owners))
        for epoch in np.unique(self.epochs[owners[granted]]):
            chosen = self.xp.asarray(np.flatnonzero(granted & (self.epochs[owners] == epoch)))
            rows[chosen] = self._rows(points[chosen], epoch)
        return rows

    def _rows(self, points: Tensor, epoch: int) -> Tensor:
        xp = self.xp
        values, costs = self.model.evaluate(points, xp, self.model.times[epoch])
        rows = xp.concatenate((points, values, costs[:, None]), axis=1)
        return xp.where(abs(rows) <= HIGHEST, rows, UNDEFINED)

    def confirm(self, replica: int, point: Reals) -> float | None:
        """Evaluate a point alone on the host, and return its cost if it is valid.

        A batch or a GPU may round differently, and optima lie on the last bit of a boundary.
        """
        self.evaluations[replica] += 1
        time = self.model.times[self.epochs[replica]]
        values, (cost,) = self.model.evaluate(point[None].copy(), np, time)
        return float(cost) if self.model.met(values).all() and np.isfinite(cost) else None
