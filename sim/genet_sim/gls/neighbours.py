"""Which cities are worth joining: neighbour lists, and the greedy tour that starts a search."""

from contextlib import suppress

import numpy as np

from genet_sim.arrays import Integers, Reals, owners_of, run_heads, sorted_distinct
from genet_sim.gls.distances import METRICS, Distances

_GREEDY_NEIGHBOURS = 6


class Neighbours:
    def __init__(self, distances: Distances) -> None:
        self.distances = distances
        if distances.metric is not None:
            # A fixed nudge parts coincident and collinear cities, and settles every tie.
            points = distances.in_space() - distances.in_space().min(axis=0)
            nudge = np.random.Generator(np.random.PCG64(0)).random(points.shape)
            self._points = points / (points.max() or 1) + 1e-9 * nudge

    def nearest(self, cities: Integers, count: int) -> Integers:
        """List for each of `cities` the `count` nearest of the others, the nearest first."""
        if self.distances.metric is None:
            table = self.distances.among(cities).rows
            # Ties go to the cities that follow, so that equal rows do not all choose alike.
            turned = (np.arange(len(cities))[:, None] + np.arange(1, len(cities))) % len(cities)
            order = np.take_along_axis(table, turned, 1).argsort(axis=1, kind="stable")
            return cities.take(np.take_along_axis(turned, order[:, :count], 1))
        from scipy.spatial import KDTree

        points, norm = self._points[cities], METRICS[self.distances.metric].norm
        found: Integers = KDTree(points).query(points, range(2, count + 2), p=norm)[1]
        return cities[found]

    def lists(self, count: int) -> Integers:
        """List each city's neighbours: the nearest, and the edges that tie far groups together."""
        size = len(self.distances)
        cities = np.arange(size)
        if count == size - 1:
            return (cities[:, None] + cities[1:]) % size
        ties = self._tree_edges(count // 2) if self.distances.metric is None else self._triangles()
        near = np.repeat(cities, count) * size + self.nearest(cities, count).ravel()
        pairs = sorted_distinct(np.concatenate((near, ties)))
        first, second = np.divmod(pairs, size)
        is_plain = np.ones(len(pairs), np.bool_)
        is_plain[np.searchsorted(pairs, ties)] = False
        order = np.lexsort((self.distances.between(first, second), is_plain, first))
        kept: Integers = second[order][np.flatnonzero(run_heads(first))[:, None] + np.arange(count)]
        return kept

    def _triangles(self) -> Integers:
        """Find the edges of the Delaunay triangulation, each as `first * size + second`."""
        from scipy.spatial import Delaunay, QhullError

        points = self._points
        if self.distances.metric == "GEO":
            points = _stereographic(self.distances.in_space()) + 1e-6 * points[:, :2]
        elif points.shape[1] == 3:
            points = points[:, np.argsort(np.ptp(points, axis=0))[1:]]
        # Cities on one line have no triangles, and need none.
        with suppress(QhullError):
            starts, others = Delaunay(points).vertex_neighbor_vertices
            edges: Integers = owners_of(starts).astype(np.int64) * len(points) + others
            return edges
        return np.zeros(0, np.int64)

    def _tree_edges(self, count: int) -> Integers:
        """Find each city's edges that add least to a minimum spanning tree (alpha-nearness)."""
        table, size = self.distances.rows, len(self.distances)
        # The longest edge on the tree's path between two cities, filled in as Prim adds them.
        longest = np.zeros_like(table)
        reach, parent, outside = table[0].copy(), np.zeros(size, int), np.arange(size) > 0
        for _ in range(size - 1):
            city = np.where(outside, reach, np.inf).argmin()
            longest[city] = longest[:, city] = np.maximum(longest[parent[city]], reach[city])
            longest[city, city], outside[city] = 0, False
            nearer = table[city] < reach
            reach[nearer], parent[nearer] = table[city, nearer], city
        cities = np.arange(size)
        chosen = Neighbours(Distances(None, table - longest)).nearest(cities, count)
        return (cities[:, None] * size + chosen).ravel()

    def greedy_tour(self) -> Integers:
        """Build a tour from the shortest edges that close no ring, and join its paths likewise."""
        size = len(self.distances)
        links: list[list[int]] = [[] for _ in range(size)]
        other_end, missing = list(range(size)), size - 1
        while missing:
            ends = np.array([city for city in range(size) if len(links[city]) < 2])
            near = self.nearest(ends, min(_GREEDY_NEIGHBOURS, len(ends) - 1))
            first, second = np.repeat(ends, near.shape[1]), near.ravel()
            order = self.distances.between(first, second).argsort(kind="stable")
            for a, b in zip(first[order].tolist(), second[order].tolist(), strict=True):
                if len(links[a]) < 2 and len(links[b]) < 2 and other_end[a] != b:
                    links[a].append(b)
                    links[b].append(a)
                    far_a, far_b = other_end[a], other_end[b]
                    other_end[far_a], other_end[far_b] = far_b, far_a
                    missing -= 1
        return walk(links, next(city for city in range(size) if len(links[city]) < 2))


def walk(links: list[list[int]], first: int) -> Integers:
    """List the cities in order along a path or ring, given those that are beside each."""
    order, before = [first], -1
    for _ in range(len(links) - 1):
        beside = links[order[-1]]
        order.append(beside[0] if beside[0] != before else beside[-1])
        before = order[-2]
    return np.array(order)


def _stereographic(points: Reals) -> Reals:
    """Project the sphere onto a plane in a way that keeps circles, and so Delaunay triangles."""
    pole = int(abs(points.mean(axis=0)).argmax())
    height = points[:, pole] * np.copysign(1, points[:, pole].mean())
    flat: Reals = np.delete(points, pole, axis=1) / (1.001 + height[:, None])
    return flat
