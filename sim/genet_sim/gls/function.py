"""GLS on a function of real variables, as array code over NumPy or CuPy.

The features are artificial: "variable i lies in the k-th of its equal intervals", all of one cost.
A variable is a sub-neighbourhood. Every replica examines one in each call of the function.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from genet_sim.arrays import Reals, Tensor, to_host
from genet_sim.gls.settings import GlsSettings
from genet_sim.runtime import streams
from genet_sim.runtime.batch import ALONE, Batch
from genet_sim.runtime.engine import Engine, Standings
from genet_sim.runtime.snapshots import Snapshot

#: Steps go both ways along a variable, from its whole range down to a billionth of it.
_RUNGS, _OCTAVES = 20, 30
#: Further points lie on the line of recent progress, which follows valleys.
_STRIDES = 8
#: The rest lie in random directions, which get past ridges that no one variable can.
_SCATTERED = 16
POINTS = 2 * _RUNGS + _STRIDES + _SCATTERED
#: Stands for the cost where the function has no value.
UNDEFINED = 1e300
#: Shares of the landscape's height, below which a gain does not keep a descent going.
_NOTABLE_GAIN, _NOTABLE_RECORD = 1e-4, 1e-13
_MOST_SWEEPS = 200
_STATE = (
    *("streams", "point", "cost", "typical", "best_point", "best_cost", "recent_point"),
    *("earlier_point", "penalties", "active", "lambdas", "finished", "cycles", "moves"),
    *("best_cycle", "turn", "age", "evaluations"),
)


class FunctionEngine(Engine):
    """Minimises `function`. `settings` has `intervals`, and either `lambda_` or `alpha`."""

    def __init__(
        self,
        function: Callable[[Tensor, Any], Tensor],
        bounds: Reals,
        settings: GlsSettings,
        xp: Any = np,
        *,
        batch: Batch = ALONE,
        stop_at: float | None = None,
        start: Reals | None = None,
    ) -> None:
        self.function, self.settings, self.xp = function, settings, xp
        replicas = batch.replicas
        self.size, self.intervals = len(bounds), settings.intervals or 1
        #: The points that each replica has looked at.
        self.evaluations = xp.full(replicas, POINTS, np.int64)
        low, high = bounds.T
        # Where there is only one point, it is the answer.
        self.goal = (-np.inf if stop_at is None else stop_at) if (low < high).any() else np.inf
        self.low, self.high = xp.asarray(low.copy()), xp.asarray(high.copy())
        self.per_width = xp.asarray(self.intervals / np.where(low < high, high - low, 1))
        self.rows, self.variables = xp.arange(replicas), xp.arange(self.size)
        self.first_cells = (self.rows[:, None] * self.size + self.variables) * self.intervals
        rungs = np.arange(_RUNGS) * (_OCTAVES / _RUNGS)
        strides, radii = np.arange(_STRIDES) - 3, np.arange(_SCATTERED) + 1
        self.ladder = xp.asarray(np.r_[2**-rungs, -(2**-rungs), 2.0**strides, 2.0**-radii])

        drawn = batch.streams(2 * POINTS * (self.size + 1))
        self.streams = xp.asarray(drawn[:, : POINTS + _SCATTERED * self.size].copy())
        shares = drawn[:, -POINTS * self.size :].reshape(replicas, POINTS, -1) / 2**32
        sample = low + (high - low) * shares
        if start is not None:
            sample[:, 0] = start
        with np.errstate(all="ignore"):
            costs = self.to_host(self._costs(xp.asarray(sample.clip(low, high))))
        first = costs.argmin(axis=1) * (start is None)
        self.point = xp.asarray(sample.clip(low, high)[np.arange(replicas), first])
        self.cost = xp.asarray(costs[np.arange(replicas), first])
        #: The median cost of a random point.
        self.typical = xp.asarray(
            np.array([np.median(r[r < UNDEFINED]) if r.min() < UNDEFINED else 0 for r in costs])
        )
        self.best_point, self.best_cost = self.point, self.cost
        self.recent_point = self.earlier_point = self.point
        self.penalties = xp.zeros((replicas, self.size, self.intervals), np.int64)
        self.active = xp.ones((replicas, self.size), np.bool_)
        self.lambdas = xp.full(replicas, float(settings.lambda_ or 0))
        self.finished = xp.zeros(replicas, np.bool_)
        self.cycles = self.moves = self.best_cycle = xp.zeros(replicas, np.int64)
        #: The variable whose turn it is, and the examinations in this descent.
        self.turn = self.age = self.cycles

    def to_host(self, tensor: Tensor) -> Any:
        return to_host(tensor, self.xp)

    def _costs(self, points: Tensor) -> Tensor:
        flat = points.reshape(-1, self.size).copy()  # the function may write to it
        costs = self.function(flat, self.xp).reshape(points.shape[:-1])
        return self.xp.where(abs(costs) < UNDEFINED, costs, UNDEFINED)

    def _cells(self, points: Tensor) -> Tensor:
        """Find the interval that each variable is in. These are the features of equation 9."""
        cells = ((points - self.low) * self.per_width).astype(np.int64)
        return self.xp.minimum(cells, self.intervals - 1)

    def _examine(self, running: Tensor) -> None:
        xp, point = self.xp, self.point
        waits = xp.where(self.active, (self.variables - self.turn[:, None]) % self.size, self.size)
        variable = waits.argmin(axis=1)
        examined = self.variables == variable[:, None]
        self.streams = xp.where(running[:, None], streams.step(self.streams), self.streams)
        draws, widths = self.streams.astype(np.float64) * 2.0**-32, self.high - self.low
        steps = (self.ladder * (1 - draws[:, :POINTS] / 2))[:, :, None]
        along = steps[:, : 2 * _RUNGS] * (examined * widths)[:, None]
        onward = steps[:, 2 * _RUNGS : -_SCATTERED] * (point - self.earlier_point)[:, None]
        directions = 2 * draws[:, POINTS:].reshape(-1, _SCATTERED, self.size) - 1
        scattered = steps[:, -_SCATTERED:] * directions * widths
        points = point[:, None] + xp.concatenate((along, onward, scattered), axis=1)
        points = xp.minimum(xp.maximum(points, self.low), self.high)

        costs, penalties = self._costs(points), self.penalties.reshape(-1)
        present = penalties[self.first_cells + self._cells(point)].sum(axis=1)
        added = penalties[self.first_cells[:, None] + self._cells(points)].sum(axis=2)
        gains = self.cost[:, None] - costs + self.lambdas[:, None] * (present[:, None] - added)
        chosen = gains.argmax(axis=1)
        gain, cost = gains[self.rows, chosen], costs[self.rows, chosen]
        moves = running & (gain > 0)
        self.point = xp.where(moves[:, None], points[self.rows, chosen], point)
        self.cost = xp.where(moves, cost, self.cost)
        self.moves = self.moves + moves
        self.evaluations = self.evaluations + running.astype(np.int64) * POINTS

        is_best = moves & (cost < self.best_cost)
        self.best_point = xp.where(is_best[:, None], self.point, self.best_point)
        self.best_cost = xp.where(is_best, cost, self.best_cost)
        self.best_cycle = xp.where(is_best, self.cycles + 1, self.best_cycle)

        # Nothing is known of how the variables interact, so a move wakes all of them.
        height = abs(self.typical - self.best_cost) / self.size
        notable = moves & (gain > height * xp.where(is_best, _NOTABLE_RECORD, _NOTABLE_GAIN))
        self.active = (self.active & ~(examined & running[:, None])) | notable[:, None]
        self.turn, self.age = xp.where(running, variable + 1, self.turn), self.age + running
        renews = (running & (self.age % (2 * self.size) == 0))[:, None]
        self.earlier_point = xp.where(renews, self.recent_point, self.earlier_point)
        self.recent_point = xp.where(renews, self.point, self.recent_point)

    def _end_cycle(self, ends: Tensor) -> None:
        xp, settings = self.xp, self.settings
        self.cycles, self.age = self.cycles + ends, self.age * ~ends
        self.finished = self.finished | (ends & (self.best_cost <= self.goal))
        height = xp.where(self.cost < UNDEFINED, abs(self.typical - self.cost), 0.0)
        first = (settings.alpha or 0) * xp.where(height > 0, height, 1.0) / self.size
        self.lambdas = xp.where(ends & (self.lambdas == 0), first, self.lambdas)

        # With equal costs, the greatest utility is that of the least penalty.
        cells = self._cells(self.point)
        present = self.penalties.reshape(-1)[self.first_cells + cells]
        chosen = (present == present.min(axis=1, keepdims=True)) & ends[:, None]
        features = chosen[:, :, None] & (cells[:, :, None] == xp.arange(self.intervals))
        self.penalties = self.penalties + features
        self.active = xp.where(ends[:, None], chosen | (not settings.fls), self.active)
        if settings.reset:
            forgets = ends & (self.cycles % settings.reset == 0)
            self.penalties = self.penalties * ~forgets[:, None, None]
            self.active = self.active | forgets[:, None]

    def snapshot(self) -> Snapshot:
        return {name: self.to_host(getattr(self, name)).copy() for name in _STATE}

    def restore(self, snapshot: Snapshot) -> None:
        for name in _STATE:
            setattr(self, name, self.xp.asarray(snapshot[name].copy()))

    def step(self, until: int) -> Standings:
        deadline = time.perf_counter() + self.seconds_per_step
        with np.errstate(all="ignore"):
            while self.to_host((running := (self.cycles < until) & ~self.finished).any()):
                self._examine(running)
                ends = ~self.active.any(axis=1) | (self.age >= _MOST_SWEEPS * self.size)
                if self.to_host(ends.any()):
                    self._end_cycle(ends)
                if time.perf_counter() >= deadline:
                    break
        cost = self.to_host(self.best_cost)
        return Standings(
            cycles=self.to_host(self.cycles),
            moves=self.to_host(self.moves),
            violations=(cost >= UNDEFINED).astype(np.int32),
            cost=cost,
            best_cycle=self.to_host(self.best_cycle),
            finished=self.to_host(self.finished),
        )
