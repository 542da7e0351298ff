"""A checkpoint of any version opens: exactly where it stopped, or else from its assignments."""

import dataclasses
import os
import subprocess
import sys

import numpy as np
import pytest

import genet_hw as genet
from genet_hw import generators
from genet_hw.algorithms import ALGORITHMS
from genet_hw.algorithms import genet as genet_algorithm
from genet_hw.search.checkpoints import CHECKPOINT_VERSION, identity, read_checkpoint
from genet_hw.search.checkpoints.identity import identity_of
from genet_sim import settings
from genet_sim.genet import plan
from genet_sim.genet.layout import GenetLayout
from genet_sim.runtime.kernel_engine import KernelEngine
from tests.gls.test_landscape import Round
from tests.long_runs import more_cases
from tests.long_runs.cases import CASES, crowded, essence, knapsack, tight
from tests.long_runs.samples import ALL_CASES, sample

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
every_version = pytest.mark.parametrize("version", range(1, CHECKPOINT_VERSION + 1))


def carried_over(case, path, whence="its saved assignment", **options):
    with pytest.warns(UserWarning, match=f"every replica goes on from {whence}"):
        return case.solve(resume=path, **options)


@pytest.mark.parametrize("name", ALL_CASES)
def test_the_sample_of_each_version_resumes_to_the_same_moves(name):
    """Where `auto` or the compiler changes, a sample must instead be shown to be carried over."""
    case = ALL_CASES[name]
    unbroken = essence(case.solve())
    for version in range(1, CHECKPOINT_VERSION + 1):
        saved = read_checkpoint(sample(version, name))
        assert saved.version == version and saved.cycles > 0
        assert essence(case.solve(resume=sample(version, name))) == unbroken


@every_version
@pytest.mark.parametrize("name", ["genet-graph", "genet-sparse", "genet-wide"])
def test_a_sample_resumes_on_a_kernel_with_another_layout(name, version, monkeypatch):
    case, kinds = ALL_CASES[name], []
    unbroken = essence(case.solve())

    def other_layout(network):
        kinds.append("lists" if GenetLayout(network).kind == "blocks" else "blocks")
        return GenetLayout(network, kinds[-1])

    monkeypatch.setattr(plan, "GenetLayout", other_layout)
    assert essence(case.solve(resume=sample(version, name))) == unbroken and kinds


@every_version
@pytest.mark.parametrize(
    ("name", "target", "cycles"),
    [("genet-binary", "numpy", 120), ("genet-tensor", "cpu", 12), ("genet-general", "numpy", 34)],
)
def test_a_sample_moves_between_the_kernel_and_the_tensor_simulator(name, target, cycles, version):
    case = ALL_CASES[name]._replace(cycles=cycles)
    assert essence(case.solve(resume=sample(version, name), target=target)) == essence(case.solve())


@every_version
def test_a_setting_that_is_newer_than_the_checkpoint_had_its_default(version, monkeypatch):
    field = ("portfolio", str, dataclasses.field(default="usual"))
    newer = dataclasses.make_dataclass("Newer", [field], bases=(settings.Settings,), frozen=True)
    methods, case = ALGORITHMS["genet"], CASES["genet"]
    monkeypatch.setitem(methods, "constraint", methods["constraint"]._replace(settings=newer))
    assert essence(case.solve(resume=sample(version, "genet"))) == essence(case.solve())
    with pytest.raises(genet.InputError, match="portfolio usual, not other"):
        case.solve(resume=sample(version, "genet"), portfolio="other")


@every_version
def test_replicas_keep_their_assignments_when_auto_stops_pruning(version, monkeypatch, tmp_path):
    case, path = ALL_CASES["genet-pruned"], sample(version, "genet-pruned")
    # A limit of 0 cycles shows where each replica is, with the old compiler and with the new.
    with pytest.warns(UserWarning, match="already at cycle"):
        before = case.solve(resume=path, max_cycles=0, checkpoint=tmp_path / "before")
        monkeypatch.setattr(genet_algorithm, "pruned", lambda network: network)
        after = carried_over(case, path, max_cycles=0, checkpoint=tmp_path / "after")
    old, new = (read_checkpoint(tmp_path / name) for name in ("before", "after"))
    assert old.fingerprint != new.fingerprint
    assert old.assignments == new.assignments and len(set(map(tuple, new.assignments))) == 3
    assert new.start == old.best and (new.cycles, new.moves) == (old.cycles, old.moves)
    assert after.violations <= before.violations


