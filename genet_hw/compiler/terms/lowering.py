"""A problem with general constraints or an objective as a network, and its answers back."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from genet_hw.compiler.clusters import Clusters
from genet_hw.compiler.codes import Codes
from genet_hw.compiler.conditions import SourcedCondition, among, conjuncts
from genet_hw.compiler.errors import blaming
from genet_hw.compiler.network.builder import NetworkBuilder
from genet_hw.compiler.network.decomposition import Decomposition, SizeBudget
from genet_hw.compiler.network.lowering import state_of
from genet_hw.compiler.normalisation import Normaliser
from genet_hw.compiler.presolve import symmetry
from genet_hw.compiler.presolve.all_different import AllDifferentFilter
from genet_hw.compiler.presolve.definitions import Definition, define
from genet_hw.compiler.presolve.propagation import Domains, propagate
from genet_hw.compiler.terms.builder import TermBuilder
from genet_hw.compiler.terms.objective import Objective, goals_of, objective_of
from genet_hw.compiler.terms.translation import Translation
from genet_hw.model import operators as ops
from genet_hw.model.expressions import Operation, plain_hashes
from genet_hw.model.problem import Problem
from genet_hw.model.tree import Kind, parts_of
from genet_hw.model.variables import Domain, Variable
from genet_sim.arrays import Integers
from genet_sim.errors import InputError
from genet_sim.networks.network import Network
from genet_sim.networks.terms import FAR, joined
from genet_sim.settings import BINARY_MODELS

#: Shared out among the conditions on two clusters. Beyond its share, one is a general node.
_CONNECTIONS_IN_ALL = 2**22
_MOST_FILTERING_ROUNDS = 6


@dataclass(frozen=True, kw_only=True)
class LoweredGeneral:
    network: Network
    clusters: Clusters
    objective: Objective | None
    #: No state costs less.
    floor: int
    #: These are met by sorting the answer.
    orders: Sequence[symmetry.Order]
    sources: Sequence[Any]

    @property
    def unit(self) -> Fraction:
        return Fraction(1) if self.objective is None else self.objective.scale.unit

    def assignment_of(self, state: Integers) -> dict[Hashable, Any]:
        clusters, codes = self.clusters, self.clusters.codes
        chosen = zip(clusters.searched, self.network.values, state.tolist(), strict=True)
        found = clusters.codes_of({x: codes.of(values[index]) for x, values, index in chosen})
        if self.orders:
            symmetry.sort(found, self.orders)
            found = clusters.codes_of({x: found[x] for x in clusters.searched})
        return {x.name: codes.value_in(x.domain, code) for x, code in found.items()}

    def state_of(self, assignment: Mapping[Hashable, Any]) -> Integers:
        return state_of(self.network, assignment)

    def goal(self, stop_at: float | None) -> int:
        if self.objective is None:
            return -FAR
        wanted = -FAR if stop_at is None else self.objective.scale.goal(stop_at)
        return int(max(min(wanted, FAR - 1), self.floor))

    def shown(self, cost: float) -> float:
        return cost if self.objective is None else self.objective.scale.shown(cost)


@plain_hashes()
def lower_general(
    problem: Problem, *, model: str = "auto", optimises: bool = True
) -> LoweredGeneral:
    """Make a network with general nodes, or raise `InfeasibleError` on a proof.

    Only the model `auto` presolves.
    """
    codes = Codes()
    # This numbers the symbols in the order of declaration.
    domains = Domains(problem.variables, codes)
    normaliser, conditions = Normaliser(codes), []
    for constraint in problem.constraints:
        if constraint.cost is None:
            with blaming(constraint):
                parts = conjuncts(normaliser.of(constraint.as_condition()))
                conditions += [SourcedCondition(part, constraint) for part in parts]
    objective = None
    if optimises and problem.has_costs:
        with blaming("the objective"):
            objective = objective_of(problem, normaliser)
    definitions, orders = None, list[symmetry.Order]()
    if model == "auto":
        definitions, conditions, orders = _simplified(domains, conditions, objective)
    clusters = Clusters(domains.of, codes, definitions)
    conditions += [
        SourcedCondition(x == own.expression, own.source) for x, own in clusters.cut.items()
    ]

    labels = NetworkBuilder(_variables_for(clusters), pairwise=model in BINARY_MODELS)
    terms = TermBuilder()
    translation = Translation(clusters, labels, terms)
    plain = Decomposition(labels, clusters, _budget(conditions, clusters))

    sources: list[object] = []

    def require(condition: Any, source: object) -> None:
        if plain.lower(condition):
            return
        if model in BINARY_MODELS:
            raise InputError(f"needs a constraint node, which the {model} model lacks; use stable")
        translation.require(condition)
        sources.extend([source] * (terms.node_count - len(sources)))

    for variable, definition in clusters.defined.items():
        with blaming(definition.source):
            require(among(definition.expression, clusters.domains[variable]), definition.source)
            # In this order, no definition has to be followed further than one step.
            if not clusters.is_unary(variable):
                translation.number(variable)
    for condition, source in conditions:
        with blaming(source):
            require(condition, source)

    floor = 0
    shapes = [stated.condition for stated in conditions]
    shapes += [definition.expression for definition in clusters.defined.values()]
    if objective is not None:
        with blaming("the objective"):
            terms.require(translation.fault(objective.expression), 0, 0)
            goals = [translation.number(x) for x in goals_of(objective.expression, clusters)]
            for goal in goals:
                terms.aim(goal)
        floor = max(goal.bounds[0] for goal in goals)
        shapes.append(objective.expression)

    network = labels.build()
    if terms.node_count:
        keys = joined(clusters.domains[variable] for variable in clusters.searched)
        permutations, others = _swap_groups(shapes, clusters, len(conditions))
        network.terms = terms.build(labels.kept, keys, permutations + others, len(permutations))
    return LoweredGeneral(
        network=network,
        clusters=clusters,
        objective=objective,
        floor=floor,
        orders=orders,
        sources=sources,
    )


def _simplified(
    domains: Domains, conditions: list[SourcedCondition], objective: Objective | None
) -> tuple[dict[Variable, Definition], list[SourcedCondition], list[symmetry.Order]]:
    found = [symmetry.order_of(stated.condition) for stated in conditions]
    orders = [order for order in found if order is not None]
    others = [stated for stated, order in zip(conditions, found, strict=True) if order is None]
    others = propagate(domains, others)
    filtering = AllDifferentFilter(domains, others)
    for _ in range(_MOST_FILTERING_ROUNDS):
        if not filtering.narrow():
            break
        others = propagate(domains, others)
    definitions, left = define(domains, others)
    statements = [stated.condition for stated in left]
    if objective is not None:
        # Wrapped, so that it is not taken for a condition of the same shape.
        statements.append(Operation(ops.AMONG, (objective.expression,), None, Kind.TRUTH, (0, 1)))
    if symmetry.are_symmetries(orders, statements, domains.of, definitions, domains.codes):
        return definitions, left, orders
    left += [stated for stated, order in zip(conditions, found, strict=True) if order is not None]
    return definitions, left, []


def _variables_for(clusters: Clusters) -> list[Variable]:
    """Make a variable for each cluster, over the values that it has left."""
    shared: dict[tuple[Domain, int], Domain] = {}
    variables = []
    for cluster, variable in enumerate(clusters.searched):
        declared, labels = variable.domain, clusters.labels(cluster)
        if (declared, id(labels)) not in shared:
            values: Any = range(int(labels[0]), int(labels[-1]) + 1)
            if not isinstance(declared.values, range) or len(values) > len(labels):
                values = [clusters.codes.value_in(declared, code) for code in labels.tolist()]
            shared[declared, id(labels)] = Domain(values)
        variables.append(Variable(variable.name, shared[declared, id(labels)], cluster))
    return variables


def _budget(conditions: Sequence[SourcedCondition], clusters: Clusters) -> SizeBudget:
    pairs = sum(len(clusters.reach(stated.condition).clusters or ()) == 2 for stated in conditions)
    share = min(max(_CONNECTIONS_IN_ALL // max(pairs, 1), 2**8), 2**16)
    return SizeBudget(
        pairs=64 * share, connections=share, ordered_pairs=2**10, combinations=2**8, nodes=4
    )


def _swap_groups(
    expressions: Sequence[Any], clusters: Clusters, required: int
) -> tuple[list[Integers], list[Integers]]:
    """Find the permutations, and the other clusters whose count or sum a swap may keep.

    The first `required` expressions are conditions that must hold.
    """
    is_required = {id(condition) for condition in expressions[:required]}
    different: dict[frozenset[int], bool] = {}
    summed: dict[frozenset[int], None] = {}
    for part in parts_of(*expressions):
        if not isinstance(part, Operation) or part.op not in (
            ops.ALLDIFFERENT,
            ops.ADD,
            ops.NVALUES,
        ):
            continue
        owners = [clusters.cluster_of(arg) for arg in part.args if clusters.is_unary(arg)]
        group = frozenset(cluster for cluster in owners if cluster is not None)
        if len(group) > 2 and part.op is ops.ALLDIFFERENT:
            values = np.unique(np.concatenate([clusters.labels(cluster) for cluster in group]))
            is_plain = id(part) in is_required and len(owners) == len(part.args) and not part.data
            different[group] = is_plain and len(values) == len(group)
        elif len(group) > 2:
            summed[group] = None
    # Within an all-different, any other exchange breaks it.
    taken = set[int]().union(*different)
    others = [group for group, is_permutation in different.items() if not is_permutation]
    others += [group for group in summed if not group <= taken]
    permutations = [group for group, is_permutation in different.items() if is_permutation]
    return [np.array(sorted(group)) for group in permutations], [
        np.array(sorted(t)) for t in others
    ]
