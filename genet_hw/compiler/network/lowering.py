"""Turns each kind of constraint into removed labels, connections and atmost nodes."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from operator import getitem
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genet_hw.base import require_problem
from genet_hw.compiler.network.builder import NetworkBuilder, separation_table
from genet_hw.limits import require_within
from genet_hw.model.assignments import valid_values
from genet_hw.model.constraints import (
    AllDifferent,
    Capacity,
    Constraint,
    Count,
    NotEqual,
    Predicate,
    Requirement,
    Separation,
    Table,
)
from genet_hw.model.problem import Problem
from genet_sim.arrays import Integers, ranges
from genet_sim.errors import InputError
from genet_sim.networks.network import Network
from genet_sim.settings import MODELS, Settings


def lower(problem: Problem, *, model: str = "auto") -> Network:
    """A problem's hard constraints as connections and atmost nodes, which every target runs.

    A constraint that needs a general node is refused by name.
    Values that a unary constraint rules out get no label. For the `binary` model, all-different
    and atmost-one constraints become connections in place of nodes.
    """
    require_problem(problem, "lower")
    if not isinstance(problem, Problem):
        raise InputError(
            f"only a constraint problem has a network, not a {problem.family_name} one"
        )
    builder = NetworkBuilder(problem.variables, pairwise=Settings(model=model).model == "binary")
    others = []
    for each in problem.stated:
        if each.cost is not None:
            continue
        # A graph has many edges, which need none of the care that `lower_into` takes.
        if type(each) is NotEqual and each.variables[0].domain is each.variables[1].domain:
            builder.not_equal(*each.variables)
        else:
            others.append(each)
    lower_into(builder, others)
    return builder.build()


def lower_into(builder: NetworkBuilder, constraints: Iterable[Constraint]) -> None:
    """A broken constraint puts its nodes over their limits by as much as its `breaches`."""
    conditions = None
    for constraint in constraints:
        try:
            if type(constraint) is not Requirement:
                _LOWERINGS[type(constraint)](builder, constraint)
                continue
            if conditions is None:  # most problems have none, and need not wait for this import
                from genet_hw.compiler.network.requirements import RequirementLowering

                conditions = RequirementLowering(builder)
            conditions.lower(constraint)
        except InputError:
            from genet_hw.compiler.conditions import blaming

            with blaming(constraint):
                raise


def energy(problem: Problem, assignment: Mapping[Any, Any], *, model: str = "stable") -> int:
    """The network's energy for an assignment before any learning, when every weight is 1."""
    network = lower(problem, model=model)
    values = valid_values(problem, assignment)
    state = state_of(network, values)
    if (state < 0).any():
        name = network.names[int(state.argmin())]
        if name not in values:
            raise InputError(f"the assignment gives {name!r} no value")
        raise InputError(f"a unary constraint rules out {name}={values[name]}, so it has no label")
    return network.energy(state, graded=model == "auto" or MODELS[model].graded)


def state_of(network: Network, assignment: Mapping[Hashable, Any]) -> Integers:
    """Each cluster's label for an assignment, or -1 where it has none."""
    state = np.full(network.cluster_count, -1)
    for cluster, (name, values) in enumerate(zip(network.names, network.values, strict=True)):
        if name in assignment and assignment[name] in values:
            state[cluster] = values.index(assignment[name])
    return state


def assignment_of(network: Network, state: Integers) -> dict[Hashable, Any]:
    clusters = zip(network.names, network.values, state.tolist(), strict=True)
    return {name: values[index] for name, values, index in clusters}


def truth_table(predicate: Predicate | Separation) -> NDArray[np.bool_]:
    """Whether it holds, with one axis for each of its variables."""
    if isinstance(predicate, Separation):
        return separation_table(predicate)
    domains = [variable.values for variable in predicate.variables]
    shape = tuple(map(len, domains))
    require_within("combinations for one predicate", math.prod(shape))
    truths = map(predicate.holds, itertools.product(*domains))
    return np.fromiter(truths, np.bool_).reshape(shape)


def index_rows(table: Table) -> Integers:
    """The table's rows as indices into its variables' domains, in no fixed order."""
    domains = [variable.domain for variable in table.variables]
    flat: Iterable[Any] = itertools.chain.from_iterable(table.rows)
    if any(domain.values != range(len(domain.values)) for domain in domains):
        flat = map(getitem, itertools.cycle([domain.index for domain in domains]), flat)
    return np.fromiter(flat, np.int64).reshape(-1, len(domains))


def _first_labels(builder: NetworkBuilder, constraint: Constraint) -> Integers:
    return np.array([builder.first_label(v) for v in constraint.variables], dtype=np.int64)


