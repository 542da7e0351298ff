// GENET on a network with general nodes or swaps. Connections and atmost nodes keep their inputs as
// in genet/genet.hpp; what general nodes send is found when a cluster is examined, by trying its moves.
#pragma once
#include "lanes/inputs.hpp"
#include "genet/moves.hpp"

struct GeneralReplica {
    static constexpr i64 barred = 1ll << 62;

    const GeneralArguments& net;
    PlainReplica plain;
    const Heuristics heuristics;
    Record record;
    Cell* cells;
    i32* counters;
    i32* weights;
    i32* blame;
    Bits broken;
    i64* held;
    i64* trials;

    template <class Toggled>
    LANES_INLINE TermValues<Toggled> values(int copy, Toggled toggled) const {
        return {net, cells + copy, counters + copy, weights, record.cost - record.stride, toggled};
    }

    // Makes one change to every copy. The first also keeps the account of violated nodes.
    template <class F>
    LANES_INLINE void update(F change) {
        plain.work -= lanes::sum(term_copies, [&](int copy) LANES_LAMBDA {
            auto own = values(copy, [&](int node, bool is_violated) LANES_LAMBDA {
                if (copy == 0) account(node, is_violated);
            });
            change(own);
            return copy == 0 ? own.spent() : 0;
        });
    }

    LANES_INLINE void account(int node, bool is_violated) const {
        const int sign = is_violated ? 1 : -1;
        broken.words[node >> 6] ^= Bits::bit(node);
        if (net.first_node + node < net.first_goal) blame[net.cluster_count] += sign;
        for (int i = net.scope_starts[node]; i < net.scope_starts[node + 1]; ++i) {
            blame[net.scopes[i]] += sign;
            if (is_violated) plain.suspects.insert(net.scopes[i]);
        }
    }

    // Derives the terms from the first state, with a step for each cluster and term.
    LANES_INLINE bool build() {
        const int steps = net.cluster_count + net.term_count;
        for (; record.built < steps && plain.work > 0; ++record.built, plain.work -= 16) {
            const int term = record.built - net.cluster_count;
            update([&](auto& own) LANES_LAMBDA {
                if (term >= 0) return own.build(term);
                const int slot = plain.on_label(record.built).slot;
                for (int i = net.link_starts[slot]; i < net.link_starts[slot + 1]; ++i)
                    own.cell(net.links[i].term).sum += net.links[i].factor;
            });
        }
        return record.built == steps;
    }

    LANES_INLINE void run() {
        Totals& totals = plain.totals;
        const int end = net.cluster_count;
        while (totals.cycles < net.until && !record.finished) {
            int& cluster = totals.next_cluster;
            for (;; ++cluster) {
                if (plain.rules.ties != wander) cluster = plain.suspects.next(cluster, end);
                // An exchange is two events.
                if (plain.work <= 0 || (net.event_row && totals.event_count + 2 > net.event_row)) return;
                if (cluster == end) break;
                examine(plain.on_label(cluster));
            }
            cluster = 0;
            end_cycle();
        }
    }

    LANES_INLINE bool has_plain_conflict(int cluster) const { return plain.inputs[plain.on_label(cluster).slot] > 0; }

    LANES_INLINE u32 step(int cluster) {
        const u32 stepped = step_stream(plain.streams[cluster]);
        lanes::once([&]() LANES_LAMBDA { plain.streams[cluster] = stepped; });
        return stepped;
    }

    LANES_INLINE Moves moves_from(Label off, bool is_forced) {
        const int size = net.sizes[off.cluster], first = net.cluster_swap_group_starts[off.cluster];
        const int groups = heuristics.partners ? net.cluster_swap_group_starts[off.cluster + 1] - first : 0;
        int labels = size > heuristics.sampled_above ? sampled_labels : size;
        const u32 draw = groups || labels < size ? step(off.cluster) : 0;
        if (!groups) return {net, plain, held, off, draw, labels, labels, nullptr, 0, 0, false};
        const int group = net.cluster_swap_groups[first + pick(draw, groups)];
        const bool keeps_order = heuristics.keeps_permutations && group < net.permutation_count;
        const bool swaps = group < net.swapping_count;
        if (swaps || (keeps_order && !is_forced && !has_plain_conflict(off.cluster))) labels = 1;
        const int members = net.swap_group_starts[group + 1] - net.swap_group_starts[group];
        return {net, plain, held, off, draw, labels, labels + smaller(members, heuristics.partners),
            net.swap_group_members + net.swap_group_starts[group], members, int((draw & 0xFFFFFF) % members), swaps};
    }

