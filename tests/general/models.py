"""Seeded random models with every operator, and small ones of the usual kinds."""

import itertools
import random

import numpy as np

import genet_hw as genet
from genet_hw.formats.xcsp3.operators import operation
from genet_hw.model.constraints.all_different import different
from genet_hw.model.constraints.table import table
from genet_hw.model.evaluation import is_true
from genet_hw.model.rows import Rows

DOMAINS = ([0, 1], [0, 1], range(3), range(-2, 2), [5, 1, 3], [2], [-1, 1], [0, 2, 900_000])
COLOURS = (["red", "green", "blue"], ["blue", "red"], ["red", 1, 0.5])


class Maker:
    """Draws expressions over a problem's variables."""

    def __init__(self, seed, count=4):
        self.random = random.Random(seed)
        self.problem = genet.Problem()
        pick = self.random.choice
        self.numbers = [self.problem.add_variable(f"x{i}", pick(DOMAINS)) for i in range(count)]
        colours = range(pick([0, 0, 1, 2]))
        self.colours = [self.problem.add_variable(f"c{i}", pick(COLOURS)) for i in colours]

    def some(self, make, depth, least=1, most=3):
        return [make(depth - 1) for _ in range(self.random.randint(least, most))]

    def number(self, depth):
        pick = self.random.choice
        if depth <= 0:
            return pick(self.numbers) if self.random.random() < 0.8 else self.random.randint(-2, 4)
        kind = pick(["leaf", "leaf", "pair", "pair", "many", "element", "truth", "if", "count"])
        if kind == "pair":
            name = pick(["add", "sub", "mul", "div", "mod", "floordiv", "floormod", "dist", "pow"])
            first, second = self.some(self.number, depth, 2, 2)
            if name == "pow":
                first, second = (genet.minimum(genet.maximum(x, -2), 3) for x in (first, second))
            return operation(name, first, second)
        if kind == "many":
            name = pick(["add", "min", "max", "nvalues"])
            return operation(name, *self.some(self.number, depth))
        if kind == "element":
            return genet.element(self.some(self.number, depth), self.number(depth - 1))
        if kind == "if":
            return genet.if_else(self.condition(depth - 1), *self.some(self.number, depth, 2, 2))
        if kind == "count":
            items = self.some(self.value, depth, 2, 4)
            if self.random.random() < 0.5:
                return genet.count_distinct(items, ignoring=pick([[], [0], [1, "red"]]))
            return genet.count(items, self.some(self.value, 1))
        return self.condition(depth - 1) if kind == "truth" else self.number(0)

    def value(self, depth):
        if self.colours and self.random.random() < 0.3:
            items = [*self.colours, "red", "grey"]
            return self.random.choice([*items, genet.element(items, self.number(0))])
        return self.number(depth)

    def condition(self, depth):
        pick = self.random.choice
        kinds = ["order", "equal", "equal", "sum", "in", "different", "table", "lex", "flag"]
        kind = pick(kinds + ["logic"] * 4 * (depth > 0))
        if kind == "logic":
            name = pick(["not", "and", "or", "or", "xor", "iff", "imp"])
            count = {"not": 1, "imp": 2}.get(name, pick([2, 3]))
            return operation(name, *self.some(self.condition, depth, count, count))
        if kind == "order":
            return operation(pick(["lt", "le", "gt", "ge"]), *self.some(self.number, depth, 2, 2))
        if kind == "equal":
            return operation(pick(["eq", "eq", "ne"]), self.value(0), self.value(depth))
        if kind == "sum":
            total = operation(
                "add", *(pick([1, 1, -1, 2]) * x for x in self.some(self.number, 1, 2, 4))
            )
            return operation(pick(["eq", "le", "ge", "ne"]), total, self.number(0))
        if kind == "in":
            return operation("in", self.value(depth - 1), *self.some(self.value, 1, 0, 2), 1, 3)
        if kind == "different":
            items = self.some(self.value, depth, 1, 4)
            return different(items, pick([[], [], [0], [1, "red"]]))
        if kind == "lex":
            length = pick([1, 2, 3])
            lists = [self.some(self.number, 1, length, length) for _ in range(2)]
            return genet.increasing(lists, strict=pick([False, True]))
        if kind == "flag":
            flags = [x for x in self.numbers if list(x.values) == [0, 1]] or [True]
            return operation("and", pick([pick(flags), genet.element(flags, self.number(0))]))
        return self.table(self.some(self.value, pick([0, 0, depth]), 1, 4))

    def table(self, items):
        pick = self.random.choice
        options = [list(getattr(item, "values", range(-1, 4))) for item in items]
        extra = pick([[], [], [genet.ANY, 7]])
        rows = [[pick(own + extra) for own in options] for _ in range(pick([0, 2, 4, 9, 70]))]
        matches = table(items, Rows(rows, len(items)))
        return pick([matches, matches, ~matches])

    def draw(self, make, depth):
        while True:
            try:
                return make(depth)
            except genet.InputError:  # a product of the large values
                continue


