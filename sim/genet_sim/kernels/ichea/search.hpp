// Discrete ICHEA: Sharma (2014), section 6.4. A replica is one population, and a cycle a generation.
//
// Partial solutions breed in the *pool*. Solutions of the current increment climb in the *seats*.
// The *leader* is the best of them so far. The *guide* is the best since the search was last diverted.
// ichea/plan.py decides the order, the increments, the operators and who survives.
#pragma once
#include "ichea/operators.hpp"
#include "ichea/population.hpp"

template <class Space>
struct Ichea : IcheaPopulation {
    enum Phase : i32 { opening, seeding, climbing, communing, breeding, closing };
    enum : int { tabu_size = 5, certain = 1 << 16, nearest = 4 };

    const IcheaArguments& args;
    Breeder<Space> breeder;
    Seat* seats;
    i64* tabu;
    i32* stored;
    u8* missed;

    LANES_INLINE i32* stored_genes(int i) const {
        return stored + (i64(totals.increment) * plan.stored_count + i) * plan.gene_row;
    }
    LANES_INLINE int below(int count) const { return breeder.rng.below(count); }
    LANES_INLINE int current_operator() const { return args.operators[totals.turn]; }
    LANES_INLINE bool is_feasible(int seat) const { return seats[seat].taken && breeder.is_whole(seated(seat)); }
    LANES_INLINE bool is_vacant(int seat) const {
        return !seats[seat].taken || (!is_feasible(seat) && seats[seat].idle >= plan.patience);
    }
    // There is nothing to gain in this increment, or in the whole search.
    LANES_INLINE bool is_content() const {
        const bool is_last = totals.increment + 1 == plan.increment_count;
        return totals.has_leader && (is_last ? row(leader_row).marks[Chromosome::cost] <= args.goal
                                             : !row(leader_row).marks[Chromosome::cost] || !plan.generations);
    }

    ICHEA_CALLED void copy(Chromosome to, Chromosome from) {
        lanes::each_packed(plan.gene_row, [=](int i) LANES_LAMBDA { to.genes[i] = from.genes[i]; });
        lanes::each(plan.mark_row, [=](int i) LANES_LAMBDA { to.marks[i] = from.marks[i]; });
        breeder.spent += 16 + plan.gene_row / 8 + plan.mark_row / 4;
    }

    // Section 6.3.3 for the seats: the guide mutates to get away from the pattern.
    ICHEA_CALLED void divert_guide() {
        const Chromosome guide = row(guide_row), clone = row(clone_row);
        shrink_pattern();
        for (int i = 0; i < larger(totals.tabu_depth, 1); ++i, ++totals.evaluations) {
            copy(clone, guide);
            if (breeder.mutate(clone, kempe)) copy(guide, clone);
        }
        record(guide);
    }

    // The same before there is any solution: the pool is pushed out of what its best have shared.
    ICHEA_CALLED void divert_pool() {
        copy(row(guide_row), pooled(0));
        shrink_pattern();
        copy(past(totals.past_count++), pooled(0));
        for (int member = 0; member < plan.pool_size; ++member, ++totals.evaluations)
            for (int i = 0; i < totals.tabu_depth; ++i) {
                const int v = breeder.differing(row(empty_row), row(pattern_row));
                breeder.force(pooled(member), v, breeder.other_value(v, row(pattern_row).genes[v]));
            }
    }

    // A new leader is never tabu.
    ICHEA_CALLED void record(Chromosome c) {
        if (is_fitter(c, row(best_row))) {
            copy(row(best_row), c);
            totals.best_placed = int(c.marks[c.placed]), totals.best_cost = c.marks[c.cost];
            totals.best_cycle = totals.cycles + 1;
        }
        if (!breeder.is_whole(c)) return;
        const bool is_first = !totals.has_leader;
        if (is_first || is_fitter(c, row(leader_row))) {
            copy(row(leader_row), c);
            if (totals.absorbing) totals.absorbed_at = totals.increment + 1;
            if (is_first) totals.past_count = totals.age = 0;
            totals.has_leader = totals.is_unstored = 1, totals.absorbing = totals.tabu_depth = 0;
        }
        if (!is_first && (!is_fitter(c, row(guide_row)) || matches_pattern(c))) return;
        if (!is_first) copy(past(totals.past_count++), row(guide_row));
        copy(row(guide_row), c);
        totals.stagnant = 0;
    }

    ICHEA_CALLED int rank_of(int seat) const {
        return lanes::sum(plan.seat_count, [&](int other) LANES_LAMBDA {
            const Chromosome own = seated(seat), theirs = seated(other);
            return int(is_feasible(other) && (other < seat ? !is_fitter(own, theirs) : is_fitter(theirs, own)));
        });
    }

