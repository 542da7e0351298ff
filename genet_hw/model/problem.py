"""A constraint problem: variables over finite domains, and constraints on them."""

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

from genet_hw.base import BaseProblem, Verdict, counted
from genet_hw.limits import require_within
from genet_hw.model import assignments, functions
from genet_hw.model.algorithm_selection import algorithm_for
from genet_hw.model.bounds import LARGEST_NUMBER
from genet_hw.model.constraints import (
    AllDifferent,
    Capacity,
    Constraint,
    Count,
    NotEqual,
    Predicate,
    Requirement,
    Table,
)
from genet_hw.model.costs import FixedCharge, require_cost
from genet_hw.model.declarations import Declarations, Labels
from genet_hw.model.expressions import (
    Expression,
    Operation,
    largest_of,
    parts_of,
    require_condition,
    require_number,
)
from genet_hw.model.rows import Rows
from genet_hw.model.variables import Variable, is_unordered, listed, values_in
from genet_sim.errors import InputError, require_integer


class Problem(Declarations, BaseProblem):
    """Declare variables, add constraints, and pass it to `solve`.

    A method that takes variables also takes their names. Each constraint may be given a `name`,
    by which results report it when it is broken.

    A constraint with a `cost` is soft: it may be broken at that price. Counting constraints and
    `all_different` charge it for each variable too many or too few. `solve` looks for the least
    total of these, of `add_costs` and of what `minimise` was given. With `maximise`, the last two
    are gains, and it looks for the greatest total of gains less the costs of broken constraints.
    """

    family_name = "constraint"
    solution_suffixes: ClassVar[tuple[str, ...]] = (".csv",)
    #: The files of the folder that it was read from.
    source_files: tuple[Path, ...] = ()

    def __init__(self, *, maximise: bool = False) -> None:
        super().__init__()
        self.is_maximised = bool(maximise)
        #: What `minimise` or `maximise` was given.
        self.goal: Any = None
        self.stated: list[Constraint] = []
        #: Each call to `add_costs`: a variable, and costs by the index of their value.
        self.label_costs: list[tuple[Variable, dict[int, float]]] = []
        self.fixed_charges: list[FixedCharge] = []
        self.has_costs = self.is_maximised

    @property
    def constraints(self) -> Sequence[Constraint]:
        """In the order in which they were added."""
        return tuple(self.stated)

    def __repr__(self) -> str:
        counts = len(self.by_name), len(self.stated)
        return f"<Problem of {counts[0]} variables and {counts[1]} constraints>"

    def copy(self) -> Self:
        """A problem that can be changed on its own. The same variables and handles serve both."""
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, list | dict):
                setattr(twin, name, value.copy())
        return twin

    def remove(self, constraint: Constraint) -> None:
        """Take out a constraint, given the handle that adding it returned."""
        if not isinstance(constraint, Constraint):
            raise InputError(f"remove takes what adding a constraint returned, not {constraint!r}")
        try:
            self.stated.remove(constraint)
        except ValueError:
            raise InputError(f"the constraint {constraint} is not in this problem") from None
        if constraint.cost is not None:
            is_priced = self.is_maximised or self.label_costs or self.fixed_charges
            is_soft = any(each.cost is not None for each in self.stated)
            self.has_costs = bool(is_priced) or is_soft or self.goal is not None

    def require(
        self, condition: Expression | bool, *, cost: float | None = None, name: str | None = None
    ) -> Constraint:
        """The condition must hold: `require(x + 2 * y <= z)`. A `cost` is charged once if not."""
        if not isinstance(condition, Expression | str) and isinstance(condition, Iterable):
            raise InputError("require takes one condition; all_of joins several")
        condition = require_condition(condition)
        if any(isinstance(part, Operation) and part._was_tested for part in parts_of(condition)):
            raise InputError(
                f"Python has used {condition} as true or false, as it does in x == y == z and "
                "beside `and` or `or`; write all_equal([x, y, z]), & and |"
            )
        variables = self._variables_in(condition)
        self._warn_of_stray_words(condition, stacklevel=3)
        return self.add_constraint(Requirement(variables, condition, name=name), cost)

    def minimise(self, objective: Expression | float) -> None:
        """Look for the least value of an expression, in place of any that was given before."""
        self._aim(objective, maximises=False)

    def maximise(self, objective: Expression | float) -> None:
        """Look for the greatest value of an expression, in place of any that was given before."""
        self._aim(objective, maximises=True)

    minimize, maximize = minimise, maximise

    def _aim(self, objective: Any, *, maximises: bool) -> None:
        objective = require_number(objective)
        self._variables_in(objective)
        self._warn_of_stray_words(objective, stacklevel=4)
        if largest_of(objective) > LARGEST_NUMBER:
            raise InputError(f"the objective {objective} can reach numbers beyond 1e15")
        if maximises != self.is_maximised and (self.label_costs or self.fixed_charges):
            have = "gains" if self.is_maximised else "costs"
            raise InputError(f"this problem's values have {have}; negate the objective to add it")
        self.goal, self.is_maximised, self.has_costs = objective, maximises, True

    def add_costs(
        self,
        variable: Any,
        costs: Mapping[Any, float] | Iterable[float] | Callable[[Any], float],
    ) -> None:
        """Put a price on a variable's values, on top of any that they have. It may be negative.

        `costs` is a mapping from some values, a list in the order of the values, or a function.
        """
        variable = self[variable]
        if isinstance(costs, Mapping):
            if strays := [value for value in costs if value not in variable.domain]:
                raise InputError(f"{strays[0]!r} is not a value of {variable.name!r}")
            given = {variable.domain.index[value]: cost for value, cost in costs.items()}
        elif is_unordered(costs):
            raise InputError("costs must be in the order of the values, which a set does not keep")
        else:
            prices = map(costs, variable.values) if callable(costs) else listed(costs, "costs")
            given = dict(enumerate(prices))
            if len(given) != len(variable.values):
                raise InputError(
                    f"the {len(variable.values)} values of {variable.name!r} need as many costs, "
                    f"not {len(given)}"
                )
        self.label_costs.append((variable, {i: require_cost(c) for i, c in given.items()}))
        self.has_costs = True

    def predicate(
        self,
        variables: Any,
        function: Callable[..., object],
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """`function(*values)` must be true, for one variable or a list of them.

        It is called on every combination of their values before the search.
        """
        if not callable(function):
            raise InputError(f"a predicate takes variables and then a function, not {function!r}")
        return self.add_constraint(
            Predicate(self.scope_of(variables, least=1), function, name=name), cost
        )

    def allowed(
        self,
        variables: Any,
        rows: Iterable[Any],
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """The variables' values must be one of `rows`. For a lone variable, rows are values.

        `ANY` in a row matches every value.
        """
        return self._table(variables, rows, True, cost, name)

    def forbidden(
        self,
        variables: Any,
        rows: Iterable[Any],
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """The variables' values must be none of `rows`. For a lone variable, rows are values."""
        return self._table(variables, rows, False, cost, name)

    def not_equal(
        self, first: Any, second: Any, *, cost: float | None = None, name: str | None = None
    ) -> Constraint:
        """The two variables take different values."""
        pair = self[first], self[second]
        if pair[0] is pair[1]:
            raise InputError(f"the variable {pair[0].name!r} cannot differ from itself")
        return self.add_constraint(NotEqual(pair, name=name), cost)

    def all_different(
        self,
        variables: Iterable[Any],
        *,
        offsets: Iterable[int] | None = None,
        ignoring: Iterable[Hashable] = (),
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """No two take the same value, after adding each one's offset if there are offsets.

        They may be expressions, or lists of one length. Any number may take a value in `ignoring`.
        """
        items = [variables] if self.is_lone(variables) else list(variables)
        ignored = values_in(ignoring, "ignoring")
        if ignored or any(isinstance(item, Operation | list) for item in items):
            if offsets is not None:
                raise InputError("offsets are for plain variables; add them to the items instead")
            return self.require(self._different(items, ignored), cost=cost, name=name)
        scope = self.scope_of(items)
        if offsets is None:
            return self.add_constraint(AllDifferent(scope, None, name=name), cost)
        shifts = tuple(require_integer("an offset", shift, -(2**31)) for shift in offsets)
        if len(shifts) != len(scope):
            raise InputError(f"{len(scope)} variables need as many offsets, not {len(shifts)}")
        for values in {variable.domain: variable.values for variable in scope}.values():
            if not isinstance(values, range) and not all(isinstance(v, int) for v in values):
                raise InputError("offsets need variables whose values are whole numbers")
        return self.add_constraint(AllDifferent(scope, shifts, name=name), cost)

    def _different(self, items: list[Any], ignored: list[Any]) -> Expression:
        def resolved(item: Any) -> Any:
            return item if isinstance(item, Operation) else self[item]

        if not any(isinstance(item, list) for item in items):
            return functions.different(list(map(resolved, items)), ignored)
        lists = [list(map(resolved, listed(item, "each item"))) for item in items]
        return functions.different_lists(lists, ignored)

    def atmost(
        self,
        limit: int,
        variables: Iterable[Any],
        values: Iterable[Hashable] | None = None,
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """At most `limit` of the variables take one of `values`.

        Without `values`, give (variable, value) pairs or a mapping in place of the variables.
        """
        limit = require_integer("the limit", limit, 0)
        return self.add_constraint(
            Count(*self._counted(variables, values), 0, limit, "atmost", name=name), cost
        )

    def atleast(
        self,
        limit: int,
        variables: Iterable[Any],
        values: Iterable[Hashable] | None = None,
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """Like `atmost`, for a lower limit."""
        limit = require_integer("the limit", limit, 0)
        scope, wanted = self._counted(variables, values)
        return self.add_constraint(
            Count(scope, wanted, limit, len(scope), "atleast", name=name), cost
        )

    def exactly(
        self,
        count: int,
        variables: Iterable[Any],
        values: Iterable[Hashable] | None = None,
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """Both `atmost` and `atleast`."""
        count = require_integer("the count", count, 0)
        scope, wanted = self._counted(variables, values)
        return self.add_constraint(Count(scope, wanted, count, count, "exactly", name=name), cost)

    def illegal(
        self, labels: Labels, *, cost: float | None = None, name: str | None = None
    ) -> Constraint:
        """These variables must not all take these values at once: `illegal({x: 1, y: 2})`."""
        scope, wanted = self._counted(labels, None)
        for variable, values in zip(scope, wanted, strict=True):
            if len(values) > 1:
                raise InputError(f"an illegal tuple gives {variable.name!r} two values")
        return self.add_constraint(
            Count(scope, wanted, 0, len(scope) - 1, "illegal", name=name), cost
        )

    def clause(
        self, labels: Labels, *, cost: float | None = None, name: str | None = None
    ) -> Constraint:
        """At least one of these variables takes its value: `clause({p: True, q: False})`."""
        scope, wanted = self._counted(labels, None)
        return self.add_constraint(Count(scope, wanted, 1, len(scope), "clause", name=name), cost)

    def capacity(
        self,
        limit: int,
        sizes: Mapping[Any, int],
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """The chosen labels' sizes add up to at most `limit`: `capacity(9, {(x, "van"): 4, ...})`.

        Sizes are whole numbers from 0. A `cost` is charged for each unit over the limit.
        """
        if not isinstance(sizes, Mapping):
            raise InputError("sizes must map each (variable, value) pair to its size")
        scope, wanted = self._group_labels(list(sizes))
        own: dict[Variable, dict[Hashable, int]] = {variable: {} for variable in scope}
        for (variable, value), size in sizes.items():
            own[self[variable]][value] = require_integer("a size", size, 0)
        if sum(map(len, wanted)) < len(sizes):
            raise InputError("a label is given two sizes")
        limit = require_integer("the limit", limit, 0)
        constraint = Capacity(scope, tuple(own.values()), limit, name=name)
        require_within("units of size in one capacity", constraint.most_load)
        return self.add_constraint(constraint, cost)

    @property
    def default_algorithm(self) -> str:
        return algorithm_for(self)

    @property
    def has_expressions(self) -> bool:
        return self.goal is not None or Requirement in map(type, self.stated)

    @property
    def checked_extent(self) -> str:
        return counted(len(self.stated), "constraint")

    def judge_solution(self, solution: Any) -> Verdict:
        return assignments.judge(self, solution)

    def cost_of(self, values: Sequence[Any]) -> float | None:
        """For a valid value of each variable, in their order."""
        return assignments.cost_of(self, values) if self.has_costs else None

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

    def add_constraint(self, constraint: Constraint, cost: float | None = None) -> Constraint:
        if constraint.name is not None and not isinstance(constraint.name, str):
            raise InputError(f"a constraint's name must be a string, not {constraint.name!r}")
        if cost is not None:
            self.soften(constraint, cost)
        self.stated.append(constraint)
        return constraint

    def soften(self, constraint: Constraint, cost: object) -> None:
        if (price := require_cost(cost)) < 0:
            raise InputError(f"a constraint's cost must be 0 or more, not {cost!r}")
        constraint.cost = price
        self.has_costs = True

    def _table(
        self,
        variables: Any,
        rows: Iterable[Any],
        allowed: bool,
        cost: float | None,
        name: str | None,
    ) -> Constraint:
        scope = self.scope_of(variables, least=1)
        table, has_wildcards = self._rows(variables, scope, rows)
        if has_wildcards:
            matches = functions.table(scope, Rows(sorted(table, key=repr), len(scope)))
            return self.require(matches if allowed else ~matches, cost=cost, name=name)
        return self.add_constraint(Table(scope, table, allowed, name=name), cost)
