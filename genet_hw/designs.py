"""The design that a user asks for, by its parameters or by a problem that it must hold."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, fields
from typing import Any

from genet_host.chip.interleaved import sizing as interleaved_sizing
from genet_host.chip.sizing import geometry_for, make_geometry, require_fit, resolve
from genet_host.targets import require_engine
from genet_hw.base import BaseProblem
from genet_hw.compiler.errors import InfeasibleError
from genet_hw.compiler.network.lowering import lower
from genet_hw.model.problem import Problem
from genet_rtl.engines import GEOMETRIES, Design
from genet_rtl.geometry import Geometry
from genet_rtl.interleaved.geometry import InterleavedGeometry
from genet_sim.errors import InputError
from genet_sim.job import Job
from genet_sim.networks.network import Network


def require_known(given: Mapping[str, Any], holder: type[Any], kind: str, where: str = "") -> None:
    """Refuse any name that is not a field of `holder`."""
    known = [entry.name for entry in fields(holder)]
    if unknown := sorted(set(given).difference(known)):
        raise InputError(f"there is no {kind} {unknown[0]!r}{where}; there are {', '.join(known)}")


def lowered(problem: BaseProblem, model: str = "auto", engine: str | None = None) -> Network:
    """Return the network that this engine would run, where `auto` means the engine's own model."""
    if model == "auto" and engine == "interleaved":
        model = interleaved_sizing.PORTFOLIO
    if isinstance(problem, BaseProblem) and not isinstance(problem, Problem):
        raise InputError("the chip runs GENET on constraint problems, and this is another kind")
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {problem!r}; read(path) makes one of a file")
    try:
        return lower(problem, model=model)
    except InfeasibleError as proof:
        raise InputError(f"the problem has no network, as it is infeasible: {proof}") from None


def engine_for(engine: str | None, parameters: Collection[str]) -> str | None:
    """Return the engine that is named, or else the only one that has all these parameters."""
    if engine is not None:
        require_engine(engine)
        return engine
    able = [
        name
        for name, kind in GEOMETRIES.items()
        if {entry.name for entry in fields(kind)}.issuperset(parameters)
    ]
    return able[0] if len(able) == 1 else None if able else "parallel"


def design_for(
    network: Network | None, parameters: Mapping[str, Any], engine: str | None = None
) -> Design:
    """Return the smallest that holds the network, if there is one, but for the parameters given."""
    engine = engine_for(engine, parameters) or "parallel"
    kind = GEOMETRIES[engine]
    require_known(parameters, kind, "parameter", f" of the {engine} engine")
    if network is None:
        if missing := [key for key in ("clusters", "labels") if key not in parameters]:
            raise InputError(f"a design needs {' and '.join(missing)}, or a problem to fit")
        return make_geometry(kind, **parameters)
    if kind is Geometry:
        return _parallel_design(network, parameters)
    return _interleaved_design(network, parameters)


def _parallel_design(network: Network, parameters: Mapping[str, Any]) -> Geometry:
    given = make_geometry(Geometry, **{"clusters": 1, "labels": 2, **parameters})
    least = geometry_for(network, given.largest_weight, chips=given.chips)
    design = make_geometry(Geometry, **{**asdict(least), **parameters})
    require_fit(network, resolve(Job(network), chip_cap=given.largest_weight).rules[0], design)
    return design


def _interleaved_design(network: Network, parameters: Mapping[str, Any]) -> InterleavedGeometry:
    least = interleaved_sizing.geometry_for(network)
    fitted = {"clusters": least.clusters, "labels": least.labels, "not_equal": least.not_equal}
    fitted |= parameters
    if not fitted["not_equal"] and type(clusters := fitted["clusters"]) is int:
        fitted.setdefault("neighbours", max(min(least.neighbours, clusters - 1), 1))
    design = make_geometry(InterleavedGeometry, **fitted)
    interleaved_sizing.require_fit(network, design)
    return design
