"""Advances any engine until a replica finishes or a limit is reached, and picks the winner."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from genet_host.signals import interrupts_deferred
from genet_sim.errors import InputError, require_integer
from genet_sim.runtime.engine import Engine, Standings

DEFAULT_SECONDS = 30
RUNNING = "running"
_ENDLESS = 2**62


@dataclass(frozen=True, kw_only=True)
class Limits:
    """With neither limit given, a search stops after `DEFAULT_SECONDS`."""

    max_cycles: int | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.max_cycles is not None:
            cycles: Any = self.max_cycles
            # 1e6, sys.maxsize and infinity are ordinary ways to write a limit.
            if isinstance(cycles, Real) and cycles > _ENDLESS:  # type: ignore[operator]
                cycles = _ENDLESS
            elif isinstance(cycles, float) and cycles.is_integer():
                cycles = int(cycles)
            object.__setattr__(
                self, "max_cycles", require_integer("max_cycles", cycles, 0, _ENDLESS)
            )
        seconds: object = self.time_limit
        if seconds is not None and not (isinstance(seconds, Real) and float(seconds) >= 0):
            raise InputError(f"time_limit must be 0 seconds or more, not {seconds!r}")

    @property
    def seconds(self) -> float:
        if self.time_limit is not None:
            return self.time_limit
        return DEFAULT_SECONDS if self.max_cycles is None else float("inf")


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A search so far, as given to a `progress` callback many times a second."""

    seconds: float
    #: Completed by every replica that is still running.
    cycles: int
    #: Made by all replicas together.
    moves: int
    #: Of the best state so far. GENET counts the variables in conflict.
    violations: int
    cost: float | None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How a search has gone so far, as told by its leading replica."""

    #: Counted from the job's first replica.
    winner: int
    replicas: int
    #: What the engine claims of the winner's best state, in its own terms.
    violations: int
    cost: float | None
    cycles: int
    moves: int
    seconds: float
    #: `solution`, `max_cycles`, `budget`, `time_limit` or `interrupt`; `running` until then.
    stopped_by: str


class Watcher:
    """Follows a search, and may end it. This one does neither."""

    #: Where a resumed search goes on from.
    cycles, seconds = 0, 0.0

    def see(self, standings: Standings, outcome: Outcome, point: Progress) -> None:
        """Take note of a step. The driver calls this after every step, the last included."""

    def wants_to_stop(self) -> bool:
        return False


def search(
    engine: Engine,
    limits: Limits,
    progress: Callable[[Progress], None] | None = None,
    *,
    shown_cost: Callable[[float], float] = lambda cost: cost,
    watcher: Watcher | None = None,
) -> Outcome:
    """Step an engine until a replica finishes or a limit is reached, and return the outcome.

    The replicas are kept level in cycles, so that the winner does not depend on their speed.

    An engine always minimises; `shown_cost` turns its cost into the user's, for `progress`.
    """
    watcher = watcher or Watcher()
    last_cycle = _ENDLESS if limits.max_cycles is None else limits.max_cycles
    stride, earlier_seconds = 1, watcher.seconds
    until = min(watcher.cycles + engine.least_stride(watcher.cycles), last_cycle)
    began = round_began = time.perf_counter()
    with interrupts_deferred() as interrupted:
        while True:
            standings = engine.step(until)
            now = time.perf_counter()
            last_cycle = standings.horizon(last_cycle)
            until = min(until, last_cycle)
            outcome = leader_of(standings, earlier_seconds + now - began)
            point = _progress_of(standings, outcome, shown_cost)
            if progress:
                progress(point)

            if standings.all_reached(last_cycle):
                is_spent = standings.spent is not None and standings.spent.all()
                ending = "budget" if is_spent else "max_cycles"
            elif interrupted.is_set() or watcher.wants_to_stop():
                ending = "interrupt"
            else:
                ending = "time_limit" if now - began >= limits.seconds else RUNNING
            if ending != RUNNING:
                ending = "solution" if standings.finished.any() else ending
                outcome = replace(outcome, stopped_by=ending)
            watcher.see(standings, outcome, point)
            if ending != RUNNING:
                return outcome

            if standings.all_reached(until):
                stride = _next_stride(stride, now - round_began, engine.seconds_per_round)
                stride = max(stride, engine.least_stride(until))
                until, round_began = min(until + stride, last_cycle), now


def _next_stride(stride: int, seconds: float, aim: float) -> int:
    """Choose the next round's cycles. A very short round is mostly overhead, so it grows fast."""
    if seconds < aim / 10:
        return 4 * stride
    return stride + stride // 2 + 1 if seconds < aim else stride - stride // 4


def leader_of(standings: Standings, seconds: float) -> Outcome:
    """Pick the first replica to finish, or else the best, then the earliest, then the lowest."""
    finished = np.flatnonzero(standings.finished)
    if len(finished):
        winner = int(finished[standings.cycles[finished].argmin()])
    else:
        keys = (standings.best_cycle, standings.cost, standings.violations)
        winner = int(np.lexsort([key for key in keys if key is not None])[0])
    return Outcome(
        winner=winner,
        replicas=len(standings.cycles),
        violations=int(standings.violations[winner]),
        cost=None if standings.cost is None else standings.cost[winner].item(),
        cycles=int(standings.cycles[winner]),
        moves=int(standings.moves[winner]),
        seconds=seconds,
        stopped_by=RUNNING,
    )


def _progress_of(
    standings: Standings, leader: Outcome, shown_cost: Callable[[float], float]
) -> Progress:
    running = standings.cycles if standings.spent is None else standings.cycles[~standings.spent]
    return Progress(
        seconds=leader.seconds,
        cycles=int(running.min(initial=standings.cycles.max())),
        moves=int(standings.moves.sum()),
        violations=leader.violations,
        cost=None if leader.cost is None else shown_cost(leader.cost),
    )
