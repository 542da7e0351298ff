// What GLS does at a local minimum of a cost network: which features it penalises, and by how much.
//
// The search runs in *rounds*, each of which starts without soft penalties and draws its own lambda.
#pragma once
#include "common/features.hpp"

struct GuidanceRules {
    i64 lambda;      // in weight; if 0, it is `alpha` times the first local minimum's mean weight
    double alpha;    // if 0 too, each round draws one
    double scale;    // the weight of one unit of cost
    i64 least_base;  // of a soft feature
    i64 most_base;
    i64 most_added;  // where penalties saturate
    i64 reset;       // the cycles in a round; 0 is endless, and negative is drawn
};

struct Round {
    i64 end;          // its last cycle
    i64 lambda;       // what a penalty adds to a soft feature
    double share;     // or, unless this is 0, the share of its own base that it adds
    double boldness;  // the replica's factor on every lambda that it draws
    i64 hard_step;    // what a penalty adds to a hard feature or a fixed charge
    i64 heaviest;     // no feature has had more added
    i32 decay_period;
    i32 still_cycles;  // since the augmented objective last fell
    i32 number;        // from 1
    i32 urgency;       // the rounds that have passed without a valid state
    i32 wanders;       // a cluster may move to a label that is just as good
    u32 stream;
};

template <class Weight>
struct Guidance {
    Features<Weight>& features;
    const FeatureNetwork& net;
    const GuidanceRules& rules;
    Round& round;
    Bits penalised;  // soft features
    Bits heavy;      // hard features and fixed charges that can decay

    LANES_INLINE int draw(int count) const { return pick(round.stream = step_stream(round.stream), count); }

    // From 1 up to 2 ** octaves, each octave equally often.
    LANES_INLINE double draw_scale(int octaves) const {
        const int octave = draw(octaves);
        return double(i64(256 + draw(256)) << octave) / 256;
    }

    LANES_INLINE i64 as_step(double weight) const {
        return i64(larger(smaller(weight, double(rules.most_added)), 1.0));
    }

    LANES_INLINE bool has_fixed_charges() const { return net.first_fixed_charge < net.node_count; }

    LANES_INLINE double mean_soft_weight() const {
        const int count = lanes::sum(
            features.exhibited_count, [&](int i) LANES_LAMBDA { return int(net.costs[features.exhibited[i]] > 0); });
        return count ? double(features.score.cost) * rules.scale / count : double(rules.least_base);
    }

    // Where costs differ by orders of magnitude, no one lambda suits them all, and the dearest
    // features take every penalty. So some rounds scale lambda by feature, and some spare the dearest.
    LANES_INLINE void draw_lambda(double mean) const {
        const int sample = features.exhibited_count ? features.exhibited[draw(features.exhibited_count)] : -1;
        const bool has_ceiling = sample >= 0 && net.bases[sample] > 0 && draw(2);
        features.set_ceiling(has_ceiling ? net.costs[sample] : 0);
        round.share = draw(2) ? round.boldness * draw_scale(5) / 2 : 0;
        round.lambda = as_step((has_ceiling ? double(net.bases[sample]) : mean) * round.boldness * draw_scale(8) / 4);
    }

    LANES_INLINE void extend_round(i64 cycle) const {
        // The first rounds are short, so that a short run has several.
        const int octaves = smaller(2 + round.number / 4, 7);
        const i64 drawn = i64(larger(features.exhibited_count, smaller(net.cluster_count, 32)) * draw_scale(octaves));
        round.end = cycle + (rules.reset < 0 ? drawn : rules.reset ? rules.reset : i64(1) << 61);
    }

    LANES_INLINE void begin_round(i64 cycle) const {
        const double mean = mean_soft_weight();
        if (rules.lambda) round.lambda = rules.lambda;
        else if (!rules.alpha) draw_lambda(mean);
        else if (!round.number) round.lambda = as_step(mean * rules.alpha);
        round.number = smaller(round.number + 1, 1 << 30);

        extend_round(cycle);
        round.wanders = !rules.reset || features.score.violations || draw(3) == 0;
        round.decay_period = int(4 * draw_scale(6));
        const double urgent = smaller(mean * double(i64(1) << round.urgency), 256.0 * double(rules.most_base));
        round.hard_step = has_fixed_charges() ? features.hard_weight : as_step(urgent * draw_scale(3) / 4);
    }

