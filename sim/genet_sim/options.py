"""What every algorithm's settings class is made of. The command line's options follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from genet_sim.errors import InputError, require_integer, require_number

MOST = 2**31 - 1


def option(text: str, default: object = None, **form: object) -> Any:
    """Make a field of a settings class, with `text` as its help.

    `form` may give its `type` (by default int) or `choices`, the least and most that a number lies
    `within`, and its flag's `metavar`.
    """
    return field(default=default, metadata={"help": text, **form})


# Several algorithms have each of the next few. One flag serves them all, so it has one text.


def population_option(default: int | None, least: int, most: int) -> Any:
    text = "Evolutionary algorithms: the individuals of each replica."
    return option(text, default, within=(least, most), metavar="N", shared=True)


def crossover_option(default: float | None) -> Any:
    text = "GGA, ICHEA: the chance that two parents are crossed."
    return option(text, default, type=float, within=(0, 1), metavar="P", shared=True)


def mutation_option(default: float | None) -> Any:
    text = "GGA: the share of each child's genes that mutate. ICHEA: the share of offspring."
    return option(text, default, type=float, within=(0, 1), metavar="P", shared=True)


def patience_option(default: int | None, least: int = 1, most: int = MOST) -> Any:
    text = "Learn, or else change course, after K cycles in a row without progress."
    return option(text, default, within=(least, most), metavar="K", shared=True)


@dataclass(frozen=True, kw_only=True)
class BaseSettings:
    """Checks each option against its form. None stands for the default."""

    def __post_init__(self) -> None:
        for entry in fields(self):
            name, form, value = entry.name, entry.metadata, getattr(self, entry.name)
            if value is None:
                value = entry.default
            elif "choices" in form:
                value = _require_choice(name, value, form["choices"])
            elif form.get("type") is bool:
                value = _require_switch(name, value)
            elif "within" in form:
                require = require_number if form.get("type") is float else require_integer
                value = require(name, value, *form["within"])
            self._set(name, value)

    def with_defaults(self, **defaults: Any) -> Self:
        """Fill in the options that are None, for defaults that depend on the problem."""
        return replace(self, **{n: v for n, v in defaults.items() if getattr(self, n) is None})

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def _require_choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = " or ".join(choices) if len(choices) == 2 else f"one of {', '.join(choices)}"
        raise InputError(f"{name} must be {listed}, not {value!r}")
    return value


def _require_switch(name: str, value: object) -> bool:
    if not isinstance(value, int | np.bool_) or value not in (False, True):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)
