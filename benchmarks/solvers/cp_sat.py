"""OR-Tools CP-SAT, with a worker for each core."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from functools import cache
from typing import Any

from ortools.sat.python import cp_model

import genet_hw as genet
from benchmarks.solvers import structure
from benchmarks.solvers.task import Answer, Task
from genet_hw.model.constraints.all_different import AllDifferent
from genet_hw.model.constraints.capacity import Capacity
from genet_hw.model.constraints.count import Count
from genet_hw.model.constraints.not_equal import NotEqual
from genet_hw.model.constraints.table import Table
from genet_hw.model.numbers import exact
from genet_sim.networks.exams import PROXIMITY

#: With this many workers it runs all of its main strategies at once.
_FULL_PORTFOLIO = 8
#: Gives the solution, from the function that gives the value of a variable of the model.
Reader = Callable[[Callable[[Any], int]], Any]


def solve(task: Task) -> Answer:
    model, problem = cp_model.CpModel(), task.problem
    if isinstance(problem, genet.Timetable):
        read, scale = _timetable(model, problem), len(problem.enrolments)
    elif isinstance(problem, genet.TravellingSalesman):
        read, scale = _circuit(model, problem), 1
    else:
        constraints = _Constraints(model, problem, task.format)
        read, scale = constraints.read, constraints.scale

    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = task.threads, task.own_seed
    solver.parameters.max_time_in_seconds = task.left()
    if task.threads < _FULL_PORTFOLIO:
        _choose_search(solver.parameters, model, problem)
    status = solver.solve(model, None if task.target is None else _Stopper(task, scale))
    if status == cp_model.MODEL_INVALID:
        raise ValueError(model.validate())
    solution = read(solver.value) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    return Answer(solution, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE), solver.wall_time)


def _choose_search(parameters: Any, model: Any, problem: Any) -> None:
    """A few workers cannot try everything. Tours need all the cuts; satisfaction needs no LP."""
    if isinstance(problem, genet.TravellingSalesman):
        parameters.linearization_level = 2
        parameters.subsolvers.extend(["max_lp", "default_lp", "quick_restart"])
    elif not model.has_objective():
        parameters.linearization_level = 0
        parameters.subsolvers.extend(["no_lp", "quick_restart_no_lp", "default_lp"])


class _Stopper(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, task: Task, scale: int) -> None:
        super().__init__()
        self.task, self.scale = task, scale

    def on_solution_callback(self) -> None:
        if self.task.is_reached(self.objective_value / self.scale):
            self.stop_search()


class _Constraints:
    """Variables go by number. Each is an integer or a Boolean for each value, or both if needed."""

    def __init__(self, model: Any, problem: genet.Problem, format: str) -> None:
        self.model, self.problem, self.variables = model, problem, problem.variables
        self.integers: dict[int, Any] = {}
        self.booleans: dict[int, dict[Hashable, Any]] = {}
        self.among = cache(self._among)
        for constraint in problem.constraints:
            self._add(constraint)
        if format == "col":
            self._fix_clique()
        if format == "carseq":
            self._add_quotas()
        self.scale = self._add_objective()
        for number in range(len(self.variables)):
            if number not in self.integers:
                self._labels(number)
            elif number in self.booleans:
                model.add_map_domain(self.integers[number], list(self.booleans[number].values()))

    def _integer(self, number: int) -> Any:
        """The place of the value in its domain."""
        if number not in self.integers:
            size = len(self.variables[number].values)
            self.integers[number] = self.model.new_int_var(0, size - 1, "")
        return self.integers[number]

    def _labels(self, number: int) -> dict[Hashable, Any]:
        if number not in self.booleans:
            values = self.variables[number].values
            if len(values) == 2:
                labels = [~(second := self.model.new_bool_var("")), second]
            else:
                labels = [self.model.new_bool_var("") for _ in values]
                self.model.add_exactly_one(labels)
            self.booleans[number] = dict(zip(values, labels, strict=True))
        return self.booleans[number]

    def _among(self, number: int, values: Iterable[Hashable]) -> Any:
        """A Boolean for taking one of the values, such as a car's having an option."""
        labels = self._labels(number)
        chosen = [labels[value] for value in values if value in labels]
        if len(chosen) == 1:
            return chosen[0]
        self.model.add(sum(chosen) == (either := self.model.new_bool_var("")))
        return either

    def _add(self, constraint: genet.Constraint) -> None:
        model, scope = self.model, constraint.variables
        numbers = [variable.number for variable in scope]
        match constraint:
            case Table(rows=rows, allowed=allowed):
                places = [variable.domain.index for variable in scope]
                known = (row for row in rows if all(map(dict.__contains__, places, row)))
                table = sorted(tuple(map(dict.__getitem__, places, row)) for row in known)
                add = model.add_allowed_assignments if allowed else model.add_forbidden_assignments
                add(list(map(self._integer, numbers)), table)
            case NotEqual():
                first, second = map(self._labels, numbers)
                for value in (value for value in first if value in second):
                    model.add_bool_or(~first[value], ~second[value])
            case AllDifferent(offsets=offsets):
                self._all_different(numbers, offsets)
            case Count(counted=counted, least=least, most=most):
                literals = list(map(self.among, numbers, counted))
                if least == 1 and most >= len(literals):
                    model.add_bool_or(literals)
                else:
                    model.add_linear_constraint(cp_model.LinearExpr.sum(literals), least, most)
            case Capacity(sizes=sizes, limit=limit):
                owners = zip(map(self._labels, numbers), sizes, strict=True)
                model.add(sum(s * own[v] for own, by in owners for v, s in by.items()) <= limit)

    def _all_different(self, numbers: list[int], offsets: tuple[int, ...] | None) -> None:
        """Native, where the variables' places stand for their values."""
        values = list(self.variables[numbers[0]].values) if numbers else []
        is_shared = all(list(self.variables[number].values) == values for number in numbers)
        if is_shared and (not offsets or all(b == a + 1 for a, b in itertools.pairwise(values))):
            shifted = zip(numbers, offsets or itertools.repeat(0), strict=False)
            self.model.add_all_different(self._integer(n) + offset for n, offset in shifted)
            return
        for takers in structure.takers(list(map(self._labels, numbers)), offsets):
            self.model.add_at_most_one(takers)

    def _fix_clique(self) -> None:
        clique = structure.large_clique(structure.colouring_graph(self.problem))
        for vertex, colour in zip(clique, self.variables[0].values, strict=False):
            self.model.add_bool_or(self._labels(vertex)[colour])

    def _add_quotas(self) -> None:
        """Exact totals, and the least that each stretch from either end of the line must hold."""
        for classes, total, most, window in structure.quotas(self.problem):
            cars = [self.among(number, classes) for number in range(len(self.variables))]
            self.model.add(sum(cars) == total)
            for blocks, cut in enumerate(range(window, len(cars), window), 1):
                if (least := total - blocks * most) > 0:
                    self.model.add(sum(cars[:-cut]) >= least)
                    self.model.add(sum(cars[cut:]) >= least)

    def _add_objective(self) -> int:
        """Returns what the costs were multiplied by to make them whole."""
        terms = [
            (Fraction(exact(cost)), self._labels(variable.number)[variable.values[place]])
            for variable, costs in self.problem.label_costs
            for place, cost in costs.items()
        ]
        scale = math.lcm(*(cost.denominator for cost, _ in terms))
        if terms:
            aim = self.model.maximize if self.problem.is_maximised else self.model.minimize
            aim(sum(int(cost * scale) * label for cost, label in terms))
        return scale

    def read(self, value_of: Callable[[Any], int]) -> dict[Hashable, Any]:
        return {
            variable.name: variable.values[value_of(self.integers[number])]
            if number in self.integers
            else next(value for value, label in self.booleans[number].items() if value_of(label))
            for number, variable in enumerate(self.variables)
        }


