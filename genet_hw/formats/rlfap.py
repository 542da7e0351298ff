"""Reads a CELAR folder: var.txt, dom.txt, ctr.txt, and cst.txt if there are prices."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from genet_hw.families.frequencies import FrequencyProblem, require_objective
from genet_hw.formats.format import Format
from genet_hw.formats.native.tokens import parse
from genet_hw.formats.source import Source, integers, quoted
from genet_hw.limits import require_within
from genet_hw.model.variables import Domain
from genet_sim.errors import InputError, require_integer

_PRICE = re.compile(r"(?<!\w)([ab][1-4])[ \t]*[=:][ \t]*([^\s;]*)", re.IGNORECASE)
_ASKS_FOR_LARGEST = re.compile(r"\b(largest|span)\b", re.IGNORECASE)
_SEPARATORS = str.maketrans(",;", "  ")
_FIXED = _HARD = 0


class _Link(NamedTuple):
    """A line of var.txt."""

    line: int | None
    number: int
    domain: Domain
    frequency: int | None
    mobility: int


class _Rule(NamedTuple):
    """A line of ctr.txt."""

    line: int | None
    first: int
    second: int
    is_exact: bool
    distance: int
    weight: int


def _read(files: Mapping[str, Source], objective: str | None = None) -> FrequencyProblem:
    """Read the folder's files. By default the objective is cost if there are priced constraints."""
    with files["dom.txt"].located():
        domains = _domains(files["dom.txt"])
    with files["var.txt"].located():
        links = list(_links(files["var.txt"], domains))
    with files["ctr.txt"].located():
        rules = list(_rules(files["ctr.txt"]))
    notes = files.get("cst.txt", Source("cst.txt", ""))
    with notes.located():
        prices = _prices(notes)
    if objective is None:
        is_soft = any(rule.weight for rule in rules) or any(link.mobility for link in links)
        objective = "cost" if is_soft and prices else "frequencies"
        if is_soft and not prices:
            notes.warn(
                "gives no prices such as 'a1 = 1000', so every constraint must hold "
                "and the fewest frequencies are sought"
            )
        elif not is_soft and _ASKS_FOR_LARGEST.search(notes.text):
            notes.warn(
                "speaks of the largest frequency, but the default is to use the fewest; "
                "choose with --objective largest or --objective frequencies"
            )
    require_objective(objective)

    if objective != "cost" and prices and (soft := sum(bool(rule.weight) for rule in rules)):
        notes.note(f"ignored the prices, so the {soft:,} weighted constraints must hold too")
    if objective != "cost" and (movable := sum(bool(link.mobility) for link in links)):
        files["var.txt"].note(f"ignored the present frequencies of {movable:,} links that may move")

    def price(name: str) -> float:
        if name not in prices:
            raise InputError(f"needs the price {name}, but cst.txt has no line '{name} = ...'")
        return prices[name]

    problem, source = FrequencyProblem(), files["var.txt"]
    with source.located():
        for source.line, number, domain, frequency, mobility in links:
            problem.declare([number], domain)
            if frequency is not None and mobility == _FIXED:
                problem.allowed(number, [frequency], name=f"link {number} is fixed at {frequency}")
            elif frequency is not None and objective == "cost":
                cost = price(f"b{mobility}")
                problem.add_costs(number, {f: cost for f in domain.values if f != frequency})
    source = files["ctr.txt"]
    with source.located():
        for source.line, first, second, is_exact, distance, weight in rules:
            if missing := [link for link in (first, second) if link not in problem]:
                raise InputError(f"var.txt has no link {missing[0]}")
            own = price(f"a{weight}") if weight != _HARD and objective == "cost" else None
            problem.separate(first, second, distance, is_exact=is_exact, cost=own)
    problem.set_objective(objective)
    problem.source_files = tuple(Path(source.name).resolve() for source in files.values())
    return problem


def _rows(source: Source) -> Iterator[list[str]]:
    """Yield the words of each line, without its comment."""
    for line in source.lines("#"):
        if words := line.partition("#")[0].translate(_SEPARATORS).split():
            yield words


def _domains(source: Source) -> dict[int, Domain]:
    """Read dom.txt."""
    domains: dict[int, Domain] = {}
    rows = _rows(source)
    for row in rows:
        if len(row) < 2:
            raise InputError("expected a domain's number, its size and its frequencies")
        number, size, *frequencies = integers(row)
        require_within("labels", size)
        line = source.line
        # A long domain may go on over several lines.
        while len(frequencies) < size and (more := next(rows, None)):
            frequencies += integers(more)
        source.line = line
        if len(frequencies) != size:
            raise InputError(f"domain {number} does not have the {size} frequencies that it states")
        if number in domains:
            raise InputError(f"domain {number} is defined twice")
        domains[number] = Domain(require_integer("a frequency", f, 0) for f in frequencies)
    source.warn_if_cut()
    return domains


def _links(source: Source, domains: Mapping[int, Domain]) -> Iterator[_Link]:
    """Read var.txt."""
    link = None
    for row in _rows(source):
        if len(row) not in (2, 4):
            raise InputError(
                "expected a link and its domain, and then perhaps a frequency and a mobility, "
                f"not {quoted(' '.join(row))}"
            )
        number, domain, *assigned = integers(row)
        if domain not in domains:
            raise InputError(f"dom.txt has no domain {domain}")
        link = _Link(source.line, number, domains[domain], None, _FIXED)
        if assigned:
            frequency = require_integer("a frequency", assigned[0], 0)
            mobility = require_integer("the mobility", assigned[1], 0, 4)
            link = link._replace(frequency=frequency, mobility=mobility)
            if mobility == _FIXED and frequency not in link.domain:
                source.warn(f"link {number} stays at {frequency}, which is outside its domain")
                link = link._replace(domain=Domain([frequency]))
        yield link
    if link is None:
        raise InputError("has no links")


def _rules(source: Source) -> Iterator[_Rule]:
    """Read ctr.txt."""
    row: list[str] = []
    for row in _rows(source):
        if len(row) not in (5, 6) or row[3] not in ("=", ">"):
            raise InputError(
                "expected two links, a letter, = or >, a distance and perhaps a weight, "
                f"not {quoted(' '.join(row))}"
            )
        first, second, distance, weight = integers([*row[:2], *row[4:], "0"])[:4]
        require_integer("the distance", distance, 0)
        require_integer("the weight", weight, 0, 4)
        yield _Rule(source.line, first, second, row[3] == "=", distance, weight)
    if len(row) == 5:
        source.warn_if_cut()


def _prices(source: Source) -> dict[str, float]:
    """Read cst.txt, which is free prose apart from terms such as `a1 = 1000`."""
    prices: dict[str, float] = {}
    for line in source.lines("#"):
        for term in _PRICE.finditer(line):
            name, (price, *_) = term[1].lower(), parse([term[2].rstrip(",.") or "?"])
            is_split = re.match(r"\s+\d", line[term.end() :])
            if type(price) not in (int, float) or price < 0 or is_split:
                written = quoted(line[term.start(2) :])
                raise InputError(f"{name} must be a plain number, 0 or more, not {written}")
            if prices.setdefault(name, price) != price:
                raise InputError(f"{name} is given two prices")
    return prices


FORMAT = Format(
    recognises=lambda source: False,
    read=_read,
    options=("objective",),
)
