"""Ctrl-C while the command is starting."""

import subprocess
import sys
import tomllib

import pytest

from tests.conftest import EXAMPLES, ROOT

#: Sends SIGINT as one module is imported, from a finaliser if asked, and then runs the command.
SCRIPT = """
import runpy, signal, sys

module, in_finaliser, entry = sys.argv[1:4]
del sys.argv[1:4]

class Interrupter:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

class Finder:
    def find_spec(name, *_):
        if name == module:
            Interrupter() if in_finaliser else signal.raise_signal(signal.SIGINT)

sys.meta_path.insert(0, Finder)
if entry:
    name, function = entry.split(":")
    getattr(__import__(name, fromlist=[function]), function)()
else:
    runpy.run_module("genet_hw", run_name="__main__")
"""
ENTRY = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]["genet"]


@pytest.mark.parametrize(
    ("module", "in_finaliser", "entry"),
    [
        ("click", "", ENTRY),
        ("click", "", ""),
        ("numpy", "", ENTRY),
        ("genet_hw.formats.dimacs.cnf", "", ENTRY),
        ("genet_hw.formats.dimacs.cnf", "yes", ""),
    ],
)
def test_ctrl_c_during_an_import_exits_quietly(module, in_finaliser, entry):
    command = [sys.executable, "-c", SCRIPT, module, in_finaliser, entry]
    done = subprocess.run([*command, "solve", EXAMPLES / "committee.cnf"], capture_output=True)
    assert (done.returncode, done.stderr.strip(), done.stdout) == (130, b"", b"")


def test_ctrl_c_that_was_held_back_while_python_started_ends_the_command():
    script = (
        "import os, signal, sys; signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]);"
        "os.kill(os.getpid(), signal.SIGINT);"
        "os.execv(sys.executable, [sys.executable, '-m', 'genet_hw', '--help'])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr, done.stdout) == (130, b"", b"")
