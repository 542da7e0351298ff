"""A network with everything that decides its moves: the same job gives the same run anywhere."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.errors import InputError, require_integer
from genet_sim.networks.network import Network
from genet_sim.networks.terms import FAR
from genet_sim.runtime import streams
from genet_sim.settings import Rules, Settings

MOST_REPLICAS = 2**20


@dataclass(frozen=True, eq=False)
class Job:
    """Some replicas of a search of one network, with all that decides their moves.

    Args:
        network: what to search, as `genet_hw.lower` gives it.
        settings: the GENET model and its options.
        seed: from which, with its own number, each replica's random streams follow.
        replicas: how many independent runs to make, numbered from `first_replica`.
    """

    network: Network
    settings: Settings = field(default_factory=Settings)
    seed: int = 0
    replicas: int = 1
    first_replica: int = 0
    #: A warm start: each cluster's first label, or -1 for a random one. It is one row for all
    #: replicas, or a row for each.
    start: Integers | None = None
    #: With an objective, a replica finishes at a valid state of this cost or less.
    goal: int = -FAR
    #: Keep every move and learning step for `Simulator.take_events`.
    trace: bool = False

    def __post_init__(self) -> None:
        require_integer("seed", self.seed, 0, 2**64 - 1)
        require_integer("replicas", self.replicas, 1, MOST_REPLICAS)
        require_integer("first_replica", self.first_replica, 0)
        sizes = self.network.sizes
        if self.start is not None and (
            np.shape(self.start) not in (sizes.shape, (self.replicas, len(sizes)))
            or ((self.start < -1) | (self.start >= sizes)).any()
        ):
            raise InputError("start must give each cluster the index of one of its labels, or -1")

    @cached_property
    def rules(self) -> list[Rules]:
        """List the rules that each replica follows."""
        portfolio = self.settings.rules(self.network)
        return [portfolio[(self.first_replica + r) % len(portfolio)] for r in range(self.replicas)]

    def initial_state(self) -> tuple[NDArray[np.int32], NDArray[np.uint32]]:
        """Draw each replica's first state. Return the states, and the streams after the draws."""
        sizes = self.network.sizes
        replicas = self.first_replica + np.arange(self.replicas)
        seeded = streams.seed_streams(self.seed, replicas, len(sizes))
        stepped = streams.step(seeded)
        given = np.full_like(sizes, -1) if self.start is None else self.start
        state = np.where(given < 0, streams.pick(stepped, sizes), given)
        if self.network.terms is not None:
            for own in np.ndindex(given.shape[:-1]):
                self.network.terms.deal(
                    np.atleast_2d(state[own]), given[own], np.atleast_2d(stepped[own])
                )
        return state.astype(np.int32), np.where((given < 0) & (sizes > 1), stepped, seeded)
