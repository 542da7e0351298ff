"""The driver of a cascade of interleaved engines."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from genet_host.chip.bus import Bus, Words
from genet_host.chip.driver import WRAP, BaseDriver
from genet_host.chip.interleaved.layout import Layout
from genet_host.chip.interleaved.sizing import require_fit
from genet_rtl.interleaved import registers as reg
from genet_rtl.interleaved.geometry import REPLICA_BITS, REPLICAS, TRACE_DEPTH, InterleavedGeometry
from genet_rtl.register_map import TieRule
from genet_sim.arrays import Integers
from genet_sim.errors import TargetError
from genet_sim.genet.simulator import LEARN
from genet_sim.networks.network import Network
from genet_sim.runtime import streams
from genet_sim.settings import STEP, Rules

#: The engine's count of cycles does not wrap, so a search ends here.
MOST_CYCLES = WRAP - 1


class Totals(NamedTuple):
    """Each field has one entry per replica. Unlike the engine's counters, they do not wrap."""

    cycles: Integers
    moves: Integers
    learning_steps: Integers
    best_conflicts: Integers
    best_cycle: Integers
    #: Values of `Outgrown`.
    outgrown: Integers


class InterleavedDriver(BaseDriver[InterleavedGeometry]):
    """One search at a time, whose replicas fill the engines in order.

    Once started, the chip runs until every replica rests or it is halted. `totals` and `clocks`
    can be followed meanwhile, but are of one moment only when it is not running.
    """

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus, InterleavedGeometry)
        self.is_running = self._is_traced = False
        self.clocks = 0

    def load(
        self,
        network: Network,
        rules: Sequence[Rules],
        states: Integers,
        seeds: Words,
        *,
        trace: bool = False,
    ) -> None:
        """Replace whatever the chip holds or does. `rules`, `states` and `seeds` are by replica."""
        require_fit(network, self.geometry)
        self._network, self._is_traced, count = network, False, len(rules)
        self._engines = -(-count // REPLICAS)
        self._abandon()
        self._write(reg.COMMAND, reg.COMMAND.pack(clear=1))
        self._write_rules(rules[0], trace)
        layout = Layout(network, self.geometry)
        self._scatter(reg.NEIGHBOURS, *layout.neighbours())
        for lane, (offsets, words) in enumerate(layout.connections()):
            self._write(reg.SELECT, reg.SELECT.pack(lane=lane))
            self._scatter(reg.CONNECTIONS, offsets, words)

        clusters = reg.CLUSTER.pack(on=states.astype(np.int64), last=network.sizes - 1)
        for replica, own in enumerate(rules):
            self._select(replica)
            self._scatter(reg.CLUSTER, np.arange(network.cluster_count), clusters[replica])
            self._scatter(
                reg.STREAM, np.arange(network.cluster_count), streams.step(seeds[replica])
            )
            schedule = reg.REPLICA.pack(patience=own.patience, distance=own.target_distance)
            offset = _replica_offset(replica) + reg.ReplicaWord.PERIOD
            self._write(reg.REPLICA, [STEP * own.decay, schedule], offset)

        self.totals = Totals(*np.zeros((len(Totals._fields), count), dtype=np.int64))
        self.totals.best_conflicts[:] = network.cluster_count + 1
        self.clocks, self._is_traced, self._tails = 0, trace, [0] * self._engines
        self._events: list[list[tuple[int, int, int]]] = [[] for _ in rules]
        self._traced_cycles = [0] * count
        self._poll()

    def _write_rules(self, rules: Rules, trace: bool) -> None:
        model = reg.RULES.pack(
            ties=int(TieRule[rules.ties.name]),
            needs_fall=rules.needs_fall,
            trace=trace,
            cap=rules.weight_cap if rules.weight_cap <= self.geometry.largest_weight else 0,
            last_cluster=max(self._network.cluster_count - 1, 0),
        )
        epoch = reg.EPOCH.pack(mask=rules.epoch - 1, ceiling=STEP * rules.ceiling)
        self._write(reg.RULES, [model, epoch])

    def start(self, until: int, *, race: bool) -> None:
        """Search toward cycle `until`. A `race` ends early, at the cycle of the first solution."""
        self.halt()
        self._write(reg.CYCLE_LIMIT, [until, reg.COMMAND.pack(start=1, race=race)])
        self.is_running = True

    def wait(self) -> None:
        """Let a moment pass, and note whether the search has come to rest."""
        self.bus.wait()
        self._poll()
        if not self.is_running:
            self.read_totals()

    def halt(self) -> None:
        """Let every replica finish its cycle, and bring `totals` up to date."""
        if self.is_running:
            self._stop()
            self.read_totals()

    def _abandon(self) -> None:
        """Stop a search that another program has left, perhaps waiting on its trace."""
        self.is_running = True
        self._stop(is_ours=False)

    def _stop(self, *, is_ours: bool = True) -> None:
        geometry, began = self.geometry, None
        chains = geometry.clusters + geometry.pages
        longest_cycle = 4 * REPLICAS * (geometry.neighbours + 2) * chains
        self._write(reg.COMMAND, reg.COMMAND.pack(stop=1))
        while self.is_running:
            earlier = self.clocks
            self._poll(is_ours=is_ours)
            if self.is_running and began is not None:
                if self.clocks == earlier or self.clocks - began > longest_cycle:
                    raise TargetError("the chip hangs: it does not finish its cycle")
                self.bus.wait()
            # Replicas that have waited for room in the trace are not to blame for that time.
            began = self.clocks if began is None or self._has_drained else began

    def _poll(self, *, is_ours: bool = True) -> None:
        status, clocks = self.bus.read(reg.STATUS.address, 2).tolist()
        self.is_running = bool(reg.STATUS.unpack(status, "running"))
        self.clocks += (clocks - self.clocks) % WRAP
        self._has_drained = False
        if is_ours:
            self._check(status)
            for engine in range(self._engines * self._is_traced):
                self._read_trace(engine)
        elif self.is_running:
            for engine in range(self.geometry.total_engines):
                self._write(reg.TRACE_TAIL, self._trace_head(engine))

    def read_totals(self) -> None:
        """Bring `totals` up to date. A replica that is solved or outgrown has its last ones."""
        before, stride = self.totals, 1 << reg.REPLICA_WORD_BITS
        offsets = _replica_offset(np.arange(len(before.cycles)))[:, None] + np.arange(stride)
        words = self._gather(reg.REPLICA, offsets.ravel()).reshape(-1, stride).T
        standing, cycles, moves, learning_steps, best_cycle = words[: reg.ReplicaWord.PERIOD]
        if (cycles < before.cycles).any():
            raise TargetError("a replica has gone back to an earlier cycle: was the chip reset?")
        conflicts = reg.REPLICA.unpack(standing, "best_conflicts")
        self.totals = Totals(
            cycles=cycles,
            moves=before.moves + (moves - before.moves) % WRAP,
            learning_steps=learning_steps,
            best_conflicts=np.minimum(conflicts, self._network.cluster_count + 1),
            best_cycle=best_cycle,
            outgrown=reg.REPLICA.unpack(standing, "outgrown"),
        )

    def labels(self, replica: int) -> tuple[Integers, Integers]:
        """Return each cluster's on label, and its label in the best state."""
        words = self._clusters(replica)
        on, best = (reg.CLUSTER.unpack(words, name) for name in ("on", "best"))
        if (np.maximum(on, best) >= self._network.sizes).any():
            raise TargetError("the chip reports a label outside its cluster's domain")
        return on, best

    def weights(self, replica: int, pairs: Integers) -> Integers:
        """Return, for each pair of labels, the weight that the second one's cluster keeps."""
        network = self._network
        is_heavy = reg.CLUSTER.unpack(self._clusters(replica), "heavy").astype(np.bool_)
        keepers = np.unique(network.cluster_of[pairs[:, 1]])
        keys = pairs @ np.array([network.label_count, 1], dtype=np.int64)
        excess: dict[int, int] = {}
        for cluster in keepers[is_heavy[keepers]].tolist():
            for entry in itertools.chain(*self.chain(cluster)):
                label, partner = (reg.ROW.unpack(entry, name) for name in ("label", "partner"))
                there = label if self.geometry.not_equal else reg.ROW.unpack(entry, "partner_label")
                sender, keeper = network.offsets[[partner, cluster]].tolist()
                key = (sender + there) * network.label_count + keeper + label
                excess[key] = excess.get(key, 0) + reg.ROW.unpack(entry, "excess")
        weights = np.ones(len(pairs), dtype=np.int64)
        heavy = np.flatnonzero(np.isin(keys, list(excess)))
        weights[heavy] += np.array([excess[key] for key in keys[heavy].tolist()], dtype=np.int64)
        return weights

    def chain(self, cluster: int) -> list[list[int]]:
        """Return the entries of the selected replica's cluster: of its row, and of each page."""
        entries = []
        row, places = cluster, np.array([*range(self.geometry.entries), reg.LINK_ENTRY])
        for _ in range(1 + self.geometry.pages):
            *words, row = self._gather(reg.ROW, row << reg.ROW_WORD_BITS | places).tolist()
            entries.append([word for word in words if reg.ROW.unpack(word, "excess")])
            if not row:
                return entries
        raise TargetError("the chip reports a chain of rows that has no end")

    def take_events(self, replica: int) -> Integers:
        """Return the events that have been read, in the form of `Simulator.take_events`."""
        events, self._events[replica] = self._events[replica], []
        return np.array(events, dtype=np.int64).reshape(-1, 3)

    def _clusters(self, replica: int) -> Integers:
        self.halt()
        self._select(replica)
        return self._gather(reg.CLUSTER, np.arange(self._network.cluster_count))

    def _select(self, replica: int) -> None:
        engine, place = divmod(replica, REPLICAS)
        self._write(reg.SELECT, reg.SELECT.pack(engine=engine, replica=place))

    def _trace_head(self, engine: int) -> int:
        self._select(engine * REPLICAS)
        return int(self.bus.read(reg.TRACE_HEAD.address, 1)[0])

    def _read_trace(self, engine: int) -> None:
        head, tail = self._trace_head(engine), self._tails[engine]
        places = (tail + np.arange((head - tail) % TRACE_DEPTH)) % TRACE_DEPTH
        words = self._gather(reg.TRACE, places)
        self._write(reg.TRACE_TAIL, head)
        self._tails[engine], self._has_drained = head, self._has_drained or head != tail
        columns = (reg.TRACE.unpack(words, name).tolist() for name, *_ in reg.TRACE.fields)
        for ended, learns, moved, place, label, cluster in zip(*columns, strict=True):
            replica = engine * REPLICAS + place
            if replica >= len(self._events):
                raise TargetError(f"the chip reports an event of unused replica {replica}")
            self._traced_cycles[replica] += ended
            cycles = self._traced_cycles[replica]
            self._events[replica] += [(cycles, LEARN, 0)] * learns
            self._events[replica] += [(cycles + 1, cluster, label)] * moved


def _replica_offset(replica: Any) -> Any:
    """Return where the words of a replica, or of each in an array, begin in their window."""
    engine, place = divmod(replica, REPLICAS)
    return (engine << REPLICA_BITS | place) << reg.REPLICA_WORD_BITS
