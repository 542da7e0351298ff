"""Looks at the answers next to one: what can go back after a change, and what is in the way."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

from genet_hw.model.constraints.base import Constraint
from genet_hw.model.problem import Problem

#: The values that the constraints may be given in all, which bounds the time to a few seconds.
_MOST_WORK = 5_000_000


class Nearby:
    """Starts from a valid value for every variable, and judges by the user's own constraints."""

    def __init__(self, problem: Problem, assignment: Mapping[Hashable, Any]) -> None:
        self._variables = problem.variables
        self._values = [assignment[variable.name] for variable in self._variables]
        self._hard = [each for each in problem.constraints if each.cost is None]
        self._touching: list[list[Constraint]] = [[] for _ in self._variables]
        self._unary = [each for each in self._hard if len(each.variables) == 1]
        pinned = {each.variables[0].number for each in self._unary}

        def vagueness(constraint: Constraint) -> tuple[int, int]:
            """A lock, or a locked neighbour, is a better reason than any other."""
            numbers = [variable.number for variable in constraint.variables]
            return len(numbers), -len(pinned.intersection(numbers))

        for constraint in sorted(self._hard, key=vagueness):
            for variable in constraint.variables:
                self._touching[variable.number].append(constraint)
        self._work = _MOST_WORK

    @property
    def assignment(self) -> dict[Hashable, Any]:
        return {v.name: value for v, value in zip(self._variables, self._values, strict=True)}

    def _breaches(self, constraint: Constraint, changes: Mapping[int, Any]) -> int:
        self._work -= len(constraint.variables) + 4
        numbers = (variable.number for variable in constraint.variables)
        return constraint.breaches([changes.get(n, self._values[n]) for n in numbers])

    def _blocker(self, changes: Mapping[int, Any]) -> Constraint | None:
        """Find a constraint that these values would break, or break further."""
        for each in dict.fromkeys(each for number in changes for each in self._touching[number]):
            if (after := self._breaches(each, changes)) and after > self._breaches(each, {}):
                return each
        return None

    def pull_back(
        self, earlier: Mapping[Hashable, Any], rank: Callable[[dict[Hashable, Any]], float] | None
    ) -> None:
        """Return variables to their earlier values where nothing breaks and no `rank` rises."""
        away = {
            number: earlier[variable.name]
            for number, variable in enumerate(self._variables)
            if earlier.get(variable.name, self._values[number]) != self._values[number]
        }
        best = 0.0 if rank is None else rank(self.assignment)
        has_returned = True
        while has_returned:
            has_returned = False
            for group in [*self._groups(away), *([number] for number in away)]:
                changes = {number: away[number] for number in group if number in away}
                if self._work <= 0 or not changes or self._blocker(changes):
                    continue
                if rank is not None:
                    self._work -= len(self._values) + len(self._hard)
                    returned = {self._variables[n].name: value for n, value in changes.items()}
                    if (after := rank(self.assignment | returned)) > best:
                        continue
                    best = after
                for number in changes:
                    self._values[number] = away.pop(number)
                has_returned = True

    def _groups(self, away: Mapping[int, Any]) -> Iterator[list[int]]:
        """Group the variables that constraints join, which may be able to return only together."""
        left = dict.fromkeys(away)
        seen: set[Constraint] = set()
        while left and self._work > 0:
            group = [left.popitem()[0]]
            for number in group:
                for each in self._touching[number]:
                    if each not in seen:
                        seen.add(each)
                        self._work -= len(each.variables)
                        joined = [v.number for v in each.variables if v.number in left]
                        group += joined
                        for other in joined:
                            del left[other]
            if len(group) > 1:
                yield group

    def obstacles(self) -> list[str]:
        """List the broken constraints; for each move that would mend one, another that it breaks;
        and the locks and other rules on single variables of these.
        """
        broken = [each for each in self._hard if self._breaches(each, {})]
        found, self._work = dict.fromkeys(broken), _MOST_WORK
        for constraint in broken:
            breaches = self._breaches(constraint, {})
            moves = ({v.number: value} for v in constraint.variables for value in v.values)
            for move in moves:
                if self._work <= 0:
                    break
                if self._breaches(constraint, move) < breaches and (other := self._blocker(move)):
                    found[other] = None
        numbers = {variable.number for each in found for variable in each.variables}
        pins = [each for each in self._unary if each.variables[0].number in numbers]
        return list(dict.fromkeys(map(str, [*found, *pins])))
