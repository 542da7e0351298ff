"""The table of targets. A target is one module with a `start` function, and one line here."""

from dataclasses import dataclass, replace
from importlib import import_module

from genet_host.cuda import gpu_available
from genet_sim.errors import InputError, require_integer
from genet_sim.genet.simulator import Simulator
from genet_sim.job import Job

#: Modules are imported on first use, because CuPy and Amaranth are slow to load and optional.
TARGETS = {
    "cpu": "genet_host.software:start_kernel",
    "gpu": "genet_host.software:start_kernel",
    "numpy": "genet_host.software:start_numpy",
    "cupy": "genet_host.software:start_cupy",
    "rtl": "genet_host.chip.compiled:start_rtl",
    "fpga": "genet_host.fpga.target:start_fpga",
}
ENGINES = ("parallel", "interleaved")


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Where a job runs. With the replica count given, none of this changes the answer."""

    target: str = "auto"
    #: The user named no replica count, so the target replaces the job's by its own default.
    default_replicas: bool = False
    threads: int | None = None
    device: int | None = None
    port: str | None = None
    #: Of the `rtl` target, where it is `parallel` by default. A board says which it has.
    engine: str | None = None

    def __post_init__(self) -> None:
        if self.target not in ("auto", *TARGETS):
            known = ", ".join(("auto", *TARGETS))
            raise InputError(f"target must be one of {known}, not {self.target!r}")
        if self.port is not None and self.target != "fpga":
            raise InputError(f"a port is for the fpga target, not for {self.target}")
        if self.engine is not None:
            require_engine(self.engine)
            if self.target not in ("rtl", "fpga"):
                raise InputError(
                    f"an engine is for the rtl and fpga targets, not for {self.target}; "
                    "the model 'interleaved' makes that engine's moves on any target"
                )
        if self.threads is not None:
            require_integer("threads", self.threads, 1)
        if self.device is not None:
            require_integer("device", self.device, 0)


def require_engine(name: object) -> None:
    """Refuse a name that is not one of the hardware's engines."""
    if name not in ENGINES:
        raise InputError(f"engine must be one of {', '.join(ENGINES)}, not {name!r}")


def resolve(placement: Placement) -> Placement:
    """Replace `auto` by the GPU where there is one, and else by the CPU."""
    if placement.target != "auto":
        return placement
    return replace(placement, target="gpu" if gpu_available(placement.device) else "cpu")


def engine_of(placement: Placement) -> str:
    """Name the engine of a hardware target. A board is asked, unless the user has said."""
    if placement.engine is None and placement.target == "fpga":
        return str(import_module("genet_host.fpga.target").engine_on_board(placement))
    return placement.engine or "parallel"


def start(job: Job, placement: Placement) -> Simulator:
    """Load the job onto a named target. The simulator's own `job` has the defaults filled in."""
    module, function = TARGETS[placement.target].split(":")
    simulator: Simulator = getattr(import_module(module), function)(job, placement)
    return simulator
