// The chromosome that GGA is working on. A gene is a cluster, and its value a label.
//
// A population has one `Features`, which is moved from each chromosome to the next. Relatives differ
// in few genes, so that is cheap, and a penalty has only one set of inputs to change.
#pragma once
#include "common/random.hpp"
#include "common/features.hpp"
#include "gga/processor_encoding.hpp"

// A label's place in a capacity. The node is -1 unless it is in just one, alone of its cluster.
struct Seat {
    i32 node;
    i32 size;
};

// A label that an exchange may bring into a capacity.
struct Partner {
    i32 cluster;
    i32 slot;
    i32 size;
};

struct GeneChange {
    i32 gene;  // none if negative
    i32 value;
};

struct Mutation {
    GeneChange first;
    GeneChange second;
};

// Calls f with each gene that gives some chromosome the feature, if it exhibits that. One lane's job.
// Returns how often the feature counts.
template <class F>
LANES_INLINE int for_each_covered(const Features<i64>& features, const i32* genes, int feature, F f) {
    const FeatureNetwork& net = features.net;
    const int node = feature - net.relation_count, slot = node - net.node_count;
    const auto is_on = [&](int label) LANES_LAMBDA {
        return net.first_slot[net.cluster_of[label]] + genes[net.cluster_of[label]] == label;
    };
    if (slot >= 0) return is_on(slot) ? f(net.cluster_of[slot]), 1 : 0;
    if (node < 0) {
        const Arc& arc = net.arcs[net.relation_arcs[2 * feature]];
        const int own = net.arcs[net.relation_arcs[2 * feature + 1]].other;
        return features.breaks(arc, genes[own], genes[arc.other]) ? f(own), f(arc.other), 1 : 0;
    }
    const int begin = net.node_starts[node], end = net.node_starts[node + 1];
    int excess = -net.node_limits[node];
    for (int i = begin; i < end; ++i)
        excess += is_on(net.member_slots[i]) * (node < net.capacity_count ? net.member_sizes[i] : 1);
    for (int i = begin; i < end && excess > 0; ++i)
        if (is_on(net.member_slots[i])) f(net.cluster_of[net.member_slots[i]]);
    return larger(excess, 0);
}

struct Chromosome {
    static constexpr i64 never = i64(1) << 62;

    Features<i64>& features;
    const FeatureNetwork& net;
    ProcessorGraph graph;
    i64 hop_weight;
    const i64* fixed_charge_weights;
    const Seat* seats;
    const i32* partner_starts;  // by capacity; null without exchanges
    const Partner* partners;
    i64* trials;  // scratch: what each candidate of a mutation would weigh
    i32* offers;  // scratch: by capacity, the mutating gene's slot in it

    // The label's input, with the capacities and fixed charges that `features.inputs` leaves out.
    LANES_INLINE i64 input(int slot) const {
        i64 total = features.inputs[slot];
        if (!net.capacity_count && net.first_fixed_charge == net.node_count) return total;
        for (int i = net.slot_group_starts[slot]; i < net.slot_group_starts[slot + 1]; ++i) {
            const int group = net.slot_groups[i], node = net.group_nodes[group];
            if (node < net.capacity_count) total += features.load_input(node, group, net.slot_sizes[i]);
            else if (node >= net.first_fixed_charge && features.node_counts[node] == features.group_is_on[group])
                total += fixed_charge_weights[node - net.first_fixed_charge];
        }
        return total;
    }

    // Section 5.3: a gene's weight is the sum of the penalties of the exhibited features that cover it.
    LANES_INLINE int fill_template(i32* weights) const {
        lanes::each(net.cluster_count, [&](int gene) LANES_LAMBDA {
            const int slot = features.on_slot(gene);
            int weight = net.has_label_costs ? features.penalties[features.slot_feature(slot)] : 0;
            for (int i = net.slot_group_starts[slot]; i < net.slot_group_starts[slot + 1]; ++i) {
                const int node = net.group_nodes[net.slot_groups[i]];
                weight += features.excess(node) > 0 ? features.penalties[features.node_feature(node)] : 0;
            }
            weights[gene] = weight;
        });
        lanes::each(net.relation_count ? features.exhibited_count : 0, [&](int place) LANES_LAMBDA {
            const int feature = features.exhibited[place];
            for (int end = 0; end < 2 && feature < net.relation_count; ++end) {
                const int gene = net.arcs[net.relation_arcs[2 * feature + end]].other;
                lanes::add(weights[gene], features.penalties[feature]);
            }
        });
        return 8 * net.cluster_count + 4 * features.exhibited_count;
    }

