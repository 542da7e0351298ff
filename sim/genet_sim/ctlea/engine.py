"""Runs the kernels that count conflict checks: those of ctlea/ctlea.hpp and ctlea/baselines.hpp."""

from enum import IntEnum

import numpy as np

from genet_sim.arrays import Flags, Integers, run_heads
from genet_sim.ctlea.plan import CheckedPlan
from genet_sim.networks.fingerprints import network_fingerprint
from genet_sim.runtime.batch import ALONE, Batch
from genet_sim.runtime.device import Device
from genet_sim.runtime.kernel_engine import KernelEngine, Scores
from genet_sim.runtime.snapshots import Snapshot, entries, listed
from genet_sim.runtime.sources import constants_of

_CPP = constants_of("ctlea/checks.hpp")


class Ending(IntEnum):
    """Why a replica has stopped."""

    SEARCHING = _CPP["searching"]
    SOLUTION_FOUND = _CPP["solution_found"]
    CHECKS_SPENT = _CPP["checks_spent"]
    PROVED_INFEASIBLE = _CPP["proved_infeasible"]


class CheckedEngine(KernelEngine[CheckedPlan]):
    """Runs a kernel that counts checks. A replica that has spent them waits for the others."""

    def __init__(self, plan: CheckedPlan, device: Device, batch: Batch = ALONE) -> None:
        totals = plan.new_totals(batch.replicas)
        totals["cycles"], totals["best_violations"] = plan.first_cycle, plan.worst
        totals["stream"] = batch.streams()[:, 0]
        super().__init__(plan, device, totals)

    def _scores(self) -> Scores:
        return self.totals["best_violations"], None

    def _endings(self) -> tuple[Flags, Flags | None]:
        is_spent = self.totals["ending"] == Ending.CHECKS_SPENT
        return (self.totals["ending"] != Ending.SEARCHING) & ~is_spent, is_spent

    def best_state(self, replica: int) -> Integers:
        return self.row("best", replica)

    def fingerprint(self) -> str:
        return network_fingerprint(self.plan.arcs.network)

    def snapshot(self) -> Snapshot:
        """Hold STLEA's tabu list as its hashes, and CTLEA's as a bit for each connection."""
        snapshot = super().snapshot()
        rows = (self.launcher.read("listed", replica) for replica in range(len(self.totals)))
        if "heads" in self.plan.lengths:
            counted = zip(rows, self.totals["listed"], strict=True)
            snapshot["candidate_list"] = listed((row[:n].view(np.int64), 1) for row, n in counted)
        elif "listed" in self.plan.lengths:
            bits = self.plan.arcs.connection_bits[0]
            flags = (np.unpackbits(row.view(np.uint8), bitorder="little")[bits] for row in rows)
            snapshot["tabu_connections"] = np.array([np.packbits(own) for own in flags])
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        for replica, row in enumerate(snapshot.get("candidate_list", ())):
            self._list_candidates(replica, entries(row)[0].view(np.uint64))
        for replica, row in enumerate(snapshot.get("tabu_connections", ())):
            bits = self.plan.arcs.connection_bits
            flags = np.zeros(64 * self.plan.lengths["listed"], dtype=np.bool_)
            flags[bits] = np.unpackbits(row, count=bits.shape[1])
            words = np.packbits(flags, bitorder="little").view(np.uint64)
            self.launcher.write_items("listed", replica, np.arange(len(words)), words)

    def _list_candidates(self, replica: int, hashes: Integers) -> None:
        """Fill a replica's `CandidateList`, whose chains number their entries from 1."""
        chains = (hashes % self.plan.lengths["heads"]).astype(np.int64)
        order = np.argsort(chains, kind="stable")
        is_head = run_heads(chains[order])
        self.launcher.write_items("listed", replica, np.arange(len(hashes)), hashes)
        self.launcher.write_items("heads", replica, chains[order[is_head]], order[is_head] + 1)
        self.launcher.write_items("links", replica, order[:-1], (order[1:] + 1) * ~is_head[1:])
