"""Which replicas of a search an engine holds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.runtime.streams import seed_streams


class Batch(NamedTuple):
    """A replica depends only on the seed and its own number, so a search can be cut into these."""

    seed: int = 0
    replicas: int = 1
    first_replica: int = 0

    @property
    def numbers(self) -> Integers:
        return self.first_replica + np.arange(self.replicas)

    def streams(self, count: int = 1) -> NDArray[np.uint32]:
        """A row of first states for each replica."""
        return seed_streams(self.seed, self.numbers, count)

    def dealt(self, values: Sequence[float]) -> NDArray[Any]:
        """One for each replica, in turn."""
        return np.take(values, self.numbers % len(values))


ALONE = Batch()
