"""Moves per second of the GENET kernel on a GPU, beside all cores of the CPU in the same run.

    python -m benchmarks.gpu_throughput [--seconds S] [--device N] [FILE ...]

Without files it makes networks that are too tight to solve, so that no replica stops early.
"""

import sys
import time

import click
import numpy as np

import genet_hw
from genet_host.targets import Placement, start
from genet_sim.errors import InputError, TargetError
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.simulator import Simulator
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.runtime.cpu import CpuDevice, usable_cores
from genet_sim.runtime.gpu import GpuDevice

ENDLESS = 2**62
WARM_UP_SHARE = 0.25


def random_csp(clusters: int, labels: int, density: float) -> Network:
    cluster_of = np.repeat(np.arange(clusters), labels)
    chosen = np.random.default_rng(1).random((len(cluster_of),) * 2) < density
    connections = np.argwhere(chosen & (cluster_of[:, None] < cluster_of))
    return Network([range(labels)] * clusters, connections=connections)


def random_graph(vertices: int, degree: int, colours: int) -> Network:
    ends = np.random.default_rng(1).integers(vertices, size=(vertices * degree // 2, 2))
    return Network([range(colours)] * vertices, edges=ends[ends[:, 0] != ends[:, 1]])


def moves_per_second(simulator: Simulator, seconds: float) -> float | None:
    """Over all replicas, once they have started and the launches are paced. None if one solves."""
    marks = []
    with simulator:
        for span in (WARM_UP_SHARE * seconds, seconds):
            end = time.perf_counter() + span
            standings = simulator.step(ENDLESS)
            while time.perf_counter() < end or not standings.moves.all():
                standings = simulator.step(ENDLESS)
                if standings.finished.any():
                    return None
            marks.append((time.perf_counter(), int(standings.moves.sum())))
    (began, before), (ended, after) = marks
    return (after - before) / (ended - began)


@click.command(help=__doc__)
@click.argument("files", nargs=-1)
@click.option("--seconds", type=click.FloatRange(0), default=4.0, help="For each measurement.")
@click.option("--device", type=click.IntRange(0), help="Which GPU, from 0.")
def main(files: tuple[str, ...], seconds: float, device: int | None) -> None:
    try:
        gpu = GpuDevice(device)
    except TargetError as error:
        click.echo(f"Nothing was measured, as there is no usable GPU: {error}", err=True)
        sys.exit(3)
    try:
        networks = {file: genet_hw.lower(genet_hw.read(file)) for file in files}
    except InputError as error:
        raise click.UsageError(str(error)) from None
    networks = networks or {
        "CSP, 40 x 19": random_csp(40, 19, 0.2),
        "dense graph, 250 x 20": random_graph(250, 170, 20),
        "sparse graph, 2000 x 3": random_graph(2000, 8, 3),
    }

    cores = usable_cores()
    row = "{:<30}{:>14}{:>16}{:>16}{:>11}".format
    click.echo(f"{gpu.name} (sm_{gpu.architecture}) beside {cores} CPU cores")
    click.echo(row("network", "GPU replicas", "GPU moves/s", "CPU moves/s", "GPU / CPU"))
    for name, network in networks.items():
        on_gpu = start(Job(network), Placement(target="gpu", device=device, default_replicas=True))
        gpu_rate = moves_per_second(on_gpu, seconds)
        on_cpu = KernelSimulator(Job(network, replicas=2 * cores), CpuDevice(cores))
        cpu_rate = moves_per_second(on_cpu, seconds)
        if gpu_rate and cpu_rate:
            rates = (f"{gpu_rate:,.0f}", f"{cpu_rate:,.0f}", f"{gpu_rate / cpu_rate:.3g}")
            click.echo(row(name, f"{on_gpu.job.replicas:,}", *rates))
        else:
            click.echo(f"{name}: solved before it could be measured")


if __name__ == "__main__":
    main()
