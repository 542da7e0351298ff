"""The interleaved engine: its clocks a move, its portfolio, its time to solution, and a soak.

    python -m benchmarks.interleaved clocks FOLDER [--builds BUILDS]
    python -m benchmarks.interleaved solutions FOLDER PATTERN [--colours K] [--rate MOVES]
    python -m benchmarks.interleaved soak [--moves N]

FOLDER has the subfolders frb and colouring. Routing a design takes up to an hour.
"""

import argparse
import itertools
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import genet_hw
from benchmarks.common import heading, machine, row
from benchmarks.fpga_boards import Design, built
from genet_host import targets
from genet_host.chip.compiled import CompiledBus
from genet_host.chip.interleaved.driver import MOST_CYCLES, InterleavedDriver
from genet_host.chip.interleaved.simulator import InterleavedSimulator
from genet_host.chip.interleaved.sizing import geometry_for, resolve
from genet_host.driver import Limits, search
from genet_host.fpga.advice import load_seconds
from genet_rtl.interleaved.geometry import REPLICAS, InterleavedGeometry
from genet_rtl.interleaved.registers import Outgrown
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.settings import MODELS, Settings
from tests.networks import random_network, record

CPU = targets.Placement(target="cpu", threads=1)
CASES = (("frb/frb59-26-1.csp", None), ("colouring/DSJC250.5.col", 28))
SOAKED = (
    InterleavedGeometry(clusters=16, labels=8, entries=4),
    InterleavedGeometry(clusters=24, labels=5, not_equal=True, entries=3),
)
#: Half of a soak's runs are like real searches. The others try every model, and outgrow the engine.
_WILD_EVERY, _SOAKED_CYCLES, _WILD_CYCLES = 2, 4000, 150


def clocks(folder: Path, least_clocks: int, builds: Path | None) -> None:
    """Count the clocks of default searches while every replica is at work.

    The replicas are then brought level, as they are at the end of a search, and counted again.
    """
    titles = ("problem", "moves", "clocks a move", "once level", "outgrown", "CPU's M moves/s")
    heading(*titles, *["LUTs", "flip-flops", "block RAMs", "MHz", "M moves/s"] * bool(builds))
    for name, colours in CASES:
        problem = genet_hw.read(folder / name, colours=colours)
        network = genet_hw.lower(problem)
        job, geometry = resolve(Job(network), default_replicas=True), geometry_for(network)
        with InterleavedSimulator(job, [CompiledBus(geometry)]) as chip:
            while chip.clocks < least_clocks:
                chip.step(MOST_CYCLES)
            outgrown = chip.details(0)["outgrown"]
            moves, cycles = int(chip.totals.moves.sum()), int(chip.totals.cycles.max())
            clocks_per_move, status = chip.clocks / moves, chip.run(cycles)
        with targets.start(job, CPU) as cpu:
            if not np.array_equal(status, cpu.run(cycles)):
                sys.exit(f"{name}: the engine and the CPU differ")
        with targets.start(Job(network, replicas=8), CPU) as cpu:
            began = time.process_time()
            rate = cpu.run(100_000).moves.sum() / (time.process_time() - began)
        figures = clocks_per_move, chip.clocks / status.moves.sum()
        cells = [Path(name).stem, f"{moves:,}", *(f"{own:.2f}" for own in figures), outgrown]
        cells.append(f"{rate / 1e6:.2f}")
        if builds:
            design = Design("ulx3s-85f", name, colours, is_fitted=True)
            report = built(design, problem, builds / Path(name).stem, "interleaved")
            cells += [f"{count:,}" for count in list(report["resources"].values())[:3]]
            cells += [report["routed_mhz"], f"{report['routed_mhz'] / clocks_per_move:.1f}"]
        row(cells)


def _effort(job: Job, most_cycles: int) -> tuple[float, float, bool]:
    """Return the moves of all replicas up to the winner's cycle, the CPU time, and the success."""
    with targets.start(job, CPU) as cpu:
        began = time.process_time()
        outcome = search(cpu, Limits(max_cycles=most_cycles))
        seconds, standings = time.process_time() - began, cpu.step(0)
    moves = float((standings.moves * outcome.cycles / standings.cycles).sum())
    return moves, seconds, outcome.violations == 0


