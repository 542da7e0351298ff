"""The ways in which lowering can fail, and how an error comes to name its constraint."""

from collections.abc import Iterator
from contextlib import contextmanager

from genet_sim.errors import InputError

NEEDS_GENERAL_NODE = (
    "does not lower to connections and atmost nodes; "
    "use algorithm genet on the cpu, gpu, numpy or cupy target"
)


class InfeasibleError(InputError):
    """Lowering proved that the problem has no solution, so there is no network for it."""


def blamed(error: InputError, source: object) -> InputError:
    """Put the source's name before an error, unless the user's predicate has named it already."""
    return error if error.__cause__ else type(error)(f"{source}: {error}")


@contextmanager
def blaming(source: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise blamed(error, source) from error.__cause__
