"""One chip in a user's standard cells: Yosys for its gates, and OpenSTA for its critical path."""

import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from genet_host.chip.toolchain import require_amaranth, run_tool
from genet_host.fpga import tools
from genet_rtl.engines import REPEATED_MODULES, Design
from genet_sim.errors import InputError, TargetError

# A memory gives way to a stand-in at each of its pins, which has the timing of an SRAM and no area.
_SRAM_MAP = r"""
module \$mem_v2 (RD_CLK, RD_EN, RD_ARST, RD_SRST, RD_ADDR, RD_DATA,
                 WR_CLK, WR_EN, WR_ADDR, WR_DATA);
  parameter MEMID = "", SIZE = 0, OFFSET = 0, ABITS = 1, WIDTH = 1, INIT = 0;
  parameter RD_PORTS = 1, RD_CLK_ENABLE = 0, RD_CLK_POLARITY = 0, RD_TRANSPARENCY_MASK = 0;
  parameter RD_COLLISION_X_MASK = 0, RD_WIDE_CONTINUATION = 0, RD_CE_OVER_SRST = 0;
  parameter RD_ARST_VALUE = 0, RD_SRST_VALUE = 0, RD_INIT_VALUE = 0;
  parameter WR_PORTS = 1, WR_CLK_ENABLE = 0, WR_CLK_POLARITY = 0, WR_PRIORITY_MASK = 0;
  parameter WR_WIDE_CONTINUATION = 0;
  input RD_CLK, RD_EN, RD_ARST, RD_SRST, WR_CLK;
  input [ABITS-1:0] RD_ADDR, WR_ADDR;
  input [WIDTH-1:0] WR_EN, WR_DATA;
  output [WIDTH-1:0] RD_DATA;
  wire _TECHMAP_FAIL_ = RD_PORTS != 1 || WR_PORTS != 1 || !RD_CLK_ENABLE;
  (* keep *) genet_sram_in inputs [2*ABITS+WIDTH+1:0]
    (.CLK(WR_CLK), .D({RD_EN, RD_ADDR, WR_EN[0], WR_ADDR, WR_DATA}));
  (* keep *) genet_sram_out outputs [WIDTH-1:0] (.CLK(RD_CLK), .Q(RD_DATA));
endmodule
"""

_SRAM_LIBRARY = """
library (genet_sram) {
  delay_model : table_lookup; time_unit : "1ns"; capacitive_load_unit (1, pf);
  input_threshold_pct_rise : 50; input_threshold_pct_fall : 50;
  output_threshold_pct_rise : 50; output_threshold_pct_fall : 50;
  slew_lower_threshold_pct_rise : 20; slew_lower_threshold_pct_fall : 20;
  slew_upper_threshold_pct_rise : 80; slew_upper_threshold_pct_fall : 80;
  cell (genet_sram_in) {
    area : 0;
    pin (CLK) { direction : input; clock : true; }
    pin (D) { direction : input; timing () { related_pin : "CLK"; timing_type : setup_rising;
      rise_constraint (scalar) { values ("SETUP"); } fall_constraint (scalar) { values ("SETUP"); }
    } }
  }
  cell (genet_sram_out) {
    area : 0;
    pin (CLK) { direction : input; clock : true; }
    pin (Q) { direction : output; timing () { related_pin : "CLK"; timing_type : rising_edge;
      cell_rise (scalar) { values ("ACCESS"); } cell_fall (scalar) { values ("ACCESS"); }
      rise_transition (scalar) { values ("SLEW"); } fall_transition (scalar) { values ("SLEW"); }
    } }
  }
}
"""
#: As shares of the access time.
SRAM_SETUP, _SRAM_SLEW = 0.2, 0.1

_SYNTHESIS = """
read_liberty -overwrite -lib cells.lib
read_liberty -lib sram.lib
design -save libraries

read_verilog nand2.v
techmap
abc -liberty cells.lib -script +strash;amap
tee -q -o nand2.json stat -json -top nand2 -liberty cells.lib

design -load libraries
read_verilog chip.v
tee -q -o memories.json stat -json -top genet
setattr -mod -set keep_hierarchy 1 REPEATED
synth -flatten -top genet -run :fine
techmap -map sram_map.v
hierarchy -top genet
opt -full
techmap
setattr -unset init
opt -fast
dfflibmap -liberty cells.lib
abc -liberty cells.lib -script +strash;dch;map,-G,250;topo;buffer,-p,-N,8;upsize;dnsize
setattr -mod -unset keep_hierarchy
flatten -noscopeinfo
splitnets
opt_clean -purge
tee -q -o chip.json stat -json -top genet -liberty cells.lib -liberty sram.lib
rename -hide w:* c:*
write_verilog -noattr -noexpr -simple-lhs netlist.v
"""