    // Each move's change in energy. A lane goes from one of its moves to the next, and then back.
    LANES_INLINE void try_all(const Moves& moves) {
        const Label off = moves.off;
        if (!net.term_count)
            return lanes::each(moves.count, [&](int k) LANES_LAMBDA {
                const Move move = moves[k];
                trials[k] = move.exists ? moves.plain_change(move) : barred;
            });
        plain.work -= lanes::sum(term_copies, [&](int copy) LANES_LAMBDA {
            auto own = values(copy, [](int, bool) LANES_LAMBDA {});
            int on = off.slot, left = 0, taken = 0;
            for (int k = copy;; k += term_copies) {
                const bool is_done = k >= moves.count;
                const Move move = is_done ? Move{off, off, off, true} : moves[k];
                if (!move.exists || (move.on.slot == off.slot && !is_done)) {
                    trials[k] = move.exists ? 0 : barred;
                    continue;
                }
                own.replace(taken, left), own.replace(on, move.on.slot);
                own.replace(move.left.slot, move.taken.slot), own.settle();
                if (is_done) return own.spent();
                on = move.on.slot, left = move.left.slot, taken = move.taken.slot;
                const int tie_break = heuristics.prefers_lowest && !move.is_exchange() ? move.on.index - off.index : 0;
                trials[k] = own.energy + own.unit * moves.plain_change(move) + tie_break;
            }
        });
    }

    // A kick is any exchange, or else any other label. The cluster then rests, so that it lasts.
    LANES_INLINE void rank_for_kick(const Moves& moves) {
        lanes::each(moves.count, [&](int k) LANES_LAMBDA {
            const Move move = moves[k];
            trials[k] = move.exists && move.on.slot != moves.off.slot ? 1 + !move.is_exchange() : barred;
        });
        lanes::once([&]() LANES_LAMBDA { held[moves.off.cluster] = plain.totals.cycles + 1 + held_cycles; });
        record.forced = 0;
    }

    LANES_INLINE void examine(Label off) {
        const int cluster = off.cluster, ties = plain.rules.ties;
        plain.work -= 16;
        if (ties != wander && !blame[cluster] && !has_plain_conflict(cluster)) return;
        if (held[cluster] > plain.totals.cycles || net.sizes[cluster] == 1) return;
        const bool is_forced = record.forced == cluster + 1;
        const Moves moves = moves_from(off, is_forced);
        is_forced ? rank_for_kick(moves) : try_all(moves);
        plain.work -= 8 * i64(moves.count);
        assert(moves.count <= net.trial_row);

        const auto least_from = [&](int first) LANES_LAMBDA {
            return lanes::least_input(trials + first, smaller(moves.count - first, 64));
        };
        i64 least = barred;
        int candidates = 0;
        for (int first = 0; first < moves.count; first += 64) {
            const auto more = least_from(first);
            if (more.value < least) least = more.value, candidates = 0;
            if (more.value == least) candidates += lanes::count_bits(more.ties);
        }
        if (least == barred || (least == 0 && ties == stay)) return;

        int n = candidates > 1 ? pick(step(cluster), candidates) : 0, first = -64;
        u64 tied = 0;
        while (n >= lanes::count_bits(tied)) {
            n -= lanes::count_bits(tied);
            const auto more = least_from(first += 64);
            tied = more.value == least ? more.ties : 0;
        }
        const Move move = moves[first + lanes::nth_bit(tied, n)];
        if (move.on.slot == off.slot) return;
        make(off, move);
        plain.totals.progressed |= (least < 0) | !plain.rules.needs_fall;
    }

    LANES_INLINE void make(Label off, const Move& move) {
        for (int half = 0; half <= move.is_exchange(); ++half) {
            const Label from = half ? move.left : off, to = half ? move.taken : move.on;
            plain.move(from, to);
            lanes::once([&]() LANES_LAMBDA { plain.suspects.insert(to.cluster); });
            update([&](auto& own) LANES_LAMBDA { own.replace(from.slot, to.slot), own.settle(); });
        }
        // A valid state of lower cost may not last until the end of the cycle.
        if (net.first_goal == net.term_count || blame[net.cluster_count]) return;
        if (cost() < record.cost && !plain_conflicts()) keep_best(0, plain.totals.cycles + 1);
    }

    LANES_INLINE i64 cost() {
        i64 largest = -far;
        for (int goal = net.first_goal; goal < net.term_count; ++goal)
            largest = larger(largest, cells[i64(goal) * term_copies].sum);
        plain.work -= net.term_count - net.first_goal;
        return largest;
    }

