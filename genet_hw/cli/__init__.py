"""The `genet` command. A subcommand is one module with a `command`, and one line here."""

import gc
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module

import click

from genet_hw.cli.terminal import complain, notes_shown
from genet_sim.errors import InputError, TargetError

#: Name to summary. Modules are imported only to run their command, which keeps `--help` quick.
COMMANDS = {
    "solve": "Solve a problem file.",
    "check": "Check a solution against a problem file.",
    "change": "Change a problem, and mend its solution with few moves.",
    "generate": "Write a test problem.",
    "verilog": "Write the GENET chip as Verilog.",
    "verify": "Check the Verilog against the software reference on a problem file.",
    "estimate": "Predict the size and speed of a design, on an FPGA or as an ASIC.",
    "build": "Build a bitstream for an FPGA board.",
    "doctor": "Show what works on this machine.",
}

NOT_SOLVED, BAD_INPUT, TARGET_FAILED, INTERRUPTED = 1, 2, 3, 130
_OBJECTS_PER_COLLECTION = 200_000


class _Commands(click.Group):
    """Imports a subcommand's module only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="genet-hw", prog_name="genet")
def genet() -> None:
    """Solve constraint problems with GENET networks on a CPU, a GPU or an FPGA.

    \b
    Try:
      genet generate queens 50 --output queens.genet
      genet solve queens.genet

    Exit status: 0 solved, 1 not solved, 2 bad input, 3 a target or tool is missing or failed,
    130 interrupted.
    """


def run(arguments: list[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    with warnings.catch_warnings(), notes_shown():
        warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
        try:
            return genet.main(arguments, "genet", standalone_mode=False) or 0
        except click.exceptions.NoArgsIsHelpError as usage:
            usage.show()
            return BAD_INPUT
        except click.UsageError as error:
            path = error.ctx.command_path if error.ctx else "genet"
            complain("error", f"{' '.join(error.format_message().split())} See '{path} --help'.")
            return BAD_INPUT
        except InputError as error:
            complain("error", str(error))
            return BAD_INPUT
        except (TargetError, MemoryError) as error:
            for line in (str(error) or "out of memory").splitlines():
                complain("error", line)
            return TARGET_FAILED
        except click.Abort:
            return INTERRUPTED


def main(when_loaded: Callable[[], object] = lambda: None) -> None:
    """Run as the whole process, calling `when_loaded` once the command's modules are imported."""
    # OpenBLAS's threads spin as NumPy loads, on the cores that the search is about to need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules and problems are many objects in few cycles, so collecting often only rescans them.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    for name in COMMANDS.keys() & sys.argv[1:2]:
        with suppress(TargetError):  # `run` meets a missing package again, and reports it
            import_module(f"{__name__}.{name}")
    when_loaded()
    status = run()
    gc.freeze()  # spares the last collection too
    sys.exit(status)
