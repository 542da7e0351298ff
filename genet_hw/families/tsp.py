"""The symmetric travelling salesman problem."""

import math
import textwrap
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genet_hw.base import BaseProblem, Verdict, counted
from genet_hw.families.cities import read_distances, read_points
from genet_hw.limits import require_within
from genet_hw.model.assignments import to_json
from genet_sim.arrays import Integers, Reals
from genet_sim.errors import InputError
from genet_sim.gls.distances import METRICS, Distances

_FARTHEST = 10**11


class TravellingSalesman(BaseProblem):
    """Find the shortest round trip that visits each city once. `Result.tour` is the answer.

    Args:
        points: two or three coordinates for each city, as rows, as a mapping or Series from its
            name, or as a DataFrame with the columns `x` and `y`, or `latitude` and `longitude`.
        metric: `euclidean`, or one of TSPLIB's whole-numbered ones, such as `EUC_2D` or `GEO`.
        distances: a symmetric table, in place of points. A DataFrame or a mapping of mappings is
            matched by its labels. An infinite distance means that there is no way.
        names: of the cities. By default they are a mapping's keys or a frame's column of names,
            or else count from 0. Pass a frame's index to name them by that.
    """

    solution_suffixes = (".tour",)
    family_name = "travelling salesman"
    solution_form = "tour"

    def __init__(
        self,
        points: ArrayLike | Mapping[Any, Sequence[float]] | None = None,
        *,
        metric: str | None = None,
        distances: ArrayLike | Mapping[Any, Any] | None = None,
        names: Iterable[Hashable] | None = None,
    ) -> None:
        if (points is None) == (distances is None):
            raise InputError("give either points or distances")
        if points is None and metric is not None:
            raise InputError("a metric applies to points, not to a table of distances")
        cities, rows = (
            read_distances(distances, names) if points is None else read_points(points, names)
        )
        #: The names of the cities.
        self.cities: tuple[Hashable, ...] = tuple(cities)
        self._places = {city: place for place, city in enumerate(self.cities)}
        if len(self._places) < len(rows):
            raise InputError(f"two cities are called {Counter(self.cities).most_common(1)[0][0]!r}")
        self.city_distances = (
            self._table(rows) if points is None else self._points(rows, metric or "euclidean")
        )

    def _points(self, rows: Reals, metric: str) -> Distances:
        """Check the coordinates against their metric."""
        if metric not in METRICS:
            raise InputError(f"metric must be one of {', '.join(METRICS)}, not {metric!r}")
        if rows.shape[1] not in (counts := METRICS[metric].dimensions):
            wanted = " or ".join(map(str, counts))
            raise InputError(f"{metric} needs {wanted} coordinates a city, not {rows.shape[1]}")
        if len(odd := np.argwhere(~(abs(rows) <= _FARTHEST))):
            raise InputError(
                f"coordinates must be within 1e11 of 0, but city {self.cities[odd[0, 0]]!r} has "
                f"{rows[*odd[0]]}"
            )
        return Distances(metric, rows)

    def _table(self, rows: Reals) -> Distances:
        """Check that a square table is symmetric and within range. Its diagonal does not count."""
        require_within("cities in a table", len(rows))
        np.fill_diagonal(rows, 0)
        for rule, holds in (
            ("0 to 1e100, or infinite", (rows >= 0) & ((rows <= 1e100) | np.isinf(rows))),
            ("the same both ways", np.isclose(rows, rows.T, rtol=1e-13, atol=0)),
        ):
            if not holds.all():
                a, b = divmod(int(holds.argmin()), len(rows))
                raise InputError(
                    f"distances must be {rule}, but from {self.cities[a]!r} to {self.cities[b]!r} "
                    f"is {rows[a, b]:.15g}, and back is {rows[b, a]:.15g}"
                )
        return Distances(None, np.minimum(rows, rows.T))

    def __repr__(self) -> str:
        return f"<TravellingSalesman of {self.checked_extent}>"

    @property
    def default_algorithm(self) -> str:
        return "gls"

    @property
    def checked_extent(self) -> str:
        return f"{len(self.cities):,} cities" if len(self.cities) > 1 else "1 city"

    def _faults(self, tour: list[Hashable]) -> tuple[str, ...]:
        """Say how the list falls short of having each city once."""
        visits = Counter(tour)
        return (
            *(f"there is no city {city!r}" for city in visits if city not in self._places),
            *(f"city {c} is visited {counted(n, 'time')}" for c, n in visits.items() if n > 1),
            *(f"city {city} is not visited" for city in self.cities if city not in visits),
        )

    def judge_solution(self, solution: Any) -> Verdict:
        tour = _listed(solution)
        if broken := self._faults(tour):
            return Verdict(broken=broken)
        edges = self.city_distances.around(self.order_of(tour))
        if gaps := np.flatnonzero(np.isinf(edges)).tolist():
            ends = ((tour[at], tour[(at + 1) % len(tour)]) for at in gaps)
            return Verdict(broken=tuple(f"there is no way from {a} to {b}" for a, b in ends))
        whole = self.city_distances.are_whole
        return Verdict(broken=(), cost=sum(map(int, edges.tolist())) if whole else math.fsum(edges))

    def order_of(self, tour: Sequence[Hashable]) -> Integers:
        """Return the positions of a tour's cities among all."""
        return np.array([self._places[city] for city in tour])

    def warm_start_from(self, solution: Any) -> list[Hashable]:
        tour = _listed(solution)
        if faults := self._faults(tour):
            raise InputError(f"a start must be a whole tour, but {faults[0]}")
        return [self.cities[place] for place in self.order_of(tour)]

    def solution_from_json(self, written: Any) -> list[Hashable]:
        if not isinstance(written, list):
            raise InputError("a tour must be a list of cities")
        by_form = {repr(to_json(city)): city for city in self.cities}
        return [by_form.get(repr(c), c if isinstance(c, Hashable) else str(c)) for c in written]

    @cached_property
    def file_numbers(self) -> Sequence[Any]:
        """What TSPLIB files call the cities."""
        if self.source_format or all(isinstance(city, int) and city > 0 for city in self.cities):
            return self.cities
        return range(1, len(self.cities) + 1)

    def solution_lines(self, solution: Any, suffix: str) -> Iterable[str] | None:
        if suffix == ".tour":
            return self._tour_file(solution)
        return None if suffix else textwrap.wrap(" ".join(map(str, solution)), 100)

    def _tour_file(self, tour: Sequence[Hashable]) -> Iterator[str]:
        """Yield the lines of a TSPLIB tour."""
        yield "NAME : tour"
        yield f"COMMENT : Length = {self.judge_solution(tour).cost}"
        yield from ("TYPE : TOUR", f"DIMENSION : {len(tour)}", "TOUR_SECTION")
        yield from (str(self.file_numbers[place]) for place in self.order_of(tour))
        yield from ("-1", "EOF")


def _listed(solution: Any) -> list[Hashable]:
    """List the cities of a tour, or refuse what is no sequence of names."""
    if isinstance(solution, Iterable) and not isinstance(solution, Mapping | str):
        tour = list(solution)
        if all(isinstance(city, Hashable) for city in tour):
            return tour
    raise InputError(f"a tour must be a sequence of cities, not this {type(solution).__name__}")
