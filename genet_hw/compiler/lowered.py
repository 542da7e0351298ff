"""What every lowering gives."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, Protocol, TypeVar

from genet_sim.arrays import Integers

Searched = TypeVar("Searched", covariant=True)


class Lowered(Protocol[Searched]):
    """A network, and the translation between its terms and the user's. A network minimises."""

    @property
    def network(self) -> Searched: ...

    @property
    def unit(self) -> Fraction:
        """What 1 in the network's cost stands for."""

    @property
    def sources(self) -> Sequence[Any]:
        """The constraint behind each general node, but for those of the objective."""

    def assignment_of(self, state: Integers) -> dict[Any, Any]:
        """Turn each cluster's label into the user's answer."""

    def state_of(self, assignment: Mapping[Any, Any]) -> Integers:
        """Find each cluster's label for an answer, or -1 where it has none."""

    def goal(self, stop_at: float | None) -> int:
        """Return the network's cost at which to finish: at `stop_at`, or else at its bound."""

    def shown(self, cost: float) -> float:
        """Put the network's cost in the user's terms."""
