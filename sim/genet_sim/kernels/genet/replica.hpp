// GENET's convergence cycles and learning for one replica, with inputs kept incrementally.
#pragma once
#include "genet/connections.hpp"
#include "genet/nodes.hpp"
#include "common/stream.hpp"

template <template <class, class> class Layout, class Weight, class Input>
struct Replica {
    static constexpr bool in_bytes = sizeof(Input) == 1;

    const GenetArguments<Weight, Input>& net;
    const Rules rules;
    Totals totals;
    i64 work;
    i32* state;
    u32* streams;
    Input* inputs;
    Bits on_slots;
    // Every cluster in conflict. Unless `in_bytes`, also some whose conflict has gone in this cycle.
    Bits suspects;
    Layout<Weight, Input> connections;
    i32* heavy;  // the connections of weight above 1, if weights decay
    Nodes<Weight, Input> nodes;
    i32 *best_state, *epoch_state;
    Event* events;

    LANES_INLINE Label label(int cluster, int index) const {
        return {cluster, index, net.first_slot[cluster] + index * net.stride};
    }

    LANES_INLINE Label on_label(int cluster) const { return label(cluster, state[cluster]); }

    LANES_INLINE int size_of(int cluster) const { return net.stride == 1 ? net.sizes[cluster] : net.colours; }
    LANES_INLINE bool has_nodes() const { return !in_bytes && net.node_count; }

    // Derives everything else from the first state. All other arrays start as zeros. A large
    // network takes several launches, with a step for each piece of weights, cluster and node.
    LANES_INLINE void start() {
        constexpr int piece = 1 << 14;
        const int pieces = net.weight_row / piece + 1;
        for (; !totals.started && work > 0; ++totals.start_step, work -= 16) {
            const int cluster = totals.start_step - pieces, node = cluster - net.cluster_count;
            if (cluster < 0) {
                const int first = totals.start_step * piece;
                const int count = smaller(net.weight_row - first, piece);
                connections.reset(first, count);
                work -= count / 8;
            } else if (node < 0) {
                start_cluster(on_label(cluster));
            } else if (has_nodes() && node < net.node_count) {
                work -= nodes.start(inputs, node);
            } else {
                if (!in_bytes) lanes::each(net.cluster_count, [&](int c) LANES_LAMBDA { suspects.insert(c); });
                totals.started = true;
            }
        }
    }

    LANES_INLINE void start_cluster(Label on) {
        assert(0 <= on.index && on.index < size_of(on.cluster));
        assert(!in_bytes || (!net.node_count && size_of(on.cluster) <= 64));
        lanes::once([&]() LANES_LAMBDA { on_slots.insert(on.slot); });
        if constexpr (in_bytes) {
            spend_on_bytes(connections.send_bytes(inputs, on_slots, suspects, on, 1));
        } else {
            work -= connections.send(inputs, on, 1);
            if (has_nodes()) nodes.count_first_label(on.slot);
        }
    }

    // One more row could overflow an input that has passed 127, so the launch ends there.
    LANES_INLINE void spend_on_bytes(bool is_large) {
        work -= net.row_width >> 4;
        if (is_large) totals.outgrown |= inputs_outgrown, work = 0;
    }

    LANES_INLINE void run() {
        while (totals.cycles < net.until && totals.best_conflicts > 0 && !totals.outgrown && finish_cycle())
            end_cycle();
    }

    // Examines the rest of the cycle's clusters, unless the launch ends first.
    LANES_INLINE bool finish_cycle() {
        const int first = totals.next_cluster;
        u64 ahead = ~0ull << (first & 63);
        for (int w = first >> 6; w < suspects.word_count; ++w, ahead = ~0ull) {
            // Only the wandering models ever move a cluster that is not in conflict.
            const u64 wanderers = rules.ties == wander ? ~0ull >> larger(64 * w + 64 - net.cluster_count, 0) : 0;
            for (u64 due = (suspects.words[w] | wanderers) & ahead; due;) {
                const int cluster = 64 * w + lanes::lowest_bit(due);
                if (__builtin_expect(work <= 0, false)) return totals.next_cluster = cluster, false;
                if (examine(on_label(cluster))) due = (suspects.words[w] | wanderers) & (due ^ -due);
                else due &= due - 1;
            }
        }
        totals.next_cluster = work > 0 ? 0 : net.cluster_count;
        return work > 0;
    }

    // The least input among the 64 labels from `first` on.
    LANES_INLINE lanes::Least least_from(int cluster, int first) const {
        const int count = in_bytes ? size_of(cluster) : smaller(size_of(cluster) - first, 64);
        return lanes::least(inputs + label(cluster, first).slot, count, net.stride);
    }

