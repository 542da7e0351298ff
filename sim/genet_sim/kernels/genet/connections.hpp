// The two layouts of connection weights. Both keep each weight twice, once for each direction, so
// that a move reads only the rows of its two labels.
#pragma once
#include "lanes/bytes.hpp"
#include "lanes/collectives.hpp"
#include "genet/arguments.hpp"

// A connection, seen from one end.
struct Link {
    int place, mirror;  // of its two weights
    int from, to;       // slots
};

// A matrix with a row for each slot and 0 for no connection, so a move is a vector operation.
//
// Its columns are the slots, except in a not-equal graph: there they are the clusters, at the row's
// own colour. A graph's slots then come in words of 64 clusters, with a word for each colour in
// turn, so that a cluster's labels are a constant stride apart.
template <class Weight, class Input>
struct Blocks {
    const GenetArguments<Weight, Input>& net;
    Weight* weights;

    LANES_INLINE bool by_colour() const { return net.stride != 1; }
    LANES_INLINE int words() const { return net.row_width >> 6; }
    // A row's words of slots are the one numbered `first_word`, and every `gap`th after it.
    LANES_INLINE int gap() const { return by_colour() ? net.colours : 1; }
    LANES_INLINE int first_word(Label label) const { return by_colour() ? label.index : 0; }
    LANES_INLINE int column(Label label) const { return by_colour() ? label.cluster : label.slot; }

    LANES_INLINE const Weight* row(Label label) const { return weights + label.slot * net.row_width; }

    LANES_INLINE Link link(Label from, int to_column) const {
        const int to = by_colour() ? net.first_slot[to_column] + 64 * from.index : to_column;
        return {from.slot * net.row_width + to_column, to * net.row_width + column(from), from.slot, to};
    }

    LANES_INLINE Link link(int place) const {
        const int slot = u32(place) / u32(net.row_width), cluster = net.cluster_of[slot];
        return link({cluster, (slot - net.first_slot[cluster]) >> 6, slot}, u32(place) % u32(net.row_width));
    }

    // A weight that the host has set stays.
    LANES_INLINE void reset(int first, int count) const {
        assert(first % 64 == 0 && count % 64 == 0);
        lanes::each(count / 64, [&](int i) LANES_LAMBDA {
            const u32 w = first / 64 + i, slot = w / words(), own = slot / (64 * gap()) * 64 + slot % 64;
            for_each_bit(net.adjacency[own * words() + w % words()], 64 * w,
                [&](int place) LANES_LAMBDA { weights[place] += !weights[place]; });
        });
    }

    LANES_INLINE int send(Input* inputs, Label label, int sign) const {
        const Weight* sent = row(label);
        lanes::add_packed(
            inputs + 64 * first_word(label), words(), gap(), [=](int i) LANES_LAMBDA { return sign * sent[i]; });
        return net.row_width >> 4;
    }

    LANES_INLINE int move(Input* inputs, Label off, Label on) const {
        if (by_colour()) return send(inputs, off, -1) + send(inputs, on, 1);
        const Weight *lost = row(off), *gained = row(on);
        lanes::add_packed(inputs, words(), 1, [=](int i) LANES_LAMBDA { return Weight(gained[i] - lost[i]); });
        return net.row_width >> 3;
    }

    // With inputs of one byte, the pass that adds a row also finds who is in conflict. These two
    // tell whether an input has passed 127; as no weight does, it is still exact.
    LANES_INLINE bool send_bytes(u8* inputs, Bits on_slots, Bits conflicts, Label label, int sign) const {
        const Weight* sent = row(label);
        const auto change = [=](auto at) LANES_LAMBDA { return sign > 0 ? at(sent) : -at(sent); };
        if (!by_colour()) return add_to_all(inputs, on_slots, conflicts, change);
        const u64* on = on_slots.words + label.index;
        return lanes::add_bytes(inputs + 64 * label.index, words(), gap(), change, [&](i64 w, u64 zeros) LANES_LAMBDA {
            const u64 own = on[w * gap()], found = (conflicts.words[w] | own) & ~(zeros & own);
            lanes::once([=]() LANES_LAMBDA { conflicts.words[w] = found; });
        });
    }

