"""DIMACS CNF."""

from genet_hw.formats.dimacs import header
from genet_hw.formats.dimacs.clauses import ClauseReader, read_model, until_end_mark
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source
from genet_hw.limits import require_within
from genet_hw.model.problem import Problem


def _read(source: Source) -> Problem:
    """Read a formula whose clauses are all hard."""
    lines = source.lines(*header.COMMENTS)
    count, promised = header.read_header(lines, ("cnf",), "VARIABLES CLAUSES")
    require_within("variables", count)
    if source.suffix == ".wcnf":
        source.warn("every clause must hold; to make each cost 1 instead, give --format wcnf")
    reader = ClauseReader(count)
    for line in until_end_mark(source, lines):
        words = line.split()
        while words[-2:] == ["0", "0"] and len(reader) + words.count("0") > promised:
            words.pop()
        if words == ["0"] and len(reader) >= promised and not reader.is_open:
            source.note("ignored a 0 after the last clause")
        else:
            reader.add(words)
    return reader.finish(source, promised).problem(count)


FORMAT = Format(
    recognises=lambda source: header.has_header(source, ("cnf",)),
    read=_read,
    read_solution=read_model,
)
