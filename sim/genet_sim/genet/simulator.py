"""What every form of GENET offers the host driver: tensor simulator, kernel and chip alike."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from genet_sim.arrays import Integers
from genet_sim.job import Job
from genet_sim.runtime.engine import Engine
from genet_sim.runtime.sources import constants_of

#: The cluster number of an event that is a learning step and not a move.
LEARN = constants_of("genet/arguments.hpp")["learning_event"]


class Status(NamedTuple):
    """The totals that `Simulator.run` reports. Each field has one entry per replica."""

    cycles: Integers  # completed ones
    moves: Integers
    learning_steps: Integers
    #: The fewest clusters in conflict at the end of a cycle. 0 means solved, and the replica
    #: has stopped. Before the first cycle ends it is one more than the number of clusters.
    best_conflicts: Integers
    best_cycle: Integers


class Simulator(Engine):
    """A job in progress. `replica` arguments count from the job's first replica.

    The violations of its `Standings` are the `best_conflicts` of `Status`.
    """

    job: Job

    @abstractmethod
    def learning_steps(self) -> Integers:
        """Count the learning steps that each replica has made."""

    @abstractmethod
    def state(self, replica: int) -> Integers:
        """Return the index of each cluster's on label.

        Args:
            replica: the replica's number, from 0.
        """

    @abstractmethod
    def best_state(self, replica: int) -> Integers:
        """Return the state with the fewest conflicts so far, or before any cycle the first state.

        Args:
            replica: the replica's number, from 0.
        """

    @abstractmethod
    def connection_weights(self, replica: int, connections: Integers) -> Integers:
        """Return the present weights of some connections.

        Args:
            replica: the replica's number, from 0.
            connections: the numbers of rows of `Network.connections`.
        """

    @abstractmethod
    def node_weights(self, replica: int) -> Integers:
        """Return the present weight of every atmost node.

        Args:
            replica: the replica's number, from 0.
        """

    def heavy_connections(self, replica: int) -> tuple[Integers, Integers]:
        """Return the connections whose weights are above 1, in rising order, and their weights."""
        weights = self.connection_weights(replica, np.arange(self.job.network.connection_count))
        heavy = np.flatnonzero(weights > 1)
        return heavy, weights[heavy]

    def term_weights(self, replica: int) -> Integers:
        """Return the weights of the general nodes, laid out by `Terms.places`."""
        return np.zeros(0, dtype=np.int32)

    @abstractmethod
    def take_events(self, replica: int) -> Integers:
        """Return the events since the last call, in order. There are none without `Job.trace`.

        A row is `(cycle, cluster, index)` for a move and `(cycle, LEARN, 0)` for a learning step.
        """

    def details(self, replica: int) -> dict[str, object]:
        """Report the figures that only this target has, for `Result.details`."""
        return {}

    def run(self, until: int) -> Status:
        """Step until every replica has finished or has completed a cycle, and return the totals.

        Args:
            until: the number of that cycle, counted from 1 at the start of the job.
        """
        while not (now := self.step(until)).all_reached(until):
            pass
        return Status(now.cycles, now.moves, self.learning_steps(), now.violations, now.best_cycle)
