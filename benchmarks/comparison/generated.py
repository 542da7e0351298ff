"""A folder of instances for when none is given, with some on which we expect to lose."""

import itertools
import random
from collections.abc import Iterable, Iterator
from pathlib import Path

from scipy.optimize import linear_sum_assignment

import genet_hw as genet
from benchmarks.comparison.instances import BEST_KNOWN
from benchmarks.solvers.structure import quotas
from genet_hw import generators

_KNOWN = """\
instance,parameter,best_known
model-rb,status,SAT
model-rb-tight,status,UNSAT
planted,,12
3-sat,status,SAT
pigeons,status,UNSAT
cars,status,SAT
latin-square,status,SAT
langford,status,SAT
assignment,prove,
g07,,24.3062091
"""


def write_all(folder: Path) -> None:
    """Always the same files."""
    problems = {
        "model-rb.csp": generators.model_rb(35),
        # So far past the threshold, the chance of a solution is below 2^-50.
        "model-rb-tight.csp": generators.model_rb(25, ratio=4.5, planted=False),
        "planted.col": generators.planted_colouring(200, 6000, 12),
        "latin-square.genet": latin_square(30, 0.42, random.Random(0)),
        "cities.tsp": generators.travelling_salesman(1000, clusters=10),
        "engineers.toml": generators.workforce(10, 60),
        "exams.stu": generators.timetable(60, 400, 16),
        "g07.toml": generators.continuous("G07"),
    }
    texts = {
        "3-sat.cnf": planted_sat(300, 1275, random.Random(0)),
        "pigeons.cnf": pigeons(8),
        "cars.txt": cars(generators.car_sequencing(100, utilisation=0.97)),
        "assignment.txt": assignment(5, 40, random.Random(0)),
        "langford.xml": langford(3, 17),
        **{f"links/{name}": lines for name, lines in links(40, 300, random.Random(0)).items()},
        BEST_KNOWN: _KNOWN.splitlines(),
    }
    (folder / "links").mkdir(parents=True, exist_ok=True)
    for name, problem in problems.items():
        genet.write(problem, folder / name)
    for name, lines in texts.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def _words(numbers: Iterable[int]) -> str:
    return " ".join(map(str, numbers))


def _cnf(variables: int, clauses: list[list[int]]) -> list[str]:
    return [f"p cnf {variables} {len(clauses)}", *(_words([*clause, 0]) for clause in clauses)]


def planted_sat(variables: int, count: int, rng: random.Random) -> list[str]:
    """A hidden assignment and its opposite both satisfy it, so the signs give neither away."""
    hidden = [rng.choice((-number, number)) for number in range(1, variables + 1)]
    signs = [own for own in itertools.product((-1, 1), repeat=3) if len(set(own)) == 2]
    scopes = (zip(rng.sample(hidden, 3), rng.choice(signs), strict=True) for _ in range(count))
    return _cnf(variables, [[literal * sign for literal, sign in scope] for scope in scopes])


def pigeons(holes: int) -> list[str]:
    rows = [list(range(1 + holes * n, 1 + holes * (n + 1))) for n in range(holes + 1)]
    pairs = (pair for hole in zip(*rows, strict=True) for pair in itertools.combinations(hole, 2))
    return _cnf(holes * (holes + 1), rows + [[-first, -second] for first, second in pairs])


def cars(problem: genet.Problem) -> Iterator[str]:
    """In CSPLib's format."""
    classes, every = problem.variables[0].values, quotas(problem)
    options = every[len(classes) :]
    yield _words([len(problem.variables), len(options), len(classes)])
    yield _words(option.most for option in options)
    yield _words(option.window for option in options)
    for number, demand in zip(classes, every, strict=False):
        yield _words([number, demand.total, *(int(number in each.classes) for each in options)])


def assignment(agents: int, jobs: int, rng: random.Random) -> list[str]:
    costs = [[rng.randint(10, 50) for _ in range(jobs)] for _ in range(agents)]
    sizes = [[rng.randint(5, 25) for _ in range(jobs)] for _ in range(agents)]
    limits = [4 * sum(own) // (5 * agents) for own in sizes]
    return list(map(_words, [[agents, jobs], *costs, *sizes, limits]))


def latin_square(order: int, holes: float, rng: random.Random) -> genet.Problem:
    """To be completed. It is built row by row from random matchings."""
    square: list[list[int]] = []
    for _ in range(order):
        costs = [[rng.random() for _ in range(order)] for _ in range(order)]
        for column, value in (cell for row in square for cell in enumerate(row)):
            costs[column][value] = order + 1
        square.append(linear_sum_assignment(costs)[1].tolist())
    problem = genet.Problem()
    names = [[f"r{row}c{column}" for column in range(order)] for row in range(order)]
    for name, value in zip(itertools.chain(*names), itertools.chain(*square), strict=True):
        cell = problem.add_variable(name, range(order))
        if rng.random() >= holes:
            problem.allowed(cell, [value])
    for line in (*names, *zip(*names, strict=True)):
        problem.all_different(line)
    return problem


def langford(copies: int, numbers: int) -> Iterator[str]:
    """The places of the copies of each number n, which have n others between them."""
    yield '<instance format="XCSP3" type="CSP"><variables>'
    yield f'<array id="x" size="[{copies}][{numbers}]"> 1..{copies * numbers} </array>'
    yield "</variables><constraints><allDifferent> x[][] </allDifferent>"
    for copy, n in itertools.product(range(1, copies), range(numbers)):
        yield f"<intension> eq(x[{copy}][{n}],add(x[{copy - 1}][{n}],{n + 2})) </intension>"
    yield "</constraints></instance>"


def links(count: int, rules: int, rng: random.Random) -> dict[str, list[str]]:
    """The files of a frequency problem with too many separations for all to hold."""
    pairs = rng.sample(list(itertools.combinations(range(count), 2)), rules)
    return {
        "var.txt": [f"{link} 1" for link in range(count)],
        "dom.txt": [f"1 20 {_words(range(14, 281, 14))}"],
        "ctr.txt": [f"{a} {b} C > {rng.randint(10, 90)} {rng.randint(1, 2)}" for a, b in pairs],
        "cst.txt": ["a1 = 10", "a2 = 1"],
    }
