"""Keeps the best parts of many tours in one.

On a large map GLS is always ahead of its best tour in some regions and behind it in others, so the
whole is seldom a record. Merging only reads the replicas, and changes none of their moves.
"""

import time
from collections.abc import Iterator

import numpy as np

from genet_sim.arrays import Integers, ranges, starts_of
from genet_sim.gls.descents import DescentEngine
from genet_sim.gls.distances import Distances
from genet_sim.gls.neighbours import walk
from genet_sim.runtime.engine import Engine, Standings
from genet_sim.runtime.snapshots import Snapshot, repeated

_LEAST_PERIOD = 4096
_MOST_DONORS = 8
#: A region that would leave two rings is tried with others that might rejoin them.
_MOST_SEEKERS, _MOST_PARTNERS = 64, 8


class CrossoverEngine(Engine):
    """At fixed cycles, merges the replicas' tours into one, which stands as one replica's best."""

    def __init__(self, engine: DescentEngine, distances: Distances, goal: int) -> None:
        self.engine, self.distances, self.goal = engine, distances, goal
        self.due = self.period = max(len(distances), _LEAST_PERIOD)
        self.tour: Integers = np.arange(len(distances))
        self.cost, self.cycle, self.holder = engine.plan.space.cost, 0, 0
        self._begin_period()

    def _begin_period(self) -> None:
        self._steps = self._merge()
        #: A snapshot cannot hold half a merge, so a restored search does that merge again.
        self._before = self.tour.copy(), (self.due, self.cost, self.cycle, self.holder)

    def step(self, until: int) -> Standings:
        standings = self.engine.step(min(until, self.due))
        is_merging = standings.all_reached(self.due) and not standings.finished.any()
        if is_merging:
            deadline = time.perf_counter() + self.seconds_per_step
            is_merging = any(time.perf_counter() >= deadline for _ in self._steps)
            if not is_merging:
                self.due += self.period
                self._begin_period()
        holds = (np.arange(len(standings.cycles)) == self.holder) & self._leads(self.holder)
        return standings._replace(
            # The cycle is not over until its merge is.
            cycles=standings.cycles - is_merging,
            cost=np.where(holds, self.cost, self.engine.totals["best_cost"]),
            best_cycle=np.where(holds, self.cycle, standings.best_cycle),
            finished=standings.finished | (holds & (self.cost <= self.goal and not is_merging)),
        )

    def _leads(self, replica: int) -> bool:
        return replica == self.holder and self.cost < self.engine.totals["best_cost"][replica]

    def _merge(self) -> Iterator[None]:
        totals = self.engine.totals
        leader = int(totals["best_cost"].argmin())
        if (cost := int(totals["best_cost"][leader])) < self.cost:
            overtaken, self.tour = self.tour, best_tour(self.engine, leader)
            self.cost, self.cycle, self.holder = cost, self.due, leader
            yield from self._take(overtaken, leader)
        for replica in totals["cost"].argsort(kind="stable")[:_MOST_DONORS].tolist():
            yield from self._take(self.engine.row("order", replica), replica)

    def _take(self, donor: Integers, replica: int) -> Iterator[None]:
        for gain in merge_into(self.tour, donor, self.distances):
            if gain:
                self.cost, self.cycle, self.holder = self.cost - gain, self.due, replica
            yield

    def fingerprint(self) -> str:
        return self.engine.fingerprint()

    def snapshot(self) -> Snapshot:
        tour, counters = (repeated(part, len(self.engine.totals)) for part in self._before)
        return self.engine.snapshot() | {"merged_tour": tour, "merge_counters": counters}

    def restore(self, snapshot: Snapshot) -> None:
        self.engine.restore(snapshot)
        self.tour = snapshot["merged_tour"][0].copy()
        self.due, self.cost, self.cycle, self.holder = snapshot["merge_counters"][0].tolist()
        self._begin_period()

    def best_tour(self, replica: int) -> Integers:
        return self.tour if self._leads(replica) else best_tour(self.engine, replica)


def best_tour(engine: DescentEngine, replica: int) -> Integers:
    """Read a replica's best tour, as the cities in order."""
    return walk(engine.row("best_links", replica).reshape(-1, 2).tolist(), 0)


