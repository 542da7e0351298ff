"""Runs Guided Local Search on a cost network: the launcher of kernels/partial.hpp."""

import math
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim import streams
from genet_sim.arrays import Integers
from genet_sim.cost_network import HARD, CostNetwork
from genet_sim.device import Device
from genet_sim.engine import Engine, Standings
from genet_sim.feature_layout import FeatureLayout, upload
from genet_sim.gls.settings import GlsSettings
from genet_sim.job import Job
from genet_sim.launcher import Launcher, row_bytes
from genet_sim.layout import padded
from genet_sim.snapshots import Snapshot
from genet_sim.sources import dtype_of, kernels_of

_HEADER = "partial.hpp"
#: The arrays of `for_each_hot_row` in partial.hpp, in its order.
_HOT_ARRAYS = ("active", "state", "inputs", "node_counts", "group_is_on")
#: For a search without resets, which cannot draw an alpha for each round.
_FIXED_ALPHA = 1.0
#: A hard feature's base over the mean soft one, dealt out to the replicas in turn.
_HARD_SHARES = (1, 0.5, 2, 1, 0.25, 1, 4, 1)
#: Likewise a factor on lambda. Binary constraints have suited large ones, and clauses small ones.
_BOLDNESS = (1, 0.125, 1, 2, 1, 0.125, 0.5, 1)
_RESOLUTION = 16
_STARTING = 0


class PartialPlan:
    """Which kernel runs a network, under which rules, and the size of each replica's arrays.

    `settings.lambda_` is in the network's units of cost.
    """

    def __init__(self, costs: CostNetwork, settings: GlsSettings) -> None:
        self.settings = settings
        soft = costs.costs[costs.costs > 0]
        finest = settings.alpha or (settings.lambda_ or math.inf) / (soft.min() if len(soft) else 1)
        self.layout = layout = FeatureLayout(costs, int(_RESOLUTION / min(max(finest, 1e-9), 1)))
        bases = layout.soft_bases[layout.soft_bases > 0]
        self._mean_base = float(bases.mean()) if len(bases) else layout.least_base
        most_base = int(bases.max(initial=layout.least_base))
        self._most_hard_weight = (2**61 - layout.most_soft_input) // layout.fan_in
        has_hard = bool((costs.costs == HARD).any())
        heaviest = int(self.hard_weights(len(_HARD_SHARES)).max()) * has_hard
        #: What may be added to each feature before a 32-bit input could overflow.
        self.narrow_room = (2**31 - 1 - layout.most_soft_input) // layout.fan_in - heaviest
        self.narrow, self.wide = (kernels_of(_HEADER)[f"partial_{w}"] for w in ("narrow", "wide"))
        self.first = self.narrow if self.narrow_room > 0 else self.wide

        self.rules = np.zeros(1, dtype=dtype_of(_HEADER, "GuidanceRules"))[0]
        most_added = 2**61 // layout.fan_in
        given_lambda = min((settings.lambda_ or 0) * layout.scale, most_added)
        for name, value in {
            "lambda": max(round(given_lambda), 1) if settings.lambda_ is not None else 0,
            "alpha": settings.alpha or (_FIXED_ALPHA if settings.reset == 0 else 0),
            "scale": layout.scale,
            "least_base": layout.least_base,
            "most_base": most_base,
            "most_added": most_added,
            "reset": -1 if settings.reset is None else settings.reset,
        }.items():
            self.rules[name] = value

        own, network = layout.lengths, costs.network
        feature_bits = padded(layout.feature_count, 512) // 64
        #: The length of one replica's row of each array.
        self.lengths = {
            **own,
            "totals": 1,
            **dict.fromkeys(("best_state", "home", "part", "part_labels"), own["state"]),
            "moved": own["active"],
            **dict.fromkeys(("penalised", "heavy"), feature_bits),
            "seen": padded(network.cluster_count + network.node_count, 512) // 64,
        }
        self.fields = layout.fields()
        #: Once weights have grown, a run may end up with the wide kernel.
        self.replica_bytes = row_bytes(self.wide, self.lengths)
        self.hot_bytes = row_bytes(self.first, self.lengths, _HOT_ARRAYS)
        self.shared_bytes = sum(np.asarray(field).nbytes for field in self.fields.values())

    def hard_weights(self, replicas: int) -> NDArray[np.int64]:
        """Penalties make a hard feature as heavy as it needs. Without them it must outweigh all."""
        if not self.settings.guided:
            shift = int(self.layout.costs.capacity_shifts.max(initial=0))
            weight = (self.layout.most_soft_input + 1) << shift
            return np.full(replicas, min(weight, self._most_hard_weight))
        weights = np.ceil(np.resize(_HARD_SHARES, replicas) * self._mean_base)
        return np.array(np.minimum(weights, self._most_hard_weight), dtype=np.int64)


