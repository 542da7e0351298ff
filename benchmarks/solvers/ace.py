"""ACE, the XCSP3 solver in the pycsp3 wheel. It reads the file itself."""

import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from importlib.metadata import distribution
from pathlib import Path

import genet_hw as genet
from benchmarks.solvers.task import Answer, Task
from genet_hw.formats.source import load

#: Lines of output, each with the seconds from the start at which it came.
Transcript = list[tuple[float, str]]
ANSWERED = ("SATISFIABLE", "OPTIMUM FOUND")
#: Added to the limit, for starting Java.
_JAVA_SECONDS = 0.5


def jar() -> Path:
    """Found without importing pycsp3, which would read our command line."""
    folder = Path(str(distribution("pycsp3").locate_file("pycsp3/solvers/ace")))
    return max(folder.glob("ACE-*.jar"))


def command(path: Path, seed: int = 0) -> list[str]:
    return ["java", "-jar", str(jar()), str(path), "-npc", f"-seed={seed}"]


def transcript(
    arguments: list[str], seconds: float, is_enough: Callable[[str], bool] = lambda line: False
) -> Transcript:
    """As in a competition, SIGTERM asks a solver for its answer."""
    began, lines = time.perf_counter(), []
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(arguments, text=True, **pipes) as process:  # type: ignore[call-overload]
        timers = [threading.Timer(seconds, process.terminate)]
        timers.append(threading.Timer(seconds + 5, process.kill))
        for timer in timers:
            timer.start()
        for line in process.stdout:
            lines.append((time.perf_counter() - began, line))
            if is_enough(line):
                process.terminate()
        for timer in timers:
            timer.cancel()
    return lines


def status_of(lines: Transcript) -> tuple[float | None, str]:
    statuses = [(at, line[2:].strip()) for at, line in lines if line.startswith("s ")]
    return statuses[-1] if statuses else (None, "UNKNOWN")


def solve(task: Task) -> Answer:
    assert task.path is not None
    reached: list[float] = []

    def is_enough(line: str) -> bool:
        if line.startswith("o ") and task.is_reached(int(line.split()[1])):
            reached.append(task.elapsed())
        return bool(reached)

    with tempfile.TemporaryDirectory() as folder:
        plain, output = Path(folder, "instance.xml"), Path(folder, "output.txt")
        text = load(task.path).text.lstrip()
        plain.write_text(text.partition("?>")[2] if text.startswith("<?") else text, "utf-8")
        began = task.elapsed()
        lines = transcript(command(plain, task.seed), task.limit + _JAVA_SECONDS, is_enough)
        at, status = status_of(lines)
        if status == "UNSUPPORTED" or (at is None and task.elapsed() < task.limit):
            raise RuntimeError("".join(line for _, line in lines[-3:]).strip() or "no output")
        output.write_text("".join(line for _, line in lines), encoding="utf-8")
        solution = genet.read_solution(output, task.problem) if status in ANSWERED else None
    # From its first line, by which Java has started, to its answer.
    seconds = min([*reached, task.elapsed() if at is None else began + at]) - began
    seconds -= lines[0][0] if lines else 0
    is_proved = status in ("OPTIMUM FOUND", "UNSATISFIABLE")
    return Answer(solution, is_proved, untimed_seconds=task.elapsed() - seconds)
