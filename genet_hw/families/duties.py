"""The technicians and jobs of workforce scheduling. Their fields are the keys of a file."""

import re
from collections.abc import Collection, Iterable
from dataclasses import MISSING, dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

from genet_hw.families.labels import PLANE, records_of, require_pair, titled, warn_of_ignored
from genet_hw.families.tables import Role, Table, plain
from genet_sim.errors import InputError, require_integer, require_number

#: A name, or x and y in kilometres.
Place: TypeAlias = str | tuple[float, float]
#: Such as "08:00-16:30", or two counts of minutes after midnight.
Period: TypeAlias = str | tuple[int, int]

MOST_MINUTES = 10**6
MOST_PRICE = 10**6
MOST_KILOMETRES = 10**9
ROUTE_ROLES = Role("technician", ["technician"]), Role("job", ["job"])
_PERIOD = re.compile(r"(\d{1,5}):([0-5]\d)\s*(?:-|\u2013|to)\s*(\d{1,5}):([0-5]\d)")


@dataclass(frozen=True, kw_only=True)
class Technician:
    """One who serves jobs, on a round trip from a base.

    Args:
        base: the name of a place, or x and y in kilometres.
        hours: when the trip may begin and should end, as "08:00-16:30" or two counts of minutes.
        skills: the names of what they can do.
        overtime: how many minutes after their hours they may be back.
        overtime_cost: the price of each such minute.
    """

    base: Place
    hours: Period
    skills: Collection[str] = ()
    overtime: int = 0
    overtime_cost: float = 1

    def __post_init__(self) -> None:
        vars(self).update(
            base=_place("base", self.base),
            hours=_minutes("hours", self.hours),
            skills=_skills(self.skills),
            overtime=require_integer("overtime", self.overtime, 0, MOST_MINUTES),
            overtime_cost=require_number("overtime_cost", self.overtime_cost, 0, MOST_PRICE),
        )

    @cached_property
    def period(self) -> tuple[int, int]:
        """The hours, as minutes after midnight."""
        return _minutes("hours", self.hours)


@dataclass(frozen=True, kw_only=True)
class Job:
    """Work for one technician at one place.

    Args:
        at: the name of a place, or x and y in kilometres.
        minutes: how long it takes.
        window: when it may start, as "09:00-12:00" or two counts of minutes. By default, any time.
        skills: those that its technician must have.
        unserved_cost: the price of leaving it undone.
    """

    at: Place
    minutes: int
    window: Period | None = None
    skills: Collection[str] = ()
    unserved_cost: float = 1000

    def __post_init__(self) -> None:
        vars(self).update(
            at=_place("at", self.at),
            minutes=require_integer("minutes", self.minutes, 0, MOST_MINUTES),
            window=None if self.window is None else self.period,
            skills=_skills(self.skills),
            unserved_cost=require_number("unserved_cost", self.unserved_cost, 0, MOST_PRICE**2),
        )

    @cached_property
    def period(self) -> tuple[int, int]:
        """The window, as minutes after midnight. A job without one may start at any time."""
        return (0, 2 * MOST_MINUTES) if self.window is None else _minutes("window", self.window)


def duties_in(frame: Any, kind: type[Technician | Job]) -> dict[str, Any]:
    """Make a technician or a job of each row of a DataFrame, whose columns are their fields.

    The columns `x` and `y` may stand for the place. Text under `skills` is a list with commas.
    """
    noun, known = kind.__name__.lower(), {plain(field.name): field for field in fields(kind)}
    records = records_of(frame, [noun], known)
    present = list(dict.fromkeys(title for record in records.values() for title in record))
    place = fields(kind)[0].name
    axes = [] if place in map(plain, present) else titled(present, PLANE) or []
    warn_of_ignored(f"{noun}s", present, [t for t in present if plain(t) in known or t in axes])
    duties = {}
    for name, record in records.items():
        given = {known[plain(t)].name: cell for t, cell in record.items() if plain(t) in known}
        if axes:
            given[place] = [record.get(axis) for axis in axes]
        if isinstance(given.get("skills"), str):
            given["skills"] = re.split(r"\s*[,;|]\s*", given["skills"])
        try:
            for field in known.values():
                if field.default is MISSING and field.name not in given:
                    raise InputError(f"{field.name} is missing")
            duties[str(name)] = kind(**given)
        except InputError as error:
            raise InputError(f"{noun} {name}: {error}") from None
    return duties


def routes_in(table: Table) -> dict[str, list[str]]:
    """Read each technician's jobs in the order of the rows. A job with nobody is unserved."""
    technicians, jobs = map(table.key, ROUTE_ROLES)
    rows: dict[str, list[int]] = {}
    for row, (technician, job) in enumerate(zip(technicians, jobs, strict=True)):
        if technician is not None and job is not None:
            rows.setdefault(str(technician), []).append(row)
    for at in table.find(["starts", "start", "arrives", "order", "sequence", "position"])[:1]:
        ranks = [list(map(int, re.findall("[0-9]{1,9}", str(cell)))) for cell in table.columns[at]]
        if any(ranks[a] > ranks[b] > [] for own in rows.values() for a, b in pairwise(own)):
            table.doubts.append(
                f"jobs are served in the order of the rows, which is not that of the column "
                f"{table.listed([at])}; sort by it if that is meant"
            )
    return {technician: [str(jobs[row]) for row in own] for technician, own in rows.items()}


def clock(minutes: int) -> str:
    """Write minutes after midnight as HH:MM."""
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _minutes(name: str, period: object) -> tuple[int, int]:
    """Read a period as its first and last minute after midnight."""
    if isinstance(period, str) and (times := _PERIOD.fullmatch(period.strip())):
        period = [60 * int(times[hour]) + int(times[hour + 1]) for hour in (1, 3)]
    if not isinstance(period, tuple | list) or len(period) != 2:
        raise InputError(f'{name} must be two times, such as "08:00-16:30", not {period!r}')
    first, last = (require_integer(f"a minute of {name}", time, 0, MOST_MINUTES) for time in period)
    if last < first:
        raise InputError(
            f"{name} cannot end at {clock(last)}, before {clock(first)}; "
            f"for the next day, write {clock(last + 24 * 60)}"
        )
    return first, last


def _place(name: str, place: object) -> Place:
    """Check a place, which is a name or two coordinates."""
    return place if isinstance(place, str) else require_pair(name, place, MOST_KILOMETRES, PLANE)


def _skills(given: object) -> tuple[str, ...]:
    """Return one skill or several as a sorted tuple."""
    skills = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(skill, str) for skill in skills):
        raise InputError(f"skills must be a list of names, not {given!r}")
    return tuple(sorted(set(map(str, skills))))