def merge_into(tour: Integers, donor: Integers, distances: Distances) -> Iterator[int]:
    """Give `tour` the donor's edges in each region where they are shorter and leave one ring.

    A region is a connected set of the edges that only one tour has. Yields each attempt's gain.
    """
    places = _places(tour)
    old, new, starts = _regions(_edges_not_in(tour, _places(donor)), _edges_not_in(donor, places))
    savings = (distances.between(*old.T) - distances.between(*new.T)).astype(np.int64)
    gains, sizes = np.diff(starts_of(savings)[starts]), np.diff(starts)
    ranked, is_left = (-gains).argsort(kind="stable"), np.ones(len(gains), np.bool_)

    def attempt(regions: list[int]) -> int:
        rows = ranges(starts[regions], sizes[regions])
        if not _trade(tour, places, old[rows], new[rows]):
            return 0
        is_left[regions] = False
        return int(gains[regions].sum())

    def partners(region: int) -> Integers:
        """Find the regions that cut the tour in more than one of the arcs that this one leaves."""
        cuts = _cuts(places, old)
        arcs = np.searchsorted(np.sort(cuts[starts[region] : starts[region + 1]]), cuts)
        arcs %= sizes[region]
        spans = np.minimum.reduceat(arcs, starts[:-1]) < np.maximum.reduceat(arcs, starts[:-1])
        helps = is_left & spans & (gains > -gains[region]) & (np.arange(len(gains)) != region)
        return ranked.compress(helps[ranked])[:_MOST_PARTNERS]

    seekers = 0
    for region in ranked[gains[ranked] > 0].tolist():
        yield attempt([region]) if is_left[region] else 0
        if is_left[region] and (seekers := seekers + 1) <= _MOST_SEEKERS:
            for other in partners(region).tolist():
                yield attempt([region, other]) if is_left[region] else 0


def _places(tour: Integers) -> Integers:
    places = np.empty(len(tour), np.int64)
    places[tour] = np.arange(len(tour))
    return places


def _edges_not_in(tour: Integers, other_places: Integers) -> Integers:
    following = np.roll(tour, -1)
    apart = abs(other_places[tour] - other_places[following])
    own = (apart > 1) & (apart < len(tour) - 1)
    return np.stack((tour[own], following[own]), axis=1)


def _regions(old: Integers, new: Integers) -> tuple[Integers, Integers, Integers]:
    """Sort both sets of edges by region, and add the regions' starts, which are alike in both."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    cities, both = np.unique(np.concatenate((old, new)), return_inverse=True)
    graph = coo_array((np.ones(len(both)), both.T), shape=(len(cities),) * 2)
    of_old, of_new = connected_components(graph, directed=False)[1][both[:, 0]].reshape(2, -1)
    old, new = old[of_old.argsort(kind="stable")], new[of_new.argsort(kind="stable")]
    return old, new, starts_of(np.bincount(of_old))


def _cuts(places: Integers, edges: Integers) -> Integers:
    """Find the place that follows each edge, from 1 to the number of cities."""
    a, b = places[edges].T
    return np.where(abs(a - b) == 1, np.maximum(a, b), len(places))


def _trade(tour: Integers, places: Integers, old: Integers, new: Integers) -> bool:
    """Put `new` edges in the place of `old`, unless that would make more than one ring."""
    size, cuts = len(tour), np.sort(_cuts(places, old)).tolist()
    pieces = [range(*ends) for ends in zip(cuts, [*cuts[1:], cuts[0] + size], strict=True)]
    by_entrance = {way[0] % size: way for piece in pieces for way in (piece, piece[::-1])}
    joins: dict[int, list[int]] = {end: [] for end in by_entrance}
    for a, b in places[new].tolist():
        joins[a].append(b)
        joins[b].append(a)

    # The longest piece stays where it is.
    path = [longest := max(pieces, key=len)]
    while (at := joins[path[-1][-1] % size].pop()) != longest[0] % size:
        joins[at].remove(path[-1][-1] % size)
        path.append(by_entrance[at])
    if len(path) < len(pieces):
        return False
    moved = np.concatenate([np.arange(way.start, way.stop, way.step) for way in path[1:]])
    cities = tour.take(moved, mode="wrap")
    targets = np.arange(longest.stop, longest.stop + len(cities))
    tour.put(targets, cities, mode="wrap")
    places[cities] = targets % size
    return True
