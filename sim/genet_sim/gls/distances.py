"""The distances between cities: TSPLIB's formulas, plain Euclidean distance, or a table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genet_sim.arrays import Integers, Reals

EARTH_RADIUS = 6378.388
#: TSPLIB's own value, on which its published lengths rest.
_PI = 3.141592


def _squares(p: Reals, q: Reals) -> Reals:
    squares: Reals = ((p - q) ** 2).sum(axis=-1)
    return squares


def radians(points: Reals) -> Reals:
    """Convert degrees and minutes, written DDD.MM, to radians."""
    degrees = np.trunc(points)
    return _PI * (degrees + 5 * (points - degrees) / 3) / 180


def _geographic(p: Reals, q: Reals) -> Reals:
    p, q = radians(p), radians(q)
    across = np.cos(p[..., 1] - q[..., 1])
    apart, together = np.cos(p[..., 0] - q[..., 0]), np.cos(p[..., 0] + q[..., 0])
    cosine = 0.5 * ((1 + across) * apart - (1 - across) * together)
    whole: Reals = np.floor(EARTH_RADIUS * np.arccos(cosine.clip(-1, 1)) + 1)
    return whole


class Metric(NamedTuple):
    between: Callable[[Reals, Reals], Reals]
    #: Its name in gls/tours.hpp.
    rule: str
    dimensions: tuple[int, ...]
    #: The Minkowski norm that puts neighbours in the same order.
    norm: float = 2


def _in_two_and_three(
    name: str, exact: Callable[[Reals, Reals], Reals], rule: str, norm: float
) -> dict[str, Metric]:
    return {
        f"{name}_{count}D": Metric(lambda p, q: np.floor(exact(p, q) + 0.5), rule, (count,), norm)
        for count in (2, 3)
    }


METRICS = {
    "euclidean": Metric(lambda p, q: np.sqrt(_squares(p, q)), "rounded", (2, 3)),
    **_in_two_and_three("EUC", lambda p, q: np.sqrt(_squares(p, q)), "rounded", 2),
    **_in_two_and_three("MAN", lambda p, q: abs(p - q).sum(axis=-1), "manhattan", 1),
    **_in_two_and_three("MAX", lambda p, q: abs(p - q).max(axis=-1), "maximum", np.inf),
    "CEIL_2D": Metric(lambda p, q: np.ceil(np.sqrt(_squares(p, q))), "ceiling", (2,)),
    "ATT": Metric(lambda p, q: np.ceil(np.sqrt(_squares(p, q) / 10)), "pseudo", (2,)),
    "GEO": Metric(_geographic, "geographic", (2,)),
}


@dataclass(frozen=True)
class Distances:
    #: A key of `METRICS`, or None for a table.
    metric: str | None
    #: A row for each city: its coordinates, or its distance to every city.
    rows: Reals

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def are_whole(self) -> bool:
        if self.metric is not None:
            return self.metric != "euclidean"
        return bool((self.rows == np.floor(self.rows)).all())

    @property
    def longest_tour(self) -> float:
        """Give, for a table, a length that only a tour with an infinite edge exceeds."""
        return len(self) * float(self.rows.max(where=np.isfinite(self.rows), initial=0) or 1)

    def between(self, a: Integers, b: Integers) -> Reals:
        if self.metric is None:
            return self.rows[a, b]
        return METRICS[self.metric].between(self.rows[a], self.rows[b])

    def around(self, order: Integers) -> Reals:
        """Measure each edge of a tour. A tour of one city has none."""
        return self.between(order, np.roll(order, -1))[: len(order) * (len(order) > 1)]

    def table(self) -> Reals:
        cities = np.arange(len(self))
        return self.between(cities[:, None], cities)

    def among(self, cities: Integers) -> "Distances":
        rows = self.rows[cities]
        return Distances(self.metric, rows if self.metric else rows[:, cities])

    def capped(self, tour: Integers) -> "Distances":
        """Shorten the edges of a table that are too long for any tour as good as this one.

        Such edges stand for missing roads. At full length they are walls that penalties take
        millions of cycles to climb, and they leave the real distances no digits once scaled.
        """
        if self.metric is not None:
            return self
        cap = 2 * min(self.around(tour).sum(), self.longest_tour)
        return self if self.rows.max() <= cap else Distances(None, self.rows.clip(0, cap))

    def in_space(self) -> NDArray[Any]:
        """Return points whose straight distances rise with these. `GEO` has them on a sphere."""
        if self.metric != "GEO":
            return self.rows
        latitude, longitude = radians(self.rows).T
        ring = np.cos(latitude)
        return np.stack((ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)), 1)
