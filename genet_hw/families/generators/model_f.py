"""Random binary CSPs of Model F, and a reconstruction of the test set of the CTLEA paper."""

import math
import random

import numpy as np

from genet_hw.limits import require_within
from genet_hw.model.problem import Problem
from genet_sim.arrays import Integers
from genet_sim.errors import InputError, require_integer, require_number
from genet_sim.networks.network import Network

#: The density and tightness of the paper's nine points, in the mushy region for 10 by 10.
MUSHY_POINTS = (
    (0.1, 0.9),
    (0.2, 0.9),
    (0.3, 0.8),
    (0.4, 0.7),
    (0.5, 0.7),
    (0.6, 0.6),
    (0.7, 0.5),
    (0.8, 0.5),
    (0.9, 0.4),
)
INSTANCES_PER_POINT = 25
#: The search for a solvable instance is bounded in steps, so that it ends alike on any machine.
_MOST_DRAWS = 2000
_MOST_DRAWN_CONFLICTS = 10_000_000
_MOST_STEPS = 50_000_000


def model_f(
    variables: int,
    values: int,
    *,
    density: float = 0.5,
    tightness: float = 0.3,
    solvable: bool = False,
    seed: int = 0,
) -> Problem:
    """Make a random binary CSP whose constraints differ in tightness (Model F).

    Args:
        variables: how many there are.
        values: how many each has.
        density: the share of the pairs of variables that are constrained.
        tightness: the share of all of their pairs of values that are conflicts.
        solvable: whether to draw problems until a complete search solves one, which suits small
            ones.
        seed: decides every random choice.
    """
    require_within("variables", require_integer("variables", variables, 2))
    require_within("labels", variables * require_integer("values", values, 1))
    require_number("density", density, 0, 1)
    require_number("tightness", tightness, 0, 1)
    constraints = round(density * math.comb(variables, 2))
    conflicts = constraints * round(tightness * values**2)
    require_within("connections", max(conflicts, constraints))

    rng = random.Random(seed)
    draws = min(_MOST_DRAWS, _MOST_DRAWN_CONFLICTS // max(conflicts, 1) + 1)
    steps_left = _MOST_STEPS
    for _ in range(draws):
        scopes, cells = _draw(rng, variables, values, constraints, conflicts)
        if not solvable:
            return _problem(variables, values, scopes, cells)
        labels = scopes[cells[:, 0]] * values + cells[:, 1:]
        is_solved, steps = _search(
            Network([range(values)] * variables, connections=labels), steps_left
        )
        if is_solved:
            return _problem(variables, values, scopes, cells)
        if (steps_left := steps_left - steps) <= 0:
            break
    raise InputError(
        "found no solvable problem in a bounded search; lower the size, density or tightness"
    )


def mushy_instance(point: int, number: int) -> Problem:
    """Make one problem of the test set. Points and instances count from 1."""
    density, tightness = MUSHY_POINTS[require_integer("point", point, 1, len(MUSHY_POINTS)) - 1]
    seed = 100 * point + number
    return model_f(10, 10, density=density, tightness=tightness, solvable=True, seed=seed)


def _draw(
    rng: random.Random, variables: int, values: int, constraints: int, conflicts: int
) -> tuple[Integers, Integers]:
    """Draw the constraints' variables, and for each conflict its constraint and two values."""
    numbers = np.array(rng.sample(range(math.comb(variables, 2)), constraints), np.int64)
    pairs_below = np.arange(variables).cumsum()
    higher = np.searchsorted(pairs_below, numbers, side="right")
    scopes = np.stack((numbers - pairs_below[higher - 1], higher), axis=1)
    drawn = np.sort(np.array(rng.sample(range(constraints * values**2), conflicts), np.int64))
    cells = np.stack((drawn // values**2, drawn // values % values, drawn % values), axis=1)
    return scopes[np.lexsort(scopes.T[::-1])], cells


def _search(network: Network, steps: int) -> tuple[bool, int]:
    """Return whether forward checking solves the network, and the steps that it took."""
    # Imported here, since `genet --help` reads this module and needs no kernels.
    from genet_sim.ctlea.arcs import Arcs
    from genet_sim.ctlea.engine import CheckedEngine, Ending
    from genet_sim.ctlea.plan import CheckedPlan
    from genet_sim.ctlea.settings import BaselineSettings
    from genet_sim.runtime.cpu import CpuDevice

    plan = CheckedPlan("fc-cbj", Arcs(network), BaselineSettings())
    with CheckedEngine(plan, CpuDevice(1)) as engine:
        (totals,) = engine.run_out(steps).totals
    return bool(totals["ending"] == Ending.SOLUTION_FOUND), int(totals["cycles"])


def _problem(variables: int, values: int, scopes: Integers, cells: Integers) -> Problem:
    """State the drawn conflicts as tables of forbidden pairs."""
    problem = Problem()
    problem.add_variables(range(variables), range(values))
    starts = np.searchsorted(cells[:, 0], np.arange(len(scopes) + 1))
    for scope, first, end in zip(scopes.tolist(), starts, starts[1:], strict=False):
        problem.forbidden(scope, map(tuple, cells[first:end, 1:].tolist()))
    return problem
