"""The handle of the constraints that one call on an array adds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from genet_hw.model.constraints.base import Constraint
from genet_hw.model.text import abridged


@dataclass(slots=True, eq=False, repr=False)
class Group(Constraint):
    """A problem holds the members, and not their group."""

    members: Sequence[Constraint]

    def holds(self, values: Sequence[Any]) -> bool:
        return not self.breaches(values)

    def breaches(self, values: Sequence[Any]) -> int:
        known = {x.number: value for x, value in zip(self.variables, values, strict=True)}
        return sum(own.breaches([known[x.number] for x in own.variables]) for own in self.members)

    def describe(self) -> str:
        return f"[{abridged(self.members)}]"
