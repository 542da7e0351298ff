import pytest

import genet_hw
from genet_host.chip.toolchain import require_amaranth
from genet_rtl.boards import BOARDS
from genet_rtl.geometry import Geometry
from genet_rtl.protocol import BAUD_RATES
from tests.fpga.board import Pins, compile_design

GEOMETRY = Geometry(clusters=10, labels=5, nodes=4)
#: Not a multiple of the baud rate, so that bits are of uneven length.
CLOCK_MHZ = 16.5


@pytest.fixture(scope="session")
def puzzle(tmp_path_factory):
    """A problem file that takes some learning to solve."""
    problem = genet_hw.generators.random_binary(10, 5, density=0.9, tightness=0.35, planted=True)
    path = tmp_path_factory.mktemp("problems") / "puzzle.genet"
    genet_hw.write(problem, path)
    return path


@pytest.fixture(scope="session")
def design():
    require_amaranth()
    from genet_rtl.export import to_verilog
    from genet_rtl.top import BoardTop

    top = BoardTop(BOARDS["icebreaker"], GEOMETRY, CLOCK_MHZ, BAUD_RATES[0])
    return compile_design(to_verilog(top))


@pytest.fixture
def pins(design):
    pins = Pins(design, CLOCK_MHZ * 1e6)
    yield pins
    pins.close()
