"""Problems for ICHEA, and a replica that can be set up, stepped and looked into."""

import itertools
import random

import numpy as np

import genet_hw as genet
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.families.timetable import Timetable
from genet_sim.ichea.engine import IcheaEngine
from genet_sim.ichea.increments import afresh, after_change
from genet_sim.ichea.plan import FIRST_LEVEL, FIRST_PAST, PAST_BESTS, IcheaPlan
from genet_sim.ichea.settings import DiscreteSettings
from genet_sim.ichea.spaces import ExamSpace, NetworkSpace
from genet_sim.runtime.batch import Batch
from genet_sim.runtime.cpu import CpuDevice

OPENING, SEEDING, CLIMBING, COMMUNING, BREEDING, CLOSING = range(6)
BEST, CLONE, EMPTY, LEADER, GUIDE, PATTERN = range(6)


def timetable(seed=0, exams=30, slots=9, students=40):
    rng = random.Random(seed)
    enrolments = [rng.sample(range(exams), rng.randint(1, 3)) for _ in range(students)]
    return Timetable(enrolments, slots, exams=range(exams))


def colouring_of(table):
    """The same clashes as a Problem, with prices so that there is something to optimise."""
    problem = genet.Problem()
    for exam in problem.add_variables(table.exams, range(table.slots)):
        problem.add_costs(exam, [(exam.name + 3 * slot) % 7 for slot in exam.values])
    for first, second in table.exam_graph().edges.tolist():
        problem.not_equal(first, second)
    return problem


def space_of(problem):
    if isinstance(problem, Timetable):
        return ExamSpace(problem.exam_graph())
    return NetworkSpace(lower_costs(problem).network)


def engine_of(problem, device=None, *, start=None, clones=None, run=None, **settings):
    """It never finishes."""
    space, own = space_of(problem), DiscreteSettings(**settings)
    share = own.increment
    increments = afresh(space, share) if start is None else after_change(space, share, start, [])
    plan = IcheaPlan(space, own, increments, goal=-1)
    if clones is not None:
        plan.shared["clone_counts"][:] = clones
    return IcheaEngine(plan, device or CpuDevice(1), Batch(**(run or {})))


def record(engine):
    return {name: rows.tolist() for name, rows in engine.snapshot().items()}


def reckon(space, genes):
    """A partial state's violations, cost and counts by level, from the definitions."""
    if isinstance(space, ExamSpace):
        graph, levels = space.graph, [0] * 5
        for exam, other, students in zip(graph.owners, graph.neighbours, graph.shared, strict=True):
            apart = genes[exam] - genes[other]
            if students and genes[other] >= 0 and 1 <= apart <= 5:
                levels[5 - apart] += 1
        barred = sum(not graph.allowed[exam, slot] for exam, slot in enumerate(genes) if slot >= 0)
        clashes, penalty = graph.score(np.array(genes))
        return clashes + barred, penalty, levels
    costs, network = space.costs, space.costs.network
    on = {network.offsets[v] + value for v, value in enumerate(genes) if value >= 0}
    paid = [(costs.label_costs[label], 1) for label in on]
    relations = costs.relation_ends, costs.relation_patterns, costs.relation_costs
    for (u, v), pattern, cost in zip(*relations, strict=True):
        if genes[u] >= 0 and genes[v] >= 0:
            paid.append((cost, int(costs.patterns[pattern][genes[u], genes[v]])))
    for node, (first, last) in enumerate(itertools.pairwise(network.node_starts)):
        load = sum(
            costs.member_sizes[i] for i in range(first, last) if network.node_members[i] in on
        )
        over = max(load - network.node_limits[node], 0)
        is_fixed_charge = node >= network.node_count - costs.fixed_charge_count
        paid.append((costs.node_costs[node], min(over, 1) if is_fixed_charge else over))
    prices = sorted({cost for cost in costs.costs.tolist() if cost > 0})
    return (
        sum(times for cost, times in paid if cost < 0),
        sum(cost * times for cost, times in paid if cost > 0),
        [sum(times for cost, times in paid if cost == price) for price in prices],
    )


class Bench:
    """One replica on the CPU. Its arrays are views, which tests may write."""

    def __init__(self, problem, *, seed=0, **options):
        self.engine = engine_of(problem, run={"seed": seed}, **{"increment": 1, **options})
        self.space, self.sizes = self.engine.plan.space, self.engine.plan.sizes
        read, count = self.engine.launcher.read, self.sizes["variable_count"]
        self.now = read("totals").reshape(-1)[0]
        self.genes = read("genes").reshape(-1, self.sizes["gene_row"])[:, :count]
        self.marks = read("marks").reshape(-1, self.sizes["mark_row"])
        self.seats, self.pool = read("seats").reshape(-1), read("pool").reshape(-1)
        self.tabu = read("tabu").reshape(len(self.seats), -1)

    def step(self, phase=None, cursor=0):
        """One step of a phase: a seat, a member of a community, a pair of parents, or the close."""
        if phase is not None:
            self.now["phase"], self.now["cursor"] = phase, cursor
        self.engine.launcher._work = 1
        self.engine.launcher.launch(until=2**60, completes=0)

    def settle(self):
        """Until every seat has a whole solution."""
        whole = self.sizes["variable_count"]
        for cycle in range(1, 500):
            self.engine.run_out(cycle)
            rows = [self.seated(seat) for seat in range(len(self.seats))]
            if self.seats["taken"].all() and (self.marks[rows, 0] == whole).all():
                return self
        raise AssertionError("the seats did not fill")

    def pooled(self, member):
        return FIRST_PAST + PAST_BESTS + self.pool[member]

    def seated(self, seat):
        first = FIRST_PAST + PAST_BESTS + 2 * self.sizes["pool_size"]
        return first + seat * (self.sizes["history"] + 1)

    def commoner(self, member):
        return len(self.genes) - 1 - member

    def get(self, row):
        return self.genes[row].tolist()

    def cost(self, row):
        return int(self.marks[row, 2])

    def put(self, row, genes):
        """For spaces without nodes."""
        violations, cost, levels = reckon(self.space, genes)
        assert not violations and not self.space.mark_count
        self.genes[row] = genes
        marks = [sum(gene >= 0 for gene in genes), 0, cost, *levels]
        self.marks[row] = marks[: FIRST_LEVEL + self.sizes["level_count"]]
