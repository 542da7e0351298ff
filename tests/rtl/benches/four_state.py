"""The bus server, with a way to look for unknown bits anywhere in the design."""

import cocotb
from cocotb.handle import ArrayObject, HierarchyObject, LogicArrayObject, LogicObject

from genet_host.chip.pins import NativePins, serve


def unknown_signals(scope):
    for child in scope:
        if isinstance(child, HierarchyObject):
            # A clear leaves alone the trace buffer and the stack of free pages.
            if child._name not in ("trace", "pages"):
                yield from unknown_signals(child)
        elif isinstance(child, ArrayObject):
            yield from unknown_signals(child)
        elif isinstance(child, LogicObject | LogicArrayObject) and not child.value.is_resolvable:
            yield child._path


class Probing(NativePins):
    async def unknown_signals(self):
        return list(unknown_signals(self.dut))


@cocotb.test()
async def serve_the_host(dut):
    await serve(Probing(dut))
