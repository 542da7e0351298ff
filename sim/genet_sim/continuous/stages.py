"""How each replica's criteria tighten: the virtual region, added constraints and tabu spheres."""

import numpy as np

from genet_sim.arrays import Flags, Integers, Reals
from genet_sim.continuous.criteria import SPHERES, Criteria

#: The maxN of section 3.2.3.
WIDEST = 2
#: Section 5.4: a constraint is added after this many generations, if not before.
PATIENCE = 100


class Stages:
    """Tightens the criteria, on the host. With an `order`, it adds constraints one at a time."""

    def __init__(
        self, criteria: Criteria, size: int, *, shrinks: bool, order: Integers | None
    ) -> None:
        self.criteria, space = criteria, criteria.space
        replicas, tolerances = len(space.allowed), space.model.tolerances
        #: The minN of section 3.2.3, at which every equality has its own tolerance.
        self.narrowest = int(np.floor(np.log10(tolerances[tolerances > 0].min(initial=10**WIDEST))))
        self.widest = WIDEST if shrinks else self.narrowest
        self.section = max(size // (self.widest - self.narrowest + 1), 1)
        self.turns = np.zeros(space.constraints, np.int64) if order is None else order.argsort()
        #: Equalities have a tolerance of at least 10 to this power.
        self.exponent = np.full(replicas, self.widest)
        self.filled, self.added, self.waited, self.stalls = np.zeros((4, replicas), np.int64)
        self.centres = np.zeros((replicas, SPHERES, space.size))
        self.squared_radii = np.zeros((replicas, SPHERES))
        self.apply()

    def apply(self) -> None:
        slack = np.where(self.exponent > self.narrowest, 10.0**self.exponent, 0)
        self.criteria.require(slack, self.turns <= self.added[:, None])
        self.criteria.forbid(self.centres, self.squared_radii)

    def advance(self, newly_valid: Integers, has_valid: Flags) -> Flags:
        """End a generation, given its count of valid offspring. Mark the replicas that changed."""
        self.filled, self.waited = self.filled + newly_valid, self.waited + 1
        shrinks = (self.filled >= self.section) & (self.exponent > self.narrowest)
        adds = (has_valid | (self.waited >= PATIENCE)) & (self.added < self.turns.max(initial=0))
        self.exponent, self.added = self.exponent - shrinks, self.added + adds
        changed: Flags = shrinks | adds
        self.filled[changed], self.waited[adds] = 0, 0
        if changed.any():
            self.apply()
        return changed

    def forbid(self, replica: int, centre: Reals, farthest: Reals) -> None:
        place = self.stalls[replica] % SPHERES
        self.stalls[replica] += 1
        self.centres[replica, place] = centre
        self.squared_radii[replica, place] = ((farthest - centre) ** 2).sum()
        self.apply()

    def reopen(self, replicas: Flags, *, widen: bool) -> None:
        """Lift the tabus, and perhaps go back to the widest virtual region."""
        self.squared_radii[replicas], self.filled[replicas] = 0, 0
        if widen:
            self.exponent[replicas] = self.widest
        self.apply()
