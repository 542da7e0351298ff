"""Small problems, and the parts of an engine by themselves."""

import numpy as np

import genet_hw as genet
from genet_hw.algorithms.continuous_ichea import completed, model_of
from genet_sim.continuous.criteria import Criteria
from genet_sim.continuous.engine import ContinuousEngine
from genet_sim.continuous.generator import RandomGenerator
from genet_sim.continuous.settings import ContinuousSettings
from genet_sim.continuous.space import RealSpace
from genet_sim.runtime.batch import Batch


def solve(problem, algorithm="ichea-de", **options):
    return genet.solve(problem, algorithm=algorithm, target="cpu", **options)


def discs(objective=None, **options):
    """Two discs that overlap, and a third apart from them."""
    problem = genet.FunctionProblem(objective, {"x": (-8, 8), "y": (-8, 8)}, **options)
    for formula in ("(x + 1)^2 + y^2", "(x - 2)^2 + y^2", "(x - 5)^2 + (y - 5)^2"):
        problem.inequality(formula, at_most=4)
    return problem


def ring(objective="x + y", **options):
    """The unit circle, right of x = -0.6."""
    problem = genet.FunctionProblem(objective, {"x": (-2, 2), "y": (-2, 2)}, **options)
    problem.equality("x^2 + y^2", 1, tolerance=1e-3, name="circle")
    problem.inequality("x", at_least=-0.6, name="wall")
    return problem


def parts(problem, seed=0):
    """For one replica."""
    space = RealSpace(problem.as_model(), 1)
    return space, Criteria(space), RandomGenerator(Batch(seed))


def group(space, points):
    points = np.array(points, float)[None]
    return space.evaluate_where(points, np.ones(points.shape[:2], bool))


def engine_of(problem, kind=ContinuousSettings, *, replicas=1, first_replica=0, **settings):
    model = model_of(problem)
    return ContinuousEngine(
        model, completed(kind(**settings), model), batch=Batch(3, replicas, first_replica)
    )
