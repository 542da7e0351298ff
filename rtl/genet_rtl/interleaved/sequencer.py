"""The sequencer: each replica's counters and schedule, and from those the task of its visit."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from genet_rtl.bus import field, packed
from genet_rtl.interleaved.geometry import (
    PATIENCE_BITS,
    PERIOD_BITS,
    PERIOD_FRACTION_BITS,
    REPLICAS,
    InterleavedGeometry,
)
from genet_rtl.interleaved.pipeline import Unit, delay_line
from genet_rtl.interleaved.registers import REPLICA, Outgrown, ReplicaWord
from genet_rtl.interleaved.thermostat import Thermostat
from genet_rtl.interleaved.visit import Access, Task, request_layout, rules_layout
from genet_rtl.logic import delayed, resized
from genet_rtl.register_map import TieRule

_STEP = 1 << PERIOD_FRACTION_BITS
#: A replica first reheats after 2 to this power of epochs.
_REHEATING_BITS = 10
_STAGES = 7

#: What a visit has done, which the replica's next visit brings back.
OUTCOME = data.StructLayout({"moved": 1, "progressed": 1, "changed": 1, "outgrown": Outgrown})


def _context_layout(geometry: InterleavedGeometry) -> data.StructLayout:
    """A replica that is all zeros is not in use."""
    clusters = geometry.cluster_bits + 1
    return data.StructLayout(
        {
            **dict.fromkeys(("cycles", "moves", "learning_steps", "best_cycle", "decays"), 32),
            **dict.fromkeys(("best_conflicts", "distance", "changed"), clusters),
            **dict.fromkeys(("patience", "quiet_cycles"), PATIENCE_BITS),
            "period": PERIOD_BITS,
            "since_decay": PERIOD_BITS + 1,
            "round": Task,
            "outgrown": Outgrown,
            **dict.fromkeys(("in_use", "has_begun", "progressed", "is_adjusting"), 1),
            **dict.fromkeys(("record_due", "epoch_due", "adjusting_due"), 1),
            **dict.fromkeys(("learning_due", "decay_due"), 1),
        }
    )


class Sequencer(Unit[InterleavedGeometry]):
    """Every replica's context passes through these seven stages once a lap.

    The end of a round costs no visit. The lanes and the row are read for the first cluster in
    conflict whatever comes next, and meanwhile the sequencer closes the old round and chooses the
    new one: a sweep if the state is the best or an epoch is over, then learning if it is due, and
    then the next cycle.
    """

    def __init__(self, geometry: InterleavedGeometry) -> None:
        super().__init__(
            geometry,
            {
                "clear": (In(1), None),
                "go": (In(1), None),
                "cycle_limit": (In(32), None),
                "trace_is_full": (In(1), None),
                "rules": (In(rules_layout(geometry)), None),
                "request": (In(request_layout(geometry)), None),
                "has_solved": (Out(1), None),
                "solved_at": (Out(32), None),
                "opening": (In(1), 0),
                "outcome": (In(OUTCOME), 0),
                "ended": (Out(1), 1),
                "decays": (Out(32), 2),
                "conflicts": (In(geometry.cluster_bits + 1), 2),
                "is_chained": (In(1), 5),
                "access": (In(Access), 6),
                "task": (Out(Task), 6),
                "is_for_all": (Out(1), 6),
                "records": (Out(1), 6),
                "ends_epoch": (Out(1), 6),
                "learns": (Out(1), 6),
                "is_busy": (Out(1), 6),
                "word": (Out(32), 7),
            },
        )

    def build(self) -> Module:
        m = Module()
        layout = _context_layout(self.geometry)
        later = [Signal(layout, name=f"context{at + 1}", reset_less=True) for at in range(_STAGES)]
        at = [delay_line(m, later[-1], REPLICAS - _STAGES, "context0"), *later]
        m.d.sync += [at[stage + 1].eq(at[stage]) for stage in range(_STAGES)]
        opening, ended = self.staged(m, "opening"), self.staged(m, "ended")

        decayed = self._close_round(m, at[0], at[1])
        self._count_cycle(m, at[1], at[2], decayed)
        m.d.comb += self.decays.eq(at[2].decays)
        with m.If(ended[2] & (at[2].quiet_cycles >= at[2].patience)):
            m.d.sync += [at[3].learning_due.eq(1), at[3].quiet_cycles.eq(0)]
        self._adjust_period(m, at[2], at[3], self._reheats(m, at[1].cycles))
        self._keep_best(m, at[2], at[3], at[4], opening[2])
        is_at_limit = delayed(m, at[3].cycles >= self.cycle_limit, "is_at_limit")
        self._open_round(m, at[4], at[5], opening[4], self.go & ~is_at_limit)
        self._give_orders(m, at[5], at[6], opening[5])
        self._follow_solutions(m, at[5], at[6])
        self._serve_host(m, at[6], at[7])
        with m.If(self.clear):
            m.d.sync += at[1].eq(0)
        return m

    def _close_round(self, m: Module, old: data.View, new: data.View) -> Value:
        """Count the last visit, and the round that it ended. Return whether the weights decayed."""
        outcome = self.outcome
        m.d.sync += [
            new.moves.eq(old.moves + outcome.moved),
            new.progressed.eq(old.progressed | outcome.progressed),
            new.changed.eq(old.changed + outcome.changed),
            new.outgrown.eq(old.outgrown | outcome.outgrown),
        ]
        ends, decays = Signal(), Signal()
        with m.If(self.opening):
            m.d.sync += new.round.eq(Task.REST)
            m.d.comb += ends.eq((old.round == Task.EXAMINE) & (outcome.outgrown == Outgrown.NO))
            m.d.comb += decays.eq((old.round == Task.LEARN) & old.decay_due)
            with m.If(old.round == Task.SWEEP):
                m.d.sync += [new.record_due.eq(0), new.epoch_due.eq(0)]
                m.d.sync += new.adjusting_due.eq(old.epoch_due)
        m.d.sync += [
            new.cycles.eq(Mux(ends, old.cycles + 1, old.cycles)),
            new.decays.eq(Mux(decays, old.decays + 1, old.decays)),
            new.since_decay.eq(Mux(decays, old.since_decay - old.period, old.since_decay)),
        ]
        self.drive(m, ended=ends & ~self.clear)
        return delayed(m, decays & ~self.clear, "decayed")

    def _count_cycle(self, m: Module, old: data.View, new: data.View, decayed: Value) -> None:
        with m.If(decayed & old.since_decay[PERIOD_FRACTION_BITS:].any()):
            m.d.sync += new.since_decay.eq(_STEP - 1)
        with m.If(self.ended):
            m.d.sync += [
                new.has_begun.eq(1),
                new.progressed.eq(0),
                new.quiet_cycles.eq(Mux(old.progressed, 0, old.quiet_cycles + 1)),
                new.epoch_due.eq(old.distance.any() & ~(old.cycles & self.rules.mask).any()),
            ]

    def _reheats(self, m: Module, cycles: Value) -> Value:
        """Tell, a stage later, whether the epochs are a power of two and enough of them."""
        high = cycles[_REHEATING_BITS:]
        enough = (high & ~resized(self.rules.mask, len(high))).any()
        is_power = ~cycles[:_REHEATING_BITS].any() & ((high & (high - 1)) == 0)
        return delayed(m, enough & is_power, "reheats")

    def _adjust_period(self, m: Module, old: data.View, new: data.View, reheats: Value) -> None:
        m.submodules.thermostat = thermostat = Thermostat(self.geometry)
        m.d.comb += [
            thermostat.last_cluster.eq(self.rules.last_cluster),
            thermostat.ceiling.eq(self.rules.ceiling),
            thermostat.request.eq(old.adjusting_due & ~old.is_adjusting & ~self.clear),
            thermostat.period.eq(old.period),
            thermostat.distance.eq(old.distance),
            thermostat.changed.eq(old.changed),
            thermostat.reheats.eq(reheats),
        ]
        m.d.sync += new.is_adjusting.eq(thermostat.request & thermostat.ready)
        with m.If(old.is_adjusting):
            m.d.sync += [new.period.eq(thermostat.adjusted), new.changed.eq(0)]
            m.d.sync += new.adjusting_due.eq(0)

    def _keep_best(
        self, m: Module, early: data.View, old: data.View, new: data.View, opening: Value
    ) -> None:
        is_whole = opening & early.has_begun & (early.outgrown == Outgrown.NO)
        conflicts = delayed(m, self.conflicts, "held_conflicts")
        with m.If(delayed(m, is_whole & (self.conflicts < early.best_conflicts), "improves")):
            m.d.sync += new.best_conflicts.eq(conflicts)
            m.d.sync += [new.best_cycle.eq(old.cycles), new.record_due.eq(1)]

    def _open_round(
        self, m: Module, old: data.View, new: data.View, opening: Value, may_go_on: Value
    ) -> None:
        with m.If(opening & old.in_use & (old.outgrown == Outgrown.NO)):
            with m.If(old.record_due | old.epoch_due):
                m.d.sync += new.round.eq(Task.SWEEP)
            with m.Elif(old.best_conflicts.any() & ~old.adjusting_due):
                with m.If(old.learning_due):
                    m.d.sync += [new.round.eq(Task.LEARN), new.learning_due.eq(0)]
                with m.Elif(may_go_on):
                    m.d.sync += new.round.eq(Task.EXAMINE)

    def _give_orders(self, m: Module, old: data.View, new: data.View, opening: Value) -> None:
        learns = opening & (old.round == Task.LEARN)
        m.d.sync += [
            new.learning_steps.eq(Mux(learns, old.learning_steps + 1, old.learning_steps)),
            new.since_decay.eq(Mux(learns, old.since_decay + _STEP, old.since_decay)),
        ]
        # The first cycle examines every cluster, which gives each lane its count of violations.
        wanders = ~old.has_begun | (self.rules.ties == TieRule.WANDER)
        is_for_all = (old.round == Task.SWEEP) | (old.round == Task.EXAMINE) & wanders
        # Along a chain, the label nodes carry a sum from one lap to the next and cannot wait.
        holds = self.trace_is_full & ~self.is_chained & (old.round != Task.REST)
        self.drive(
            m,
            task=Mux(opening & is_for_all, Task.REWIND, Mux(holds, Task.HOLD, old.round)),
            is_for_all=is_for_all,
            records=old.record_due,
            ends_epoch=old.epoch_due,
            learns=learns,
            is_busy=(old.round != Task.REST) | old.adjusting_due,
        )

    def _follow_solutions(self, m: Module, early: data.View, old: data.View) -> None:
        """Keep the fewest cycles of any solution. A solved replica says so at every lap."""
        is_earlier = ~self.has_solved | (early.cycles < self.solved_at)
        is_solved = early.in_use & ~early.best_conflicts.any()
        leads = delayed(m, is_solved & is_earlier, "leads")
        with m.If(self.clear):
            m.d.sync += [self.has_solved.eq(0), self.solved_at.eq(0)]
        with m.Elif(leads):
            m.d.sync += [self.has_solved.eq(1), self.solved_at.eq(old.cycles)]

    def _serve_host(self, m: Module, old: data.View, new: data.View) -> None:
        m.d.sync += new.decay_due.eq(old.period.any() & (old.since_decay >= old.period))
        index, written, word = self.request.index, self.request.word, Signal(32)
        standing = packed(REPLICA, best_conflicts=old.best_conflicts, outgrown=old.outgrown)
        with m.Switch(index):
            for choice in ReplicaWord:
                with m.Case(choice):
                    name = choice.name.lower()
                    if choice == ReplicaWord.STANDING:
                        m.d.comb += word.eq(standing)
                    elif choice != ReplicaWord.SCHEDULE:
                        m.d.comb += word.eq(old[name])
        self.drive(m, word=word)
        with m.If(self.access == Access.WRITE_REPLICA):
            with m.If(index == ReplicaWord.PERIOD):
                m.d.sync += new.period.eq(written)
            with m.Else():
                m.d.sync += [new.in_use.eq(1), new.best_conflicts.eq(-1)]
                for name in ("patience", "distance"):
                    m.d.sync += new[name].eq(field(written, REPLICA, name))
