"""cocotb benches for the parts that send messages."""

import itertools

import cocotb

from genet_rtl.parallel.link import Op, Phase
from genet_rtl.parallel.loader import Task
from genet_rtl.parallel.registers import CLUSTER, LOAD, EventKind, LoadKind
from tests.rtl.benches.rack import Part


async def messages(part, finished, after_each=None):
    """(clock, op, operand) of all that the part sends until `finished()`."""
    sent = []
    for clock in range(200):
        if finished():
            return sent
        message = part.send
        if message.op != Op.IDLE:
            sent.append((clock, message.op, message.operand))
        await part.clock()
        if after_each:
            await after_each(message)
    raise AssertionError(f"no end after {sent}")


@cocotb.test()
@cocotb.parametrize(stages=[3, 4])
async def arbiter(dut, stages):
    part = await Part(dut, f"arbiter{stages}").reset()

    async def echo(message):
        await part.set(bus_op=message.op)

    async def turn(phase, flag, clusters):
        bids = {
            f"bids__{at}": {flag: at in clusters, "on_index": at % 3, "next_index": at // 2}
            for at in range(4)
        }
        await part.set(bus_op=Op.IDLE, **bids)
        await part.clock(8)
        await part.pulse(start=1, token_in={"phase": phase})
        sent = await messages(part, lambda: part.done, echo)
        ending = part.examined, part.token_out.conflicts
        await part.clock()
        return sent, ending

    period = part.geometry.clocks_per_move
    for count in range(5):
        for clusters in itertools.combinations(range(4), count):
            labels = list(enumerate(at << 2 | at % 3 for at in clusters))
            sent, (examined, _) = await turn(Phase.MOVE, "moves", clusters)
            assert sent[::2] == [(period * k, Op.LEAVE, label) for k, label in labels]
            entered = enumerate(at << 2 | at // 2 for at in clusters)
            assert sent[1::2] == [(period * k + 1, Op.ENTER, label) for k, label in entered]
            assert examined == sum(1 << at for at in range(max(clusters, default=-1) + 1, 4))
            sent, _ = await turn(Phase.LEARN, "conflict", clusters)
            assert sent == [(k, Op.LEARN, label) for k, label in labels]
            assert await turn(Phase.CENSUS, "conflict", clusters) == ([], (0, count))


@cocotb.test()
async def node_queue(dut):
    part = await Part(dut, "queue").reset()
    for row in range(12):
        await part.say(Op.WIPE, row=row)
    for row, nodes, is_local in ((6, (0, 1, 4), 1), (7, (1, 2), 1), (7, (3,), 0)):
        for node in nodes:
            await part.say(Op.SELECT, row=row, is_local=is_local)
            await part.say(Op.MEMBER, node)

    async def calls():
        return [call[1:] for call in await messages(part, lambda: not part.busy)]

    for is_local, expected in (
        (1, [(Op.NODE_DOWN, 0), (Op.NODE_UP, 2), (Op.NODE_DOWN, 4)]),
        (0, []),
    ):
        await part.say(Op.LEAVE, row=6, is_local=is_local)
        await part.say(Op.ENTER, row=7, is_local=is_local)
        assert await calls() == expected
    await part.set(violated=0b10010, heavy=0b00001)
    await part.pulse(learn=1)
    assert await calls() == [(Op.NODE_LEARN, 1), (Op.NODE_LEARN, 4)]
    await part.pulse(decay=1)
    assert await calls() == [(Op.NODE_DECAY, 0)]


@cocotb.test()
async def sequencer(dut):
    part = await Part(dut, "sequencer").reset()
    await part.set(patience=2, decay=2, needs_fall=1)
    await part.pulse(start=1)

    async def cycle(conflicts, fall):
        """What the sequencer sends and starts, up to the next cycle."""
        await part.say(Op.ENTER, 5, fall)
        assert (part.event_valid, part.event_data.label) == (1, 5)
        actions = []
        await part.set(lap_done=1, conflicts=conflicts)
        while part.running and Phase.MOVE.name not in actions:
            actions += [Op(part.send.op).name] * (part.send.op != Op.IDLE)
            actions += [Phase(part.lap_phase).name] * part.lap_start
            echo = part.send.as_bits()
            await part.clock()
            await part.set(message=echo)
        await part.set(lap_done=0)
        await part.pulse(message=echo)
        return " ".join(actions)

    assert await cycle(3, fall=0) == "CENSUS RECORD MOVE"
    assert await cycle(3, fall=1) == "CENSUS MOVE"
    assert await cycle(4, fall=0) == "CENSUS MOVE"
    assert await cycle(2, fall=0) == "CENSUS RECORD LEARN MOVE"
    assert await cycle(2, fall=0) == "CENSUS MOVE"
    assert await cycle(2, fall=0) == "CENSUS LEARN AGE DECAY MOVE"
    assert (part.best_conflicts, part.best_cycle, part.solved) == (2, 4, 0)
    assert await cycle(0, fall=0) == "CENSUS RECORD"
    assert (part.cycles, part.moves, part.learning_steps, part.best_cycle) == (7, 7, 2, 7)
    await part.pulse(start=1)
    assert (part.solved, part.running) == (1, 0)


@cocotb.test()
async def trace_buffer(dut):
    part = await Part(dut, "trace").reset()
    while not part.nearly_full:
        await part.pulse(valid=1, event_data={"label": part.count % 13, "kind": EventKind.MOVE})
    assert part.geometry.clusters < part.geometry.trace_depth - part.count < 16
    for address in (0, 1, 100, part.count - 1):
        await part.pulse(address=address)
        assert part.entry.label == address % 13
    await part.pulse(restart=1)
    assert (part.count, part.nearly_full) == (0, 0)


@cocotb.test()
async def loader(dut):
    part = await Part(dut, "loader").reset()

    async def sent(task=Task.NONE, word=0, offset=0):
        if task:
            await part.set(word=word, offset=offset)
            await part.pulse(request=task)
        return [message[1:] for message in await messages(part, lambda: part.idle)]

    def pair(a, b):
        return [(Op.SELECT, b), (Op.CONNECT, a), (Op.SELECT, a), (Op.CONNECT, b)]

    assert await sent() == [(Op.WIPE, label) for label in range(16)]
    assert await sent(Task.LOAD, LOAD.pack(kind=LoadKind.ROW, operand=4)) == []
    assert await sent(Task.LOAD, LOAD.pack(kind=LoadKind.PAIR, operand=14)) == pair(4, 14)
    assert await sent(Task.LOAD, LOAD.pack(kind=LoadKind.COLUMN, operand=8)) == []
    bitmap = LOAD.pack(packed=1, bitmap=0b100_001_010)
    assert await sent(Task.LOAD, bitmap) == pair(4, 9) + pair(5, 8) + pair(6, 10)
    placed = await sent(Task.WRITE_CLUSTER, CLUSTER.pack(on=1, last=2), offset=3)
    assert placed == [(Op.SIZE, 14), (Op.PLACE, 13), (Op.ENTER, 13)]


@cocotb.test()
async def link(dut):
    """The chip at position 2 of 4 forwards others' messages, drops its own and passes the token."""
    chip = await Part(dut, "chip").reset()
    await chip.set(position=2)
    await chip.clock(12)

    async def answers(origin, op, operand):
        await chip.pulse(link_in={"origin": origin, "message": {"op": op, "operand": operand}})
        seen = []
        for clock in range(1, 12):
            out = chip.link_out
            if out.message.op != Op.IDLE:
                seen.append((clock, out.origin, out.message.op, out.message.operand))
            await chip.clock()
        return seen

    for origin in (0, 1, 3):
        assert await answers(origin, Op.WIPE, 0xBEEF) == [(2, origin, Op.WIPE, 0xBEEF)]
    assert await answers(2, Op.WIPE, 0xBEEF) == []
    token = Phase.CENSUS << 14 | 3
    assert await answers(1, Op.TURN, token) == [(3, 2, Op.TURN, token)]
