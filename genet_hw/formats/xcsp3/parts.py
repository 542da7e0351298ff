"""The children of a constraint or an objective. One that is not expected is refused."""

from collections.abc import Mapping
from typing import Any

from genet_hw.formats.source import UnsupportedError, integers
from genet_hw.formats.xcsp3.document import Element
from genet_hw.formats.xcsp3.operators import operation
from genet_hw.formats.xcsp3.terms import TermReader, compared
from genet_sim.errors import InputError


class Parts:
    """`expected` gives each child's tag and the attributes that it may have.

    Text in place of children is the first of them, as in `<allDifferent> x y </allDifferent>`.
    """

    def __init__(
        self, element: Element, expected: Mapping[str, tuple[str, ...]], terms: TermReader
    ):
        self.element, self.terms = element, terms
        self._children: dict[str, list[Element]] = {}
        if element.children:
            element.require_no_text()
        short = Element(next(iter(expected)), {}, element.line, element.text)
        for child in element.children or [short]:
            if child.tag not in expected:
                raise UnsupportedError(f"{child} in {element} is not supported")
            if child.children:
                raise UnsupportedError(f"{child.children[0]} in {child} is not supported")
            child.require_only(*expected[child.tag])
            self._children.setdefault(child.tag, []).append(child)

    def __contains__(self, tag: str) -> bool:
        return tag in self._children

    def __getitem__(self, tag: str) -> Element:
        if len(found := self.every(tag)) != 1:
            raise InputError(f"{self.element} needs one <{tag}>, not {len(found)}")
        return found[0]

    def every(self, tag: str) -> list[Element]:
        """List the children with this tag."""
        return self._children.get(tag, [])

    def either(self, first: str, second: str) -> str:
        """Return whichever of two tags is present, as exactly one must be."""
        if (first in self) == (second in self):
            raise InputError(f"{self.element} needs either <{first}> or <{second}>")
        return first if first in self else second

    def items(self, tag: str = "list") -> list[Any]:
        """Read a child's variables, expressions and values."""
        return self.terms.items(self[tag].text)

    def values(self, tag: str) -> list[Any]:
        """Read a child's items, with intervals written out."""
        return self.terms.values(self[tag].text)

    def lists(self) -> list[list[Any]]:
        """Read the items of every <list>."""
        return [self.terms.items(child.text) for child in self.every("list")]

    def one_each(self, tag: str, found: list[Any], count: int) -> list[Any]:
        """Return a child's items, or refuse them unless there are `count`."""
        if len(found) != count:
            raise InputError(f"<{tag}> in {self.element} needs {count} items, not {len(found)}")
        return found

    def weighted(self) -> list[Any]:
        """Read the list, times its coefficients if it has any."""
        items = self.items()
        if "coeffs" not in self:
            return items
        coefficients = self.one_each("coeffs", self.items("coeffs"), len(items))
        return [
            item if type(factor) is int and factor == 1 else operation("mul", factor, item)
            for factor, item in zip(coefficients, items, strict=True)
        ]

    def meets_condition(self, item: Any) -> Any:
        """State that an item meets the <condition>."""
        return compared(item, *self.terms.condition(self["condition"].text))


def number(element: Element, attribute: str, default: int = 0) -> int:
    """Read an attribute that is a whole number."""
    return integers([element.attributes.get(attribute, str(default))])[0]
