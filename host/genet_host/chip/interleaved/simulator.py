"""A job on interleaved engines, behind the interface of every other target."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from genet_host.chip.bus import Bus
from genet_host.chip.interleaved.driver import MOST_CYCLES, InterleavedDriver, Totals
from genet_sim.arrays import Integers
from genet_sim.errors import InputError
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.simulator import Simulator
from genet_sim.job import Job
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.runtime.engine import Standings

_SECONDS_PER_CALL = 0.05


class _Finisher:
    """The CPU's run of a replica that has outgrown the engine, replayed from its first state."""

    def __init__(self, job: Job, replica: int) -> None:
        alone = replace(job, first_replica=job.first_replica + replica, replicas=1)
        self.simulator = KernelSimulator(alone, CpuDevice(1))
        self.standings = self.simulator.step(0)
        #: Its first events are those that the engine has already reported.
        self.events_taken = 0


class InterleavedSimulator(Simulator):
    """Runs a resolved job, whose replicas fill the cores behind `buses` in order.

    The cores search on between calls of `step`, which only follows them. A replica that outgrows
    its engine is run again on the CPU, so no answer depends on the size of the hardware. Closing
    closes the buses.
    """

    def __init__(self, job: Job, buses: Sequence[Bus]) -> None:
        self.job = job
        self._drivers = [InterleavedDriver(bus) for bus in buses]
        self.geometry = self._drivers[0].geometry
        room = self.geometry.replicas
        if job.replicas > room * len(buses):
            raise InputError(
                f"the design runs at most {room * len(buses)} replicas, not {job.replicas}; "
                "each of --engines adds 24"
            )
        began = time.perf_counter()
        states, seeds = job.initial_state()
        for first, driver in zip(range(0, job.replicas, room), self._drivers, strict=True):
            own = slice(first, first + room)
            driver.load(job.network, job.rules[own], states[own], seeds[own], trace=job.trace)
        #: Wall time spent loading.
        self.load_seconds = time.perf_counter() - began
        self._finishers: dict[int, _Finisher] = {}
        self._reported_events = [0] * job.replicas
        self._until = 0

    @property
    def totals(self) -> Totals:
        """What the engines themselves have done, without the CPU's help."""
        return Totals(*np.concatenate([driver.totals for driver in self._drivers], axis=1))

    @property
    def clocks(self) -> int:
        """The clocks that the search has taken."""
        return max(driver.clocks for driver in self._drivers)

    def least_stride(self, cycles: int) -> int:
        """The engines see to it that the winner is certain, so they need no rounds."""
        return MOST_CYCLES

    def step(self, until: int) -> Standings:
        until, pause = min(until, MOST_CYCLES), time.monotonic() + _SECONDS_PER_CALL
        before = self._standings()
        for driver in self._drivers:
            if until < self._until:
                driver.halt()
            own = driver.totals
            is_due = (own.cycles < until) & (own.best_conflicts > 0) & (own.outgrown == 0)
            if not driver.is_running and is_due.any():
                # A caller who asks for more cycles than the winner took wants every replica's.
                driver.start(until, race=before.horizon(until) == until)
        self._until = until

        while True:
            is_busy = self._finish_on_cpu(until)
            for driver in self._running():
                driver.wait()
            if time.monotonic() > pause or not (is_busy or self._running()):
                break
        for driver in self._running():
            driver.read_totals()
        now = self._standings()
        if not self._running():
            return now
        # A running engine's words are of different moments, so no replica counts as arrived yet.
        short = np.minimum(now.cycles, max(now.horizon(until) - 1, 0))
        return now._replace(cycles=np.where(now.finished, now.cycles, short), spent=None)

    def _running(self) -> list[InterleavedDriver]:
        return [driver for driver in self._drivers if driver.is_running]

    def _finish_on_cpu(self, until: int) -> bool:
        """Step the outgrown replica that is furthest behind; return False if none needs it."""
        totals = self.totals
        outgrown = np.flatnonzero((totals.outgrown > 0) & (totals.cycles < until)).tolist()
        finishers = [self._finisher(replica) for replica in outgrown]
        behind = [own for own in finishers if not own.standings.all_reached(until)]
        if behind:
            last = min(behind, key=lambda own: int(own.standings.cycles[0]))
            last.standings = last.simulator.step(until)
        return bool(behind)

    def _finisher(self, replica: int) -> _Finisher:
        if replica not in self._finishers:
            self._finishers[replica] = _Finisher(self.job, replica)
        return self._finishers[replica]

    def _overtakers(self) -> dict[int, _Finisher]:
        """Return the finishers that have got further than the engine did."""
        cycles = self.totals.cycles
        return {r: own for r, own in self._finishers.items() if own.standings.cycles[0] > cycles[r]}

    def _standings(self) -> Standings:
        cycles, moves, _, conflicts, best_cycle, _ = self.totals
        for replica, finisher in self._overtakers().items():
            own = finisher.standings
            cycles[replica], moves[replica] = own.cycles[0], own.moves[0]
            conflicts[replica], best_cycle[replica] = own.violations[0], own.best_cycle[0]
        is_spent = cycles >= MOST_CYCLES
        return Standings(cycles, moves, conflicts, None, best_cycle, conflicts == 0, is_spent)

    def learning_steps(self) -> Integers:
        steps = self.totals.learning_steps
        for replica, finisher in self._overtakers().items():
            steps[replica] = finisher.simulator.learning_steps()[0]
        return steps

    def _place(self, replica: int) -> tuple[InterleavedDriver, int]:
        core, place = divmod(replica, self.geometry.replicas)
        return self._drivers[core], place

    def _stand_in(self, replica: int) -> Simulator | None:
        """Return the CPU's run of the replica, if the engine left it in the middle of a cycle."""
        driver, place = self._place(replica)
        driver.halt()
        if not driver.totals.outgrown[place]:
            return None
        simulator = self._finisher(replica).simulator
        simulator.run(int(driver.totals.cycles[place]))
        return simulator

    def state(self, replica: int) -> Integers:
        driver, place = self._place(replica)
        return cpu.state(0) if (cpu := self._stand_in(replica)) else driver.labels(place)[0]

    def best_state(self, replica: int) -> Integers:
        if finisher := self._overtakers().get(replica):
            return finisher.simulator.best_state(0)
        driver, place = self._place(replica)
        return driver.labels(place)[1]

    def connection_weights(self, replica: int, connections: Integers) -> Integers:
        if cpu := self._stand_in(replica):
            return cpu.connection_weights(0, connections)
        return self.kept_weights(replica, self.job.network.ends(connections))

    def kept_weights(self, replica: int, pairs: Integers) -> Integers:
        """Return, for each pair of labels, the weight that the second one's cluster keeps."""
        driver, place = self._place(replica)
        return driver.weights(place, pairs)

    def node_weights(self, replica: int) -> Integers:
        return np.zeros(0, dtype=np.int64)

    def take_events(self, replica: int) -> Integers:
        driver, place = self._place(replica)
        events = driver.take_events(place)
        self._reported_events[replica] += len(events)
        if finisher := self._overtakers().get(replica):
            replayed = finisher.simulator.take_events(0)
            later = replayed[max(self._reported_events[replica] - finisher.events_taken, 0) :]
            finisher.events_taken += len(replayed)
            self._reported_events[replica] += len(later)
            events = np.concatenate((events, later))
        return events

    def details(self, replica: int) -> dict[str, object]:
        for driver in self._drivers:
            driver.halt()
        return {
            "load_seconds": self.load_seconds,
            "clocks": self.clocks,
            "all_moves": int(self._standings().moves.sum()),
            "outgrown": int(np.count_nonzero(self.totals.outgrown)),
            "design": str(self.geometry),
        }

    def close(self) -> None:
        for finisher in self._finishers.values():
            finisher.simulator.close()
        for driver in self._drivers:
            driver.bus.close()
