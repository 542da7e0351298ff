"""Compiles the kernels for named architectures, with no GPU, and reads the compiler's report."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

from genet_sim.errors import TargetError
from genet_sim.runtime.sources import kernels, source

#: Without fused multiply-adds, floating-point results equal the CPU's. NDEBUG drops assertions.
OPTIONS = ("--std=c++17", "--fmad=false", "-DNDEBUG")

INSTALL_ADVICE = (
    "pip install 'genet-hw[cuda13]', or 'genet-hw[cuda12]' for a driver older than 580 or a GPU "
    "older than Turing; keep only one of the two"
)


@dataclass(frozen=True)
class Multiprocessor:
    """An architecture's limits, from the CUDA programming guide. All have 65,536 registers."""

    warps: int
    blocks: int
    shared_bytes: int


#: By compute capability: the architectures that the tests and `genet doctor` compile for.
ARCHITECTURES = {
    75: Multiprocessor(warps=32, blocks=16, shared_bytes=64 * 1024),
    80: Multiprocessor(warps=64, blocks=32, shared_bytes=164 * 1024),
    89: Multiprocessor(warps=48, blocks=24, shared_bytes=100 * 1024),
    90: Multiprocessor(warps=64, blocks=32, shared_bytes=228 * 1024),
    120: Multiprocessor(warps=48, blocks=24, shared_bytes=100 * 1024),
}


@dataclass(frozen=True)
class Usage:
    """What one kernel needs on one architecture."""

    kernel: str
    architecture: int
    registers: int
    #: The fixed part. A launch adds room for the hot state.
    shared_bytes: int
    stack_bytes: int
    spilled_bytes: int

    @property
    def resident_warps(self) -> int:
        """Count the one-warp blocks that fit on a multiprocessor, shared memory aside."""
        # Each quarter of a multiprocessor deals out its registers 256 at a time.
        per_warp = -(-self.registers * 32 // 256) * 256
        return min(4 * (16384 // per_warp), ARCHITECTURES[self.architecture].blocks)


def import_cupy() -> Any:
    try:
        with warnings.catch_warnings():
            # With no system toolkit CuPy warns, although the wheels give it all that it needs.
            warnings.filterwarnings("ignore", "CUDA path could not be detected")
            import cupy
    except Exception as error:  # a broken installation fails in many ways
        is_absent = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        cause = "is not installed" if is_absent else f"cannot be loaded ({first_line(error)})"
        raise TargetError(f"CuPy {cause}; {INSTALL_ADVICE}") from error
    return cupy


def first_line(error: BaseException) -> str:
    """Pick an error's first line with words in it, preferring a compiler's first error."""
    lines = [line.strip() for line in str(error).splitlines() if re.search(r"\w", line)]
    errors = [line for line in lines if re.search(r"\berror\b.*:", line)]
    return (*errors, *lines, type(error).__name__)[0]


def compile_failure(what: str, architecture: int, cause: str) -> TargetError:
    return TargetError(
        f"NVRTC cannot compile {what} for sm_{architecture} ({cause}); {INSTALL_ADVICE}. "
        "If that does not help, report it with the output of `genet doctor --compile-kernels`"
    )


def version() -> tuple[int, int]:
    cupy = import_cupy()
    try:
        major, minor = cupy.cuda.nvrtc.getVersion()
    except Exception as error:  # the loader's own types are not public
        raise TargetError(
            f"CUDA's compiler, NVRTC, cannot be loaded ({first_line(error)}); {INSTALL_ADVICE}"
        ) from error
    return major, minor


def compile_kernels(architecture: int) -> list[Usage]:
    """Compile every entry point as a launch would."""
    headers = dict.fromkeys(kernel.header for kernel in kernels().values())
    return [usage for h in headers for usage in compile_source(source(h), h, architecture)]


def compile_source(text: str, name: str, architecture: int) -> list[Usage]:
    # cupy.RawModule adds these two for a launch, but cannot compile without a device.
    options = [*OPTIONS, "-ftz=true", "--device-as-default-execution-space"]
    if version() >= (12, 9):
        options.append("--no-cache")  # a result from the driver's cache comes with no report
    nvrtc = import_cupy().cuda.nvrtc
    program = nvrtc.createProgram(text, name, (), ())
    try:
        nvrtc.compileProgram(program, (*options, f"-arch=sm_{architecture}", "--ptxas-options=-v"))
        return read_report(nvrtc.getProgramLog(program))
    except nvrtc.NVRTCError as error:
        cause = first_line(RuntimeError(nvrtc.getProgramLog(program) or error))
        raise compile_failure(name, architecture, cause) from error
    finally:
        nvrtc.destroyProgram(program)


def read_report(log: str) -> list[Usage]:
    """Read the figures of `ptxas -v`, sorted by kernel."""

    def total(pattern: str, report: str) -> int:
        return sum(map(int, re.findall(pattern, report)))

    _, *parts = re.split(r"Compiling entry function '(\w+)' for 'sm_(\d+)'", log)
    return [
        Usage(
            kernel,
            int(architecture),
            registers=total(r"Used (\d+) registers", report),
            shared_bytes=total(r"(\d+) bytes smem", report),
            stack_bytes=total(r"(\d+) bytes stack frame", report),
            spilled_bytes=total(r"(\d+) bytes spill stores", report),
        )
        for kernel, architecture, report in sorted(zip(*[iter(parts)] * 3, strict=True))
    ]
