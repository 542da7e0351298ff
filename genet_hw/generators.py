"""Families of test problems. The same arguments always give the same problem."""

import math
import random
from collections import Counter

from genet_hw.families.generators.continuous import continuous
from genet_hw.families.generators.exams import timetable
from genet_hw.families.generators.genetic import processor_configuration, royal_road
from genet_hw.families.generators.model_f import model_f
from genet_hw.families.generators.routes import travelling_salesman, workforce
from genet_hw.formats.carseq import assembly_line
from genet_hw.limits import require_within
from genet_hw.model.problem import Problem
from genet_sim.errors import InputError, require_integer, require_number

__all__ = [
    "car_sequencing",
    "continuous",
    "model_f",
    "model_rb",
    "planted_colouring",
    "processor_configuration",
    "queens",
    "random_binary",
    "royal_road",
    "timetable",
    "travelling_salesman",
    "workforce",
]


def queens(size: int) -> Problem:
    """Make the N-queens problem, in which variable qR is the column of the queen in row R.

    Args:
        size: the number of queens, rows and columns.
    """
    require_within("labels", require_integer("size", size, 1) ** 2)
    problem = Problem()
    rows = problem.add_variables((f"q{row}" for row in range(1, size + 1)), range(1, size + 1))
    problem.all_different(rows, name="one queen in each column")
    problem.all_different(rows, offsets=range(size), name="one queen on each rising diagonal")
    problem.all_different(
        rows, offsets=range(0, -size, -1), name="one queen on each falling diagonal"
    )
    return problem


def model_rb(
    variables: int,
    *,
    alpha: float = 0.8,
    tightness: float = 0.25,
    ratio: float | None = None,
    planted: bool = True,
    seed: int = 0,
) -> Problem:
    """Make a random binary CSP of Xu and Li's Model RB.

    Args:
        variables: how many there are, n.
        alpha: each has n^alpha values.
        tightness: the share of its pairs of values that each constraint forbids.
        ratio: there are ratio * n * ln(n) constraints. By default it is that of the phase
            transition, where problems are hardest.
        planted: whether a hidden solution is spared.
        seed: decides every random choice.
    """
    require_within("variables", require_integer("variables", variables, 2))
    require_number("alpha", alpha, 0, 4)
    require_number("tightness", tightness, 1e-6, 1 - 1e-6)
    ratio = -alpha / math.log(1 - tightness) if ratio is None else ratio
    require_number("ratio", ratio, 0, 10**7)
    values, count = round(variables**alpha), round(ratio * variables * math.log(variables))
    require_within("connections", count * max(round(tightness * values**2), 1))
    rng = random.Random(seed)
    scopes = [_pair(rng.randrange(math.comb(variables, 2))) for _ in range(count)]
    return _nogoods(variables, values, scopes, tightness, planted, rng)


def random_binary(
    variables: int,
    values: int,
    *,
    density: float = 0.5,
    tightness: float = 0.3,
    planted: bool = False,
    seed: int = 0,
) -> Problem:
    """Make a random binary CSP (Model B).

    Args:
        variables: how many there are.
        values: how many each has.
        density: the share of the pairs of variables that are constrained.
        tightness: the share of its pairs of values that each constraint forbids.
        planted: whether a hidden solution is spared.
        seed: decides every random choice.
    """
    pairs = math.comb(require_integer("variables", variables, 2), 2)
    require_integer("values", values, 1)
    require_number("density", density, 0, 1)
    require_number("tightness", tightness, 0, 1)
    count = round(density * pairs)
    require_within("connections", count * max(round(tightness * values**2), 1))
    rng = random.Random(seed)
    scopes = sorted(map(_pair, rng.sample(range(pairs), count)))
    return _nogoods(variables, values, scopes, tightness, planted, rng)


def planted_colouring(vertices: int, edges: int, colours: int, *, seed: int = 0) -> Problem:
    """Make a random graph whose edges all join different classes of a hidden colouring.

    Args:
        vertices: how many there are.
        edges: how many there are.
        colours: how many the hidden colouring has, in classes of equal size.
        seed: decides every random choice.
    """
    require_integer("vertices", vertices, 1)
    require_integer("colours", colours, 1)
    require_within("connections", require_integer("edges", edges, 0) * colours)
    problem = Problem()
    problem.add_variables(range(1, vertices + 1), range(1, colours + 1))
    size, larger = divmod(vertices, colours)
    within = larger * math.comb(size + 1, 2) + (colours - larger) * math.comb(size, 2)
    pairs = math.comb(vertices, 2)
    if edges > pairs - within:
        raise InputError(
            f"{vertices} vertices in {colours} colours have at most {pairs - within} edges, "
            f"not {edges}"
        )
    rng = random.Random(seed)
    hidden = [vertex % colours for vertex in range(vertices)]
    rng.shuffle(hidden)
    chosen: set[tuple[int, int]] = set()
    while len(chosen) < edges:
        first, second = _pair(rng.randrange(pairs))
        if hidden[first] != hidden[second]:
            chosen.add((first + 1, second + 1))
    for first, second in sorted(chosen):
        problem.not_equal(first, second)
    return problem


def car_sequencing(cars: int, *, utilisation: float = 0.9, seed: int = 0) -> Problem:
    """Make cars with the five options of CSPLib's problems, from a hidden valid sequence.

    Args:
        cars: how many there are.
        utilisation: the share of the cars that its station could fit on which each option is.
        seed: decides every random choice.
    """
    require_within("variables", require_integer("cars", cars, 1))
    require_number("utilisation", utilisation, 0, 1)
    rng, capacities = random.Random(seed), ((1, 2), (2, 3), (1, 3), (2, 5), (1, 5))
    options = []
    for limit, window in capacities:
        count = int(utilisation * cars * limit / window)
        phases = sorted(rng.sample(range(window), limit))
        packed = [car // limit * window + phases[car % limit] - phases[0] for car in range(count)]
        # Delays that never shrink bring no two cars closer.
        delays = sorted(rng.randrange(cars - packed[-1]) for _ in packed)
        fitted = {place + delay for place, delay in zip(packed, delays, strict=True)}
        options.append([int(place in fitted) for place in range(cars)])
    demands = sorted(Counter(zip(*options, strict=True)).items())
    classes = [(number, demand, *flags) for number, (flags, demand) in enumerate(demands)]
    return assembly_line(capacities, classes)


def _nogoods(
    variables: int,
    values: int,
    scopes: list[tuple[int, int]],
    tightness: float,
    planted: bool,
    rng: random.Random,
) -> Problem:
    """Forbid random pairs of values in each scope, sparing a hidden solution if `planted`."""
    problem = Problem()
    problem.add_variables(range(variables), range(values))
    count, candidates = round(tightness * values**2), values**2 - planted
    if count > candidates:
        raise InputError(f"a tightness of {tightness} leaves no room for a planted solution")
    hidden = [rng.randrange(values) for _ in range(variables)]
    for first, second in scopes:
        spared = hidden[first] * values + hidden[second] if planted else candidates
        cells = (cell + (cell >= spared) for cell in rng.sample(range(candidates), count))
        problem.forbidden([first, second], [divmod(cell, values) for cell in cells])
    return problem


def _pair(number: int) -> tuple[int, int]:
    """Return one of the pairs (0, 1), (0, 2), (1, 2), (0, 3) and so on, by its number."""
    second = (1 + math.isqrt(1 + 8 * number)) // 2
    return number - math.comb(second, 2), second
