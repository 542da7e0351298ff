"""What `solve`, `check` and the command line need of every family of problems."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

from genet_sim.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What `check` found. It is true when the solution is valid."""

    #: The hard constraints that do not hold, and the variables without a valid value, as text.
    broken: tuple[str, ...]
    #: The objective; None for a problem without one.
    cost: float | None = None

    @property
    def violations(self) -> int:
        """How many are broken."""
        return len(self.broken)

    def __bool__(self) -> bool:
        return not self.broken


class BaseProblem(ABC):
    """Any problem that `solve` takes. For a family of your own, subclass `Landscape`."""

    #: The key under which `ALGORITHMS` lists the modules that solve it.
    family_name: ClassVar[str]
    #: The key of its solutions in JSON.
    solution_form: ClassVar[str] = "assignment"
    #: Those for which `_solution_lines` gives a file.
    solution_suffixes: ClassVar[tuple[str, ...]] = ()
    #: The format that it was read from, which decides how plain solution files are read.
    source_format: str | None = None
    #: Whether a higher cost is better.
    is_maximised = False
    #: Whether an answer has a cost.
    has_costs = True

    @property
    @abstractmethod
    def default_algorithm(self) -> str:
        """Return the one that `solve` picks."""

    @property
    @abstractmethod
    def checked_extent(self) -> str:
        """Return what a check covers, such as "120 constraints"."""

    @abstractmethod
    def judge_solution(self, solution: Any) -> Verdict:
        """Judge a solution by the problem as the user stated it."""

    @abstractmethod
    def warm_start_from(self, solution: Any) -> Any:
        """Put a warm start in its normal form. Refuse one that no search could start from."""

    def is_whole_start(self, start: Any) -> bool:
        """Tell whether a warm start could itself be the answer."""
        return True

    @abstractmethod
    def solution_from_json(self, written: Any) -> Any:
        """Read a solution from its JSON form."""

    def solution_lines(self, solution: Any, suffix: str) -> Iterable[str] | None:
        """Write the family's own kind of file, if the suffix names one; with none, plain text."""
        return None

    def rank_answer(self, violations: int, cost: float | None) -> tuple[int, float]:
        """Lower is better."""
        return violations, (cost or 0) * (-1 if self.is_maximised else 1)


def require_problem(problem: object, taker: str) -> None:
    if not isinstance(problem, BaseProblem):
        raise InputError(
            f"{taker} takes a Problem, not {problem!r:.80}; read(path) makes one of a file"
        )


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(name: object) -> str:
    """Write a name with its control characters as escapes."""
    text = str(name)
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
