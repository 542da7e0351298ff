"""One Verilog module for all copies of a component.

Amaranth writes a module per instance and makes up its ports, so a chip would hold hundreds of
label nodes that differ only in name. Under a `Library`, each kind of `Block` is written once, with
the ports that it declares. On any other platform a `Block` is an ordinary component.
"""

import re
from abc import abstractmethod
from collections.abc import Hashable
from typing import Any, Generic, TypeVar

from amaranth import ClockSignal, Elaboratable, Instance, ResetSignal, Value
from amaranth.back import rtlil
from amaranth.lib import wiring

Parameters = TypeVar("Parameters", bound=Hashable)


class Block(wiring.Component, Generic[Parameters]):
    """A clocked component whose logic depends on the geometry alone."""

    def __init__(self, geometry: Parameters, members: dict[str, wiring.Member]) -> None:
        self.geometry = geometry
        super().__init__(members)

    @abstractmethod
    def build(self) -> Elaboratable: ...

    def elaborate(self, platform: object) -> Elaboratable | Instance:
        if isinstance(platform, Library) and self is not platform.defining:
            return platform.instantiate(self)
        return self.build()


def ports_of(component: wiring.Component) -> list[tuple[str, str, Value]]:
    """Each port's direction ("i" or "o"), its name in Verilog, and its signal."""
    return [
        ("i" if member.flow == wiring.In else "o", "__".join(map(str, path)), Value.cast(value))
        for path, member, value in component.signature.flatten(component)
    ]


class Library:
    """Stands in for the platform while a design is exported, and collects its modules."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.defining: wiring.Component | None = None
        self._names: dict[tuple[type, Hashable], str] = {}
        self._undefined: list[tuple[wiring.Component, str]] = []

    def instantiate(self, block: Block[Any]) -> Instance:
        key = type(block), block.geometry
        if key not in self._names:
            others = sum(kind is type(block) for kind, _ in self._names)
            suffix = re.sub("[A-Z]", r"_\g<0>", type(block).__name__).lower()
            self._names[key] = f"{self.prefix}{suffix}{others or ''}"
            self._undefined.append((block, self._names[key]))
        clock = ("i", "clk", ClockSignal()), ("i", "rst", ResetSignal())
        return Instance(self._names[key], *clock, *ports_of(block))

    def to_rtlil(self, top: wiring.Component) -> str:
        """`top`, named by the prefix, and every module below it."""
        self._undefined.append((top, self.prefix))
        modules = []
        while self._undefined:
            self.defining, name = self._undefined.pop()
            modules.append(rtlil.convert(self.defining, name, platform=self, emit_src=False))
        return "\n".join(modules)
