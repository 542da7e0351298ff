"""The scheduler, which closes the loop: it says where a replica's next visit is."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from genet_rtl.interleaved.counting import from_number, lowest_set, saturating_sum
from genet_rtl.interleaved.geometry import REPLICA_BITS, InterleavedGeometry
from genet_rtl.interleaved.pipeline import Unit, delay_line
from genet_rtl.interleaved.visit import Access, Task, cursor_layout, request_layout
from genet_rtl.logic import delayed


class Scheduler(Unit[InterleavedGeometry]):
    """Goes on to the next cluster in conflict, so that clusters at rest cost no clocks.

    All that is known early is settled in advance, and only the search among the lanes is left for
    the last stage. The outputs belong to the replica's next visit.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        super().__init__(
            geometry,
            {
                "last_cluster": (In(geometry.cluster_bits), None),
                "request": (In(request_layout(geometry)), None),
                "cursor": (In(cursor_layout(geometry)), 20),
                "in_conflict": (In(geometry.clusters), 21),
                "replica": (In(REPLICA_BITS), 21),
                "task": (In(Task), 22),
                "is_for_all": (In(1), 22),
                "lingers": (In(1), 22),
                "has_failed": (In(1), 22),
                "next": (Out(cursor_layout(geometry)), 0),
                "access": (Out(Access), 0),
                "conflicts": (Out(geometry.cluster_bits + 1), 2),
            },
        )

    def build(self) -> Module:
        m = Module()
        lanes, request = self.geometry.clusters, self.request
        later = delayed(m, Cat(0, from_number(self.cursor.cluster, lanes - 1)), "later")
        following = lowest_set(m, self.in_conflict & later, "following")
        first = lowest_set(m, self.in_conflict, "first")
        census = saturating_sum(m, [[bit] for bit in self.in_conflict], len(self.conflicts), 5, "n")
        m.d.comb += self.conflicts.eq(Cat(census))

        cursor = self.staged(m, "cursor")[22]
        fixed, opens, seeks = Signal.like(cursor), Signal(), Signal()
        is_asked = (request.replica == self.replica) | (request.access == Access.CLEAR)
        access = Mux(is_asked, request.access, Access.NONE)
        # A replica's counters are read in passing, so the host can follow a search.
        with m.If(delayed(m, ~access.matches(Access.NONE, Access.READ_REPLICA), "is_diverted")):
            m.d.comb += [fixed.cluster.eq(request.cluster), fixed.page.eq(request.page)]
            m.d.comb += fixed.opening.eq(1)
        with m.Elif(self.has_failed | (self.task == Task.REST)):
            m.d.comb += opens.eq(1)
        with m.Elif(self.lingers | (self.task == Task.HOLD)):
            m.d.comb += [fixed.eq(cursor), fixed.opening.eq(0)]
        with m.Elif(self.task != Task.REWIND):
            m.d.comb += [fixed.cluster.eq(cursor.cluster + 1), seeks.eq(~self.is_for_all)]
            m.d.comb += opens.eq(self.is_for_all & (cursor.cluster == self.last_cluster))

        fixed, seeks = delay_line(m, fixed, 1, "fixed"), delayed(m, seeks, "held_seeks")
        ends = delayed(m, opens, "held_opens") | seeks & ~following.exists
        chosen = Signal.like(cursor)
        m.d.comb += [
            chosen.eq(fixed),
            chosen.cluster.eq(Mux(ends, first.number, Mux(seeks, following.number, fixed.cluster))),
            chosen.opening.eq(ends | fixed.opening),
        ]
        self.drive(m, next=chosen, access=delay_line(m, access, 2, "access"))
        return m