def solutions(paths: list[Path], colours: int | None, options: argparse.Namespace) -> None:
    """Solve with `auto` and with the engine's portfolio, both on one core, and project a board.

    Each figure is a total over the seeds, divided by the solutions that they found.
    """
    titles = ("solved", "M moves", "CPU seconds")
    heading("problem", *(f"{m}: {t}" for m in ("auto", "interleaved") for t in titles), "board")
    for path in paths:
        network: Network = genet_hw.lower(genet_hw.read(path, colours=colours))
        cells = []
        for model, replicas in (("auto", 8), ("interleaved", REPLICAS)):
            job = Job(network, Settings(model=model), replicas=replicas)
            runs = [
                _effort(replace(job, seed=seed), options.cycles // replicas)
                for seed in range(options.seeds)
            ]
            moves, seconds, solved = np.sum(runs, axis=0)
            moves, seconds = moves / max(solved, 1), seconds / max(solved, 1)
            cells += [f"{solved:.0f} of {len(runs)}", f"{moves / 1e6:.1f}", f"{seconds:.1f}"]
        load = load_seconds(network, geometry_for(network))
        row((path.stem, *cells, f"{load:.2f} + {moves / options.rate:.2f} s"))


def soak(wanted: int) -> None:
    """Run random networks. All counters, states and weights must end as the CPU's do."""
    titles = ("design", "runs", "moves", "chained rows seen", "longest chain")
    heading(*titles, *(f"outgrown by {why.name.lower()}" for why in list(Outgrown)[1:]))
    for geometry in SOAKED:
        moves, chains, reasons = 0, Counter[int](), Counter[int]()
        for seed in itertools.count():
            if moves >= wanted / len(SOAKED):
                break
            job, cycles = _random_job(geometry, seed)
            bus = CompiledBus(geometry)
            chip, driver = InterleavedSimulator(job, [bus]), InterleavedDriver(bus)
            chip.run(cycles)
            # Only what the engine itself did counts.
            moves, outgrown = moves + int(chip.totals.moves.sum()), chip.totals.outgrown
            reasons.update(outgrown.tolist())
            for replica in np.flatnonzero(outgrown == 0)[:4].tolist():
                chip.state(replica)
                chains.update(len(driver.chain(at)) for at in range(geometry.clusters))
            if record(chip, cycles) != record(targets.start(job, CPU), cycles):
                sys.exit(f"{geometry}, seed {seed}: the engine and the CPU differ")
        chained, counts = chains.total() - chains[1], [reasons[why] for why in list(Outgrown)[1:]]
        row((geometry, seed, f"{moves:,}", chained, max(chains), *counts))
        if not (chained and reasons[Outgrown.PAGES]):
            sys.exit("the soak was too short to meet both chaining and exhaustion")


def _random_job(geometry: InterleavedGeometry, seed: int) -> tuple[Job, int]:
    rng, sizes = np.random.default_rng(seed), [geometry.labels] * geometry.clusters
    if geometry.not_equal:
        network = random_network(seed, sizes, edge_density=0.55)
    else:
        network = random_network(seed, sizes, density=0.27)
    if seed % _WILD_EVERY == 0:
        settings = Settings(model="interleaved", patience=int(rng.integers(1, 4)))
        return Job(network, settings, seed=seed, replicas=REPLICAS), _SOAKED_CYCLES
    settings = Settings(
        model=list(MODELS)[seed // _WILD_EVERY % len(MODELS)],
        patience=int(rng.integers(1, 4)),
        weight_cap=int(rng.choice([3, 8, 100])),
        decay=rng.choice([2, 5, 30]),
    )
    return Job(network, settings, seed=seed, replicas=REPLICAS), _WILD_CYCLES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    counting, solving = commands.add_parser("clocks"), commands.add_parser("solutions")
    for command in (counting, solving):
        command.add_argument("folder", type=Path)
    counting.add_argument("--clocks", type=int, default=3_000_000)
    counting.add_argument("--builds", type=Path, help="also route each design, in this folder")
    solving.add_argument("pattern")
    solving.add_argument("--colours", type=int)
    solving.add_argument("--seeds", type=int, default=5)
    solving.add_argument("--cycles", type=int, default=10**9, help="of all replicas of a run")
    solving.add_argument("--rate", type=float, default=16e6, help="the board's moves a second")
    commands.add_parser("soak").add_argument("--moves", type=int, default=10**7)
    options = parser.parse_args()
    print(machine("verilator"))
    if options.command == "clocks":
        clocks(options.folder, options.clocks, options.builds)
    elif options.command == "solutions":
        solutions(sorted(options.folder.glob(options.pattern)), options.colours, options)
    else:
        soak(options.moves)


if __name__ == "__main__":
    main()
