"""Tours and days of field service."""

import math
import random

from genet_hw.families.duties import Job, Technician
from genet_hw.families.tsp import TravellingSalesman
from genet_hw.families.workforce import Workforce
from genet_hw.limits import require_within
from genet_sim.errors import require_integer

_SIDE = 1_000_000
_SKILLS = ("copper", "fibre", "power", "radio")
_WINDOWS = (None, "08:00-12:00", "12:00-16:00", "08:00-10:00", "10:00-12:00", "14:00-16:00")


def travelling_salesman(cities: int, *, clusters: int = 0, seed: int = 0) -> TravellingSalesman:
    """Make cities in a square of side 1,000,000.

    Args:
        cities: how many there are.
        clusters: how many groups they gather in. With 0 they are spread evenly.
        seed: decides every random choice.
    """
    require_within("cities", require_integer("cities", cities, 1))
    rng = random.Random(seed)

    def anywhere() -> list[int]:
        return [rng.randrange(_SIDE), rng.randrange(_SIDE)]

    centres = [anywhere() for _ in range(require_integer("clusters", clusters, 0, cities))]

    def in_a_cluster() -> list[int]:
        return [round(rng.gauss(x, _SIDE / 10 / math.sqrt(clusters))) for x in rng.choice(centres)]

    points = [in_a_cluster() if centres else anywhere() for _ in range(cities)]
    return TravellingSalesman(points, metric="EUC_2D", names=range(1, cities + 1))


def workforce(technicians: int, jobs: int, *, seed: int = 0) -> Workforce:
    """Make a day of field service.

    Args:
        technicians: how many there are.
        jobs: how many there are. One technician can serve about six.
        seed: decides every random choice.
    """
    count = require_integer("technicians", technicians, 1) + require_integer("jobs", jobs, 0)
    require_within("jobs and technicians", count)
    rng, side = random.Random(seed), 10 * math.sqrt(technicians)

    def anywhere() -> tuple[float, float]:
        return round(rng.uniform(0, side), 1), round(rng.uniform(0, side), 1)

    bases = {f"base{number}": anywhere() for number in range(1, (technicians + 3) // 4 + 1)}
    staff = {
        f"t{number + 1}": Technician(
            base=f"base{number % len(bases) + 1}",
            hours=rng.choice(("08:00-16:00", "08:00-16:00", "09:00-17:00")),
            skills=rng.sample(_SKILLS, rng.randint(2, 3)),
            overtime=rng.choice((0, 60, 120)),
            overtime_cost=rng.choice((1.5, 2)),
        )
        for number in range(technicians)
    }
    offered = sorted({skill for technician in staff.values() for skill in technician.skills})
    work = {
        f"j{number}": Job(
            at=anywhere(),
            minutes=rng.randrange(20, 95, 5),
            window=rng.choice(_WINDOWS),
            skills=[rng.choice(offered)],
            unserved_cost=rng.choice((150, 200, 400)),
        )
        for number in range(1, jobs + 1)
    }
    return Workforce(staff, work, places=bases, speed=40)
