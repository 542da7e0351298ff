// The default search for exam timetables, for one replica.
//
// First it *places* exams, pushing out those in the way, and learns a weight for each exam that has
// no free slot. Then it anneals. A cycle is a fixed number of placements, or else one *sweep*: for
// every two slots, a decision on each of their Kempe chains. Those are independent of each other.
// While it is hot, the lightest exams are *absent*: they would only stand in the way of the others.
//
// After a change, each exam has a *home*, and pays `move_price` for being anywhere else.
#pragma once
#include "common/random.hpp"
#include "annealing/timetable_state.hpp"

// Temperatures, odds and lightness are fixed-point numbers with this many bits of fraction.
constexpr int fraction_bits = 8;
// The table of odds has 2 ** odds_bits entries.
constexpr int odds_bits = 10;

struct ExamScore {
    i64 penalty;
    i32 waiting;  // exams without a slot, the absent ones included
    i32 away;     // exams that are not in their home
};

struct AnnealingTotals {
    i64 cycles;
    i64 moves;
    i64 best_cycle;
    i64 sweeps;
    i64 steps;     // placements in this attempt
    i64 patience;  // the most in one attempt
    ExamScore score;
    ExamScore best;
    i32 phase;
    i32 stage;
    i32 next;      // the placement, or the pair's first slot, at which the cycle goes on
    i32 distance;  // between the pair's slots, less 1
    i32 absent;
    i32 lightness;  // an exam is absent if its norm is below this share of the temperature
    i32 finished;
    u32 stream;
};

template <class Load>
struct AnnealingArguments {
    i64 until;
    i64 work;
    i64 goal;  // the penalty at which a replica has finished
    i32 exam_count;
    i32 slot_count;
    const i32* starts;
    const i32* neighbours;
    const i32* shared;
    const u8* allowed;
    i32 is_restricted;  // some exam may not take some slot
    i32 words;
    const u64* adjacency;
    i32 has_ties;
    const u8* is_tied;
    const i32* odds;          // quantiles of the logistic distribution
    const i64* temperatures;  // where each stage of a cooling begins and ends
    i32 stage_count;          // in one cooling
    i32 first_hot_stage;      // before it, no exam is absent
    const i16* by_norm;       // the exams, the lightest first
    const i32* norms;         // beside `by_norm`
    const u8* hefts;          // by exam, 1 to 32: the first price of pushing it out
    const i16* first_slots;

    // After a change. Otherwise they are 0.
    i64 move_price;
    i64 settling;  // the sweeps of its one cooling, which has no stages
    i32 repair_cycles;
    i32 most_away;
    const i16* homes;  // negative for an exam that has none

    // One row per replica from here on.
    i32 stage_row;
    i32 load_row;
    AnnealingTotals* totals;
    i64* stage_ends;  // cycles, after a leading 0. Negative where the host has yet to say
    i16* slots;
    i16* best_slots;
    Load* loads;
    i16* rosters;
    i32* sizes;
    i16* lists;
    u64* reach;
    u64* waiting;
    i32* weights;
    i64* pressures;
    i32* crossings;  // by two slots: the students who sit exams in both
    i32* orders;
};

template <class Load>
struct Annealer {
    enum { starting, placing, annealing };

    const AnnealingArguments<Load>& args;
    const ExamGraph graph;
    AnnealingTotals& totals;
    const TimetableState<Load> timetable;
    const RandomGenerator rng;
    const i64* stage_ends;
    i16* best_slots;
    const Bits waiting;  // to be placed now
    i32* weights;
    i64* pressures;
    i32* crossings;
    i32* order;
    i64 work;
    i64 temperature = 0;

    LANES_INLINE void run() {
        while (work > 0 && !totals.finished && totals.cycles < args.until && find_temperature()) {
            if (totals.phase == annealing && !totals.next && !totals.distance && !args.settling) admit();
            if (totals.phase == annealing) sweep();
            else if (totals.phase == placing) placing_step();
            else load(args.first_slots), record(), totals.phase = placing;
        }
    }

