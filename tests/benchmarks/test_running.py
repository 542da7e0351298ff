"""No solver is taken at its word, and no fault passes for a time-out."""

from dataclasses import replace

import pytest

from benchmarks.comparison.instances import Instance
from benchmarks.comparison.running import measure
from benchmarks.solvers import Solver

IMPOSTOR = Solver("impostor", "tests.benchmarks.impostor", "numpy", lambda *_: True)


@pytest.fixture
def run(tmp_path):
    (path := tmp_path / "triangle.col").write_text("p edge 3 3\ne 1 2\ne 2 3\ne 1 3\n")
    instance = Instance(name="triangle", path=path, format="col", options={"colours": 3})

    def run(fault=None, *, limit=600, cores=1, **changes):
        options = {"limit": limit, "cores": cores, "settings": {"fault": fault}}
        return measure(instance, instance.read(), replace(IMPOSTOR, **changes), **options)

    return run


@pytest.mark.parametrize(
    ("fault", "status", "note"),
    [
        ("lie", "wrong", "1 != 2"),
        ("lie and spoil", "wrong", "1 != 2"),
        ("raise", "crashed", "out of ideas"),
        ("die", "crashed", "Killed"),
        ("shrug", "gave up", ""),
    ],
)
def test_a_fault_is_named(run, fault, status, note):
    outcome = run(fault)
    assert outcome.status == status and note in outcome.note


def test_a_solver_that_never_returns_is_stopped(run):
    assert run("hang", limit=0.05, keeps_time=False).status == "time-out"


def test_the_first_copy_to_finish_ends_the_run(run):
    assert run("first copy hangs", cores=2).status == "solved"


@pytest.mark.parametrize("lack", ["package", "program", "module"])
def test_what_is_not_installed_is_missing(run, lack):
    outcome = run(**{lack: "nowhere_to_be_found"})
    assert outcome.status == "missing" and "nowhere_to_be_found" in outcome.note
