"""The VLSI model, with Debian's OSU 0.18 um cells and OpenSTA."""

import gzip
import json
import re
import shutil
from itertools import pairwise
from math import prod
from pathlib import Path

import pytest

from genet_host.chip.toolchain import require_amaranth
from genet_host.fpga import cells, resources, speed, vlsi
from genet_hw import InputError, TargetError, cli, fpga
from genet_hw.cli.estimate import _show_vlsi
from genet_rtl.geometry import Geometry

OSU018 = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")
needs_cells = pytest.mark.skipif(
    not (OSU018.exists() and shutil.which("sta")),
    reason="Debian's qflow-tech-osu018 and opensta are not installed",
)
LOGIC = cells.Synthesised("cells", cells=1000, area=7e5, nand2_area=20, critical_path_ns=5)


@needs_cells
@pytest.mark.thorough
def test_a_chip_is_synthesised_and_timed_with_its_memories_apart(tmp_path, capsys):
    liberty = tmp_path / "my [cells]; $x.lib.gz"
    text = "/* Zoë */\n" + OSU018.read_text() + "\x1a"
    liberty.write_bytes(gzip.compress(text.replace("\n", "\r\n").encode("utf-16")))
    options = ["--clusters", "2", "--labels", "3", "--nodes", "2", "--sram-ns", "20", "--json"]
    assert cli.run(["estimate", "--liberty", str(liberty), *options]) == 0
    chip = json.loads(capsys.readouterr().out)["vlsi"]
    assert chip["library"] == "osu018_stdcells"
    assert chip["weight_bits"] == 2 * 6 * 3 * 4
    assert chip["gates"] == round(chip["logic_mm2"] * 1e6 / 24)  # the area of NAND2X1
    # As flip-flops, of four gates each, the trace alone would be too much for this.
    assert 2000 < chip["cells"] < chip["gates"] < 20_000 and chip["other_bits"] > 1000
    # With so slow a memory, the path is its access time and the logic behind it.
    assert 20.5 < chip["critical_path_ns"] < 28
    assert chip["cascades"][-1]["clusters"] == 4096


def test_the_counted_memories_and_pins_are_those_of_the_verilog():
    require_amaranth()
    from genet_rtl.export import core_verilog

    geometry = Geometry(clusters=3, labels=5, nodes=7, chips=4)
    verilog = core_verilog(geometry, "chip")
    declared = re.findall(r"reg \[(\d+):0\] \S+ +\[(\d+):0\];", verilog)
    counted = resources.memories(geometry)
    assert sorted((int(depth) + 1, int(width) + 1) for width, depth in declared) == sorted(
        memory[1:] for memory in counted
    )
    ports = re.findall(r"^//   (?:input |output) (?:\[(\d+):0\])?", verilog, re.MULTILINE)
    own = vlsi.project(geometry, speed.typical(geometry), LOGIC, None, 1).cascades[0]
    assert own.chips == 4 and own.sram_bits == sum(map(prod, counted))
    assert own.signal_pins == sum(int(top or 0) + 1 for top in ports)


def test_cascades_grow_as_the_assumptions_say(capsys):
    geometry = Geometry(clusters=16, labels=32)
    chip = vlsi.project(geometry, speed.typical(geometry), LOGIC, 2.0, 1)
    assert [row.clusters for row in chip.cascades] == [16, 64, 256, 1024, 4096]
    longest = chip.cascades[-1]
    assert longest.sram_bits == 16 * (4096 * 32) * 32 * 4 + chip.other_bits
    assert longest.chip_mm2 == pytest.approx(1 + longest.sram_bits * 2e-6)
    assert longest.total_mm2 == 256 * longest.chip_mm2
    assert longest.signal_pins == 90 + 2 * (6 + 17 + 8) + 8
    assert all(a.moves_per_second > b.moves_per_second for a, b in pairwise(chip.cascades))
    _show_vlsi(chip)
    shown = capsys.readouterr().out
    assert "4,096" in shown and all(assumption in shown for assumption in chip.assumptions)


def test_a_slack_after_an_error_is_not_believed():
    assert cells._critical_path("   996.250   slack (MET)") == 3.75
    for fault in ("Error: netlist.v, line 9 syntax error", "Warning: module X not found."):
        with pytest.raises(TargetError, match="cannot time"):
            cells._critical_path(f"{fault}\n   996.250   slack (MET)")


def estimate_with(library, text=None):
    if text is not None:
        library.write_text(text)
    fpga.estimate(clusters=1, labels=2, liberty=library)


def test_a_bad_library_or_a_missing_opensta_is_explained(tmp_path, monkeypatch):
    library = tmp_path / "cells.lib"
    with pytest.raises(InputError, match="cannot be read"):
        estimate_with(library)
    with pytest.raises(InputError, match="not a Liberty library"):
        estimate_with(library, "module nand2; endmodule")
    with pytest.raises(InputError, match="cut short"):
        estimate_with(library, "library (mine) { cell (nand2) { } /* } */")
    monkeypatch.setattr(shutil, "which", lambda name: None)
    with pytest.raises(TargetError, match="OpenSTA is missing"):
        estimate_with(library, "library (mine) { cell (nand2) { } }")


@pytest.mark.thorough
def test_a_library_that_yosys_refuses_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: name)
    with pytest.raises(TargetError, match=r"cannot be made of .*cells\.lib"):
        estimate_with(tmp_path / "cells.lib", "library (mine) { cell (nand2) { area : ; ( } }")
