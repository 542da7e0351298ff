"""What every form of GENET offers the host driver: tensor simulator, kernel and chip alike."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from genet_sim.arrays import Integers
from genet_sim.job import Job
from genet_sim.networks.fingerprints import network_fingerprint
from genet_sim.runtime.engine import Engine
from genet_sim.runtime.snapshots import Snapshot, above, fingerprint, listed
from genet_sim.runtime.sources import constants_of
from genet_sim.settings import Rules

#: The cluster number of an event that is a learning step and not a move.
LEARN = constants_of("genet/arguments.hpp")["learning_event"]
#: The numbers that a snapshot holds for each replica. With the last two, it can stop in mid-cycle.
COUNTERS = (
    *("cycles", "moves", "learning_steps", "best_conflicts", "best_cycle"),
    *("quiet_cycles", "period", "since_decay", "next_cluster", "progressed"),
)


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
        every = np.arange(self.job.network.connection_count)
        return above(1, self.connection_weights(replica, every))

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

    def fingerprint(self) -> str:
        return job_fingerprint(self.job)

    def _weight_lists(self) -> Snapshot:
        """List the weights above 1, which are all that a snapshot holds of them."""
        replicas = range(self.job.replicas)
        return {
            "connection_list": listed(map(self.heavy_connections, replicas)),
            "node_list": listed(above(1, self.node_weights(r)) for r in replicas),
            "term_list": listed(above(1, self.term_weights(r)) for r in replicas),
        }


def job_fingerprint(job: Job) -> str:
    """Hash the network, and the rules if they are `auto`'s choice and not the user's."""
    portfolio = job.settings.rules(job.network) if job.settings.model == "auto" else []
    return fingerprint(network_fingerprint(job.network), list(map(rule_numbers, portfolio)))


def rule_numbers(rules: Rules) -> list[int]:
    """List the rules as numbers. Their order is part of the checkpoint format."""
    own = rules.heuristics
    return [
        *(rules.ties, rules.graded, rules.patience, rules.needs_fall, rules.weight_cap),
        *(rules.decay, rules.target_distance, rules.epoch, own.partners, own.sampled_above),
        *(own.keeps_permutations, own.kick, own.strides, own.prefers_lowest),
    ]
