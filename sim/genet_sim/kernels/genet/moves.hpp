// The moves that one examination of a cluster chooses from, with general nodes or swaps.
#pragma once
#include "genet/replica.hpp"
#include "genet/terms.hpp"

using PlainReplica = Replica<Lists, i32, i32>;

// The cluster turns `on` on. In an exchange, its partner also goes from `left` to `taken`.
struct Move {
    Label on, left, taken;
    bool exists;

    LANES_INLINE bool is_exchange() const { return left.slot != taken.slot; }
};

// First `labels` moves of the cluster alone, of which one is to stay, and then the exchanges.
struct Moves {
    const GeneralArguments& net;
    const PlainReplica& plain;
    const i64* held;
    Label off;
    u32 draw;
    int labels, count;
    const i32* swap_group;
    int group_size, first_partner;
    bool has_one_domain;

    LANES_INLINE Move operator[](int k) const {
        if (k < labels) {
            const int index = labels == net.sizes[off.cluster] ? k : labels == 1 ? off.index : sampled(k);
            return {plain.label(off.cluster, index), off, off, true};
        }
        const int place = first_partner + k - labels;
        const Label left = plain.on_label(swap_group[place < group_size ? place : place - group_size]);
        Move move{plain.label(off.cluster, left.index), left, plain.label(left.cluster, off.index), true};
        if (!has_one_domain) {
            const Label on = with_key_of(off.cluster, left), taken = with_key_of(left.cluster, off);
            const i64* keys = net.keys;
            move = {on, left, taken, keys[on.slot] == keys[left.slot] && keys[taken.slot] == keys[off.slot]};
        }
        move.exists &= (move.on.slot != off.slot) & (held[left.cluster] <= plain.totals.cycles);
        return move;
    }

    // Four combs of 32 labels around the on label, from neighbours to the whole domain.
    LANES_INLINE int sampled(int k) const {
        const int size = net.sizes[off.cluster], widest = (size + 31) / 32;
        int bits = 0;
        while (widest >> bits) ++bits;
        const int gap = k >= 96 ? widest : 1 << (bits * (k / 32) / 3);
        return int((off.index + i64(k % 32 - 16) * gap + draw % u32(gap) + size) % size);
    }

    // The cluster's label for the same value, if it has one.
    LANES_INLINE Label with_key_of(int cluster, Label other) const {
        const i64 *keys = net.keys + net.first_slot[cluster], key = net.keys[other.slot];
        const int size = net.sizes[cluster];
        if (other.index < size && keys[other.index] == key) return plain.label(cluster, other.index);
        return plain.label(cluster, last_at_most(size, key, [=](int i) LANES_LAMBDA { return keys[i]; }));
    }

    // The change in the energy of connections and atmost nodes.
    LANES_INLINE i64 plain_change(const Move& move) const {
        const i32* inputs = plain.inputs;
        i64 change = i64(inputs[move.on.slot]) - inputs[off.slot];
        if (!move.is_exchange()) return change;
        change += i64(inputs[move.taken.slot]) - inputs[move.left.slot];
        const Neighbours near = net.neighbours[off.cluster];
        if (move.left.cluster < near.lowest || move.left.cluster > near.highest) return change;
        // Each cluster's inputs assume that the other one stays.
        for (int sign = -1; sign <= 1; sign += 2) {
            const Label own = sign > 0 ? move.on : off, other = sign > 0 ? off : move.on;
            if (net.entry_count) change += sign * (weight(own, move.taken) - weight(own, move.left));
            for (int i = net.node_word_starts[own.slot]; i < net.node_word_starts[own.slot + 1]; ++i) {
                const int first = int(net.node_words[i].first);
                const u64 changed = net.node_words[i].nodes & ~nodes_of(other, first);
                if (!changed) continue;
                const u64 joined = nodes_of(move.taken, first), quitted = nodes_of(move.left, first);
                for_each_bit(changed & (joined ^ quitted), first, [&](int node) LANES_LAMBDA {
                    const int joins = joined >> (node - first) & 1, excess = plain.nodes.excess(node) + joins;
                    const int rise = plain.nodes.strength(excess + sign) - plain.nodes.strength(excess);
                    change += i64(2 * joins - 1) * rise * plain.nodes.weights[node];
                });
            }
        }
        return change;
    }

    // Or 0 if they are not connected. A label's partners are in rising order, as are its nodes.
    LANES_INLINE int weight(Label from, Label to) const {
        const auto list = plain.connections.span(from);
        if (!list.length) return 0;
        const i32* partners = net.partners + list.first;
        const int wanted = to.slot - list.shift;
        const int i = last_at_most(list.length, wanted, [=](int n) LANES_LAMBDA { return partners[n]; });
        const int place = list.shift * net.entry_count + list.first + i;
        return partners[i] == wanted ? plain.connections.weights[place] : 0;
    }

    LANES_INLINE u64 nodes_of(Label label, int first) const {
        const NodeWord* words = net.node_words + net.node_word_starts[label.slot];
        const int count = net.node_word_starts[label.slot + 1] - net.node_word_starts[label.slot];
        if (!count) return 0;
        const NodeWord found = words[last_at_most(count, first, [=](int i) LANES_LAMBDA { return words[i].first; })];
        return found.nodes & -u64(found.first == first);
    }
};