    ICHEA_CALLED void seat_at(int seat, Chromosome c) {
        copy(seated(seat), c);
        lanes::once([&]() LANES_LAMBDA { seats[seat] = {1, 0, 0, 0, 0}; });
    }

    ICHEA_CALLED int vacancy() const {
        return first_passing(plan.seat_count, 0, [&](int seat) LANES_LAMBDA { return is_vacant(seat); });
    }

    // A new solution takes a vacant seat, if there is one.
    ICHEA_CALLED void admit(Chromosome c) {
        record(c);
        const int seat = vacancy();
        if (seat >= 0 && !matches_pattern(c)) seat_at(seat, c);
    }

    // The clone takes the seat if it is fitter, or leaves the tabu pattern, and is not tabu itself.
    ICHEA_CALLED bool challenge(int seat, Chromosome clone, bool is_trapped) {
        if (!is_trapped && !is_fitter(clone, seated(seat))) return false;
        record(clone);
        const Seat own = seats[seat];
        const i64 fitness = signature(clone);
        const u64 given_up = lanes::ballot(smaller<int>(own.tabu_count, tabu_size),
            [&](int i) LANES_LAMBDA { return tabu[seat * tabu_size + i] == fitness; });
        if (given_up || matches_pattern(clone)) return false;
        const int top = plan.history ? (own.top + 1) % plan.history : 0;
        if (plan.history) copy(seated(seat, top), seated(seat));
        copy(seated(seat), clone);
        const int depth = smaller(own.depth + 1, plan.history);
        lanes::once([&]() LANES_LAMBDA { seats[seat] = {1, 0, depth, top, own.tabu_count}; });
        ++totals.moves;
        return true;
    }

    // Back to the seat's last solution, or with none left, out of the population.
    ICHEA_CALLED void revert(int seat) {
        const Seat own = seats[seat];
        const i64 fitness = signature(seated(seat));
        if (own.depth) copy(seated(seat), seated(seat, own.top));
        const int top = own.top ? own.top - 1 : plan.history - 1;
        lanes::once([&]() LANES_LAMBDA {
            tabu[seat * tabu_size + own.tabu_count % tabu_size] = fitness;
            seats[seat] = {own.depth > 0, 0, own.depth - 1, top, own.tabu_count + 1};
        });
    }

    // Equation 3.10, by Hamming distance.
    ICHEA_CALLED int novelty(int member) {
        int least[nearest], total = 0;
        for (int& distance : least) distance = plan.variable_count;
        for (int other = 0; other < plan.pool_size; ++other) {
            if (other == member) continue;
            const i32 *own = pooled(member).genes, *theirs = pooled(other).genes;
            int distance = lanes::sum(plan.gene_row, [=](int v) LANES_LAMBDA { return int(own[v] != theirs[v]); });
            for (int& kept : least) {
                const int further = larger(kept, distance);
                kept = smaller(kept, distance), distance = further;
            }
        }
        for (const int distance : least) total += distance;
        breeder.spent += i64(plan.pool_size) * plan.gene_row / 8;
        return total;
    }

    // Section 3.3's tournament: the more novel, then the longer.
    ICHEA_CALLED Chromosome select() {
        const int first = below(plan.pool_size), second = below(plan.pool_size);
        const int lead = novelty(first) - novelty(second);
        const Chromosome a = pooled(first), b = pooled(second);
        return (lead ? lead > 0 : a.marks[a.placed] >= b.marks[b.placed]) ? a : b;
    }

    // The fittest of a community's seats, or -1.
    ICHEA_CALLED int elder(int group) const {
        int found = -1;
        for (int seat = group; seat < plan.seat_count; seat += plan.community_count)
            if (is_feasible(seat) && (found < 0 || is_fitter(seated(seat), seated(found)))) found = seat;
        return found;
    }

    // One seat begins an increment. It has its solution or the leader's, or what fits of a stored
    // one and then of the changed variables.
    ICHEA_CALLED void open(int seat) {
        const Chromosome c = row(clone_row), own = seated(seat), leader = row(leader_row);
        const bool keeps = seat && seats[seat].taken && own.marks[c.placed] == leader.marks[c.placed];
        copy(c, totals.absorbing ? row(empty_row) : keeps ? own : leader);
        for (int i = 0; totals.absorbing && i < breeder.known; ++i) {
            const int v = args.order[i], value = stored_genes(seat % plan.stored_count)[v];
            if (value >= 0 && breeder.space.fits(c, v, value)) breeder.space.set(c, v, value);
            breeder.spent += 2 * plan.effort;
        }
        for (int i = 0; totals.absorbing && i < plan.changed_count; ++i)
            if (c.genes[args.order[i]] < 0) breeder.place(c, args.order[i], -1);
        seat_at(seat, c);
        record(c);
    }

