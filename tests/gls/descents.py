"""Problems and engines for the tests of the kernels that are built on gls/descents.hpp."""

import random

import numpy as np

from genet_hw import Job, Technician, TravellingSalesman, Workforce
from genet_sim.gls.descents import DescentEngine, DescentPlan
from genet_sim.gls.distances import METRICS
from genet_sim.gls.settings import GlsSettings
from genet_sim.gls.tours import Tours
from genet_sim.runtime.batch import Batch
from genet_sim.runtime.cpu import CpuDevice

KINDS = (*METRICS, "table", "fractional table")
USELESS = 2**31 - 1


def random_cities(seed, size, kind="EUC_2D", side=80):
    rng = np.random.default_rng(seed)
    if kind in METRICS:
        points = rng.uniform(-side, side, (size, METRICS[kind].dimensions[0])).round(2)
        return TravellingSalesman(points, metric=kind)
    table = np.triu(rng.integers(0, side, (size, size)), 1) / (1 if kind == "table" else 7)
    return TravellingSalesman(distances=table + table.T)


def random_workforce(seed, technicians, jobs):
    """Tight, with fractional prices. Odd seeds have one-way roads, and detours that are quicker."""
    rng = random.Random(seed)
    places = {f"p{n}": (rng.uniform(0, 20), rng.uniform(0, 20)) for n in range(jobs + 2)}
    travel = {a: {b: rng.randrange(60) for b in places} for a in places} if seed % 2 else None
    staff = {
        f"t{n}": Technician(
            base=rng.choice(("p0", "p1")),
            hours=(rng.randrange(60), rng.randrange(120, 300)),
            skills=rng.sample("abc", 2),
            overtime=rng.choice((0, 90)),
            overtime_cost=rng.choice((0, 0.25, 2)),
        )
        for n in range(technicians)
    }
    work = {}
    for n in range(jobs):
        opens = rng.randrange(200)
        work[f"j{n}"] = Job(
            at=rng.choice(list(places)),
            minutes=rng.randrange(50),
            window=rng.choice((None, (opens, opens + rng.randrange(90)))),
            skills=rng.sample("abc", rng.randrange(2)),
            unserved_cost=rng.choice((0, 30.5, 100, 300)),
        )
    return Workforce(staff, work, places=places, travel=travel, travel_cost=rng.choice((0.5, 1)))


def tours_of(problem, neighbours=6, or_opt=False, shuffle=False):
    start = np.random.default_rng(0).permutation(len(problem.cities)) if shuffle else None
    return Tours(problem.city_distances, neighbours=neighbours, or_opt=or_opt, start=start)


def engine_of(space, device=None, replicas=1, **settings):
    settings = GlsSettings(**({} if "lambda_" in settings else {"alpha": 0.3}) | settings)
    return DescentEngine(DescentPlan(space, settings), device or CpuDevice(1), Batch(3, replicas))


def single_steps(engine, count):
    """Yields the first replica's totals after each move or penalty, or attempt at one."""
    for _ in range(count):
        engine.launcher._work = 1
        engine.step(2**40)
        totals = engine.totals[0]
        if totals["refreshed"] == engine.plan.space.node_count:
            yield totals


def state_of(engine):
    return {name: engine.launcher.read(name).tolist() for name in engine.plan.lengths}


def keys_of(costs, penalties):
    return USELESS - (np.asarray(costs) / (1 + np.asarray(penalties))).astype("f4").view("i4")


def audit_descent(engine, leaves):
    """The tournament and the activation bits agree with what they summarise."""
    keys, first = engine.row("utilities", 0), engine.plan.space.first_leaf
    assert keys[first : first + len(leaves)].tolist() == list(leaves)
    assert (keys[first + len(leaves) :] == USELESS).all()
    assert (keys[:first] == keys.reshape(-1, 32)[1:].min(axis=1)).all()
    if engine.launcher.read("rules")["fls"][0]:
        totals = engine.totals[0]
        waiting = np.roll(engine.row("queue", 0), -totals["head"])[: totals["pending"]]
        assert sorted(waiting) == np.flatnonzero(engine.row("active", 0)).tolist()
