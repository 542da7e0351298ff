"""XCSP3's variables: domains, arrays, and compact forms such as `x[2..5][]`."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from genet_hw.formats.source import Source, UnsupportedError, integers, quoted
from genet_hw.formats.xcsp3.document import Element
from genet_hw.limits import require_within
from genet_hw.model.problem import Problem
from genet_hw.model.variables import Domain, Variable
from genet_sim.errors import InputError

IDENTIFIER = re.compile(r"[^\W\d]\w*")
INTERVAL = re.compile(r"([+-]?[0-9]+)\.\.([+-]?[0-9]+)")
_SIZE = re.compile(r"(?:\[[0-9]+\])+")
_CELLS = re.compile(r"(\w+)((?:\[(?:[0-9]+(?:\.\.[0-9]+)?)?\])+)")


@dataclass
class Array:
    """A lone variable is an array of no dimensions."""

    name: str
    shape: tuple[int, ...]
    #: Row by row. A cell that was given no domain is a hole.
    cells: list[Variable | None] = field(default_factory=list)

    def spans(self, word: str) -> list[range]:
        """Return the indices that a compact form takes in each dimension."""
        form = _CELLS.fullmatch(word)
        parts = form[2][1:-1].split("][") if form else []
        if not form or len(parts) != len(self.shape):
            raise InputError(f"{quoted(word)} does not fit {self._declared}")
        spans = []
        for part, size in zip(parts, self.shape, strict=True):
            bounds = integers(part.split("..")) if part else [0, size - 1]
            if part and not bounds[0] <= bounds[-1] < size:
                raise InputError(f"{quoted(word)} is not within {self._declared}")
            spans.append(range(bounds[0], bounds[-1] + 1))
        return spans

    def places(self, spans: Sequence[range]) -> list[int]:
        """List the positions among the cells that these indices cover."""
        places = [0]
        for span, size in zip(spans, self.shape, strict=True):
            places = [place * size + index for place in places for index in span]
        return places

    def names(self) -> Iterable[str]:
        """Name each cell, row by row."""
        indices = ([f"[{index}]" for index in range(size)] for size in self.shape)
        return map("".join, itertools.product([self.name], *indices))

    @property
    def _declared(self) -> str:
        """How it was declared, in words for an error."""
        size = "".join(f"[{size}]" for size in self.shape)
        return f"the array {self.name} of size {size}" if size else f"the variable {self.name}"


@dataclass
class Declarations:
    """The arrays and symbols of an instance."""

    arrays: dict[str, Array] = field(default_factory=dict)
    #: The values of the symbolic domains.
    symbols: set[str] = field(default_factory=set)

    def array_of(self, word: str) -> Array:
        """Return the array that a word such as `x[2][]` refers to."""
        name = word.partition("[")[0]
        if name not in self.arrays:
            raise InputError(f"there is no variable {quoted(word)}")
        return self.arrays[name]

    def cells(self, word: str) -> list[Variable | None]:
        """List the cells that a name or a compact form stands for."""
        array = self.array_of(word)
        if word == array.name and not array.shape:
            return array.cells
        return [array.cells[place] for place in array.places(array.spans(word))]


def declare(source: Source, variables: Element, problem: Problem) -> Declarations:
    """Add the variables of <variables> to the problem."""
    variables.require_only()
    variables.require_no_text()
    declared = Declarations()
    domains: dict[tuple[bool, str], Domain] = {}

    def domain_of(element: Element, is_symbolic: bool) -> Domain:
        source.line = element.line
        if element.children:
            raise UnsupportedError(f"{element.children[0]} in {element} is not supported")
        key = is_symbolic, element.text
        if key not in domains:
            words = element.text.split()
            domains[key] = Domain(_symbols(words) if is_symbolic else _numbers(words))
            declared.symbols.update(words if is_symbolic else ())
        return domains[key]

    cell_count = 0
    for element in variables.children:
        source.line = element.line
        array = _array(element)
        if declared.arrays.setdefault(array.name, array) is not array:
            raise InputError(f"the id {array.name!r} is declared twice")
        cell_count += (count := math.prod(array.shape))
        require_within("variables", cell_count)
        is_symbolic = element.choice("type", ("integer", "symbolic")) == "symbolic"
        if not (array.shape and element.children):
            domain = domain_of(element, is_symbolic)
            require_within("labels", problem.label_count + count * len(domain.values))
            array.cells += problem.declare(array.names(), domain)
            continue
        element.require_no_text()
        own: list[Domain | None] = [None] * count
        for child in element.children:
            _assign(array, own, child, domain_of(child, is_symbolic))
        source.line = element.line
        sizes = (len(domain.values) for domain in own if domain is not None)
        require_within("labels", problem.label_count + sum(sizes))
        for shared, run in itertools.groupby(zip(own, array.names(), strict=True), lambda c: c[0]):
            names = [name for _, name in run]
            array.cells += [None] * len(names) if shared is None else problem.declare(names, shared)
    return declared


def _array(element: Element) -> Array:
    """Read the name and shape of a <var> or an <array>."""
    if element.tag not in ("var", "array"):
        raise UnsupportedError(f"{element} in <variables> is not supported")
    element.require_only("type", *(["size"] if element.tag == "array" else []))
    name = element.attributes.get("id", "").strip()
    if not IDENTIFIER.fullmatch(name):
        raise InputError(f"{element} needs an id of letters, digits and _, not {quoted(name)}")
    if element.tag == "var":
        return Array(name, ())
    size = "".join(element.attributes.get("size", "").split())
    if not _SIZE.fullmatch(size) or 0 in (shape := integers(size[1:-1].split("]["))):
        raise InputError(f"the array {name} needs a size such as [4][9], not {quoted(size)}")
    require_within("levels of nesting", len(shape))
    return Array(name, tuple(shape))


def _assign(array: Array, own: list[Domain | None], element: Element, domain: Domain) -> None:
    """Give a domain to the cells that a <domain> is for."""
    if element.tag != "domain":
        raise UnsupportedError(f"{element} in <array> is not supported")
    element.require_only("for")
    if not (words := element.attributes.get("for", "").split()):
        raise InputError("<domain> needs the attribute 'for'")
    if words == ["others"]:
        own[:] = [domain if given is None else given for given in own]
        return
    for word in words:
        for place in array.places(array.spans(word)):
            if own[place] is not None:
                raise InputError(f"{quoted(word)} is given a second domain")
            own[place] = domain


def _symbols(words: list[str]) -> list[str]:
    """Check the values of a symbolic domain."""
    for word in words:
        if not IDENTIFIER.fullmatch(word):
            raise InputError(f"a symbol must be letters, digits and _, not {quoted(word)}")
    return words


def _numbers(words: list[str]) -> Sequence[int]:
    """Read an integer domain, as a range if it has no gaps."""
    spans = [span_of(word) for word in words]
    require_within("labels", sum(span.stop - span.start for span in spans))
    if len(spans) == 1:
        return spans[0]
    values = sorted(set().union(*spans))
    is_whole = values and values[-1] - values[0] == len(values) - 1
    return range(values[0], values[-1] + 1) if is_whole else values


def span_of(word: str) -> range:
    """Read a whole number or an interval."""
    if "infinity" in word:
        raise UnsupportedError(f"the infinite interval {quoted(word)} is not supported")
    interval = INTERVAL.fullmatch(word)
    bounds = integers(list(interval.groups()) if interval else [word])
    if bounds[0] > bounds[-1]:
        raise InputError(f"the interval {quoted(word)} runs backwards")
    return range(bounds[0], bounds[-1] + 1)
