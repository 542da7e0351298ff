"""The two ways in which a request can fail."""

from numbers import Integral, Real


class InputError(ValueError):
    """A problem, file or setting is wrong. The command line exits with status 2."""


class TargetError(RuntimeError):
    """A target, tool or device is missing or failed. The command line exits with status 3."""


def require_integer(name: str, value: object, least: int, most: int = 2**31 - 1) -> int:
    """Return `value` as an int, or refuse it with the rule that it breaks."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {number}")
    if number > most:
        raise InputError(f"{name} must be at most {most}, not {number}")
    return number


def require_number(name: str, value: object, least: float, most: float) -> float:
    """Return `value` as a float, or refuse it with the rule that it breaks."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    if not (least <= value <= most):  # type: ignore[operator]
        raise InputError(f"{name} must be {least:g} to {most:g}, not {value}")
    return float(value)