@every_version
def test_a_search_that_was_carried_over_goes_on_counting_and_resumes_exactly(
    version, monkeypatch, tmp_path
):
    case, path, again, seen = CASES["genet"], sample(version, "genet"), tmp_path / "c", []
    saved = read_checkpoint(path)
    monkeypatch.setattr(settings, "_PORTFOLIO", ((3, 7, 0.5),))
    whole = carried_over(case, path, progress=seen.append)
    assert seen[0].cycles == saved.cycles + 1 and seen[0].moves > saved.history[-1]["moves"]
    assert whole.cycles == case.cycles and whole.history[0].moves == saved.history[0]["moves"]
    carried_over(case, path, max_cycles=200, checkpoint=again)
    with pytest.warns(UserWarning, match="trace: not written"):
        assert essence(case.solve(resume=again, trace=tmp_path / "trace")) == essence(whole)


@every_version
def test_the_best_answer_is_kept_when_presolve_finds_more(version, monkeypatch):
    case, path = CASES["genet-general"], sample(version, "genet-general")
    best = read_checkpoint(path).history[-1]["cost"]
    lowered = genet_algorithm.compiled

    def with_fewer_labels(problem, own, target):
        if own.model == "auto":
            problem = problem.copy()
            problem.require(problem[0] >= 1)
        return lowered(problem, own, target)

    monkeypatch.setattr(genet_algorithm, "compiled", with_fewer_labels)
    monkeypatch.setattr("genet_hw.migration.genet.compiled", with_fewer_labels)
    result = carried_over(case, path, max_cycles=31)
    assert result.solved and result.cost >= best


@every_version
def test_replicas_keep_their_assignments_when_clusters_are_reordered(
    version, monkeypatch, tmp_path
):
    case, path = CASES["genet-general"], sample(version, "genet-general")
    lowered = genet_algorithm.compiled

    def backwards(problem, own, target):
        return lowered(knapsack(order=reversed), own, target)

    with pytest.warns(UserWarning, match="already at cycle"):
        before = case.solve(resume=path, max_cycles=0, checkpoint=tmp_path / "before")
        monkeypatch.setattr(genet_algorithm, "compiled", backwards)
        monkeypatch.setattr("genet_hw.migration.genet.compiled", backwards)
        after = carried_over(case, path, max_cycles=0, checkpoint=tmp_path / "after")
    old, new = (read_checkpoint(tmp_path / name) for name in ("before", "after"))
    assert old.assignments == new.assignments and after.cost == before.cost


@every_version
@pytest.mark.parametrize(
    "name",
    [
        *("gls", "gls-merged", "gga-processors", "ichea", "ichea-timetable", "annealing"),
        *("gls-tours", "gls-workforce", "ctlea", "fc-cbj"),
    ],
)
def test_the_best_answer_is_kept_when_a_kernel_needs_other_state(name, version, monkeypatch):
    case, path = ALL_CASES[name], sample(version, name)
    last, snapshot = read_checkpoint(path).history[-1], KernelEngine.snapshot

    def with_more(engine):
        return snapshot(engine) | {"new": np.zeros(len(engine.totals))}

    monkeypatch.setattr(KernelEngine, "snapshot", with_more)
    has_own = name in ("gls", "gls-merged", "gga-processors")
    whence = "its saved assignment" if has_own else "the best answer"
    result = carried_over(case, path, whence, max_cycles=last["cycles"] + 1)
    assert result.cycles <= last["cycles"] + 1
    if not last["violations"]:
        assert result.solved and result.cost <= last["cost"]


def with_nogoods(make):
    def changed():
        problem = make()
        problem.forbidden(problem.variables[:2], [(0, 2), (1, 0), (2, 0), (2, 1), (1, 3)])
        return problem

    return changed


def other_values():
    problem = genet.Problem()
    taken = problem.add_variables(range(14), range(4))
    problem.require(sum((7 + 5 * at) % 23 * count for at, count in enumerate(taken)) <= 101)
    problem.maximise(sum((4 + 7 * at) % 19 * count for at, count in enumerate(taken)))
    return problem


