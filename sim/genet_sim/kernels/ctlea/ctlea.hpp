// CTLEA and STLEA: Algorithm 1 of Craenen and Paechter (2008). A cycle is a generation.
//
// A unit is a whole run, since each individual must see what those before it put on the tabu list.
// Its lanes share out the constraints of a variable.
#pragma once
#include "ctlea/tabu_lists.hpp"

struct Individual {
    i32 violations;
    i32 changed;  // the changed variable field; -1 is unassigned
};

struct EvolutionArguments : CspArrays {
    CheckTotals* totals;
    i32* best;
    // Two populations, which take turns as parents and as offspring.
    Individual* individuals;
    i32* values;
    u64* violated;
    u8* barred;
    i32* ranking;
    i32* histogram;
    i32* weights;
    i32* relevance;
    u64* candidates;
    u64* listed;
    i32* heads;
    i32* links;
    i64 work;
    i64 until;
    i64 max_checks;
    i64 full_effort;
    i32 variable_count;
    i32 constraint_count;
    i32 value_words;
    i32 list_words;
    i32 head_count;
    i32 population;
    i32 pressure;  // bias - 1, times `pressure_unit`
    i32 checks_values;
    i32 bars_lineage;
};

template <class List>
struct Evolution : CheckedRun {
    enum Phase { initialising, evaluating, selecting, moving };
    static constexpr i32 tried = -1, pressure_unit = 1 << 24;

    struct View {
        Individual* self;
        i32* values;
        Bits violated;
        u8* barred;  // the variables changed since an ancestor last had more violations
    };

    const EvolutionArguments& args;
    i64 unit;
    List list;
    i32* weights;  // how often each variable is in the multi-set, or `tried`
    i32* relevance;
    u64* candidates;

    LANES_INLINE View view(i64 generation, int place) const {
        const i64 slot = (2 * unit + (generation & 1)) * args.population + place;
        const int n = csp.variable_count, words = words_for(args.constraint_count);
        return {args.individuals + slot, args.values + slot * n, {args.violated + slot * words, words},
            args.barred + slot * n};
    }

    // Section 3.1.
    LANES_INLINE void initialise(const View& child) {
        draw_values(child.values);
        lanes::each(csp.variable_count, [&](int x) LANES_LAMBDA { child.barred[x] = false; });
        lanes::each(child.violated.word_count, [&](int w) LANES_LAMBDA { child.violated.words[w] = 0; });
        lanes::once([&]() LANES_LAMBDA { *child.self = {0, -1}; });
        list.note(*this, child.values);
        work -= child.violated.word_count;
    }

    // Section 3.2.
    LANES_INLINE void evaluate(const View& child) {
        const int x = child.self->changed, before = child.self->violations;
        const int count = x < 0 ? args.constraint_count : csp.arc_starts[x + 1] - csp.arc_starts[x];
        int violations = before;
        for (int first = 0; first < count; first += 64) {
            const int n = smaller(count - first, 64);
            const auto arc = [&](int i) LANES_LAMBDA {
                return csp.arcs + (x < 0 ? args.first_arcs[first + i] : csp.arc_starts[x] + first + i);
            };
            const u64 broken =
                lanes::ballot(n, [&](int i) LANES_LAMBDA { return csp.excess(*arc(i), child.values) > 0; });
            const u64 stored =
                lanes::ballot(n, [&](int i) LANES_LAMBDA { return child.violated.has(arc(i)->constraint); });
            // Only a conflict can be on the list, and one that is there costs no check.
            totals.checks += n;
            for_each_bit(broken, 0, [&](int i) LANES_LAMBDA {
                if (list.has(*arc(i), child.values)) --totals.checks;
                else
                    lanes::once(
                        [&]() LANES_LAMBDA { list.add(csp, *arc(i), child.values, child.values[arc(i)->variable]); });
            });
            lanes::once([&]() LANES_LAMBDA {
                for_each_bit(broken ^ stored, 0, [&](int i) LANES_LAMBDA {
                    child.violated.words[arc(i)->constraint >> 6] ^= Bits::bit(arc(i)->constraint);
                });
            });
            violations += lanes::count_bits(broken) - lanes::count_bits(stored);
        }
        lanes::once([&]() LANES_LAMBDA { child.self->violations = violations; });
        if (violations < before) lanes::each(csp.variable_count, [&](int y) LANES_LAMBDA { child.barred[y] = false; });
        offer(child.values, violations);
        work -= x < 0 ? args.full_effort : csp.efforts[x] + csp.variable_count;
    }

