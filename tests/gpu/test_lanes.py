"""A kernel that joins by one line in all.hpp, and checks the lanes operations against NumPy."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from genet_sim.runtime import nvrtc, sources
from genet_sim.runtime.gpu import GpuDevice


def use_kernels_in(folder):
    sources.FOLDER = folder
    sources.kernels.cache_clear()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = shutil.copytree(sources.FOLDER, tmp_path_factory.mktemp("lanes") / "kernels")
    shutil.copy(Path(__file__).with_name("probe.hpp"), folder)
    (folder / "all.hpp").write_text('#include "probe.hpp"\n')
    return folder


# Ampere brought warp reductions, so lanes/gpu.hpp has two forms of them.
@pytest.fixture(scope="module", params=[75, 90])
def worker(request, start_worker, folder):
    with start_worker(architecture=request.param) as worker:
        worker(use_kernels_in, folder)
        yield worker


def probe(items, reals, factor):
    device, (units, n) = GpuDevice(), items.shape
    written = {
        "kept": device.zeros(items.shape, items.dtype),
        "reals": device.upload(reals),
        "answers": device.zeros((units, 6), np.dtype(np.int64)),
    }
    arguments = {"n": n, "factor": factor, "items": device.upload(items), **written}
    device.launch(sources.kernels()["probe"], arguments, units, hot_bytes=4 * n + 4)
    return [device.read(buffer) for buffer in written.values()]


@pytest.mark.parametrize("n", [1, 31, 32, 33, 64, 65, 200])
def test_lanes_operations(worker, n):
    rng = np.random.default_rng(n)
    items, reals = rng.integers(2, 7, (20, n), dtype=np.int32), rng.random((20, n))
    kept, results, answers = worker(probe, items, reals, np.pi)

    assert np.array_equal(results, reals * np.pi + items)
    for row, own_kept, own_answers in zip(items, kept, answers.view(np.uint64), strict=True):
        odd, few = row[row % 2 == 1], row[:64]
        ties = np.flatnonzero(few == few.min()).tolist()
        assert own_kept[: len(odd)].tolist() == odd.tolist()
        assert own_answers.tolist() == [
            len(odd),
            row.sum(),
            sum(1 << i for i in np.flatnonzero(few % 2).tolist()),
            few.min(),
            sum(1 << i for i in ties),
            ties[len(ties) // 2],
        ]


def ptx_of_probe(options):
    compiler = nvrtc.import_cupy().cuda.nvrtc
    program = compiler.createProgram(sources.source("probe.hpp"), "probe", (), ())
    compiler.compileProgram(program, (*options, "-default-device", "-arch=compute_90"))
    return compiler.getPTX(program).decode()


def test_doubles_are_not_contracted(worker):
    assert "fma.rn.f64" in worker(ptx_of_probe, ["--std=c++17"])
    ptx = worker(ptx_of_probe, nvrtc.OPTIONS)
    # An explicit rounding mode also keeps the assembler from fusing the two.
    assert "fma" not in ptx and "mul.rn.f64" in ptx and "add.rn.f64" in ptx


def test_the_new_kernel_is_compiled_with_the_rest(worker):
    assert [usage.kernel for usage in worker(nvrtc.compile_kernels, 80)] == ["probe"]


def test_a_launch_compiles_no_assertions(worker):
    assert "__assertfail" in worker(ptx_of_probe, ["--std=c++17"])
    assert "__assertfail" not in worker(ptx_of_probe, nvrtc.OPTIONS)
