"""Writes any problem in our own format. Predicates become tables."""

import itertools
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np

from genet_hw.formats.native.infix_writer import InfixWriter, stated_form
from genet_hw.formats.native.tokens import as_range, has_own_form, written
from genet_hw.model.constraints.all_different import AllDifferent
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.constraints.capacity import Capacity
from genet_hw.model.constraints.count import Count
from genet_hw.model.constraints.not_equal import NotEqual
from genet_hw.model.constraints.separation import Separation
from genet_hw.model.constraints.table import Predicate, Table
from genet_hw.model.problem import Problem
from genet_hw.model.variables import Variable
from genet_sim.arrays import Integers
from genet_sim.errors import InputError

VERSION = 1
_WIDTH = 100


def lines(problem: Problem) -> Iterator[str]:
    """Yield the lines of a problem's file."""
    if problem.fixed_charges:
        raise InputError("a genet file can hold a frequency problem only with the objective cost")
    yield f"genet {VERSION}"
    if problem.is_maximised and (problem.goal is None or problem.label_costs):
        yield "maximise"
    foreign: list[Hashable] = []
    for domain, alike in itertools.groupby(problem.variables, lambda variable: variable.domain):
        names = [variable.name for variable in alike]
        foreign += [item for item in (*names, *domain.values) if not has_own_form(item)][:1]
        if len(set(map(written, domain.values))) < len(domain.values):
            raise InputError(f"two values of {names[0]!r} have the same text, so cannot be saved")
        yield from _wrapped(["var", *_listed(names), "in", *_listed(domain.values)])
    for variable, costs in problem.label_costs:
        pairs = [f"{written(variable.values[i])}={written(cost)}" for i, cost in costs.items()]
        yield from _wrapped(["costs", written(variable.name), "in", *pairs])
    expressions = InfixWriter(problem)
    for constraint in problem.constraints:
        soft = [] if constraint.cost is None else ["soft", written(constraint.cost)]
        name = [] if constraint.name is None else ["as", written(constraint.name)]
        if (words := _words(constraint)) is None:
            *definitions, words = expressions.statements("require", stated_form(constraint))
            yield from (line for own in definitions for line in _wrapped(own))
        yield from _wrapped([*soft, *words, *name])
    if problem.goal is not None:
        keyword = "maximise" if problem.is_maximised else "minimise"
        for words in expressions.statements(keyword, problem.goal):
            yield from _wrapped(words)
    yield "end"
    if foreign:
        warnings.warn(f"objects such as {foreign[0]!r} are saved as their text", stacklevel=2)


def _words(constraint: Constraint) -> list[str] | None:
    """Write a constraint that has a statement of its own."""
    names = _listed([variable.name for variable in constraint.variables])
    match constraint:
        case NotEqual():
            return ["not-equal", *names]
        case AllDifferent(offsets=offsets):
            return ["all-different", *names, *(["offsets", *_listed(offsets)] if offsets else [])]
        case Table():
            return _table(constraint, names, constraint.index_rows(), constraint.allowed)
        case Predicate() | Separation():
            truths = constraint.truth_table()
            # Beyond two variables, only the allowed rows lower to the predicate's own network.
            allowed = bool(truths.ndim > 2 or 2 * truths.sum() <= truths.size)
            return _table(constraint, names, np.argwhere(truths == allowed), allowed)
        case Count(common_values=values) if values is not None:
            own = [_own(constraint.variables[0], value) for value in values]
            return [constraint.heading, *names, "in", *_listed(own)]
        case Count():
            labels = [
                f"{written(v.name)}={written(_own(v, value))}" for v, value in constraint.labels
            ]
            return [constraint.heading, *labels]
        case Capacity():
            labels = [
                f"{written(v.name)}={written(_own(v, value))} {size}"
                for v, sizes in zip(constraint.variables, constraint.sizes, strict=True)
                for value, size in sizes.items()
            ]
            return ["capacity", str(constraint.limit), *labels]
    return None


def _own(variable: Variable, value: Hashable) -> Hashable:
    """Return the domain's own object, where a constraint has an equal one such as NumPy's."""
    own: Hashable = variable.values[variable.domain.index[value]]
    return own


def _table(constraint: Constraint, names: list[str], rows: Integers, allowed: bool) -> list[str]:
    """Write a table's statement, given its rows as positions in the domains."""
    domains = [variable.values for variable in constraint.variables]
    tuples = [
        tuple(d[i] for d, i in zip(domains, row, strict=True)) for row in sorted(rows.tolist())
    ]
    words = _listed([row[0] for row in tuples] if len(domains) == 1 else tuples)
    return ["allowed" if allowed else "forbidden", *names, "in", *words]


def _listed(items: Sequence[Hashable]) -> list[str]:
    """Write items as words, or as one range if they make one."""
    return [run] if (run := as_range(items)) else [written(item) for item in items]


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    """Fill lines with words, and join them with backslashes."""
    line = ""
    for word in words:
        if line and len(line) + len(word) + 3 > _WIDTH:
            yield line + " \\"
            line = "   "
        line += f" {word}" if line else word
    yield line
