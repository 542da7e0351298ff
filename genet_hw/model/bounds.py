"""How small and how large an operator's result can be."""

import math
from collections.abc import Sequence
from functools import reduce

#: No part of a condition may pass this, so that sums of parts still fit 64 bits.
LARGEST_NUMBER = 10**15

Bounds = tuple[int, int]


def bounds_after(op: str, args: Sequence[Bounds]) -> Bounds:
    """They pass the limit if any step on the way can. A divisor of 0 counts as 1."""
    sizes = [max(-low, high) for low, high in args]
    size = max(sizes, default=0)
    if op == "add":
        size = sum(sizes)
    elif op == "mul":
        size = math.prod(max(own, 1) for own in sizes)
    elif op == "pow" and size <= LARGEST_NUMBER:  # any base above 1 is past the limit by 64
        size = max(sizes[0], 1) ** min(max(args[1][1], 0), 64)
        return 0 if args[0][0] >= 0 else -size, size
    if size > LARGEST_NUMBER:
        return -size, size
    lows, highs = [low for low, _ in args], [high for _, high in args]
    match op:
        case "add":
            return sum(lows), sum(highs)
        case "mul":
            return reduce(_product, args)
        case "abs":
            return max(lows[0], -highs[0], 0), size
        case "min":
            return min(lows), min(highs)
        case "max":
            return max(lows), max(highs)
        case "element":
            return min(lows[1:]), max(highs[1:])
        case "div" | "floordiv":
            size = -(-sizes[0] // max(lows[1], -highs[1], 1))
            return 0 if min(lows) >= 0 else -size, size
        case "mod" | "floormod":
            size = max(sizes[1] - 1, 0)
            return 0 if lows[1] >= 0 and (op == "floormod" or lows[0] >= 0) else -size, size
    return -size, size


def _product(first: Bounds, second: Bounds) -> Bounds:
    corners = [a * b for a in first for b in second]
    return min(corners), max(corners)