    LANES_INLINE int plain_conflicts() {
        const Bits suspects = plain.suspects;
        if (!net.entry_count && !net.node_count) return 0;
        plain.work -= 16 * suspects.word_count;
        return lanes::sum(suspects.word_count, [&](int w) LANES_LAMBDA {
            int count = 0;
            for_each_bit(suspects.words[w], 64 * w, [&](int c) LANES_LAMBDA { count += has_plain_conflict(c); });
            return count;
        });
    }

    LANES_INLINE void keep_best(int conflicts, i64 cycle) {
        plain.totals.best_conflicts = conflicts;
        plain.totals.best_cycle = cycle;
        lanes::each(net.cluster_count, [&](int c) LANES_LAMBDA { plain.best_state[c] = plain.state[c]; });
        plain.work -= net.cluster_count / 8;
        if (conflicts) return;
        const i64 found = cost();
        const bool goes_further = heuristics.strides && record.cost < far && found <= record.cost - record.stride;
        record.cost = found;
        aim(record.stride << goes_further);
    }

    LANES_INLINE void aim(i64 stride) {
        record.stride = stride;
        update([&](auto& own) LANES_LAMBDA {
            for (int goal = net.first_goal; goal < net.term_count; ++goal) own.add({0, goal, own.goal}, 0);
        });
    }

    LANES_INLINE void end_cycle() {
        Totals& totals = plain.totals;
        ++totals.cycles;
        plain.work -= 16 + plain.suspects.word_count;
        const int conflicts = plain_conflicts() + blame[net.cluster_count];
        if (conflicts < totals.best_conflicts) keep_best(conflicts, totals.cycles);
        const int suspects =
            plain.suspects.keep_if([&](int c) LANES_LAMBDA { return blame[c] || has_plain_conflict(c); });
        record.finished = totals.best_conflicts == 0 && record.cost <= net.goal;
        totals.quiet_cycles = totals.progressed ? 0 : totals.quiet_cycles + 1;
        totals.progressed = false;
        if (record.finished || totals.quiet_cycles < plain.rules.patience) return;
        totals.quiet_cycles = 0;
        learn(conflicts == 0);
        if (heuristics.kick && suspects && totals.learning_steps % heuristics.kick == 0) choose_kicked(suspects);
        if (record.stride > 1 && totals.learning_steps % steps_per_easing == 0) aim(record.stride / 2);
        if (!plain.decay_is_due()) return;
        plain.decay();
        lanes::each(net.place_count, [&](int place) LANES_LAMBDA { weights[place] -= weights[place] > 1; });
        plain.work -= net.place_count / 8;
    }

    LANES_INLINE void learn(bool is_valid) {
        plain.learn();
        // A lone goal waits for the constraints, or they might never outweigh it.
        const int waiting = !is_valid && net.first_goal + 1 == net.term_count ? net.first_goal : -1;
        broken.for_each([&](int node) LANES_LAMBDA {
            if (net.first_node + node == waiting) return;
            const Term& term = net.terms[net.first_node + node];
            const bool is_by_value = term.op == TermValues<int>::different;
            const int count = is_by_value ? int(term.high - term.low) + 1 : 1;
            lanes::each(count, [&](int i) LANES_LAMBDA {
                const int place = term.place + i;
                const bool is_violated = !is_by_value || counters[i64(place) * term_copies] > 1;
                weights[place] += is_violated && weights[place] < plain.rules.weight_cap;
            });
            plain.work -= 4 + count;
        });
    }

    LANES_INLINE void choose_kicked(int suspects) {
        const u64* words = plain.suspects.words;
        int n = pick(step(0), suspects), w = 0;
        for (; n >= lanes::count_bits(words[w]); ++w) n -= lanes::count_bits(words[w]);
        record.forced = 1 + 64 * w + lanes::nth_bit(words[w], n);
    }
};

LANES_INLINE void advance_general(const GeneralArguments& net, i64 number, lanes::Cache& cache) {
    const int nodes = net.term_count - net.first_node;
    GeneralReplica replica{net, open_replica<Lists, i32, i32>(net, number, cache), net.heuristics[number],
        net.records[number], net.cells + number * net.cell_row * term_copies,
        net.counters + number * net.counter_row * term_copies, net.term_weights + number * net.place_row,
        net.blame + number * net.blame_row, {net.broken + number * bits_row(nodes), words_for(nodes)},
        net.held + number * net.cluster_row, net.trials + number * net.trial_row};
    replica.plain.start();
    if (replica.plain.totals.started && replica.build()) replica.run();
    close_replica(replica.plain, number, cache);
    lanes::once([&]() LANES_LAMBDA { net.records[number] = replica.record; });
}

LANES_KERNEL(general_nodes, GeneralArguments, advance_general)
