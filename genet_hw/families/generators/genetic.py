"""The test problems of genetic algorithms."""

from genet_hw.families.processors import ProcessorConfiguration
from genet_hw.limits import require_within
from genet_hw.model.problem import Problem
from genet_sim.errors import require_integer


def royal_road(blocks: int, *, size: int = 8, tiers: bool = False) -> Problem:
    """Make a Royal Road problem: each block of bits that is not all ones costs its size.

    Args:
        blocks: how many there are.
        size: the bits in each.
        tiers: whether each aligned run of 2, 4, 8 and more blocks costs its size too.
    """
    length = require_integer("blocks", blocks, 1) * require_integer("size", size, 1)
    require_within("node members", length * (length if tiers else size))
    problem = Problem()
    bits = problem.add_variables(range(1, length + 1), (0, 1))
    while size <= length:
        for first in range(0, length - size + 1, size):
            name = f"bits {first + 1} to {first + size}"
            problem.allowed(bits[first : first + size], [(1,) * size], cost=size, name=name)
        size = 2 * size if tiers else length + 1
    return problem


def processor_configuration(processors: int, *, links: int = 4) -> ProcessorConfiguration:
    """Make a problem of joining processors so that the mean distance between them is least.

    Args:
        processors: how many there are.
        links: the most that each may have.
    """
    return ProcessorConfiguration(processors, links=links)
