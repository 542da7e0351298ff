// Guided Local Search with Fast Local Search on a partial CSP, for one replica.
//
// A cycle is one descent to a local minimum of the augmented objective, and the penalties there.
#pragma once
#include "gls/partition_crossover.hpp"
#include "gls/guidance.hpp"

struct PartialTotals {
    i64 cycles;
    i64 moves;
    i64 best_cycle;
    Score best;
    Score score;
    Score home_score;  // what the round has to beat
    i64 hard_weight;
    i64 ceiling;
    Round round;
    CrossoverProgress fusion;  // as checkpoints name it
    i32 exhibited_count;
    i32 phase;
    i32 next;         // where the phase goes on
    i32 has_fallen;   // in this sweep over the clusters
    i32 flat_sweeps;  // in a row
    i32 is_settling;  // the round's penalties are forgotten, and its last descents under way
    i32 idle_rounds;  // in a row that have not improved on their home
    i32 finished;
    i32 outgrown;  // the next penalties might pass `room`, so the replica waits for wider integers
};

template <class Weight>
struct PartialArguments {
    i64 until;  // the cycle to stop after
    i64 work;   // roughly, the simple operations that each replica may spend
    i64 goal;   // the cost at which a replica has finished
    i64 room;
    i32 is_guided;
    i32 is_fast;
    i32 merges;
    GuidanceRules rules;
    FeatureNetwork net;

    // One row per replica from here on. The lengths of rows include their padding.
    i32 cluster_row;
    i32 input_row;
    i32 feature_row;
    i32 exhibited_row;
    i32 node_row;
    i32 group_row;
    i32 cluster_bits_row;
    i32 feature_bits_row;
    i32 seen_row;
    PartialTotals* totals;
    i32* penalties;
    Weight* added;
    i32* state;
    Weight* inputs;
    i32* node_counts;
    u8* group_is_on;
    u64* active;
    i32* exhibited;
    i32* ranks;
    i32* places;
    i32* best_state;
    u64* moved;
    u64* penalised;
    u64* heavy;
    i32* home;
    i32* part;
    i32* part_labels;
    u64* seen;
};

template <class Weight>
struct PartialSearch {
    enum { descending = starting + 1, crossing, guiding, scattering };
    // Sideways moves go on until this many sweeps in a row have found no fall.
    enum { most_flat_sweeps = 2 };
    enum { most_settling_cycles = 1000 };

    const PartialArguments<Weight>& args;
    const FeatureNetwork& net;
    PartialTotals& totals;
    Features<Weight>& features;
    const Guidance<Weight> guidance;
    const PartitionCrossover<Weight> crossover;
    i32* best_state;
    i32* home;   // where the round began
    Bits moved;  // since `best_state` was copied
    i64 work;

    LANES_INLINE void run() {
        for (; work > 0 && !totals.finished && !totals.outgrown; work -= 8) {
            Move next{-1, 0};
            if (totals.phase == starting) start_step();
            else if (totals.cycles >= args.until) return;
            else if (totals.phase == descending) next = descent_step();
            else if (totals.phase == guiding) guide();
            else if (totals.phase == scattering) next = scatter_step();
            else if (!crossover.is_done()) next = crossover.step(work);
            else end_crossover();
            if (next.cluster >= 0) move(next);
        }
    }

    LANES_INLINE void enter(int phase) {
        totals.phase = phase;
        totals.next = totals.has_fallen = totals.flat_sweeps = 0;
    }

    LANES_INLINE void start_step() {
        const int cluster = totals.next++, node = cluster - net.cluster_count;
        if (node < 0) work -= features.start_cluster(cluster);
        else if (node < net.node_count) work -= features.start_node(node);
        else record(features.score), enter(descending);
    }

    LANES_INLINE void record(Score score) {
        if (!(score < totals.best)) return;
        totals.best = score;
        totals.best_cycle = totals.cycles;
        work -= moved.word_count;
        moved.keep_if([&](int cluster) LANES_LAMBDA {
            best_state[cluster] = features.state[cluster];
            return false;
        });
    }

