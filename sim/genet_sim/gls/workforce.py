"""A workforce scheduling problem as the arrays of kernels/gls/workforce.hpp."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, Reals
from genet_sim.gls.descents import MOST_COST, DescentSpace
from genet_sim.runtime.snapshots import above
from genet_sim.runtime.sources import kernels_of

_NEVER = 2**30
#: How much a minute of waiting counts against a pair of jobs, beside a minute of travel.
_WAITING = 0.2
#: The share by which a price may be rounded before that may change the answer noticeably.
_MOST_ROUNDING = 1e-3


@dataclass(frozen=True, kw_only=True)
class Day:
    """A day's work as arrays. Its nodes are the jobs and then the technicians."""

    travel: Integers
    travel_price: float
    #: By technician and job.
    skilled: NDArray[np.bool_]
    prices: Reals
    opens: Integers
    closes: Integers
    durations: Integers

    def space(
        self, routes: Sequence[list[int]], overtime: Sequence[int], neighbours: int
    ) -> DescentSpace:
        """Describe a search that starts from each technician's route, which must be feasible."""
        kernel = kernels_of("gls/workforce.hpp")["gls_workforce"]
        size, jobs = len(self.travel), self.skilled.shape[1]
        able = self._able()
        # A job that nobody can serve is a constant, and penalising it would achieve nothing.
        hopeless = np.flatnonzero(~able.any(axis=0))
        prices = np.append(self.prices, self.travel_price)
        prices[hopeless] = 0
        longest = int(self.closes[jobs:].max())
        minutes = np.r_[np.ones(jobs), [max(longest, 1)] * (size - jobs + 1)]
        scale = _scale(prices, float((prices * minutes).max()))
        whole = np.rint(prices * scale).astype(np.int64)
        travel = self.travel.clip(max=longest + 1)

        nodes = np.zeros(size, kernel.arrays["nodes"])
        nodes["price"], nodes["duration"] = whole[:-1], self.durations
        nodes["opens"], nodes["closes"] = self.opens, self.closes
        stops = np.zeros(size, kernel.arrays["stops"])
        stops["next"] = stops["previous"] = stops["owner"] = -1
        stops["overtime"][jobs:] = overtime
        for owner, route in enumerate(routes, jobs):
            ring = np.array([owner, *route])
            stops["next"][ring], stops["previous"][ring] = np.roll(ring, -1), np.roll(ring, 1)
            stops["owner"][ring] = owner
        legs = np.where(
            stops["next"] < 0, whole[:-1], whole[-1] * travel[np.arange(size), stops["next"]]
        )
        near = self._near(able, min(neighbours, max(size - 1, 1)))
        is_exact = np.allclose(whole, prices * scale, rtol=1e-12, atol=0)
        is_blurred = not np.allclose(whole, prices * scale, rtol=_MOST_ROUNDING, atol=0)
        return DescentSpace(
            kernel=kernel,
            shared={
                "nodes": nodes,
                "travel": travel,
                "travel_price": whole[-1],
                "able": able,
                "job_count": jobs,
                "near": near,
                "near_count": near.shape[1],
            },
            rows={"stops": stops, "best_next": stops["next"], "leg_penalties": size * size},
            hot=("stops",),
            solution_rows=("stops", "best_next"),
            penalty_row="leg_penalties",
            penalties_in=partial(above, 0),
            node_count=size,
            leaf_count=2 * size - jobs,
            cost=int(legs.sum() + stops["overtime"] @ whole[:-1]),
            # A price that was rounded to 0 must not make a schedule look free.
            bound=-1 if is_blurred else 0,
            scale=scale,
            offset=float(self.prices[hopeless].sum()),
            rounding=1e-3 if is_exact else 0,
        )

    def _able(self) -> NDArray[np.bool_]:
        """Mark who has the skill for each job, and time for it alone, if need be by a detour."""
        jobs = self.skilled.shape[1]
        among = np.where(np.eye(jobs, dtype=np.bool_), _NEVER, self.travel[:jobs, :jobs])
        out, back = self.travel[jobs:, :jobs], self.travel[:jobs, jobs:].T
        first, last = (legs.min(axis=1, initial=_NEVER)[:, None] for legs in (out, back))
        out = np.minimum(out, first + among.min(axis=0, initial=_NEVER).astype(np.int64))
        back = np.minimum(back, last + among.min(axis=1, initial=_NEVER).astype(np.int64))
        starts = np.maximum(self.opens[jobs:, None] + out, self.opens[:jobs])
        returns = starts + self.durations[:jobs] + back
        in_time = (starts <= self.closes[:jobs]) & (returns <= self.closes[jobs:, None])
        able: NDArray[np.bool_] = self.skilled & in_time
        return able

    def _near(self, able: NDArray[np.bool_], count: int) -> Integers:
        """List each node's neighbours: those near in place and time that could share its route."""
        size, jobs = len(self.travel), able.shape[1]
        travel = self.travel.astype(np.float32)
        opens, closes, durations = (
            row[:jobs].astype(np.float32) for row in (self.opens, self.closes, self.durations)
        )
        busy = durations[:, None] + travel[:jobs, :jobs]
        apart = travel.copy()
        apart[:jobs, :jobs] += _WAITING * (opens - closes[:, None] - busy).clip(min=0)
        apart[:jobs, :jobs] += _WAITING * (opens[:, None] + busy - closes).clip(min=0)
        apart = np.minimum(apart, apart.T)
        serves = np.zeros((size, len(able)), np.float32)
        serves[:jobs], serves[jobs:] = able.T, np.eye(len(able))
        apart[serves @ serves.T == 0] = _NEVER
        # Every job keeps some technicians, or it could never be the first of an empty route.
        homes = _least(apart[:jobs, jobs:], -(-count // 4)) + jobs
        rows = np.arange(jobs)[:, None]
        apart[rows, homes] = np.where(apart[rows, homes] < _NEVER, -1, _NEVER)
        np.fill_diagonal(apart, np.inf)
        return _least(apart, count)


def _least(table: NDArray[np.float32], count: int) -> Integers:
    """Find each row's least columns. Ties differ by row, as technicians may share one base."""
    width = table.shape[1]
    least = np.zeros((len(table), min(count, width)), np.int32)
    for number, row in enumerate(table):
        least[number] = (np.roll(row, -number).argsort(kind="stable")[:count] + number) % width
    return least


def _scale(prices: Reals, dearest: float) -> float:
    """Find the least power of ten that makes every price whole, or else the greatest safe one."""
    scale = 1.0
    while dearest * scale > MOST_COST:
        scale /= 10
    while 0 < 10 * dearest * scale <= MOST_COST and scale < 1e290:
        if np.allclose(np.rint(prices * scale), prices * scale, rtol=1e-12, atol=0):
            break
        scale *= 10
    return scale


def routes_of(best_next: Integers, jobs: int) -> list[list[int]]:
    """Turn the kernel's rings into a list of jobs for each technician."""
    onward, routes = best_next.tolist(), []
    for owner in range(jobs, len(onward)):
        route = [onward[owner]]
        while 0 <= route[-1] < jobs and len(route) <= jobs:
            route.append(onward[route[-1]])
        routes.append(route[:-1])
    return routes
