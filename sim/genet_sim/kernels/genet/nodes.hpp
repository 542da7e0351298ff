// Atmost nodes. A *group* is the part of a node's set that lies in one cluster.
//
// With `excess` the node's count less its limit, an active group receives W * strength(excess) and
// an idle one W * strength(excess + 1).
#pragma once
#include "genet/arguments.hpp"

template <class Weight, class Input>
struct Nodes {
    // A group's mark. `moving` is added for the length of a move: a cluster's own label does not
    // count toward what its group receives.
    enum : u8 { idle = 0, active = 1, moving = 2 };

    const GenetArguments<Weight, Input>& net;
    bool graded;
    i32* counts;
    Weight* weights;
    u8* marks;
    Bits violated, heavy;

    LANES_INLINE int strength(int excess) const { return graded ? larger(excess, 0) : excess > 0; }
    LANES_INLINE int excess(int node) const { return counts[node] - net.node_limits[node]; }

    LANES_INLINE int send(Input* inputs, int node, int to_idle, int to_active) const {
        const int first = net.node_starts[node], size = net.node_starts[node + 1] - first;
        const i32 *slots = net.member_slots + first, *groups = net.member_groups + first;
        const u8* mark = marks;
        lanes::each(size, [=](int i) LANES_LAMBDA {
            const int own = mark[groups[i]];
            inputs[slots[i]] += (own == idle) * to_idle + (own == active) * to_active;
        });
        return 2 * size;
    }

    // Sends what `change` more units of weight would.
    LANES_INLINE int send_weight(Input* inputs, int node, int change) const {
        const int over = excess(node);
        if (over < 0) return 1;
        return send(inputs, node, change * strength(over + 1), change * strength(over));
    }

    template <class F>
    LANES_INLINE void each_group(int slot, F f) const {
        const int first = net.slot_group_starts[slot];
        lanes::each(
            net.slot_group_starts[slot + 1] - first, [&](int i) LANES_LAMBDA { f(net.slot_groups[first + i]); });
    }

    LANES_INLINE void count_first_label(int slot) const {
        each_group(slot, [&](int group) LANES_LAMBDA {
            marks[group] = active;
            ++counts[net.group_nodes[group]];
        });
    }

    LANES_INLINE int start(Input* inputs, int node) const {
        lanes::once([&]() LANES_LAMBDA {
            weights[node] += !weights[node];
            if (excess(node) > 0) violated.insert(node);
        });
        return send_weight(inputs, node, weights[node]);
    }

    // A group joins (sign 1) or leaves (sign -1) its node's count.
    LANES_INLINE int recount(Input* inputs, Bits suspects, int group, int sign) const {
        const int node = net.group_nodes[group];
        assert(marks[group] == (sign > 0 ? moving : active) && counts[node] + sign >= 0);
        const int higher = excess(node) + (sign > 0);  // the excess with the group counted
        lanes::once([&]() LANES_LAMBDA {
            counts[node] += sign;
            marks[group] = moving;
            if (higher == 1) violated.words[node >> 6] ^= Bits::bit(node);
        });
        if (higher < 0) return 4;
        if (higher == 1 && sign > 0) suspect_active(suspects, node);
        const int change = sign * weights[node];
        return send(inputs, node, change * (strength(higher + 1) - strength(higher)),
            change * (strength(higher) - strength(higher - 1)));
    }

    LANES_INLINE void suspect_active(Bits suspects, int node) const {
        const int first = net.node_starts[node];
        lanes::each(net.node_starts[node + 1] - first, [&](int i) LANES_LAMBDA {
            if (marks[net.member_groups[first + i]] == active)
                suspects.insert(net.cluster_of[net.member_slots[first + i]]);
        });
    }

    // Nodes that hold both labels are left alone.
    LANES_INLINE int move(Input* inputs, Bits suspects, int off, int on) const {
        const i32* starts = net.slot_group_starts;
        int work = 0;
        each_group(on, [&](int group) LANES_LAMBDA { marks[group] |= moving; });
        for (int i = starts[off], end = starts[off + 1]; i < end; ++i) {
            const int group = net.slot_groups[i];
            if (marks[group] == active) work += recount(inputs, suspects, group, -1);
        }
        for (int i = starts[on], end = starts[on + 1]; i < end; ++i) {
            const int group = net.slot_groups[i];
            if (marks[group] == moving) work += recount(inputs, suspects, group, 1);
        }
        each_group(off, [&](int group) LANES_LAMBDA { marks[group] = idle; });
        each_group(on, [&](int group) LANES_LAMBDA { marks[group] = active; });
        return work;
    }

    LANES_INLINE int reweigh(Input* inputs, int node, int change) const {
        assert(weights[node] + change >= 1);
        lanes::once([&]() LANES_LAMBDA {
            weights[node] += change;
            weights[node] > 1 ? heavy.insert(node) : heavy.remove(node);
        });
        return send_weight(inputs, node, change);
    }
};