def random_problem(seed, *, count=4, conditions=3, costs=True, planted=True):
    """With `planted`, each condition is turned so that one assignment meets them all."""
    maker = Maker(seed, count)
    problem, pick = maker.problem, maker.random.choice
    hidden = {x: pick(list(x.values)) for x in problem.variables}
    for _ in range(conditions):
        condition = maker.draw(maker.condition, pick([0, 1, 1, 2]))
        if planted and not is_true(condition, {x.number: v for x, v in hidden.items()}):
            condition = ~condition
        problem.require(condition, cost=pick([None] * 5 + [2, 0.5]) if costs else None)
    if costs and maker.random.random() < 0.6:
        aim, scale = pick([problem.minimise, problem.maximise]), pick([1, 1, 0.25])
        maker.draw(lambda depth: aim(maker.number(depth) * scale), pick([1, 2]))
    if costs and maker.random.random() < 0.3:
        problem.add_costs(maker.numbers[0], lambda value: value % 3 - 1)
        problem.all_different(maker.numbers[:3], cost=3)
        problem.atmost(0, [(x, x.values[0]) for x in maker.numbers], cost=1)
    return problem


def assignments(problem):
    names = [x.name for x in problem.variables]
    for values in itertools.product(*(x.values for x in problem.variables)):
        yield dict(zip(names, values, strict=True))


def solutions(problem):
    """Each valid assignment's cost, by its values."""
    verdicts = ((each, genet.check(problem, each)) for each in assignments(problem))
    return {tuple(each.values()): verdict.cost for each, verdict in verdicts if verdict}


def square(problem, rows, columns, values):
    names = [f"x{row}_{column}" for row in range(rows) for column in range(columns)]
    return np.array(problem.add_variables(names, values)).reshape(rows, columns)


def magic_square(size):
    problem = genet.Problem()
    cells = square(problem, size, size, range(1, size * size + 1))
    problem.all_different(cells.ravel())
    for line in (*cells, *cells.T, cells.diagonal(), cells[::-1].diagonal()):
        problem.require(sum(line) == size * (size * size + 1) // 2)
    return problem


def crowded_tour(cities=7):
    """A permutation with connections, other atmost nodes, a general all-different and a sum."""
    rng, problem = np.random.default_rng(1), genet.Problem()
    stops = problem.add_variables(range(cities), range(cities))
    distances = rng.integers(1, 50, (cities, cities))
    problem.all_different(stops)
    problem.all_different([a - b for a, b in itertools.pairwise(stops)], ignoring=[1])
    problem.require(abs(stops[0] - stops[3]) > 2)
    problem.require(stops[1] + 1 != stops[2])
    problem.atmost(1, stops[:4], [0, 1, 2])
    problem.atmost(2, [(x, (2 * i + k) % cities) for i, x in enumerate(stops) for k in (0, 1)])
    problem.minimise(sum(genet.element(distances, a, b) for a, b in itertools.pairwise(stops)))
    return problem


def workshop():
    """Domains large enough to be sampled, and a goal for each job."""
    problem, lengths = genet.Problem(), [170, 90, 230, 140]
    starts = problem.add_variables("abcd", range(700))
    for (x, p), (y, q) in itertools.combinations(zip(starts, lengths, strict=True), 2):
        problem.require((x + p <= y) | (y + q <= x))
    problem.minimise(genet.maximum(x + p for x, p in zip(starts, lengths, strict=True)))
    return problem


def wide_tables():
    """Too many combinations to look up, in several words of rows, and a not-equal graph."""
    rng, problem = np.random.default_rng(2), genet.Problem()
    cells = problem.add_variables(range(22), range(4))
    for scope in (cells[:20], cells[2:], cells[5:15]):
        rows = rng.integers(-1, 4, (150, len(scope))).tolist()
        problem.allowed(scope, [[genet.ANY if v < 0 else v for v in row] for row in rows])
    for first, second in itertools.pairwise(cells):
        problem.not_equal(first, second)
    problem.require(sum(cells) == 30)
    return problem


def arithmetic(count=3):
    """The operators that the models above lack, in a soft condition that cannot hold."""
    problem = genet.Problem()
    numbers = problem.add_variables(range(count), range(-20, 20))
    x, y, z = numbers[0], numbers[1], numbers[-1]
    parts = [operation(name, x * z, y) for name in ("div", "mod", "floordiv", "floormod")]
    parts += [(x - y) ** (z % 3), genet.minimum(x, y), genet.maximum(y, -z)]
    parts += [genet.element(numbers, y), genet.count_distinct(numbers)]
    problem.require((2 * sum(parts) == 1) | (x * y * 10**6).is_in([5, 10**9 + 1]), cost=3)
    problem.require(sum(parts) % 7 == 3)
    return problem


def seating(*, priced=False):
    """Two permutations and some free guests, under crowded connections and nodes."""
    chance, problem = random.Random(3), genet.Problem()
    guests = problem.add_variables(range(20), "abcd")
    for value, count in zip("abcd", (4, 3, 2, 1), strict=True):
        problem.exactly(count, guests[:10], [value])
    problem.all_different(guests[12:16])
    for _ in range(70):
        rows = [chance.choices("abcd", k=2) for _ in range(4)]
        problem.forbidden(chance.sample(guests, 2), rows)
    for first in range(17):
        problem.atmost(1, guests[first : first + 4], chance.sample("abcd", 2))
    if priced:
        problem.minimise(genet.count_distinct(guests[6:]) + genet.count(guests[8:19], "a"))
    return problem