    // The pool begins as T of Figure 6.11: earlier solutions, and the new variables dealt out.
    ICHEA_CALLED void seed(int member) {
        const Chromosome c = pooled(member);
        const int share = totals.increment || totals.absorbing ? 2 : 1, hands = (plan.pool_size + share - 1) / share;
        if (member % share) return copy(c, seated(member / 2 % plan.seat_count));
        const int first = totals.absorbing || !totals.increment ? 0 : args.ends[totals.increment - 1];
        const int count = (totals.absorbing ? plan.changed_count : breeder.known) - first;
        copy(c, row(empty_row));
        for (int i = member / share % larger(count, 1); i < count; i += hands)
            breeder.place(c, args.order[first + i], args.hints[args.order[first + i]]);
        ++totals.evaluations;
        record(c);
    }

    // Figure 6.6 for one seat. A solution of an earlier increment marries into the pool instead.
    ICHEA_CALLED void climb(int seat) {
        const Chromosome own = seated(seat), clone = row(clone_row);
        if (is_vacant(seat) || is_content()) return;
        bool progressed = false;
        if (!is_feasible(seat)) {
            const i64 before = own.marks[own.placed];
            breeder.intermarry(own, select());
            record(own);
            progressed = own.marks[own.placed] > before;
            ++totals.evaluations, totals.moves += progressed;
        } else if (current_operator() == community) {
            return;
        } else {
            const int kind = current_operator(), partner = below(plan.seat_count);
            bool is_trapped = matches_pattern(own);
            for (int k = args.clone_counts[rank_of(seat)]; k--; ++totals.evaluations) {
                copy(clone, own);
                const Chromosome donor = k % 2 && is_feasible(partner) ? seated(partner) : row(guide_row);
                const bool is_valid =
                    kind == kempe_crossover ? breeder.influence(clone, donor, true) : breeder.mutate(clone, kind);
                if (is_valid && challenge(seat, clone, is_trapped)) progressed = true, is_trapped = false;
            }
        }
        lanes::once([&]() LANES_LAMBDA { seats[seat].idle = progressed ? 0 : seats[seat].idle + 1; });
        if (seats[seat].idle >= plan.patience && is_feasible(seat)) revert(seat);
    }

    // Operator 7 for one member of a community. It also runs while a seat is vacant.
    ICHEA_CALLED void commune(int member) {
        if (!totals.has_leader || is_content() || (current_operator() != community && vacancy() < 0)) return;
        const int seat = elder(member % plan.community_count);
        const Chromosome c = commoner(member), model = seat < 0 ? row(guide_row) : seated(seat);
        if (c.marks[c.placed]) {
            breeder.influence(c, model, false);
        } else {
            copy(c, model);
            const int first = breeder.any_variable(), second = breeder.any_variable();
            breeder.force(c, first, model.genes[second]);
            breeder.force(c, second, model.genes[first]);
        }
        breeder.intermarry(c, model);
        ++totals.evaluations;
        if (!breeder.is_whole(c)) return;
        if (seat < 0 || !challenge(seat, c, false)) admit(c);
        lanes::once([&]() LANES_LAMBDA { c.marks[c.placed] = 0; });
    }

    // Two parents' offspring. One that has neither grown nor mutated is dropped.
    ICHEA_CALLED void breed() {
        if (is_content() || (totals.has_leader && vacancy() < 0)) return;
        const Chromosome first = select(), second = select();
        const bool crosses = below(certain) < plan.crossover_odds;
        for (int i = 0; i < 2; ++i) {
            const Chromosome parent = i ? second : first, child = pooled(plan.pool_size + totals.offspring);
            copy(child, parent);
            if (crosses) breeder.intermarry(child, i ? first : second);
            const bool mutates = below(certain) < plan.mutation_odds && !breeder.is_whole(child);
            if (mutates) breeder.mutate_partial(child);
            totals.evaluations += crosses + mutates;
            if (!mutates && child.marks[child.placed] == parent.marks[parent.placed]) continue;
            if (!totals.has_leader && !breeder.is_whole(child) && matches_pattern(child)) continue;
            ++totals.moves;
            if (breeder.is_whole(child)) admit(child);
            else record(child), ++totals.offspring;
        }
    }

