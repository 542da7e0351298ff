"""Checks on the numbers in a problem."""

from typing import Any

from genet_sim.errors import InputError, require_number


def require_pair(name: str, pair: Any, most: float) -> tuple[float, float]:
    try:
        first, second = pair
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair of numbers, not {pair!r}") from None
    return require_number(name, first, -most, most), require_number(name, second, -most, most)
