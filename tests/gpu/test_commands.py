"""`genet solve`, `genet doctor` and the benchmark, with a GPU, a broken one and none."""

import json
import runpy
import subprocess
import sys
from unittest import mock

import pytest
from click.testing import CliRunner

from genet_host.cuda import gpu_count
from genet_hw import generators
from genet_hw.cli import doctor
from genet_sim.runtime import gpu as gpu_module
from genet_sim.runtime.sources import kernels
from tests.commands import genet
from tests.conftest import EXAMPLES, ROOT
from tests.gpu import emulator
from tests.gpu.worker import Worker

QUEENS = EXAMPLES / "queens8.genet"
SOLVE = ("solve", QUEENS, "--seed", 7, "--max-cycles", 5000, "--json")
BENCHMARK = ROOT / "benchmarks" / "gpu_throughput.py"


@pytest.fixture(scope="module")
def user(start_worker):
    """A process as a user's would be, with CuPy's memory pool on."""
    with start_worker(pool=True, multiprocessors=1) as worker:
        yield worker


def answer(status, output, errors):
    assert (status, errors) == (0, "")
    result = json.loads(output)
    del result["seconds"]
    return result.pop("target"), result


@pytest.mark.parametrize("target", ["gpu", "auto"])
def test_solve_gives_the_answer_and_trace_of_the_cpu(user, target, tmp_path):
    used, result = answer(*user(genet, *SOLVE, "--target", target, "--trace", tmp_path / "gpu"))
    assert used == "gpu" and result["status"] == "solved" and result["replicas"] >= 16
    on_cpu = ("--target", "cpu", "--replicas", result["replicas"], "--trace", tmp_path / "cpu")
    assert answer(*genet(*SOLVE, *on_cpu)) == ("cpu", result)
    assert (tmp_path / "gpu").read_text() == (tmp_path / "cpu").read_text()


def test_solve_with_cupy_gives_the_answer_of_the_cpu(user):
    used, result = answer(*user(genet, *SOLVE, "--target", "cupy"))
    assert used == "cupy"
    assert answer(*genet(*SOLVE, "--target", "cpu", "--replicas", result["replicas"]))[1] == result


def test_doctor_tests_the_gpu(user):
    status, output, _ = user(genet, "doctor")
    assert status == 0 and "failed" not in output
    for name in [*(name for name in kernels() if name.startswith("genet_")), "tensor simulator"]:
        assert f"{name}: same moves as the CPU" in output
    for name in ("gls, workforce", "gga, constraint", "annealing, timetable", "ctlea, constraint"):
        assert f"{name}: same moves as the CPU" in output


def doctor_with_wrong_draws():
    with (
        mock.patch.object(emulator.machine, "mutation", ("stream << 13", "stream << 12")),
        mock.patch("genet_host.selftest._LAYOUTS", ["lists"]),
        mock.patch("genet_host.selftest._CYCLES", 3),
        mock.patch("genet_hw.cli.selftest._problems", lambda: [generators.workforce(2, 8)]),
    ):
        return genet("doctor")


def test_doctor_finds_a_gpu_that_computes_wrongly(emulated):
    status, output, _ = emulated(doctor_with_wrong_draws)
    assert status == 3
    assert "failed   genet_lists_narrow: the moves differ" in output
    assert "failed   gls, workforce: the result differs" in output


def with_broken_source(*arguments):
    with mock.patch.object(gpu_module, "source", lambda header: "#error LANES_KERNEL is broken"):
        return genet(*arguments)


def test_a_failed_compile_ends_a_named_target_and_sends_auto_to_the_cpu(emulated):
    status, output, errors = emulated(with_broken_source, *SOLVE, "--target", "gpu")
    assert (status, output) == (3, "")
    assert "cannot compile" in errors and "is broken" in errors and "pip install" in errors

    status, output, errors = emulated(with_broken_source, *SOLVE)
    assert (status, json.loads(output)["target"]) == (0, "cpu")
    assert errors.startswith("genet: warning: using the CPU") and "is broken" in errors


def on_machine(changes, *arguments):
    with mock.patch.multiple(emulator.machine, **changes):
        return genet(*arguments)


@pytest.mark.parametrize("target", ["gpu", "cupy"])
@pytest.mark.parametrize(
    ("changes", "advice"),
    [({"devices": 0}, "CUDA_VISIBLE_DEVICES"), ({"memory_bytes": 1000}, "out of memory")],
)
def test_no_device_and_no_memory(emulated, target, changes, advice):
    status, output, errors = emulated(on_machine, changes, *SOLVE, "--target", target)
    assert (status, output) == (3, "") and advice in errors and "--target cpu" in errors


@pytest.mark.parametrize("target", ["gpu", "cupy"])
def test_no_cupy(monkeypatch, target):
    monkeypatch.setitem(sys.modules, "cupy", None)
    status, output, errors = genet(*SOLVE, "--target", target)
    assert (status, output) == (3, "") and "CuPy is not installed" in errors and "cuda13" in errors


def test_doctor_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setitem(doctor._EXTRAS, "rtl", ("no-such-package",))
    monkeypatch.setenv("CXX", "no-such-compiler")
    status, output, _ = genet("doctor")
    assert status == 0
    assert all(advice in output for advice in ("genet-hw[cuda13]", "genet-hw[rtl]", "install g++"))
    assert genet("doctor", "--compile-kernels")[0] == 3


def test_doctor_fails_when_the_cpu_does(monkeypatch):
    monkeypatch.setenv("GENET_CPU", "vax")
    status, _, errors = genet("doctor")
    assert status == 3 and "GENET_CPU" in errors


def test_no_gpu_on_this_machine():
    if gpu_count():
        pytest.skip("this machine has a GPU")
    with Worker() as worker:
        for target in ("gpu", "cupy"):
            status, output, errors = worker(genet, *SOLVE, "--target", target)
            assert (status, output) == (3, "") and "driver" in errors and "--target cpu" in errors
    done = subprocess.run([sys.executable, BENCHMARK], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (3, "") and "Nothing was measured" in done.stderr


def benchmark():
    main = runpy.run_path(str(BENCHMARK))["main"]
    with mock.patch("genet_host.software._MOST_DEFAULT_CLUSTERS", 1):
        return CliRunner().invoke(main, ["--seconds", "0"], catch_exceptions=False).output


def test_the_benchmark_runs(user):
    rows = user(benchmark).splitlines()[2:]
    assert len(rows) == 3 and all(float(row.split()[-1]) > 0 for row in rows)