    // False if the schedule has run out.
    LANES_INLINE bool find_temperature() {
        if (args.settling) {
            temperature = args.temperatures[0] * (args.settling - 1 - totals.sweeps) / args.settling;
            return totals.sweeps < args.settling;
        }
        for (; stage_ends[totals.stage + 1] <= totals.cycles; ++totals.stage)
            if (stage_ends[totals.stage + 1] < 0) return false;
        const i64 first = stage_ends[totals.stage], length = stage_ends[totals.stage + 1] - first;
        const i64* band = args.temperatures + 2 * (totals.stage % args.stage_count);
        temperature = band[0] - ((band[0] - band[1]) * (((totals.cycles + 1 - first) << 16) / length) >> 16);
        return true;
    }

    LANES_INLINE i64 value(ExamScore score) const { return score.penalty + args.move_price * score.away; }

    LANES_INLINE int is_away(int exam, int slot) const {
        return args.settling && args.homes[exam] >= 0 && args.homes[exam] != slot;
    }

    LANES_INLINE void record() {
        const ExamScore now = totals.score, best = totals.best;
        if (now.waiting != best.waiting ? now.waiting > best.waiting : value(now) >= value(best)) return;
        totals.best = now;
        totals.best_cycle = totals.cycles;
        lanes::each(graph.exam_count, [&](int exam) LANES_LAMBDA { best_slots[exam] = timetable.slots[exam]; });
        work -= graph.exam_count / 8;
    }

    LANES_INLINE void end_cycle() {
        record();
        ++totals.cycles;
        totals.next = totals.distance = 0;
        totals.finished = !totals.best.waiting && totals.best.penalty <= args.goal;
        work -= 64;
    }

    // ---- Placing ----

    // Brings the absent exams into line with the temperature.
    LANES_INLINE void admit() {
        const bool is_hot = totals.stage % args.stage_count >= args.first_hot_stage;
        const i64 least = is_hot ? temperature * totals.lightness >> 2 * fraction_bits : 0;
        for (;; totals.phase = placing) {
            const bool leaves = totals.absent < graph.exam_count && args.norms[totals.absent] < least;
            if (!leaves && !(totals.absent && args.norms[totals.absent - 1] >= least)) return;
            const int exam = args.by_norm[leaves ? totals.absent++ : --totals.absent];
            put(exam, unplaced);
            lanes::once([&]() LANES_LAMBDA { waiting.words[exam >> 6] ^= Bits::bit(exam); });
        }
    }

    // Goes to a clash-free timetable, by way of the exams in which it differs.
    LANES_INLINE void load(const i16* wanted) {
        for (int pass = 0; pass < 2; ++pass)
            for_each_passing(
                0, graph.exam_count, [&](int exam) LANES_LAMBDA { return timetable.slots[exam] != wanted[exam]; },
                [&](int exam) LANES_LAMBDA { put(exam, pass ? wanted[exam] : unplaced); });
        work -= graph.exam_count;
    }

    // Into a slot from none, or the other way round.
    LANES_INLINE void put(int exam, int slot) {
        const int from = timetable.slots[exam], sign = slot == unplaced ? -1 : 1;
        if (from == slot) return;
        totals.score.penalty += sign * graph.penalty_at(timetable.slots, exam, larger(from, slot));
        totals.score.waiting -= sign;
        totals.score.away += is_away(exam, slot) - is_away(exam, from);
        lanes::once([&]() LANES_LAMBDA {
            timetable.slots[exam] = i16(slot);
            waiting.words[exam >> 6] ^= Bits::bit(exam);
        });
        work -= 16 + 2 * graph.degree(exam);
    }

