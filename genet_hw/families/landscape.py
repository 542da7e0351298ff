"""A problem of the user's own, in the terms of Guided Local Search."""

import random
from abc import abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from genet_hw.base import BaseProblem, Verdict
from genet_hw.model.labelled import as_mapping
from genet_sim.errors import InputError

Solution = TypeVar("Solution")


@dataclass(frozen=True, kw_only=True, slots=True)
class Move(Generic[Solution]):
    """A neighbour that is priced before it is built. Every move that is taken is verified.

    Args:
        change: the neighbour's cost, less the present solution's.
        lost: the features that only the present solution has.
        gained: the features that only the neighbour has.
        apply: builds the neighbour. It is called at once, or not at all.
    """

    change: float
    lost: Collection[Hashable] = ()
    gained: Collection[Hashable] = ()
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
        """Return a solution to start from.

        Args:
            rng: the source of any randomness, so that seeds repeat.
        """

    @abstractmethod
    def cost(self, solution: Solution) -> float:
        """Return the objective, which is minimised.

        Args:
            solution: the one to be priced.
        """

    @abstractmethod
    def features(self, solution: Solution) -> Mapping[Any, float]:
        """Return the cost of each feature. Those that cost 0 are never penalised.

        Args:
            solution: the one whose features are wanted.
        """

    @abstractmethod
    def neighbours(self, solution: Solution, part: Any) -> Iterable[Solution | Move[Solution]]:
        """Yield neighbours in order of trying: solutions, or for speed `Move`s.

        Args:
            solution: the present one.
            part: which of `parts` to list.
        """

    def parts(self) -> Iterable[Hashable]:
        """List the sub-neighbourhoods, each with its activation bit. By default there is one."""
        return (None,)

    def parts_of(self, feature: Any) -> Iterable[Hashable]:
        """List the parts to activate for a feature. By default that is all of them.

        Args:
            feature: one that has just been penalised, lost or gained.
        """
        return self.parts()

    def broken(self, solution: Solution) -> Iterable[str]:
        """List the hard constraints that do not hold. The answer has fewest, whatever its cost.

        Args:
            solution: the one to be judged.
        """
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


def features_of(landscape: Landscape[Any], solution: Any) -> Mapping[Any, float]:
    """Return a solution's features, which the user may give as a mapping or as a Series."""
    given = landscape.features(solution)
    if type(given) is dict:
        return given
    if not hasattr(given, "items"):
        kind = type(given).__name__
        raise InputError(f"features must map each feature to its cost, not be a {kind}")
    return given if (features := as_mapping(given)) is None else features