    // A stable counting sort, fewest violations first.
    LANES_INLINE void rank() {
        const Individual* parents = view(totals.cycles, 0).self;
        const int bins = args.constraint_count + 2;
        i32* starts = args.histogram + unit * bins;
        i32* ranking = args.ranking + unit * args.population;
        lanes::each(bins, [&](int i) LANES_LAMBDA { starts[i] = 0; });
        lanes::each(args.population, [&](int i) LANES_LAMBDA { lanes::add(starts[parents[i].violations + 1], 1); });
        lanes::once([&]() LANES_LAMBDA {
            for (int i = 1; i < bins; ++i) starts[i] += starts[i - 1];
            for (int i = 0; i < args.population; ++i) ranking[starts[parents[i].violations]++] = i;
        });
        work -= bins + 4 * args.population;
    }

    // Whitley's linear ranking, exactly and in integers: the better of two ranks has bias 2, a
    // single rank has bias 1, and the bias of a mixture lies between.
    LANES_INLINE void select_parent(const View& child) {
        int rank = below(args.population);
        if (below(pressure_unit) < args.pressure) rank = smaller(rank, below(args.population));
        const View parent = view(totals.cycles, args.ranking[unit * args.population + rank]);
        lanes::each(csp.variable_count,
            [&](int x) LANES_LAMBDA { child.values[x] = parent.values[x], child.barred[x] = parent.barred[x]; });
        lanes::each(
            child.violated.word_count, [&](int w) LANES_LAMBDA { child.violated.words[w] = parent.violated.words[w]; });
        lanes::once([&]() LANES_LAMBDA { *child.self = *parent.self; });
        work -= csp.variable_count + child.violated.word_count;
    }

    // Section 3.4: the variables of each violated constraint, and for each of those its dependants.
    LANES_INLINE void fill_multiset(const View& child) {
        const int n = csp.variable_count;
        lanes::each(n, [&](int x) LANES_LAMBDA { weights[x] = relevance[x] = 0; });
        child.violated.for_each([&](int constraint) LANES_LAMBDA {
            const Arc& arc = csp.arcs[args.first_arcs[constraint]];
            if (arc.other >= 0)
                return lanes::once([&]() LANES_LAMBDA { ++relevance[arc.variable], ++relevance[arc.other]; });
            const int first = csp.node_starts[~arc.other], count = csp.node_starts[~arc.other + 1] - first;
            lanes::each(count, [&](int m) LANES_LAMBDA {
                const Member& member = csp.members[first + m];
                if (child.values[member.variable] == member.value) ++relevance[member.variable];
            });
            work -= count;
        });
        for (int x = 0; x < n; ++x) {
            const int times = relevance[x], first = csp.arc_starts[x];
            if (!times) continue;
            lanes::each(csp.arc_starts[x + 1] - first, [&](int i) LANES_LAMBDA {
                if (const int other = csp.arcs[first + i].other; other >= 0) weights[other] += times;
            });
            work -= csp.arc_starts[x + 1] - first;
        }
        totals.tally = lanes::sum(n, [&](int x) LANES_LAMBDA {
            weights[x] = child.barred[x] ? tried : weights[x] + relevance[x];
            return larger(weights[x], 0);
        });
        work -= 8 * n;
    }

    // From the multi-set, then from the remaining variables, and then -1.
    LANES_INLINE int take_variable() {
        const int n = csp.variable_count;
        if (!totals.tally)
            totals.tally = lanes::sum(n, [&](int x) LANES_LAMBDA { return weights[x] ? 0 : weights[x] = 1; });
        if (!totals.tally) return -1;
        int x = 0, ticket = below(totals.tally);
        for (; x + 32 < n; x += 32) {
            const int block = lanes::sum(32, [&](int i) LANES_LAMBDA { return larger(weights[x + i], 0); });
            if (ticket < block) break;
            ticket -= block;
        }
        while ((ticket -= larger(weights[x], 0)) >= 0) ++x;
        totals.tally -= weights[x];
        lanes::once([&]() LANES_LAMBDA { weights[x] = tried; });
        work -= n + csp.efforts[x];
        return x;
    }

    // Checks each value against the constraints in turn, as far as its first conflict.
    LANES_INLINE u64 consistent(const i32* values, int x, int word, u64 left) {
        int first = csp.arc_starts[x];
        const int end = csp.arc_starts[x + 1];
        // The list knows nothing of nodes, so they are checked in any case.
        while (!args.checks_values && first < end && csp.arcs[first].other >= 0) ++first;
        for (; left && first < end; first += 64) {
            const Arc* arcs = csp.arcs + first;
            const int n = smaller(end - first, 64);
            const u64 refusing =
                lanes::ballot(n, [&](int i) LANES_LAMBDA { return csp.refused(arcs[i], values, word, left) != 0; });
            totals.checks += n * lanes::count_bits(left);
            for_each_bit(refusing, 0, [&](int i) LANES_LAMBDA {
                const u64 refused = csp.refused(arcs[i], values, word, left);
                lanes::once([&]() LANES_LAMBDA {
                    for_each_bit(refused, 64 * word, [&](int v) LANES_LAMBDA { list.add(csp, arcs[i], values, v); });
                });
                left ^= refused;
                totals.checks -= (n - 1 - i) * lanes::count_bits(refused);
            });
        }
        return left;
    }

