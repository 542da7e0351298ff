"""Processor configuration problems as TOML, and their solutions as lists of neighbours."""

from collections.abc import Iterator

from genet_hw.families.processors import ProcessorConfiguration
from genet_hw.formats.format import Format
from genet_hw.formats.solutions import numbered_rows
from genet_hw.formats.source import Source, integers
from genet_hw.formats.toml_tables import VERSION, entry, has_line, read_tables, require_keys

_KEYS = ("processors", "links")


def _read(source: Source) -> ProcessorConfiguration:
    """Read the numbers of processors and links."""
    tables = read_tables(source, "genet_processors")
    require_keys(tables, _KEYS, _KEYS)
    return ProcessorConfiguration(**tables)


def _write(problem: ProcessorConfiguration) -> Iterator[str]:
    """Yield the file's three lines."""
    yield entry("genet_processors", VERSION)
    yield from (entry(key, getattr(problem, key)) for key in _KEYS)


def _read_links(source: Source, problem: ProcessorConfiguration) -> dict[int, list[int]]:
    """Read lines of a processor and some of its neighbours."""
    neighbours: dict[int, list[int]] = {}
    rows = numbered_rows(source)
    for source.line, words in rows:
        processor, *others = integers(words)
        neighbours.setdefault(processor, []).extend(others)
    source.line = None
    return problem.neighbours_of(neighbours)


FORMAT = Format(
    recognises=lambda source: has_line(source, r"genet_processors\s*="),
    read=_read,
    read_solution=_read_links,
    write=_write,
    family=ProcessorConfiguration.family_name,
)
