"""A constraint problem as it is stored, and the recheck of an answer against it."""

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from genet_hw.base import BaseProblem, Verdict, counted
from genet_hw.model import assignments
from genet_hw.model.algorithm_selection import algorithm_for
from genet_hw.model.constraints.base import Constraint, PlainConstraint
from genet_hw.model.constraints.group import Group
from genet_hw.model.declarations import Declarations
from genet_hw.model.evaluation import UNDEFINED, value_of
from genet_hw.model.expressions import denominator_of
from genet_hw.model.numbers import Exact, exact, is_number, require_cost, total
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError

_MISSING = object()


class FixedCharge(NamedTuple):
    """A cost that is paid once if any variable takes any of these values."""

    values: frozenset[Hashable]
    cost: int
    #: The variables that it watches, if not all.
    variables: Sequence[Variable] | None = None


class Statement(Declarations, BaseProblem):
    """The variables, constraints and costs that `Problem` has been given."""

    family_name = "constraint"
    solution_suffixes: ClassVar[tuple[str, ...]] = (".csv",)
    #: The files of the folder that it was read from.
    source_files: tuple[Path, ...] = ()

    def __init__(self, *, maximise: bool = False) -> None:
        super().__init__()
        self.is_maximised = self.has_costs = bool(maximise)
        #: What `minimise` or `maximise` was given.
        self.goal: Any = None
        self.stated: list[Constraint] = []
        #: Each call to `add_costs`: a variable, and costs by the index of their value.
        self.label_costs: list[tuple[Variable, dict[int, float]]] = []
        self.fixed_charges: list[FixedCharge] = []

    @property
    def constraints(self) -> Sequence[Constraint]:
        """In the order in which they were added."""
        return tuple(self.stated)

    def __repr__(self) -> str:
        return f"<Problem of {len(self.by_name)} variables and {len(self.stated)} constraints>"

    def copy(self) -> Self:
        """Make a problem that can be changed on its own, with the same variables and handles."""
        twin = object.__new__(type(self))
        for name, value in vars(self).items():
            setattr(twin, name, value.copy() if isinstance(value, list | dict) else value)
        return twin

    def __copy__(self) -> Self:
        return self.copy()

    def add_constraint(self, constraint: Constraint, cost: float | None = None) -> Constraint:
        """Add a constraint whose variables have been looked up."""
        if constraint.name is not None and not isinstance(constraint.name, str):
            raise InputError(f"a constraint's name must be a string, not {constraint.name!r}")
        if cost is not None:
            self.soften(constraint, cost)
        self.stated.append(constraint)
        return constraint

    def soften(self, constraint: Constraint, cost: Any) -> None:
        """Give a constraint its cost. An infinite one leaves it hard."""
        if is_forbidding(cost):
            return
        if (price := require_cost(cost)) < 0:
            raise InputError(f"a constraint's cost must be 0 or more, not {cost!r}")
        constraint.cost, self.has_costs = price, True

    def remove(self, constraint: Constraint) -> None:
        """Take out a `constraint`, given as the handle that adding it returned."""
        if not isinstance(constraint, Constraint):
            raise InputError(f"remove takes what adding a constraint returned, not {constraint!r}")
        members = set(constraint.members if isinstance(constraint, Group) else [constraint])
        kept = [each for each in self.stated if each not in members]
        if len(self.stated) - len(kept) < len(members):
            raise InputError(f"the constraint {constraint} is not in this problem")
        self.stated = kept
        if constraint.cost is not None:
            is_priced = self.is_maximised or self.label_costs or self.fixed_charges
            is_soft = any(each.cost is not None for each in self.stated)
            self.has_costs = bool(is_priced) or is_soft or self.goal is not None

    @property
    def has_expressions(self) -> bool:
        kinds = set(map(type, self.stated))
        return self.goal is not None or not all(issubclass(k, PlainConstraint) for k in kinds)

    @property
    def default_algorithm(self) -> str:
        return algorithm_for(self.stated, self.goal, self.is_maximised, self.has_costs)

    @property
    def checked_extent(self) -> str:
        return counted(len(self.stated), "constraint")

    def judge_solution(self, solution: Any) -> Verdict:
        """Judge by the user's own constraints, so that no fault further on can pass."""
        given = assignments.by_name(self, solution)
        values, broken = [], []
        for variable in self.by_name.values():
            value = given.get(variable.name, _MISSING)
            if value is _MISSING:
                broken.append(f"{variable.name} has no value")
            elif value not in variable.domain:
                broken.append(f"{variable.name} cannot take the value {value!r}")
                value = _MISSING
            elif type(value) is not int:  # such as 2.0 for 2, which is no index
                value = variable.values[variable.domain.index[value]]
            values.append(value)
        is_complete = not broken
        hard = [each for each in self.stated if each.cost is None]
        if not is_complete:
            hard = [c for c in hard if all(values[v.number] is not _MISSING for v in c.variables)]
        broken += [str(each) for each in hard if not each.holds_in(values)]
        if is_complete and self._goal_at(values) is None:
            broken.append(f"the objective {self.goal} has no value")
            is_complete = False
        return Verdict(broken=tuple(broken), cost=self.cost_of(values) if is_complete else None)

    def _goal_at(self, values: Sequence[Any]) -> Exact | None:
        if (value := 0 if self.goal is None else value_of(self.goal, values)) is UNDEFINED:
            return None
        return int(value) if denominator_of(self.goal) == 1 else Fraction(exact(value))

    def cost_of(self, values: Sequence[Any]) -> float | None:
        """Work out the objective, for a valid value of each variable in their order."""
        if not self.has_costs:
            return None
        sign = -1 if self.is_maximised else 1
        paid = [
            (costs.get(x.domain.index[values[x.number]], 0), 1) for x, costs in self.label_costs
        ]
        paid += [
            (soft.cost, sign * soft.breaches([values[v.number] for v in soft.variables]))
            for soft in self.stated
            if soft.cost is not None
        ]
        return total(paid, self._goal_at(values) or 0)

    def warm_start_from(self, solution: Any) -> dict[Hashable, Any]:
        return assignments.valid_values(self, solution)

    def is_whole_start(self, start: Any) -> bool:
        return len(start) == len(self.by_name)

    def solution_from_json(self, written: Any) -> dict[Hashable, Any]:
        if not isinstance(written, dict):
            raise InputError('expected a JSON object with an "assignment"')
        pairs = [(assignments.variable_written(self, name), v) for name, v in written.items()]
        return assignments.matched(pairs, as_json=True)

    def solution_lines(self, solution: Any, suffix: str) -> Iterable[str] | None:
        return assignments.csv_lines(self, solution) if suffix == ".csv" else None


def is_forbidding(cost: Any, sign: int = 1) -> bool:
    """Tell whether a cost is infinite, or with a `sign` of -1 whether a gain is minus infinity."""
    return is_number(cost) and bool(cost == sign * float("inf"))