    // Section 3.4: another value that is neither tabu nor in conflict, or -1.
    LANES_INLINE int choose_value(const i32* values, int x) {
        int count = 0;
        for (int word = 0; 64 * word < csp.size(x); ++word) {
            u64 others = ~0ull >> (64 - smaller(csp.size(x) - 64 * word, 64));
            if (values[x] >> 6 == word) others ^= Bits::bit(values[x]);
            lanes::once([&]() LANES_LAMBDA { candidates[word] = others; });
            list.sift(csp, values, x, word, candidates[word]);
            const u64 left = consistent(values, x, word, candidates[word]);
            lanes::once([&]() LANES_LAMBDA { candidates[word] = left; });
            count += lanes::count_bits(left);
        }
        if (!count) return -1;
        int word = 0, ticket = below(count);
        for (; ticket >= lanes::count_bits(candidates[word]); ++word) ticket -= lanes::count_bits(candidates[word]);
        return 64 * word + lanes::nth_bit(candidates[word], ticket);
    }

    // Tries one variable, and says whether the child is made.
    LANES_INLINE bool move(const View& child) {
        const int x = take_variable();
        if (x < 0) {
            ++totals.restarts;
            initialise(child);
            return true;
        }
        const int value = choose_value(child.values, x);
        if (value < 0) return false;
        lanes::once([&]() LANES_LAMBDA {
            child.values[x] = value, child.barred[x] = args.bars_lineage, child.self->changed = x;
        });
        list.note(*this, child.values);
        ++totals.moves;
        return true;
    }

    LANES_INLINE bool was_last() {
        if (++totals.place == args.population) totals.place = 0;
        return !totals.place;
    }

    // The first population is generation 0, so `cycles` starts at -1. All offspring survive.
    LANES_INLINE void run() {
        if (totals.phase == moving) list.look_from(csp, view(totals.cycles + 1, totals.place).values);
        while (goes_on()) {
            const View child = view(totals.cycles + 1, totals.place);
            work -= 16;
            if (totals.phase == initialising) {
                initialise(child);
                if (was_last()) totals.phase = evaluating;
            } else if (totals.phase == selecting) {
                if (!totals.place) rank();
                select_parent(child);
                fill_multiset(child);
                list.look_from(csp, child.values);
                totals.phase = moving;
            } else if (totals.phase == moving) {
                if (move(child)) totals.phase = was_last() ? evaluating : selecting;
            } else {
                evaluate(child);
                if (was_last()) end_cycle(), totals.phase = selecting;
            }
        }
    }
};

template <class List>
LANES_INLINE void evolve(const EvolutionArguments& args, i64 unit, lanes::Cache& cache, List list) {
    const int n = args.variable_count;
    i32* const home = args.weights + unit * n;
    u64* const candidates = cache.borrow(args.candidates + unit * args.value_words, args.value_words);
    i32* const weights = cache.borrow(home, n);
    i32* const relevance = cache.borrow(args.relevance + unit * n, n);
    Evolution<List> evolution{CheckedRun::of(args, unit), args, unit, list, weights, relevance, candidates};
    evolution.run();
    cache.give_back(weights, home, n);
    lanes::once([&]() LANES_LAMBDA { args.totals[unit] = evolution.totals; });
}

LANES_INLINE void run_ctlea(const EvolutionArguments& args, i64 unit, lanes::Cache& cache) {
    u64* const home = args.listed + unit * args.list_words;
    u64* const words = cache.borrow(home, args.list_words);
    evolve(args, unit, cache, ConflictList{words});
    cache.give_back(words, home, args.list_words);
}

LANES_INLINE void run_stlea(const EvolutionArguments& args, i64 unit, lanes::Cache& cache) {
    const i64 first = unit * args.list_words;
    evolve(args, unit, cache,
        CandidateList{args.heads + unit * args.head_count, args.links + first, args.listed + first, args.head_count,
            args.list_words, 0});
}

LANES_KERNEL(ctlea, EvolutionArguments, run_ctlea)
LANES_KERNEL(stlea, EvolutionArguments, run_stlea)
