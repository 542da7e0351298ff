"""Fits `genet estimate` to real synthesis, and tests it on geometries that the fit never saw.

    ./run --with fpga python -m benchmarks.fpga_calibration

Run it after any change to rtl/. It rewrites host/genet_host/fpga/calibration.json. Each design
takes some 20 seconds, and is cached by its sources.
"""

import argparse
import json
import sys
import tempfile
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from benchmarks.common import heading, row
from genet_host.chip.toolchain import cached
from genet_host.fpga import resources
from genet_host.fpga.project import Project
from genet_rtl.boards import BOARDS, Board
from genet_rtl.geometry import Geometry

BOARD_OF = {"ice40": "icebreaker", "ecp5": "ulx3s-85f", "xc7": "arty-a7-100t"}
#: Each with whether it may use hard multipliers.
FITTED = (
    (Geometry(clusters=4, labels=3, weight_bits=3, stages=2), True),
    (Geometry(clusters=6, labels=16, input_bits=10, stages=4), True),
    (Geometry(clusters=8, labels=10, weight_bits=6, stages=3), False),
    (Geometry(clusters=40, labels=4, not_equal=True, stages=4), False),
    (Geometry(clusters=7, labels=14, input_bits=6, not_equal=True, stages=3), True),
    (Geometry(clusters=24, labels=2, nodes=96, stages=4), False),
    (Geometry(clusters=8, labels=9, nodes=8, stages=4), True),
    (Geometry(clusters=20, labels=7, input_bits=11, not_equal=True, stages=1), False),
)
HELD_OUT = (
    Geometry(clusters=7, labels=5, stages=3),
    Geometry(clusters=16, labels=12, stages=4),
    Geometry(clusters=25, labels=6, not_equal=True, stages=4),
    Geometry(clusters=6, labels=6, nodes=32, chips=2, weight_bits=5, stages=3),
)


def with_multipliers(board: Board, is_hard: bool) -> Board:
    return board if is_hard else replace(board, capacity=replace(board.capacity, multipliers=0))


def measure(name: str, geometry: Geometry, is_hard: bool = True) -> dict[str, dict[str, int]]:
    """Yosys's counts for the design and for one cluster, and the counts that a build reports."""

    def synthesise(directory: Path) -> None:
        print(f"{name}: {geometry}", file=sys.stderr, flush=True)
        whole, cluster = project.synthesise()
        counts = {"synthesised": whole, "cluster": cluster, "packed": project.pack(whole)}
        (directory / "counts.json").write_text(json.dumps(counts, default=asdict))

    with tempfile.TemporaryDirectory() as scratch:
        project = Project(name, geometry, Path(scratch), clock_mhz=BOARDS[name].clock_mhz)
        project.board = with_multipliers(project.board, is_hard)
        project.write_sources()
        sources = [path.read_text() for path in sorted(Path(scratch).iterdir())]
        tools = [version(f"yowasp-{tool}") for tool in ("yosys", "nextpnr-ice40", "nextpnr-ecp5")]
        directory = cached("calibration", (sources, tools), synthesise)
    counts: dict[str, dict[str, int]] = json.loads((directory / "counts.json").read_text())
    return counts


def least_relative_squares(terms: list[dict[str, float]], counts: list[float]) -> dict[str, float]:
    matrix = np.array([list(sizes.values()) for sizes in terms], dtype=float)
    coefficients, _ = nnls(matrix / np.array(counts)[:, None], np.ones(len(counts)))
    return dict(zip(terms[0], coefficients.round(3).tolist(), strict=True))


def fit(name: str) -> dict[str, dict[str, dict[str, float]]]:
    """What packing adds is shared between the clusters and the rest, by their size."""
    measured = [measure(name, *design) for design in FITTED]
    cluster_terms = [
        resources.cluster_terms(geometry, counts["cluster"]["multipliers"] > 0)
        for (geometry, _), counts in zip(FITTED, measured, strict=True)
    ]
    coefficients = {}
    for resource in ("luts", "flip_flops"):
        clusters, rests = [], []
        for (geometry, _), counts in zip(FITTED, measured, strict=True):
            packed = counts["packed"][resource]
            clusters.append(counts["cluster"][resource] * packed / counts["synthesised"][resource])
            rests.append(packed - geometry.clusters * clusters[-1])
        coefficients[resource] = {
            "cluster": least_relative_squares(
                [terms[resource] for terms in cluster_terms], clusters
            ),
            "shared": least_relative_squares(
                [resources.shared_terms(geometry) for geometry, _ in FITTED], rests
            ),
        }
    return coefficients


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--family", choices=BOARD_OF, action="append", help="by default, all")
    families = parser.parse_args().family or list(BOARD_OF)
    calibration = json.loads(resources.CALIBRATION.read_text())
    for family in families:
        name = BOARD_OF[family]
        held_out = [{"geometry": asdict(g), **measure(name, g)["packed"]} for g in HELD_OUT]
        calibration[family] = {"board": name, "coefficients": fit(name), "held_out": held_out}
        resources.CALIBRATION.write_text(json.dumps(calibration, indent=1) + "\n")

    heading("family", "held-out geometry", *resources.RESOURCE_NAMES[:3])
    for family in families:
        for record in calibration[family]["held_out"]:
            geometry = Geometry(**record["geometry"])
            estimated = asdict(resources.on_one_part(geometry, BOARDS[BOARD_OF[family]]))
            errors = (
                f"{record[key]:,} ({estimated[key] / record[key] - 1:+.1%})"
                for key in ("luts", "flip_flops", "block_rams")
            )
            row((family, geometry, *errors))


if __name__ == "__main__":
    main()
