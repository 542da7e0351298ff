"""Runs a network with general nodes or swaps in the kernel of genet/general.hpp."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Flags, Integers, padded, structs_of
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.general_layout import HEADER, GeneralLayout
from genet_sim.genet.plan import GenetPlan
from genet_sim.job import Job
from genet_sim.networks.terms import FAR
from genet_sim.runtime.device import Device
from genet_sim.runtime.kernel_engine import Scores
from genet_sim.runtime.snapshots import Snapshot, Span, entries
from genet_sim.runtime.sources import constants_of, kernels_of
from genet_sim.settings import SAMPLE

#: The fields of `Record` that a snapshot holds as they are.
_RECORDED = ("cost", "stride", "finished")
#: A warp's lanes. On the CPU there is one copy.
GPU_COPIES = constants_of("lanes/gpu.hpp")["warp_size"]


class GeneralPlan(GenetPlan):
    """Plans a job with general nodes or swaps, for a device with `copies` copies of the terms."""

    def __init__(self, job: Job, copies: int = 1) -> None:
        network, terms = job.network, job.network.terms
        own = GeneralLayout(network)
        super().__init__(job, own)
        assert terms is not None
        self.kernel = self.wide = kernels_of(HEADER)["general_nodes"]
        self.wider = ()
        moves = max(
            heuristics.partners + min(network.largest_size, max(heuristics.sampled_above, SAMPLE))
            for heuristics in (rules.heuristics for rules in job.settings.rules(network))
        )
        self.shared |= {
            "goal": job.goal,
            "cell_row": padded(len(terms.terms), 8),
            "counter_row": padded(terms.places[-1] + own.level_count, 16),
            "place_row": padded(terms.places[-1], 16),
            "blame_row": padded(network.cluster_count + 1, 16),
            "trial_row": padded(moves),
        }
        self.saved = {**self.saved, "held": Span(network.cluster_count)}
        self.lengths |= {
            "heuristics": 1,
            "records": 1,
            "cells": self.shared["cell_row"] * copies,
            "counters": self.shared["counter_row"] * copies,
            "term_weights": self.shared["place_row"],
            "blame": self.shared["blame_row"],
            "broken": padded(len(terms.scopes), 512) // 64,
            "held": self.shared["cluster_row"],
            "trials": self.shared["trial_row"],
        }


class GeneralSimulator(KernelSimulator):
    """Runs a job with general nodes or swaps on `device`."""

    plan: GeneralPlan

    def __init__(self, job: Job, device: Device, plan: GenetPlan | None = None) -> None:
        super().__init__(job, device, plan or GeneralPlan(job))

    def _first_rows(self, plan: GenetPlan) -> dict[str, NDArray[Any]]:
        replicas, arrays = self.job.replicas, plan.kernel.arrays
        self._records = np.zeros(replicas, dtype=arrays["records"])
        self._records["cost"], self._records["stride"] = FAR, 1
        return super()._first_rows(plan) | {
            "heuristics": structs_of(
                (rules.heuristics for rules in self.job.rules), arrays["heuristics"]
            ),
            "records": self._records,
            "term_weights": np.ones((replicas, plan.lengths["term_weights"]), dtype=np.int32),
        }

    def _launch(self, until: int) -> NDArray[Any]:
        totals = super()._launch(until)
        self._records = self._read("records").ravel().copy()
        return totals

    def _scores(self) -> Scores:
        has_goal = self.job.network.terms is not None and self.job.network.terms.has_goal
        return self.totals["best_conflicts"], self._records["cost"] if has_goal else None

    def _endings(self) -> tuple[Flags, Flags | None]:
        return self._records["finished"] > 0, None

    def term_weights(self, replica: int) -> Integers:
        assert self.job.network.terms is not None
        return self._read("term_weights", replica)[: self.job.network.terms.places[-1]].copy()

    def snapshot(self) -> Snapshot:
        own = {name: self._records[name].copy() for name in _RECORDED}
        # The kernel counts the forced cluster from 1.
        return super().snapshot() | own | {"forced": self._records["forced"] - 1}

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        self._records = np.zeros_like(self._records)
        for name in _RECORDED:
            self._records[name] = snapshot[name]
        self._records["forced"] = snapshot["forced"] + 1
        self.launcher.write("records", self._records)
        self.launcher.write("term_weights", np.ones_like(self._rows("term_weights")))
        for replica, row in enumerate(snapshot["term_list"]):
            self.launcher.write_items("term_weights", replica, *entries(row))
