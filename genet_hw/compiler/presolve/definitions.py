"""Finds the variables that are functions of others, so that the search need not look for them."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from genet_hw.compiler.codes import Coded, places_in
from genet_hw.compiler.conditions import SourcedCondition, band_of, lookup
from genet_hw.compiler.presolve.propagation import Domains
from genet_hw.model import operators as ops
from genet_hw.model.expressions import node, variables_of
from genet_hw.model.tree import is_a
from genet_hw.model.variables import Variable

#: A search for a cycle gives up, and the definition with it, after this many variables.
_MOST_VISITS = 2_000
_MOST_CELLS = 2**20


class Definition(NamedTuple):
    expression: Any
    #: The constraint that it comes from.
    source: object


class _Relation(NamedTuple):
    """The combinations of codes that a condition allows its open variables."""

    variables: list[Variable]
    rows: Coded

    def is_key(self, *places: int) -> bool:
        return len(np.unique(self.rows[:, places], axis=0)) == len(self.rows)


def define(
    domains: Domains, conditions: Sequence[SourcedCondition]
) -> tuple[dict[Variable, Definition], list[SourcedCondition]]:
    """Return the definitions, each after those that it uses, and the conditions that remain.

    Together they say what the conditions did, provided that each expression is in its domain.
    """
    finder = _Finder(domains, conditions)
    # A variable that a long sum defines gains more than one that a neighbour does.
    finder.try_each(finder.by_key, lambda arity: arity > 2)
    finder.try_each(finder.by_equation, lambda arity: arity > 2)
    finder.try_each(finder.by_last_column, lambda arity: arity > 2)
    finder.try_each(finder.by_equation, lambda arity: arity == 2)
    finder.try_each(finder.by_key, lambda arity: arity == 2)
    return finder.in_order(), [stated for own in finder.remaining for stated in own]


class _Finder:
    def __init__(self, domains: Domains, conditions: Sequence[SourcedCondition]) -> None:
        self._domains = domains
        #: For each condition, what is left of it.
        self.remaining = [[stated] for stated in conditions]
        self._candidates = {
            number: (stated, domains.open_in(stated.condition))
            for number, stated in enumerate(conditions)
            if is_a(ops.EQ, stated.condition) or is_a(ops.TABLE, stated.condition)
        }
        self._wide_tables = Counter(
            variable
            for stated, scope in self._candidates.values()
            if len(scope) > 2 and is_a(ops.TABLE, stated.condition)
            for variable in scope
        )
        self._mentions: Counter[Any] = Counter(
            x for _, scope in self._candidates.values() for x in scope
        )
        self._definitions: dict[Variable, Definition] = {}
        self._inputs: dict[Variable, Sequence[Variable]] = {}
        self._is_input: set[Variable] = set()

    def try_each(
        self,
        rule: Callable[[SourcedCondition, list[Variable]], list[Any] | None],
        suits: Callable[[int], bool],
    ) -> None:
        """Try a rule on each condition. If it uses one, it returns the conditions to replace it."""
        for number, (stated, scope) in list(self._candidates.items()):
            if suits(len(scope)) and (left := rule(stated, scope)) is not None:
                self.remaining[number] = [SourcedCondition(each, stated.source) for each in left]
                del self._candidates[number]

    def _accept(self, variable: Variable, expression: Any, stated: SourcedCondition) -> bool:
        if variable in self._definitions or len(self._domains.of[variable]) == 1:
            return False
        inputs = variables_of(expression)
        seen, pending = set(inputs), list(inputs) if variable in self._is_input else []
        while pending and variable not in seen and len(seen) < len(inputs) + _MOST_VISITS:
            new = [x for x in self._inputs.get(pending.pop(), ()) if x not in seen]
            seen.update(new)
            pending += new
        if pending or variable in seen:
            return False
        self._definitions[variable] = Definition(expression, stated.source)
        self._inputs[variable] = inputs
        self._is_input.update(inputs)
        return True

    def by_equation(self, stated: SourcedCondition, scope: list[Variable]) -> list[Any] | None:
        if not is_a(ops.EQ, stated.condition):
            return None
        sides, band = stated.condition.args, band_of(stated.condition)
        alone = {own: other for own, other in (sides, sides[::-1]) if is_a(ops.VARIABLE, own)}
        addends = band.addends if band else {}
        solvable = [part for part, k in addends.items() if is_a(ops.VARIABLE, part) and abs(k) == 1]
        subjects = [*alone, *(solvable if len(scope) == 2 else self._subjects(addends, solvable))]
        if len(scope) == 3 and sorted(self._mentions[x] for x in scope)[1] > 2:
            # In x = y + d for many x and y, it is each d that follows from them.
            subjects = [x for x in solvable if self._mentions[x] == 1] + subjects
        for variable in subjects:
            expression = alone.get(variable)
            if band is not None and variable not in alone:
                sign = addends[variable]
                rest = [-sign * k * part for part, k in addends.items() if part is not variable]
                expression = node(ops.ADD, sign * band.low, *rest)
            if self._accept(variable, expression, stated):
                return []
        return None

    def _subjects(self, addends: dict[Any, int], solvable: list[Any]) -> list[Variable]:
        """List the variables that an equation seems to be about: alone in sign, or the widest."""
        spans = {}
        for part, factor in addends.items():
            own = self._domains.of[part] if is_a(ops.VARIABLE, part) else part.bounds
            if span := abs(factor) * int(own[-1] - own[0]):
                spans[part] = span
        signs = Counter(addends[part] > 0 for part in spans)
        runner_up = sorted([0, 0, *spans.values()])[-2]
        return [
            part
            for part in solvable
            if part in spans and (signs[addends[part] > 0] == 1 or spans[part] > 2 * runner_up)
        ]

    def _relation(self, condition: Any, scope: list[Variable]) -> _Relation | None:
        domains = self._domains
        rows = domains.live_rows(condition)
        if rows is None:
            truths = domains.truths(condition, scope) if len(scope) == 2 else None
            if truths is None or not truths.any():
                return None
            codes = [domains.of[x][i] for x, i in zip(scope, truths.nonzero(), strict=True)]
            return _Relation(scope, np.stack(codes, axis=1))
        is_open = set(scope)
        places = [p for p, x in enumerate(condition.args) if is_a(ops.VARIABLE, x) and x in is_open]
        if len(places) > len(scope) or not len(rows) or rows[:, places].min() < 0:
            return None
        columns = domains.codes.of_rows(condition.data).columns
        return _Relation(scope, np.stack([columns[p][rows[:, p]] for p in places], axis=1))

    def by_key(self, stated: SourcedCondition, scope: list[Variable]) -> list[Any] | None:
        """Define the other variables by one whose value picks the row."""
        relation = self._relation(stated.condition, scope)
        for place, key in enumerate(scope if relation else ()):
            assert relation is not None
            keys = self._domains.of[key]
            others = [(p, x) for p, x in enumerate(scope) if p != place]
            if len(keys) != len(relation.rows) or not relation.is_key(place):
                continue
            # Tables that share variables cannot each have their own key.
            if len(scope) > 2 and any(self._wide_tables[x] > 1 for _, x in others):
                continue
            rows = relation.rows[relation.rows[:, place].argsort()]
            values = [(x, lookup([key], [keys], rows[:, p])) for p, x in others]
            left = [x == value for x, value in values if not self._accept(x, value, stated)]
            if len(left) < len(others):
                return left
        return None

    def by_last_column(self, stated: SourcedCondition, scope: list[Variable]) -> list[Any] | None:
        """Define a variable by a table that gives it for most combinations of the others."""
        relation = self._relation(stated.condition, scope)
        for place in (len(scope) - 1, 0) if relation else ():
            assert relation is not None
            places = [p for p in range(len(scope)) if p != place]
            inputs, keys = [scope[p] for p in places], [self._domains.of[scope[p]] for p in places]
            shape, results = tuple(map(len, keys)), relation.rows[:, place]
            if math.prod(shape) > min(2 * len(results), _MOST_CELLS) or not relation.is_key(
                *places
            ):
                continue
            at = tuple(map(places_in, keys, relation.rows[:, places].T))
            # A missing cell gets a middling value, so that it neither draws nor repels the search.
            cells = np.full(shape, np.sort(results)[len(results) // 2])
            is_given = np.zeros(shape, dtype=np.int64)
            cells[at], is_given[at] = results, 1
            if self._accept(scope[place], lookup(inputs, keys, cells), stated):
                return [] if is_given.all() else [lookup(inputs, keys, is_given) == 1]
        return None

    def in_order(self) -> dict[Variable, Definition]:
        ordered: dict[Variable, Definition] = {}
        pending = list(reversed(self._definitions))
        while pending:
            inputs = self._inputs[pending[-1]]
            if missing := [x for x in inputs if x in self._definitions and x not in ordered]:
                pending += missing
            else:
                variable = pending.pop()
                ordered[variable] = self._definitions[variable]
        return ordered
