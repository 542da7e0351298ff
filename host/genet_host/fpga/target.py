"""The `fpga` target: a board on a serial port."""

from genet_host.chip.bus import Bus
from genet_host.chip.driver import identify
from genet_host.chip.engines import AnyChipSimulator, start_on
from genet_host.chip.simulator import ChipSimulator
from genet_host.fpga.tools import require_packages
from genet_host.targets import Placement
from genet_sim.errors import TargetError
from genet_sim.job import Job

_FIRST_CYCLES, _ALL_CYCLES = 256, 2**30


class BoardSimulator(ChipSimulator):
    def least_stride(self, cycles: int) -> int:
        """Each stop costs round trips over USB, and with several replicas a reload of each."""
        return max(3 * cycles, _FIRST_CYCLES) if self.replays else _ALL_CYCLES


def _connect(placement: Placement) -> Bus:
    require_packages("serial")
    from genet_host.fpga.link import SerialBus, known_ports

    if not placement.port:
        raise TargetError(f"the fpga target needs a board's --port; {known_ports()}")
    return SerialBus(placement.port)


def engine_on_board(placement: Placement) -> str:
    """Ask the board which engine it has."""
    with _connect(placement) as bus:
        return identify(bus).engine


def start_fpga(job: Job, placement: Placement) -> AnyChipSimulator:
    """Load the job onto the board, whichever engine it has."""
    bus = _connect(placement)
    try:
        return start_on(
            bus,
            job,
            default_replicas=placement.default_replicas,
            engine=placement.engine,
            parallel=BoardSimulator,
        )
    except BaseException:
        bus.close()
        raise
