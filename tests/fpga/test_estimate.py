"""`genet estimate` for boards. test_build.py also checks it against three fresh syntheses."""

import json
import subprocess
import sys
from dataclasses import asdict, replace

import pytest

import genet_hw
from genet_host.chip.compiled import CompiledBus
from genet_host.chip.simulator import ChipSimulator
from genet_host.chip.sizing import resolve
from genet_host.fpga import resources, speed
from genet_hw import cli, fpga, generators
from genet_rtl.boards import BOARDS
from genet_rtl.geometry import Geometry
from genet_sim.job import Job
from tests.conftest import EXAMPLES
from tests.networks import random_network

CALIBRATION = json.loads(resources.CALIBRATION.read_text())


@pytest.mark.parametrize("family", sorted({board.family for board in BOARDS.values()}))
def test_held_out_geometries_are_within_15_percent(family):
    records = CALIBRATION[family]["held_out"]
    assert len(records) >= 4
    for record in records:
        estimated = fpga.estimate(**record["geometry"]).boards[CALIBRATION[family]["board"]]
        for name, count in asdict(estimated.resources).items():
            assert count == pytest.approx(record[name], rel=0.15), (record["geometry"], name)


@pytest.mark.parametrize("name", BOARDS)
def test_each_default_design_fits_and_uses_its_part_well(name):
    board = fpga.estimate(**asdict(BOARDS[name].geometry)).boards[name]
    assert board.fits and board.chips == 1
    assert board.resources.luts > 0.6 * board.capacity.luts


def test_the_default_clock_falls_for_long_chains_and_short_pipelines():
    board = BOARDS["ulx3s-85f"]
    assert board.clock_for(board.geometry) == board.clock_mhz
    for change in ({"clusters": 125}, {"nodes": 200}, {"stages": 2}, {"labels": 64}):
        assert 12 <= board.clock_for(replace(board.geometry, **change)) < board.clock_mhz


def test_a_large_design_gets_the_shortest_cascade_that_fits():
    estimate = fpga.estimate(clusters=60, labels=16)
    board, large = BOARDS["ulx3s-85f"], estimate.boards["ulx3s-85f"]
    assert not large.fits and large.chips > 1
    for chips, fits in ((large.chips, True), (large.chips - 1, False)):
        cascade = replace(estimate.geometry, clusters=-(-60 // chips), chips=chips)
        used = resources.chip_resources(cascade, board)
        assert fits != bool(resources.overruns(used, board.capacity, resources.ROUTABLE_SHARE))
    assert large.moves_per_second < large.clock_mhz * 1e6 / estimate.clocks_per_move
    hopeless = fpga.estimate(clusters=256, labels=256).boards["icebreaker"]
    assert hopeless.chips is hopeless.moves_per_second is None


def test_the_public_problems_that_the_85f_must_hold(instances):
    for path, colours in (("frb/frb35-17-1.csp", None), ("colouring/DSJC125.1.col", 5)):
        estimate = fpga.estimate(genet_hw.read(instances / path, colours=colours))
        assert estimate.boards["ulx3s-85f"].fits and not estimate.boards["icebreaker"].fits
        assert estimate.geometry.not_equal == bool(colours)


@pytest.mark.parametrize("nodes", [0, 8])
def test_clocks_per_move_are_near_those_of_a_simulated_cascade(nodes):
    geometry = Geometry(clusters=6, labels=6, nodes=8, input_bits=11, chips=3, stages=4)
    network = random_network(1, [6] * 18, density=0.2, nodes=nodes)
    with ChipSimulator(resolve(Job(network)), [CompiledBus(geometry)]) as chip:
        chip.run(2000)
    progress = chip.progress[0]
    assert progress.moves > 1000
    predicted = speed.sample(network, geometry).clocks_per_move(geometry.stages, geometry.chips)
    assert predicted == pytest.approx(progress.clocks / progress.moves, rel=0.15)


def test_the_command_takes_a_file_or_a_geometry(capsys):
    assert cli.run(["estimate", str(EXAMPLES / "petersen.col"), "--colours", "3", "--json"]) == 0
    estimate = json.loads(capsys.readouterr().out)
    assert estimate["geometry"]["clusters"] == 10 and estimate["geometry"]["not_equal"]
    assert estimate["boards"]["ulx3s-85f"]["resources"]["block_rams"] == 12
    assert cli.run(["estimate", "--clusters", "60", "--labels", "16"]) == 0
    shown = capsys.readouterr().out
    assert all(name in shown for name in BOARDS) and " chips" in shown and "projected" in shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "needs clusters and labels, or a problem"),
        ("--clusters 0 --labels 4", "clusters must be 1 to"),
        ("a --fit b", "not both"),
        ("--clusters 4 --labels 4 --sram-ns 2", "needs a Liberty library"),
    ],
)
def test_a_bad_request_is_refused(options, message, capsys):
    assert cli.run(["estimate", *options.split()]) == 2
    assert message in capsys.readouterr().err


def test_an_estimate_needs_no_hardware_tools():
    program = (
        "import sys; from genet_hw import fpga; fpga.estimate(clusters=8, labels=8); "
        "assert not [m for m in sys.modules if m.startswith(('amaranth', 'yowasp', 'serial'))]"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_many_clusters_are_fitted_as_a_cascade_unless_the_chips_are_given():
    graph = generators.planted_colouring(125, 700, 5)
    fitted = fpga.estimate(graph)
    assert (fitted.geometry.chips, fitted.geometry.clusters) == (3, 42)
    assert fitted.boards["ulx3s-85f"].fits
    assert fpga.estimate(graph, chips=1).geometry.clusters == 125
    assert fpga.estimate(generators.planted_colouring(48, 200, 5)).geometry.chips == 1
