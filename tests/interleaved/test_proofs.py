"""The page allocator, proved by induction with SymbiYosys and Yices."""

from dataclasses import replace

import pytest
from amaranth import Assert, Assume, Cat, Const, Mux, ResetSignal, Signal

from genet_rtl.interleaved.pages import PageAllocator
from tests.interleaved.designs import TINY
from tests.rtl import test_proofs
from tests.rtl.designs import mutate
from tests.rtl.properties import implies

pytestmark = test_proofs.pytestmark


class CheckedAllocator(PageAllocator):
    """No page is held twice and none is lost, for any requests and any clear or reset.

    The one assumption is that a page which is given back was held.
    """

    def build(self):
        m = super().build()
        pages, held = range(self.geometry.pages), Signal(self.geometry.pages)
        gives = self.ready & self.give & ~self.take
        m.d.comb += Assume(implies(gives & ~ResetSignal(), held.bit_select(self.given, 1)))
        with m.If(self.clear):
            m.d.sync += held.eq(0)
        with m.Elif(self.ready & self.take & ~self.is_exhausted):
            m.d.sync += held.eq(held | Const(1) << self.offer)
        with m.Elif(gives):
            m.d.sync += held.eq(held & ~(Const(1) << self.given))
        with m.If(self.ready):
            is_free = (self.offer < len(pages)) & ~held.bit_select(self.offer, 1)
            m.d.comb += [
                Assert(self.is_exhausted == held.all()),
                Assert(self.is_exhausted | is_free),
            ]

        # What the induction needs besides: a page that was used is held, or on the stack once.
        booked = Signal.like(held)  # the allocator acts a clock after the request
        m.d.sync += booked.eq(Mux(self.clear, 0, held))
        stack = [self.stack.read_port(domain="comb") for _ in pages]
        m.d.comb += [port.addr.eq(at) for at, port in enumerate(stack)]
        m.d.comb += Assert((self.stacked <= self.used) & (self.used <= len(pages)))
        for page in pages:
            places = Cat((port.data == page) & (at < self.stacked) for at, port in enumerate(stack))
            m.d.comb += Assert(sum(places) + booked[page] == (page < self.used))
            m.d.comb += Assert(implies(page < self.stacked, stack[page].data < self.used))
        return m


@pytest.mark.parametrize("pages", [4, 6])
def test_no_page_is_held_twice_or_lost(tmp_path, pages):
    assert test_proofs.prove(CheckedAllocator(replace(TINY, pages=pages)), 7, tmp_path) == "PASS"


def test_an_allocator_that_is_ready_too_soon_breaks_the_proof(tmp_path, monkeypatch):
    mutate(monkeypatch, PageAllocator.build, "settling == 0", "settling[:2] == 0")
    assert test_proofs.prove(CheckedAllocator(replace(TINY, pages=4)), 12, tmp_path) == "FAIL"
