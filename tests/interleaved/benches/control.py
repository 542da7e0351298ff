"""cocotb benches for the weights, the pages and the order of visits."""

import random

import cocotb

from genet_rtl.interleaved.geometry import REPLICAS, TRACE_DEPTH
from genet_rtl.interleaved.registers import REPLICA, Outgrown, ReplicaWord
from genet_rtl.interleaved.visit import Access, Step, Task
from genet_sim.settings import SHORTEST_PERIOD
from tests.interleaved.benches.rack import Unit, bits_of


def page(number=None):
    return {"number": number or 0, "valid": number is not None}


def entry(excess, label=0, partner=0, partner_label=0):
    return {"excess": excess, "label": label, "partner": partner, "partner_label": partner_label}


def placements(on):
    """Visits that put replica 0's clusters on these labels."""
    return [{"placement": {"valid": 1, "address": at, "label": own}} for at, own in enumerate(on)]


@cocotb.test()
async def heavy_rows(dut):
    part, on = await Unit(dut, "heavy").reset(), [4, 0, 2, 2]
    await part.stream(placements(on))
    for place in ({"cluster": 3}, {"cluster": 3, "page": page(4)}):
        for owed in (0, 1, 3, 7, 8, 256, 2**31):
            entries = [
                entry(random.randrange(8), at, at + 1, random.choice([0, 2])) for at in (0, 1)
            ]
            row, stamp = {"entries": entries, "link": page(2)}, random.getrandbits(31)
            await part.stream([{**place, "rewrites": 1, "rewritten": row, "decays": stamp}])
            later = {**place, "decays": stamp + owed}
            got, fresh = await part.stream([later, {**later, "is_fresh": 1}])
            left = [{**own, "excess": max(own["excess"] - owed, 0)} for own in entries]
            assert got["row"] == part.shapes["row"].const({**row, "entries": left})
            assert [(own.excess, own.label) for own in got["inhibitions"]] == [
                (own["excess"] * (on[own["partner"]] == own["partner_label"]), own["label"])
                for own in left
            ]
            assert not fresh["row"].link.valid
            assert not any(own.excess for own in (*fresh["row"].entries, *fresh["inhibitions"]))


@cocotb.test()
async def learner(dut):
    """Cluster 0 is on label 1, and violates its connection to label 4 of cluster 2."""
    part = await Unit(dut, "learner").reset()
    await part.stream(placements([1, 0, 4, 3]))
    vacant, other, home = entry(0), entry(3, 1, 2, 3), page()

    async def visit(entries, link=home, task=Task.LEARN, violated=0b0100, **cursor):
        row = {"entries": entries, "link": link}
        given = {"task": task, "violated": violated, "on": 1, "row": row, "cursor": cursor}
        (got,) = await part.stream([given])
        following, written = got["following"], got["rewritten"]
        to = following.page.number if following.page.valid else None
        got["next"] = (following.step, to, following.partner) if got["lingers"] else None
        got["excess"] = [own.excess for own in written.entries] if got["rewrites"] else None
        return got

    def raised(excess):
        return entry(excess, 1, 2, 4)

    got = await visit([other, vacant])
    assert got["rewritten"] == part.shapes["row"].const({"entries": [other, raised(1)]})
    assert got["next"] is None and got["rewrites"]
    got = await visit([vacant, raised(2)], violated=0b1110, partner=2)
    assert (got["excess"], got["next"]) == ([0, 3], (Step.SEARCH, None, 3))
    # A chain is searched to its end before a vacant entry is taken.
    got = await visit([vacant, other], link=page(3))
    assert (got["excess"], got["next"]) == (None, (Step.SEARCH, 3, 0))
    got = await visit([vacant, other], page=page(3))
    assert (got["excess"], got["next"]) == (None, (Step.INSERT, None, 0))
    got = await visit([vacant, other], link=page(3), step=Step.INSERT)
    assert (got["excess"], got["next"]) == ([1, 3], None)
    for number in range(part.geometry.pages):
        got = await visit([other, other])
        assert got["next"] == (Step.FRESH, number, 0) and got["excess"] == [3, 3]
        assert got["rewritten"].link.number == number and got["rewritten"].link.valid
    assert (await visit([other, other]))["outgrown"] == Outgrown.PAGES

    got = await visit([vacant, vacant], link=page(1), task=Task.EXAMINE)
    assert not got["decides"] and got["next"] == (Step.SEARCH, 1, 0)
    got = await visit([vacant, other], task=Task.EXAMINE, page=page(1))
    assert got["decides"] and got["next"] is None
    got = await visit([vacant, vacant], task=Task.EXAMINE, page=page(1), previous=page(4))
    assert got["decides"] and got["next"] == (Step.TRIM, 4, 0)
    got = await visit([other, vacant], link=page(1), task=Task.EXAMINE, step=Step.TRIM)
    assert got["excess"] == [3, 0] and not (got["decides"] or got["rewritten"].link.valid)
    assert (await visit([other, other]))["next"] == (Step.FRESH, 1, 0)

    assert (await visit([raised(7), other]))["outgrown"] == Outgrown.WEIGHT
    for cap, entries in ((8, [raised(7), other]), (3, [other, raised(2)]), (1, [vacant, vacant])):
        await part.set(cap=cap)
        got = await visit(entries)
        assert (got["excess"], got["next"], got["outgrown"]) == (None, None, Outgrown.NO)