    LANES_INLINE void move(Move next) {
        const Score before = features.score;
        const int off = features.state[next.cluster];
        if (off == next.index) return;
        work -= features.move(next.cluster, next.index);
        ++totals.moves;
        // Penalties can lead away from the best state yet, in the middle of a descent.
        if (before < totals.best && before < features.score && totals.cycles) {
            record(before);
            lanes::once([&]() LANES_LAMBDA { best_state[next.cluster] = off; });
        }
        lanes::once([&]() LANES_LAMBDA { moved.insert(next.cluster); });
    }

    LANES_INLINE Move descent_step() {
        const int end = net.cluster_count;
        const int cluster = args.is_fast ? features.active.next(totals.next, end) : totals.next;
        if (cluster < end) {
            totals.next = cluster + 1;
            return {cluster, examine(cluster)};
        }
        work -= features.active.word_count;
        totals.flat_sweeps = totals.has_fallen ? 0 : totals.flat_sweeps + 1;
        totals.next = totals.has_fallen = 0;
        record(features.score);
        if (totals.flat_sweeps == most_flat_sweeps || features.active.next(0, end) == end) end_descent();
        return {-1, 0};
    }

    // The label that the cluster should take.
    LANES_INLINE int examine(int cluster) {
        lanes::once([&]() LANES_LAMBDA { features.active.remove(cluster); });
        const Weight input = features.inputs[features.on_slot(cluster)];
        if (!input) return features.state[cluster];
        work -= 16 + net.sizes[cluster];
        const auto choice = features.best_labels(cluster);
        const bool falls = choice.input < input;
        if (!falls && (choice.count == 1 || !totals.round.wanders)) return features.state[cluster];
        if (falls) totals.has_fallen = true, totals.round.still_cycles = 0;
        return features.nth_label(cluster, choice, guidance.draw(choice.count));
    }

    LANES_INLINE void end_cycle(int next_phase) {
        ++totals.cycles;
        totals.finished = !totals.best.violations && totals.best.cost <= args.goal;
        enter(next_phase);
    }

    LANES_INLINE void end_descent() {
        const bool is_over = totals.cycles + 1 >= totals.round.end;
        if (!args.is_guided) {
            end_cycle(scattering);
        } else if (totals.is_settling && (is_over || !features.score.violations)) {
            totals.is_settling = false;
            choose_home();
            crossover.begin();
            enter(crossing);
        } else if (!totals.cycles) {
            begin_round();
        } else if (!is_over) {
            enter(guiding);
        } else {
            work -= guidance.forget();
            if (guidance.has_fixed_charges()) work -= guidance.open_a_fixed_charge();
            totals.round.urgency = totals.best.violations ? smaller(totals.round.urgency + 1, 60) : 0;
            settle();
            end_cycle(descending);
        }
    }

    // Fixed charges join every cluster into one part, and weights alone find a first valid state best.
    LANES_INLINE bool crosses() const {
        return args.merges && !guidance.has_fixed_charges() && !totals.best.violations;
    }

    // After this many idle rounds, the search leaves its home for good.
    LANES_INLINE int patience() const { return smaller(net.cluster_count, 100); }

    // A round's result is crossed with its start, or with the best state if that start is invalid or
    // about to be left.
    LANES_INLINE void choose_home() {
        const bool leaves = totals.idle_rounds > patience();
        if (leaves) totals.idle_rounds = 0;
        if (leaves || !crosses()) copy_home(features.state);
        else if (totals.idle_rounds == patience() || totals.home_score.violations) copy_home(best_state);
    }

    LANES_INLINE void copy_home(const i32* state) {
        lanes::each(net.cluster_count, [&](int cluster) LANES_LAMBDA { home[cluster] = state[cluster]; });
        work -= net.cluster_count / 8;
    }

    LANES_INLINE Score standing() const { return crosses() ? features.score : totals.best; }

    // Penalties cannot leave every trap, so half of the departures are to a random state.
    LANES_INLINE void end_crossover() {
        record(features.score);
        const bool is_idle = totals.idle_rounds == patience() || !(standing() < totals.home_score);
        totals.idle_rounds = is_idle ? totals.idle_rounds + 1 : 0;
        if (totals.idle_rounds > patience() && guidance.draw(2)) settle(), enter(scattering);
        else begin_round();
    }

