"""Runs the Guided Genetic Algorithm on a cost network: the launcher of kernels/gga.hpp."""

import numpy as np

from genet_sim import streams
from genet_sim.arrays import Integers
from genet_sim.device import Device
from genet_sim.engine import Engine, Standings
from genet_sim.feature_layout import upload
from genet_sim.gga.plan import HOT_ARRAYS, GgaPlan
from genet_sim.job import Job
from genet_sim.launcher import Launcher
from genet_sim.snapshots import Snapshot


class GgaEngine(Engine):
    """Each replica is a population. Takes over `device`. A `start` joins every first population."""

    def __init__(
        self,
        plan: GgaPlan,
        device: Device,
        *,
        seed: int = 0,
        replicas: int = 1,
        first_replica: int = 0,
        start: Integers | None = None,
        goal: int = 0,
    ) -> None:
        self.plan, lengths = plan, plan.lengths
        network = plan.layout.network
        job = Job(network, seed=seed, replicas=replicas, first_replica=first_replica, start=start)
        state, numbers = job.initial_state()[0], first_replica + np.arange(replicas)
        state = np.pad(state, ((0, 0), (0, lengths["state"] - network.cluster_count)))
        self.totals = totals = np.zeros(replicas, dtype=plan.kernel.arrays["totals"])
        totals["best"]["violations"] = 2**62
        totals["pending"]["gene"] = -1
        totals["alpha"], totals["lambda"] = np.take(plan.alphas, numbers, mode="wrap"), plan.lambda_
        totals["stream"] = streams.seed_streams(seed, ~numbers, 1)[:, 0]
        net, self._buffers = upload(device, plan.fields)
        given = {
            **plan.arguments,
            "goal": max(goal, plan.bound) + plan.surcharge,
            "net": net,
            "cluster_row": lengths["state"],
            "input_row": lengths["inputs"],
            "feature_row": lengths["added"],
            "exhibited_row": lengths["exhibited"],
            "node_row": lengths["node_counts"],
            "group_row": lengths["group_is_on"],
            "cluster_bits_row": lengths["active"],
            "wheel_row": lengths["wheel"],
            "trial_row": lengths["trials"],
            "totals": totals,
            "state": state,
            "best_state": state,
            "order": np.tile(np.arange(lengths["order"]), (replicas, 1)),
        }
        self.launcher = Launcher(device, plan.kernel, replicas, given, lengths, HOT_ARRAYS)

    def step(self, until: int) -> Standings:
        self.totals = totals = self.launcher.launch(until=until)
        standings = Standings(
            cycles=totals["cycles"],
            moves=totals["moves"],
            violations=totals["best"]["violations"],
            cost=totals["best"]["cost"] - self.plan.surcharge,
            best_cycle=totals["best_cycle"],
            finished=totals["finished"] != 0,
        )
        self.launcher.pace(cut_short=not standings.all_reached(until))
        return standings

    def best_state(self, replica: int) -> Integers:
        row = self.launcher.read("best_state", replica)
        return row[: self.plan.layout.network.cluster_count].copy()

    def snapshot(self) -> Snapshot:
        return self.launcher.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.launcher.restore(snapshot)
        self.totals = snapshot["totals"][:, 0]

    def close(self) -> None:
        self._buffers.clear()
        self.launcher.close()
