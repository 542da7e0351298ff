"""Runs a kernel that is built on kernels/gls/descents.hpp. Its cycle is one call of FLS."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers
from genet_sim.gls.settings import GlsSettings
from genet_sim.runtime.batch import ALONE, Batch
from genet_sim.runtime.device import Device
from genet_sim.runtime.kernel_engine import KernelEngine, KernelPlan, Scores
from genet_sim.runtime.snapshots import Snapshot, Span, fingerprint, listed
from genet_sim.runtime.sources import Kernel, constants_of

#: No single feature may cost more than this, so that no sum in a kernel overflows.
MOST_COST = 2**40
_CPP = constants_of("gls/descents.hpp")
AUGMENTED_UNIT, _CHILDREN, _USELESS = _CPP["augmented_unit"], _CPP["children"], _CPP["useless"]


@dataclass(frozen=True, kw_only=True)
class DescentSpace:
    """A problem and its first solution, in a kernel's terms. Costs are whole numbers."""

    kernel: Kernel
    #: The scalars and arrays that all replicas read.
    shared: Mapping[str, Any]
    #: A replica's row of each array at the start, or its length if that is all zeros.
    rows: Mapping[str, NDArray[Any] | int]
    hot: tuple[str, ...]
    #: The rows that hold the present and the best solution. A snapshot has them as they are.
    solution_rows: tuple[str, ...]
    #: The row of the penalties, and a function that lists those as `from * node_count + to`.
    penalty_row: str
    penalties_in: Callable[[NDArray[Any]], tuple[Integers, Integers]]
    #: The problem's number for each node, unless it is the kernel's.
    numbering: Integers | tuple[()] = ()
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

    def shown(self, cost: float) -> float:
        return cost / self.scale + self.offset

    def goal(self, stop_at: float | None) -> int:
        if stop_at is None:
            return self.bound
        wanted = (stop_at - self.offset) * self.scale + self.rounding
        return math.floor(min(max(wanted, self.bound), 2**62))


class DescentPlan(KernelPlan):
    """Plans GLS on a space, under `settings` that have either `lambda_` or `alpha`."""

    def __init__(
        self, space: DescentSpace, settings: GlsSettings, stop_at: float | None = None
    ) -> None:
        self.space, self.kernel, self.hot = space, space.kernel, space.hot
        utilities = _CHILDREN * (space.first_leaf + 1)
        given = {name: row for name, row in space.rows.items() if not isinstance(row, int)}
        self.rows = given | {"utilities": np.full(utilities, _USELESS)}
        self.lengths = {
            "totals": 1,
            **dict.fromkeys(("queue", "active"), space.node_count),
            **{name: row for name, row in space.rows.items() if isinstance(row, int)},
            **{name: row.size for name, row in self.rows.items()},
        }
        saved = (*space.solution_rows, "queue", "active")
        self.saved = {name: Span(self.lengths[name]) for name in saved}
        rules = np.zeros(1, self.kernel.arrays["rules"])
        rules["goal"], rules["reset"] = space.goal(stop_at), settings.reset or 0
        rules["node_count"], rules["fls"] = space.node_count, settings.fls
        rules["first_leaf"], rules["utility_row"] = space.first_leaf, utilities
        rules["lambda_per_cost"] = AUGMENTED_UNIT * (settings.alpha or 0) / space.node_count
        self.shared = {**space.shared, "rules": rules}
        #: In augmented units; 0 if the first local minimum is to set it.
        self.lambda_ = 0
        if settings.lambda_ is not None:
            whole = min(settings.lambda_ * space.scale, MOST_COST) * AUGMENTED_UNIT
            self.lambda_ = max(round(whole), 1)


class DescentEngine(KernelEngine[DescentPlan]):
    _UNSAVED = ("totals.unrestored", "links.key", "links.augmented")

    """Runs GLS on tours or on a workforce's routes."""

    def __init__(self, plan: DescentPlan, device: Device, batch: Batch = ALONE) -> None:
        totals = plan.new_totals(batch.replicas)
        totals["cost"] = totals["best_cost"] = plan.space.cost
        totals["stream"], totals["lambda"] = batch.streams()[:, 0], plan.lambda_
        super().__init__(plan, device, totals)

    def _scores(self) -> Scores:
        return np.zeros(len(self.totals), np.int32), self.totals["best_cost"]

    def lambda_of(self, replica: int) -> float:
        """Return lambda in the user's units, or 0 before the first local minimum."""
        return int(self.totals["lambda"][replica]) / AUGMENTED_UNIT / self.plan.space.scale

    def fingerprint(self) -> str:
        return fingerprint(self.plan.space.numbering, f"{self.plan.space.scale:.6e}")

    def snapshot(self) -> Snapshot:
        space = self.plan.space
        # A replica that is in the middle of forgetting its penalties has no need of the rest.
        ends = [0 if done < space.node_count else None for done in self.totals["refreshed"]]
        rows = (self.launcher.read(space.penalty_row, r)[:end] for r, end in enumerate(ends))
        return super().snapshot() | {"penalty_list": listed(map(space.penalties_in, rows))}

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        launcher, size = self.launcher, self.plan.space.node_count
        gaps, counts = snapshot["penalty_list"].swapaxes(0, 1)
        saved = np.zeros(counts.shape, self.plan.kernel.arrays["saved"])
        saved["from"], saved["to"] = np.divmod(gaps.cumsum(axis=1, dtype=np.int64), size)
        saved["count"] = counts
        launcher.write("saved", saved)
        launcher.write("utilities", np.full_like(self._rows("utilities"), _USELESS))
        self.totals["unrestored"] = size + saved.shape[1]
        launcher.write("totals", self.totals)
        while launcher.launch(until=0, saved_row=saved.shape[1])["unrestored"].any():
            launcher.pace(cut_short=True)
