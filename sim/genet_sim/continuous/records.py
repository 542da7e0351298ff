"""Each replica's best point by the true constraints, at each time, and the offline errors."""

import numpy as np

from genet_sim.arrays import Flags, Integers, Tensor
from genet_sim.continuous.criteria import NOBODY, Criteria, Rank
from genet_sim.continuous.space import UNDEFINED, RealSpace


class Records:
    """Keeps each replica's best points and offline errors, on the host."""

    def __init__(self, space: RealSpace) -> None:
        self.space, self._criteria = space, Criteria(space)
        replicas = len(space.allowed)
        #: Of the present time's best.
        self.violations, self.score = np.full(replicas, NOBODY), np.full(replicas, np.inf)
        self.cost, self.cycle = np.zeros(replicas), np.zeros(replicas, np.int64)
        #: The best at each time so far.
        self.points = np.tile(space.model.low, (replicas, len(space.model.times), 1))
        #: Summed over the generations: the traditional error, and the feasibility error.
        self.errors = np.zeros((replicas, 2))

    def offer(self, group: Tensor, cycles: Integers) -> None:
        space = self.space
        rank = self._criteria.rank(group)
        best = rank.best(space.xp)
        found = Rank(*map(space.to_host, rank.take(space, best)))
        improved = np.flatnonzero(
            found.beats(Rank(self.violations, self.score)) & (found.violations < NOBODY)
        )
        if not len(improved):
            return
        rows = space.to_host(space.take(group, best))
        for replica in improved.tolist():
            violations, score = found.violations[replica], found.score[replica]
            point, cost = space.points(rows[replica]), rows[replica, -1]
            if not violations:
                if (confirmed := space.confirm(replica, point)) is None:
                    violations, score = 1, 0.0
                else:
                    score = cost = confirmed
            if (violations, score) < (self.violations[replica], self.score[replica]):
                self.violations[replica], self.score[replica] = violations, score
                self.cost[replica], self.cycle[replica] = cost, cycles[replica]
                self.points[replica, space.epochs[replica]] = point

    def forget(self, replicas: Flags) -> None:
        self.violations[replicas], self.score[replicas] = NOBODY, np.inf

    def measure(self, running: Flags) -> None:
        """Add a generation to equation 5.3. For feasibility, an invalid best is the worst."""
        if (extremes := self.space.model.extremes) is not None:
            optimum, worst = extremes[self.space.epochs].T
            cost = np.where(self.cost < UNDEFINED, self.cost, worst)
            costs = np.stack((cost, np.where(self.violations == 0, cost, worst)), axis=1)
            self.errors[running] += abs(optimum[:, None] - costs)[running]