    LANES_INLINE bool move_bytes(u8* inputs, Bits on_slots, Bits conflicts, Label off, Label on) const {
        if (by_colour()) {
            send_bytes(inputs, on_slots, conflicts, off, -1);
            return send_bytes(inputs, on_slots, conflicts, on, 1);
        }
        const Weight *lost = lanes::whole(row(off)), *gained = lanes::whole(row(on));
        return add_to_all(inputs, on_slots, conflicts, [=](auto at) LANES_LAMBDA { return at(gained) - at(lost); });
    }

    // Each cluster has one on slot, so the bits under those slots are in the order of the clusters.
    template <class Change>
    LANES_INLINE bool add_to_all(u8* inputs, Bits on_slots, Bits conflicts, Change change) const {
        u64 *unwritten = conflicts.words, found = 0;
        int filled = 0;
        const auto write = [&]() LANES_LAMBDA { lanes::once([=]() LANES_LAMBDA { *unwritten = found; }); };
        const bool is_large = lanes::add_bytes(inputs, words(), 1, change, [&](i64 w, u64 zeros) LANES_LAMBDA {
            const u64 on = on_slots.words[w], more = lanes::extract_bits(~zeros, on);
            const int before = filled;
            found |= more << (before & 63);
            filled += lanes::count_bits(on);
            if (conflicts.word_count == 1 || filled < 64) return;
            write();
            ++unwritten, filled -= 64, found = more >> 1 >> (63 - before);
        });
        if (filled) write();
        return is_large;
    }

    template <class F>
    LANES_INLINE int for_each_link_to_on(Bits on_slots, Label label, F f) const {
        const u64* connected = net.adjacency + column(label) * words();
        const u64* on = on_slots.words + first_word(label);
        const auto linked = [&](int w) LANES_LAMBDA { return connected[w] & on[w * gap()]; };
        assert(words() <= 64);  // as a matrix has at most 2^24 cells
        const u64 occupied =
            by_colour() ? lanes::ballot(words(), linked) : lanes::meeting_words(connected, on, words());
        for_each_bit(occupied, 0, [&](int w) LANES_LAMBDA {
            for_each_bit(linked(w), 64 * w, [&](int to_column) LANES_LAMBDA { f(link(label, to_column)); });
        });
        return words();
    }
};

// Adjacency lists. In a not-equal graph the labels of a cluster share one list, shifted by their
// index, and the weights of each index form one layer.
template <class Weight, class Input>
struct Lists {
    const GenetArguments<Weight, Input>& net;
    Weight* weights;

    struct Span {
        int first, length, shift;
    };

    LANES_INLINE Span span(Label label) const {
        const int list = net.lists_by_cluster ? label.cluster : label.slot;
        const int first = net.list_starts[list];
        return {first, net.list_starts[list + 1] - first, net.lists_by_cluster ? label.index : 0};
    }

    LANES_INLINE void reset(int first, int count) const {
        Weight* piece = weights + first;
        lanes::each_packed(count, [=](int i) LANES_LAMBDA { piece[i] += !piece[i]; });
    }

    LANES_INLINE int send(Input* inputs, Label label, int sign) const {
        const Span list = span(label);
        const i32* partners = net.partners + list.first;
        const Weight* sent = weights + list.shift * net.entry_count + list.first;
        Input* shifted = inputs + list.shift;
        lanes::each(list.length, [=](int i) LANES_LAMBDA { shifted[partners[i]] += sign * sent[i]; });
        return 2 * list.length;
    }

    LANES_INLINE int move(Input* inputs, Label off, Label on) const {
        return send(inputs, off, -1) + send(inputs, on, 1);
    }

    template <class F>
    LANES_INLINE int for_each_link_to_on(Bits on_slots, Label label, F f) const {
        const Span list = span(label);
        const int layer = list.shift * net.entry_count;
        const auto to = [&](int entry) LANES_LAMBDA { return net.partners[entry] + list.shift; };
        for_each_passing(
            list.first, list.first + list.length, [&](int entry) LANES_LAMBDA { return on_slots.has(to(entry)); },
            [&](int entry) LANES_LAMBDA { f(Link{layer + entry, layer + net.mirrors[entry], label.slot, to(entry)}); });
        return list.length;
    }

    LANES_INLINE Link link(int place) const {
        const int shift = u32(place) / u32(net.entry_count), layer = shift * net.entry_count;
        const int entry = place - layer, mirror = net.mirrors[entry];
        return {place, layer + mirror, net.partners[mirror] + shift, net.partners[entry] + shift};
    }
};
