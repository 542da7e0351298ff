// The classical baselines of Craenen and Paechter (2008), under the same counter of checks.
#pragma once
#include "ctlea/checks.hpp"

struct Removal {
    i32 level;  // 1 + the variable whose value removed this label, or 0 while it is there
    i32 node;   // the node that it filled, or -1
};

struct BaselineArguments : CspArrays {
    CheckTotals* totals;
    i32* best;
    i32* values;
    i32* scores;
    // A tree search has one unit.
    i32* tries;
    Removal* removals;
    i32* lost;
    Member* trail;
    u64* culprits;
    i64 work;
    i64 until;
    i64 max_checks;
    i64 full_effort;
    i32 variable_count;
    i32 constraint_count;
    i32 value_words;
    i32 patience;
};

// A cycle is a sweep, which gives each variable in turn a value with the fewest conflicts. `tally`
// counts the violated pairs, and how far each node is over its limit. `phase` is 0 before a climb,
// and then the sweeps, this one included, that may yet gain nothing before a restart.
LANES_INLINE void climb_hills(const BaselineArguments& args, i64 unit, lanes::Cache&) {
    CheckedRun run = CheckedRun::of(args, unit);
    CheckTotals& totals = run.totals;
    const Csp& csp = run.csp;
    i32* const values = args.values + unit * csp.variable_count;
    i32* const scores = args.scores + unit * 64 * args.value_words;
    while (run.goes_on()) {
        if (!totals.phase) {
            run.draw_values(values);
            totals.tally = lanes::sum(args.constraint_count,
                [&](int c) LANES_LAMBDA { return csp.excess(csp.arcs[args.first_arcs[c]], values); });
            totals.checks += args.constraint_count;
            totals.phase = args.patience;
            run.work -= args.full_effort;
        } else {
            const int x = totals.place++, size = csp.size(x);
            int fewest = 0x7FFFFFFF, ties = 0;
            for (int first = 0; first < size; first += 64) {
                const int n = smaller(size - first, 64);
                lanes::each(n, [&](int v) LANES_LAMBDA { scores[first + v] = 0; });
                for (int a = csp.arc_starts[x]; a < csp.arc_starts[x + 1]; ++a) {
                    const u64 refused = csp.refused(csp.arcs[a], values, first >> 6, ~0ull);
                    lanes::each(n, [&](int v) LANES_LAMBDA { scores[first + v] += refused >> v & 1; });
                }
                const lanes::Least least = lanes::least(scores + first, n, 1);
                if (least.value < fewest) fewest = least.value, ties = 0;
                if (least.value == fewest) ties += lanes::count_bits(least.ties);
            }
            totals.checks += i64(size) * (csp.arc_starts[x + 1] - csp.arc_starts[x]);
            int value = 0;
            for (int ticket = run.below(ties); (ticket -= scores[value] == fewest) >= 0;) ++value;
            if (fewest < scores[values[x]]) {
                totals.tally -= scores[values[x]] - fewest;
                totals.phase = args.patience + 1;
            }
            totals.moves += value != values[x];
            lanes::once([&]() LANES_LAMBDA { values[x] = value; });
            run.work -= 16 + csp.efforts[x] * i64(8);
        }
        run.offer(values, totals.tally);
        if (totals.tally && totals.place < csp.variable_count) continue;
        run.end_cycle();
        totals.place = 0;
        if (!totals.ending && !--totals.phase) ++totals.restarts;
    }
    lanes::once([&]() LANES_LAMBDA { args.totals[unit] = totals; });
}

// Variables are taken in order, and unassigned ones have the value -1. A cycle tries one value or
// goes back. The best state is the deepest, and its "violations" are its unassigned variables.
struct TreeSearch : CheckedRun {
    const BaselineArguments& args;

    // A warm start's value comes first.
    LANES_INLINE int next_value(int x) const {
        const int value = larger(csp.start[x], 0) + args.tries[x]++;
        return value < csp.size(x) ? value : value - csp.size(x);
    }

    // `tally` is how many of the first variables still have the values that are in `best`.
    LANES_INLINE void go_deeper() {
        ++totals.moves;
        if (csp.variable_count - ++totals.place >= totals.best_violations) return;
        totals.best_violations = csp.variable_count - totals.place;
        totals.best_cycle = totals.cycles + 1;
        for (; totals.tally < totals.place; ++totals.tally) best[totals.tally] = args.values[totals.tally];
    }

    LANES_INLINE void go_back(int level) {
        if (level < 0) totals.ending = proved_infeasible;
        for (; totals.place > larger(level, 0); --totals.place)
            args.values[totals.place] = -1, args.tries[totals.place] = 0;
        totals.tally = smaller(totals.tally, totals.place);
    }
};

struct Backtracking : TreeSearch {
    LANES_INLINE void step() {
        const int x = totals.place;
        if (args.tries[x] == csp.size(x)) return go_back(x - 1);
        const int value = args.values[x] = next_value(x);
        for (int a = csp.arc_starts[x]; a < csp.arc_starts[x + 1]; ++a) {
            if (csp.arcs[a].other > x) continue;
            ++totals.checks;
            if (csp.refused(csp.arcs[a], args.values, value >> 6, Bits::bit(value))) return;
        }
        go_deeper();
    }
};

