"""How a problem of real variables changes while it is being solved."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from genet_hw.families.labels import labelled
from genet_sim.errors import InputError, require_integer, require_number

_MOST_TIMES = 100_000


@dataclass(frozen=True)
class Timeline:
    """The values that the time `t` takes in turn, and how long the search has for each.

    Args:
        times: in the order in which they come.
        evaluations, generations: how long each time lasts; by default 1,000 evaluations.
        optima, worst: the best and worst cost of a valid point at each time, against which the
            offline errors are measured, in order or by time. With `optima="search"` they are
            estimated.
    """

    times: Sequence[float]
    _: KW_ONLY
    evaluations: int | None = None
    generations: int | None = None
    optima: Sequence[float] | Literal["search"] | None = None
    worst: Sequence[float] | None = None

    def __post_init__(self) -> None:
        self._keep_numbers("times")
        if not self.times:
            raise InputError("times must have at least one value")
        if self.generations is None:
            evaluations = 1000 if self.evaluations is None else self.evaluations
            object.__setattr__(self, "evaluations", require_integer("evaluations", evaluations, 1))
        elif self.evaluations is None:
            require_integer("generations", self.generations, 1)
        else:
            raise InputError("a time lasts for some evaluations or some generations, not both")
        is_searched = isinstance(self.optima, str) and self.optima == "search"
        if self.optima is not None and not is_searched:
            self._keep_numbers("optima")
        if self.worst is not None:
            if self.optima is None:
                raise InputError("worst only serves to measure offline errors, which need optima")
            self._keep_numbers("worst")

    def _keep_numbers(self, name: str) -> None:
        """Check a field that has a number for each time, and store it as a tuple."""
        given = getattr(self, name)
        if name != "times" and (by_time := labelled(given)) is not None:
            if missing := [time for time in self.times if time not in by_time]:
                if isinstance(given, Mapping) or len(missing) < len(self.times):
                    raise InputError(f"{name} has no value for the time {missing[0]:g}")
            else:
                given = [by_time[time] for time in self.times]
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"{name} must be a list of numbers, not {given!r}")
        numbers = tuple(
            require_number(f"each of {name}", value, -1e100, 1e100)
            for value, _ in zip(given, range(_MOST_TIMES + 1), strict=False)
        )
        if len(numbers) > _MOST_TIMES:
            raise InputError(f"{name} may have at most {_MOST_TIMES:,} values")
        object.__setattr__(self, name, numbers)
        if len(numbers) != len(self.times):
            raise InputError(
                f"{name} must have a value for each of {len(self.times)} times, not {len(numbers)}"
            )
