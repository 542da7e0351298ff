"""Learning, and the way along a chain of rows."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from genet_rtl.interleaved.counting import from_number, lowest_set
from genet_rtl.interleaved.geometry import REPLICA_BITS, InterleavedGeometry
from genet_rtl.interleaved.heavy import emptied
from genet_rtl.interleaved.memories import on_label
from genet_rtl.interleaved.pages import PageAllocator
from genet_rtl.interleaved.pipeline import Staged, Unit
from genet_rtl.interleaved.registers import Outgrown
from genet_rtl.interleaved.visit import (
    Step,
    Task,
    cursor_layout,
    placement_layout,
    row_layout,
)
from genet_rtl.logic import delayed, select


class Learner(Unit[InterleavedGeometry]):
    """Rewrites the visit's row, and says whether the replica `lingers` at this cluster, and where.

    A learning visit takes the first violated connection from `cursor.partner` on. It searches the
    chain for that entry and raises it, or else walks the chain again for a vacant one, and takes a
    page if there is none. A row without a chain needs one visit for all this.

    An examination `decides` at the last row of its chain. If that is an empty page, the page goes
    back to the allocator and one more visit unlinks it.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        super().__init__(
            geometry,
            {
                "clear": (In(1), None),
                "cap": (In(geometry.weight_bits + 1), None),
                "violated": (In(geometry.clusters), 5),
                "cursor": (In(cursor_layout(geometry)), 5),
                "replica": (In(REPLICA_BITS), 8),
                "on": (In(geometry.index_bits), 10),
                "row": (In(row_layout(geometry)), 10),
                "task": (In(Task), 12),
                "erases": (In(1), 12),
                "rewrites": (Out(1), 13),
                "rewritten": (Out(row_layout(geometry)), 13),
                "lingers": (Out(1), 13),
                "following": (Out(cursor_layout(geometry)), 13),
                "decides": (Out(1), 13),
                "outgrown": (Out(Outgrown), 13),
                "placement": (In(placement_layout(geometry)), 20),
            },
        )

    def build(self) -> Module:
        m = Module()
        geometry = self.geometry
        m.submodules.pages = pages = PageAllocator(geometry)
        remaining = self.violated & from_number(self.cursor.partner, geometry.clusters)
        found = lowest_set(m, delayed(m, remaining, "remaining"), "partner")
        partner = Staged(m, found.number, 8, "partner")
        key = Cat(self.on, partner[10])
        if not geometry.not_equal:
            address = Cat(found.number, self.replica)
            key = Cat(key, on_label(m, geometry, self.placement, address, "on_labels"))

        # Stage 11 knows each entry, and stage 12 the row as a whole.
        row, bits = self.staged(m, "row"), geometry.weight_bits
        is_vacant = delayed(m, Cat(entry.excess == 0 for entry in row[10].entries), "is_vacant")
        same = Cat(entry.as_value()[bits:] == key for entry in row[10].entries)
        matches = delayed(m, same, "same") & ~is_vacant
        first_vacant = Cat(is_vacant[at] & ~is_vacant[:at].any() for at in range(geometry.entries))
        is_found = delayed(m, matches.any(), "is_found")
        target = delayed(m, Mux(matches.any(), matches, first_vacant), "target")
        excess = delayed(m, select(matches, [entry.excess for entry in row[11].entries]), "excess")
        has_room = delayed(m, is_vacant.any(), "has_room")
        is_empty = delayed(m, is_vacant.all(), "is_empty")
        is_capped = excess == delayed(m, Cat(self.cap - 1)[: bits + 1], "capped_excess")
        next_partner = delayed(m, partner[11] + 1, "next_partner")
        has_more = Staged(m, found.has_more, 8, "has_more")[12]

        cursor, link = self.staged(m, "cursor")[12], row[12].link
        following, rewritten = Signal.like(cursor), Signal.like(self.row)
        raises, rewrites, lingers, decides = (Signal() for _ in range(4))
        outgrown = Signal(Outgrown)
        m.d.comb += [
            following.eq(cursor),
            rewritten.eq(row[12]),
            pages.clear.eq(self.clear),
            pages.given.eq(cursor.page.number),
        ]

        def linger(step: Step | Value, page: data.View | Value | int) -> None:
            m.d.comb += [lingers.eq(1), following.step.eq(step), following.page.eq(page)]
            m.d.comb += following.previous.eq(cursor.page)

        with m.If(self.task == Task.LEARN):
            may_insert = (cursor.step != Step.SEARCH) | ~cursor.page.valid & ~link.valid
            with m.If(is_found | is_capped | may_insert & has_room):
                m.d.comb += raises.eq(~is_capped)
                with m.If(~is_capped & excess.all()):
                    m.d.comb += outgrown.eq(Outgrown.WEIGHT)
                with m.Elif(has_more):
                    linger(Step.SEARCH, 0)
                    m.d.comb += following.partner.eq(next_partner)
            with m.Elif(link.valid):
                linger(cursor.step, link)
            with m.Elif(~may_insert):
                linger(Step.INSERT, 0)
            with m.Elif(~pages.ready):
                linger(Step.INSERT, cursor.page)
            with m.Elif(pages.is_exhausted):
                m.d.comb += outgrown.eq(Outgrown.PAGES)
            with m.Else():
                m.d.comb += [pages.take.eq(1), rewrites.eq(1)]
                m.d.comb += rewritten.link.eq(Cat(pages.offer, 1))
                linger(Step.FRESH, Cat(pages.offer, 1))
        with m.Elif(self.task == Task.EXAMINE):
            with m.If(cursor.step == Step.TRIM):
                m.d.comb += [rewrites.eq(1), rewritten.link.eq(0)]
            with m.Elif(link.valid):
                linger(Step.SEARCH, link)
            with m.Else():
                m.d.comb += decides.eq(1)
                with m.If(cursor.page.valid & is_empty & pages.ready):
                    m.d.comb += pages.give.eq(1)
                    linger(Step.TRIM, cursor.previous)

        # The entries matter only if the row is rewritten, and a row that takes a page is full.
        raised = Cat((excess + 1)[:bits], Staged(m, key, 10, "key")[12])
        for at, entry in enumerate(rewritten.entries):
            with m.If(target[at] & (self.task == Task.LEARN)):
                m.d.comb += entry.eq(raised)
        self.drive(
            m,
            rewrites=rewrites | raises | self.erases,
            rewritten=emptied(m, rewritten, self.erases),
            lingers=lingers,
            following=following,
            decides=decides,
            outgrown=outgrown,
        )
        return m
