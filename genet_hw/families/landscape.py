"""A problem of the user's own, in the terms of Guided Local Search."""

import random
from abc import abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from genet_hw.base import BaseProblem, Verdict

Solution = TypeVar("Solution")


@dataclass(frozen=True, kw_only=True, slots=True)
class Move(Generic[Solution]):
    """A neighbour that is priced before it is built. Every move that is taken is verified."""

    #: The neighbour's cost, less the present solution's.
    change: float
    #: The features that only the present solution has, and those that only the neighbour has.
    lost: Collection[Hashable] = ()
    gained: Collection[Hashable] = ()
    #: Builds the neighbour. It is called at once, or not at all.
    apply: Callable[[], Solution]


class Landscape(BaseProblem, Generic[Solution]):
    """Subclass this to put GLS and FLS on any problem, and pass an instance to `solve`.

    A solution is any object, and the answer is `Result.solution`. The search keeps solutions and
    does not copy them, so no method may change the one that it is given.
    """

    family_name = "landscape"
    solution_form = "solution"

    @abstractmethod
    def initial(self, rng: random.Random) -> Solution:
        """A solution to start from. Take any randomness from `rng`, so that seeds repeat."""

    @abstractmethod
    def cost(self, solution: Solution) -> float:
        """The objective, which is minimised."""

    @abstractmethod
    def features(self, solution: Solution) -> Mapping[Any, float]:
        """The cost of each feature that the solution has. Those that cost 0 are never penalised."""

    @abstractmethod
    def neighbours(self, solution: Solution, part: Any) -> Iterable[Solution | Move[Solution]]:
        """One part of the neighbourhood, in order of trying: solutions, or for speed `Move`s."""

    def parts(self) -> Iterable[Hashable]:
        """The sub-neighbourhoods, each of which has an activation bit. By default there is one."""
        return (None,)

    def parts_of(self, feature: Any) -> Iterable[Hashable]:
        """The parts to activate when a feature is penalised, lost or gained. By default, all."""
        return self.parts()

    def broken(self, solution: Solution) -> Iterable[str]:
        """The hard constraints that it breaks. The answer breaks the fewest, whatever its cost."""
        return ()

    @property
    def default_algorithm(self) -> str:
        return "gls"

    @property
    def checked_extent(self) -> str:
        return type(self).__name__

    def judge_solution(self, solution: Any) -> Verdict:
        return Verdict(broken=tuple(self.broken(solution)), cost=self.cost(solution))

    def warm_start_from(self, solution: Any) -> Any:
        return solution

    def solution_from_json(self, written: Any) -> Any:
        return written
