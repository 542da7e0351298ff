"""What the algorithms that are one kernel share: a plan of its arguments, and an engine."""

import os
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Flags, Integers
from genet_sim.errors import InputError, TargetError
from genet_sim.runtime.device import Device
from genet_sim.runtime.engine import Engine, Standings
from genet_sim.runtime.launcher import Launcher, array_bytes, row_bytes
from genet_sim.runtime.snapshots import Snapshot, Span, flattened
from genet_sim.runtime.sources import Kernel

_MOST_REPLICA_BYTES = 2**32

#: The violations and the cost of each replica's best state.
Scores: TypeAlias = tuple[Integers, NDArray[Any] | None]
#: Of each thing that a kernel keeps incrementally: its name, its value, and what that should be.
Recomputed: TypeAlias = Iterable[tuple[str, Any, Any]]


class KernelPlan:
    """A problem, its settings, start and goal, in a kernel's terms. It needs no device."""

    kernel: Kernel
    #: The kernels that take over, with wider integers, when a replica sets `totals.outgrown`.
    wider: tuple[Kernel, ...] = ()
    #: The arguments that all replicas read.
    shared: dict[str, Any]
    #: The length of a replica's row of each other array.
    lengths: dict[str, int]
    #: The rows that start alike in every replica, and not as zeros.
    rows: Mapping[str, NDArray[Any]] = MappingProxyType({})
    #: The rows that the kernel borrows from `lanes::Cache`, in its order.
    hot: tuple[str, ...] = ()
    #: The rows that a snapshot holds as they are, and which part of each.
    saved: Mapping[str, Span] = MappingProxyType({})

    @property
    def replica_bytes(self) -> int:
        return max(row_bytes(kernel, self.lengths) for kernel in (self.kernel, *self.wider))

    @property
    def lasting(self) -> Kernel:
        """Name the kernel that is expected to run most of a long search."""
        return self.kernel

    @property
    def hot_bytes(self) -> int:
        return row_bytes(self.lasting, self.lengths, self.hot)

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


Plan = TypeVar("Plan", bound=KernelPlan)


class KernelEngine(Engine, Generic[Plan]):
    """Launches a plan's kernel. With `GENET_DEBUG=1`, it audits every replica after every launch.

    Args:
        plan: the kernel and its arguments.
        device: where it runs. Closing the engine closes the device.
        totals: the kernel's struct of counters for each replica.
        rows: the arrays that start differently in each replica.
    """

    #: The fields of structs that a snapshot leaves out, since the kernel derives them.
    _UNSAVED: tuple[str, ...] = ()

    def __init__(
        self, plan: Plan, device: Device, totals: NDArray[Any], **rows: NDArray[Any]
    ) -> None:
        self.plan, self.totals = plan, totals
        self._debug = os.environ.get("GENET_DEBUG") == "1"
        alike = {
            name: np.tile(row.ravel().astype(plan.kernel.arrays[name]), (len(totals), 1))
            for name, row in plan.rows.items()
        }
        given = {**plan.shared, **alike, **rows, "totals": totals}
        self._first_zeros = [name for name in plan.lengths if name not in given]
        self.launcher = Launcher(device, plan.kernel, len(totals), given, plan.lengths, plan.hot)

    def step(self, until: int) -> Standings:
        totals = self.totals = self._launch(until)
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
        if self.plan.wider and totals["outgrown"].any():
            wider = self._wider_kernel()
            totals["outgrown"] = 0
            self.launcher.write("totals", totals)
            self.launcher.switch_to(wider)
        return standings

    def _launch(self, until: int) -> NDArray[Any]:
        """Launch the kernel once, and return the new totals."""
        return self.launcher.launch(until=until)

    def _wider_kernel(self) -> Kernel:
        """Choose the kernel to go on with, now that a replica has outgrown its integers."""
        return self.plan.wider[-1]

    @abstractmethod
    def _scores(self) -> Scores: ...

    def _endings(self) -> tuple[Flags, Flags | None]:
        """Mark the replicas that are `finished` and `spent`, as `Standings` has them."""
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
        return {**self._saved_rows(), **self._counters(self.totals.copy())}

    def restore(self, snapshot: Snapshot) -> None:
        self._clear(self.plan.kernel)
        self._load(snapshot)

    def _rows(self, name: str) -> NDArray[Any]:
        """Read every replica's row of an array. On the CPU this is a view."""
        return self.launcher.read(name).reshape(len(self.totals), self.plan.lengths[name])

    def _counters(self, totals: NDArray[Any]) -> Snapshot:
        """Give views of the fields of `totals` that a snapshot holds, by their names in it."""
        return self._fields({"totals": totals})

    def _fields(self, arrays: Snapshot) -> Snapshot:
        return {n: view for n, view in flattened(arrays).items() if not n.startswith(self._UNSAVED)}

    def _saved_rows(self) -> Snapshot:
        parts = {name: span.of(self._rows(name)) for name, span in self.plan.saved.items()}
        return {name: part.copy() for name, part in self._fields(parts).items()}

    def _clear(self, kernel: Kernel) -> None:
        """Go on with `kernel`, and with zeros in all the rows that start so."""
        self.launcher.clear(self._first_zeros, kernel)

    def _load(self, snapshot: Snapshot) -> None:
        """Write the counters and the rows that a snapshot holds as they are."""
        for name, span in self.plan.saved.items():
            rows = self._rows(name).copy()
            for key, part in self._fields({name: span.of(rows)}).items():
                part[...] = snapshot[key]
            self.launcher.write(name, rows)
        self.totals = self.plan.new_totals(len(self.totals))
        for key, counter in self._counters(self.totals).items():
            counter[...] = snapshot[key]
        self.launcher.write("totals", self.totals)

    def close(self) -> None:
        self.launcher.close()
