"""What a job means on a chip, the design that it needs, and whether it fits a given one."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from genet_rtl.engines import Parameters
from genet_rtl.geometry import OPERAND_BITS, Geometry
from genet_rtl.parallel.registers import SCHEDULE
from genet_sim.errors import InputError
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.settings import Rules

DEFAULT_CAP = Geometry(clusters=1, labels=2).largest_weight
_DEFAULT_DECAY = 5
#: Rounding the nodes up lets similar problems share a compiled design.
_NODE_STEP = 8


def make_geometry(kind: Callable[..., Parameters], /, **parameters: Any) -> Parameters:
    """Make a geometry of this kind from parameters that come from a user."""
    try:
        return kind(**parameters)
    except ValueError as error:
        raise InputError(str(error)) from None


def resolve(job: Job, *, default_replicas: bool = False, chip_cap: int = DEFAULT_CAP) -> Job:
    """Fill in a chip's defaults: one replica of `focused` with K=2, P=5 and the chip's cap."""
    job.settings.require_no_swaps()
    if job.settings.model == "interleaved":
        raise InputError(
            "the model 'interleaved' adjusts its decay, which the parallel engine cannot; "
            "use the interleaved engine"
        )
    settings = replace(job.settings, weight_cap=job.settings.weight_cap or chip_cap)
    if settings.model == "auto":
        settings = replace(settings, model="focused", decay=settings.decay or _DEFAULT_DECAY)
    for name, _, width, _ in SCHEDULE.fields:
        if (value := getattr(settings, name) or 0) >> width:
            raise InputError(f"on a chip, {name} must be at most {2**width - 1}, not {value}")
    return replace(job, settings=settings, replicas=1 if default_replicas else job.replicas)


def geometry_for(network: Network, cap: int = DEFAULT_CAP, *, chips: int = 1) -> Geometry:
    """The smallest design that holds the network with weights up to `cap`."""
    cap = min(cap, network.largest_weight)
    if cap >> OPERAND_BITS:
        raise InputError(f"on a chip, weight_cap must be at most {2**OPERAND_BITS - 1}, not {cap}")
    weight_bits = max(cap.bit_length(), 2)
    try:
        return Geometry(
            clusters=max(-(-network.cluster_count // max(chips, 1)), 1),
            labels=max(network.largest_size, 2),
            nodes=network.node_count,
            weight_bits=weight_bits,
            input_bits=max((network.fan_in * cap).bit_length(), weight_bits),
            chips=chips,
            not_equal=network.edges is not None,
        )
    except ValueError as error:
        raise InputError(f"no chip can hold this problem: {error}") from None


def simulated_geometry(job: Job, *, chips: int = 1) -> Geometry:
    """A design to simulate a resolved job on, with room for other problems of its size."""
    least = geometry_for(job.network, job.rules[0].weight_cap, chips=chips)
    weights = least.total_weights
    if weights > 2**28:
        raise InputError(
            f"a chip for this problem has {weights:,} weights, and at most {2**28:,} are simulated"
        )
    roomy = replace(least, nodes=-(-least.nodes // _NODE_STEP) * _NODE_STEP, input_bits=0)
    return replace(roomy, input_bits=max(roomy.input_bits, least.input_bits))


def shortfalls(network: Network, rules: Rules, geometry: Geometry) -> list[str]:
    """Each way in which the design is too small."""
    demands = (
        ("clusters", network.cluster_count, geometry.total_clusters),
        ("labels in a cluster", network.largest_size, geometry.labels),
        ("nodes", network.node_count, geometry.nodes),
        ("weight bits", rules.weight_cap.bit_length(), geometry.weight_bits),
        ("input bits", (network.fan_in * rules.weight_cap).bit_length(), geometry.input_bits),
    )
    found = unmet(demands)
    if geometry.not_equal and network.edges is None and network.connection_count:
        found.append("dense weights, where it has only not-equal ones")
    return found


def require_fit(network: Network, rules: Rules, geometry: Geometry) -> None:
    """Refuse a problem that does not fit, saying by how much and what would hold it."""
    found = shortfalls(network, rules, geometry)
    if not found:
        return
    least = geometry_for(network, rules.weight_cap)
    advice = f"It fits a design with {flags_of(least)}"
    chips = -(-network.cluster_count // geometry.clusters)
    if chips > geometry.chips:
        advice += f"; {chips} chips of {geometry.clusters} clusters would hold its clusters too"
    lower = replace(
        rules, weight_cap=min(geometry.largest_weight, geometry.largest_input // network.fan_in)
    )
    if lower.weight_cap > 1 and not shortfalls(network, lower, geometry):
        advice += f", or this one with --weight-cap {lower.weight_cap}"
    raise InputError(f"the problem does not fit the design: it needs {'; '.join(found)}. {advice}")


def flags_of(geometry: Geometry) -> str:
    """The options of `genet verilog` that hold as much."""
    flags = [f"--clusters {geometry.clusters}", f"--labels {geometry.labels}"]
    flags += [f"--chips {geometry.chips}"] * (geometry.chips > 1)
    flags += [f"--nodes {geometry.nodes}"] * (geometry.nodes > 0)
    flags += [f"--weight-bits {geometry.weight_bits}", f"--input-bits {geometry.input_bits}"]
    return " ".join(flags + ["--not-equal"] * geometry.not_equal)


def unmet(demands: Iterable[tuple[str, int, int]]) -> list[str]:
    """Describe each demand that is over what a design holds, given as (what, needed, held)."""
    return [
        f"{needed} {what}, {needed - held} more than its {held}"
        for what, needed, held in demands
        if needed > held
    ]
