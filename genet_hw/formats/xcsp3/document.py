"""XML as a tree of elements that know their lines. No entity is ever declared or expanded."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from xml.parsers import expat

from genet_hw.formats.source import Source, UnsupportedError, quoted
from genet_hw.limits import require_within
from genet_sim.errors import InputError

#: The text is already decoded, whatever this says, and editors put blank lines above it.
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>\n]*>", re.IGNORECASE)
#: These never change what an element means.
_REMARKS = frozenset(("id", "class", "note"))
_MAY_BE_ALIASES = ("var", "array", "domain", "supports", "conflicts")
_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}


@dataclass(slots=True, eq=False)
class Element:
    """An XML element, with the line on which it begins."""

    tag: str
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def __str__(self) -> str:
        return f"<{self.tag[:40]}>"

    def require_only(self, *attributes: str) -> None:
        """Refuse any attribute but these and the remarks."""
        for name, value in self.attributes.items():
            if name not in _REMARKS and name not in attributes:
                raise UnsupportedError(f"{self} with {name[:40]}={quoted(value)} is not supported")

    def require_no_text(self) -> None:
        """Refuse text where only elements belong."""
        if self.text:
            raise InputError(f"{self} holds elements, and not the text {quoted(self.text)}")

    def choice(self, attribute: str, choices: Collection[str]) -> str:
        """Return an attribute's value in lower case. The first choice is the default."""
        value = self.attributes.get(attribute, next(iter(choices))).strip()
        if value.lower() not in choices:
            raise UnsupportedError(f"{self} with {attribute}={quoted(value)} is not supported")
        return value.lower()

    def flag(self, attribute: str) -> bool:
        """Return an attribute that is true or false, by default false."""
        return self.choice(attribute, ("false", "true")) == "true"


def parse(source: Source, text: str) -> Element:
    """Return the root element of `text`, whose lines are those of `source`."""
    top = Element("", {}, 0)
    path: list[tuple[Element, list[str]]] = [(top, [])]
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True

    def start(tag: str, attributes: dict[str, str]) -> None:
        source.line = parser.CurrentLineNumber
        require_within("levels of nesting", len(path))
        element = Element(tag, attributes, source.line)
        path[-1][0].children.append(element)
        path.append((element, []))

    def end(_: str) -> None:
        element, pieces = path.pop()
        element.text = "".join(pieces).strip()

    def refuse_doctype(*_: object) -> None:
        source.line = parser.CurrentLineNumber
        raise UnsupportedError("<!DOCTYPE> is not supported: XML entities are not expanded")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda piece: path[-1][1].append(piece)
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(_DECLARATION.sub(r"\1", text.replace("\xa0", " "), 1).rstrip(), True)
    except expat.ExpatError as error:
        source.line = error.lineno
        if error.code in _CUT_SHORT and len(path) > 1:
            raise InputError(f"ends inside {path[-1][0]}; is it cut short?") from None
        raise InputError(f"is not valid XML: {expat.ErrorString(error.code)}") from None
    return top.children[0]


def resolve_aliases(source: Source, root: Element) -> None:
    """Give each element with an `as` the content of the earlier one that has that id."""
    by_id: dict[str, Element] = {}
    waiting = [root]
    while waiting:
        element = waiting.pop()
        waiting += reversed(element.children)
        if "as" in element.attributes and element.tag in _MAY_BE_ALIASES:
            source.line, name = element.line, element.attributes.pop("as").strip()
            if name not in by_id or by_id[name].tag not in _MAY_BE_ALIASES:
                raise InputError(
                    f"{element} is to be as {quoted(name)}, which is not an earlier id"
                )
            if element.text or element.children:
                raise InputError(f"{element} has both 'as' and content of its own")
            element.text, element.children = by_id[name].text, by_id[name].children
        if "id" in element.attributes:
            by_id[element.attributes["id"].strip()] = element