// FC-CBJ of Prosser (1993). `listed` is the length of the trail of removed labels.
struct ForwardChecking : TreeSearch {
    LANES_INLINE Removal& removal(int x, int value) const { return args.removals[csp.offsets[x] + value]; }

    // The earlier variables that share the blame for x's failures.
    LANES_INLINE Bits culprits(int x) const {
        return {args.culprits + i64(x) * words_for(csp.variable_count), words_for(x + 1)};
    }

    // Says whether y has no value left.
    LANES_INLINE bool remove(int y, int value, int node) {
        removal(y, value) = {totals.place + 1, node};
        args.trail[totals.listed++] = {y, value};
        return ++args.lost[y] == csp.size(y);
    }

    LANES_INLINE void restore_from(int level) {
        for (; totals.listed; --totals.listed) {
            const Member last = args.trail[totals.listed - 1];
            if (removal(last.variable, last.value).level <= level) return;
            removal(last.variable, last.value).level = 0, --args.lost[last.variable];
        }
    }

    // Gives a later variable that is left with no value, or x if a limit of 0 refuses it, or -1.
    LANES_INLINE int check_forward(int x, int value) {
        for (int a = csp.arc_starts[x]; a < csp.arc_starts[x + 1]; ++a) {
            const Arc& arc = csp.arcs[a];
            if (const int y = arc.other; y > x) {
                const u64* row = csp.conflicts + Csp::row(csp.arcs[arc.mirror], args.values);
                totals.checks += csp.size(y) - args.lost[y];
                work -= csp.size(y);
                for (int v = 0; v < csp.size(y); ++v)
                    if (row[v >> 6] & Bits::bit(v) && !removal(y, v).level && remove(y, v, -1)) return y;
            } else if (y < 0 && csp.conflicts[arc.row + (value >> 6)] & Bits::bit(value)) {
                ++totals.checks;
                const int room = csp.limits[~y] - csp.holders(~y, args.values, -1);
                if (room > 0) continue;
                if (room < 0) return x;
                for (int m = csp.node_starts[~y]; m < csp.node_starts[~y + 1]; ++m) {
                    const Member later = csp.members[m];
                    if (later.variable <= x || removal(later.variable, later.value).level) continue;
                    ++totals.checks;
                    if (remove(later.variable, later.value, ~y)) return later.variable;
                }
            }
        }
        return -1;
    }

    LANES_INLINE void blame_for_removals(int y, Bits blamed) {
        for (int v = 0; v < csp.size(y); ++v) {
            const Removal cause = removal(y, v);
            if (!cause.level) continue;
            blamed.insert(cause.level - 1);
            if (cause.node < 0) continue;
            for (int m = csp.node_starts[cause.node]; m < csp.node_starts[cause.node + 1]; ++m) {
                const Member holder = csp.members[m];
                if (holder.variable < cause.level && args.values[holder.variable] == holder.value)
                    blamed.insert(holder.variable);
            }
        }
        work -= csp.efforts[y];
    }

    LANES_INLINE void jump_back(int x) {
        const Bits blamed = culprits(x);
        blame_for_removals(x, blamed);
        int level = x - 1;
        while (level >= 0 && !blamed.has(level)) --level;
        if (level >= 0) {
            const Bits heir = culprits(level);
            for (int w = 0; w < heir.word_count; ++w) heir.words[w] |= blamed.words[w];
            restore_from(level);
        }
        work -= x - level;
        go_back(level);
    }

    LANES_INLINE void step() {
        const int x = totals.place;
        const Bits blamed = culprits(x);
        for (int w = 0; !args.tries[x] && w < blamed.word_count; ++w) blamed.words[w] = 0;
        work -= blamed.word_count;
        int value;
        do {
            if (args.tries[x] == csp.size(x)) return jump_back(x);
            value = next_value(x);
        } while (removal(x, value).level);
        const int emptied = check_forward(x, args.values[x] = value);
        if (emptied < 0) return go_deeper();
        blame_for_removals(emptied, blamed);
        restore_from(x);
    }
};

// A tree search is sequential, so it takes one lane.
template <class Search>
LANES_INLINE void search_tree(const BaselineArguments& args, i64 unit, lanes::Cache&) {
    lanes::once([&]() LANES_LAMBDA {
        Search search{{CheckedRun::of(args, unit), args}};
        while (search.goes_on()) {
            if (search.totals.place < args.variable_count) {
                search.work -= 8 + args.efforts[search.totals.place];
                search.step();
            }
            search.end_cycle();
        }
        args.totals[unit] = search.totals;
    });
}

LANES_KERNEL(hill_climbing, BaselineArguments, climb_hills)
LANES_KERNEL(backtracking, BaselineArguments, search_tree<Backtracking>)
LANES_KERNEL(fc_cbj, BaselineArguments, search_tree<ForwardChecking>)