    // Tells whether the cluster has moved.
    LANES_INLINE bool examine(Label on) {
        const int current = inputs[on.slot], size = size_of(on.cluster);
        assert(current >= 0);
        work -= in_bytes ? 32 : 16 + size;
        if (!in_bytes && current == 0 && rules.ties != wander) return false;

        lanes::Least least = least_from(on.cluster, 0);
        int candidates = lanes::count_bits(least.ties);
        for (int first = 64; !in_bytes && first < size; first += 64) {
            const lanes::Least more = least_from(on.cluster, first);
            if (more.value < least.value) least = {more.value, 0}, candidates = 0;
            if (more.value == least.value) candidates += lanes::count_bits(more.ties);
        }
        // The branches here and below are few, as the processor cannot predict ties and falls.
        if (least.value >= current + (rules.ties != stay)) return false;

        const u32 resting = streams[on.cluster], stepped = step_stream(resting);
        const u32 kept = resting ^ ((resting ^ stepped) & -u32(candidates > 1));
        lanes::once([&]() LANES_LAMBDA { streams[on.cluster] = kept; });
        const int index = nth_candidate(on.cluster, least, pick(stepped, candidates));
        if (index == on.index) return false;
        move(on, label(on.cluster, index));
        totals.progressed |= least.value < current + !rules.needs_fall;
        return true;
    }

    // `least.ties` covers the first 64 labels only.
    LANES_INLINE int nth_candidate(int cluster, lanes::Least least, int n) const {
        int first = 0;
        while (!in_bytes && n >= lanes::count_bits(least.ties)) {
            n -= lanes::count_bits(least.ties);
            const lanes::Least more = least_from(cluster, first += 64);
            least.ties = more.value == least.value ? more.ties : 0;
        }
        return first + lanes::nth_bit(least.ties, n);
    }

    LANES_INLINE void move(Label off, Label on) {
        assert(off.cluster == on.cluster && on.index < size_of(on.cluster));
        assert(on_slots.has(off.slot) && !on_slots.has(on.slot));
        lanes::once([&]() LANES_LAMBDA {
            state[on.cluster] = on.index;
            on_slots.remove(off.slot);
            on_slots.insert(on.slot);
        });
        if constexpr (in_bytes) {
            spend_on_bytes(connections.move_bytes(inputs, on_slots, suspects, off, on));
        } else {
            if (inputs[on.slot] > 0)
                work -= connections.for_each_link_to_on(on_slots, on, [&](Link link) LANES_LAMBDA {
                    lanes::once([&]() LANES_LAMBDA { suspects.insert(net.cluster_of[link.to]); });
                });
            work -= connections.move(inputs, off, on);
            if (has_nodes()) work -= nodes.move(inputs, suspects, off.slot, on.slot);
        }
        ++totals.moves;
        record(totals.cycles + 1, on.cluster, on.index);
    }

    LANES_INLINE void end_cycle() {
        ++totals.cycles;
        work -= 16 + suspects.word_count;
        const auto in_conflict = [&](int cluster) LANES_LAMBDA { return inputs[on_label(cluster).slot] > 0; };
        const int conflicts = in_bytes ? suspects.count() : suspects.keep_if(in_conflict);
        if (conflicts < totals.best_conflicts) {
            totals.best_conflicts = conflicts;
            totals.best_cycle = totals.cycles;
            lanes::each(net.cluster_count, [&](int c) LANES_LAMBDA { best_state[c] = state[c]; });
            work -= net.cluster_count / 8;
        }
        if (__builtin_expect(rules.target_distance && !(totals.cycles & (rules.epoch - 1)), false)) adjust_period();
        totals.quiet_cycles = (totals.quiet_cycles + 1) * !totals.progressed;
        totals.progressed = false;
        if (conflicts == 0 || totals.quiet_cycles < rules.patience) return;
        totals.quiet_cycles = 0;
        learn();
        if (decay_is_due()) decay();
    }

    // Slows decay if fewer clusters than `target_distance` have changed in the epoch, and else hastens it.
    LANES_INLINE void adjust_period() {
        const int changed = lanes::sum(net.cluster_count, [&](int c) LANES_LAMBDA {
            const bool differs = epoch_state[c] != state[c];
            epoch_state[c] = state[c];
            return int(differs);
        });
        const i64 whole = 4 * i64(net.cluster_count), longest_period = decay_step * i64(rules.ceiling);
        const i64 period = totals.period * (whole + rules.target_distance - changed) / whole;
        totals.period = smaller<i64>(larger<i64>(period, shortest_period), longest_period);
        const i64 epochs = totals.cycles / rules.epoch;
        if (epochs >= first_reheating && !(epochs & (epochs - 1))) totals.period = longest_period;
    }

    // Counts a learning step.
    LANES_INLINE bool decay_is_due() {
        if (!rules.decay || (totals.since_decay += decay_step) < totals.period) return false;
        totals.since_decay = smaller<i64>(totals.since_decay - totals.period, decay_step - 1);
        return true;
    }

