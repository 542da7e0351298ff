"""Turns a problem's hard constraints into removed labels, connections and atmost nodes."""

from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from genet_hw.base import require_problem
from genet_hw.compiler.errors import blamed
from genet_hw.compiler.network.builder import NetworkBuilder
from genet_hw.model.assignments import valid_values
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.expressions import plain_hashes
from genet_hw.model.problem import Problem
from genet_sim.arrays import Integers
from genet_sim.errors import InputError
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.settings import BINARY_MODELS, MODELS, PORTFOLIOS, Settings


class LoweredPlain(NamedTuple):
    """The hard constraints as they are stated, with no objective."""

    network: Network
    unit: Fraction = Fraction(1)
    sources: tuple[()] = ()

    def assignment_of(self, state: Integers) -> dict[Hashable, Any]:
        return assignment_of(self.network, state)

    def state_of(self, assignment: Mapping[Hashable, Any]) -> Integers:
        return state_of(self.network, assignment)

    def goal(self, stop_at: float | None) -> int:
        return Job.goal

    def shown(self, cost: float) -> float:
        return cost


def lower(problem: Problem, *, model: str = "auto") -> Network:
    """Make the network of a problem's hard constraints, which every target runs.

    Values that a unary constraint rules out get no label.

    Args:
        problem: a constraint of it that needs a general node is refused by name.
        model: for `binary` and `interleaved`, all-different and atmost-one become connections.
    """
    require_problem(problem, "lower")
    if not isinstance(problem, Problem):
        raise InputError(
            f"only a constraint problem has a network, not a {problem.family_name} one"
        )
    builder = NetworkBuilder(
        problem.variables, pairwise=Settings(model=model).model in BINARY_MODELS
    )
    lower_into(builder, (each for each in problem.stated if each.cost is None))
    return builder.build()


@plain_hashes()
def lower_into(builder: NetworkBuilder, constraints: Iterable[Constraint]) -> None:
    """Add each constraint to the builder, directly or by decomposing its condition."""
    conditions = None
    for constraint in constraints:
        try:
            if (lower_directly := getattr(constraint, "lower", None)) is not None:
                lower_directly(builder)
                continue
            if conditions is None:  # most problems have none, and need not wait for this import
                from genet_hw.compiler.network.decomposition import ConditionLowering

                conditions = ConditionLowering(builder)
            conditions.lower(constraint)
        except InputError as error:
            raise blamed(error, constraint) from error.__cause__


def energy(problem: Problem, assignment: Mapping[Any, Any], *, model: str = "stable") -> int:
    """Work out a network's energy before any learning, when every weight is 1.

    Args:
        problem: its hard constraints make the network.
        assignment: a value for every variable.
        model: it decides how the constraints are lowered, and what a violated node counts for.
    """
    network = lower(problem, model=model)
    values = valid_values(problem, assignment)
    state = state_of(network, values)
    if (state < 0).any():
        name = network.names[int(state.argmin())]
        if name not in values:
            raise InputError(f"the assignment gives {name!r} no value")
        raise InputError(f"a unary constraint rules out {name}={values[name]}, so it has no label")
    return network.energy(state, graded=model in PORTFOLIOS or MODELS[model].graded)


def state_of(network: Network, assignment: Mapping[Hashable, Any]) -> Integers:
    """Find each cluster's label for an assignment, or -1 where it has none."""
    state = np.full(network.cluster_count, -1)
    for cluster, (name, values) in enumerate(zip(network.names, network.values, strict=True)):
        if name in assignment and assignment[name] in values:
            state[cluster] = values.index(assignment[name])
    return state


def assignment_of(network: Network, state: Integers) -> dict[Hashable, Any]:
    clusters = zip(network.names, network.values, state.tolist(), strict=True)
    return {name: values[index] for name, values, index in clusters}