    LANES_INLINE void settle() {
        totals.is_settling = true;
        totals.round.end = totals.cycles + most_settling_cycles;
    }

    LANES_INLINE void begin_round() {
        copy_home(features.state);
        totals.home_score = standing();
        guidance.begin_round(totals.cycles);
        work -= 4 * features.exhibited_count;
        enter(guiding);
    }

    LANES_INLINE void guide() {
        totals.outgrown = guidance.next_heaviest() > args.room;
        if (totals.outgrown) return;
        if (guidance.has_fixed_charges()) {
            const int fixed_charge = features.score.violations ? -1 : guidance.fixed_charge_to_close();
            work -= guidance.press_fixed_charges(fixed_charge);
            if (fixed_charge >= 0) guidance.extend_round(totals.cycles);
        }
        work -= guidance.penalise_worst();
        guidance.hasten_if_still();
        if (!totals.is_settling && totals.cycles % totals.round.decay_period == 0 && totals.cycles)
            work -= guidance.decay();
        end_cycle(descending);
    }

    LANES_INLINE Move scatter_step() {
        const int cluster = totals.next++;
        if (cluster == net.cluster_count) return enter(descending), Move{-1, 0};
        lanes::once([&]() LANES_LAMBDA { features.active.insert(cluster); });
        return {cluster, guidance.draw(net.sizes[cluster])};
    }
};

// The arrays that every move touches, the most valuable first. gls/partial.py lists them too.
template <class Weight, class F>
LANES_INLINE void for_each_hot_row(const PartialArguments<Weight>& args, Features<Weight>& features, i64 unit, F f) {
    const auto row = [&](auto*& array, auto* rows, i64 length) LANES_LAMBDA { f(array, rows + unit * length, length); };
    row(features.active.words, args.active, args.cluster_bits_row);
    row(features.state, args.state, args.cluster_row);
    row(features.inputs, args.inputs, args.input_row);
    row(features.node_counts, args.node_counts, args.node_row);
    row(features.group_is_on, args.group_is_on, args.group_row);
}

template <class Weight>
LANES_INLINE void advance_partial(const PartialArguments<Weight>& args, i64 unit, lanes::Cache& cache) {
    const FeatureNetwork& net = args.net;
    PartialTotals totals = args.totals[unit];
    const i64 by_cluster = unit * args.cluster_row, by_feature = unit * args.feature_row;
    const i64 by_place = unit * args.exhibited_row, by_bit = unit * args.feature_bits_row;
    const int cluster_words = words_for(net.cluster_count), feature_words = words_for(net.feature_count);
    Features<Weight> features{net, Weight(totals.hard_weight), args.penalties + by_feature, args.added + by_feature,
        nullptr, nullptr, nullptr, nullptr, {nullptr, cluster_words}, args.exhibited + by_place, args.ranks + by_place,
        args.places + by_feature, totals.exhibited_count, totals.score, totals.ceiling};
    for_each_hot_row(args, features, unit,
        [&](auto*& array, auto* home, i64 length) LANES_LAMBDA { array = cache.borrow(home, length); });
    PartialSearch<Weight>{args, net, totals, features,
        {features, net, args.rules, totals.round, {args.penalised + by_bit, feature_words},
            {args.heavy + by_bit, feature_words}},
        {features, totals.fusion, args.home + by_cluster, args.part + by_cluster, args.part_labels + by_cluster,
            {args.seen + unit * args.seen_row, args.seen_row}},
        args.best_state + by_cluster, args.home + by_cluster,
        {args.moved + unit * args.cluster_bits_row, cluster_words}, args.work}
        .run();
    for_each_hot_row(args, features, unit,
        [&](auto*& array, auto* home, i64 length) LANES_LAMBDA { cache.give_back(array, home, length); });
    totals.exhibited_count = features.exhibited_count;
    totals.score = features.score;
    totals.ceiling = features.ceiling;
    lanes::once([&]() LANES_LAMBDA { args.totals[unit] = totals; });
}

using NarrowPartialArguments = PartialArguments<i32>;
using WidePartialArguments = PartialArguments<i64>;

LANES_KERNEL(partial_narrow, NarrowPartialArguments, advance_partial)
LANES_KERNEL(partial_wide, WidePartialArguments, advance_partial)
