// The Guided Genetic Algorithm (section 5 of Tsang et al.), for one population. A cycle is a generation.
//
// Fitness is the augmented objective, so lower is fitter. It is known only up to a constant, which
// no operator depends on, and is exact below 2 ** 53.
#pragma once
#include "gga/chromosome.hpp"

struct GgaTotals {
    i64 cycles;
    i64 moves;
    i64 best_cycle;
    Score best;
    Score score;
    double fitness;  // of the chromosome in hand, without its hops
    double alpha;
    i64 lambda;  // if 0, the first penalty sets it
    GeneChange pending;
    u32 stream;
    i32 exhibited_count;
    i32 phase;
    i32 next;   // where the phase goes on
    i32 child;  // the place in `order` of the chromosome in hand
    i32 stalled;
    i32 finished;
};

struct GgaArguments {
    i64 until;  // the cycle to stop after
    i64 work;
    i64 goal;
    i32 population;
    double crossover_rate;
    i32 mutations;  // of each child
    i32 lightens;
    i32 patience;  // 0 without guidance
    i64 reset;
    i32 exchanges;
    i32 most_penalties;
    i64 most_added;
    i64 hard_weight;
    i64 hard_step;  // the least that a penalty adds to a hard feature
    i64 hop_weight;
    i32 processors;
    FeatureNetwork net;
    const float* feature_costs;  // those of equation 10, as weights
    const i64* fixed_charge_weights;
    const Seat* seats;
    const i32* partner_starts;
    const Partner* partners;

    // One row per replica from here on. The lengths of rows include their padding.
    i32 cluster_row;
    i32 input_row;
    i32 feature_row;
    i32 exhibited_row;
    i32 node_row;
    i32 group_row;
    i32 cluster_bits_row;
    i32 wheel_row;
    i32 trial_row;
    GgaTotals* totals;
    i32* penalties;
    i64* added;
    i32* state;
    i64* inputs;
    i32* node_counts;
    u8* group_is_on;
    u64* active;
    i32* exhibited;
    i32* ranks;
    i32* places;
    i32* best_state;
    i64* wheel;
    i64* trials;
    i32* offers;
    u64* neighbours;
    i16* hops;
    i32* pool;
    // These hold twice the population. `order` lists its chromosomes, fittest first, then the children.
    i32* genes;
    i32* templates;
    double* fitness;
    i32* order;
    i32* parents;  // two for each child
};

struct Gga {
    enum { founding = starting + 1, selecting, crossing, loading, mutating, guiding, forgetting };
    // On the wheel of the mating pool the fittest has this much more than the least fit.
    static constexpr double selection_span = 1 << 20;

    const GgaArguments& args;
    const FeatureNetwork& net;
    GgaTotals& totals;
    Features<i64>& features;
    const Chromosome chromosome;
    const RandomGenerator rng;
    i64* sums;
    i32 *best_state, *genes, *templates;
    double* fitness;
    i32 *order, *parents, *pool;
    i64 work;

    LANES_INLINE i32* genes_of(int member) const { return genes + i64(member) * args.cluster_row; }
    LANES_INLINE i32* template_of(int member) const { return templates + i64(member) * args.cluster_row; }
    LANES_INLINE i64* ranked() const { return sums; }  // no wheel is in use while ranking
    LANES_INLINE Wheel wheel(int count) const {
        int leaves = 1;
        while (leaves < count) leaves *= 2;
        return {sums, count, leaves};
    }

    LANES_INLINE void run() {
        const Wheel of_genes = wheel(net.cluster_count);
        for (; work > 0 && !totals.finished; work -= 8) {
            const int phase = totals.phase;
            GeneChange change = totals.pending;
            if (change.gene >= 0) totals.pending.gene = -1;
            else if (phase == mutating && totals.next < args.mutations) change = mutation_step(of_genes);
            else if (phase == founding && totals.next < net.cluster_count) change = founding_step();
            else if (phase == mutating || phase == founding) end_child();
            else if (phase == loading || phase == guiding) change = loading_step(of_genes);
            else if (phase == crossing) cross();
            else if (phase == forgetting) forgetting_step();
            else if (phase == starting) start_step();
            else if (totals.cycles < args.until) select();
            else return;
            if (change.gene >= 0 && change.value != features.state[change.gene]) move(change);
        }
    }

    LANES_INLINE void enter(int phase) { totals.phase = phase, totals.next = 0; }

