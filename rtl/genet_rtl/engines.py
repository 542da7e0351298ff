"""The table of engines. This module does not import Amaranth."""

from typing import TypeAlias, TypeVar

from genet_rtl.geometry import Geometry
from genet_rtl.interleaved import registers as interleaved_registers
from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_rtl.parallel import registers as parallel_registers

#: The parameters of a design, whose class says which engine it has.
Design: TypeAlias = Geometry | InterleavedGeometry
Parameters = TypeVar("Parameters", bound=Design)

GEOMETRIES: dict[str, type[Design]] = {"parallel": Geometry, "interleaved": InterleavedGeometry}
REGISTER_MAPS = {"parallel": parallel_registers.MAP, "interleaved": interleaved_registers.MAP}
#: The Verilog modules that a design has many copies of, which tools are told to treat once.
REPEATED_MODULES = {"parallel": "genet_cluster", "interleaved": "genet_lane_bank*"}
