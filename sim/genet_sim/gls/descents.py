"""Runs a kernel that is built on kernels/descents.hpp. Its cycle is one call of FLS."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.device import Device
from genet_sim.engine import Engine, Standings
from genet_sim.gls.settings import GlsSettings
from genet_sim.launcher import Launcher, row_bytes
from genet_sim.snapshots import Snapshot
from genet_sim.sources import Kernel
from genet_sim.streams import seed_streams

#: No single feature may cost more than this, so that no sum in a kernel overflows.
MOST_COST = 2**40
AUGMENTED_UNIT = 256
_CHILDREN = 32
_USELESS = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Space:
    """A problem and its first solution, in a kernel's terms. Costs are whole numbers."""

    kernel: Kernel
    #: The scalars and arrays that all replicas read.
    shared: Mapping[str, Any]
    #: A replica's row of each array at the start, or its length if that is all zeros.
    rows: Mapping[str, NDArray[Any] | int]
    hot: tuple[str, ...]
    node_count: int
    #: The most features that a solution can have.
    leaf_count: int
    cost: int
    #: No solution costs less.
    bound: int = 0
    #: The user's cost is `cost / scale + offset`, give or take `rounding / scale`.
    scale: float = 1
    offset: float = 0
    rounding: float = 0

    @property
    def first_leaf(self) -> int:
        return (self.leaf_count - 2) // (_CHILDREN - 1) if self.leaf_count > _CHILDREN else 0

    @property
    def lengths(self) -> dict[str, int]:
        own = {name: row if isinstance(row, int) else row.size for name, row in self.rows.items()}
        return own | {
            "totals": 1,
            "utilities": _CHILDREN * (self.first_leaf + 1),
            "queue": self.node_count,
            "active": self.node_count,
        }

    def replica_bytes(self, names: tuple[str, ...] | None = None) -> int:
        return row_bytes(self.kernel, self.lengths, names)

    def users_cost(self, cost: float) -> float:
        return cost / self.scale + self.offset

    def goal(self, stop_at: float | None) -> int:
        if stop_at is None:
            return self.bound
        wanted = (stop_at - self.offset) * self.scale + self.rounding
        return math.floor(min(max(wanted, self.bound), 2**62))


class DescentEngine(Engine):
    """Takes over `device`. `settings` has either `lambda_` or `alpha`."""

    def __init__(
        self,
        space: Space,
        settings: GlsSettings,
        device: Device,
        *,
        seed: int,
        replicas: int,
        first_replica: int = 0,
        stop_at: float | None = None,
    ) -> None:
        self.space = space
        types, lengths = space.kernel.arrays, space.lengths
        rules = np.zeros(1, types["rules"])
        rules["goal"], rules["reset"] = space.goal(stop_at), settings.reset or 0
        rules["node_count"], rules["fls"] = space.node_count, settings.fls
        rules["first_leaf"], rules["utility_row"] = space.first_leaf, lengths["utilities"]
        rules["lambda_per_cost"] = AUGMENTED_UNIT * (settings.alpha or 0) / space.node_count

        totals = np.zeros(replicas, types["totals"])
        totals["cost"] = totals["best_cost"] = space.cost
        totals["stream"] = seed_streams(seed, first_replica + np.arange(replicas), 1)[:, 0]
        if settings.lambda_ is not None:
            whole = min(settings.lambda_ * space.scale, MOST_COST) * AUGMENTED_UNIT
            totals["lambda"] = max(round(whole), 1)

        rows = {**space.rows, "utilities": np.full(lengths["utilities"], _USELESS, np.int32)}
        given = {
            name: np.tile(row.ravel().astype(types[name]), (replicas, 1))
            for name, row in rows.items()
            if not isinstance(row, int)
        }
        given = {**space.shared, **given, "rules": rules, "totals": totals}
        self.launcher = Launcher(device, space.kernel, replicas, given, lengths, space.hot)
        self.totals = totals

    def step(self, until: int) -> Standings:
        totals = self.totals = self.launcher.launch(until=until)
        standings = Standings(
            cycles=totals["cycles"],
            moves=totals["moves"],
            violations=np.zeros(len(totals), np.int32),
            cost=totals["best_cost"],
            best_cycle=totals["best_cycle"],
            finished=totals["finished"] != 0,
        )
        self.launcher.pace(cut_short=not standings.all_reached(until))
        return standings

    def row(self, name: str, replica: int) -> Integers:
        return self.launcher.read(name, replica).copy()

    def lambda_of(self, replica: int) -> float:
        """In the user's units; 0 before the first local minimum."""
        return int(self.totals["lambda"][replica]) / AUGMENTED_UNIT / self.space.scale

    def snapshot(self) -> Snapshot:
        return self.launcher.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.launcher.restore(snapshot)
        self.totals = snapshot["totals"][:, 0]

    def close(self) -> None:
        self.launcher.close()
