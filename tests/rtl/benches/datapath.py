"""cocotb benches for the parts of a cluster and the nodes, each against its definition."""

import itertools
import random

import cocotb
import numpy as np

from genet_rtl.parallel.link import Op
from genet_rtl.register_map import TieRule
from genet_sim.runtime import streams
from tests.rtl.benches.rack import Part


@cocotb.test()
async def label_node(dut):
    label = await Part(dut, "label").reset()
    await label.pulse(clear=1)
    total, seen = 0, set()
    for step in range(600):
        amount, enable = random.randrange(8), random.random() < 0.9
        subtract = random.random() < (0.2 if step < 300 else 0.8)
        result = total - amount if subtract else total + amount
        if 0 <= result <= label.geometry.largest_input:
            await label.pulse(enable=enable, subtract=subtract, amount=amount)
            total = result if enable else total
            assert label.total == total
            seen.add(total)
    assert {0, label.geometry.largest_input} <= seen


@cocotb.test()
async def random_source(dut):
    source = await Part(dut, "random").reset()
    state = np.array([0xC0FFEE42], dtype=np.uint32)
    await source.pulse(seed=1, half=0xEE42)
    await source.pulse(seed=1, half=0xC0FF)
    for _ in range(100):
        assert source.value == state[0] >> 16
        await source.pulse(step=(step := random.random() < 0.7))
        state = streams.step(state) if step else state


@cocotb.test()
@cocotb.parametrize(stages=[1, 2, 3, 4])
async def modulator(dut, stages):
    part = await Part(dut, f"modulator{stages}").reset()
    labels, verdicts = part.geometry.labels, set()
    for _ in range(300):
        size = random.choice([labels, random.randint(1, labels)])
        floor, spread = random.choice([0, 0, 1, 63, 124]), random.choice([1, 2, 4])
        inputs = [floor + random.randrange(spread) for _ in range(size)] + [0] * (labels - size)
        inputs[random.randrange(size)] = random.choice([floor, 127])
        on, rule = random.randrange(size), random.choice(list(TieRule))
        value = random.choice([0, 0xFFFF, *(random.getrandbits(16) for _ in range(6))])
        await part.set(**{f"inputs__{at}": each for at, each in enumerate(inputs)})
        await part.set(present=(1 << size) - 1, on=1 << on, tie_rule=rule, random=value)
        await part.clock(stages)

        ties = [at for at in range(size) if inputs[at] == min(inputs[:size])]
        chosen = ties[value * len(ties) >> 16]
        wanders = rule == TieRule.WANDER or (rule == TieRule.WANDER_IN_CONFLICT and inputs[on] > 0)
        chooses = on not in ties or wanders
        expected = (
            chooses and chosen != on,
            on not in ties,
            chooses and len(ties) > 1,
            inputs[on] > 0,
        )
        verdict = part.verdict
        assert (verdict.moves, verdict.falls, verdict.draws, verdict.conflict) == expected
        assert part.chosen == 1 << chosen
        verdicts.add(expected)
    # Two kinds of fall, two of staying and four of drawing; but a fall to ties needs three labels.
    assert len(verdicts) == (8 if labels > 2 else 7)


@cocotb.test()
@cocotb.parametrize(shape=["dense", "not_equal"])
async def weight_memory(dut, shape):
    part = await Part(dut, shape).reset()
    geometry, cap = part.geometry, 5
    weights = np.zeros((geometry.rows, geometry.labels), dtype=int)
    for row in range(geometry.rows):
        await part.say(Op.WIPE, row=row)
    await part.set(cap=cap, selected=1)
    for row, label in itertools.product(range(6), range(geometry.labels)):
        if (label == row % 3) if geometry.not_equal else random.random() < 0.7:
            await part.set(cursor=1 << label)
            await part.say(Op.CONNECT, row % 3, row=row)
            await part.clock(2)
            weights[row, label] = 1

    saturated = decayed = 0
    for _ in range(400):
        op = random.choices([Op.ENTER, Op.LEAVE, Op.LEARN, Op.DECAY], [2, 2, 12, 1])[0]
        row, on, flag = random.randrange(7), random.randrange(3), random.randrange(2)
        await part.set(on=1 << on, cursor=1 << (row % 3 if geometry.not_equal else on))
        before = weights[row].copy()
        if op == Op.LEARN:
            saturated += before[on] == cap
            weights[row, on] += 0 < before[on] < cap
        elif op == Op.DECAY:
            decayed += (before > 1).any()
            weights[row] -= before > 1
        change = weights[row] - before
        felt = {Op.ENTER: before, Op.LEAVE: -before, Op.LEARN: change, Op.DECAY: change * flag}[op]

        await part.say(op, row % 3, flag, row=row)
        await part.clock(geometry.late_write_back and op in (Op.LEARN, Op.DECAY))
        for label in range(3):
            amount = getattr(part, f"amounts__{label}") * (part.enable >> label & 1)
            assert (-amount if part.subtract else amount) == felt[label]
            assert part.heavy >> label & 1 == (change[label] != 0 and weights[row, label] > 1)
        await part.clock()
        await part.say(Op.READ_WEIGHT, row % 3, row=row)
        await part.clock()
        assert part.probed == weights[row, row % 3 if geometry.not_equal else on]
    assert saturated and decayed


