"""The engine as users reach it: solve, verilog, verify, estimate, build, and a board's pins."""

import json
import re
from dataclasses import replace

import pytest

import genet_hw
from genet_host.chip.toolchain import require_amaranth
from genet_host.fpga import advice, building, interleaved
from genet_hw import InputError, fpga, generators, hardware
from genet_rtl.boards import BOARDS
from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_rtl.interleaved.registers import MAP
from genet_rtl.protocol import BAUD_RATES
from tests.commands import genet
from tests.conftest import EXAMPLES, ROOT
from tests.fpga.board import Noise, Pins, Terminal, compile_design
from tests.rtl.designs import QUICKEST

QUEENS, PETERSEN = EXAMPLES / "queens8.genet", EXAMPLES / "petersen.col"
ENGINE = ("--engine", "interleaved")
SAME = ("status", "assignment", "model", "replicas", "replica", "cycles", "moves", "energy")


def assert_as_on_the_cpu(got, *arguments, status=0):
    options = ("--model", got["model"], "--replicas", got["replicas"], "--json")
    expected = genet("solve", *arguments, "--target", "cpu", *options).json(status=status)
    assert {key: got[key] for key in SAME} == {key: expected[key] for key in SAME}


def test_solve_gives_the_cpus_answer_winner_and_trace(tmp_path):
    traces = tmp_path / "rtl", tmp_path / "cpu"
    rtl = ("--target", "rtl", *ENGINE, "--json")
    got = genet("solve", QUEENS, *rtl, "--seed", 4, "--trace", traces[0]).json()
    assert_as_on_the_cpu(got, QUEENS, "--seed", 4, "--trace", traces[1])
    assert traces[0].read_text() == traces[1].read_text()
    details = got["details"]
    assert (got["model"], got["replicas"], details["outgrown"]) == ("interleaved", 24, 0)
    assert details["clocks"] > details["all_moves"] > 10 * got["moves"]
    many = genet("solve", QUEENS, *rtl, "--replicas", 60, "--model", "binary").json()
    assert_as_on_the_cpu(many, QUEENS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("solve", QUEENS, *ENGINE), "an engine is for the rtl and fpga targets"),
        (("solve", QUEENS, "--target", "rtl", "--model", "interleaved"), "parallel engine cannot"),
        (("solve", QUEENS, "--target", "rtl", *ENGINE, "--decay", 256), "at most 255, not 256"),
        (("solve", QUEENS, "--target", "rtl", *ENGINE, "--model", "stable"), "no constraint nodes"),
        (("solve", EXAMPLES / "cars.txt", "--target", "rtl", *ENGINE), "the parallel engine"),
        (("verilog", *ENGINE, "--clusters", 4, "--labels", 65), "labels must be 2 to 64, not 65"),
        (("verilog", *ENGINE, "--fit", QUEENS, "--neighbours", 3), "7 neighbours of a cluster"),
        (("verilog", *ENGINE, "--fit", QUEENS, "--stages", 2), "no parameter 'stages'"),
        (("verify", QUEENS, "--engine", "parallel", "--engines", 2), "no parameter 'engines'"),
        (("build", *ENGINE, "--board", "icebreaker", "-o", "none"), "too small"),
        (("build", "--engines", 4, "--board", "ulx3s", "-o", "none"), "It fits nexys-video-200t"),
    ],
)
def test_a_bad_request_is_refused(arguments, message):
    done = genet(*arguments)
    assert done.status == 2 and message in done.errors


def test_python_callers_get_input_errors():
    for call in (hardware.verilog, hardware.c_header, fpga.estimate):
        with pytest.raises(InputError, match="engine must be one of parallel, interleaved"):
            call(engine="barrel")


@pytest.mark.thorough
def test_verilog_that_was_written_is_verified_over_axi(tmp_path):
    design, header, path = tmp_path / "core.v", tmp_path / "core.h", tmp_path / "pair.col"
    path.write_text("p edge 3 3\ne 1 2\ne 2 3\ne 1 3\n")
    problem = (path, "--colours", 2)
    assert (
        genet("verilog", *ENGINE, "--fit", *problem, "-o", design, "--c-header", header).status == 0
    )
    modules = re.findall(r"^module (\S+)\(", design.read_text(), re.M)
    assert len(set(modules)) == len(modules) and "genet_lane_bank" in modules
    assert header.read_text() == MAP.c_header() and "GENET_WORD_CYCLES" in MAP.c_header()
    options = ("--design", design, "--max-cycles", 12, "--simulator", QUICKEST, "--json")
    outcome = genet("verify", *problem, *options).json()
    assert outcome["verified"] and (outcome["replicas"], outcome["cycles"]) == (24, 12)
    assert outcome["learning_steps"] > 24


@pytest.mark.thorough
def test_verify_covers_every_replica_of_a_cascade():
    options = ("--colours", 2, "--engines", 2, "--chips", 2, "--max-cycles", 30)
    shown = genet("verify", PETERSEN, *options).output
    assert shown.startswith("Verified") and "96 replicas, of which 0 outgrew" in shown


def test_the_manual_has_the_register_map():
    assert MAP.markdown_table() in (ROOT / "docs" / "interleaved.md").read_text()


