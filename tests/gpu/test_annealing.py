"""Timetables must anneal, and be mended, on a GPU exactly as on the CPU."""

import pytest

import genet_hw
from genet_sim.annealing.plan import AnnealingPlan
from tests.changes.test_memory import crowded
from tests.conftest import EXAMPLES
from tests.gpu.runs import assert_solved_alike, gpu_device
from tests.timetables.cases import engine_of, finished, ruled


def plan_of(kind):
    if kind == "crowded":  # slots of more exams than a warp has lanes
        return AnnealingPlan(genet_hw.generators.timetable(150, 120, 4).exam_graph())
    problem = ruled(30, 60, 7)
    if kind == "changed":
        start = problem.slots_of(genet_hw.solve(problem, max_cycles=9, target="cpu").assignment)
        problem.forbidden(7, [int(start[6])])
        return AnnealingPlan(problem.exam_graph(), start=start, move_price=3)
    graph = problem.exam_graph()
    object.__setattr__(graph, "largest_exam", 2**15 if kind == "wide" else graph.largest_exam)
    return AnnealingPlan(graph)


def on_gpu(plan, cycles, cache_bytes):
    with engine_of(plan, cycles, gpu_device(cache_bytes)) as engine:
        return finished(engine, cycles)


@pytest.mark.parametrize(
    ("kind", "cache_bytes"), [("ruled", None), ("wide", 0), ("crowded", 200), ("changed", None)]
)
def test_the_same_moves(gpu, kind, cache_bytes):
    plan = plan_of(kind)
    assert gpu(on_gpu, plan, 8, cache_bytes) == finished(engine_of(plan, 8), 8)


def test_the_command_line(gpu):
    options = ("--slots", 9, "--replicas", 2, "--max-cycles", 9)
    assert_solved_alike(gpu, EXAMPLES / "exams.csv", *options)


def mended(algorithm, target):
    problem, options = crowded(), {"replicas": 2, "max_cycles": 40}
    own = {"model": "stable"} if algorithm == "genet" else {}
    earlier = genet_hw.solve(problem, algorithm=algorithm, target="cpu", **options, **own)
    name = next(iter(earlier.assignment))
    problem.forbidden(name, [earlier[name]])
    result = genet_hw.solve_again(problem, earlier, target=target, **options).result
    return result.assignment, result.moves, result.details


@pytest.mark.parametrize("algorithm", ["genet", "gls"])
def test_weights_and_penalties_are_carried_onto_a_gpu(gpu, algorithm):
    expected = mended(algorithm, "cpu")
    assert expected[2]["weights_kept" if algorithm == "genet" else "penalties_kept"] > 0
    assert gpu(mended, algorithm, "gpu") == expected
