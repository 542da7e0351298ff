"""`Problem`: the methods by which a user states constraints and objectives."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from genet_hw.limits import require_within
from genet_hw.model import operators as ops
from genet_hw.model import tabular
from genet_hw.model.arguments import cells_of, values_in
from genet_hw.model.arrays import Array
from genet_hw.model.constraints.all_different import AllDifferent, different_items
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.constraints.capacity import Capacity
from genet_hw.model.constraints.count import Count
from genet_hw.model.constraints.group import Group
from genet_hw.model.constraints.not_equal import NotEqual
from genet_hw.model.constraints.requirement import Requirement
from genet_hw.model.constraints.table import Predicate, Table, table
from genet_hw.model.expressions import (
    Expression,
    Operation,
    constant,
    node,
    peak_of,
    require_condition,
    require_number,
)
from genet_hw.model.items import resolved_items
from genet_hw.model.numbers import LARGEST_COST, is_number, require_cost
from genet_hw.model.rows import Rows
from genet_hw.model.slips import checked_variables
from genet_hw.model.statement import Statement, is_forbidding
from genet_hw.model.tabular import Labels, limit_of
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError, require_integer


class Problem(Statement):
    """Declare variables, add constraints, and pass it to `solve`.

    A method that takes variables also takes their names, and arrays of them. Each constraint may
    be given a `name`, by which results report it when it is broken.

    A constraint with a `cost` is soft: it may be broken at that price. Counting constraints and
    `all_different` charge it for each variable too many or too few. `solve` looks for the least
    total of these, of `add_costs` and of what `minimise` was given. With `maximise`, the last two
    are gains, and it looks for the greatest total of gains less the costs of broken constraints.
    """

    def require(
        self,
        condition: Expression | Array | bool,
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """The condition must hold: `require(x + 2 * y <= z)`.

        Args:
            condition: one condition, or an array of them, which adds a constraint for each.
            cost: makes it soft, and is charged once for each condition that is broken.
            name: what results call it.
        """
        if isinstance(condition, Array):
            return self._for_each_cell(self.require, require_condition(condition), cost, name)
        if not isinstance(condition, Expression | str) and isinstance(condition, Iterable):
            raise InputError("require takes one condition; all_of joins several")
        if isinstance(condition, Constraint):
            raise InputError(f"the constraint {condition} has been added already")
        condition = require_condition(condition)
        variables = checked_variables(self, condition)
        return self.add_constraint(Requirement(variables, condition, name=name), cost)

    def minimise(self, objective: Expression | float) -> None:
        """Look for the least value of the `objective`, in place of any that was given before."""
        self._aim(objective, maximises=False)

    def maximise(self, objective: Expression | float) -> None:
        """Look for the greatest value of the `objective`, in place of any that was given before."""
        self._aim(objective, maximises=True)

    minimize, maximize = minimise, maximise

    def add_costs(
        self,
        variable: Any,
        costs: Mapping[Any, float] | Iterable[float] | Callable[[Any], float],
    ) -> None:
        """Put prices on a variable's values, on top of any that they have.

        Args:
            variable: one variable, or a list or array of them.
            costs: a mapping or a pandas Series from some values, a list in the order of the values,
                or a function of a value. Several variables may each have a row of an array or a
                DataFrame. A price may be negative, and an infinite one forbids its value.
        """
        scope, rows = self.scope_of(variable), [costs]
        if not self.is_lone(variable):
            shape = variable.shape if isinstance(variable, np.ndarray) else (len(scope),)
            rows = tabular.costs_for_each(scope, shape, costs)
        sign, prices, banned = -1 if self.is_maximised else 1, [], []
        for own, row in zip(scope, rows, strict=True):
            given = tabular.costs_by_index(own, row)
            barred = {i for i, cost in given.items() if is_forbidding(cost, sign)}
            prices.append((own, {i: require_cost(c) for i, c in given.items() if i not in barred}))
            banned += (
                [Table((own,), frozenset((own.values[i],) for i in barred), False)]
                if barred
                else []
            )
        self.label_costs += prices
        self.stated += banned
        self.has_costs = True

    def predicate(
        self,
        variables: Any,
        function: Callable[..., object],
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """`function(*values)` must be true.

        Args:
            variables: one variable, or a list of them.
            function: it is called on every combination of their values before the search.
            cost: makes it soft, and is charged once.
            name: what results call it.
        """
        if not callable(function):
            raise InputError(f"a predicate takes variables and then a function, not {function!r}")
        scope = self.scope_of(variables, least=1)
        return self.add_constraint(Predicate(scope, function, name=name), cost)

    def allowed(
        self,
        variables: Any,
        rows: Iterable[Any],
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """The variables' values must be one of the rows.

        Args:
            variables: a list of variables, or one alone, whose rows are then plain values.
            rows: tuples of values, in which `ANY` matches every value. A DataFrame's columns go to
                the variables that they are named after, or else in order.
            cost: makes it soft, and is charged once.
            name: what results call it.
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
        """The values of the `variables` must be none of the `rows`.

        These, the `cost` and the `name` are as for `allowed`.
        """
        return self._table(variables, rows, False, cost, name)

    def not_equal(
        self, first: Any, second: Any, *, cost: float | None = None, name: str | None = None
    ) -> Constraint:
        """The variables `first` and `second` take different values.

        One may be a fixed value, and arrays differ element by element. A `cost` is charged once
        for each pair that is equal, and results call it by its `name`.
        """
        try:
            pair = self[first], self[second]
        except InputError:
            if isinstance(first, Array) or isinstance(second, Array):
                pairs = Array.broadcast(lambda *own: own, first, second)
                return self._for_each_cell(self._differ, pairs, cost, name)
            if isinstance(first, Operation) or isinstance(second, Operation):
                raise
            return self.require(
                node(ops.NE, *resolved_items(self, [first, second])), cost=cost, name=name
            )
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
        """No two take the same value.

        Args:
            variables: they may also be expressions, fixed values, or lists of one length, which
                must then differ somewhere. All the cells of an array differ.
            offsets: a whole number to add to each variable first.
            ignoring: values that any number may take.
            cost: makes it soft. Plain variables pay it for each repeat, and other items once.
            name: what results call it.
        """
        given = [variables] if self.is_lone(variables) else list(cells_of(variables))
        given = [cells_of(item) for item in given]
        ignored = values_in(ignoring, "ignoring")
        items = resolved_items(self, given, in_lists=any(isinstance(own, list) for own in given))
        if ignored or not all(isinstance(item, Variable) for item in items):
            if offsets is not None:
                raise InputError("offsets are for plain variables; add them to the items instead")
            return self.require(different_items(items, ignored), cost=cost, name=name)
        scope = self.scope_of(items)
        if offsets is None:
            return self.add_constraint(AllDifferent(scope, None, name=name), cost)
        given = tabular.for_each(scope, offsets, "offsets")
        shifts = tuple(require_integer("an offset", constant(own), -(2**31)) for own in given)
        if len(shifts) != len(scope):
            raise InputError(f"{len(scope)} variables need as many offsets, not {len(shifts)}")
        for values in {variable.domain: variable.values for variable in scope}.values():
            if not isinstance(values, range) and not all(isinstance(v, int) for v in values):
                raise InputError("offsets need variables whose values are whole numbers")
        return self.add_constraint(AllDifferent(scope, shifts, name=name), cost)

    def atmost(
        self,
        limit: int,
        variables: Iterable[Any],
        values: Iterable[Hashable] | None = None,
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """At most `limit` of the variables take one of the values.

        Args:
            limit: a number from 0.
            variables: the variables, or without `values` (variable, value) pairs or a mapping.
            values: those that are counted.
            cost: makes it soft, and is charged for each variable too many.
            name: what results call it.
        """
        most = limit_of("the limit", limit, math.floor)
        scope, wanted = tabular.counted_labels(self, variables, values)
        return self.add_constraint(Count(scope, wanted, 0, most, "atmost", name=name), cost)

    def atleast(
        self,
        limit: int,
        variables: Iterable[Any],
        values: Iterable[Hashable] | None = None,
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """At least `limit` of the `variables` take one of the `values`.

        These and the `name` are as for `atmost`. A `cost` is charged for each variable too few.
        """
        least = limit_of("the limit", limit, math.ceil)
        scope, wanted = tabular.counted_labels(self, variables, values)
        count = Count(scope, wanted, least, len(scope), "atleast", name=name)
        return self.add_constraint(count, cost)

    def exactly(
        self,
        count: int,
        variables: Iterable[Any],
        values: Iterable[Hashable] | None = None,
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """Exactly `count` of the `variables` take one of the `values`.

        These and the `name` are as for `atmost`. A `cost` is charged for each too many or too few.
        """
        count = limit_of("the count", count, None)
        scope, wanted = tabular.counted_labels(self, variables, values)
        return self.add_constraint(Count(scope, wanted, count, count, "exactly", name=name), cost)

    def illegal(
        self, labels: Labels, *, cost: float | None = None, name: str | None = None
    ) -> Constraint:
        """The `labels` must not all be chosen at once: `illegal({x: 1, y: 2})`.

        A `cost` makes it soft, and results call it by its `name`.
        """
        scope, wanted = tabular.grouped_labels(self, labels)
        for variable, values in zip(scope, wanted, strict=True):
            if len(values) > 1:
                raise InputError(f"an illegal tuple gives {variable.name!r} two values")
        count = Count(scope, wanted, 0, len(scope) - 1, "illegal", name=name)
        return self.add_constraint(count, cost)

    def clause(
        self, labels: Labels, *, cost: float | None = None, name: str | None = None
    ) -> Constraint:
        """At least one of the `labels` is chosen: `clause({p: True, q: False})`.

        A `cost` makes it soft, and results call it by its `name`.
        """
        scope, wanted = tabular.grouped_labels(self, labels)
        return self.add_constraint(Count(scope, wanted, 1, len(scope), "clause", name=name), cost)

    def capacity(
        self,
        limit: int,
        sizes: Mapping[Any, int],
        *,
        cost: float | None = None,
        name: str | None = None,
    ) -> Constraint:
        """The chosen labels' sizes fit a limit: `capacity(9, {(x, "van"): 4, ...})`.

        Args:
            limit: the most that they may add up to.
            sizes: numbers from 0, by (variable, value). A DataFrame has a row for each variable.
            cost: makes it soft, and is charged for each unit over the limit. The limit and the
                sizes must then be whole numbers.
            name: what results call it.
        """
        sizes = tabular.sizes_by_label(sizes)
        scope, wanted = tabular.grouped_labels(self, list(sizes))
        if sum(map(len, wanted)) < len(sizes):
            raise InputError("a label is given two sizes")
        labels = [(self[x], value, constant(size)) for (x, value), size in sizes.items()]
        most = limit_of("the limit", limit, math.floor if cost is None else None)
        are_sizes = all(is_number(size) and 0 <= size < math.inf for *_, size in labels)
        if cost is None and are_sizes and any(type(size) is not int for *_, size in labels):
            load = node(ops.ADD, *(size * (x == value) for x, value, size in labels))
            return self.require(load <= limit, name=name)
        own: dict[int, dict[Hashable, int]] = {variable.number: {} for variable in scope}
        for variable, value, size in labels:
            own[variable.number][value] = require_integer("a size", size, 0)
        constraint = Capacity(scope, tuple(own.values()), most, name=name)
        require_within("units of size in one capacity", constraint.most_load)
        return self.add_constraint(constraint, cost)

    def _aim(self, objective: Any, *, maximises: bool) -> None:
        if isinstance(objective, Array):
            raise InputError("an objective is one number; take the array's sum(), min() or max()")
        objective = require_number(objective)
        checked_variables(self, objective)
        if peak_of(objective) > LARGEST_COST:
            raise InputError(f"the objective {objective} can reach numbers beyond 1e100")
        if maximises != self.is_maximised and (self.label_costs or self.fixed_charges):
            have = "gains" if self.is_maximised else "costs"
            raise InputError(f"this problem's values have {have}; negate the objective to add it")
        self.goal, self.is_maximised, self.has_costs = objective, maximises, True

    def _differ(self, pair: tuple[Any, Any], **options: Any) -> Constraint:
        if all(isinstance(item, Variable) for item in pair):
            return self.not_equal(*pair, **options)
        return self.require(node(ops.NE, *pair), **options)

    def _for_each_cell(
        self, add: Callable[..., Constraint], cells: Array, cost: float | None, name: str | None
    ) -> Constraint:
        """Add a constraint for each cell, or none if any is refused, and return one handle."""
        count, had_costs = len(self.stated), self.has_costs
        try:
            for place, cell in np.ndenumerate(cells):
                index = "".join(f"[{i}]" for i in place)
                add(cell, cost=cost, name=name + index if isinstance(name, str) else name)
        except BaseException:
            self.stated[count:], self.has_costs = [], had_costs
            raise
        members = self.stated[count:]
        variables = {x.number: x for member in members for x in member.variables}
        price = members[0].cost if members else None
        return Group(tuple(variables.values()), members, name=name, cost=price)

    def _table(
        self, variables: Any, rows: Any, allowed: bool, cost: float | None, name: str | None
    ) -> Constraint:
        scope = self.scope_of(variables, least=1)
        own, has_wildcards = tabular.rows_for(scope, rows, is_lone=self.is_lone(variables))
        if has_wildcards:
            matches = table(scope, Rows(sorted(own, key=repr), len(scope)))
            return self.require(matches if allowed else ~matches, cost=cost, name=name)
        return self.add_constraint(Table(scope, own, allowed, name=name), cost)
