"""LKH through elkai, which is called below its wrapper: that has no seed, target or time limit."""

import math

from elkai import _elkai

from benchmarks.common import clocked
from benchmarks.solvers.structure import distances
from benchmarks.solvers.task import Answer, Task

_METRICS = ("EUC_2D", "CEIL_2D", "ATT", "GEO")
#: From here on its default preparation, which is quadratic and heeds no limit, takes seconds.
_MANY_CITIES = 1500


def solve(task: Task) -> Answer:
    problem = task.problem
    metric = (problem.city_distances.metric or "").upper()
    lines = ["TYPE : TSP", f"DIMENSION : {len(problem.cities)}"]
    if metric in _METRICS:
        lines += [f"EDGE_WEIGHT_TYPE : {metric}", "NODE_COORD_SECTION"]
        places = enumerate(problem.city_distances.rows.tolist(), 1)
        lines += [f"{number} {x} {y}" for number, (x, y) in places]
    else:
        lines += ["EDGE_WEIGHT_TYPE : EXPLICIT", "EDGE_WEIGHT_FORMAT : FULL_MATRIX"]
        lines += ["EDGE_WEIGHT_SECTION", *(" ".join(map(str, row)) for row in distances(problem))]

    # Without a population, reaching the target ends only one run and not the whole series.
    options = {"SEED": task.own_seed, "RUNS": 10**6, "POPULATION_SIZE": 1}
    text = "".join(f"{name} = {value}\n" for name, value in options.items())
    text += f"TOTAL_TIME_LIMIT = {task.left():.3f}\n"
    if task.target is not None:
        text += f"OPTIMUM = {math.floor(task.target)}\n"
    if len(problem.cities) >= _MANY_CITIES:
        text += "INITIAL_PERIOD = 100\nCANDIDATE_SET_TYPE = POPMUSIC\n"
    text += "PROBLEM_FILE = :stdin:\n"
    order, seconds = clocked(_elkai.solve_problem, text, "\n".join(lines) + "\n")
    return Answer([problem.cities[number - 1] for number in order], False, seconds)
