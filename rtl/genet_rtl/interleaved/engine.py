"""One engine: the units of the pipeline, joined in a loop of 24 stages."""

from itertools import accumulate, pairwise
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import packed
from genet_rtl.interleaved import registers as reg
from genet_rtl.interleaved.connections import lookup_signature
from genet_rtl.interleaved.geometry import REPLICAS, InterleavedGeometry
from genet_rtl.interleaved.heavy import HeavyRows
from genet_rtl.interleaved.labels import LabelNodes
from genet_rtl.interleaved.lanes import BankShape, LaneBank
from genet_rtl.interleaved.learner import Learner
from genet_rtl.interleaved.memories import on_label
from genet_rtl.interleaved.modulator import Modulator
from genet_rtl.interleaved.pipeline import Staged, Unit
from genet_rtl.interleaved.scheduler import Scheduler
from genet_rtl.interleaved.sequencer import Sequencer
from genet_rtl.interleaved.states import KeptStates
from genet_rtl.interleaved.trace import TRACE_READER, TraceRing
from genet_rtl.interleaved.visit import (
    Access,
    Step,
    Task,
    placement_layout,
    request_layout,
    rules_layout,
)
from genet_rtl.library import Block
from genet_rtl.logic import decode, delayed, resized


def control_signature(geometry: InterleavedGeometry) -> wiring.Signature:
    """An engine, as its station sees it."""
    return wiring.Signature(
        {
            "clear": Out(1, init=1),
            "go": Out(1),
            "cycle_limit": Out(32),
            "rules": Out(rules_layout(geometry)),
            "is_busy": In(1),  # of one replica at each clock
            "has_solved": In(1),
            "solved_at": In(32),
            "request": Out(request_layout(geometry)),
            "is_served": In(1),
            "reply": In(32),
            "trace": Out(TRACE_READER),
        }
    )


