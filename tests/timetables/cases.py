"""Small timetables, and runs of the annealing kernel on them."""

import itertools
import math

from hypothesis import strategies as st

import genet_hw as genet
from genet_sim.annealing.cooling import Planner
from genet_sim.annealing.engine import AnnealingEngine
from genet_sim.annealing.plan import AnnealingPlan
from genet_sim.runtime.batch import Batch
from genet_sim.runtime.cpu import CpuDevice

SLOTS = {
    **{"car91": 35, "car92": 32, "ear83": 24, "hec92": 18, "kfu93": 20, "lse91": 18, "pur93": 42},
    **{"rye92": 23, "sta83": 13, "tre92": 23, "uta92": 35, "ute92": 10, "yor83": 21},
}


@st.composite
def timetables(draw, most_exams=9, most_slots=9):
    """With every kind of rule. Some have no solution."""
    exams, slots = draw(st.integers(2, most_exams)), draw(st.integers(1, most_slots))
    exam, slot = st.integers(0, exams - 1), st.integers(0, slots - 1)
    students = draw(st.lists(st.lists(exam, max_size=3), max_size=12))
    problem = genet.Timetable(students, slots, exams=range(exams))
    for kind in draw(
        st.lists(st.sampled_from(["allowed", "forbidden", "apart", "close"]), max_size=3)
    ):
        if kind == "apart":
            problem.not_equal(*draw(st.lists(exam, min_size=2, max_size=2, unique=True)))
        elif kind == "close":
            problem.close(draw(slot))
        else:
            getattr(problem, kind)(draw(exam), draw(st.lists(slot, min_size=1, max_size=3)))
    return problem


def by_definition(problem, slots):
    """The clashing pairs of exams, and the penalty."""
    pairs = [p for own in problem.enrolments.values() for p in itertools.combinations(own, 2)]
    distances = [abs(slots[first] - slots[second]) for first, second in pairs]
    clashes = {frozenset(pair) for pair, apart in zip(pairs, distances, strict=True) if not apart}
    return len(clashes), sum(2 ** (5 - apart) for apart in distances if 1 <= apart <= 5)


def ruled(exams=70, students=200, slots=9, seed=0):
    problem = genet.generators.timetable(exams, students, slots, seed=seed)
    problem.add_exam(0)
    problem.not_equal(0, 1)
    problem.not_equal(2, 3)
    problem.forbidden(4, [0, slots - 1])
    problem.allowed(5, [2, 3])
    return problem


def engine_of(plan, cycles, device=None, **options):
    plan = plan if isinstance(plan, AnnealingPlan) else AnnealingPlan(plan.exam_graph())
    options = {"replicas": 2, **options}
    return AnnealingEngine(
        plan, Planner(cycles, math.inf), device or CpuDevice(1), Batch(**options)
    )


def finished(engine, cycles):
    """All that a run decides."""
    rows = engine.run_out(cycles).snapshot() | {"loads": engine.launcher.read("loads")}
    return {name: own.tolist() for name, own in rows.items()}
