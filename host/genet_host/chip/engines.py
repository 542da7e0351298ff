"""Starts a job on a chip, whichever engine that turns out to have."""

from typing import TypeAlias

from genet_host.chip import sizing
from genet_host.chip.bus import Bus
from genet_host.chip.driver import identify
from genet_host.chip.interleaved import sizing as interleaved_sizing
from genet_host.chip.interleaved.simulator import InterleavedSimulator
from genet_host.chip.simulator import ChipSimulator
from genet_rtl.geometry import Geometry
from genet_sim.errors import InputError
from genet_sim.job import Job

AnyChipSimulator: TypeAlias = ChipSimulator | InterleavedSimulator


def start_on(
    bus: Bus,
    job: Job,
    *,
    default_replicas: bool,
    engine: str | None = None,
    parallel: type[ChipSimulator] = ChipSimulator,
) -> AnyChipSimulator:
    """Fill in the defaults of the chip behind `bus`, and load the job.

    Args:
        bus: the link to the chip.
        job: what to run.
        default_replicas: replace the job's count of replicas by the engine's own.
        engine: the one that the user expects, if they named one.
        parallel: the simulator to use for a parallel engine.
    """
    geometry = identify(bus)
    if engine not in (None, geometry.engine):
        raise InputError(f"the design has the {geometry.engine} engine, not the {engine} one")
    if isinstance(geometry, Geometry):
        cap = geometry.largest_weight
        return parallel(sizing.resolve(job, default_replicas=default_replicas, chip_cap=cap), [bus])
    job = interleaved_sizing.resolve(job, default_replicas=default_replicas, room=geometry.replicas)
    return InterleavedSimulator(job, [bus])
