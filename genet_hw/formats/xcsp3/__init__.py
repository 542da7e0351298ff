"""XCSP3, the XML format of constraint problems, as far as docs/xcsp3.md lists it."""

from genet_hw.formats.format import Format
from genet_hw.formats.xcsp3 import instantiations, reader

FORMAT = Format(
    recognises=lambda source: source.head().startswith("<"),
    read=reader.read,
    read_solution=instantiations.read,
)
