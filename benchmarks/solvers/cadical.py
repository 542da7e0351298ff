"""CaDiCaL 3 through python-sat. Every second copy has its preset for satisfiable formulas."""

import itertools
import random
from collections.abc import Hashable, Iterable
from functools import cache
from typing import Any

from pysat.card import CardEnc, EncType
from pysat.solvers import Cadical300

import genet_hw as genet
from benchmarks.common import clocked
from benchmarks.solvers import structure
from benchmarks.solvers.task import Answer, Task
from genet_hw.model.constraints.all_different import AllDifferent
from genet_hw.model.constraints.count import Count
from genet_hw.model.constraints.not_equal import NotEqual
from genet_hw.model.constraints.table import Table

_TRUE = 1
_MOST_PAIRWISE = 40
#: What `cadical --sat` sets.
_SATISFIABLE = {"elimreleff": 10, "stabilizeonly": 1, "subsumereleff": 60}


def solve(task: Task) -> Answer:
    formula = _Formula(task.problem, task.format)
    # Its own seed seldom changes the search, whereas the order of the clauses does.
    shuffle = random.Random(task.own_seed).shuffle
    _, shuffling = clocked(shuffle, formula.clauses if task.seed or task.copy else [])
    with Cadical300() as solver:
        solver.configure({"seed": task.own_seed, **(_SATISFIABLE if task.copy % 2 else {})})
        for clause in formula.clauses:
            solver.add_clause(clause)
        is_satisfiable, seconds = clocked(solver.solve)
        solution = formula.read(solver.get_model()) if is_satisfiable else None
        return Answer(solution, True, seconds, untimed_seconds=shuffling)


def _open_values(problem: genet.Problem) -> list[set[Hashable]]:
    """Without those that a puzzle's given values rule out, which nobody would encode."""
    left = [set(variable.values) for variable in problem.variables]
    for rule in problem.constraints:
        if len(rule.variables) == 1:
            number = rule.variables[0].number
            left[number] = {value for value in left[number] if rule.holds([value])}
    for rule in problem.constraints:
        if isinstance(rule, AllDifferent) and rule.offsets is None:
            domains = [left[variable.number] for variable in rule.variables]
            given = {value for own in domains if len(own) == 1 for value in own}
            for own in (own for own in domains if len(own) > 1):
                own -= given
    return left