    // Steps that have long failed to cause a move are on the wrong scale.
    LANES_INLINE void hasten_if_still() const {
        if (++round.still_cycles < 64) return;
        round.still_cycles = 0;
        if (features.score.violations) {
            if (!has_fixed_charges()) round.hard_step = as_step(2.0 * double(round.hard_step));
        } else if (!rules.lambda && !rules.alpha) {
            round.lambda = as_step(2.0 * double(round.lambda));
            round.share = smaller(2 * round.share, 1e18);
        }
    }

    // The most that the next local minimum can leave added to a feature.
    LANES_INLINE i64 next_heaviest() const {
        const i64 soft = round.share ? as_step(double(rules.most_base) * round.share) : round.lambda;
        return round.heaviest + larger(soft, round.hard_step);
    }

    LANES_INLINE int raise(int feature, int penalties, i64 step, Bits set) const {
        const i64 added = smaller(features.added[feature] + step, rules.most_added);
        round.heaviest = larger(round.heaviest, added);
        lanes::once([&]() LANES_LAMBDA { set.insert(feature); });
        // A count that wrapped round would make a utility negative.
        const int count = features.penalties[feature] < 1 << 30 ? penalties : 0;
        return features.penalise(feature, count, Weight(added - features.added[feature]));
    }

    // Step 3.3 of the paper's procedure. Broken hard features come first, all together.
    LANES_INLINE int penalise_worst() const {
        int work = 0;
        const int scan = features.for_each_worst([&](int feature) LANES_LAMBDA {
            const bool is_hard = net.costs[feature] < 0;
            const i64 soft = round.share ? as_step(double(net.bases[feature]) * round.share) : round.lambda;
            work += raise(feature, 1, is_hard ? round.hard_step : soft, is_hard ? heavy : penalised);
        });
        return work + scan;
    }

    LANES_INLINE i64 forget() const {
        i64 work = penalised.word_count;
        penalised.for_each([&](int feature) LANES_LAMBDA {
            work += features.penalise(feature, -features.penalties[feature], -features.added[feature]);
            lanes::once([&]() LANES_LAMBDA { penalised.remove(feature); });
        });
        return work;
    }

    // As in GENET. A closed fixed charge keeps one step.
    LANES_INLINE i64 decay() const {
        i64 work = heavy.word_count;
        heavy.for_each([&](int feature) LANES_LAMBDA {
            const i64 spare = features.added[feature] - (features.is_fixed_charge(feature) ? round.hard_step : 0);
            work += features.penalise(feature, 0, Weight(-smaller(spare, round.hard_step)));
            if (spare <= round.hard_step) lanes::once([&]() LANES_LAMBDA { heavy.remove(feature); });
        });
        return work;
    }

    // A fixed charge falls only when its last user leaves, so its cost gives no slope to descend. Instead it
    // is *closed*: it is given a weight, and treated as hard. Its penalty counts the times that it
    // had to be opened again.
    LANES_INLINE bool is_closed(int node) const { return features.added[features.node_feature(node)]; }

    // Of a valid state's fixed charges, the one that looks easiest to do without, or -1.
    LANES_INLINE int fixed_charge_to_close() const {
        int chosen = -1;
        double least = 0;
        for (int node = net.first_fixed_charge; node < net.node_count; ++node) {
            if (!features.node_counts[node]) continue;
            if (is_closed(node)) return -1;
            const double tries = 1.0 + features.penalties[features.node_feature(node)];
            const double effort = tries * tries * tries * tries * features.node_counts[node] * draw_scale(3);
            if (chosen < 0 || effort < least) chosen = node, least = effort;
        }
        return chosen;
    }

    // Presses on the closed fixed charges in use. With `next`, closes that one and all that are not in use.
    LANES_INLINE i64 press_fixed_charges(int next) const {
        i64 work = 0;
        for (int node = net.first_fixed_charge; node < net.node_count; ++node, work += 4) {
            const bool is_used = features.node_counts[node];
            if (is_closed(node) ? is_used : next >= 0 && (node == next || !is_used))
                work += raise(features.node_feature(node), 0, round.hard_step, heavy);
        }
        return work;
    }

    // The closed fixed charge that the search has wanted most.
    LANES_INLINE int open_a_fixed_charge() const {
        int chosen = features.node_feature(net.first_fixed_charge);
        for (int feature = chosen; feature < features.node_feature(net.node_count); ++feature)
            if (features.added[feature] > features.added[chosen]) chosen = feature;
        if (!features.added[chosen]) return 0;
        lanes::once([&]() LANES_LAMBDA { heavy.remove(chosen); });
        return features.penalise(chosen, 1, -features.added[chosen]);
    }
};
