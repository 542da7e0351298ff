// The entry points of discrete ICHEA: one search, over cost networks and over exam timetables.
#pragma once
#include "ichea/exams.hpp"
#include "ichea/search.hpp"

template <class Space>
LANES_INLINE void advance_ichea(const IcheaArguments& args, i64 unit, Space space) {
    const IcheaPlan& plan = args.plan;
    IcheaTotals totals = args.totals[unit];
    const i64 by_row = unit * plan.row_count, by_increment = unit * plan.increment_count * plan.gene_row;
    Ichea<Space> search{{plan, totals, args.genes + by_row * plan.gene_row, args.marks + by_row * plan.mark_row,
                            args.pool + unit * 4 * plan.pool_size},
        args,
        {space, {totals.stream}, args.order, 0, plan.degree, args.counts + unit * plan.count_row,
            args.list + unit * 2 * plan.gene_row, 0},
        args.seats + unit * plan.seat_count, args.tabu + unit * plan.seat_count * Ichea<Space>::tabu_size,
        args.stored + by_increment * plan.stored_count, args.missed + by_increment};
    if (args.completes) return search.complete();
    search.run();
    lanes::once([&]() LANES_LAMBDA { args.totals[unit] = totals; });
}

LANES_INLINE void advance_on_network(const IcheaArguments& args, int unit, lanes::Cache&) {
    const IcheaPlan& plan = args.plan;
    advance_ichea(args, unit,
        NetworkSpace{args.net, plan.level_count ? args.levels : nullptr, Chromosome::first_level + plan.level_count,
            plan.effort});
}

LANES_INLINE void advance_on_exams(const IcheaArguments& args, int unit, lanes::Cache&) {
    const int words = words_for(args.exam_count);
    u64* chain = args.chains + i64(unit) * args.plan.chain_row;
    advance_ichea(args, unit,
        ExamSpace{
            ExamGraph::of(args), {chain, words}, {chain + words, words}, args.plan.level_count > 0, args.plan.effort});
}

LANES_KERNEL(ichea_network, IcheaArguments, advance_on_network)
LANES_KERNEL(ichea_exams, IcheaArguments, advance_on_exams)
