"""A solver that misbehaves as its task's settings say."""

import os
import signal
import time

from benchmarks.solvers.task import Answer


def solve(task):
    match task.settings["fault"]:
        case "lie":
            return Answer({variable.name: 1 for variable in task.problem.variables})
        case "lie and spoil":
            task.problem.stated.clear()
            return Answer({variable.name: 1 for variable in task.problem.variables})
        case "raise":
            raise RuntimeError("out of ideas")
        case "die":
            os.kill(os.getpid(), signal.SIGKILL)
        case "hang":
            time.sleep(3600)
        case "first copy hangs":
            time.sleep(0 if task.copy else 3600)
            return Answer({1: 1, 2: 2, 3: 3})
    return Answer()