OTHER_PROBLEMS = {
    "genet": with_nogoods(crowded),
    "genet-tensor": with_nogoods(crowded),
    "genet-sparse": with_nogoods(more_cases.sparse),
    "genet-pruned": lambda: crowded(9),
    "genet-graph": lambda: more_cases.graph(70, 905, 6),
    "genet-general": other_values,
    "genet-swaps": lambda: generators.car_sequencing(100, utilisation=1, seed=1),
    "genet-timetable": lambda: generators.timetable(9, 30, 8),
    "gls": lambda: crowded(12, cost=4),
    "gga": lambda: crowded(11, cost=3),
    "ichea": lambda: crowded(9, cost=3),
    "ctlea": with_nogoods(tight),
    "backtracking": with_nogoods(crowded),
    "gga-processors": lambda: generators.processor_configuration(12, links=3),
    "annealing": lambda: generators.timetable(24, 80, 8, seed=1),
    "ichea-timetable": lambda: generators.timetable(24, 80, 8, seed=1),
    "gls-timetable": lambda: generators.timetable(24, 80, 8, seed=1),
    "gls-tours": lambda: generators.travelling_salesman(100, seed=2),
    "gls-tours-apart": crowded,
    "gls-workforce": lambda: generators.workforce(3, 20, seed=1),
    "gls-function": lambda: generators.continuous("G06"),
    "ichea-de": lambda: generators.continuous("G08"),
    "gls-landscape": lambda: Round(10),
}


@every_version
@pytest.mark.parametrize("name", OTHER_PROBLEMS)
def test_the_sample_of_another_problem_is_refused(name, version):
    case = ALL_CASES[name]._replace(make=OTHER_PROBLEMS[name])
    with pytest.raises(genet.InputError, match="it was made with another problem"):
        case.solve(resume=sample(version, name))


def test_a_change_that_the_probes_miss_is_refused_by_the_code_that_saved(tmp_path, monkeypatch):
    def exactly(total):
        problem = genet.Problem()
        own = problem.add_variables(range(20), range(9))
        problem.require(sum(1000 * x * x for x in own) == total)
        return problem

    case, path = CASES["genet"]._replace(make=lambda: exactly(301_500), cycles=3), tmp_path / "c"
    case.solve(checkpoint=path, model="stable")
    other = case._replace(make=lambda: exactly(301_501))
    assert identity_of(other.make())["statement"] == identity_of(case.make())["statement"]
    with pytest.raises(genet.InputError, match="another problem"):
        other.solve(resume=path, model="stable")
    monkeypatch.setattr(identity, "_code", lambda: "a later release")
    assert carried_over(other, path, model="stable").cycles == 3


def test_the_statement_is_the_same_however_the_constraints_are_held():
    def statement(*adders):
        problem = genet.Problem()
        x, y, z = problem.add_variables("xyz", range(4))
        for add in adders:
            add(problem, x, y, z)
        return identity_of(problem)["statement"]

    ways = [
        lambda p, x, y, z: p.not_equal(x, y, name="apart"),
        lambda p, x, y, z: p.require(y != x),
        lambda p, x, y, z: p.forbidden([y, x], [(a, a) for a in range(4)]),
        lambda p, x, y, z: p.predicate([x, y], lambda a, b: a != b),
    ]
    order, soft = lambda p, x, y, z: p.require(y < z), lambda p, x, y, z: p.require(y < z, cost=1)
    assert len({statement(order, way) for way in ways} | {statement(ways[0], order)}) == 1
    others = [soft, lambda p, x, y, z: p.require(y <= z), lambda p, x, y, z: p.require(x < z)]
    assert len({statement(ways[0], other) for other in (order, *others)}) == 4


def test_values_that_are_plain_objects_resume_in_another_process(tmp_path):
    script = """
import sys, genet_hw as genet
class Nurse: pass
spare = [Nurse() for _ in range(int(sys.argv[1]))]
problem, nurses = genet.Problem(), [Nurse() for _ in range(3)]
problem.all_different(problem.add_variables("abcde", nurses))
problem.forbidden(["a", "b"], {(nurses[0], nurses[1]), (nurses[2], nurses[0])})
files = {"resume": "c"} if spare else {"checkpoint": "c", "start": {"a": nurses[1]}}
print(genet.solve(problem, target="cpu", max_cycles=20 + len(spare), **files).cycles)
"""
    for spare in (0, 7):
        done = subprocess.run(
            [sys.executable, "-W", "error", "-c", script, str(spare)],
            cwd=tmp_path,
            env=os.environ | {"PYTHONHASHSEED": str(spare)},
            capture_output=True,
            text=True,
        )
        assert (done.stdout.strip(), done.stderr) == (str(20 + spare), "")