    // After a change, the first cycles make many short attempts from the same start.
    LANES_INLINE void placing_step() {
        const bool is_whole = totals.score.waiting == totals.absent;
        const bool has_tried = !totals.best.waiting && totals.cycles >= args.repair_cycles;
        if (args.settling ? has_tried || (is_whole && !totals.steps) : is_whole) {
            if (args.settling) load(best_slots);
            rebuild();
            totals.phase = annealing;
            totals.next = 0;
            return;
        }
        if (args.settling && (is_whole || totals.steps >= totals.patience)) {
            load(args.first_slots);
            totals.steps = 0;
            if (totals.best.waiting) totals.patience += totals.patience / 8 + 1;
        }
        const int next = waiting.next(rng.below(graph.exam_count), unplaced);
        place(next == unplaced ? waiting.next(0, 0) : next);
        record();
        ++totals.steps, ++totals.moves;
        if (++totals.next == 4 * graph.exam_count + 64) end_cycle();
    }

    // Where the exams that it pushes out weigh least. Then where it costs least, unless the search
    // has yet to find any timetable at all, for which luck serves better.
    LANES_INLINE void place(int exam) {
        constexpr int shift = 31;
        const bool is_thrifty = args.settling || !totals.best.waiting;
        const i16* slots = timetable.slots;
        lanes::each(graph.slot_count, [&](int slot) LANES_LAMBDA {
            pressures[slot] = graph.allows(exam, slot) ? args.move_price * is_away(exam, slot) : i64(1) << 62;
        });
        graph.sum_over(exam, [&](int other, int students) LANES_LAMBDA {
            const int at = slots[other];
            if (at == unplaced) return 0;
            lanes::add(pressures[at], i64((1 + weights[other]) * args.hefts[other]) << shift);
            for (int slot = larger(at - proximity_reach, 0);
                is_thrifty && slot < smaller(at + proximity_reach + 1, graph.slot_count); ++slot)
                lanes::add(pressures[slot], i64(students * proximity(slot, at)));
            return 0;
        });
        const int slot = rng.among_least(pressures, graph.slot_count);
        const int end = pressures[slot] >> shift ? graph.starts[exam + 1] : 0;
        if (end) learn(exam);
        for_each_passing(
            graph.starts[exam], end, [&](int entry) LANES_LAMBDA { return slots[graph.neighbours[entry]] == slot; },
            [&](int entry) LANES_LAMBDA { put(graph.neighbours[entry], unplaced); });
        put(exam, slot);
        work -= 4 * graph.slot_count + (is_thrifty ? 16 : 4) * graph.degree(exam);
    }

    // Halving keeps a slot's total below 2 ** 30.
    LANES_INLINE void learn(int exam) const {
        if (weights[exam] == (1 << 10) - 1)
            lanes::each(graph.exam_count, [&](int other) LANES_LAMBDA { weights[other] /= 2; });
        lanes::once([&]() LANES_LAMBDA { ++weights[exam]; });
    }

    // ---- Annealing ----

    LANES_INLINE void rebuild() {
        timetable.rebuild();
        work -= 2 * i64(graph.starts[graph.exam_count]) + graph.exam_count * graph.slot_count;
    }

    // With probability 1 / (1 + exp(change / temperature)). `luck` differs between decisions.
    LANES_INLINE bool accepts(i64 change, u32 luck) const {
        return change * (1 << 2 * fraction_bits) < temperature * args.odds[luck * 0x85EBCA6Bu >> (32 - odds_bits)];
    }

    LANES_INLINE void sweep() {
        for (; totals.distance + 1 < graph.slot_count; ++totals.distance, totals.next = 0)
            for (; totals.next + totals.distance + 1 < graph.slot_count; ++totals.next) {
                if (work <= 0) return;
                visit(totals.next, totals.next + totals.distance + 1);
            }
        if (!args.settling) reorder();
        ++totals.sweeps;
        end_cycle();
    }

