"""A travelling salesman problem as the arrays of kernels/gls/tours.hpp."""

import math
from itertools import permutations

import numpy as np

from genet_sim.arrays import Integers
from genet_sim.gls.descents import Space
from genet_sim.gls.distances import EARTH_RADIUS, METRICS, Distances
from genet_sim.gls.neighbours import Neighbours
from genet_sim.runtime.sources import kernels_of

_RULES = ("tabled", "rounded", "ceiling", "pseudo", "manhattan", "maximum", "geographic")
#: Fractional distances are scaled so that the longest is about this.
_LONGEST_SCALED = 2**36
#: Up to this many cities, a table of great circles is quicker than working them out.
_MOST_TABLED = 1000
_MOST_ENUMERATED = 4
_SLOTS_PER_CITY = 16


class Tours:
    """The kernel numbers the cities along the first tour, which keeps neighbours near in memory."""

    def __init__(
        self, distances: Distances, *, neighbours: int, or_opt: bool, start: Integers | None = None
    ) -> None:
        size = len(distances)
        self.order = Neighbours(distances).greedy_tour() if start is None else start
        self.whole, scale = _in_whole_numbers(distances.among(self.order))
        cities, finder = np.arange(size), Neighbours(self.whole)
        near = finder.lists(min(neighbours, size - 1))
        slot_bits = max(_SLOTS_PER_CITY * size, min(size**2, 2**16)).bit_length()
        self.space = Space(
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
            node_count=size,
            leaf_count=size,
            cost=int(self.whole.around(cities).astype(np.int64).sum()),
            bound=_lower_bound(finder),
            scale=scale,
            rounding=0 if distances.are_whole else size / 2,
        )

    def renumbered(self, found: Integers) -> Integers:
        """In the problem's numbering, from city 0 toward the lower of its two neighbours."""
        tour = np.roll(self.order[found], -self.order[found].argmin())
        return tour if len(tour) < 3 or tour[1] < tour[-1] else np.roll(tour[::-1], 1)


def _in_whole_numbers(distances: Distances) -> tuple[Distances, float]:
    if distances.are_whole:
        return distances, 1
    rows = distances.rows - distances.rows.min(axis=0)
    scale = _LONGEST_SCALED * 2.0 ** -max(math.frexp(rows.max())[1], -900)
    if distances.metric is None:
        return Distances(None, np.rint(rows * scale)), scale
    return Distances(f"EUC_{rows.shape[1]}D", rows * scale), scale


def _geometry(distances: Distances) -> dict[str, object]:
    if distances.metric is None or (distances.metric == "GEO" and len(distances) <= _MOST_TABLED):
        return {"metric": _RULES.index("tabled"), "table": distances.table()}
    points = np.zeros((len(distances), 3))
    points[:, : distances.in_space().shape[1]] = distances.in_space()
    geometry: dict[str, object] = {
        "metric": _RULES.index(METRICS[distances.metric].rule),
        "points": points.view(kernels_of("gls/tours.hpp")["gls_tour"].arrays["points"]),
    }
    if distances.metric == "GEO":
        angles = np.arange(2**15) / EARTH_RADIUS
        geometry["cosines"] = np.where(angles < np.pi, np.cos(angles), -2)
    return geometry


def _lower_bound(finder: Neighbours) -> int:
    """Weak in general. It is there so that a problem with nothing to search for ends at once."""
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
