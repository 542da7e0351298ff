"""The driver: loads, runs and reads one chip or cascade through its register map."""

import time
from typing import Generic, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from genet_host.chip.bus import Bus, Words
from genet_host.chip.layout import Layout, command, runs
from genet_host.chip.sizing import require_fit
from genet_rtl.engines import GEOMETRIES, REGISTER_MAPS, Design, Parameters
from genet_rtl.geometry import Geometry
from genet_rtl.parallel import registers as reg
from genet_rtl.register_map import WINDOW_WORDS, Register, TieRule
from genet_sim.arrays import Integers
from genet_sim.errors import TargetError
from genet_sim.genet.simulator import LEARN
from genet_sim.networks.network import Network
from genet_sim.runtime import streams
from genet_sim.settings import Rules

_SECONDS_PER_RUN = 0.05
#: Where the counters of a chip begin again.
WRAP = 1 << 32


class Counters(NamedTuple):
    """The counters, in the order of their registers. Unlike those, they do not wrap."""

    clocks: int
    cycles: int
    moves: int
    learning_steps: int
    best_conflicts: int
    best_cycle: int


def identify(bus: Bus) -> Design:
    """Check that a GENET core answers, and read which engine it has and what that holds."""
    words = bus.read(reg.IDENTITY.address, reg.DATAPATH.address + 1).tolist()
    identity, version = words[reg.IDENTITY.address], words[reg.VERSION.address]
    engine = next((name for name, own in REGISTER_MAPS.items() if own.magic == identity), None)
    if engine is None:
        raise TargetError(f"the device is not a GENET chip: its identity is 0x{identity:08X}")
    if version != REGISTER_MAPS[engine].version:
        raise TargetError(
            f"the chip has register map {version} and this driver needs "
            f"{REGISTER_MAPS[engine].version}: generate the design again"
        )
    parameters = {
        name: register.unpack(words[register.address], name)
        for register in REGISTER_MAPS[engine].geometry
        for name, *_ in register.fields
    }
    try:
        return GEOMETRIES[engine](**{**parameters, "not_equal": bool(parameters["not_equal"])})
    except ValueError as error:
        raise TargetError(f"the chip reports an impossible geometry: {error}") from None


class BaseDriver(Generic[Parameters]):
    """Reads and writes the registers of a core whose geometry is of this kind."""

    def __init__(self, bus: Bus, kind: type[Parameters]) -> None:
        geometry = identify(bus)
        if not isinstance(geometry, kind):
            raise TargetError(f"the chip has the {geometry.engine} engine, not the {kind.engine}")
        self.bus = bus
        self.geometry: Parameters = geometry

    def _check(self, status: int) -> None:
        if reg.STATUS.unpack(status, "refused"):
            raise TargetError("the chip refused a register access")

    def _write(self, register: Register, words: ArrayLike, offset: int = 0) -> None:
        self.bus.write(register.address + offset, np.atleast_1d(words).astype(np.uint32))

    def _scatter(self, window: Register, offsets: Integers, words: Integers) -> None:
        for run in runs(offsets - np.arange(len(offsets))):
            self._write(window, words[run], int(offsets[run.start]))

    def _gather(self, window: Register, offsets: Integers) -> Integers:
        words = np.zeros(len(offsets), dtype=np.int64)
        for run in runs(offsets - np.arange(len(offsets))):
            words[run] = self.bus.read(
                window.address + int(offsets[run.start]), run.stop - run.start
            )
        return words