class PartialEngine(Engine):
    """Takes over `device`. With `GENET_DEBUG=1`, audits every replica after every launch."""

    def __init__(
        self,
        plan: PartialPlan,
        device: Device,
        *,
        seed: int = 0,
        replicas: int = 1,
        first_replica: int = 0,
        start: Integers | None = None,
        goal: int = 0,
    ) -> None:
        self.plan, self._network = plan, plan.layout.network
        self._debug = os.environ.get("GENET_DEBUG") == "1"
        lengths = plan.lengths
        job = Job(
            self._network, seed=seed, replicas=replicas, first_replica=first_replica, start=start
        )
        state, numbers = job.initial_state()[0], first_replica + np.arange(replicas)
        state = np.pad(state, ((0, 0), (0, lengths["state"] - self._network.cluster_count)))
        totals = np.zeros(replicas, dtype=plan.first.arrays["totals"])
        totals["best"]["violations"] = 2**62
        totals["hard_weight"] = plan.hard_weights(first_replica + replicas)[numbers]
        totals["round"]["boldness"] = np.take(_BOLDNESS, numbers, mode="wrap")
        # The clusters' streams have drawn the first state. The search has one that follows none.
        totals["round"]["stream"] = streams.seed_streams(seed, ~numbers, 1)[:, 0]
        net, self._buffers = upload(device, plan.fields)
        given = {
            "goal": goal,
            "is_guided": bool(plan.settings.guided),
            "is_fast": bool(plan.settings.fls),
            "merges": plan.settings.merge is not False,
            "rules": plan.rules,
            "net": net,
            "cluster_row": lengths["state"],
            "input_row": lengths["inputs"],
            "feature_row": lengths["added"],
            "exhibited_row": lengths["exhibited"],
            "node_row": lengths["node_counts"],
            "group_row": lengths["group_is_on"],
            "cluster_bits_row": lengths["active"],
            "feature_bits_row": lengths["heavy"],
            "seen_row": lengths["seen"],
            "totals": totals,
            "state": state,
            "best_state": state,
        }
        self.totals = totals
        self.launcher = Launcher(device, plan.first, replicas, given, lengths, _HOT_ARRAYS)

    def step(self, until: int) -> Standings:
        is_narrow = self.launcher.kernel is self.plan.narrow
        room = self.plan.narrow_room if is_narrow else 2**63 - 1
        self.totals = totals = self.launcher.launch(until=until, room=room)
        standings = Standings(
            cycles=totals["cycles"],
            moves=totals["moves"],
            violations=totals["best"]["violations"],
            cost=totals["best"]["cost"],
            best_cycle=totals["best_cycle"],
            finished=totals["finished"] != 0,
        )
        self.launcher.pace(cut_short=not standings.all_reached(until))
        if self._debug:
            for replica in np.flatnonzero(totals["phase"] != _STARTING).tolist():
                self.audit(replica)
        if totals["outgrown"].any():
            totals["outgrown"] = False
            self.launcher.write("totals", totals)
            self.launcher.switch_to(self.plan.wide)
        return standings

    def best_state(self, replica: int) -> Integers:
        return self._row("best_state", replica)[: self._network.cluster_count]

    def lambda_of(self, replica: int) -> float | None:
        """In units of cost. None unless the replica has kept one lambda throughout."""
        weight = int(self.totals["round"]["lambda"][replica])
        is_fixed = self.plan.rules["lambda"] or self.plan.rules["alpha"]
        return weight / self.plan.layout.scale if weight and is_fixed else None

    def _row(self, name: str, replica: int) -> NDArray[Any]:
        return self.launcher.read(name, replica).copy()

    def audit(self, replica: int) -> None:
        """Compare all that the kernel keeps incrementally with a recomputation."""
        layout, totals = self.plan.layout, self.totals[replica]
        costs, features = layout.costs, layout.features
        state = self._row("state", replica)[: self._network.cluster_count]
        weights = np.where(costs.costs == HARD, totals["hard_weight"], layout.soft_bases)
        weights[: len(features)] += self._row("added", replica)[features]
        exhibited = np.sort(self._row("exhibited", replica)[: totals["exhibited_count"]])
        for name, kept, recomputed in (
            ("inputs", self._row("inputs", replica)[layout.slots], costs.inputs(state, weights)),
            ("features", exhibited, features[np.flatnonzero(costs.counts(state))]),
            ("cost", totals["score"].item(), costs.score(state)),
            ("best cost", totals["best"].item(), costs.score(self.best_state(replica))),
        ):
            if not np.array_equal(kept, recomputed):
                raise AssertionError(
                    f"replica {replica} has the wrong {name}: {kept}, not {recomputed}"
                )

    def snapshot(self) -> Snapshot:
        return self.launcher.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.launcher.restore(snapshot, self.plan.wide)
        self.totals = snapshot["totals"][:, 0]

    def close(self) -> None:
        self._buffers.clear()
        self.launcher.close()


PartialSearch = PartialEngine  # MOVED
