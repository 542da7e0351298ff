"""Workforce scheduling: which technician serves which jobs, and in what order."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from genet_hw.base import BaseProblem, Verdict, counted
from genet_hw.csv_writer import csv_line
from genet_hw.families.duties import (
    MOST_KILOMETRES,
    MOST_MINUTES,
    MOST_PRICE,
    Job,
    Place,
    Technician,
    clock,
    duties_in,
    routes_in,
)
from genet_hw.families.labels import PLANE, nested, pairs_of, records_of, require_pair
from genet_hw.families.tables import Table, cell_of
from genet_hw.limits import require_within
from genet_hw.model.labelled import as_mapping, is_frame
from genet_hw.model.user_code import warn
from genet_sim.arrays import Integers
from genet_sim.errors import InputError, require_integer, require_number


class Visit(NamedTuple):
    """Times are minutes after midnight. A route ends with a visit to base, which has no job."""

    technician: str
    job: str | None
    travel: int
    arrives: int
    starts: int
    ends: int


class Workforce(BaseProblem):
    """Minimise the cost of travel, overtime and unserved jobs.

    A solution maps each technician's name to a list of jobs' names, in the order of visiting.

    Args:
        technicians: by name, or as a DataFrame with a column for each field of `Technician`.
        jobs: by name, or as a DataFrame with a column for each field of `Job`.
        places: x and y in kilometres, by name, or as a DataFrame with those columns.
        speed: kilometres an hour, in a straight line. A journey is rounded up to whole minutes.
        travel: minutes from one named place to another, where they are known better than that.
            A journey given one way only takes as long the other way. A DataFrame has a row for
            each origin and a column for each destination, or the columns `from`, `to` and minutes.
        travel_cost: the price of each minute of travel.
    """

    solution_suffixes = (".csv",)
    family_name = "workforce"

    def __init__(
        self,
        technicians: Mapping[str, Technician],
        jobs: Mapping[str, Job],
        *,
        places: Mapping[str, tuple[float, float]] | None = None,
        speed: float = 30,
        travel: Mapping[str, Mapping[str, int]] | None = None,
        travel_cost: float = 1,
    ) -> None:
        self.technicians: Mapping[str, Technician] = _named("technicians", technicians, Technician)
        self.jobs: Mapping[str, Job] = _named("jobs", jobs, Job)
        if not self.technicians:
            raise InputError("there must be at least one technician")
        require_within("jobs and technicians", len(self.jobs) + len(self.technicians))
        self.given_speed = require_number("speed", speed, 1e-3, 1e9)
        self.travel_price = require_number("travel_cost", travel_cost, 0, MOST_PRICE)
        points = pairs_of("places", places, PLANE, ["place"]) if is_frame(places) else places
        self.given_places = {
            name: require_pair(f"the place {name}", point, MOST_KILOMETRES, PLANE)
            for name, point in _named("places", {} if points is None else points).items()
        }
        self.given_travel = {
            origin: {
                end: require_integer(f"travel from {origin} to {end}", minutes, 0, MOST_MINUTES)
                for end, minutes in _named(f"travel from {origin}", row).items()
            }
            for origin, row in _named(
                "travel", {} if travel is None else _journeys_in(travel)
            ).items()
        }
        self._warn_of_unknown_places()
        #: Between the jobs and then the technicians.
        self.travel_minutes = self._journeys()

    def _warn_of_unknown_places(self) -> None:
        """Warn of a name in `travel` that may be misspelt, where a straight line then stands in."""
        stops = {job.at for job in self.jobs.values()} | {t.base for t in self.technicians.values()}
        named = {name for origin, row in self.given_travel.items() for name in (origin, *row)}
        if self.given_places and (strays := sorted(named - stops - self.given_places.keys())):
            warn(f"travel names {strays[0]!r}, which is no place, so its journeys are ignored")

    def _journeys(self) -> Integers:
        """Work out the minutes between every two jobs or bases."""
        stops = [job.at for job in self.jobs.values()] + [t.base for t in self.technicians.values()]
        numbers: dict[Place, int] = {place: n for n, place in enumerate(dict.fromkeys(stops))}
        nowhere = (math.nan, math.nan)
        x, y = np.array(
            [self.given_places.get(p, nowhere) if isinstance(p, str) else p for p in numbers]
        ).T
        # The allowance keeps a whole number of minutes from being rounded up by a last bit.
        minutes = np.ceil(np.hypot(x[:, None] - x, y[:, None] - y) * (60 / self.given_speed) - 1e-9)
        for view in (minutes.T, minutes):
            for origin in self.given_travel.keys() & numbers.keys():
                for end in self.given_travel[origin].keys() & numbers.keys():
                    view[numbers[origin], numbers[end]] = self.given_travel[origin][end]
        np.fill_diagonal(minutes, 0)
        if (unknown := np.isnan(minutes)).any():
            worst = unknown.sum(axis=1).argmax()
            origin, end = (list(numbers)[n] for n in (worst, unknown[worst].argmax()))
            raise InputError(
                f"there is no way from {origin!r} to {end!r}; give both their coordinates in "
                "places, or the journey's minutes in travel"
            )
        order = [numbers[place] for place in stops]
        # A longer journey is as impossible as this one.
        whole: Integers = minutes.clip(max=4 * MOST_MINUTES).astype(np.int32)
        return whole[np.ix_(order, order)]

    def __repr__(self) -> str:
        return f"<Workforce of {self.checked_extent}>"

    def visits(self, solution: Mapping[str, Sequence[str]]) -> list[Visit]:
        """Work out when each job is served, if everyone sets out at once and waits where they must.

        Args:
            solution: each technician's jobs, in the order of visiting.
        """
        routes = _routes(solution)
        if strangers := list(self._strangers(routes)):
            raise InputError(strangers[0])
        nodes = {name: node for node, name in enumerate(self.jobs)}
        visits = []
        for base, (name, technician) in enumerate(self.technicians.items(), len(nodes)):
            at, time = base, technician.period[0]
            for job in [*routes[name], None] if routes.get(name) else ():
                to = base if job is None else nodes[job]
                travel = int(self.travel_minutes[at, to])
                arrives = starts = time = time + travel
                if job is not None:
                    starts = max(arrives, self.jobs[job].period[0])
                    time = starts + self.jobs[job].minutes
                visits.append(Visit(name, job, travel, arrives, starts, time))
                at = to
        return visits

    def _strangers(self, routes: Mapping[str, Sequence[str]]) -> Iterator[str]:
        """Describe each technician or job that the problem does not have."""
        for name, route in routes.items():
            if name not in self.technicians:
                yield f"there is no technician {name!r}"
            yield from (f"there is no job {job!r}" for job in route if job not in self.jobs)

    def overtime_of(self, visits: Iterable[Visit]) -> dict[str, int]:
        """Return how many minutes late each technician with a route is back."""
        return {
            visit.technician: max(visit.ends - self.technicians[visit.technician].period[1], 0)
            for visit in visits
            if visit.job is None
        }

    def unserved_by(self, visits: Iterable[Visit]) -> list[str]:
        """List the jobs that nobody visits."""
        served = {visit.job for visit in visits}
        return [name for name in self.jobs if name not in served]

    @property
    def default_algorithm(self) -> str:
        return "gls"

    @property
    def checked_extent(self) -> str:
        return (
            f"{counted(len(self.technicians), 'technician')} and {counted(len(self.jobs), 'job')}"
        )

    def judge_solution(self, solution: Any) -> Verdict:
        if strangers := tuple(self._strangers(_routes(solution))):
            return Verdict(broken=strangers)
        visits = self.visits(solution)
        costs = [self.travel_price * sum(visit.travel for visit in visits)]
        costs += (self.jobs[name].unserved_cost for name in self.unserved_by(visits))
        costs += (
            self.technicians[t].overtime_cost * m for t, m in self.overtime_of(visits).items()
        )
        cost = math.fsum(costs)
        return Verdict(broken=tuple(self._faults(visits)), cost=cost if cost % 1 else int(cost))

    def _faults(self, visits: list[Visit]) -> Iterator[str]:
        """Describe each hard constraint that the visits break."""
        for name, count in Counter(visit.job for visit in visits if visit.job).items():
            if count > 1:
                yield f"{name} is served {count} times"
        for visit in visits:
            technician = self.technicians[visit.technician]
            if visit.job is None:
                if visit.ends > (due := technician.period[1] + technician.overtime):
                    yield f"{visit.technician} is back at {clock(visit.ends)}, after {clock(due)}"
                continue
            job = self.jobs[visit.job]
            if lacking := [skill for skill in job.skills if skill not in technician.skills]:
                yield f"{visit.technician} lacks {', '.join(lacking)} for {visit.job}"
            if visit.starts > job.period[1]:
                yield f"{visit.job} starts at {clock(visit.starts)}, after {clock(job.period[1])}"

    def warm_start_from(self, solution: Any) -> dict[str, list[str]]:
        routes = _routes(solution)
        if not (verdict := self.judge_solution(routes)):
            raise InputError(f"a start must be a valid schedule, but {verdict.broken[0]}")
        return {name: routes.get(name, []) for name in self.technicians}

    def solution_from_json(self, written: Any) -> dict[str, list[str]]:
        return _routes(written)

    def solution_lines(self, solution: Any, suffix: str) -> Iterable[str] | None:
        if suffix not in ("", ".csv"):
            return None
        visits = self.visits(solution)
        rows = [["technician", "job", "travel", "arrives", "starts", "ends"]]
        rows += ([v.technician, v.job or "", str(v.travel), *map(clock, v[3:])] for v in visits)
        rows += (["", job, "", "", "", ""] for job in self.unserved_by(visits))
        if suffix:
            return map(csv_line, rows)
        rows = [[who or "(unserved)", job or "(base)", *rest] for who, job, *rest in rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _named(what: str, given: object, kind: type = object) -> dict[str, Any]:
    """Return items of one kind by name, from a mapping or Series, or duties from a DataFrame."""
    named = (
        duties_in(given, kind)
        if is_frame(given) and kind in (Technician, Job)
        else as_mapping(given)
    )
    if named is None:
        raise InputError(f"{what} must be listed by name, not be a {type(given).__name__}")
    for name, item in named.items():
        if not (isinstance(name, str) and name and name == name.strip() and name.isprintable()):
            raise InputError(f"a name in {what} must be text with no space around it, not {name!r}")
        if not isinstance(item, kind):
            raise InputError(f"{name} must be a {kind.__name__}, not {item!r}")
    return dict(named)


def _journeys_in(travel: Any) -> Any:
    """Return a labelled table of journeys as a mapping of rows. A blank is left out."""
    table = nested(travel)
    if table is None and is_frame(travel):
        table = records_of(travel, ["from", "origin", "place"])
    if table is None:
        return travel
    cells = {origin: {end: cell_of(n) for end, n in row.items()} for origin, row in table.items()}
    return {
        origin: {end: n for end, n in row.items() if n is not None} for origin, row in cells.items()
    }


def _routes(solution: object) -> dict[str, list[str]]:
    """Return each technician's jobs, from a mapping or Series, or a DataFrame of visits."""
    if is_frame(solution) and (table := Table.of(solution)):
        solution = routes_in(table)
        table.report("the schedule")
    if (solution := as_mapping(solution)) is None or not all(
        isinstance(route, list | tuple) and all(isinstance(job, str) for job in route)
        for route in solution.values()
    ):
        raise InputError("a schedule must map each technician's name to a list of jobs' names")
    return {name: list(route) for name, route in solution.items()}
