"""A travelling salesman problem as the arrays of kernels/gls/tours.hpp."""

import math
from functools import partial
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, Reals
from genet_sim.gls.descents import MOST_COST, DescentEngine, DescentPlan, DescentSpace
from genet_sim.gls.distances import EARTH_RADIUS, METRICS, Distances
from genet_sim.gls.neighbours import Neighbours
from genet_sim.gls.partition_crossover import best_tour
from genet_sim.gls.settings import GlsSettings
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.runtime.sources import constants_of, kernels_of

_CPP = constants_of("gls/tours.hpp")
#: Fractional distances are scaled so that the longest is about this.
_LONGEST_SCALED = 2**36
#: Up to this many cities, a table of great circles is quicker than working them out.
_MOST_TABLED = 1000
_MOST_ENUMERATED = 4
#: A usual edge that is scaled to less than this has lost digits that may matter.
_LEAST_SCALED = 2**16
_MOST_TRIALS, _TRIAL_CYCLES, _TRIAL_CYCLES_PER_CITY = 4, 1000, 10
_SLOTS_PER_CITY = 16


class Tours:
    """The kernel numbers the cities along the first tour, which keeps neighbours near in memory."""

    def __init__(
        self, distances: Distances, *, neighbours: int, or_opt: bool, start: Integers | None = None
    ) -> None:
        size = len(distances)
        self.order = Neighbours(distances).greedy_tour() if start is None else start
        #: Whether the first tour has an edge of infinite length.
        self.has_gaps = bool(np.isinf(distances.around(self.order)).any())
        distances = distances.capped(self.order).among(self.order)
        is_exact = distances.are_whole and (
            bool(distances.metric) or distances.rows.max() <= MOST_COST
        )
        self.whole, scale = (distances, 1) if is_exact else _scaled(distances)
        #: Whether the longest edges that a tour may need leave the usual ones too few digits.
        self.is_blurred = not (is_exact or distances.metric) and bool(
            np.median(_shortest_edges(distances)) * scale < _LEAST_SCALED
        )
        cities, finder = np.arange(size), Neighbours(self.whole)
        near = finder.lists(min(neighbours, size - 1))
        slot_bits = max(_SLOTS_PER_CITY * size, min(size**2, 2**16)).bit_length()
        self.space = DescentSpace(
            kernel=kernels_of("gls/tours.hpp")["gls_tour"],
            shared={
                **_geometry(self.whole),
                "near": near,
                "near_count": near.shape[1],
                "longest_segment": min(max(size - 4, 0), 3) if or_opt else 0,
                "slot_bits": slot_bits,
            },
            rows={
                "order": cities,
                "places": cities,
                "best_links": np.stack((np.roll(cities, 1), np.roll(cities, -1)), axis=1),
                "links": 2 * size,
                "near_augmented": near.size,
                "slots": 2**slot_bits,
                "stale": size,
                "is_stale": size,
                "counts": 16,
            },
            hot=("order", "places"),
            solution_rows=("order", "links", "best_links", "is_stale"),
            penalty_row="slots",
            penalties_in=partial(_penalties_in, size),
            numbering=self.order,
            node_count=size,
            leaf_count=size,
            cost=int(self.whole.around(cities).astype(np.int64).sum()),
            bound=0 if self.is_blurred or self.has_gaps else _lower_bound(finder),
            scale=scale,
            rounding=0 if is_exact else size / 2,
        )

    def renumbered(self, found: Integers) -> Integers:
        """Give a tour the problem's numbering, from city 0 toward the lower of its neighbours."""
        tour = np.roll(self.order[found], -self.order[found].argmin())
        return tour if len(tour) < 3 or tour[1] < tour[-1] else np.roll(tour[::-1], 1)


