"""Time and peak memory of the whole `genet solve` command on large generated problems.

./run python -m benchmarks.scale
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import heading, machine, row

GENET = [sys.executable, "-m", "genet_hw"]
#: Title: the arguments of `genet generate`, the file's name, and the options of `genet solve`.
CASES = {
    "1,000 queens": ("queens 1000", "queens.genet", ""),
    "100,000 vertices, 500,000 edges, 6 colours": (
        "colouring 100000 500000 6",
        "graph.col",
        "--colours 6",
    ),
    "the same graph, 20 colours": ("colouring 100000 500000 6", "graph.col", "--colours 20"),
    "the same graph as a .genet file": ("colouring 100000 500000 6", "graph.genet", ""),
}


def measure(arguments: list[str]) -> tuple[int, float, float]:
    """Exit status, seconds and peak megabytes."""
    began = time.perf_counter()
    process = subprocess.Popen([*GENET, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return os.waitstatus_to_exitcode(status), time.perf_counter() - began, peak


def main() -> None:
    print(machine())
    heading("problem", "solved", "whole command", "peak memory")
    with tempfile.TemporaryDirectory() as folder:
        for title, (family, name, options) in CASES.items():
            path = Path(folder, name)
            if not path.exists():
                subprocess.run([*GENET, "generate", *family.split(), "--output", path], check=True)
            status, seconds, peak = measure(
                ["solve", str(path), "--target", "cpu", *options.split()]
            )
            row([title, "no" if status else "yes", f"{seconds:.1f} s", f"{peak:.0f} MB"])
    print(f"\ngenet --help: {min(measure(['--help'])[1] for _ in range(5)):.2f} s at best of 5")


if __name__ == "__main__":
    main()
