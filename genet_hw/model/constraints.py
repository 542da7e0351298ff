"""The constraints as the user stated them. Answers are checked by `holds`, never by the network."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from genet_hw.model.evaluation import is_true
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError

_MOST_SHOWN = 8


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
        """Whether it accepts these values of its variables."""

    def breaches(self, values: Sequence[Any]) -> int:
        """How many times these values incur its cost. It is 0 exactly if it holds."""
        return int(not self.holds(values))

    def holds_in(self, values: Sequence[Any]) -> bool:
        """Given the values of all of the problem's variables."""
        return self.holds([values[variable.number] for variable in self.variables])

    @abstractmethod
    def describe(self) -> str: ...

    def _names(self) -> str:
        return abridged(variable.name for variable in self.variables)

    def __str__(self) -> str:
        return self.name or self.describe()

    def __repr__(self) -> str:
        return f"<Constraint {self}>"


@dataclass(slots=True, eq=False, repr=False)
class Predicate(Constraint):
    function: Callable[..., object]

    def holds(self, values: Sequence[Any]) -> bool:
        try:
            return bool(self.function(*values))
        except Exception as error:
            raise InputError(f"{self} raised {error!r} for {tuple(values)!r}") from error

    def describe(self) -> str:
        name = getattr(self.function, "__name__", "")
        return f"{name if name.isidentifier() else 'predicate'}({self._names()})"


@dataclass(slots=True, eq=False, repr=False)
class Table(Constraint):
    rows: frozenset[tuple[Hashable, ...]]
    allowed: bool

    def holds(self, values: Sequence[Any]) -> bool:
        return (tuple(values) in self.rows) == self.allowed

    def describe(self) -> str:
        return f"{'allowed' if self.allowed else 'forbidden'} values of {self._names()}"


@dataclass(slots=True, eq=False, repr=False)
class NotEqual(Constraint):
    def holds(self, values: Sequence[Any]) -> bool:
        return bool(values[0] != values[1])

    def holds_in(self, values: Sequence[Any]) -> bool:
        first, second = self.variables
        return bool(values[first.number] != values[second.number])

    def describe(self) -> str:
        return f"{self.variables[0].name} != {self.variables[1].name}"


@dataclass(slots=True, eq=False, repr=False)
class Separation(Constraint):
    """Two numbers are more than `distance` apart, or exactly that far."""

    distance: int
    is_exact: bool

    def holds(self, values: Sequence[Any]) -> bool:
        apart = abs(values[0] - values[1])
        return bool(apart == self.distance if self.is_exact else apart > self.distance)

    def describe(self) -> str:
        first, second = (variable.name for variable in self.variables)
        return f"|f{first} - f{second}| {'=' if self.is_exact else '>'} {self.distance}"


@dataclass(slots=True, eq=False, repr=False)
class AllDifferent(Constraint):
    offsets: tuple[int, ...] | None

    def holds(self, values: Sequence[Any]) -> bool:
        return not self.breaches(values)

    def breaches(self, values: Sequence[Any]) -> int:
        if self.offsets is not None:
            values = [value + offset for value, offset in zip(values, self.offsets, strict=True)]
        return len(values) - len(set(values))

    def describe(self) -> str:
        shifted = "" if self.offsets is None else f" with offsets {abridged(self.offsets)}"
        return f"all-different {self._names()}{shifted}"


@dataclass(slots=True, eq=False, repr=False)
class Count(Constraint):
    """Between `least` and `most` of the variables take a value that is counted for them."""

    counted: tuple[tuple[Hashable, ...], ...]
    least: int
    most: int
    #: How it was stated: atmost, atleast, exactly, illegal or clause.
    kind: str

    def holds(self, values: Sequence[Any]) -> bool:
        return not self.breaches(values)

    def breaches(self, values: Sequence[Any]) -> int:
        count = sum(value in own for value, own in zip(values, self.counted, strict=True))
        return max(self.least - count, count - self.most, 0)

    @property
    def heading(self) -> str:
        bound = {"atmost": self.most, "atleast": self.least, "exactly": self.most}.get(self.kind)
        return self.kind if bound is None else f"{self.kind} {bound}"

    @property
    def labels(self) -> list[tuple[Variable, Hashable]]:
        pairs = zip(self.variables, self.counted, strict=True)
        return [(variable, value) for variable, own in pairs for value in own]

    @property
    def common_values(self) -> tuple[Hashable, ...] | None:
        """The values, if it counts the same ones for every variable."""
        is_uniform = self.kind not in ("illegal", "clause") and len(set(self.counted)) == 1
        return self.counted[0] if is_uniform else None

    def describe(self) -> str:
        if self.common_values is not None:
            return f"{self.heading} of {self._names()} in {abridged(self.common_values)}"
        labels = abridged(f"{variable.name}={value}" for variable, value in self.labels)
        return f"{self.heading} {labels or '(empty)'}"


@dataclass(slots=True, eq=False, repr=False)
class Capacity(Constraint):
    """The sizes of the values that the variables take add up to at most `limit`."""

    #: For each variable, by value. Any other value has size 0.
    sizes: tuple[Mapping[Hashable, int], ...]
    limit: int

    def holds(self, values: Sequence[Any]) -> bool:
        return not self.breaches(values)

    def breaches(self, values: Sequence[Any]) -> int:
        load = sum(own.get(value, 0) for value, own in zip(values, self.sizes, strict=True))
        return max(load - self.limit, 0)

    @property
    def most_load(self) -> int:
        return sum(max(own.values()) for own in self.sizes)

    def describe(self) -> str:
        return f"capacity {self.limit} of {self._names()}"


@dataclass(slots=True, eq=False, repr=False)
class Requirement(Constraint):
    """A condition holds. Its variables are those in the condition."""

    condition: Any

    def holds(self, values: Sequence[Any]) -> bool:
        return is_true(self.condition, dict(zip(self.variables, values, strict=True)))

    def describe(self) -> str:
        return str(self.condition)


def abridged(items: Iterable[object]) -> str:
    listed = list(items)
    if len(listed) > _MOST_SHOWN:
        listed = [*listed[: _MOST_SHOWN - 2], "...", listed[-1]]
    return ", ".join(map(str, listed))