class _Formula:
    """A literal for each value. A variable of two values is one Boolean."""

    def __init__(self, problem: genet.Problem, format: str) -> None:
        self.variables, self.top, self.clauses = problem.variables, _TRUE, [[_TRUE]]
        self.among = cache(self._among)
        # A vertex with several colours may keep any of them, so nothing need forbid that.
        domains = zip(self.variables, _open_values(problem), strict=True)
        self.labels = [self._declare(*each, is_single=format != "col") for each in domains]
        # A line of cars begins with its classes' demands, which the quotas state more strongly.
        for constraint in problem.constraints[len(self.labels[0]) if format == "carseq" else 0 :]:
            self._add(constraint)
        if format == "col":
            clique = structure.large_clique(structure.colouring_graph(problem))
            colours = zip(clique, self.variables[0].values, strict=False)
            self.clauses += [[self.labels[vertex][colour]] for vertex, colour in colours]
        for quota in structure.quotas(problem) if format == "carseq" else ():
            self._add_quota(quota)

    def _new(self) -> int:
        self.top += 1
        return self.top

    def _declare(
        self, variable: genet.Variable, left: set[Hashable], *, is_single: bool
    ) -> dict[Hashable, int]:
        if len(variable.values) == len(left) == 2:
            literals = [-self._new(), self.top]
        else:
            literals = [self._new() if value in left else -_TRUE for value in variable.values]
            self.clauses.append(literals)
            self._at_most(1 if is_single else len(literals), literals)
        return dict(zip(variable.values, literals, strict=True))

    def _among(self, number: int, values: Iterable[Hashable]) -> int:
        """A literal for taking one of the values, such as a car's having an option."""
        labels = self.labels[number]
        chosen = [labels[value] for value in values if value in labels]
        if len(chosen) == 1:
            return chosen[0]
        either, others = self._new(), [each for each in labels.values() if each not in chosen]
        for sign, own in ((either, chosen), (-either, others)):
            self.clauses += [[-sign, *own], *([-label, sign] for label in own)]
        return either

    def _at_most(self, most: int, literals: list[int]) -> None:
        literals = [literal for literal in literals if literal != -_TRUE]
        if most >= len(literals):
            return
        if most < 0:
            self.clauses.append([-_TRUE])
        elif most in (0, len(literals) - 1) or len(literals) <= (
            _MOST_PAIRWISE if most == 1 else 6
        ):
            self.clauses += map(list, itertools.combinations([-x for x in literals], most + 1))
        else:
            encoded = CardEnc.atmost(literals, most, top_id=self.top, encoding=EncType.seqcounter)
            self.clauses += encoded.clauses
            self.top = max(self.top, encoded.nv)

    def _add(self, constraint: genet.Constraint) -> None:
        numbers = [variable.number for variable in constraint.variables]
        labels = [self.labels[number] for number in numbers]
        match constraint:
            case Table():
                self._add_table(constraint, labels)
            case NotEqual():
                first, second = labels
                self.clauses += [[-first[v], -second[v]] for v in first if v in second]
            case AllDifferent(offsets=offsets):
                by_value = structure.takers(labels, offsets)
                for takers in by_value:
                    self._at_most(1, takers)
                if len(by_value) == len(labels):  # a permutation uses every value
                    self.clauses += by_value
            case Count(counted=counted, least=least, most=most):
                literals = list(map(self.among, numbers, counted))
                self._at_most(most, literals)
                self._at_most(len(literals) - least, [-literal for literal in literals])

    def _add_table(self, table: Table, labels: list[dict[Hashable, int]]) -> None:
        """Pairs get the support encoding, unless a clause for each conflict is shorter."""
        known = (row for row in table.rows if all(map(dict.__contains__, labels, row)))
        rows = sorted(tuple(map(dict.__getitem__, labels, row)) for row in known)
        if len(labels) == 2:
            firsts, seconds = (list(own.values()) for own in labels)
            others = sorted(set(itertools.product(firsts, seconds)).difference(rows))
            supports, conflicts = (rows, others) if table.allowed else (others, rows)
            if len(conflicts) <= len(supports):
                self.clauses += [[-first, -second] for first, second in conflicts]
                return
            clauses = {label: [-label] for label in firsts + seconds}
            for first, second in supports:
                clauses[first].append(second)
                clauses[second].append(first)
            self.clauses += clauses.values()
        elif table.allowed:
            chosen = [self._new() for _ in rows]
            self.clauses.append(chosen or [-_TRUE])
            clauses = {label: [-label] for own in labels for label in own.values()}
            for selector, row in zip(chosen, rows, strict=True):
                for label in row:
                    self.clauses.append([-selector, label])
                    clauses[label].append(selector)
            self.clauses += clauses.values()
        else:
            self.clauses += [[-label for label in row] for row in rows]

    def _add_quota(self, quota: structure.Quota) -> None:
        """One counter along the line, whose steps the window limits."""
        cars = [self.among(number, quota.classes) for number in range(len(self.variables))]
        total = quota.total
        # reached[i][j]: at least j of the first i cars count.
        reached = [[_TRUE, *[-_TRUE] * (total + 1)]]
        for place, car in enumerate(cars, 1):
            before, now = reached[-1], [_TRUE, *(self._new() for _ in range(total)), -_TRUE]
            for j in range(1, total + 2):
                self.clauses += [[-before[j], now[j]], [-car, -before[j - 1], now[j]]]
                self.clauses += [[-now[j], before[j], car], [-now[j], before[j - 1]]]
                if place >= quota.window and j > quota.most:
                    self.clauses.append([-now[j], reached[place - quota.window][j - quota.most]])
            reached.append(now)
        self.clauses.append([reached[-1][total]])

    def read(self, model: list[int]) -> dict[Hashable, Any]:
        """A Boolean that no clause mentions is missing from the model, and may have any value."""
        false = {-literal for literal in model}
        return {
            variable.name: next(value for value, label in labels.items() if label not in false)
            for variable, labels in zip(self.variables, self.labels, strict=True)
        }
