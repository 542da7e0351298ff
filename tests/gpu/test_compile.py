"""NVRTC compiles the kernels to machine code. This needs no GPU."""

import os
import re
from pathlib import Path
from unittest import mock

import pytest

from genet_sim.errors import TargetError
from genet_sim.runtime import nvrtc
from genet_sim.runtime.sources import kernels, kernels_of, source
from tests.commands import genet
from tests.gpu import emulator
from tests.gpu.worker import Worker


@pytest.fixture(scope="module")
def worker():
    with Worker() as worker:
        yield worker


def doctor_on_genet_alone(architectures):
    with (
        mock.patch.object(nvrtc, "kernels", lambda: kernels_of("genet/genet.hpp")),
        mock.patch.object(
            nvrtc, "ARCHITECTURES", {a: nvrtc.ARCHITECTURES[a] for a in architectures}
        ),
    ):
        return genet("doctor", "--compile-kernels")


def test_doctor_compiles_genet_for_the_newest_architecture_without_spills(worker):
    assert_compiled(worker(doctor_on_genet_alone, [120]), kernels_of("genet/genet.hpp"), [120])


@pytest.mark.thorough
def test_doctor_compiles_every_kernel_for_every_architecture(worker):
    done = worker(genet, "doctor", "--compile-kernels")
    assert_compiled(done, kernels(), [75, 80, 89, 90, 120])


def assert_compiled(done, names, architectures):
    assert (done.status, done.errors) == (0, "")
    rows = [line.split() for line in done.output.splitlines() if line.startswith("  sm_")]
    assert sorted((row[0], row[1]) for row in rows) == sorted(
        (f"sm_{architecture}", name) for architecture in architectures for name in names
    )
    for architecture, name, *figures in rows:
        registers, shared, stack, spills, warps = map(int, figures)
        assert 0 < registers <= 128 and warps >= 16
        assert shared == 0, "the launcher counts on having all shared memory to deal out"
        if name.startswith("genet_"):
            assert (stack, spills) == (0, 0), f"{name} spills on {architecture}"


def test_spills_are_seen(worker):
    text = source("genet/genet.hpp").replace("lanes::warp_size, 16)", "1024, 2)")
    text = re.sub(r"(?m)^LANES_KERNEL\((?!genet_blocks_narrow,).*", "", text)
    (usage,) = worker(nvrtc.compile_source, text, "squeezed", 80)
    assert usage.registers <= 32 and usage.spilled_bytes > 0


def test_a_failed_compile_names_the_cause(worker):
    with pytest.raises(TargetError, match=r'broken.hpp for sm_90 .*"nothing" is undefined.*pip'):
        worker(nvrtc.compile_source, "__global__ void f() { nothing(); }", "broken.hpp", 90)


@pytest.mark.parametrize(
    ("architecture", "registers", "warps"),
    [(90, 64, 32), (90, 65, 28), (90, 96, 20), (90, 97, 16), (89, 40, 24), (75, 40, 16)],
)
def test_occupancy(architecture, registers, warps):
    assert nvrtc.Usage("kernel", architecture, registers, 0, 0, 0).resident_warps == warps


def paths_used_to_compile():
    """The folders of headers, and the CUDA libraries, for one of our kernels and one of CuPy's."""
    import cupy

    program, options = cupy.cuda.compiler._NVRTCProgram, []
    real_compile = program.compile

    def watched(self, given, *rest):
        options.extend(given)
        return real_compile(self, given, *rest)

    with (
        mock.patch.dict(os.environ, CUPY_CACHE_IN_MEMORY="1"),
        mock.patch.object(program, "compile", watched),
        mock.patch.multiple(emulator.machine, compiles_inert_kernels=True, is_dry_run=True),
    ):
        cupy.RawModule(code=source("lanes/lanes.hpp"), options=nvrtc.OPTIONS).compile()
        cupy.zeros(1) + 1
    mapped = {
        line.split(maxsplit=5)[-1] for line in Path("/proc/self/maps").read_text().split("\n")[:-1]
    }
    libraries = {path for path in mapped if "libnvrtc" in path or "libcudart" in path}
    return {option[2:] for option in options if option.startswith("-I")}, libraries


def test_the_extra_is_enough_without_a_system_toolkit(emulate):
    with emulate() as worker:
        folders, libraries = worker(paths_used_to_compile)
    assert folders and libraries
    assert [path for path in folders | libraries if "-packages/" not in path] == []
