"""An XCSP3 instance as a problem: its sections, blocks, groups, slides and objective."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from genet_hw.formats.source import Source, UnsupportedError, quoted
from genet_hw.formats.xcsp3 import document
from genet_hw.formats.xcsp3.constraints import condition_of, require_supported
from genet_hw.formats.xcsp3.declarations import declare
from genet_hw.formats.xcsp3.document import Element
from genet_hw.formats.xcsp3.instantiations import Instance
from genet_hw.formats.xcsp3.operators import operation
from genet_hw.formats.xcsp3.parts import Parts, number
from genet_hw.formats.xcsp3.terms import TermReader, parameter_count
from genet_hw.limits import require_within
from genet_hw.model import functions
from genet_sim.errors import InputError, require_integer

#: Annotations advise a solver, and never change the solutions.
_SECTIONS = ("variables", "constraints", "objectives", "annotations")
_OTHER_XML = {"graphml": "XML (GraphML)", "gexf": "XML (GEXF)", "html": "a web page"}
_TABLES = ("supports", "conflicts")
_AGGREGATES = {"sum": "add", "product": "mul", "minimum": "min", "maximum": "max"}


def read(source: Source) -> Instance:
    """Read an instance's variables, constraints and objective."""
    root = document.parse(source, source.text)
    sections = _sections(source, root)
    document.resolve_aliases(source, root)
    problem = Instance()
    source.line = sections["variables"].line
    problem.declared = declared = declare(source, sections["variables"], problem)
    if source.is_legacy and not "".join([*declared.arrays, *declared.symbols]).isascii():
        source.warn_if_guessed()
    reader = _Reader(source, problem)
    size = 0
    for section in (sections[tag] for tag in _SECTIONS[1:3] if tag in sections):
        size += reader.size_of(section)
        require_within("node members", size)
    if "annotations" in sections:
        source.note("ignored the <annotations>, which only advise a solver")
    if "constraints" in sections:
        reader.block(sections["constraints"])
    if "objectives" in sections:
        reader.objectives(sections["objectives"])
    return problem


def _sections(source: Source, root: Element) -> dict[str, Element]:
    """Check the root, and return its children by tag."""
    source.line = root.line
    if root.tag == "instantiation":
        raise InputError("holds a solution, and not a problem")
    if root.tag != "instance" or root.attributes.get("format", "").strip().upper() != "XCSP3":
        kind = _OTHER_XML.get(root.tag.lower(), "XML")
        raise InputError(f'is {kind}, but does not begin with <instance format="XCSP3" ...>')
    root.require_only(
        "format", "type", *(n for n in root.attributes if n.startswith(("xml", "xsi")))
    )
    root.require_no_text()
    is_optimisation = root.choice("type", ("csp", "cop")) == "cop"
    sections: dict[str, Element] = {}
    for child in root.children:
        source.line = child.line
        if child.tag not in _SECTIONS:
            raise UnsupportedError(f"{child} in <instance> is not supported")
        if sections.setdefault(child.tag, child) is not child:
            raise InputError(f"has a second {child}")
    source.line = root.line
    if "variables" not in sections:
        raise InputError("has no <variables>")
    if is_optimisation != ("objectives" in sections):
        raise InputError('an instance has <objectives> exactly if it has type="COP"')
    return sections