def _timetable(model: Any, problem: genet.Timetable) -> Reader:
    graph = problem.exam_graph()
    slots = [model.new_int_var(0, problem.slots - 1, "") for _ in problem.exams]
    penalties = [*PROXIMITY.tolist(), *[0] * problem.slots][: problem.slots]
    shared, paid = graph.shared[graph.owners < graph.neighbours].tolist(), []
    for (first, second), students in zip(graph.edges.tolist(), shared, strict=True):
        distance = model.new_int_var(1, problem.slots - 1, "")
        penalty = model.new_int_var(0, max(penalties), "")
        model.add(slots[first] != slots[second])
        model.add_abs_equality(distance, slots[first] - slots[second])
        model.add_element(distance, penalties, penalty)
        paid.append(students * penalty)
    model.minimize(sum(paid))
    return lambda value_of: dict(zip(problem.exams, map(value_of, slots), strict=True))


def _circuit(model: Any, problem: genet.TravellingSalesman) -> Reader:
    table = structure.distances(problem)
    pairs = itertools.permutations(range(len(table)), 2)
    arcs = [(first, second, model.new_bool_var("")) for first, second in pairs]
    model.add_circuit(arcs)
    model.minimize(sum(table[first][second] * used for first, second, used in arcs))

    def read(value_of: Callable[[Any], int]) -> list[Hashable]:
        following, order = {first: second for first, second, used in arcs if value_of(used)}, [0]
        while following[order[-1]]:
            order.append(following[order[-1]])
        return [problem.cities[place] for place in order]

    return read
