"""Searches with the layouts and lowerings that `CASES` lacks. Their samples stop in mid-cycle."""

import random
from itertools import combinations

import genet_hw as genet
from genet_hw import generators
from tests.conftest import EXAMPLES
from tests.long_runs.cases import Case, crowded, knapsack, priced


def graph(vertices, edges, colours):
    problem = genet.Problem()
    own = problem.add_variables(range(vertices), range(colours))
    pairs, draw = list(combinations(own, 2)), random.Random(1).random
    for first, second in pairs:
        if draw() < edges / len(pairs):
            problem.not_equal(first, second)
    return problem


def sparse():
    return generators.random_binary(60, 4, density=0.1, tightness=0.4, seed=2)


def with_givens():
    """`auto` prunes the labels that the givens rule out."""
    problem = crowded(9)
    problem.allowed(0, [1])
    problem.allowed(4, [6])
    return problem


def with_definitions():
    """`auto` narrows the domains, and searches neither `total` nor `fixed`."""
    problem = genet.Problem()
    total, fixed = problem.add_variable("total", range(200)), problem.add_variable("fixed", [3])
    own = problem.add_variables(range(8), range(12))
    problem.all_different(own)
    problem.require(own[0] >= 5)
    problem.require(own[1] + fixed < own[2])
    problem.require(total == sum((at + 1) * x for at, x in enumerate(own)))
    problem.minimise(total + own[3] * own[4] - own[5] * own[6])
    return problem


def with_plain_expressions():
    problem = genet.Problem()
    own = problem.add_variables(range(7), range(8))
    problem.require(own[0] > 2)
    for first, second in combinations(own, 2):
        problem.require(abs(first - second) > 1)
    return problem


def with_equalities():
    """The cost network merges tied variables, and prunes labels."""
    problem = priced()
    problem.allowed([0, 1], [(a, a + 2) for a in range(9)])
    problem.allowed([2, 3], [(a, b) for a in range(3, 11) for b in range(a - 1)])
    problem.add_costs(5, range(11))
    return problem


def couriers():
    return genet.read(EXAMPLES / "couriers.txt")


def radio_links():
    """With every constraint hard it has no solution, so some are left out."""
    problem = genet.read(EXAMPLES / "radio_links", objective="frequencies")
    for constraint in problem.constraints[::3]:
        problem.remove(constraint)
    return problem


def scattered():
    draw = random.Random(2).random
    return genet.TravellingSalesman([(draw(), draw()) for _ in range(40)])


_FOCUSED = {"model": "focused", "decay": 5}

MORE_CASES = {
    "genet-graph": Case(lambda: graph(70, 900, 6), "genet", 400, _FOCUSED),
    "genet-sparse-graph": Case(lambda: graph(200, 700, 3), "genet", 200, _FOCUSED),
    "genet-sparse": Case(sparse, "genet", 200, {"model": "stable-sw"}),
    "genet-binary": Case(crowded, "genet", 200, {"model": "binary", "weight_cap": 9}),
    "genet-pruned": Case(with_givens, "genet", 200),
    "genet-presolved": Case(with_definitions, "genet", 60),
    "genet-general-named": Case(knapsack, "genet", 60, {"model": "stable-sw"}),
    "genet-plain-expressions": Case(with_plain_expressions, "genet", 200),
    "gls-merged": Case(with_equalities, "gls", 200),
    "gls-capacities": Case(couriers, "gls", 200),
    "gls-fixed-charges": Case(radio_links, "gls", 200),
    "gga-exchange-capacities": Case(couriers, "gga-exchange", 12, {"population": 6}),
    "ichea-merged": Case(with_equalities, "ichea", 12, {"population": 8}),
    "ctlea-nodes": Case(crowded, "ctlea", 12, {"population": 8, "value_test": "list"}),
    "gls-tours-fractional": Case(scattered, "gls", 90, {"or_opt": True, "reset": 20}),
}