    LANES_INLINE void learn() {
        ++totals.learning_steps;
        record(totals.cycles, learning_event, 0);
        suspects.for_each([&](int cluster) LANES_LAMBDA {
            const Label on = on_label(cluster);
            const int spent =
                connections.for_each_link_to_on(on_slots, on, [&](Link link) LANES_LAMBDA { strengthen(link); });
            work -= spent;
            // An input has at most doubled, as each of its connections weighed 1 or more.
            if (in_bytes && inputs[on.slot] > 127) totals.outgrown |= inputs_outgrown;
        });
        if (!has_nodes()) return;
        nodes.violated.for_each([&](int node) LANES_LAMBDA {
            if (may_grow(nodes.weights[node])) work -= nodes.reweigh(inputs, node, 1);
        });
        work -= nodes.violated.word_count;
    }

    LANES_INLINE bool may_grow(int weight) {
        if (weight >= rules.weight_cap) return false;
        if (weight + 1 == net.weight_room && net.weight_room < rules.weight_cap) totals.outgrown |= weights_outgrown;
        return true;
    }

    // Equation 2, with the sign that makes a violated connection more inhibitory. Each end
    // sees to its own copy of the weight. `heavy` has a spare place, so that there is no branch.
    LANES_INLINE void strengthen(Link link) {
        const int weight = connections.weights[link.place];
        assert(weight >= 1 && totals.heavy_count < net.heavy_row);
        if (!may_grow(weight)) return;
        lanes::once([&]() LANES_LAMBDA {
            connections.weights[link.place] = weight + 1;
            ++inputs[link.from];
            heavy[totals.heavy_count] = link.place;
        });
        totals.heavy_count += (rules.decay != 0) & (weight == 1) & (link.from < link.to);
    }

    LANES_INLINE void decay() {
        work -= 16 * i64(totals.heavy_count);
        totals.heavy_count = lanes::keep_if(heavy, totals.heavy_count, [&](int place) LANES_LAMBDA {
            const Link link = connections.link(place);
            const int weight = connections.weights[place] - 1;
            assert(weight >= 1 && connections.weights[link.mirror] == weight + 1);
            connections.weights[place] = connections.weights[link.mirror] = weight;
            lanes::add(inputs[link.to], -int(on_slots.has(link.from)));
            lanes::add(inputs[link.from], -int(on_slots.has(link.to)));
            return weight > 1;
        });
        if (!has_nodes()) return;
        nodes.heavy.for_each([&](int node) LANES_LAMBDA { work -= nodes.reweigh(inputs, node, -1); });
    }

    LANES_INLINE void record(i64 cycle, int cluster, int index) {
        if (!net.event_row) return;
        assert(totals.event_count < net.event_row);
        lanes::once([&]() LANES_LAMBDA { events[totals.event_count] = {cycle, cluster, index}; });
        if (++totals.event_count == net.event_row) work = 0;
    }
};

// The arrays that every move touches, the most valuable first. genet/plan.py lists them too.
template <class R, class F>
LANES_INLINE void for_each_hot_array(R& replica, i64 number, F f) {
    const auto& net = replica.net;
    const auto row = [&](auto*& array, auto* rows, i64 length)
                         LANES_LAMBDA { f(array, rows + number * length, length); };
    row(replica.suspects.words, net.suspects, bits_row(net.cluster_count));
    row(replica.inputs, net.inputs, net.input_row);
    row(replica.state, net.state, net.cluster_row);
    row(replica.on_slots.words, net.on_slots, bits_row(net.slot_count));
    row(replica.streams, net.streams, net.cluster_row);
    row(replica.nodes.counts, net.node_counts, net.node_row);
    row(replica.nodes.marks, net.group_marks, net.group_row);
}

template <template <class, class> class Layout, class Weight, class Input>
LANES_INLINE Replica<Layout, Weight, Input> open_replica(
    const GenetArguments<Weight, Input>& net, i64 number, lanes::Cache& cache) {
    const Rules rules = net.rules[number];
    const i64 node_bits = number * bits_row(net.node_count);
    const int node_words = words_for(net.node_count);
    Replica<Layout, Weight, Input> replica{net, rules, net.totals[number], net.work, nullptr, nullptr, nullptr,
        {nullptr, words_for(net.slot_count)}, {nullptr, words_for(net.cluster_count)},
        {net, lanes::whole(net.weights + number * net.weight_row)}, lanes::whole(net.heavy + number * net.heavy_row),
        {net, rules.graded != 0, nullptr, net.node_weights + number * net.node_row, nullptr,
            {net.violated_nodes + node_bits, node_words}, {net.heavy_nodes + node_bits, node_words}},
        net.best_state + number * net.cluster_row, net.epoch_state + number * net.cluster_row,
        net.events + number * net.event_row};
    for_each_hot_array(replica, number,
        [&](auto*& array, auto* home, i64 length) LANES_LAMBDA { array = cache.borrow(home, length); });
    replica.totals.event_count = 0;  // the host has read the last launch's events
    return replica;
}

template <class R>
LANES_INLINE void close_replica(R& replica, i64 number, lanes::Cache& cache) {
    for_each_hot_array(replica, number,
        [&](auto*& array, auto* home, i64 length) LANES_LAMBDA { cache.give_back(array, home, length); });
    lanes::once([&]() LANES_LAMBDA { replica.net.totals[number] = replica.totals; });
}
