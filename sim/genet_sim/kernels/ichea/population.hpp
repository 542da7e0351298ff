// Where a replica of ICHEA keeps its chromosomes, and how it judges them: fitness and tabu patterns.
#pragma once
#include "ichea/arguments.hpp"
#include "ichea/chromosome.hpp"

struct IcheaPopulation {
    // The pool's rows come after these, then the seats with their histories, and the communities.
    enum Row : int { best_row, clone_row, empty_row, leader_row, guide_row, pattern_row, first_past };

    const IcheaPlan& plan;
    IcheaTotals& totals;
    i32* genes;
    i64* marks;
    i32* pool;

    LANES_INLINE Chromosome row(i64 r) const {
        assert(0 <= r && r < plan.row_count);
        return {genes + r * plan.gene_row, marks + r * plan.mark_row};
    }
    LANES_INLINE Chromosome past(i64 i) const { return row(first_past + i % plan.past_size); }
    LANES_INLINE Chromosome pooled(int i) const { return row(first_past + plan.past_size + pool[i]); }
    LANES_INLINE Chromosome seated(int seat, int remembered = -1) const {
        const int first = first_past + plan.past_size + 2 * plan.pool_size;
        return row(first + seat * (plan.history + 1) + remembered + 1);
    }
    LANES_INLINE Chromosome commoner(int i) const { return row(plan.row_count - 1 - i); }

    // Equation 6.9, over the weighted cost, equation 6.8 or equation 6.7. One lane may ask.
    ICHEA_CALLED bool is_fitter(Chromosome a, Chromosome b) const {
        if (a.marks[a.placed] != b.marks[b.placed]) return a.marks[a.placed] > b.marks[b.placed];
        if (!plan.level_count) return a.marks[a.cost] < b.marks[b.cost];
        i64 more = 0, at_lowest = 0, at_highest = 0;
        for (int level = a.first_level; level < a.first_level + plan.level_count; ++level)
            if (const i64 difference = a.marks[level] - b.marks[level]) {
                more += difference;
                at_lowest = difference;
                if (!at_highest) at_highest = difference;
            }
        return !plan.most_first ? at_lowest < 0 : more ? more < 0 : at_highest > 0;
    }

    // What the tabu queue knows a fitness by.
    ICHEA_CALLED i64 signature(Chromosome c) const {
        u64 mixed = plan.level_count ? 0 : c.marks[c.cost];
        for (int level = 0; level < plan.level_count; ++level)
            mixed = mixed * 0x9E3779B97F4A7C15ull + c.marks[c.first_level + level];
        return i64(mixed);
    }

    // Equation 6.11.
    ICHEA_CALLED bool matches_pattern(Chromosome c) const {
        const i32* pattern = row(pattern_row).genes;
        return totals.tabu_depth && !lanes::sum(plan.variable_count, [&](int v) LANES_LAMBDA {
            return int((pattern[v] >= 0) & (pattern[v] != c.genes[v]));
        });
    }

    // Equation 6.10, with one more past guide each time. One that would match everything is dropped.
    ICHEA_CALLED void shrink_pattern() {
        totals.tabu_depth = totals.tabu_depth % plan.past_size + 1;
        const int fixed = lanes::sum(plan.variable_count, [&](int v) LANES_LAMBDA {
            int gene = row(guide_row).genes[v];
            for (int i = 1; i <= smaller<i64>(totals.tabu_depth, totals.past_count); ++i)
                if (past(totals.past_count - i).genes[v] != gene) gene = -1;
            return int((row(pattern_row).genes[v] = gene) >= 0);
        });
        if (!fixed) totals.tabu_depth = 0;
    }
};