class _Reader:
    """Adds the constraints and the objective to a problem whose variables are declared."""

    def __init__(self, source: Source, problem: Instance) -> None:
        self._source, self._problem = source, problem
        self._terms = TermReader(problem.declared, problem)

    def size_of(self, element: Element) -> int:
        """Estimate the items in an element's lists, to refuse too many before any is made."""
        self._source.line = element.line
        if element.tag in _TABLES:
            return 0
        own = self._terms.size_of(element.text)
        sizes = [self.size_of(child) for child in element.children]
        if element.tag == "group" and sizes:
            sizes[0] *= len(sizes) - 1
        elif element.tag == "slide" and sizes:
            sizes[-1] *= sizes[0]
        self._source.line = element.line
        require_within("node members", own + sum(sizes))
        return own + sum(sizes)

    def block(self, block: Element) -> None:
        """Add every constraint of a <block> or of <constraints>."""
        self._enter(block)
        for element in block.children:
            self._source.line = element.line
            if element.tag == "block":
                self.block(element)
            elif element.tag == "group":
                self._group(element)
            elif element.tag == "slide":
                self._slide(element)
            else:
                self._post(element, element.attributes.get("id"))

    def objectives(self, objectives: Element) -> None:
        """Set the one objective."""
        self._enter(objectives, "combination")
        if not objectives.children:
            raise InputError("<objectives> is empty")
        goal = objectives.children[-1]
        self._source.line = goal.line
        if len(objectives.children) > 1:
            raise UnsupportedError(f"a second objective, {goal}, is not supported")
        if goal.tag not in ("minimize", "maximize"):
            raise UnsupportedError(f"{goal} in <objectives> is not supported")
        goal.require_only("type")
        kind = goal.choice("type", ("expression", "nvalues", *_AGGREGATES))
        terms = Parts(goal, {"list": (), "coeffs": ()}, self._terms).weighted()
        if kind == "expression" and len(terms) != 1:
            raise InputError(f'{goal} needs one expression, or a type such as type="sum"')
        if kind == "nvalues":
            terms = [functions.count_distinct(terms)]
        elif kind != "expression":
            terms = [operation(_AGGREGATES[kind], *terms)]
        (self._problem.minimise if goal.tag == "minimize" else self._problem.maximise)(terms[0])

    def _enter(self, element: Element, *attributes: str) -> None:
        """Move to an element that holds others, and check its attributes."""
        self._source.line = element.line
        element.require_only(*attributes)
        element.require_no_text()

    def _post(self, element: Element, name: str | None) -> None:
        """Add one constraint."""
        condition = condition_of(element, self._terms)
        # An intension reads well as it is; the others are known better by their place.
        if name is None and element.tag != "intension":
            name = f"{element.tag} at line {self._source.line}"
        require_within("constraints", len(self._problem.stated) + 1)
        self._problem.require(condition, name=name)

    def _group(self, group: Element) -> None:
        """Add a <group>'s template once for each <args>."""
        self._enter(group)
        if not group.children or group.children[0].tag == "args":
            raise InputError("<group> must begin with a constraint")

        def each_arguments() -> Iterator[list[Any]]:
            for args in group.children[1:]:
                self._source.line = args.line
                if args.tag != "args" or args.children:
                    raise InputError(f"expected <args> with a list in it, not {args}")
                args.require_only()
                yield self._terms.read(args.text)

        self._repeat(group, group.children[0], each_arguments())

    def _slide(self, slide: Element) -> None:
        """Add a <slide>'s template once for each window of its lists."""
        self._enter(slide, "circular")
        lists = slide.children[:-1]
        if not lists or any(each.tag != "list" or each.children for each in lists):
            raise InputError("<slide> needs one or more <list>, and then a constraint")
        template = slide.children[-1]
        # A lone list that does not say how much to collect gives the template all that it needs.
        default = max(parameter_count(_text_of(template)), 1) if len(lists) == 1 else 1
        rails = []
        for each in lists:
            each.require_only("offset", "collect")
            offset = require_integer("offset", number(each, "offset", 1), 1)
            collect = require_integer("collect", number(each, "collect", default), 1)
            rails.append((self._terms.items(each.text), offset, collect))
        is_circular = slide.flag("circular")
        counts = [len(range(0, len(i) - (0 if is_circular else c - 1), o)) for i, o, c in rails]
        if min(counts) < counts[0]:
            raise InputError("a later <list> of this <slide> runs out before the first")
        require_within("node members", counts[0] * sum(collect for *_, collect in rails))
        windows = (
            [items[(turn * step + k) % len(items)] for items, step, n in rails for k in range(n)]
            for turn in range(counts[0])
        )
        self._repeat(slide, template, windows)

    def _repeat(self, owner: Element, template: Element, turns: Iterable[Sequence[Any]]) -> None:
        """Add a template once for each list of arguments."""
        self._source.line = template.line
        require_supported(template)
        text, name = _text_of(template), owner.attributes.get("id")
        needed, takes_more = parameter_count(text), "%..." in text
        for turn, arguments in enumerate(turns):
            if len(arguments) < needed or (len(arguments) > needed and not takes_more):
                raise InputError(f"{quoted(text)} takes {needed} arguments, not {len(arguments)}")
            self._terms.arguments, self._terms.first_unnumbered = arguments, needed
            self._post(template, name and f"{name}[{turn}]")
            self._terms.first_unnumbered = None


def _text_of(template: Element) -> str:
    """Join the texts of a template in which parameters may stand."""
    parts = [template, *template.children]
    return " ".join(part.text for part in parts if part.text and part.tag not in _TABLES)