_PERIOD_NS = 1000
_TIMING = f"""
read_liberty cells.lib
read_liberty sram.lib
read_verilog netlist.v
link_design genet
set_cmd_units -time ns
create_clock -name clk -period {_PERIOD_NS} [get_ports clk]
report_checks -path_delay max -digits 3
"""


class Liberty(NamedTuple):
    #: What messages call it.
    file: str
    text: str


class Synthesised(NamedTuple):
    """Areas are in the library's own unit."""

    library: str
    cells: int
    area: float
    nand2_area: float
    critical_path_ns: float
    #: Of all the memories that were cut out.
    memory_bits: int = 0


def synthesise(
    geometry: Design, liberty: Liberty, sram_ns: float, listener: tools.Listener
) -> Synthesised:
    """One chip of a cascade, without its memories. The path runs from register to register."""
    library = _name_of(liberty)
    require_amaranth()
    tools.require_packages("yosys")
    if shutil.which("sta") is None:
        raise TargetError("OpenSTA is missing: install the opensta package, or put sta on PATH")
    from genet_rtl.export import core_verilog

    listener("Generating Verilog", "")
    sram = _SRAM_LIBRARY
    for name, share in (("ACCESS", 1), ("SETUP", SRAM_SETUP), ("SLEW", _SRAM_SLEW)):
        sram = sram.replace(name, f"{share * sram_ns:.6f}")
    files = {
        "cells.lib": liberty.text,
        "sram.lib": sram,
        "sram_map.v": _SRAM_MAP,
        "nand2.v": "module nand2(input a, b, output y); assign y = ~(a & b); endmodule\n",
        "chip.v": core_verilog(geometry, "chip"),
        "chip.ys": _SYNTHESIS.replace("REPEATED", REPEATED_MODULES[geometry.engine]),
        "chip.tcl": _TIMING,
    }
    with tempfile.TemporaryDirectory(prefix="genet-") as scratch:
        work = Path(scratch)
        for name, content in files.items():
            (work / name).write_text(content, encoding="utf-8")
        try:
            tools.run(["yosys", "-q", "chip.ys"], work, "Synthesising", listener)
        except TargetError as error:
            raise TargetError(f"the chip cannot be made of {liberty.file}: {error}") from None
        chip, nand2 = (_statistics(work / name) for name in ("chip.json", "nand2.json"))
        memory_bits = _statistics(work / "memories.json")["num_memory_bits"]
        kinds = chip["num_cells_by_type"]
        if unmapped := [kind for kind in kinds if kind.startswith("$")]:
            raise TargetError(f"{liberty.file} has no cell for Yosys's {unmapped[0]}")
        if not nand2.get("area"):
            raise InputError(f"{liberty.file}: its cells have no areas")
        listener("Timing", "")
        path_ns = _critical_path(run_tool(["sta", "-no_init", "-exit", "chip.tcl"], work))
    cells = sum(count for kind, count in kinds.items() if not kind.startswith("genet_sram"))
    return Synthesised(library, cells, chip["area"], nand2["area"], path_ns, memory_bits)


def _name_of(liberty: Liberty) -> str:
    named = re.search(r'^[^\S\n]*library\s*\(\s*"?([^"()]+)', liberty.text, re.MULTILINE)
    if named is None or not re.search(r"\bcell\s*\(", liberty.text):
        raise InputError(f"{liberty.file}: not a Liberty library of cells")
    bare = re.sub(r'"[^"]*"|/\*.*?(?:\*/|\Z)|//[^\n]*', "", liberty.text, flags=re.DOTALL)
    if bare.count("{") > bare.count("}"):
        raise InputError(f"{liberty.file}: a brace is not closed; is it cut short?")
    return named[1].strip()


def _statistics(path: Path) -> Any:
    return json.loads(path.read_text())["design"]


def _critical_path(log: str) -> float:
    """OpenSTA goes on after an error, and then times whatever it has."""
    faults = re.findall(r"^(?:Error\b.*|Warning\b.*not found.*)", log, re.MULTILINE)
    slack = re.search(r"(-?[\d.]+)\s+slack", log)
    if faults or slack is None:
        raise TargetError(f"OpenSTA cannot time the chip: {faults[0] if faults else log[-500:]}")
    return round(_PERIOD_NS - float(slack[1]), 3)
