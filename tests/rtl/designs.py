"""Helpers that the hardware tests share."""

import inspect
import re
import shutil
import sys
import textwrap
from collections import Counter
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest

from genet_host.chip.cosim import Bench
from genet_host.chip.simulator import ChipSimulator
from genet_rtl.export import core_verilog, to_verilog
from genet_sim.genet.simulator import LEARN
from genet_sim.job import Job
from genet_sim.settings import Settings

HAS_ICARUS = shutil.which("iverilog") is not None
needs_icarus = pytest.mark.skipif(not HAS_ICARUS, reason="Icarus Verilog is not installed")
#: For a few clocks of a design that is used once: Icarus is slower, but compiles at once.
QUICKEST = "icarus" if HAS_ICARUS else "verilator"
#: With these settings the CPU does what a chip does by default.
CHIP_DEFAULTS = {"model": "focused", "decay": 5, "weight_cap": 15, "replicas": 1}

exported = cache(core_verilog)


def traced_job(network, model="focused", seed=0, **settings):
    settings = {"weight_cap": 3, "decay": 4, **settings}
    return Job(network, Settings(model=model, **settings), seed=seed, trace=True)


class Borrowed(ChipSimulator):
    """Leaves its bus open for the next test."""

    def __init__(self, job, bus):
        super().__init__(job, [bus])

    def close(self):
        pass


def run_benches(rack, modules, directory):
    """The test cases of these cocotb modules, and the log."""
    bench = Bench(to_verilog(rack), "genet", directory, simulator=QUICKEST)
    bench.launch(modules, {}).wait()
    log = bench.log.read_text()
    assert bench.results.exists(), log
    return list(ElementTree.parse(bench.results).iter("testcase")), log


def assert_passed(results, name):
    cases, log = results
    own = [case for case in cases if case.get("name").split("/")[0] == name]
    assert own, log
    for case in own:
        assert not {child.tag for child in case} & {"failure", "error", "skipped"}, log


def without_initial_values(verilog):
    """As on an ASIC. The one initial value that stays is what wakes `always @*` at time 0."""
    verilog, removed = re.subn(r"(?m)^(  reg (?!_at_time)[^=\n]*) = [^;]*;", r"\1;", verilog)
    assert removed > 50 and "initial" not in verilog
    return verilog


def mutate(monkeypatch, method, old, new):
    """Replace a method of the RTL by one in whose source `old` reads `new`."""
    source = textwrap.dedent(inspect.getsource(method))
    assert source.count(old) == 1, f"{method.__qualname__} no longer has {old!r} once"
    module, namespace = sys.modules[method.__module__], {}
    exec(source.replace(old, new), vars(module), namespace)
    owner, name = method.__qualname__.split(".")
    monkeypatch.setattr(getattr(module, owner), name, namespace[name])


def situations(job, events, clusters_per_chip):
    """Replays a chip's trace from the definitions, and counts what the chip had to deal with."""
    network, rules = job.network, job.rules[0]
    state = job.initial_state()[0][0]
    weights = np.ones(network.connection_count + network.node_count, dtype=np.int64)
    connections, nodes = np.split(weights, [network.connection_count])
    seen, last_chip = Counter(), 0
    for _, cluster, index in events:
        if cluster == LEARN:
            over = np.flatnonzero(network.node_counts(state) > network.node_limits)
            violated = {"connection": network.violated_connections(state), "node": over}
            seen["learning"] += 1
            for (kind, which), kept in zip(violated.items(), (connections, nodes), strict=True):
                seen[f"{kind} saturation"] += (kept[which] == rules.weight_cap).any()
                kept[which] = np.minimum(kept[which] + 1, rules.weight_cap)
                if rules.decay and seen["learning"] % rules.decay == 0:
                    seen[f"{kind} decay"] += (kept > 1).any()
                    kept -= kept > 1
            continue
        energies, were_over = [], network.node_counts(state) > network.node_limits
        for other in range(network.sizes[cluster]):
            state[cluster] = other
            energies.append(network.energy(state, connections, nodes, graded=rules.graded))
        assert energies[index] == min(energies)
        state[cluster] = index
        seen["ties"] += energies.count(energies[index]) > 1
        seen["node threshold"] += (
            were_over != (network.node_counts(state) > network.node_limits)
        ).any()
        chip = cluster // clusters_per_chip
        seen[f"moves on chip {chip}"] += 1
        seen["moves across chips"] += chip != last_chip
        last_chip = chip
    return +seen
