"""cocotb benches for the parts that examine a cluster, each against its definition."""

import random

import cocotb
import numpy as np

from genet_rtl.interleaved.geometry import REPLICAS
from genet_rtl.interleaved.registers import CLUSTER
from genet_rtl.register_map import TieRule
from genet_sim.runtime import streams
from tests.interleaved.benches.rack import Unit, bits_of, from_planes, to_planes


@cocotb.test()
@cocotb.parametrize(kind=["dense", "graph"])
async def lane_bank(dut, kind):
    bank = await Unit(dut, f"{kind}_bank").reset()
    shape, lanes = bank.geometry, range(bank.geometry.lanes)
    top, colours = 2**shape.input_bits - 1, [0, 3, shape.labels - 1]
    visits = [
        {
            "rows": [random.getrandbits(1 if shape.not_equal else shape.labels) for _ in lanes],
            **{port: random.choice(colours) for port in ("old", "new")},
            "moves": number >= REPLICAS and random.random() < 0.8,
            "examined": bits_of(number < REPLICAS or random.random() < 0.2 for _ in lanes),
            "violations": random.randrange(top),
        }
        for number in range(10 * REPLICAS)
    ]
    states, saturated = [[(0, 0)] * shape.lanes] * REPLICAS, 0
    for number, (visit, got) in enumerate(zip(visits, await bank.stream(visits), strict=True)):
        before, after = states[number % REPLICAS], []
        rows = visit["rows"]
        if shape.not_equal:
            rows = [adjacent << on for adjacent, (on, _) in zip(rows, before, strict=True)]
        for lane, (on, count) in enumerate(before):
            if visit["examined"] >> lane & 1:
                on, count = visit["new"], visit["violations"]
            elif visit["moves"] and count < top:
                count += (rows[lane] >> visit["new"] & 1) - (rows[lane] >> visit["old"] & 1)
            after.append((on, count & top))
        states[number % REPLICAS] = after
        assert got["in_conflict"] == bits_of(count > 0 for _, count in after)
        if number >= REPLICAS:
            counts = [min(sum(row >> at & 1 for row in rows), top) for at in range(shape.labels)]
            assert list(got["on"]) == [on for on, _ in before]
            assert got["violated"] == bits_of(row >> visit["old"] & 1 for row in rows)
            assert from_planes(list(got["inhibitions"]), shape.labels) == counts
            saturated += any(count == top for _, count in before)
    assert saturated


@cocotb.test()
async def matrix(dut):
    part = await Unit(dut, "matrix").reset()
    shape, lanes = part.geometry, range(part.geometry.clusters)
    slots = [[random.randrange(4) for _ in lanes] for _ in lanes]
    rows = np.random.default_rng(0).integers(2**shape.labels, size=(len(lanes), 32)).tolist()
    for cluster in lanes:
        word = sum(slot << shape.slot_bits * lane for lane, slot in enumerate(slots[cluster]))
        await part.pulse(load={"neighbours": 1, "address": cluster, "data": word})
    for lane in lanes:
        for at, row in enumerate(rows[lane]):
            await part.pulse(load={"connections": 1, "memory": lane, "address": at, "data": row})
    await part.clock()
    for _ in range(20):
        asked = [(random.choice(lanes), [random.randrange(5) for _ in lanes]) for _ in range(2)]
        await part.pulse(**{f"lookups__{at}__cluster": own[0] for at, own in enumerate(asked)})
        await part.clock()
        await part.pulse(**{f"lookups__{at}__on": own[1] for at, own in enumerate(asked)})
        await part.clock()
        for engine, (cluster, on) in enumerate(asked):
            expected = [rows[lane][slots[cluster][lane] << 3 | on[lane]] for lane in lanes]
            assert list(getattr(part, f"lookups__{engine}__rows")) == expected


