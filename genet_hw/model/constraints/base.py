"""What every constraint has. Answers are checked by `holds`, and never by a lowering."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from genet_hw.limits import require_within
from genet_hw.model import operators as ops
from genet_hw.model.expressions import Expression, node
from genet_hw.model.rows import Rows
from genet_hw.model.text import abridged
from genet_hw.model.variables import Variable
from genet_sim.arrays import Integers


@dataclass(slots=True, eq=False, repr=False)
class Constraint(ABC):
    """Hard unless it has a `cost`. `str()` gives its name, or else a short description.

    Each method that adds one returns it, as the handle that `Problem.remove` takes.
    """

    variables: tuple[Variable, ...]
    name: str | None = field(default=None, kw_only=True)
    cost: float | None = field(default=None, kw_only=True)

    @abstractmethod
    def holds(self, values: Sequence[Any]) -> bool:
        """Tell whether it accepts these `values` of its variables."""

    def breaches(self, values: Sequence[Any]) -> int:
        """Count the times that these `values` incur its cost. That is 0 exactly if it holds."""
        return int(not self.holds(values))

    def holds_in(self, values: Sequence[Any]) -> bool:
        """Tell whether it holds, given the values of all of the problem's variables."""
        return self.holds([values[variable.number] for variable in self.variables])

    def as_condition(self) -> Any:
        """Return a condition that holds exactly when it does: by default, a table of its rows."""
        rows = filter(self.holds, self._combinations())
        return node(ops.TABLE, *self.variables, data=Rows(rows, len(self.variables)))

    def as_breaches(self) -> Expression:
        """Return `breaches` as an expression. A subclass overrides both or neither."""
        return node(ops.NOT, self.as_condition())

    @property
    def is_graded(self) -> bool:
        """Whether its cost can be charged more than once."""
        return type(self).breaches is not Constraint.breaches

    @property
    def most_breaches(self) -> int:
        """No values have more breaches than this."""
        return self.as_breaches().largest if self.is_graded else 1

    def truth_table(self) -> NDArray[np.bool_]:
        """Return whether it holds, with one axis for each of its variables."""
        truths = np.fromiter(map(self.holds, self._combinations()), np.bool_)
        return truths.reshape([len(variable.values) for variable in self.variables])

    def describe(self) -> str:
        return f"{type(self).__name__.lower()}({self._names()})"

    def _combinations(self) -> "itertools.product[tuple[Any, ...]]":
        domains = [variable.values for variable in self.variables]
        require_within("combinations for one predicate", math.prod(map(len, domains)))
        return itertools.product(*domains)

    def _names(self) -> str:
        return abridged(variable.name for variable in self.variables)

    def __str__(self) -> str:
        return self.name or self.describe()

    def __repr__(self) -> str:
        return f"<Constraint {self}>"


class Builder(Protocol):
    """What a plain constraint lowers itself with. Labels are numbered through all the variables."""

    def first_label(self, variable: Variable) -> int: ...
    def label(self, variable: Variable, value: object) -> int: ...
    def reserve_connections(self, count: int) -> None: ...
    def reserve_members(self, count: int) -> None: ...
    def remove(self, labels: Sequence[int] | Integers) -> None: ...
    def connect(self, pairs: Integers) -> None: ...
    def not_equal(self, first: Variable, second: Variable) -> None: ...
    def relate(self, constraint: Constraint, form: object, *, is_tie: bool) -> None: ...
    def atmost(self, limit: int, groups: Sequence[Sequence[int]]) -> None: ...
    def atmost_one_per_key(self, labels: Integers, keys: Integers) -> None: ...
    def capacity(self, limit: int, labels: Integers, sizes: Integers) -> None: ...


@dataclass(slots=True, eq=False, repr=False)
class PlainConstraint(Constraint):
    """A constraint that lowers straight to connections and nodes. Others go by their condition."""

    @abstractmethod
    def lower(self, builder: Builder) -> None:
        """Add parts that a state breaks, in all, by as much as its `breaches`."""

    def _first_labels(self, builder: Builder) -> Integers:
        return np.array([builder.first_label(x) for x in self.variables], dtype=np.int64)