    LANES_INLINE void visit(int first, int second) {
        const u32 luck = rng.stream = step_stream(rng.stream);
        const auto luck_of = [=](u32 exam) LANES_LAMBDA { return luck ^ exam * 0x9E3779B1u; };
        const i64 moves = totals.moves;
        Sides rest{{timetable.list(0), timetable.list(1)}, {}}, chain{{timetable.list(2), timetable.list(3)}, {}};
        // Most chains that move are one exam, which needs no search.
        const auto move_lone_exams = [&](int from, int to, i16* bound) LANES_LAMBDA {
            i16* lone = chain.exams[0];
            const int size = timetable.sizes[from];
            const int count = lanes::split(timetable.roster(from), size, bound, lone,
                [&](int exam) LANES_LAMBDA { return timetable.is_bound(exam, to); });
            const int moving = lanes::keep_if(lone, size - count, [&](int exam) LANES_LAMBDA {
                const int away = is_away(exam, to) - is_away(exam, from);
                return accepts(rise(timetable.row(exam), from, to) + args.move_price * away, luck_of(exam));
            });
            for (int i = 0; i < moving; ++i) {
                const int away = is_away(lone[i], to) - is_away(lone[i], from);
                if (has_room(away) && (!args.is_restricted || graph.allows(lone[i], to))) move(lone[i], from, to);
            }
            work -= 32 + 16 * size;
            return count;
        };
        rest.counts[0] = move_lone_exams(first, second, rest.exams[0]);
        rest.counts[1] = move_lone_exams(second, first, rest.exams[1]);
        for (int a = first, b = second; rest.counts[0] || rest.counts[1];) {
            if (!rest.counts[0]) rest = {{rest.exams[1], rest.exams[0]}, {rest.counts[1], 0}}, a = second, b = first;
            const int change = timetable.take_chain(chain, rest, a, b);
            const auto total = [&](auto f) LANES_LAMBDA {
                return lanes::sum(chain.counts[0], [&](int i) LANES_LAMBDA { return f(chain.exams[0][i], a, b); }) +
                       lanes::sum(chain.counts[1], [&](int i) LANES_LAMBDA { return f(chain.exams[1][i], b, a); });
            };
            const int away = !args.settling ? 0 : total([&](int exam, int from, int to) LANES_LAMBDA {
                return is_away(exam, to) - is_away(exam, from);
            });
            work -= 32 + rest.counts[0] + rest.counts[1];
            if (!accepts(change + args.move_price * away, luck_of(chain.exams[0][0])) || !has_room(away)) continue;
            const auto is_barred = [&](int exam, int, int to) LANES_LAMBDA { return int(!graph.allows(exam, to)); };
            if (args.is_restricted && total(is_barred)) continue;
            for (int i = 0; i < chain.counts[0]; ++i) move(chain.exams[0][i], a, b);
            for (int i = 0; i < chain.counts[1]; ++i) move(chain.exams[1][i], b, a);
        }
        if (totals.moves != moves) timetable.mend_rosters(first, second);
    }

    LANES_INLINE bool has_room(int away) const { return away <= 0 || totals.score.away + away <= args.most_away; }

    LANES_INLINE void move(int exam, int from, int to) {
        totals.score.penalty += timetable.move(exam, from, to);
        totals.score.away += is_away(exam, to) - is_away(exam, from);
        ++totals.moves;
        work -= 16 + 2 * graph.degree(exam);
    }

    LANES_INLINE int penalty_in_order() const {
        const int count = graph.slot_count;
        return lanes::sum(count, [&](int at) LANES_LAMBDA {
            int total = 0;
            for (int d = 1; d <= proximity_reach && at + d < count; ++d)
                total += crossings[order[at] * count + order[at + d]] << (proximity_reach - d);
            return total;
        });
    }

