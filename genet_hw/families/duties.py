"""The technicians and jobs of workforce scheduling. Their fields are the keys of a file."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from genet_hw.families.numbers import require_pair
from genet_sim.errors import InputError, require_integer, require_number

#: A name, or x and y in kilometres.
Place: TypeAlias = str | tuple[float, float]
#: Such as "08:00-16:30", or two counts of minutes after midnight.
Period: TypeAlias = str | tuple[int, int]

MOST_MINUTES = 10**6
MOST_PRICE = 10**6
MOST_KILOMETRES = 10**9
_PERIOD = re.compile(r"(\d{1,5}):([0-5]\d)\s*(?:-|\u2013|to)\s*(\d{1,5}):([0-5]\d)")


@dataclass(frozen=True, kw_only=True)
class Technician:
    """Leaves `base` when `hours` begin, and is back when they end, or `overtime` minutes later."""

    base: Place
    hours: Period
    skills: Collection[str] = ()
    overtime: int = 0
    #: For each minute.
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
    def _period(self) -> tuple[int, int]:
        return _minutes("hours", self.hours)


@dataclass(frozen=True, kw_only=True)
class Job:
    """Takes `minutes` of a technician who has all of its `skills`, and starts within `window`."""

    at: Place
    minutes: int
    window: Period | None = None
    skills: Collection[str] = ()
    unserved_cost: float = 1000

    def __post_init__(self) -> None:
        vars(self).update(
            at=_place("at", self.at),
            minutes=require_integer("minutes", self.minutes, 0, MOST_MINUTES),
            window=None if self.window is None else self._period,
            skills=_skills(self.skills),
            unserved_cost=require_number("unserved_cost", self.unserved_cost, 0, MOST_PRICE**2),
        )

    @cached_property
    def _period(self) -> tuple[int, int]:
        return (0, 2 * MOST_MINUTES) if self.window is None else _minutes("window", self.window)


def clock(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _minutes(name: str, period: object) -> tuple[int, int]:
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
    return place if isinstance(place, str) else require_pair(name, place, MOST_KILOMETRES)


def _skills(given: object) -> tuple[str, ...]:
    skills = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(skill, str) for skill in skills):
        raise InputError(f"skills must be a list of names, not {given!r}")
    return tuple(sorted(set(map(str, skills))))