class Driver(BaseDriver[Geometry]):
    """One search at a time on the parallel engine. The chip runs only within `run`."""

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus, Geometry)

    def load(
        self, network: Network, rules: Rules, state: Integers, seeds: Words, *, trace: bool = False
    ) -> None:
        """Replace whatever the chip holds or does by a search that starts from `state`."""
        require_fit(network, rules, self.geometry)
        self._layout = layout = Layout(network, self.geometry)
        self._stop()
        self._write(reg.COMMAND, reg.COMMAND.pack(clear=1))
        model = reg.RULES.pack(
            ties=int(TieRule[rules.ties.name]),
            graded=rules.graded,
            needs_fall=rules.learn_on == "no-fall",
            trace=trace,
            cap=rules.weight_cap,
        )
        self._write(reg.RULES, model)
        self._write(reg.SCHEDULE, reg.SCHEDULE.pack(patience=rules.patience, decay=rules.decay))

        structure = layout.structure()
        for first in range(0, len(structure), WINDOW_WORDS):
            self._write(reg.LOAD, structure[first : first + WINDOW_WORDS])
        clusters = reg.CLUSTER.pack(on=state.astype(np.int64), last=network.sizes - 1)
        self._scatter(reg.CLUSTER, layout.cluster_ids, clusters)
        self._scatter(reg.STREAM, layout.cluster_ids, streams.step(seeds))
        # A limit above the number of clusters is as good as that number, and fits the counter.
        limits = np.minimum(network.node_limits, network.cluster_count)
        excess = network.node_counts(state).astype(np.int64) - limits
        self._scatter(reg.NODE, np.arange(network.node_count), reg.NODE.pack(excess=excess))

        self.progress = Counters(0, 0, 0, 0, network.cluster_count + 1, 0)
        self._check(self._report()[0])

    def run(self, until: int) -> Integers:
        """Search for a moment, to the end of a cycle no later than `until`, updating `progress`.

        Returns the events, if they are traced, in the form of `Simulator.take_events`.
        """
        before = self.progress
        if before.cycles >= until or before.best_conflicts == 0:
            return np.zeros((0, 3), dtype=np.int64)
        self._write(reg.CYCLE_LIMIT, [until % WRAP, reg.COMMAND.pack(start=1)])
        pause = time.monotonic() + _SECONDS_PER_RUN
        while True:
            self.bus.wait()
            status, counters = self._report()
            if not reg.STATUS.unpack(status, "running"):
                break
            if time.monotonic() > pause:
                status, counters = self._stop()
                break
        self._check(status)

        totals = zip(before[:4], counters[:4], strict=True)
        clocks, cycles, moves, steps = (old + (new - old) % WRAP for old, new in totals)
        if not before.cycles < cycles <= until:
            raise TargetError(
                f"the chip went from cycle {before.cycles} to {counters.cycles}: was it reset?"
            )
        best_cycle = before.best_cycle
        if counters.best_conflicts < before.best_conflicts:
            best_cycle = cycles - (cycles - counters.best_cycle) % WRAP
        self.progress = Counters(clocks, cycles, moves, steps, counters.best_conflicts, best_cycle)
        return self._events(reg.STATUS.unpack(status, "events"), before.cycles + 1)

    def labels(self) -> tuple[Integers, Integers]:
        """Each cluster's on label, and its label in the best state."""
        words = self._gather(reg.CLUSTER, self._layout.cluster_ids)
        on = reg.CLUSTER.unpack(words, "on")
        best = reg.CLUSTER.unpack(words, "best") if self.progress.cycles else on
        if (np.maximum(on, best) >= self._layout.network.sizes).any():
            raise TargetError("the chip reports a label outside its cluster's domain")
        return on, best

    def weights(self, pairs: Integers) -> Integers:
        """For each pair of labels, the weight that the second one's cluster keeps."""
        ids = self._layout.label_ids[pairs]
        order = np.lexsort((ids[:, 1], ids[:, 0]))
        weights = np.zeros(len(ids), dtype=np.int64)
        for run in runs(ids[order, 0]):
            rows = order[run]
            self._write(reg.LOAD, command(reg.LoadKind.ROW, ids[rows[0], 0]))
            weights[rows] = self._gather(reg.WEIGHT, ids[rows, 1])
        return weights

    def node_weights(self) -> Integers:
        words = self._gather(reg.NODE, np.arange(self._layout.network.node_count))
        weights: Integers = reg.NODE.unpack(words, "weight")
        return weights

    def _report(self) -> tuple[int, Counters]:
        status, *counters = self.bus.read(reg.STATUS.address, 1 + len(Counters._fields)).tolist()
        return status, Counters(*counters)

    def _stop(self) -> tuple[int, Counters]:
        """Let the cycle finish. Its length is bounded in clocks, however slow they are."""
        geometry = self.geometry
        moving = geometry.total_clusters * (geometry.nodes + 16)
        longest_cycle = 2 * (moving + geometry.rows + geometry.nodes) + 64 * (geometry.chips + 1)
        self._write(reg.COMMAND, reg.COMMAND.pack(stop=1))
        status, counters = self._report()
        waited = 0
        while reg.STATUS.unpack(status, "running"):
            self.bus.wait()
            earlier = counters.clocks
            status, counters = self._report()
            passed = (counters.clocks - earlier) % WRAP
            waited += passed
            if reg.STATUS.unpack(status, "running") and (not passed or waited > longest_cycle):
                raise TargetError("the chip hangs: it does not finish its cycle")
        return status, counters

    def _events(self, count: int, first_cycle: int) -> Integers:
        words = self._gather(reg.TRACE, np.arange(count))
        kind = reg.TRACE.unpack(words, "kind")
        ends = kind != reg.EventKind.MOVE
        cluster, index = self._layout.locate(reg.TRACE.unpack(words, "label"))
        cycle = first_cycle + np.cumsum(ends) - ends
        events = np.stack((cycle, np.where(ends, LEARN, cluster), index), axis=1)
        return np.compress(kind != reg.EventKind.CYCLE, events, axis=0)
