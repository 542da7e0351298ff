"""A job on one or more chips, behind the interface of every other target."""

import time
from collections.abc import Sequence

import numpy as np

from genet_host.chip.bus import Bus
from genet_host.chip.driver import Counters, Driver
from genet_host.chip.sizing import require_fit
from genet_sim.arrays import Integers
from genet_sim.genet.simulator import Simulator
from genet_sim.job import Job
from genet_sim.runtime.engine import Standings

_SECONDS_PER_CALL = 0.05


class ChipSimulator(Simulator):
    """Runs a resolved job, with replica `r` on the chip behind `buses[r % len(buses)]`.

    A chip holds one replica. Where replicas share one, each is loaded in its turn and replayed to
    the cycle that it had reached, which costs time and changes no move. Closing closes the buses.
    """

    def __init__(self, job: Job, buses: Sequence[Bus]) -> None:
        self.job = job
        self._drivers = [Driver(bus) for bus in buses]
        self.geometry = self._drivers[0].geometry
        require_fit(job.network, job.rules[0], self.geometry)
        self._first_states, self._seeds = job.initial_state()
        self._best_states = self._first_states.copy()
        #: Each replica's counters, among them the clocks that its search has taken.
        self.progress = [Counters(0, 0, 0, 0, job.network.cluster_count + 1, 0)] * job.replicas
        #: Every new limit costs a replay, so a caller should raise it by large steps.
        self.replays = job.replicas > len(buses)
        #: Wall time spent loading.
        self.load_seconds = 0.0
        self._events: dict[int, list[Integers]] = {}
        self._residents = [-1] * len(buses)
        self._current = 0
        for replica in range(min(len(buses), job.replicas)):
            self._load(replica)

    def step(self, until: int) -> Standings:
        pause = time.monotonic() + _SECONDS_PER_CALL
        finished = 0
        # One replica goes all the way before the next, so that none is replayed twice for a limit.
        while finished < self.job.replicas:
            progress = self.progress[self._current]
            if progress.cycles >= until or progress.best_conflicts == 0:
                self._current = (self._current + 1) % self.job.replicas
                finished += 1
                continue
            self._step(self._current, until)
            if time.monotonic() > pause:
                break
        _, cycles, moves, _, conflicts, best_cycle = np.array(self.progress, dtype=np.int64).T
        return Standings(cycles, moves, conflicts, None, best_cycle, conflicts == 0)

    def learning_steps(self) -> Integers:
        return np.array([progress.learning_steps for progress in self.progress])

    def _step(self, replica: int, until: int) -> None:
        driver, known = self._load(replica), self.progress[replica]
        if driver.progress.cycles < known.cycles:
            driver.run(known.cycles)
            return
        events = driver.run(until)
        if len(events):
            self._events.setdefault(replica, []).append(events)
        self.progress[replica] = driver.progress
        if driver.progress.best_cycle != known.best_cycle:
            self._best_states[replica] = driver.labels()[1]

    def _load(self, replica: int) -> Driver:
        chip, job = replica % len(self._drivers), self.job
        driver = self._drivers[chip]
        if self._residents[chip] != replica:
            began = time.perf_counter()
            state, seeds = self._first_states[replica], self._seeds[replica]
            driver.load(job.network, job.rules[replica], state, seeds, trace=job.trace)
            self._residents[chip] = replica
            self.load_seconds += time.perf_counter() - began
        return driver

    def driver(self, replica: int) -> Driver:
        """The driver of a chip that holds the replica as it now stands."""
        driver = self._load(replica)
        while driver.progress.cycles < self.progress[replica].cycles:
            driver.run(self.progress[replica].cycles)
        return driver

    def state(self, replica: int) -> Integers:
        return self.driver(replica).labels()[0]

    def best_state(self, replica: int) -> Integers:
        state: Integers = self._best_states[replica].copy()
        return state

    def connection_weights(self, replica: int, connections: Integers) -> Integers:
        return self.kept_weights(replica, self.job.network.ends(connections))

    def kept_weights(self, replica: int, pairs: Integers) -> Integers:
        """Return, for each pair of labels, the weight that the second one's cluster keeps."""
        return self.driver(replica).weights(pairs)

    def node_weights(self, replica: int) -> Integers:
        return self.driver(replica).node_weights()

    def take_events(self, replica: int) -> Integers:
        return np.concatenate((np.zeros((0, 3), np.int64), *self._events.pop(replica, ())))

    def details(self, replica: int) -> dict[str, object]:
        return {
            "load_seconds": self.load_seconds,
            "clocks": self.progress[replica].clocks,
            "all_moves": sum(progress.moves for progress in self.progress),
            "design": str(self.geometry),
        }

    def close(self) -> None:
        for driver in self._drivers:
            driver.bus.close()