    LANES_INLINE void move(GeneChange change) {
        const int off = features.on_slot(change.gene), on = net.first_slot[change.gene] + change.value;
        totals.fitness += double(chromosome.input(on) - chromosome.input(off));
        const Score before = features.score;
        const int value = features.state[change.gene];
        work -= features.move(change.gene, change.value);
        ++totals.moves;
        // Penalties can lead away from the best state yet, between two mutations of one child.
        if (before < totals.best && before < features.score && totals.cycles && !args.processors) {
            record(before);
            lanes::once([&]() LANES_LAMBDA { best_state[change.gene] = value; });
        }
    }

    LANES_INLINE void copy_state(i32* to) {
        lanes::each(net.cluster_count, [&](int gene) LANES_LAMBDA { to[gene] = features.state[gene]; });
        work -= net.cluster_count / 4;
    }

    LANES_INLINE void record(Score score) {
        totals.best = score;
        totals.best_cycle = totals.cycles;
        copy_state(best_state);
    }

    // The first chromosome comes from the host, so that it can be a warm start.
    LANES_INLINE void start_step() {
        const int cluster = totals.next++, node = cluster - net.cluster_count;
        if (node < 0) work -= features.start_cluster(cluster);
        else if (node < net.node_count) work -= features.start_node(node);
        else totals.phase = founding;
    }

    LANES_INLINE GeneChange founding_step() {
        const int gene = totals.next++;
        return {gene, rng.below(net.sizes[gene])};
    }

    // Section 5.4.3: the roulette wheel fills the mating pool, and pairs are drawn from that.
    LANES_INLINE void select() {
        const int size = args.population;
        const double best = fitness[order[0]], worst = fitness[order[size - 1]];
        const Wheel shares = wheel(size);
        shares.fill([&](int place) LANES_LAMBDA {
            const double lead = worst > best ? (worst - fitness[order[place]]) / (worst - best) : 0;
            return i64(selection_span * (lead + 1.0 / size));
        });
        for (int i = 0; i < size; ++i) {
            const int member = order[shares.spin(rng)];
            lanes::once([&]() LANES_LAMBDA { pool[i] = member; });
        }
        for (int i = 0; i < size; ++i) {
            const int first = rng.below(size), second = (first + 1 + rng.below(size - 1)) % size;
            lanes::each(2, [&](int j) LANES_LAMBDA { parents[2 * i + j] = pool[j ? second : first]; });
        }
        work -= 64 * size;
        totals.child = size;
        enter(crossing);
    }

    // Section 5.4.1: each parent's likelihood at a gene is the other's share of their two weights.
    LANES_INLINE void cross() {
        const i32* pair = parents + 2 * (totals.child - args.population);
        const int mother = pair[0], father = rng.fraction() < args.crossover_rate ? pair[1] : mother;
        const i32 *hers = genes_of(mother), *his = genes_of(father);
        i32* child = genes_of(order[totals.child]);
        for (int first = 0; first < net.cluster_count; first += 64) {
            const int count = smaller(net.cluster_count - first, 64);
            u64 from_father = 0;
            for_each_bit(differing(hers + first, his + first, count), first, [&](int gene) LANES_LAMBDA {
                const double own = template_of(mother)[gene], both = own + template_of(father)[gene];
                from_father |= u64(rng.fraction() < (both ? own / both : 0.5)) << (gene - first);
            });
            lanes::each(
                count, [&](int i) LANES_LAMBDA { child[first + i] = (from_father >> i & 1 ? his : hers)[first + i]; });
        }
        work -= 4 * net.cluster_count;
        enter(loading);
    }

    static LANES_INLINE u64 differing(const i32* a, const i32* b, int count) {
        return lanes::ballot(count, [&](int i) LANES_LAMBDA { return a[i] != b[i]; });
    }

    // Takes a chromosome in hand, gene by gene.
    LANES_INLINE GeneChange loading_step(Wheel of_genes) {
        const int member = order[totals.child];
        const i32* wanted = genes_of(member);
        while (totals.next < net.cluster_count) {
            const int gene = totals.next++;
            if (wanted[gene] != features.state[gene]) return {gene, wanted[gene]};
        }
        work -= net.cluster_count;
        if (totals.phase == guiding) {
            penalise();
        } else {
            work -= chromosome.fill_template(template_of(member));
            of_genes.fill([&](int gene) LANES_LAMBDA { return template_of(member)[gene]; });
            enter(mutating);
        }
        return {-1, 0};
    }