@cocotb.test()
async def decay_queue(dut):
    queue = await Part(dut, "decay").reset()
    await queue.pulse(clear=1)
    await queue.pulse(heavy=0b100)
    await queue.pulse(heavy=0b001)
    for due, marked_meanwhile in (([0, 2], 0b110), ([1, 2], 0), ([], 0)):
        assert not queue.valid
        await queue.pulse(age=1)
        await queue.clock(2)
        for index in due:
            assert (queue.valid, queue.index) == (1, index)
            await queue.pulse(taken=1, heavy=marked_meanwhile)
    assert not queue.valid


@cocotb.test()
@cocotb.parametrize(graded=[0, 1])
async def atmost_nodes(dut, graded):
    part = await Part(dut, "nodes").reset()
    cap, states = 4, [(0, 0)] * part.geometry.nodes
    await part.set(rules={"graded": graded, "cap": cap})
    await part.say(Op.WIPE)

    def sent(excess, weight):
        over = np.maximum([excess, excess + 1], 0)
        return weight * (over if graded else np.minimum(over, 1))

    for _ in range(400):
        node = random.randrange(len(states))
        excess, weight = old = states[node]
        options = {
            Op.NODE_UP: (min(excess + 1, 3), weight),
            Op.NODE_DOWN: (max(excess - 1, -3), weight),
            Op.NODE_DECAY: (excess, max(weight - 1, 1)),
        }
        options = {op: new for op, new in options.items() if new != old}
        options[Op.NODE_LEARN] = excess, min(weight + 1, cap)
        op = random.choice(list(options)) if weight else Op.NODE_LOAD
        states[node] = new = options.get(op, (node - 2, 1))

        await part.set(first_excess=(node - 2) % 2**16)
        await part.say(op, node)
        await part.clock()
        sign = -1 if part.change.subtract else 1
        change = [sign * part.change.to_active, sign * part.change.to_inactive]
        assert change == (sent(*new) - sent(*old)).tolist()
        assert part.violated == sum((e > 0) << at for at, (e, _) in enumerate(states))
        assert part.heavy == sum((w > 1) << at for at, (_, w) in enumerate(states))


@cocotb.test()
async def membership(dut):
    part = await Part(dut, "membership").reset()
    await part.say(Op.WIPE, 3)
    for selected, label in ((1, 0), (0, 1), (1, 2)):
        await part.clock()
        await part.set(selected=selected, cursor=1 << label)
        await part.say(Op.MEMBER, 3)
    await part.clock()
    await part.set(change={"to_active": 2, "to_inactive": 5})
    for moved, op, on in itertools.product((1, 0), (Op.NODE_UP, Op.NODE_LEARN), range(3)):
        await part.set(on=1 << on)
        await part.say(Op.LEAVE, move=moved)
        await part.set(move=0)
        await part.say(op, 3)
        await part.clock()
        assert part.enable == (0 if moved and op == Op.NODE_UP else 0b101)
        assert part.amount == (5 if on == 1 else 2)


@cocotb.test()
async def cluster(dut):
    part = await Part(dut, "cluster").reset()
    for row in range(part.geometry.rows):
        await part.say(Op.WIPE, row=row)
    await part.set(selected=1, rules={"ties": TieRule.STAY, "cap": 7})
    for op, labels in ((Op.CONNECT, 0b001), (Op.SIZE, 0b111), (Op.PLACE, 0b001)):
        await part.set(cursor=labels)
        await part.say(op, row=4)
        await part.clock(2)
    await part.say(Op.SEED, 1)
    await part.say(Op.SEED, 0x8000)  # the upper of two ties
    await part.say(Op.RECORD)

    assert not part.bid.moves
    await part.say(Op.ENTER, row=4)
    await part.clock(1 + part.geometry.stages)
    assert (part.bid.moves, part.bid.falls, part.bid.conflict, part.bid.on_index) == (1, 1, 1, 0)
    await part.clock()
    assert part.bid.next_index == 2
    await part.pulse(move=1)
    await part.clock()
    assert (part.bid.moves, part.bid.conflict, part.bid.on_index, part.best_index) == (0, 0, 2, 0)
    await part.say(Op.RECORD)
    assert part.best_index == 2
