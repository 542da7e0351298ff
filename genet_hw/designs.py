"""The design that a user asks for, by its parameters or by a problem that it must hold."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from genet_host.chip.sizing import geometry_for, make_geometry, require_fit, resolve
from genet_hw.base import BaseProblem
from genet_hw.compiler.errors import InfeasibleError
from genet_hw.compiler.network.lowering import lower
from genet_hw.model.problem import Problem
from genet_rtl.geometry import Geometry
from genet_sim.errors import InputError
from genet_sim.job import Job
from genet_sim.networks.network import Network


def require_known(given: Mapping[str, Any], holder: type[Any], kind: str) -> None:
    known = [entry.name for entry in fields(holder)]
    if unknown := sorted(set(given).difference(known)):
        raise InputError(f"there is no {kind} {unknown[0]!r}; there are {', '.join(known)}")


def lowered(problem: BaseProblem, model: str = "auto") -> Network:
    if isinstance(problem, BaseProblem) and not isinstance(problem, Problem):
        raise InputError("the chip runs GENET on constraint problems, and this is another kind")
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {problem!r}; read(path) makes one of a file")
    try:
        return lower(problem, model=model)
    except InfeasibleError as proof:
        raise InputError(f"the problem has no network, as it is infeasible: {proof}") from None


def design_for(network: Network | None, parameters: Mapping[str, Any]) -> Geometry:
    """The smallest that holds the network, if there is one, but for the parameters given."""
    require_known(parameters, Geometry, "parameter")
    if network is None:
        if missing := [key for key in ("clusters", "labels") if key not in parameters]:
            raise InputError(f"a design needs {' and '.join(missing)}, or a problem to fit")
        return make_geometry(**parameters)
    given = make_geometry(**{"clusters": 1, "labels": 2, **parameters})
    least = geometry_for(network, given.largest_weight, chips=given.chips)
    design = make_geometry(**{**asdict(least), **parameters})
    require_fit(network, resolve(Job(network), chip_cap=given.largest_weight).rules[0], design)
    return design
