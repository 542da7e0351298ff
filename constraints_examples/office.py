"""GLS on a problem of your own: give teams rooms so that those who talk most sit closest."""

import random
from functools import partial

from genet_hw import Landscape, Move, solve

COUNT = 12
rng = random.Random(1)
TALK = {(a, b): rng.choice((0, 0, 1, 2, 9)) for a in range(COUNT) for b in range(a)}


def walking(team, room, other, other_room):
    steps = abs(room % 4 - other_room % 4) + abs(room // 4 - other_room // 4)
    return TALK[max(team, other), min(team, other)] * steps


def share(rooms, team):
    return sum(walking(team, rooms[team], o, rooms[o]) for o in range(COUNT) if o != team)


def swapped(rooms, a, b):
    rooms = list(rooms)
    rooms[a], rooms[b] = rooms[b], rooms[a]
    return rooms


class Office(Landscape):
    """A solution lists each team's room. A feature is a team in a room, and a part is a team."""

    def initial(self, rng):
        return rng.sample(range(COUNT), COUNT)

    def cost(self, rooms):
        return sum(walking(a, rooms[a], b, rooms[b]) for a, b in TALK)

    def features(self, rooms):
        return {(team, room): share(rooms, team) for team, room in enumerate(rooms)}

    def parts(self):
        return range(COUNT)

    def parts_of(self, feature):
        return [feature[0]]

    def neighbours(self, rooms, a):
        for b in set(range(COUNT)) - {a}:
            change = sum(
                walking(team, new, o, rooms[o]) - walking(team, rooms[team], o, rooms[o])
                for team, new in ((a, rooms[b]), (b, rooms[a]))
                for o in range(COUNT)
                if o not in (a, b)
            )
            yield Move(
                change=change,
                lost=[(a, rooms[a]), (b, rooms[b])],
                gained=[(a, rooms[b]), (b, rooms[a])],
                apply=partial(swapped, rooms, a, b),
            )


for name, settings in {
    "hill-climbing": {"guided": False},
    "GLS without FLS": {"fls": False},
    "GLS with FLS": {},
}.items():
    result = solve(Office(), target="cpu", max_cycles=80, **settings)
    print(f"{name}: cost {result.cost} after {result.details['evaluations']:,} neighbours")
