"""Problems for GGA, and runs of its kernel."""

import itertools
import random

import numpy as np

import genet_hw as genet
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.compiler.costs.processors import ProcessorEncoding
from genet_sim.gga.engine import GgaEngine
from genet_sim.gga.plan import GgaPlan
from genet_sim.gga.settings import GgaSettings
from genet_sim.runtime.batch import Batch
from genet_sim.runtime.cpu import CpuDevice
from tests.gls.partial import Case, planted_links

SELECTING = 2


def assignment(seed, agents=4, jobs=20, maximise=False):
    """Cheap jobs are large, and capacities tight."""
    rng, problem = random.Random(seed), genet.Problem(maximise=maximise)
    sizes = {(j, a): rng.randint(5, 40) for j in range(jobs) for a in range(agents)}
    for job in problem.add_variables(range(jobs), range(agents)):
        problem.add_costs(job, [50 - sizes[job.name, a] + rng.randint(-9, 9) for a in job.values])
    for agent in range(agents):
        own = {label: size for label, size in sizes.items() if label[1] == agent}
        problem.capacity(int(0.9 * sum(own.values()) / agents), own)
    return problem


def mixed(seed, sizes=(3, 1, 9, 70, 4, 33, 2, 5, 3, 2, 6), constraints=40, prices="small"):
    """Every kind of constraint. The capacities overlap, and hold several labels of one variable."""
    rng, problem = random.Random(seed), Case(seed, sizes, constraints, prices, 0.08).problem
    for cost in (None, 3, None):
        labels = [(x, v) for x in problem.variables for v in x.values if rng.random() < 0.5]
        problem.capacity(2 * len(sizes), {label: rng.randrange(12) for label in labels}, cost=cost)
    return problem


def optimum(problem):
    names = [variable.name for variable in problem.variables]
    rows = itertools.product(*(variable.values for variable in problem.variables))
    verdicts = [genet.check(problem, dict(zip(names, row, strict=True))) for row in rows]
    return (max if problem.is_maximised else min)((v.cost for v in verdicts if v), default=None)


#: A problem and settings for each part of the kernel.
KINDS = {
    "mixed": lambda: (mixed(0), {"reset": 9, "exchange": True, "population": 5}),
    "assignment": lambda: (assignment(0), {}),
    "exchange": lambda: (assignment(1, 3, 70), {"exchange": True}),
    "fixed_charges": lambda: (planted_links(1, "frequencies"), {"lighten": False}),
    "processors": lambda: (genet.ProcessorConfiguration(9, links=3), {"mutation_rate": 0.3}),
    "plain": lambda: (assignment(2, 3, 9), {"guided": False, "population": 18}),
}


def engine_of(problem, device=None, *, seed=0, replicas=1, **settings):
    """It never finishes, and its first population is ready."""
    is_wiring = isinstance(problem, genet.ProcessorConfiguration)
    lowered = ProcessorEncoding(problem) if is_wiring else lower_costs(problem)
    plan = GgaPlan(
        lowered.network, GgaSettings(**settings), processors=problem.processors if is_wiring else 0
    )
    plan.shared["goal"] = plan.surcharge - 1
    engine = GgaEngine(plan, device or CpuDevice(1), Batch(seed, replicas))
    while (engine.totals["phase"] != SELECTING).any():
        engine.step(0)
    return engine


def rows(engine, name):
    """A view by replica, and for genes and templates then by chromosome."""
    array = engine.launcher.read(name)
    if name not in ("genes", "templates"):
        return array
    shaped = array.reshape(len(array), 2 * engine.plan.settings.population, -1)
    return shaped[..., : engine.plan.layout.network.cluster_count]


def record(engine):
    names = ("genes", "templates", "fitness", "order", "penalties", "inputs", "best_state")
    return [engine.totals.tolist(), *(np.asarray(rows(engine, name)).tolist() for name in names)]