    // Chains alone cannot turn a run of slots round or carry it elsewhere.
    LANES_INLINE void reorder() {
        const int count = graph.slot_count;
        i32* places = order + count;
        for (int slot = 0; slot < count; ++slot)
            lanes::each(count, [&](int other) LANES_LAMBDA {
                int students = 0;
                for (int i = 0; other > slot && i < timetable.sizes[slot]; ++i)
                    students += timetable.row(timetable.roster(slot)[i])[other];
                if (other > slot) crossings[slot * count + other] = crossings[other * count + slot] = students;
            });
        work -= (graph.exam_count + 16 * count) * count;
        for (int trial = 0; trial < count; ++trial) {
            // A third of the draws go to the ends, where a run has one boundary fewer.
            const int one = rng.below(count + count / 2 + 1) - count / 4;
            const int other = rng.below(count + count / 2 + 1) - count / 4;
            const int low = larger(smaller(one, other), 0), high = smaller(larger(one, other), count);
            if (high - low < 3) continue;
            const int middle = low + 1 + rng.below(high - low - 1), turned = rng.below(4);
            // The runs on either side of `middle` change places, and each may be turned round.
            lanes::each(count, [&](int slot) LANES_LAMBDA {
                int place = slot;
                if (low <= slot && slot < middle) place = turned & 1 ? high - 1 - (slot - low) : slot + high - middle;
                if (middle <= slot && slot < high) place = turned & 2 ? high - 1 - (slot - low) : slot - middle + low;
                order[places[slot] = place] = slot;
            });
            const i64 change = penalty_in_order() - totals.score.penalty;
            if (!change || !accepts(change, rng.stream = step_stream(rng.stream))) continue;
            i16* slots = timetable.slots;
            const auto is_barred = [&](int exam) LANES_LAMBDA {
                return int(slots[exam] != unplaced && !graph.allows(exam, places[slots[exam]]));
            };
            if (args.is_restricted && lanes::sum(graph.exam_count, is_barred)) continue;
            lanes::each(graph.exam_count, [&](int exam) LANES_LAMBDA {
                if (slots[exam] != unplaced) slots[exam] = i16(places[slots[exam]]);
            });
            totals.score.penalty += change;
            return rebuild();
        }
    }
};

template <class Load>
LANES_INLINE void advance_annealing(const AnnealingArguments<Load>& args, i64 unit, lanes::Cache& cache) {
    const i64 exams = args.exam_count, slots = args.slot_count;
    const ExamGraph graph = ExamGraph::of(args);
    AnnealingTotals totals = args.totals[unit];
    TimetableState<Load> timetable{graph, args.adjacency, args.words, args.has_ties ? args.is_tied : nullptr, nullptr,
        nullptr, args.rosters + unit * slots * (exams + 1), nullptr, nullptr, nullptr};
    // The most valuable first. annealing/plan.py lists them too.
    const auto for_each_hot_row = [&](auto f) LANES_LAMBDA {
        const auto row = [&](auto*& array, auto* rows, i64 length)
                             LANES_LAMBDA { f(array, rows + unit * length, length); };
        row(timetable.reach, args.reach, args.words);
        row(timetable.sizes, args.sizes, slots);
        row(timetable.lists, args.lists, 4 * (exams + 1));
        row(timetable.slots, args.slots, exams);
        row(timetable.loads, args.loads, args.load_row);
    };
    for_each_hot_row([&](auto*& array, auto* home, i64 length) LANES_LAMBDA { array = cache.borrow(home, length); });
    Annealer<Load>{args, graph, totals, timetable, {totals.stream}, args.stage_ends + unit * args.stage_row,
        args.best_slots + unit * exams, {args.waiting + unit * args.words, args.words}, args.weights + unit * exams,
        args.pressures + unit * (slots + 4), args.crossings + unit * slots * slots, args.orders + unit * 2 * slots,
        args.work}
        .run();
    for_each_hot_row([&](auto*& array, auto* home, i64 length) LANES_LAMBDA { cache.give_back(array, home, length); });
    lanes::once([&]() LANES_LAMBDA { args.totals[unit] = totals; });
}

using NarrowAnnealingArguments = AnnealingArguments<i16>;
using WideAnnealingArguments = AnnealingArguments<i32>;

LANES_KERNEL(annealing_narrow, NarrowAnnealingArguments, advance_annealing)
LANES_KERNEL(annealing_wide, WideAnnealingArguments, advance_annealing)
