"""Random problems with costs, their own reckoning of an assignment, and runs of the kernel."""

import itertools
import random
from fractions import Fraction

import numpy as np

import genet_hw as genet
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.families.frequencies import FrequencyProblem
from genet_sim.gls.partial import PartialEngine, PartialPlan
from genet_sim.gls.settings import GlsSettings
from genet_sim.runtime.batch import Batch
from genet_sim.runtime.cpu import CpuDevice

PRICES = {
    "small": [0, 1, 2, 3, 5],
    "decimal": [0.1, 0.2, 0.7, 1.25, 3],
    "far apart": [1, 2, 1000, 10**9, 10**14],
}


class Case:
    """A problem, and what it means, written out without the product's help."""

    def __init__(self, seed, sizes, constraints, prices="small", hard_share=0.3, maximise=False):
        self._rng = rng = random.Random(seed)
        self.problem = genet.Problem(maximise=maximise)
        self.sign = -1 if maximise else 1
        self.domains = [range(low := rng.randrange(2), low + size) for size in sizes]
        self.labels, self.rules = [], []
        for name, domain in enumerate(self.domains):
            self.problem.add_variable(name, domain)
            costs = {v: rng.choice(PRICES[prices]) * rng.choice([1, 1, -1]) for v in domain}
            self.labels.append(costs if rng.random() < 0.5 else dict.fromkeys(domain, 0))
            self.problem.add_costs(name, self.labels[-1])
        for _ in range(constraints):
            self._constrain(None if rng.random() < hard_share else rng.choice(PRICES[prices]))

    def _constrain(self, cost):
        rng, problem = self._rng, self.problem
        kind = rng.choice(["table", "table", "predicate", "differ", "count", "illegal", "clause"])
        most = 3 if kind in ("table", "predicate") and max(map(len, self.domains)) < 9 else 2
        count = rng.choice([1, 2, 2, 2, most if kind in ("table", "predicate") else 5])
        scope = rng.sample(range(len(self.domains)), min(count, len(self.domains)))
        domains = [self.domains[name] for name in scope]
        one = [rng.choice(domain) for domain in domains]
        if kind in ("table", "predicate"):
            everything = set(itertools.product(*domains))
            bad = {row for row in sorted(everything) if rng.random() < (0.4 if cost else 0.2)}
            if kind == "predicate":
                problem.predicate(scope, lambda *row: row not in bad, cost=cost)
            elif rng.random() < 0.5:
                problem.forbidden(scope, bad, cost=cost)
            else:
                problem.allowed(scope, everything - bad, cost=cost)
            self.rules.append((scope, cost, lambda row: row in bad))
        elif kind == "differ":
            if len(scope) == 2:
                problem.not_equal(*scope, cost=cost)
            else:
                problem.all_different(scope, cost=cost)
            self.rules.append((scope, cost, lambda row: len(row) - len(set(row))))
        else:
            limit = rng.randrange(len(scope) + (2 if cost else 1))
            method = rng.choice(["atmost", "atleast", "exactly"]) if kind == "count" else kind
            own = [
                {v, rng.choice(d) if kind == "count" else v}
                for v, d in zip(one, domains, strict=True)
            ]
            labels = [
                (name, v) for name, values in zip(scope, own, strict=True) for v in sorted(values)
            ]
            getattr(problem, method)(*([limit] if kind == "count" else []), labels, cost=cost)
            excess = {
                "atmost": lambda n: max(n - limit, 0),
                "atleast": lambda n: max(limit - n, 0),
                "exactly": lambda n: abs(n - limit),
                "illegal": lambda n: n == len(scope),
                "clause": lambda n: n == 0,
            }[method]
            self.rules.append(
                (scope, cost, lambda row: excess(sum(map(set.__contains__, own, row))))
            )

    def judge(self, values):
        """The hard constraints broken, and the exact objective."""
        broken = 0
        total = sum(Fraction(str(own[v])) for own, v in zip(self.labels, values, strict=True))
        for scope, cost, excess in self.rules:
            times = excess(tuple(values[name] for name in scope))
            if cost is None:
                broken += bool(times)
            else:
                total += self.sign * times * Fraction(str(cost))
        return broken, total

    def optimum(self):
        verdicts = map(self.judge, itertools.product(*self.domains))
        valid = [total for broken, total in verdicts if not broken]
        return min(valid, key=lambda total: self.sign * total, default=None)


def planted_links(seed, objective, hops=14, spectrum=12):
    """Duplex links whose hard separations leave room for at least one answer."""
    rng = random.Random(seed)
    problem = FrequencyProblem()
    low = [10 * i for i in range(1, spectrum + 1)]
    problem.add_variables(range(2 * hops), [*low, *(f + 500 for f in low)])
    planted = [f + shift for f in rng.choices(low, k=hops) for shift in rng.sample([0, 500], 2)]
    for hop in range(hops):
        problem.separate(2 * hop, 2 * hop + 1, 500, is_exact=True, cost=None)
    for _ in range(12 * hops):
        a, b = rng.sample(range(2 * hops), 2)
        distance = rng.choice([5, 15, 25])
        if objective == "cost" and rng.random() < 0.9:
            problem.separate(a, b, 3 * distance, is_exact=False, cost=rng.choice([1, 10, 100]))
        elif abs(planted[a] - planted[b]) > distance:
            problem.separate(a, b, distance, is_exact=False, cost=None)
    problem.set_objective(objective)
    return problem


def mixed_network(seed, prices="small"):
    """Every kind of feature, with domains on either side of a vector's and a word's length."""
    sizes = [3, 1, 9, 70, 4, 33, 2, 5, 64, 3, 2, 6]
    return lower_costs(Case(seed, sizes, 90, prices, hard_share=0.08).problem).network


def engine_of(network, device=None, *, wide=False, seed=0, replicas=2, goal=-1, **settings):
    plan = PartialPlan(network, GlsSettings(**settings), goal=goal)
    if wide:
        plan.kernel = plan.wide
    return PartialEngine(plan, device or CpuDevice(1), Batch(seed, replicas))


def record(engine):
    """All that a run has come to, as plain lists."""
    names = ("state", "best_state", "inputs", "penalties", "added", "places", "home")
    rows = {name: np.asarray(engine.launcher.read(name)).tolist() for name in names}
    return {"totals": engine.totals.tolist(), **rows}