@cocotb.test()
async def label_nodes(dut):
    nodes = await Unit(dut, "labels").reset()
    labels, visits, expected = nodes.geometry.labels, [], []
    for number in range(8 * REPLICAS):
        banks = [random.choices([0, 0, 0, 1, 2, 8], k=labels) for _ in nodes.geometry.bank_sizes]
        entries = [
            {"excess": random.choice([0, 1, 2, 7]), "label": random.randrange(labels)}
            for _ in range(nodes.geometry.entries)
        ]
        is_chained, last = number >= REPLICAS and random.random() < 0.5, random.randrange(labels)
        excess = np.array(expected[-REPLICAS][0] if is_chained else [0] * labels)
        for entry in entries:
            excess[entry["label"]] += entry["excess"]
        inputs = np.where(np.arange(labels) > last, 15, excess + np.sum(banks, axis=0))
        expected.append(np.minimum([excess, inputs], 15).tolist())
        from_banks = [to_planes(bank, 4) for bank in banks]
        visits.append(
            {
                "from_banks": from_banks,
                "from_entries": entries,
                "is_chained": is_chained,
                "last": last,
            }
        )
    for got, own in zip(await nodes.stream(visits), expected, strict=True):
        assert [from_planes(list(got[port]), labels) for port in ("excess", "inputs")] == own
    assert {number for _, inputs in expected for number in inputs} == set(range(16))


@cocotb.test()
@cocotb.parametrize(rule=list(TieRule))
async def modulator(dut, rule):
    part = await Unit(dut, "modulator").reset()
    labels, seed, needs_fall = part.geometry.labels, 0xC0FFEE02, rule != TieRule.WANDER
    await part.set(tie_rule=rule, needs_fall=needs_fall, word=seed)
    loaded = await part.stream([{"address": at, "seeds": 1, "places": 1} for at in range(REPLICAS)])
    assert {(got["chosen"], got["moves"], got["violations"]) for got in loaded} == {(2, 0, 0)}

    visits, all_inputs = [], []
    for number in range(8 * REPLICAS):
        floor, spread = random.choice([0, 0, 1, 6, 13, 15]), random.choice([1, 2, 4, 9])
        inputs = [min(floor + random.randrange(spread), 15) for _ in range(labels)]
        excess = [random.randint(0, own) for own in inputs]
        all_inputs.append((inputs, excess))
        planes = {"inputs": to_planes(inputs, 4), "excess": to_planes(excess, 4)}
        on, decides = random.randrange(labels), random.random() < 0.9
        visits.append({**planes, "address": number % REPLICAS, "on": on, "decides": decides})
    states, seen = np.full(REPLICAS, seed, dtype=np.uint32), set()
    outputs = await part.stream(visits)
    for visit, (inputs, excess), got in zip(visits, all_inputs, outputs, strict=True):
        least, on, at = min(inputs), visit["on"], visit["address"]
        assert got["is_saturated"] == (visit["decides"] and least == 15)
        if not visit["decides"] or least == 15:
            assert not got["moves"]
            continue
        ties = [label for label in range(labels) if inputs[label] == least]
        rests = rule == TieRule.STAY or (rule == TieRule.WANDER_IN_CONFLICT and least == 0)
        ties = [on] if on in ties and rests else ties
        chosen = ties[(int(states[at]) >> 16) * len(ties) >> 16]
        if len(ties) > 1:
            states[at : at + 1] = streams.step(states[at : at + 1])
        progresses = least < inputs[on] if needs_fall else chosen != on
        assert (got["chosen"], got["moves"], got["progresses"]) == (
            chosen,
            chosen != on,
            progresses,
        )
        assert got["violations"] == least - excess[chosen]
        seen.add(chosen)
    assert seen == set(range(labels))


@cocotb.test()
async def kept_states(dut):
    part = await Unit(dut, "states").reset()
    await part.set(word=CLUSTER.pack(on=1, last=4))
    visits = [{"address": at, "places": 1} for at in range(REPLICAS)]
    for number in range(5 * REPLICAS):
        flags = {port: random.getrandbits(1) for port in ("sweeps", "records", "ends_epoch")}
        visits.append({"address": number % REPLICAS, "on": random.randrange(3), **flags})
    best, epoch = [1] * REPLICAS, [1] * REPLICAS
    for visit, got in list(zip(visits, await part.stream(visits), strict=True))[REPLICAS:]:
        at, on = visit["address"], visit["on"]
        ends_epoch = visit["sweeps"] and visit["ends_epoch"]
        assert got == {"best": best[at], "last": 4, "has_changed": ends_epoch and on != epoch[at]}
        best[at] = on if visit["sweeps"] and visit["records"] else best[at]
        epoch[at] = on if ends_epoch else epoch[at]
