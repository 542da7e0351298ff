"""What every form of GENET offers the host driver: tensor simulator, kernel and chip alike."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from genet_sim.arrays import Integers
from genet_sim.job import Job
from genet_sim.runtime.engine import Engine, Standings

#: The cluster number of an event that is a learning step and not a move.
LEARN = -1


class Status(NamedTuple):
    """Totals so far. Each field has one entry per replica."""

    cycles: Integers  # completed ones
    moves: Integers
    learning_steps: Integers
    #: The fewest clusters in conflict at the end of a cycle. 0 means solved, and the replica
    #: has stopped. Before the first cycle ends it is one more than the number of clusters.
    best_conflicts: Integers
    best_cycle: Integers

    def all_reached(self, until: int) -> bool:
        """Whether every replica is solved or has completed cycle `until`."""
        return bool(((self.cycles >= until) | (self.best_conflicts == 0)).all())


class Simulator(Engine):
    """A job in progress. `replica` arguments count from the job's first replica."""

    job: Job

    @abstractmethod
    def advance(self, until: int) -> Status:
        """`Engine.step`, with GENET's own totals."""

    def step(self, until: int) -> Standings:
        cycles, moves, _, conflicts, best_cycle = self.advance(until)
        return Standings(cycles, moves, conflicts, None, best_cycle, conflicts == 0)

    @abstractmethod
    def state(self, replica: int) -> Integers:
        """The index of each cluster's on label."""

    @abstractmethod
    def best_state(self, replica: int) -> Integers:
        """The state at the end of `best_cycle`; the first state before any cycle has ended."""

    @abstractmethod
    def connection_weights(self, replica: int, connections: Integers) -> Integers:
        """The weights of the given rows of `Network.connections`."""

    @abstractmethod
    def node_weights(self, replica: int) -> Integers:
        """The weight of every node."""

    def heavy_connections(self, replica: int) -> tuple[Integers, Integers]:
        """The rising numbers of the connections whose weights are above 1, and those weights."""
        weights = self.connection_weights(replica, np.arange(self.job.network.connection_count))
        heavy = np.flatnonzero(weights > 1)
        return heavy, weights[heavy]

    def term_weights(self, replica: int) -> Integers:
        """The weights of the general nodes, by `Terms.places`."""
        return np.zeros(0, dtype=np.int32)

    @abstractmethod
    def take_events(self, replica: int) -> Integers:
        """With `Job.trace`, the events since the last call, in order.

        A row is `(cycle, cluster, index)` for a move and `(cycle, LEARN, 0)` for a learning step.
        """

    def details(self, replica: int) -> dict[str, object]:
        """Figures that only this target has, for `Result.details`."""
        return {}

    def has_reached(self, status: Status, until: int) -> bool:
        """Whether every replica has finished, or has completed cycle `until`."""
        return status.all_reached(until)

    def run(self, until: int) -> Status:
        """Advance until every replica has finished, or has completed cycle `until`."""
        while True:
            status = self.advance(until)
            if self.has_reached(status, until):
                return status
