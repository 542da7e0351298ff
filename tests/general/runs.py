"""Jobs with general nodes, and all that can be observed of a run."""

from genet_host.targets import Placement, start
from genet_hw.compiler.terms.lowering import lower_general
from genet_sim.job import Job
from genet_sim.networks.swaps import permutations_of, with_swaps
from genet_sim.settings import Settings
from tests.networks import record


def job_of(problem, *, replicas=8, seed=0, stop_at=None, **settings):
    chosen = Settings(**settings)
    lowered = lower_general(problem, model=chosen.model)
    network, goal = lowered.network, lowered.goal(stop_at)
    if chosen.swaps:
        network = with_swaps(network, permutations_of(network))
    return Job(network, chosen, seed=seed, replicas=replicas, goal=goal, trace=True)


def started(job, target):
    return start(job, Placement(target=target, threads=1))


def observed(simulator, cycles):
    simulator.run(cycles)
    standings, replicas = simulator.step(cycles), range(simulator.job.replicas)
    own = [
        {
            "cost": None if standings.cost is None else int(standings.cost[r]),
            "finished": bool(standings.finished[r]),
            "term_weights": simulator.term_weights(r).tolist(),
        }
        for r in replicas
    ]
    return [plain | more for plain, more in zip(record(simulator, cycles), own, strict=True)]


def run(job, cycles, target):
    return observed(started(job, target), cycles)


def snapshot_after(job, cycles, target):
    with started(job, target) as simulator:
        fingerprint = simulator.fingerprint()
        simulator.run(cycles)
        return fingerprint, simulator.snapshot()


def resumed(job, snapshot, cycles, target):
    simulator = started(job, target)
    simulator.restore(snapshot)
    return observed(simulator, cycles)
