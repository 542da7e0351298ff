"""Builds that this processor may be unable to run: ARM under QEMU, and AVX-512's vector width."""

import shutil
import struct
import subprocess
from pathlib import Path

import pytest

from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.layout import GenetLayout
from genet_sim.genet.plan import GenetPlan
from genet_sim.job import Job
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.runtime.device import pack
from genet_sim.runtime.sources import FOLDER
from genet_sim.settings import Settings
from genet_sim.tensor import TensorSimulator
from tests.genet.test_kernel import LAYOUTS, SHAPES
from tests.networks import ALL_MODELS, random_network, record

#: The compiler with its flags, and what runs the program.
BUILDS = {
    "arm64": (["aarch64-linux-gnu-g++", "-static", "-O2", "-DLANES_BYTES=16"], ["qemu-aarch64"]),
    # The compiler splits these vectors, so all but AVX-512's two comparison intrinsics is run.
    "64-byte vectors": (["c++", "-O1", "-Wno-psabi", "-DLANES_BYTES=64"], []),
}


class ProgramDevice(CpuDevice):
    def __init__(self, command):
        super().__init__(1)
        self.command = command

    def launch(self, kernel, arguments, units, hot_bytes=0):
        arrays = {name: arguments[name].memory for name in kernel.arrays}
        parts = [pack(kernel, {**arguments, "work": 2**40}).tobytes()]
        for name, array in arrays.items():
            parts += [struct.pack("qq", kernel.arguments.fields[name][1], array.nbytes), array.data]
        command = [*self.command, kernel.name, str(units)]
        output = subprocess.check_output(command, input=b"".join(parts))
        for array in arrays.values():
            array.reshape(-1).view("u1").data[:] = output[: array.nbytes]
            output = output[array.nbytes :]


@pytest.mark.parametrize("build", BUILDS)
def test_it_makes_the_same_moves_as_the_reference(build, tmp_path):
    compiler, runner = BUILDS[build]
    for tool in (compiler[0], *runner):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    program, main = tmp_path / "kernel", Path(__file__).with_name("foreign_main.cpp")
    source = [
        '-DLANES_SOURCE="genet/genet.hpp"',
        "-DLANES_FIND=find_portable_kernel",
        f"-I{FOLDER}",
    ]
    subprocess.run([*compiler, "-std=c++17", *source, main, "-o", program], check=True)

    for model in ALL_MODELS:
        for shape in ("uneven", "long domains", "graph with nodes"):
            form = SHAPES[shape] | ({"nodes": 0} if model == "binary" else {})
            job = Job(random_network(4, **form), Settings(model=model, decay=3), trace=True)
            reference = record(TensorSimulator(job), 20)
            for layout in LAYOUTS:
                plan = GenetPlan(job, GenetLayout(job.network, layout))
                for width in plan.kernels.values():
                    plan.kernel = width
                    device = ProgramDevice([*runner, program])
                    assert record(KernelSimulator(job, device, plan), 20) == reference