def tour_between_walls(distances: Distances, start: Integers | None) -> Integers | None:
    """Find a tour that is shorter than the table's longest edge, by brief searches from `start`.

    The shorter the first tour, the lower `Distances.capped` makes the walls. Return None for points
    and for a table without such an edge, which is any table that keeps the triangle inequality.
    """
    if distances.metric or len(distances) < 4:
        return None
    longest = distances.rows.max()
    others = ~np.eye(len(distances), dtype=np.bool_)
    if longest <= distances.rows.min(axis=1, where=others, initial=np.inf).sum():
        return None
    tour, before = start, np.inf
    for _ in range(_MOST_TRIALS):
        tours = Tours(distances, neighbours=10, or_opt=True, start=tour)
        with DescentEngine(
            DescentPlan(tours.space, GlsSettings(alpha=0.3)), CpuDevice(1)
        ) as engine:
            engine.run_out(_TRIAL_CYCLES + _TRIAL_CYCLES_PER_CITY * len(distances))
            tour = tours.renumbered(best_tour(engine, 0))
        if not (length := distances.around(tour).sum()) < min(before / 2, longest):
            break
        before = length
    return tour if length < longest else None


def _shortest_edges(table: Distances) -> Reals:
    """Return each city's least distance above 0."""
    shortest: Reals = table.rows.min(axis=1, where=table.rows > 0, initial=np.inf)
    return shortest


def _scaled(distances: Distances) -> tuple[Distances, float]:
    """Return the distances as whole numbers, and the factor that made them so."""
    rows = distances.rows - distances.rows.min(axis=0)
    scale = _LONGEST_SCALED * 2.0 ** -max(math.frexp(rows.max())[1], -900)
    if distances.metric is None:
        return Distances(None, np.rint(rows * scale)), scale
    return Distances(f"EUC_{rows.shape[1]}D", rows * scale), scale


def _penalties_in(size: int, slots: NDArray[np.uint64]) -> tuple[Integers, Integers]:
    """List the penalised edges in the kernel's hash table."""
    edges, counts = np.divmod(np.sort(slots[slots != 0]), 1 << _CPP["penalty_bits"])
    lower, higher = np.divmod(edges, 1 << _CPP["city_bits"])
    return lower * size + higher, counts


def _geometry(distances: Distances) -> dict[str, object]:
    if distances.metric is None or (distances.metric == "GEO" and len(distances) <= _MOST_TABLED):
        return {"metric": _CPP["tabled"], "table": distances.table()}
    points = np.zeros((len(distances), 3))
    points[:, : distances.in_space().shape[1]] = distances.in_space()
    geometry: dict[str, object] = {
        "metric": _CPP[METRICS[distances.metric].rule],
        "points": points.view(kernels_of("gls/tours.hpp")["gls_tour"].arrays["points"]),
    }
    if distances.metric == "GEO":
        angles = np.arange(_CPP["cosine_count"]) / EARTH_RADIUS
        geometry["cosines"] = np.where(angles < np.pi, np.cos(angles), -2)
    return geometry


def _lower_bound(finder: Neighbours) -> int:
    """Find a weak bound, so that a problem with nothing to search for ends at once."""
    distances = finder.distances
    cities = np.arange(len(distances))
    if len(cities) <= _MOST_ENUMERATED:
        return _shortest(distances)
    near = finder.nearest(cities, min(len(cities) - 1, 8))
    two_nearest = np.sort(distances.between(cities[:, None], near))[:, :2]
    bound = -(-int(two_nearest.astype(np.int64).sum()) // 2)
    if not two_nearest.min() > (distances.metric == "GEO"):
        firsts = np.unique(distances.rows, axis=0, return_index=True)[1]
        if len(firsts) <= _MOST_ENUMERATED:
            # Every tour visits each site, if by a detour that rounding has made shorter.
            table = distances.among(firsts).table()
            for via in range(len(firsts)):
                table = np.minimum(table, table[:, [via]] + table[via])
            stays = (len(cities) - len(firsts)) * (distances.metric == "GEO")
            bound = max(bound, _shortest(Distances(None, table)) + stays)
    return bound


def _shortest(distances: Distances) -> int:
    orders = permutations(range(len(distances)))
    return int(min(distances.around(np.array(order)).sum() for order in orders))
