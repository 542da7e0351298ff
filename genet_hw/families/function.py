"""Bounded real variables, with an objective, constraints or both."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from copy import copy
from itertools import count as count_from
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np

from genet_hw.base import BaseProblem, Verdict, counted
from genet_hw.families.formula import Formula
from genet_hw.families.labels import RANGE, labelled, pairs_of, require_pair
from genet_hw.families.timeline import Timeline
from genet_hw.families.vectorised import Condition, Vectorised
from genet_hw.limits import require_within
from genet_sim.arrays import Reals
from genet_sim.continuous.model import Model, strengths
from genet_sim.errors import InputError, require_integer, require_number

Function: TypeAlias = Callable[..., Any] | str

DEFAULT_TOLERANCE = 1e-4
_LARGEST = 1e100
_MOST_COLUMNS = 10_000


class Point(dict[Hashable, float]):
    """A solution that remembers the population that found it, for a search that starts from it."""

    population: Reals | None = None


class FunctionProblem(BaseProblem):
    """Find a point that meets the constraints, and at which the objective is least.

    A solution maps variables' names to numbers. A function takes an array with a row for each point
    and a column for each variable, and gives one value for each row. The array is NumPy's, or
    CuPy's during a search on a GPU. NaN or an infinity counts as a violation. A formula in the
    variables' names, as text, may stand for a function.

    Args:
        objective: None if any point that meets the constraints will do.
        bounds: the least and greatest value of each variable, by name, or in a list if their names
            are to be 0, 1, 2 and so on. A DataFrame has the columns `low` and `high`.
        maximise: whether the objective is to be greatest.
        timeline: makes the problem change during a search. Every function then takes the time, a
            number, as a second argument. An answer is judged at the last time.
    """

    family_name = "function"

    def __init__(
        self,
        objective: Function | None = None,
        bounds: Mapping[Any, tuple[float, float]] | Iterable[tuple[float, float]] = (),
        *,
        maximise: bool = False,
        timeline: Timeline | None = None,
    ) -> None:
        if not (objective is None or callable(objective) or isinstance(objective, str)):
            raise InputError(f"the objective must be a function or None, not {objective!r}")
        if not isinstance(bounds, Iterable):
            raise InputError(f"bounds must hold a pair of numbers for each variable: {bounds!r}")
        by_name = pairs_of("bounds", bounds, RANGE, ["variable"])
        named = enumerate(bounds) if by_name is None else by_name.items()
        self.bounds: Mapping[Hashable, tuple[float, float]] = {
            name: require_pair(f"the bounds of {name}", pair, _LARGEST, RANGE)
            for name, pair in named
        }
        if not self.bounds:
            raise InputError("there must be at least one variable")
        require_within("real variables", len(self.bounds))
        for name, (low, high) in self.bounds.items():
            if low > high:
                raise InputError(f"the bounds of {name} must be in rising order, not {low}, {high}")
        if timeline is not None and not isinstance(timeline, Timeline):
            raise InputError(f"timeline must be a Timeline, not {timeline!r}")
        if objective is None and (maximise or (timeline and timeline.optima)):
            raise InputError(f"{'maximise' if maximise else 'optima'} needs an objective")
        self.timeline, self.is_maximised = timeline, bool(maximise)
        #: At which answers are judged; None if the functions take no time.
        self.judged_time = timeline.times[-1] if timeline else None
        self.objective_function = (
            None if objective is None else self._function(objective, "the objective")
        )
        self.has_costs = objective is not None
        self.named_conditions: dict[str, Condition] = {}

    def __repr__(self) -> str:
        constraints = f" and {counted(self._count, 'constraint')}" if self.named_conditions else ""
        return f"<FunctionProblem of {counted(len(self.bounds), 'variable')}{constraints}>"

    def __copy__(self) -> Self:
        """Return a problem whose constraints can be changed without changing this one's."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), named_conditions=dict(self.named_conditions))
        return twin

    @property
    def constraints(self) -> Sequence[str]:
        """Their names, in the order in which they were added."""
        return tuple(self.named_conditions)

    def inequality(
        self,
        function: Function,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
        count: int = 1,
        name: str | None = None,
    ) -> str:
        """Bound a function's value on one side or both, and return the constraint's name.

        Args:
            function: of an array of points, or a formula.
            at_least: its least value, if it has one.
            at_most: its greatest value, if it has one.
            count: how many columns the function gives, each of which is a constraint.
            name: by default c1, c2 and so on.
        """
        name = self._free_name(name)
        least = -math.inf if at_least in (None, -math.inf) else _bound(name, at_least)
        most = math.inf if at_most in (None, math.inf) else _bound(name, at_most)
        if (least, most) == (-math.inf, math.inf):
            raise InputError(f"constraint {name} needs at_least, at_most or both, and one finite")
        if least >= most:
            advice = "; an equality needs a tolerance" if least == most else ""
            raise InputError(f"constraint {name} has no room from {least:g} to {most:g}{advice}")
        return self._add(name, function, count, least=least, most=most)

    def equality(
        self,
        function: Function,
        value: float = 0,
        *,
        tolerance: float = DEFAULT_TOLERANCE,
        count: int = 1,
        name: str | None = None,
    ) -> str:
        """Keep a function close to a value, and return the constraint's name.

        Args:
            function: of an array of points, or a formula.
            value: the one that it should have.
            tolerance: how far from that it may be.
            count: how many columns the function gives, each of which is a constraint.
            name: by default c1, c2 and so on.
        """
        name = self._free_name(name)
        value = _bound(name, value)
        tolerance = require_number(f"the tolerance of {name}", tolerance, 1 / _LARGEST, _LARGEST)
        return self._add(name, function, count, least=value, most=value, tolerance=tolerance)

    def remove(self, name: str) -> None:
        """Take a constraint away.

        Args:
            name: what adding it returned.
        """
        if not isinstance(name, str) or name not in self.named_conditions:
            raise InputError(f"the problem has no constraint {name!r}")
        del self.named_conditions[name]

    def at(self, time: float) -> Self:
        """Return a copy that stands still.

        Args:
            time: the value that `t` keeps in it.
        """
        if self.judged_time is None:
            raise InputError("the problem has no timeline")
        still = copy(self)
        still.timeline = None
        still.judged_time = require_number("time", time, -_LARGEST, _LARGEST)
        return still

    def strengths(self, *, seed: int = 0) -> dict[str, float]:
        """Measure, for each constraint, the share of 50,000 random points that meet it.

        Args:
            seed: decides the points.
        """
        names = [name for condition in self.named_conditions.values() for name in condition.names]
        shares = strengths(self.as_model(), require_integer("seed", seed, 0, 2**64 - 1))
        return dict(zip(names, shares.tolist(), strict=True))

    def _free_name(self, name: str | None) -> str:
        """Check that a constraint's name is new, or make one up."""
        if name is None:
            names = (f"c{number}" for number in count_from(len(self.named_conditions) + 1))
            return next(name for name in names if name not in self.named_conditions)
        if not isinstance(name, str) or not name:
            raise InputError(f"a constraint's name must be text, not {name!r}")
        if name in self.named_conditions:
            raise InputError(f"there is already a constraint {name}; remove it first")
        return name

    def _function(self, function: Function, title: str, count: int = 1) -> Vectorised:
        """Wrap a Python function, or parse a formula."""
        if callable(function):
            return Vectorised(function, title, count)
        if not isinstance(function, str):
            raise InputError(f"{title} must be a function or a formula, not {function!r}")
        if count > 1:
            raise InputError(f"{title} is a formula, which gives one value and not {count}")
        timed = self.judged_time is not None
        if timed and "t" in self.bounds:
            raise InputError("t is the time, so no variable may have that name")
        try:
            return Vectorised(Formula(function, self.bounds, timed=timed), title)
        except InputError as error:
            raise InputError(f"{title}: {error}") from None

    def _add(self, name: str, function: Function, count: int, **limits: float) -> str:
        """Add a constraint with these limits, and return its name."""
        require_integer("count", count, 1, _MOST_COLUMNS)
        quantity = self._function(function, f"constraint {name}", count)
        self.named_conditions[name] = Condition(name=name, quantity=quantity, **limits)
        return name

    @property
    def _count(self) -> int:
        """How many constraints there are, counting each column of a function."""
        return sum(condition.quantity.count for condition in self.named_conditions.values())

    def objective_values(self, points: Any, xp: Any) -> Any:
        """Evaluate the objective at each row, in the array module `xp`."""
        assert self.objective_function
        return self.objective_function.values(points, xp, self.judged_time)[:, 0]

    def as_model(self) -> Model:
        """Return the problem as arrays, with a cost to minimise."""
        conditions, objective = list(self.named_conditions.values()), self.objective_function
        sign = -1.0 if self.is_maximised else 1.0

        def evaluate(points: Any, xp: Any, time: float | None) -> tuple[Any, Any]:
            columns = [condition.quantity.values(points, xp, time) for condition in conditions]
            values = xp.concatenate(columns, axis=1) if columns else xp.zeros((len(points), 0))
            if objective is None:
                return values, xp.zeros(len(points))
            return values, sign * objective.values(points, xp, time)[:, 0]

        limits = [(c.least, c.most, c.tolerance) for c in conditions for _ in c.names]
        least, most, tolerances = np.array(limits).reshape(-1, 3).T.copy()
        low, high = np.array(list(self.bounds.values())).T.copy()
        timeline = self.timeline
        return Model(
            evaluate=evaluate,
            low=low,
            high=high,
            least=least,
            most=most,
            tolerances=tolerances,
            has_objective=objective is not None,
            times=timeline.times if timeline else (self.judged_time,),
            period_evaluations=timeline.evaluations if timeline else None,
            period_generations=timeline.generations if timeline else None,
        )

    @property
    def is_plain(self) -> bool:
        """Whether it is just a fixed function to minimise or maximise."""
        return bool(self.objective_function) and not self.named_conditions and self.timeline is None

    @property
    def default_algorithm(self) -> str:
        return "gls" if self.is_plain else "ichea-de"

    @property
    def checked_extent(self) -> str:
        constraints = f"{counted(self._count, 'constraint')} and " if self.named_conditions else ""
        when = "" if self.judged_time is None else f", at t = {self.judged_time:g}"
        return f"{constraints}the bounds of {counted(len(self.bounds), 'variable')}{when}"

    def _named(self, solution: Any) -> dict[Hashable, Any]:
        """Return a point's values by name, whether it has names or is in the variables' order."""
        if (by_name := labelled(solution)) is not None:
            if strangers := [name for name in by_name if name not in self.bounds]:
                raise InputError(f"the problem has no variable {strangers[0]!r}")
            return dict(by_name)
        if not isinstance(solution, Iterable) or len(point := list(solution)) != len(self.bounds):
            raise InputError(f"a point must have {counted(len(self.bounds), 'value')}")
        return dict(zip(self.bounds, point, strict=True))

    def _out_of_bounds(self, point: Mapping[Hashable, Any]) -> list[str]:
        """Describe each variable that has no value within its bounds."""
        faults = []
        for name, (low, high) in self.bounds.items():
            if name not in point:
                faults.append(f"{name} has no value")
            elif not (isinstance(point[name], Real) and low <= point[name] <= high):
                faults.append(f"{name} must be {low:g} to {high:g}, not {point[name]!r}")
        return faults

    def judge_solution(self, solution: Any) -> Verdict:
        point = self._named(solution)
        if broken := self._out_of_bounds(point):
            return Verdict(broken=tuple(broken))
        row, cost = np.array([[point[name] for name in self.bounds]], float), None
        with np.errstate(all="ignore"):
            for condition in self.named_conditions.values():
                broken += condition.faults(condition.quantity.values(row, np, self.judged_time)[0])
            if self.objective_function and not math.isfinite(
                cost := float(self.objective_values(row, np)[0])
            ):
                return Verdict(broken=(*broken, f"the objective is {cost} there"))
        return Verdict(broken=tuple(broken), cost=cost)

    def warm_start_from(self, solution: Any) -> Point:
        point = self._named(solution)
        if faults := self._out_of_bounds(point):
            raise InputError(f"a start must be a point within the bounds, but {faults[0]}")
        start = Point({name: float(point[name]) for name in self.bounds})
        if isinstance(solution, Point) and solution.population is not None:
            columns = {name: column for column, name in enumerate(solution)}
            if len(columns) == solution.population.shape[1]:
                start.population = solution.population[:, [columns[name] for name in self.bounds]]
        return start

    def solution_from_json(self, written: Any) -> dict[Hashable, Any]:
        if isinstance(written, dict):
            by_text = {str(name): name for name in self.bounds}
            written = {by_text.get(name, name): value for name, value in written.items()}
        return self._named(written)


def _bound(name: str, value: object) -> float:
    """Check a limit of a constraint."""
    return require_number(f"a bound of constraint {name}", value, -_LARGEST, _LARGEST)
