"""What the DIMACS formats share: comment lines and the `p` line."""

from collections.abc import Iterator

from genet_hw.formats.source import Source, integers, quoted
from genet_sim.errors import InputError

COMMENTS = ("c", "C", "#")


def has_header(source: Source, kinds: tuple[str, ...]) -> bool:
    """Tell whether the file begins with a `p` line of one of these kinds."""
    return source.head(*COMMENTS).split()[:2] in [["p", kind] for kind in kinds]


def read_header(lines: Iterator[str], kinds: tuple[str, ...], counts: str) -> tuple[int, int]:
    """Read the two counts of the `p` line. `counts` names them, for an error."""
    line = next(lines, "")
    words = line.lower().split()
    if len(words) != 4 or words[0] != "p" or words[1] not in kinds:
        raise InputError(f"expected the header 'p {kinds[0]} {counts}', not {quoted(line)}")
    first, second = integers(words[2:])
    if min(first, second) < 0:
        raise InputError(f"the header's counts must not be negative: {quoted(line)}")
    return first, second
