"""Guided Local Search, with a module for each family of problems.

A cycle is one descent to a local minimum of the augmented cost: one call of FLS.
"""

from dataclasses import replace
from typing import Any

from genet_hw.search.request import Request
from genet_sim.gls.settings import GlsSettings

#: For the families with neighbourhoods of their own, one long run does more than several short.
CPU_REPLICAS = 2


def completed(settings: GlsSettings, request: Request, **defaults: Any) -> GlsSettings:
    """Fill in the family's defaults, which also name all of the settings that it has."""
    settings.require_only(request.problem.family_name, *defaults)
    if settings.lambda_ is not None:
        del defaults["alpha"]
    return settings.with_defaults(**defaults)


def limited(request: Request, settings: GlsSettings) -> Request:
    """Limit plain hill-climbing to the first cycle."""
    limits = request.limits
    if settings.guided or limits.max_cycles == 0:
        return request
    return replace(request, limits=replace(limits, max_cycles=1, time_limit=limits.seconds))
