"""Defaults, sizing, refusals and load words: all that needs no simulation."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from genet_host.chip.layout import Layout
from genet_host.chip.sizing import (
    geometry_for,
    require_fit,
    resolve,
    shortfalls,
    simulated_geometry,
)
from genet_host.chip.toolchain import compiler
from genet_rtl.geometry import Geometry
from genet_rtl.parallel import registers as reg
from genet_sim.errors import InputError
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.settings import Settings
from tests.conftest import ROOT
from tests.networks import networks, random_network

NETWORK = random_network(0, [4] * 9, density=0.9, nodes=2)
RULES = resolve(Job(NETWORK)).rules[0]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, ("focused", 2, 5, 15)),
        ({"patience": 1, "decay": 30}, ("focused", 1, 30, 15)),
        ({"model": "focused", "weight_cap": 200}, ("focused", 2, 0, 200)),
        ({"model": "stable"}, ("stable", 1, 0, 15)),
    ],
)
def test_a_chips_defaults(settings, expected):
    job = resolve(Job(NETWORK, Settings(**settings), replicas=8), default_replicas=True)
    (rules,) = job.rules
    assert (rules.model, rules.patience, rules.decay, rules.weight_cap) == expected


@pytest.mark.parametrize("name", ["patience", "decay", "weight_cap"])
def test_a_setting_too_wide_for_its_register_is_refused(name):
    with pytest.raises(InputError, match=f"{name} must be at most 65535, not 65536"):
        simulated_geometry(resolve(Job(NETWORK, Settings(**{name: 65536}))))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"clusters": 4}, "9 clusters, 5 more than its 4.*--clusters 9 --labels 4.*3 chips of 4"),
        ({"labels": 3}, "4 labels in a cluster, 1 more than its 3"),
        ({"nodes": 0}, "2 nodes, 2 more than its 0.*--nodes 2"),
        ({"weight_bits": 3}, "4 weight bits, 1 more.*this one with --weight-cap 7"),
        ({"input_bits": 6}, "input bits, . more than its 6.*this one with --weight-cap"),
        ({"not_equal": True}, "dense weights"),
    ],
)
def test_a_problem_that_does_not_fit_is_told_by_how_much(change, message):
    with pytest.raises(InputError, match=message):
        require_fit(NETWORK, RULES, replace(geometry_for(NETWORK), **change))


def test_a_problem_past_any_chip_is_refused():
    with pytest.raises(InputError, match="no chip can hold this problem: labels must be 2 to 256"):
        geometry_for(Network([range(300)]))
    with pytest.raises(InputError, match="are simulated"):
        simulated_geometry(resolve(Job(Network([range(200)] * 200))))


@given(networks())
def test_the_sized_design_fits_and_its_load_words_say_what_the_network_holds(network):
    geometry = geometry_for(network, chips=2)
    assert geometry.not_equal == (network.edges is not None)
    assert not shortfalls(network, RULES, geometry)
    layout, pairs, members = Layout(network, geometry), [], []
    row = column = bits = 0
    for word in layout.structure().tolist():
        kind, operand = reg.LOAD.unpack(word, "kind"), reg.LOAD.unpack(word, "operand")
        if reg.LOAD.unpack(word, "packed"):
            places = (divmod(bits + at, geometry.labels) for at in range(31) if word >> at & 1)
            pairs += [(row + i, column + j) for i, j in places]
            bits += 31
        elif kind in (reg.LoadKind.ROW, reg.LoadKind.NODE):
            row = operand
        elif kind == reg.LoadKind.COLUMN:
            column, bits = operand, 0
        elif kind == reg.LoadKind.PAIR:
            copies = network.largest_size if geometry.not_equal else 1
            pairs += [(row + at, operand + at) for at in range(copies)]
        else:
            members.append(operand)
    assert sorted(pairs) == sorted(map(tuple, layout.label_ids[network.connections].tolist()))
    assert members == layout.label_ids[network.node_members].tolist()
    cluster, index = layout.locate(layout.label_ids)
    assert (network.offsets[cluster] + index == np.arange(network.label_count)).all()


def test_the_default_input_holds_the_largest_weight_from_every_other_cluster():
    assert Geometry(clusters=18, labels=2).input_bits == 8  # 17 x 15 = 255
    assert Geometry(clusters=19, labels=2).input_bits == 9


def test_the_c_header_compiles_and_agrees_with_the_map(tmp_path):
    checks = [
        f"GENET_STATUS == {4 * reg.STATUS.address}",
        f"GENET_STREAM(3) == {4 * (reg.STREAM.address + 3)}",
        f"GENET_RULES_CAP_MASK == {reg.RULES.pack(cap=-1)}u",
        f"(GENET_LOAD_PAIR << GENET_LOAD_KIND_SHIFT) == {reg.LOAD.pack(kind=reg.LoadKind.PAIR)}",
    ]
    source = reg.MAP.c_header() + "".join(f'_Static_assert({check}, "");\n' for check in checks)
    flags = ["-x", "c", "-std=c11", "-pedantic", "-Wall", "-Werror", "-fsyntax-only", "-"]
    subprocess.run([*compiler(), *flags], input=source, text=True, check=True, cwd=tmp_path)


def test_the_docs_hold_the_register_map():
    assert reg.MAP.markdown_table() in (ROOT / "docs" / "hardware.md").read_text()
