// What the algorithms of Craenen and Paechter (2008) share: a problem as the arcs of ctlea/arcs.py,
// and a run that counts conflict checks. A check asks one constraint about one combination of
// values. One machine word answers for up to 64 values, and is counted as that many checks.
#pragma once
#include "lanes/bits.hpp"
#include "common/stream.hpp"

// A constraint as one of its variables sees it.
struct Arc {
    i32 variable;
    i32 other;  // the other variable, or ~node for an atmost node
    i32 constraint;
    i32 row;     // in `conflicts`: a set of this variable's values for each value of the other
    i32 stride;  // the words in such a set
    i32 mirror;  // the same constraint as the other variable sees it
};

struct Member {
    i32 variable;
    i32 value;
};

struct CspArrays {
    const i32* offsets;
    const i32* arc_starts;
    const Arc* arcs;
    const u64* conflicts;
    const i32* node_starts;
    const Member* members;
    const i32* limits;
    const i32* efforts;  // of asking all of a variable's constraints about all of its values
    const i32* start;
    const i32* first_arcs;  // one arc of each constraint
};

struct Csp : CspArrays {
    int variable_count;

    LANES_INLINE int size(int variable) const { return offsets[variable + 1] - offsets[variable]; }

    static LANES_INLINE int row(const Arc& arc, const i32* values) { return arc.row + values[arc.other] * arc.stride; }

    LANES_INLINE int holders(int node, const i32* values, int except) const {
        int count = 0;
        for (int m = node_starts[node]; m < node_starts[node + 1]; ++m)
            count += members[m].variable != except && values[members[m].variable] == members[m].value;
        return count;
    }

    // Those of `asked`, a word of the variable's values, that conflict with the others' values.
    LANES_INLINE u64 refused(const Arc& arc, const i32* values, int word, u64 asked) const {
        if (arc.other >= 0) return asked & conflicts[row(arc, values) + word];
        const u64 counted = asked & conflicts[arc.row + word];
        return counted && holders(~arc.other, values, arc.variable) >= limits[~arc.other] ? counted : 0;
    }

    // 0 if the constraint holds.
    LANES_INLINE int excess(const Arc& arc, const i32* values) const {
        if (arc.other < 0) return larger(holders(~arc.other, values, -1) - limits[~arc.other], 0);
        const int value = values[arc.variable];
        assert(0 <= value && value < size(arc.variable));
        return refused(arc, values, value >> 6, Bits::bit(value)) != 0;
    }
};

enum Ending { searching, solution_found, checks_spent, proved_infeasible };

struct CheckTotals {
    i64 cycles;
    i64 moves;
    i64 checks;
    i64 checks_before;  // the last cycle, so any higher limit would have given the same run
    i64 restarts;
    i64 best_cycle;
    i32 best_violations;
    i32 ending;
    u32 stream;
    i32 phase;
    i32 place;  // the individual or variable that is next
    i32 tally;  // what else an algorithm must remember in mid-cycle
    i32 listed;
};

// SplitMix64's finaliser.
LANES_INLINE u64 scrambled(u64 key) {
    key = (key + 1) * 0x9E3779B97F4A7C15ull;
    key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9ull;
    key = (key ^ key >> 27) * 0x94D049BB133111EBull;
    return key ^ key >> 31;
}

struct CheckedRun {
    Csp csp;
    CheckTotals totals;
    i64 work;
    i64 until;
    i64 max_checks;
    i32* best;

    template <class Arguments>
    static LANES_INLINE CheckedRun of(const Arguments& args, i64 unit) {
        return {{args, args.variable_count}, args.totals[unit], args.work, args.until, args.max_checks,
            args.best + unit * args.variable_count};
    }

    LANES_INLINE bool goes_on() const { return work > 0 && totals.cycles < until && !totals.ending; }

    LANES_INLINE int below(int count) { return pick(totals.stream = step_stream(totals.stream), count); }

    // The warm start serves until the first restart.
    LANES_INLINE void draw_values(i32* values) {
        const u64 key = u64(totals.stream = step_stream(totals.stream)) << 32;
        lanes::each(csp.variable_count, [&](int x) LANES_LAMBDA {
            const bool is_given = !totals.restarts && csp.start[x] >= 0;
            values[x] = is_given ? csp.start[x] : pick(scrambled(key + x) >> 32, csp.size(x));
        });
        work -= 4 * csp.variable_count;
    }

    LANES_INLINE void offer(const i32* values, int violations) {
        if (violations >= totals.best_violations) return;
        totals.best_violations = violations;
        totals.best_cycle = totals.cycles + 1;
        lanes::each(csp.variable_count, [&](int x) LANES_LAMBDA { best[x] = values[x]; });
        work -= csp.variable_count;
    }

    LANES_INLINE void end_cycle() {
        ++totals.cycles;
        if (!totals.best_violations) totals.ending = solution_found;
        else if (!totals.ending && totals.checks >= max_checks) totals.ending = checks_spent;
        if (!totals.ending) totals.checks_before = totals.checks;
    }
};