@cocotb.test()
async def page_allocator(dut):
    pages, held, refusals = await Unit(dut, "pages").reset(), set(), 0
    for _ in range(400):
        if not pages.ready:
            await pages.pulse(take=random.getrandbits(1), give=random.getrandbits(1))
            continue
        assert pages.is_exhausted == (len(held) == pages.geometry.pages)
        if held and random.random() < 0.45:
            held.remove(given := random.choice(sorted(held)))
            await pages.pulse(give=1, given=given)
            continue
        refusals += pages.is_exhausted
        if not pages.is_exhausted:
            assert pages.offer in set(range(pages.geometry.pages)) - held
            held.add(pages.offer)
        await pages.pulse(take=1)
    assert refusals


@cocotb.test()
async def scheduler(dut):
    part, lanes, last = await Unit(dut, "scheduler").reset(), range(21), 18
    await part.set(last_cluster=last)
    visits = [
        {
            "cursor": {"cluster": random.randint(0, last), "page": page(5), "opening": 1},
            "in_conflict": bits_of(random.random() < share for _ in lanes)
            | 1 << random.choice(lanes),
            "task": random.choice([*Task, Task.EXAMINE, Task.LEARN]),
            **{port: random.random() < 0.2 for port in ("is_for_all", "lingers", "has_failed")},
        }
        for share in random.choices([0, 0.1, 0.9], k=300)
    ]
    outputs = await part.stream(visits, next_lap=("next", "access", "conflicts"))
    for visit, got in zip(visits, outputs, strict=True):
        cursor, task = visit["cursor"], visit["task"]
        due = [lane for lane in lanes if visit["in_conflict"] >> lane & 1]
        later = [
            c for c in (range(last + 1) if visit["is_for_all"] else due) if c > cursor["cluster"]
        ]
        opening = {"cluster": due[0], "opening": 1}
        if visit["has_failed"] or task == Task.REST:
            expected = opening
        elif visit["lingers"] or task == Task.HOLD:
            expected = {**cursor, "opening": 0}
        else:
            expected = {} if task == Task.REWIND else {"cluster": later[0]} if later else opening
        assert got["next"] == part.shapes["next"].const(expected)
        assert got["conflicts"] == len(due)


@cocotb.test()
async def sequencer(dut):
    """One replica with K=2 and P=1.5, whose every round is one visit long."""
    part = await Unit(dut, "sequencer").reset()
    await part.set(clear=1)
    await part.clock(2 * REPLICAS)
    await part.set(clear=0, cycle_limit=9, rules={"ties": 2})
    conflicts, outcome, tasks = 3, {}, []

    async def visit(**given):
        """A stream takes 28 clocks, so that 20 more make two laps. The second is mid-round."""
        (got,) = await part.stream([given])
        await part.clock(2 * REPLICAS - 28)
        return got

    for index, word in (
        (ReplicaWord.PERIOD, 384),
        (ReplicaWord.SCHEDULE, REPLICA.pack(patience=2)),
    ):
        await part.set(request={"index": index, "word": word})
        assert (await visit(opening=1, access=Access.WRITE_REPLICA))["task"] == Task.REST
    await part.set(go=1, request={"index": ReplicaWord.CYCLES})
    while len(tasks) < 17:
        got = await visit(opening=1, conflicts=conflicts, outcome=outcome)
        tasks.append(Task(got["task"]).name[0] + "*" * got["is_for_all"])
        outcome = {"progressed": got["word"] == 4 and got["task"] == Task.EXAMINE}
        conflicts = 2 if got["word"] >= 3 else 3
    assert " ".join(tasks) == "R* R* E L E E R* L E E E L E E L R R"
    assert (got["word"], got["decays"], got["is_busy"], part.has_solved) == (9, 2, 0, 0)
    assert (await visit(opening=1, conflicts=0))["records"]
    assert (part.has_solved, part.solved_at) == (1, 9)


@cocotb.test()
async def thermostat(dut):
    part, seen = await Unit(dut, "thermostat").reset(), set()
    for _ in range(60):
        clusters, ceiling = random.choice([1, 59, 250, 256]), random.choice([2048, 65280])
        period = random.choice([SHORTEST_PERIOD, ceiling, random.randint(SHORTEST_PERIOD, ceiling)])
        distance, changed = (random.randint(0, clusters) for _ in range(2))
        reheats = random.random() < 0.1
        await part.set(last_cluster=clusters - 1, ceiling=ceiling)
        await part.clock()
        assert part.ready
        await part.pulse(
            request=1, period=period, distance=distance, changed=changed, reheats=reheats
        )
        await part.set(request=1, period=999)
        await part.clock(REPLICAS - 1)
        await part.set(request=0)
        exact = period * (4 * clusters + distance - changed) // (4 * clusters)
        assert part.adjusted == (ceiling if reheats else min(max(exact, SHORTEST_PERIOD), ceiling))
        seen.add("reheats" if reheats else (exact > ceiling) - (exact < SHORTEST_PERIOD))
    assert seen == {"reheats", -1, 0, 1}


@cocotb.test()
async def trace_ring(dut):
    ring, tail = await Unit(dut, "trace").reset(), 0
    for _ in range(2):
        events = []
        while not ring.is_full:
            events.append(random.getrandbits(24))
            await ring.pulse(valid=1, event=events[-1])
        assert TRACE_DEPTH / 2 < len(events) < TRACE_DEPTH - 3 * REPLICAS
        assert ring.reader__head == (tail + len(events)) % TRACE_DEPTH
        for at in (0, 200, len(events) - 1):
            await ring.set(reader__address=(tail + at) % TRACE_DEPTH)
            await ring.clock(2)
            assert ring.reader__event == events[at]
        await ring.set(reader__tail=(tail := ring.reader__head))
        await ring.clock()