    LANES_INLINE GeneChange mutation_step(Wheel of_genes) {
        ++totals.next;
        const int gene = of_genes.spin(rng);
        if (args.lightens) of_genes.lighten(gene);
        const Mutation mutation = chromosome.mutate(gene, rng, work);
        totals.pending = mutation.second;
        return mutation.first;
    }

    LANES_INLINE void end_child() {
        const int member = order[totals.child];
        const int hops = args.processors ? chromosome.graph.measure(features.state, -1) : 0;
        const Score score{
            features.score.violations + (args.processors && chromosome.graph.is_split()), features.score.cost + hops};
        if (score < totals.best) record(score);
        copy_state(genes_of(member));
        const double whole = totals.fitness + double(hops * args.hop_weight);
        lanes::once([&]() LANES_LAMBDA { fitness[member] = whole; });
        work -= chromosome.fill_template(template_of(member)) + 8 * args.processors * args.processors;

        const bool is_founder = totals.phase == founding;
        const int members = (is_founder ? 1 : 2) * args.population;
        if (++totals.child < members) return enter(is_founder ? founding : crossing);
        // The fittest of the old population and the children survive.
        const int leader = order[0];
        rank(members);
        if (is_founder) return end_cycle(0);
        totals.stalled = order[0] == leader ? totals.stalled + 1 : 0;
        totals.child = 0;
        if (args.reset && (totals.cycles + 1) % args.reset == 0) enter(forgetting);
        else if (args.patience && totals.stalled >= args.patience) enter(guiding);
        else end_cycle(1);
    }

    // Sorts the start of `order` by fitness. Of equals, the earlier stays ahead.
    LANES_INLINE void rank(int count) {
        lanes::each(count, [&](int place) LANES_LAMBDA {
            const double own = fitness[order[place]];
            int ahead = 0;
            for (int other = 0; other < count; ++other)
                ahead += other < place ? fitness[order[other]] <= own : fitness[order[other]] < own;
            ranked()[ahead] = order[place];
        });
        lanes::each(count, [&](int place) LANES_LAMBDA { order[place] = int(ranked()[place]); });
        work -= 2 * count * count;
    }

    LANES_INLINE void end_cycle(int generations) {
        totals.cycles += generations;
        totals.finished = !totals.best.violations && totals.best.cost <= args.goal;
        enter(selecting);
    }

    // Equation 10, for the fittest chromosome, which is in hand. A fixed charge's cost is shared by its users.
    LANES_INLINE float cost_of(int feature) const {
        const int users = features.is_fixed_charge(feature) ? features.node_counts[feature - net.relation_count] : 1;
        return args.feature_costs[feature] / float(users);
    }

    LANES_INLINE bool overloads(int slot) const {
        if (slot < 0) return false;
        for (int i = net.slot_group_starts[slot]; i < net.slot_group_starts[slot + 1]; ++i) {
            const int node = net.group_nodes[net.slot_groups[i]];
            const bool is_hard = net.costs[features.node_feature(node)] < 0;
            if (node < net.capacity_count && is_hard && features.excess(node) > 0) return true;
        }
        return false;
    }

    LANES_INLINE void penalise() {
        if (!totals.lambda) {
            double sum = 0, count = 0;
            for (int i = 0; i < features.exhibited_count; ++i)
                if (net.costs[features.exhibited[i]] > 0) sum += cost_of(features.exhibited[i]), ++count;
            const double lambda = count ? totals.alpha * sum / count : double(args.hard_weight);
            totals.lambda = i64(larger(smaller(lambda, double(args.most_added)), 1.0));
        }
        // Broken hard features come first. The weights of capacities alone can pass one job round
        // for ever, so a second pass is over the labels in those that are overloaded.
        for (int pass = 0; pass <= (features.score.violations && net.capacity_count); ++pass) {
            lanes::each(features.exhibited_count, [&](int place) LANES_LAMBDA {
                const int feature = features.exhibited[place];
                int rank = features.hard_rank;
                if (pass && !overloads(feature - features.slot_feature(0))) rank = features.exempt;
                else if (net.costs[feature] > 0) rank = features.soft_rank(feature, cost_of(feature));
                features.ranks[place] = rank;
            });
            work -= features.for_each_worst([&](int feature) LANES_LAMBDA {
                const bool has_room = features.added[feature] < args.most_added;
                if (has_room && features.penalties[feature] < args.most_penalties) reweigh(feature, 1);
            });
        }
        end_guidance();
    }

