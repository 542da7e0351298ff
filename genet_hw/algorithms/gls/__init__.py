"""Guided Local Search on the families that have neighbourhoods of their own.

A cycle is one descent to a local minimum of the augmented cost: one call of FLS.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from genet_host.devices import Demand, open_device
from genet_host.driver import Outcome
from genet_hw.algorithms.request import Request
from genet_sim.engine import Engine
from genet_sim.gls.descents import DescentEngine, Space
from genet_sim.gls.settings import GlsSettings
from genet_sim.launcher import array_bytes

#: One long run of GLS does more than several short ones.
CPU_REPLICAS = 2


def completed(settings: GlsSettings, request: Request, **defaults: Any) -> GlsSettings:
    """Fill in the family's defaults, which also name all of the settings that it has."""
    settings.require_only(request.problem._family, *defaults)
    if settings.lambda_ is not None:
        del defaults["alpha"]
    return replace(settings, **{n: v for n, v in defaults.items() if getattr(settings, n) is None})


def descend(
    engine: Engine,
    solution_of: Callable[[int], Any],
    settings: GlsSettings,
    request: Request,
    shown_cost: Callable[[float], float],
) -> Outcome:
    """Plain hill-climbing is the first cycle alone."""
    limits = request.limits
    if not settings.guided and limits.max_cycles != 0:
        limits = replace(limits, max_cycles=1, time_limit=limits.seconds)
    return request.search(engine, solution_of, shown_cost=shown_cost, limits=limits)


def start_kernel(space: Space, settings: GlsSettings, request: Request) -> DescentEngine:
    demand = Demand(
        kernel=space.kernel,
        replica_bytes=space.replica_bytes(),
        hot_bytes=space.replica_bytes(space.hot),
        shared_bytes=array_bytes(space.shared),
        cpu_replicas=CPU_REPLICAS,
    )
    device, replicas = open_device(request.placement, request.replicas, demand)
    return DescentEngine(
        space,
        settings,
        device,
        seed=request.seed,
        replicas=replicas,
        first_replica=request.first_replica,
        stop_at=request.stop_at,
    )
