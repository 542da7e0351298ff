"""Runs the fused GENET kernel on a device, in launches of bounded length."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, padded
from genet_sim.genet.audit import audit
from genet_sim.genet.layout import Layout
from genet_sim.genet.simulator import Simulator, Status
from genet_sim.job import Job
from genet_sim.runtime.device import Device
from genet_sim.runtime.launcher import Launcher, row_bytes
from genet_sim.runtime.snapshots import Snapshot
from genet_sim.runtime.sources import Kernel, kernels_of
from genet_sim.settings import STEP

_MOST_EVENTS = 2**16
#: Memory is slow the first time that it is touched, so each launch takes in only this much more.
_FRESH_BYTES = 2**26
#: With less room than this, narrow weights would be outgrown at once.
_LEAST_NARROW_ROOM = 4
_STATES = ("state", "best_state", "epoch_state")
#: Of `Outgrown` in genet/arguments.hpp.
_WEIGHTS_OUTGROWN = 1
#: The arrays of `for_each_hot_array` in genet/replica.hpp, in its order.
HOT_ARRAYS = ("suspects", "inputs", "state", "on_slots", "streams", "node_counts", "group_marks")


class Plan:
    """Which kernel runs a job, and the size of each replica's arrays."""

    def __init__(self, job: Job, layout: Layout | None = None) -> None:
        network = job.network
        self.layout = layout or Layout(network)
        portfolio = job.settings.rules(network)
        #: The largest weight for which 8-bit weights and 16-bit inputs cannot overflow.
        self.narrow_room = min(2**7 - 1, (2**15 - 1) // network.fan_in)
        largest_cap = max(rules.weight_cap for rules in portfolio)
        takes_bytes = (
            self.layout.kind == "blocks" and not network.node_count and network.largest_size <= 64
        )
        #: The kernels that can run the job, by width. Inputs have 8, 16 and 32 bits.
        self.kernels = {
            width: kernels_of("genet/genet.hpp")[f"genet_{self.layout.kind}_{width}"]
            for width in ("tiny", "narrow", "wide")[not takes_bytes :]
        }
        self.narrow, self.wide = self.kernels["narrow"], self.kernels["wide"]
        has_room = self.narrow_room >= min(_LEAST_NARROW_ROOM, largest_cap)
        self.first = self.kernels.get("tiny", self.narrow) if has_room else self.wide
        #: The kernel that the run may end up with, once its weights have grown.
        self.last = self.narrow if self.narrow_room >= largest_cap else self.wide

        decays = any(rules.decay for rules in portfolio)
        self.rows = {
            "cluster_row": padded(network.cluster_count, 16),
            "input_row": self.layout.input_count,
            "weight_row": padded(self.layout.weight_count),
            "heavy_row": padded(network.connection_count * decays + 1, 16),
            "node_row": padded(network.node_count),
            "group_row": padded(len(network.groups.node)),
            "event_row": max(_MOST_EVENTS // job.replicas, 64) if job.trace else 0,
        }
        cluster_bits, slot_bits, node_bits = (
            padded(int(count), 512) // 64
            for count in (
                network.cluster_count,
                self.layout.arguments["slot_count"],
                network.node_count,
            )
        )
        #: The length of one replica's row of each array.
        self.lengths = {
            "rules": 1,
            "totals": 1,
            **dict.fromkeys((*_STATES, "streams"), self.rows["cluster_row"]),
            "inputs": self.rows["input_row"],
            "on_slots": slot_bits,
            "suspects": cluster_bits,
            "weights": self.rows["weight_row"],
            "heavy": self.rows["heavy_row"],
            **dict.fromkeys(("node_counts", "node_weights"), self.rows["node_row"]),
            "group_marks": self.rows["group_row"],
            **dict.fromkeys(("violated_nodes", "heavy_nodes"), node_bits),
            "events": self.rows["event_row"],
        }

    def replica_bytes(self, kernel: Kernel, names: tuple[str, ...] | None = None) -> int:
        """The memory of one replica, or of some of its arrays."""
        return row_bytes(kernel, self.lengths, names)


class KernelSimulator(Simulator):
    """Takes over `device`. With `GENET_DEBUG=1`, audits every replica after every launch."""

    def __init__(self, job: Job, device: Device, plan: Plan | None = None) -> None:
        self.job, self.device, self.plan = job, device, plan or Plan(job)
        self._debug = os.environ.get("GENET_DEBUG") == "1"
        self._events: list[list[NDArray[Any]]] = [[] for _ in range(job.replicas)]

        given = {**self.plan.layout.arguments, **self.plan.rows, **self._first_rows()}
        self.launcher = Launcher(
            device, self.plan.first, job.replicas, given, self.plan.lengths, HOT_ARRAYS
        )
        self._read = self.launcher.read
        self._fresh, self._awake = max(_FRESH_BYTES // self.plan.replica_bytes(self.kernel), 8), 0

    @property
    def kernel(self) -> Kernel:
        return self.launcher.kernel

    def _first_rows(self) -> dict[str, NDArray[Any]]:
        """What the kernel cannot derive for itself."""
        job = self.job
        layout = self.plan.first.arrays["rules"]
        rules = [tuple(getattr(own, name) for name in layout.names or ()) for own in job.rules]
        totals = np.zeros(job.replicas, dtype=self.plan.first.arrays["totals"])
        totals["best_conflicts"] = job.network.cluster_count + 1
        totals["period"] = [STEP * own.decay for own in job.rules]
        padding = ((0, 0), (0, self.plan.lengths["state"] - job.network.cluster_count))
        state, streams = (np.pad(rows, padding) for rows in job.initial_state())
        return {
            "rules": np.array(rules, dtype=layout),
            "totals": totals,
            **dict.fromkeys(_STATES, state),
            "streams": streams,
        }

    def advance(self, until: int) -> Status:
        room = 2**31 - 1 if self.kernel is self.plan.wide else self.plan.narrow_room
        self._awake = min(self._awake + self._fresh, self.job.replicas)
        totals = self.launcher.launch(self._awake, until=until, weight_room=room)
        status = Status(*(totals[name] for name in Status._fields))
        self.launcher.pace(cut_short=not self.has_reached(status, until))

        if totals["event_count"].any():
            events, counts = self._read("events"), totals["event_count"]
            for replica in np.flatnonzero(counts).tolist():
                self._events[replica].append(events[replica, : counts[replica]].copy())
        if self._debug:
            for replica in np.flatnonzero(totals["started"]).tolist():
                audit(self, replica, self._read("inputs", replica)[self.plan.layout.slots])
        if totals["outgrown"].any():
            in_weights = (totals["outgrown"] & _WEIGHTS_OUTGROWN).any()
            totals["outgrown"] = 0
            self.launcher.write("totals", totals)
            self.launcher.switch_to(self.plan.wide if in_weights else self.plan.narrow)
        return status

    def least_stride(self, cycles: int) -> int:
        """A lone replica has no others to keep level with, and its work bounds each launch."""
        return 2**30 if self.job.replicas == 1 else 1

    def state(self, replica: int) -> Integers:
        return self._read("state", replica)[: self.job.network.cluster_count].copy()

    def best_state(self, replica: int) -> Integers:
        return self._read("best_state", replica)[: self.job.network.cluster_count].copy()

    def connection_weights(self, replica: int, connections: Integers) -> Integers:
        return self._weights(self._read("weights", replica)[self.plan.layout.places(connections)])

    def heavy_connections(self, replica: int) -> tuple[Integers, Integers]:
        stored = self._read("weights", replica)
        places = np.flatnonzero(stored > 1)
        numbers = self.plan.layout.connections_at(places)
        order = np.argsort(numbers)[np.count_nonzero(numbers < 0) :]
        return numbers[order], self._weights(stored[places[order]])

    def node_weights(self, replica: int) -> Integers:
        return self._weights(self._read("node_weights", replica)[: self.job.network.node_count])

    @staticmethod
    def _weights(stored: Integers) -> Integers:
        # Until a replica has started, the kernel may not yet have set them to 1.
        return np.maximum(stored, 1, dtype=np.int32)

    def take_events(self, replica: int) -> Integers:
        parts, self._events[replica] = self._events[replica], []
        events = np.concatenate(parts) if parts else np.zeros(0, self.kernel.arrays["events"])
        return np.stack([events[name] for name in ("cycle", "cluster", "index")], axis=1)

    def snapshot(self) -> Snapshot:
        return self.launcher.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.launcher.restore(snapshot, self.plan.narrow, self.plan.wide)

    def close(self) -> None:
        self.launcher.close()