    // The option `reset`.
    LANES_INLINE void forgetting_step() {
        const int feature = totals.next++;
        if (feature == net.feature_count) end_guidance();
        else if (features.penalties[feature]) reweigh(feature, -features.penalties[feature]);
    }

    LANES_INLINE void end_guidance() {
        totals.stalled = 0;
        rank(args.population);
        end_cycle(1);
    }

    // Changes a feature's penalty, and with it every chromosome's fitness and template.
    LANES_INLINE void reweigh(int feature, int penalties) {
        const int node = feature - net.relation_count;
        const bool is_node = node >= 0 && node < net.node_count;
        const i64 step = net.costs[feature] < 0 ? larger(args.hard_step, totals.lambda) : totals.lambda;
        const i64 old = features.weight(feature), added = penalties * step;
        double change = double(added);
        if (is_node && node < net.capacity_count)
            change = double(features.rate(node, old + added) - features.rate(node, old));
        work -= features.penalise(feature, penalties, added);
        if (features.places[feature]) totals.fitness += change * (is_node ? features.excess(node) : 1);
        lanes::each(args.population, [&](int place) LANES_LAMBDA {
            const int member = order[place];
            const auto weigh = [&](int gene) LANES_LAMBDA { template_of(member)[gene] += penalties; };
            fitness[member] += change * for_each_covered(features, genes_of(member), feature, weigh);
        });
        work -= 8ll * args.population * (is_node ? net.node_starts[node + 1] - net.node_starts[node] : 1);
    }
};

LANES_INLINE void advance_gga(const GgaArguments& args, i64 unit, lanes::Cache& cache) {
    const FeatureNetwork& net = args.net;
    GgaTotals totals = args.totals[unit];
    const i64 by_feature = unit * args.feature_row, by_place = unit * args.exhibited_row;
    const i64 by_member = unit * 2 * args.population, by_gene = by_member * args.cluster_row;
    const i64 by_processor = unit * args.processors;
    Features<i64> features{net, args.hard_weight, args.penalties + by_feature, args.added + by_feature, nullptr,
        nullptr, nullptr, args.group_is_on + unit * args.group_row,
        {args.active + unit * args.cluster_bits_row, words_for(net.cluster_count)}, args.exhibited + by_place,
        args.ranks + by_place, args.places + by_feature, totals.exhibited_count, totals.score, 0};
    features.defers_loads = true;
    i64 *sums, *trials;
    const auto for_each_hot_row = [&](auto f) LANES_LAMBDA {
        // The arrays that every mutation touches, the most valuable first. gga/plan.py lists them too.
        f(features.state, args.state, args.cluster_row);
        f(trials, args.trials, args.trial_row);
        f(features.node_counts, args.node_counts, args.node_row);
        f(sums, args.wheel, args.wheel_row);
        f(features.inputs, args.inputs, args.input_row);
    };
    for_each_hot_row(
        [&](auto*& array, auto* rows, i64 length) LANES_LAMBDA { array = cache.borrow(rows + unit * length, length); });
    const ProcessorGraph graph{args.processors, net.cluster_count,
        args.neighbours + by_processor * ProcessorGraph::words, args.hops + by_processor * args.processors};
    Gga{args, net, totals, features,
        {features, net, graph, args.hop_weight, args.fixed_charge_weights, args.seats,
            args.exchanges ? args.partner_starts : nullptr, args.partners, trials,
            args.offers + unit * net.capacity_count},
        {totals.stream}, sums, args.best_state + unit * args.cluster_row, args.genes + by_gene,
        args.templates + by_gene, args.fitness + by_member, args.order + by_member, args.parents + by_member,
        args.pool + unit * args.population, args.work}
        .run();
    for_each_hot_row([&](auto*& array, auto* rows, i64 length)
                         LANES_LAMBDA { cache.give_back(array, rows + unit * length, length); });
    totals.exhibited_count = features.exhibited_count;
    totals.score = features.score;
    lanes::once([&]() LANES_LAMBDA { args.totals[unit] = totals; });
}

LANES_KERNEL(gga, GgaArguments, advance_gga)