class Engine(Block[InterleavedGeometry]):
    """Visits one cluster of one replica at every clock.

    Each stage holds another replica, and a replica's visit is over before its next begins. So there
    are no hazards, and each makes exactly the moves of the serial order.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        super().__init__(
            geometry,
            {"control": In(control_signature(geometry)), "lookup": Out(lookup_signature(geometry))},
        )

    def build(self) -> Module:
        m = Module()
        geometry, control = self.geometry, self.control
        rules, request = control.rules, control.request
        m.submodules.sequencer = sequencer = Sequencer(geometry)
        m.submodules.heavy = heavy = HeavyRows(geometry)
        m.submodules.states = states = KeptStates(geometry)
        m.submodules.labels = labels = LabelNodes(geometry)
        m.submodules.learner = learner = Learner(geometry)
        m.submodules.modulator = modulator = Modulator(geometry)
        m.submodules.scheduler = scheduler = Scheduler(geometry)
        m.submodules.trace = trace = TraceRing(geometry)
        outputs: dict[tuple[int, str], Staged] = {}

        def of(unit: Unit[Any], port: str) -> Staged:
            return outputs.setdefault((id(unit), port), unit.staged(m, port))

        def at(stage: int, name: str, value: Any) -> Staged:
            return Staged(m, value, stage, name)

        counter, cursor = Signal(range(REPLICAS)), scheduler.next
        m.d.sync += counter.eq(Mux(counter == REPLICAS - 1, 0, counter + 1))
        replica, cluster = at(0, "replica", counter), at(0, "cluster", cursor.cluster)
        address = at(0, "address", Cat(cursor.cluster, counter))
        is_chained, access = at(0, "is_chained", cursor.page.valid), of(scheduler, "access")
        places = at(0, "places", access[0].matches(Access.WRITE_CLUSTER, Access.CLEAR))
        seeds = at(0, "seeds", access[0].matches(Access.WRITE_STREAM, Access.CLEAR))
        placement = at(20, "placement", Signal(placement_layout(geometry), reset_less=True))
        on = at(2, "on", on_label(m, geometry, placement[20], address[0], "on_labels"))
        task, chosen = of(sequencer, "task"), of(modulator, "chosen")
        moves, decides = of(modulator, "moves"), of(learner, "decides")

        is_settled = at(18, "is_settled", decides[18] | places[18])
        examined = Mux(is_settled[18], decode(cluster[18], geometry.clusters), 0)
        violated, inhibitions, in_conflict = self._add_lanes(
            m,
            delayed(m, examined, "examined"),
            old=on,
            new=chosen,
            moves=moves,
            violations=of(modulator, "violations"),
        )
        heavy.feed(
            m,
            replica=replica,
            cluster=cluster,
            page=at(0, "page", cursor.page),
            is_fresh=at(0, "is_fresh", cursor.step == Step.FRESH),
            decays=of(sequencer, "decays"),
            rewrites=of(learner, "rewrites"),
            rewritten=of(learner, "rewritten"),
            placement=placement,
        )
        states.feed(
            m,
            word=request.word,
            address=address,
            on=on,
            sweeps=at(6, "sweeps", task[6] == Task.SWEEP),
            records=of(sequencer, "records"),
            ends_epoch=of(sequencer, "ends_epoch"),
            places=places,
        )
        labels.feed(
            m,
            from_banks=inhibitions,
            from_entries=of(heavy, "inhibitions"),
            is_chained=is_chained,
            last=of(states, "last"),
        )
        learner.feed(
            m,
            clear=control.clear,
            cap=rules.cap,
            violated=violated,
            cursor=of(scheduler, "next"),
            replica=replica,
            on=on,
            row=of(heavy, "row"),
            task=task,
            erases=places,
            placement=placement,
        )
        modulator.feed(
            m,
            tie_rule=rules.ties,
            needs_fall=rules.needs_fall,
            word=request.word,
            inputs=of(labels, "inputs"),
            address=address,
            on=on,
            decides=decides,
            seeds=seeds,
            places=places,
            excess=of(labels, "excess"),
        )
        m.d.sync += placement[20].eq(Cat(moves[19] | places[19], address[19], chosen[19]))

        why = Mux(modulator.is_saturated, reg.Outgrown.INPUTS, of(learner, "outgrown")[14])
        outgrown = at(14, "outgrown", why)
        scheduler.feed(
            m,
            last_cluster=rules.last_cluster,
            request=request,
            cursor=of(learner, "following"),
            in_conflict=in_conflict,
            replica=replica,
            task=task,
            is_for_all=of(sequencer, "is_for_all"),
            lingers=of(learner, "lingers"),
            has_failed=at(21, "has_failed", outgrown[21].any()),
        )
        outcome = Cat(moves[19], modulator.progresses, of(states, "has_changed")[19], outgrown[19])
        sequencer.feed(
            m,
            clear=control.clear,
            go=control.go,
            cycle_limit=control.cycle_limit,
            trace_is_full=trace.is_full,
            rules=rules,
            request=request,
            opening=at(0, "opening", cursor.opening),
            outcome=at(19, "outcome", outcome),
            conflicts=of(scheduler, "conflicts"),
            is_chained=is_chained,
            access=access,
        )

        flags = {name: of(sequencer, name)[19] for name in ("ended", "learns")}
        flags["moved"] = moves[19]
        event = packed(
            reg.TRACE, **flags, replica=replica[19], label=chosen[19], cluster=cluster[19]
        )
        wiring.connect(m, wiring.flipped(control.trace), trace.reader)
        m.d.comb += [
            trace.clear.eq(control.clear),
            trace.valid.eq(delayed(m, rules.trace & Cat(flags.values()).any(), "is_event")),
            trace.event.eq(delayed(m, event, "event")),
            self.lookup.cluster.eq(cursor.cluster),
            control.is_busy.eq(sequencer.is_busy),
            control.has_solved.eq(sequencer.has_solved),
            control.solved_at.eq(sequencer.solved_at),
        ]
        row_word, is_heavy = self._describe_row(m, heavy.row)
        of_cluster = packed(reg.CLUSTER, on=on[6], best=states.best, heavy=is_heavy)
        reads_replica = access[7] == Access.READ_REPLICA
        with m.If(access[6] == Access.READ_ROW):
            m.d.sync += control.reply.eq(row_word)
        with m.Elif(access[6] == Access.READ_CLUSTER):
            m.d.sync += control.reply.eq(of_cluster)
        with m.Elif(reads_replica):
            m.d.sync += control.reply.eq(sequencer.word)
        m.d.comb += control.is_served.eq(at(7, "is_access", access[7] != Access.NONE)[20])
        return m

    def _add_lanes(self, m: Module, examined: Value, **broadcast: Staged) -> tuple[Staged, ...]:
        """Return the lanes that the old label violates, the banks' counts, and the conflicts."""
        geometry, lookup = self.geometry, self.lookup
        banks = [LaneBank(BankShape.of(geometry, lanes)) for lanes in geometry.bank_sizes]
        spans = pairwise(accumulate(geometry.bank_sizes, initial=0))
        for number, (bank, (first, end)) in enumerate(zip(banks, spans, strict=True)):
            m.submodules[f"bank{number}"] = bank
            bank.feed(m, **broadcast)
            m.d.comb += bank.examined.eq(examined[first:end])
            m.d.comb += bank.rows.eq(Cat(lookup.rows[lane] for lane in range(first, end)))
        if not geometry.not_equal:
            m.d.comb += lookup.on.eq(Cat(bank.on for bank in banks))

        def joined(port: str, width: int | None = None) -> Staged:
            parts = [Value.cast(getattr(bank, port)) for bank in banks]
            whole = Cat(resized(part, width or len(part)) for part in parts)
            return Staged(m, whole, banks[0].stages[port], port)

        planes = geometry.input_bits * geometry.labels
        return joined("violated"), joined("inhibitions", planes), joined("in_conflict")

    def _describe_row(self, m: Module, row: Any) -> tuple[Value, Value]:
        """Return, a stage later, the word of the row that the host asks for, and if any is set."""
        word, is_set = Signal(32), Signal()
        with m.Switch(self.control.request.index):
            for index, entry in enumerate(row.entries):
                with m.Case(index):
                    fields = {name: entry[name] for name, *_ in reg.ROW.fields}
                    m.d.comb += [word.eq(packed(reg.ROW, **fields)), is_set.eq(entry.excess.any())]
            with m.Case(reg.LINK_ENTRY):
                m.d.comb += is_set.eq(row.link.valid)
                m.d.comb += word.eq(row.link.number + (1 << self.geometry.cluster_bits))
        is_heavy = Cat(row.link.valid, *(entry.excess for entry in row.entries)).any()
        word = Mux(delayed(m, is_set, "row_is_set"), delayed(m, word, "row_word"), 0)
        return word, delayed(m, is_heavy, "is_heavy")
