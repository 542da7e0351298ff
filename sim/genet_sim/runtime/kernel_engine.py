"""What the algorithms that are one kernel share: a plan of its arguments, and an engine."""

import os
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Flags, Integers
from genet_sim.errors import InputError, TargetError
from genet_sim.runtime.device import Device
from genet_sim.runtime.engine import Engine, Standings
from genet_sim.runtime.launcher import Launcher, array_bytes, row_bytes
from genet_sim.runtime.snapshots import Snapshot
from genet_sim.runtime.sources import Kernel

_MOST_REPLICA_BYTES = 2**32

#: The violations and the cost of each replica's best state.
Scores: TypeAlias = tuple[Integers, NDArray[Any] | None]
#: Of each thing that a kernel keeps incrementally: its name, its value, and what that should be.
Recomputed: TypeAlias = Iterable[tuple[str, Any, Any]]


class KernelPlan:
    """A problem, its settings, start and goal, in a kernel's terms. It needs no device."""

    kernel: Kernel
    #: Those that a search may go on with once its integers have grown.
    wider: tuple[Kernel, ...] = ()
    #: The arguments that all replicas read.
    shared: dict[str, Any]
    #: The length of a replica's row of each other array.
    lengths: dict[str, int]
    #: The rows that the kernel borrows from `lanes::Cache`, in its order.
    hot: tuple[str, ...] = ()

    @property
    def replica_bytes(self) -> int:
        return max(row_bytes(kernel, self.lengths) for kernel in (self.kernel, *self.wider))

    @property
    def hot_bytes(self) -> int:
        return row_bytes(self.kernel, self.lengths, self.hot)

    @property
    def shared_bytes(self) -> int:
        return array_bytes(self.shared)

    def require_room(self, advice: str) -> None:
        if self.replica_bytes > _MOST_REPLICA_BYTES:
            raise InputError(
                f"the search would take {self.replica_bytes:,} bytes for each replica, which is "
                f"over the limit of {_MOST_REPLICA_BYTES:,}; use {advice}"
            )

    def new_totals(self, replicas: int) -> NDArray[Any]:
        return np.zeros(replicas, self.kernel.arrays["totals"])

    def tiled(self, rows: Mapping[str, NDArray[Any]], replicas: int) -> dict[str, NDArray[Any]]:
        """The same first rows for every replica."""
        return {
            name: np.tile(row.ravel().astype(self.kernel.arrays[name]), (replicas, 1))
            for name, row in rows.items()
        }


Plan = TypeVar("Plan", bound=KernelPlan)


class KernelEngine(Engine, Generic[Plan]):
    """Takes over `device`. With `GENET_DEBUG=1`, audits every replica after every launch.

    Args:
        totals: the kernel's struct of counters for each replica.
        rows: the other arrays with a row for each replica that do not start as zeros.
    """

    def __init__(
        self, plan: Plan, device: Device, totals: NDArray[Any], rows: Mapping[str, NDArray[Any]]
    ) -> None:
        self.plan, self.totals = plan, totals
        self._debug = os.environ.get("GENET_DEBUG") == "1"
        given = {**plan.shared, **rows, "totals": totals}
        self.launcher = Launcher(device, plan.kernel, len(totals), given, plan.lengths, plan.hot)

    def step(self, until: int) -> Standings:
        totals = self.totals = self.launcher.launch(until=until, **self._scalars())
        (violations, cost), (finished, spent) = self._scores(), self._endings()
        standings = Standings(
            cycles=totals["cycles"],
            moves=totals["moves"],
            violations=violations,
            cost=cost,
            best_cycle=totals["best_cycle"],
            finished=finished,
            spent=spent,
        )
        self.launcher.pace(cut_short=not standings.all_reached(until))
        for replica in range(len(totals)) if self._debug else ():
            self.audit(replica)
        return standings

    def _scalars(self) -> dict[str, int]:
        """The arguments, besides `until`, that may differ between launches."""
        return {}

    @abstractmethod
    def _scores(self) -> Scores: ...

    def _endings(self) -> tuple[Flags, Flags | None]:
        """The `finished` and `spent` of `Standings`."""
        return self.totals["finished"] != 0, None

    def _recomputed(self, replica: int) -> Recomputed:
        return ()

    def audit(self, replica: int) -> None:
        for name, kept, recomputed in self._recomputed(replica):
            if not np.array_equal(kept, recomputed):
                raise TargetError(
                    f"replica {replica} has the wrong {name}: {kept}, not {recomputed}"
                )

    def row(self, name: str, replica: int) -> NDArray[Any]:
        return self.launcher.read(name, replica).copy()

    def snapshot(self) -> Snapshot:
        return self.launcher.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.launcher.restore(snapshot, *self.plan.wider)
        self.totals = snapshot["totals"][:, 0].copy()

    def close(self) -> None:
        self.launcher.close()
