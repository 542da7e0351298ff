"""Light propagation: removes values that one condition rules out, within a budget."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_hw.compiler.codes import Coded, Codes, is_among
from genet_hw.compiler.conditions import Band, SourcedCondition, band_of
from genet_hw.compiler.errors import InfeasibleError, blaming
from genet_hw.compiler.tabulation import Grid, along, effort
from genet_hw.model import operators as ops
from genet_hw.model.expressions import Expression, Operation, variables_of
from genet_hw.model.tree import is_a, is_over_variables, parts_of
from genet_hw.model.variables import Variable
from genet_sim.arrays import sorted_distinct

#: The revisions of conditions on several variables: so many in all, and so many more for each.
_REVISIONS, _REVISIONS_EACH, _MOST_ROUNDS = 5_000, 2, 40
#: The cells of one grid times the passes over it, and the same for all grids together.
_MOST_EFFORT, _TOTAL_EFFORT = 2**20, 2**27
_MOST_AXES = 8


class Domains:
    """The codes that each variable may still take, rising."""

    def __init__(self, variables: Sequence[Variable], codes: Codes) -> None:
        self.codes = codes
        declared = dict.fromkeys(variable.domain for variable in variables)
        rising = {domain: np.sort(codes.of_domain(domain)) for domain in declared}
        self.of: dict[Any, Coded] = {variable: rising[variable.domain] for variable in variables}
        #: Those that have lost values since this was last cleared.
        self.narrowed: list[Variable] = []
        self._effort_left = _TOTAL_EFFORT
        for variable in variables:
            if not variable.values:
                raise InfeasibleError(
                    f"the variable {variable.name!r} has no value that it may take"
                )

    def keep(self, variable: Any, is_kept: NDArray[np.bool_]) -> None:
        if is_kept.all():
            return
        if not is_kept.any():
            raise InfeasibleError(f"leaves the variable {variable.name!r} no value")
        self.of[variable] = self.of[variable][is_kept]
        self.narrowed.append(variable)

    def open_in(self, item: Any) -> list[Variable]:
        """Return its variables that have several values."""
        return [variable for variable in variables_of(item) if len(self.of[variable]) > 1]

    def grid(self, axes: Sequence[Variable]) -> Grid:
        """Make a grid over these variables. Any other that is asked for must have one value."""
        return self.grid_over({x: along(i, len(axes), self.of[x]) for i, x in enumerate(axes)})

    def grid_over(self, axes: dict[Any, Coded]) -> Grid:
        return Grid(self.codes, lambda x: axes[x] if x in axes else self.of[x][0])

    def truths(self, condition: Any, axes: Sequence[Variable]) -> NDArray[np.bool_] | None:
        """Tabulate a condition over some variables, unless that would take too long."""
        if len(axes) > _MOST_AXES:
            return None
        shape = tuple(len(self.of[variable]) for variable in axes)
        # A small grid costs no more than reading its condition did.
        if len(axes) > 1 and math.prod(shape) > 2**8:
            parts = (part for part in parts_of(condition) if isinstance(part, Operation))
            needed = math.prod(shape) * sum(effort(part, self.codes) for part in parts)
            if needed > min(_MOST_EFFORT, self._effort_left):
                return None
            self._effort_left -= needed
        return self.grid(axes).truths(condition, shape)

    def live_rows(self, table: Any) -> Coded | None:
        """Return the rows that are within the domains, if it is a table over plain variables."""
        if not is_a(ops.TABLE, table) or any(isinstance(arg, Operation) for arg in table.args):
            return None
        columns, rows = self.codes.of_rows(table.data)
        for place, arg in enumerate(table.args):
            own = self.of[arg] if isinstance(arg, Expression) else np.array([self.codes.of(arg)])
            if not (is_present := is_among(columns[place], own)).all():
                rows = rows[np.append(is_present, True)[rows[:, place]]]
        return rows


def propagate(domains: Domains, conditions: Sequence[SourcedCondition]) -> list[SourcedCondition]:
    """Narrow the domains, and return the conditions that may still be broken.

    Raise `InfeasibleError` if one cannot hold.
    """
    scopes = [variables_of(stated.condition) for stated in conditions]
    watchers = defaultdict(list)
    settled: set[int] = set()

    def revise(number: int) -> None:
        axes = [x for x in scopes[number] if len(domains.of[x]) > 1]
        with blaming(conditions[number].source):
            if _revise(domains, conditions[number].condition, axes):
                settled.add(number)

    # Conditions on one variable come first, as they make the others smaller.
    for number, scope in enumerate(scopes):
        for variable in scope:
            watchers[variable].append(number)
        if len(scope) < 2:
            revise(number)
    domains.narrowed.clear()
    pending = set(range(len(conditions)))
    budget = _REVISIONS + _REVISIONS_EACH * len(conditions)
    for round_number in range(_MOST_ROUNDS):
        # Going to and fro carries a bound along a chain of conditions in either direction.
        for number in range(len(conditions))[:: -1 if round_number % 2 else 1] if pending else ():
            if number in pending and number not in settled and budget:
                revise(number)
                budget -= 1
                for variable in domains.narrowed:
                    pending.update(watchers[variable])
            # An all-different does not reach its fixed point in one revision.
            if not (domains.narrowed and is_a(ops.ALLDIFFERENT, conditions[number].condition)):
                pending.discard(number)
            domains.narrowed.clear()
    return [stated for number, stated in enumerate(conditions) if number not in settled]


def _revise(domains: Domains, condition: Any, axes: Sequence[Variable]) -> bool:
    """Narrow the domains by one condition, and tell whether it holds for all that is left."""
    is_equation = is_over_variables(ops.EQ, condition)
    if len(axes) == 2 and (is_equation or is_over_variables(ops.NE, condition)):
        for own, other in (axes, axes[::-1]) if is_equation else ():
            domains.keep(own, is_among(domains.of[own], domains.of[other]))
    elif is_over_variables(ops.ALLDIFFERENT, condition) and not condition.data:
        _revise_different(domains, condition.args)
    elif len(axes) > 1 and (rows := domains.live_rows(condition)) is not None:
        _revise_table(domains, condition, rows)
    elif (truths := domains.truths(condition, axes)) is not None:
        if truths.all():
            return True
        if not axes:
            raise InfeasibleError("can never hold")
        for axis, variable in enumerate(axes):
            others = tuple(other for other in range(len(axes)) if other != axis)
            domains.keep(variable, np.asarray(truths.any(axis=others)))
        return len(axes) == 1
    elif (band := band_of(condition)) is not None:
        _revise_band(domains, band)
    return False


def _revise_table(domains: Domains, table: Operation, rows: Coded) -> None:
    if not len(rows):
        raise InfeasibleError("has no row left")
    columns = domains.codes.of_rows(table.data).columns
    for arg, column, places in zip(table.args, columns, rows.T, strict=True):
        if isinstance(arg, Expression) and places.min() >= 0:
            domains.keep(arg, is_among(domains.of[arg], column[sorted_distinct(places)]))


def _revise_different(domains: Domains, variables: Sequence[Variable]) -> None:
    fixed = [domains.of[x][0] for x in variables if len(domains.of[x]) == 1]
    taken = np.sort(np.array(fixed, dtype=np.int64))
    if (taken[1:] == taken[:-1]).any():
        raise InfeasibleError("has two variables that are left the same one value")
    rest = [x for x in variables if len(domains.of[x]) > 1]
    for variable in rest if fixed else ():
        domains.keep(variable, ~is_among(domains.of[variable], taken))
    if not rest or max(len(domains.of[x]) for x in rest) > len(rest):
        return
    values, counts = np.unique(np.concatenate([domains.of[x] for x in rest]), return_counts=True)
    if len(values) < len(rest):
        raise InfeasibleError("has fewer values left than variables")
    if len(values) == len(rest) and len(lone := values[counts == 1]):
        # Every value is needed, so one that a single variable has is that variable's.
        for variable in rest:
            if (is_lone := is_among(domains.of[variable], lone)).any():
                domains.keep(variable, is_lone)


def _revise_band(domains: Domains, band: Band) -> None:
    """Keep the values for which the other addends' bounds leave room."""
    least = most = 0
    amounts: dict[Variable, Any] = {}
    for part, factor in band.addends.items():
        axes = domains.open_in(part)
        if len(axes) > 1:
            least += min(factor * end for end in part.bounds)
            most += max(factor * end for end in part.bounds)
        elif axes:
            own = domains.of[axes[0]]
            if part is not axes[0]:
                own = np.broadcast_to(domains.grid(axes).cells(part).values, own.shape)
            amounts[axes[0]] = amounts.get(axes[0], 0) + factor * own
        else:
            fixed = factor * int(domains.grid(()).cells(part).values)
            least, most = least + fixed, most + fixed
    spans = [(int(own.min()), int(own.max())) for own in amounts.values()]
    least, most = least + sum(low for low, _ in spans), most + sum(high for _, high in spans)
    if least > band.high or most < band.low:
        raise InfeasibleError("can never hold")
    for (variable, own), (low, high) in zip(amounts.items(), spans, strict=True):
        if least - low + high > band.high or most - high + low < band.low:
            domains.keep(
                variable, (own + least - low <= band.high) & (own + most - high >= band.low)
            )