def test_a_board_is_recognised_and_gives_the_cpus_answer_through_a_noisy_cable():
    require_amaranth()
    from genet_rtl.export import to_verilog
    from genet_rtl.top import BoardTop

    # The iCEBreaker lends its pins and its PLL's stand-in.
    geometry = InterleavedGeometry(clusters=10, labels=8)
    top = BoardTop(BOARDS["icebreaker"], geometry, 16.5, BAUD_RATES[0])
    pins, noise = Pins(compile_design(to_verilog(top)), 16.5e6), Noise(0.0005, seed=1)
    unsolvable = (PETERSEN, "--colours", 2, "--max-cycles", 100)
    with Terminal(pins, noise) as terminal:
        board = ("--target", "fpga", "--port", terminal.port)
        assert_as_on_the_cpu(genet("solve", QUEENS, *board, "--json").json(), QUEENS)
        got = genet("solve", *unsolvable, *board, "--replicas", 5, "--json").json(status=1)
        other = genet("solve", *unsolvable, *board, "--engine", "parallel")
    pins.close()
    assert_as_on_the_cpu(got, *unsolvable, status=1)
    assert got["details"]["design"] == str(geometry) and pins.was_lit and noise.faults
    assert other.status == 2 and "has the interleaved engine" in other.errors


def timed(monkeypatch, **trial):
    cpu = advice.CpuTrial(**{"cores": 1, "seconds": 0.3, "solved": False, **trial})
    monkeypatch.setattr(fpga, "try_cpu", lambda network: cpu)


def test_an_estimate_sizes_both_engines_and_weighs_loading_against_the_cpu(monkeypatch):
    problem = generators.model_rb(45, seed=1)
    timed(monkeypatch, moves_per_second=3e6)
    estimate = fpga.estimate(problem)
    assert (estimate.engine, estimate.other.engine) == ("parallel", "interleaved")
    assert not estimate.boards["ulx3s-85f"].fits and estimate.asic.gates > estimate.other.asic.gates
    boards = estimate.other.boards
    board, largest = boards["ulx3s-85f"], boards["nexys-video-200t"]
    assert board.fits and not boards["icebreaker"].fits and largest.engines > board.engines
    on_board = board.load_seconds + board.break_even_seconds * 3e6 / board.moves_per_second
    assert 0.2 < board.load_seconds < on_board == pytest.approx(board.break_even_seconds)
    chosen = estimate.advice
    assert (chosen.engine, chosen.board, chosen.beats_cpu) == (
        "interleaved",
        "nexys-video-200t",
        True,
    )
    assert json.loads(estimate.to_json())["advice"]["text"].startswith("Use the interleaved engine")

    for trial in ({"moves_per_second": 1e10}, {"moves_per_second": 3e6, "solved": True}):
        timed(monkeypatch, **trial)
        chosen = fpga.estimate(problem, engine="interleaved").advice
        assert not chosen.beats_cpu and chosen.text.startswith("Use the CPU")


def test_an_estimate_says_where_the_engine_is_of_no_use(monkeypatch):
    timed(monkeypatch, moves_per_second=3e6, solved=True, seconds=0.001)
    clauses = genet("estimate", EXAMPLES / "cars.txt").output
    assert "Only the parallel engine" in clauses and "Use the CPU" in clauses
    tight = fpga.estimate(generators.random_binary(40, 2, density=1, tightness=0.75), engines=1)
    assert tight.boards["ulx3s-85f"].fits and tight.advice.engine is None


def test_build_takes_the_engine_that_fits(monkeypatch, tmp_path):
    monkeypatch.setattr(building, "build", lambda board, design, *_, **__: design)
    assert fpga.build("ulx3s", tmp_path, fit=generators.model_rb(20)).engine == "parallel"
    fitted = fpga.build("ulx3s", tmp_path, fit=generators.model_rb(59))
    assert (fitted.engine, fitted.clusters, fitted.labels) == ("interleaved", 59, 26)
    graph = fpga.build("ulx3s", tmp_path, engine="interleaved", not_equal=True, clusters=256)
    assert (graph.labels, graph.entries) == (32, 4)


@pytest.mark.parametrize("name", [name for name, board in BOARDS.items() if board.interleaved])
def test_each_default_design_fits_and_another_engine_would_not(name):
    board, design = BOARDS[name], BOARDS[name].interleaved
    assert interleaved.fits(design, board)
    assert not interleaved.fits(replace(design, engines=design.engines + 1), board)


def test_the_public_problems_that_the_85f_must_hold(instances):
    for path, colours in (("frb/frb59-26-1.csp", None), ("colouring/DSJC250.5.col", 28)):
        estimate = fpga.estimate(genet_hw.read(instances / path, colours=colours), engines=1)
        assert estimate.boards["ulx3s-85f"].moves_per_second


@pytest.mark.thorough
def test_a_synthesised_design_is_near_its_estimate(tmp_path):
    board = "nexys-video-200t"
    built = fpga.build(board, tmp_path, clusters=12, labels=10, engines=2)
    estimated = interleaved.on_one_part(built.geometry, BOARDS[board])
    assert list(estimated)[:3] == pytest.approx(list(built.resources)[:3], rel=0.2)
    assert "-part xc7a200tsbg484-1 " in (tmp_path / "genet.tcl").read_text()
    assert "set_property PACKAGE_PIN V18 [get_ports rx]" in (tmp_path / "genet.xdc").read_text()
