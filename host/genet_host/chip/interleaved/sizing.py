"""What a job means on the interleaved engine, the design that it needs, and whether it fits one."""

from dataclasses import replace

import numpy as np

from genet_host.chip.sizing import unmet
from genet_rtl.interleaved.geometry import (
    MOST_ENGINES,
    PATIENCE_BITS,
    PERIOD_BITS,
    PERIOD_FRACTION_BITS,
    REPLICAS,
    InterleavedGeometry,
)
from genet_sim.arrays import Integers, sorted_distinct
from genet_sim.errors import InputError
from genet_sim.job import Job
from genet_sim.networks.network import Network

#: What `auto` means here. Every other target runs it by this name.
PORTFOLIO = "interleaved"
_SCHEDULE_BITS = {"patience": PATIENCE_BITS, "decay": PERIOD_BITS - PERIOD_FRACTION_BITS}


def resolve(job: Job, *, default_replicas: bool = False, room: int = REPLICAS) -> Job:
    """Fill in the engine's defaults: its portfolio, on all the replicas that it has `room` for."""
    settings = job.settings
    settings.require_no_swaps()
    for name, bits in _SCHEDULE_BITS.items():
        if (value := getattr(settings, name) or 0) >> bits:
            raise InputError(
                f"on the interleaved engine, {name} must be at most {2**bits - 1}, not {value}"
            )
    if settings.model == "auto":
        settings = replace(settings, model=PORTFOLIO)
    return replace(job, settings=settings, replicas=room if default_replicas else job.replicas)


def neighbour_pairs(network: Network) -> Integers:
    """Return the ordered pairs of clusters that share a connection, both ways round and sorted."""
    pairs = network.cluster_of[network.connections] if network.edges is None else network.edges
    count = max(network.cluster_count, 1)
    keys = np.concatenate((pairs, pairs[:, ::-1])) @ np.array([count, 1], dtype=np.int64)
    return np.stack(np.divmod(sorted_distinct(keys), count), axis=1)


def _most_neighbours(network: Network) -> int:
    return int(np.bincount(neighbour_pairs(network)[:, 0]).max(initial=0))


def geometry_for(network: Network) -> InterleavedGeometry:
    """Return the smallest design that holds the network, with the slots that come at no cost."""
    _require_no_nodes(network)
    clusters, is_graph = max(network.cluster_count, 2), network.edges is not None
    slots = 1 << max(_most_neighbours(network), 1).bit_length()
    try:
        return InterleavedGeometry(
            clusters=clusters,
            labels=max(network.largest_size, 2),
            neighbours=0 if is_graph else min(slots, clusters) - 1,
            not_equal=is_graph,
        )
    except ValueError as error:
        raise InputError(f"the interleaved engine cannot hold this problem: {error}") from None


def engines_for(replicas: int) -> int:
    """Return the engines that so many replicas take."""
    if replicas > REPLICAS * MOST_ENGINES:
        raise InputError(
            f"interleaved engines run at most {REPLICAS * MOST_ENGINES} replicas, not {replicas}"
        )
    return -(-replicas // REPLICAS)


def _require_no_nodes(network: Network) -> None:
    if network.node_count:
        raise InputError(
            f"the interleaved engine has no constraint nodes, and this problem needs "
            f"{network.node_count}. Use the parallel engine, or the model interleaved or binary, "
            "which make connections of all-different and atmost-one"
        )


def require_fit(network: Network, geometry: InterleavedGeometry) -> None:
    """Refuse a problem that does not fit, saying by how much and what would hold it."""
    _require_no_nodes(network)
    demands = (
        ("clusters", network.cluster_count, geometry.clusters),
        ("labels in a cluster", network.largest_size, geometry.labels),
        ("neighbours of a cluster", _most_neighbours(network), geometry.neighbours),
    )
    found = unmet(demands)
    if geometry.not_equal and network.edges is None and network.connection_count:
        found.append("dense connections, where it has only not-equal ones")
    if found:
        least = geometry_for(network)
        shape = "--not-equal" if least.not_equal else f"--neighbours {least.neighbours}"
        raise InputError(
            f"the problem does not fit the design: it needs {'; '.join(found)}. It fits a design "
            f"with --engine interleaved --clusters {least.clusters} --labels {least.labels} {shape}"
        )