    // Section 5.4.2: the value that gives the best fitness, with ties broken at random.
    LANES_INLINE Mutation mutate(int gene, RandomGenerator rng, i64& work) const {
        const int first = net.first_slot[gene], size = net.sizes[gene];
        if (graph.count) graph.measure(features.state, gene), work -= size * size * (8 + size / 8);
        lanes::each(size, [&](int i) LANES_LAMBDA { trials[i] = input(first + i); });
        if (graph.count)
            lanes::each(size, [&](int i) LANES_LAMBDA { trials[i] -= hop_weight * graph.saving(gene, i); });
        work -= 32 + 8 * size;
        const Mutation alone{{gene, rng.among_least(trials, size)}, {-1, 0}};
        if (!partner_starts || alone.first.value != features.state[gene] || size == 1) return alone;
        return seats[features.on_slot(gene)].node < 0 ? alone : exchange(gene, rng, work);
    }

    // How a capacity's part of the fitness changes with its count.
    LANES_INLINE i64 reloaded(int node, int change) const {
        const int excess = features.excess(node);
        const i64 rate = features.rate(node, features.weight(features.node_feature(node)));
        return rate * (larger(excess + change, 0) - larger(excess, 0));
    }

    // The option `exchange`: a partner takes the gene's seat, and the gene goes to the partner's
    // capacity or to its next best value. Other features that join the two are left out of the choice.
    LANES_INLINE Mutation exchange(int gene, RandomGenerator rng, i64& work) const {
        const int first = net.first_slot[gene], on = features.on_slot(gene);
        const Seat seat = seats[on];
        lanes::each(net.sizes[gene], [&](int i) LANES_LAMBDA {
            if (first + i == on) trials[i] = never;
            if (seats[first + i].node >= 0) offers[seats[first + i].node] = first + i;
        });
        const int next = first + rng.among_least(trials, net.sizes[gene]);
        const i64 next_input = trials[next - first], own_input = features.inputs[on];

        struct Outcome {
            i64 change;
            int slot;  // the gene's
        };
        const auto outcome = [&](const Partner partner) LANES_LAMBDA {
            const int from = features.on_slot(partner.cluster);
            const Seat left = seats[from];
            if (left.node < 0 || left.node == seat.node) return Outcome{never, on};
            const i64 common = features.inputs[partner.slot] - features.inputs[from] - own_input +
                               reloaded(seat.node, partner.size - seat.size);
            const int offer = offers[left.node];
            const bool can_swap = net.cluster_of[offer] == gene && seats[offer].node == left.node;
            i64 swapped = never, shifted = never;
            if (can_swap) swapped = features.inputs[offer] + reloaded(left.node, seats[offer].size - left.size);
            if (seats[next].node != left.node) shifted = next_input + reloaded(left.node, -left.size);
            return Outcome{common + smaller(swapped, shifted), swapped <= shifted ? offer : next};
        };
        const Partner* own = partners + partner_starts[seat.node];
        const int count = partner_starts[seat.node + 1] - partner_starts[seat.node];
        lanes::each(count, [&](int i) LANES_LAMBDA { trials[i] = outcome(own[i]).change; });
        work -= 16 * count;
        const int best = rng.among_least(trials, count);
        if (trials[best] > 0) return {{-1, 0}, {-1, 0}};
        const Partner partner = own[best];
        return {
            {gene, outcome(partner).slot - first}, {partner.cluster, partner.slot - net.first_slot[partner.cluster]}};
    }
};