    // Sorts by length, the younger first among equals, and keeps the ranks of equation 6.12.
    ICHEA_CALLED void sort_and_replace() {
        const int size = plan.pool_size, count = size + totals.offspring;
        const i32* kept = args.survivors + totals.offspring * size;
        i32* sorted = pool + 2 * size;
        const auto key = [&](int i) LANES_LAMBDA {
            return pooled(i).marks[Chromosome::placed] * 4 * size + (i < size ? size - 1 - i : i);
        };
        lanes::each(count, [&](int i) LANES_LAMBDA {
            int rank = 0;
            for (int other = 0; other < count; ++other) rank += key(other) > key(i);
            sorted[rank] = pool[i];
        });
        lanes::once([&]() LANES_LAMBDA {
            for (int rank = 0, alive = 0; rank < count; ++rank)
                if (alive < size && kept[alive] == rank) pool[alive++] = sorted[rank];
                else pool[size + rank - alive] = sorted[rank];
        });
        breeder.spent += count * count;
    }

    ICHEA_CALLED void store() {
        for (int i = 0; i < plan.stored_count + plan.seat_count; ++i) {
            const int seat = i - plan.stored_count;
            const int place = seat < 0 ? i : is_feasible(seat) ? larger(rank_of(seat), 1) : plan.stored_count;
            const i32* from = (seat < 0 ? row(leader_row) : seated(seat)).genes;
            if (place < plan.stored_count)
                lanes::each(plan.gene_row, [&](int v) LANES_LAMBDA { stored_genes(place)[v] = from[v]; });
        }
    }

    // Ends a generation. True if the next one begins another increment, or Figure 6.11 falls back.
    ICHEA_CALLED bool close() {
        if (totals.offspring || totals.absorbing) sort_and_replace();
        if (totals.has_leader && !is_content()) {
            if (totals.stagnant && totals.stagnant % plan.operator_patience == 0)
                totals.turn = (totals.turn + 1) % plan.operator_count;
            if (totals.stagnant++ == plan.stall) divert_guide(), totals.stagnant = 1;
        } else if (!totals.has_leader && !totals.absorbing) {
            const int length = int(pooled(0).marks[Chromosome::placed]);
            if (length > totals.longest) totals.longest = length, totals.stagnant = 0;
            if (totals.stagnant++ == plan.stall) divert_pool(), totals.longest = totals.stagnant = 0;
        }
        if (totals.is_unstored) store();
        ++totals.cycles, totals.age += totals.age < 1 << 30, totals.is_unstored = totals.offspring = 0;

        if (totals.absorbing && totals.age >= plan.fallback_generations) {
            lanes::each(breeder.known, [&](int i) LANES_LAMBDA {
                missed[i64(totals.increment) * plan.gene_row + args.order[i]] = pooled(0).genes[args.order[i]] < 0;
            });
            totals.absorbing = totals.increment > 0;
            totals.increment -= totals.absorbing;
        } else if (totals.increment + 1 == plan.increment_count) {
            totals.finished = is_content();
            return false;
        } else if (is_content() || (totals.has_leader && totals.age > plan.generations)) {
            ++totals.increment;
        } else {
            return false;
        }
        totals.past_count = totals.has_leader = totals.longest = totals.stagnant = totals.age = totals.tabu_depth = 0;
        lanes::each(plan.community_count * plan.community_size,
            [&](int i) LANES_LAMBDA { commoner(i).marks[Chromosome::placed] = 0; });
        return true;
    }

    LANES_INLINE void run() {
        while (breeder.spent < args.work && !totals.finished && totals.cycles < args.until) {
            breeder.known = args.ends[totals.increment], breeder.spent += 16 + plan.seat_count;
            const int i = totals.cursor++;
            if (totals.phase == opening && i < plan.seat_count) open(i);
            else if (totals.phase == seeding && i < plan.pool_size) seed(i);
            else if (totals.phase == climbing && i < plan.seat_count) climb(i);
            else if (totals.phase == communing && i < plan.community_count * plan.community_size) commune(i);
            else if (totals.phase == breeding && i < plan.pool_size / 2) breed();
            else if (totals.phase < closing) totals.cursor = 0, ++totals.phase;
            else totals.cursor = 0, totals.phase = close() ? opening : climbing;
        }
    }

    // An answer needs every variable, so the missing ones go where they clash least.
    LANES_INLINE void complete() {
        const Chromosome c = row(clone_row);
        copy(c, row(best_row));
        for (int i = 0; i < plan.variable_count; ++i)
            if (const int v = args.order[i]; c.genes[v] < 0) breeder.space.set(c, v, breeder.freest_value(c, v));
    }
};
