"""The priority chain: one chip's turn in a lap of the token."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from genet_rtl.geometry import Geometry
from genet_rtl.library import Block
from genet_rtl.logic import count_ones, delayed, first, select, wire
from genet_rtl.parallel.cluster import bid_layout
from genet_rtl.parallel.link import MESSAGE, NODE_OPS, TOKEN, Op, Phase, message


class Arbiter(Block[Geometry]):
    """Grants the bus to this chip's clusters in order, skipping those with nothing to send.

    A turn lasts from `start` to `done`, and opens once every bid is up to date.

    - MOVE grants the next cluster that moves, every `geometry.clocks_per_move` clocks. Those
      before it have been examined, and stayed.
    - CENSUS adds the clusters in conflict to the token, in one clock.
    - LEARN sends the on labels in conflict, and DECAY the labels that are due, one per clock.
      Then the first chip calls on the nodes.

    `move` follows its grant by a clock. With `geometry.late_orders`, so do `examined` and
    `decayed`, and every turn but a census takes one more clock to end.
    """

    def __init__(self, geometry: Geometry) -> None:
        clusters = geometry.clusters
        super().__init__(
            geometry,
            {
                "position": In(range(max(geometry.chips, 2))),
                "bus_op": In(Op),
                "start": In(1),
                "token_in": In(TOKEN),
                "done": Out(1),
                "token_out": Out(TOKEN),
                "bids": In(bid_layout(geometry)).array(clusters),
                "move": Out(clusters),
                "examined": Out(clusters),
                "decayed": Out(clusters),
                "send": Out(MESSAGE),
                "learn_nodes": Out(1),
                "decay_nodes": Out(1),
                "nodes_busy": In(1),
            },
        )
        self.grant = Signal(clusters)
        self.turn = [Signal(name=f"in_{phase.name.lower()}") for phase in Phase]

    def build(self) -> Module:
        m = Module()
        geometry, bids = self.geometry, self.bids
        settled = self._settled(m)
        tally_stands = delayed(m, settled, "tally_stands")
        token = Signal(TOKEN)
        moving, counting, learning, decaying = turn = self.turn

        passed = Signal(geometry.clusters)
        conflicts = Cat(bid.conflict for bid in bids)
        wanted = Mux(moving, Cat(bid.moves for bid in bids), conflicts)
        wanted = Mux(decaying, Cat(bid.due for bid in bids), wanted)
        requests = wire(m, wanted & ~passed, "requests")
        # The borrow of a decrement runs as far as the first request: it is the priority chain.
        borrowed = wire(m, (requests - 1)[: len(requests)], "borrowed")
        reached = wire(m, requests ^ borrowed, "reached")
        m.d.comb += self.grant.eq(requests & ~borrowed)

        # The granted label comes through a tree of its own, without waiting for the chain.
        offers = [
            Mux(
                decaying,
                Cat(bid.due_index, bid.due_index == bid.on_index),
                Cat(bid.on_index, bid.falls),
            )
            for bid in bids
        ]
        cluster, offer = first(m, requests, offers, "offer")
        position = self.position[: geometry.chip_bits]
        mover, falls = delayed(m, cluster, "mover"), delayed(m, offer[-1], "falls")

        def send(op: Op | Value) -> None:
            m.d.comb += self.send.eq(message(op, Cat(offer[:-1], cluster, position), offer[-1]))

        entering, sending_rows, called_nodes, is_offer_old, closing = (
            Signal(name=name)
            for name in ("entering", "sending_rows", "called_nodes", "is_offer_old", "closing")
        )
        orders = m.d.sync if geometry.late_orders else m.d.comb
        ends = closing if geometry.late_orders else self.done
        m.d.sync += Cat(self.move, entering, sending_rows, is_offer_old).eq(0)
        orders += Cat(self.examined, self.decayed, ends).eq(0)
        with m.If(~moving & ~learning):
            m.d.sync += passed.eq(0)

        with m.If(closing):
            m.d.comb += self.done.eq(1)
        with m.Elif(entering):
            index = select(self.move, [bid.next_index for bid in bids])
            m.d.comb += self.send.eq(message(Op.ENTER, Cat(index, mover, position), falls))
        with m.Elif(moving & settled):
            # With no request, the borrow reaches every cluster.
            orders += self.examined.eq(reached & ~passed)
            m.d.sync += [self.move.eq(self.grant), passed.eq(reached)]
            with m.If(requests.any()):
                send(Op.LEAVE)
                m.d.sync += entering.eq(1)
            with m.Else():
                orders += ends.eq(1)
        with m.Elif(counting):
            m.d.comb += self.done.eq(settled & tally_stands)
        with m.Elif(called_nodes):
            m.d.comb += self.done.eq(~self.nodes_busy)
        with m.Elif((learning | decaying) & (settled | sending_rows)):
            with m.If(learning):
                m.d.sync += passed.eq(reached)
            with m.Else():
                orders += self.decayed.eq(self.grant)
                if geometry.late_orders:  # the cluster repeats its offer until it has heard
                    m.d.sync += [passed.eq(self.grant), is_offer_old.eq(requests.any())]
            with m.If(requests.any()):
                send(Mux(learning, Op.LEARN, Op.DECAY))
                m.d.sync += sending_rows.eq(1)
            with m.Elif(is_offer_old):
                m.d.sync += sending_rows.eq(1)
            with m.Elif((self.position == 0) & (geometry.nodes > 0)):
                m.d.comb += [self.learn_nodes.eq(learning), self.decay_nodes.eq(decaying)]
                m.d.sync += called_nodes.eq(1)
            with m.Else():
                orders += ends.eq(1)

        with m.If(self.done):
            m.d.sync += [Cat(turn).eq(0), called_nodes.eq(0)]
        with m.If(self.start):
            m.d.sync += [Cat(turn).eq(1 << self.token_in.phase), token.eq(self.token_in)]

        tally = delayed(m, count_ones(wire(m, conflicts, "conflicts")), "tally")
        earlier = token.conflicts if geometry.chips > 1 else 0
        m.d.comb += [
            self.token_out.phase.eq(token.phase),
            self.token_out.conflicts.eq(earlier + Mux(counting, tally, 0)),
        ]
        return m

    def _settled(self, m: Module) -> Signal:
        """Whether all that has been on the bus has reached the bids."""
        row_latency = self.geometry.stages + 1
        timer = Signal(range(row_latency + 2))
        disturbs = ~self.bus_op.matches(Op.IDLE, Op.RECORD, Op.TURN)
        late_rows = (Op.LEARN, Op.DECAY) if self.geometry.late_write_back else ()
        is_late = self.bus_op.matches(*NODE_OPS, *late_rows)
        with m.If(disturbs):
            m.d.sync += timer.eq(Mux(is_late, row_latency + 1, row_latency))
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        return wire(m, (timer == 0) & ~disturbs & ~self.nodes_busy, "settled")
