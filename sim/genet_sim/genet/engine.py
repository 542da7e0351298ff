"""Runs GENET's fused kernel: the launcher of kernels/genet/genet.hpp."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Flags, Integers, packed_bits, structs_of
from genet_sim.genet.audit import audit
from genet_sim.genet.plan import STATES, GenetPlan
from genet_sim.genet.simulator import COUNTERS, Simulator
from genet_sim.job import Job
from genet_sim.runtime.device import Device
from genet_sim.runtime.kernel_engine import KernelEngine, Scores
from genet_sim.runtime.launcher import row_bytes
from genet_sim.runtime.snapshots import Snapshot, above, entries
from genet_sim.runtime.sources import Kernel, constants_of
from genet_sim.settings import STEP

#: Memory is slow the first time that it is touched, so each launch takes in only this much more.
_FRESH_BYTES = 2**26
_WEIGHTS_OUTGROWN = constants_of("genet/arguments.hpp")["weights_outgrown"]


class KernelSimulator(KernelEngine[GenetPlan], Simulator):
    """Runs a job without general nodes or swaps on `device`, by default with its usual plan."""

    def __init__(self, job: Job, device: Device, plan: GenetPlan | None = None) -> None:
        self.job, plan = job, plan or GenetPlan(job)
        totals = plan.new_totals(job.replicas)
        totals["best_conflicts"] = job.network.cluster_count + 1
        totals["period"] = [STEP * own.decay for own in job.rules]
        super().__init__(plan, device, totals, **self._first_rows(plan))
        self._read = self.launcher.read
        self._events: list[list[NDArray[Any]]] = [[] for _ in range(job.replicas)]
        self._fresh, self._awake = max(_FRESH_BYTES // row_bytes(plan.kernel, plan.lengths), 8), 0

    def _first_rows(self, plan: GenetPlan) -> dict[str, NDArray[Any]]:
        """Make the rows that the kernel cannot derive for itself."""
        padding = ((0, 0), (0, plan.lengths["state"] - self.job.network.cluster_count))
        state, streams = (np.pad(rows, padding) for rows in self.job.initial_state())
        rules = structs_of(self.job.rules, plan.kernel.arrays["rules"])
        return {"rules": rules, "streams": streams, **dict.fromkeys(STATES, state)}

    def _launch(self, until: int) -> NDArray[Any]:
        room = 2**31 - 1 if self.launcher.kernel is self.plan.wide else self.plan.narrow_room
        self._awake = min(self._awake + self._fresh, self.job.replicas)
        totals = self.launcher.launch(self._awake, until=until, weight_room=room)
        if (counts := totals["event_count"]).any():
            events = self._read("events")
            for replica in np.flatnonzero(counts).tolist():
                self._events[replica].append(events[replica, : counts[replica]].copy())
        return totals

    def _scores(self) -> Scores:
        return self.totals["best_conflicts"], None

    def _endings(self) -> tuple[Flags, Flags | None]:
        return self.totals["best_conflicts"] == 0, None

    def _wider_kernel(self) -> Kernel:
        in_weights = (self.totals["outgrown"] & _WEIGHTS_OUTGROWN).any()
        return self.plan.wide if in_weights else self.plan.narrow

    def audit(self, replica: int) -> None:
        if self.totals["started"][replica]:
            audit(self, replica, self._read("inputs", replica)[self.plan.layout.slots])

    def learning_steps(self) -> Integers:
        return self.totals["learning_steps"]

    def least_stride(self, cycles: int) -> int:
        """Let a lone replica run on, as it has none to keep level with and launches are bounded."""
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
        if len(places) > self.job.network.connection_count // 32:
            heavy, weights = above(1, stored[self._places])
            return heavy, self._weights(weights)
        numbers = self.plan.layout.connections_at(places)
        order = np.argsort(numbers)[np.count_nonzero(numbers < 0) :]
        return numbers[order], self._weights(stored[places[order]])

    @cached_property
    def _places(self) -> Integers:
        """Find every connection's weight. That is quicker than tracing many weights back."""
        return self.plan.layout.places(np.arange(self.job.network.connection_count))

    def node_weights(self, replica: int) -> Integers:
        return self._weights(self._read("node_weights", replica)[: self.job.network.node_count])

    @staticmethod
    def _weights(stored: Integers) -> Integers:
        # Until a replica has started, the kernel may not yet have set them to 1.
        return np.maximum(stored, 1, dtype=np.int32)

    def take_events(self, replica: int) -> Integers:
        parts, self._events[replica] = self._events[replica], []
        events = np.concatenate(parts) if parts else np.zeros(0, self.plan.kernel.arrays["events"])
        return np.stack([events[name] for name in ("cycle", "cluster", "index")], axis=1)

    def _counters(self, totals: NDArray[Any]) -> Snapshot:
        return {name: totals[name] for name in COUNTERS}

    def snapshot(self) -> Snapshot:
        return super().snapshot() | self._weight_lists()

    def restore(self, snapshot: Snapshot) -> None:
        """Write the labels and the weights above 1. The kernel's start derives all the rest."""
        plan, launcher = self.plan, self.launcher
        lists = snapshot["connection_list"], snapshot["node_list"]
        heaviest = max(int(rows[:, 1].max(initial=1)) for rows in lists)
        self._clear(plan.lasting if heaviest >= plan.narrow_room else plan.kernel)
        self._load(snapshot)
        for replica, (rules, links, nodes) in enumerate(zip(self.job.rules, *lists, strict=True)):
            connections, weights = entries(links)
            places = np.stack((plan.layout.places(connections), plan.layout.mirrors(connections)))
            launcher.write_items("weights", replica, places.ravel(), np.tile(weights, 2))
            if rules.decay:
                launcher.write_items("heavy", replica, np.arange(len(weights)), places[0])
                self.totals["heavy_count"][replica] = len(weights)
            launcher.write_items("node_weights", replica, *entries(nodes))
        is_heavy = self._rows("node_weights") > 1
        launcher.write("heavy_nodes", packed_bits(is_heavy, plan.lengths["heavy_nodes"]))
        launcher.write("totals", self.totals)
        self._awake = 0