def _predicate(builder: NetworkBuilder, predicate: Predicate) -> None:
    truths = truth_table(predicate)
    if truths.ndim > 2:
        _allow(builder, predicate, np.argwhere(truths))
    else:
        _forbid(builder, predicate, np.argwhere(~truths))


def _table(builder: NetworkBuilder, table: Table) -> None:
    rows = index_rows(table)
    if not table.allowed:
        _forbid(builder, table, rows)
    elif len(table.variables) > 2:
        _allow(builder, table, rows)
    else:
        shape = [len(variable.values) for variable in table.variables]
        builder.reserve_connections(math.prod(shape) - len(rows))
        forbidden = np.ones(shape, dtype=np.bool_)
        forbidden[tuple(rows.T)] = False
        _forbid(builder, table, np.argwhere(forbidden))


def _forbid(builder: NetworkBuilder, constraint: Constraint, rows: Integers) -> None:
    labels = rows + _first_labels(builder, constraint)
    arity = len(constraint.variables)
    if arity == 1:
        builder.remove(labels.ravel())
    elif arity == 2:
        builder.connect(labels)
    else:
        for row in sorted(labels.tolist()):
            builder.atmost(arity - 1, [[label] for label in row])


def _allow(builder: NetworkBuilder, constraint: Constraint, rows: Integers) -> None:
    """After each start of an allowed row, forbid the values that continue none.

    The nodes grow with the table, where its complement would grow with the domains' product.
    """
    labels = sorted((rows + _first_labels(builder, constraint)).tolist())
    if not labels:
        builder.atmost(-1, [])
    for place, variable in enumerate(constraint.variables):
        first = builder.first_label(variable)
        for start, alike in itertools.groupby(labels, key=lambda row: row[:place]):
            continued = {row[place] for row in alike}
            ends = [n for n in range(first, first + len(variable.values)) if n not in continued]
            builder.atmost(place, [*([label] for label in start), ends])


def _not_equal(builder: NetworkBuilder, constraint: Constraint) -> None:
    first, second = constraint.variables
    if first.domain is second.domain or tuple(first.values) == tuple(second.values):
        builder.not_equal(first, second)
        return
    shared = [value for value in first.values if value in second.domain]
    pairs = [(builder.label(first, value), builder.label(second, value)) for value in shared]
    builder.connect(np.array(pairs, dtype=np.int64))


def _all_different(builder: NetworkBuilder, constraint: AllDifferent) -> None:
    variables, offsets = constraint.variables, constraint.offsets
    if len(variables) < 2:
        return
    if len(variables) == 2 and offsets is None:
        _not_equal(builder, constraint)
        return
    sizes = np.array([len(variable.values) for variable in variables])
    builder.reserve_members(int(sizes.sum()))
    numbers: dict[Hashable, int] = {}
    keys_of = {
        domain: np.array(
            domain.values
            if offsets
            else [numbers.setdefault(v, len(numbers)) for v in domain.values],
            # Python's own integers are slow here, but do not overflow.
            dtype=object
            if offsets and max(map(abs, domain.values), default=0) > 2**62
            else np.int64,
        )
        for domain in dict.fromkeys(variable.domain for variable in variables)
    }
    keys = np.concatenate([keys_of[variable.domain] for variable in variables])
    shifts = np.repeat(offsets, sizes) if offsets else 0
    builder.atmost_one_per_key(ranges(_first_labels(builder, constraint), sizes), keys + shifts)


def _count(builder: NetworkBuilder, count: Count) -> None:
    groups = [
        [builder.label(variable, value) for value in values]
        for variable, values in zip(count.variables, count.counted, strict=True)
    ]
    builder.atmost(count.most, groups)
    if count.least > 0:
        # At least m take these values when at most n - m take the others.
        others = []
        for variable, group in zip(count.variables, groups, strict=True):
            first = builder.first_label(variable)
            others.append(list(set(range(first, first + len(variable.values))).difference(group)))
        builder.atmost(len(groups) - count.least, others)


def _capacity(builder: NetworkBuilder, capacity: Capacity) -> None:
    if capacity.most_load > capacity.limit:
        pairs = sorted(
            (builder.label(variable, value), size)
            for variable, own in zip(capacity.variables, capacity.sizes, strict=True)
            for value, size in own.items()
            if size
        )
        labels, sizes = np.array(pairs, dtype=np.int64).T
        builder.capacity(capacity.limit, labels, sizes)


_LOWERINGS: dict[type[Constraint], Callable[[NetworkBuilder, Any], None]] = {
    Predicate: _predicate,
    Table: _table,
    NotEqual: _not_equal,
    AllDifferent: _all_different,
    Count: _count,
    Capacity: _capacity,
    Separation: lambda builder, constraint: builder.separate(constraint),
}
