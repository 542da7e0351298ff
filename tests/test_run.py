"""What `./run` decides to install, with the installing itself left out."""

import os
import platform
import subprocess
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from unittest import mock

import pytest

from genet_sim.runtime.cpu import BUILDS
from tests.conftest import ROOT


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Calls the script in a new environment, and returns its set-up commands as one text."""
    monkeypatch.setenv("GENET_VENV", str(tmp_path))
    monkeypatch.setenv("PATH", os.environ["PATH"])  # so that the script's change is undone
    monkeypatch.delenv("GENET_CPU", raising=False)
    script = ModuleType("run")
    script.__file__ = str(ROOT / "run")
    SourceFileLoader("run", script.__file__).exec_module(script)

    def run(command, status=0):
        with mock.patch.object(subprocess, "run") as step, mock.patch.object(os, "execvp"):
            step.return_value.returncode = status
            script.main(command.split())
        return "\n".join(" ".join(map(str, call.args[0])) for call in step.call_args_list)

    return run


def test_each_command_adds_only_what_it_lacks(run):
    solving = run("genet solve problem")
    assert "GENET_BUILDS=fastest" in solving and solving.endswith(" genet-hw")
    assert run("genet check problem answer") == ""
    exporting = run("genet verilog")
    assert "GENET_BUILDS" not in exporting and exporting.endswith(" genet-hw[rtl]")
    testing = run("--with dask pytest")
    assert "GENET_BUILDS=runnable" in testing and testing.endswith(" genet-hw[dask,rtl,test]")
    assert run("genet verify problem") == ""


def test_a_named_instruction_set_is_compiled(run, monkeypatch):
    run("genet doctor")
    monkeypatch.setenv("GENET_CPU", "portable")
    assert "GENET_BUILDS=runnable" in run("genet doctor")


def test_a_set_up_that_failed_is_tried_again(run):
    with pytest.raises(SystemExit, match="Set-up failed"):
        run("genet doctor", status=1)
    assert "GENET_BUILDS" in run("genet doctor")


def test_an_unknown_extra_or_a_missing_compiler_is_named(run, monkeypatch):
    with pytest.raises(SystemExit, match=r"--with takes .*fpga.*, not fgpa"):
        run("--with fgpa genet doctor")
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(SystemExit, match=r"needs a C\+\+ compiler.*apt install"):
        run("genet doctor")


@pytest.mark.skipif(platform.system() != "Linux", reason="it reads /proc/cpuinfo")
def test_every_build_that_this_processor_runs_is_installed():
    """Without them, the tests that compare builds would compare nothing."""
    flags = set(Path("/proc/cpuinfo").read_text().split())
    avx2 = {"avx2", "bmi1", "bmi2", "popcnt"}
    needs = {"avx512": avx2 | {"avx512f", "avx512bw", "avx512vl"}, "avx2": avx2, "portable": set()}
    assert list(BUILDS) == [build for build in needs if needs[build] <= flags]
