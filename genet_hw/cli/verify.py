"""`genet verify`."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import click

from genet_host.chip.cosim import SIMULATORS
from genet_hw import hardware
from genet_hw.base import BaseProblem, counted
from genet_hw.cli import NOT_SOLVED
from genet_hw.cli.design_options import engine_option, engines_option
from genet_hw.cli.options import format_options, given, json_option, seed_option, settings_options
from genet_hw.cli.paths import require_outputs
from genet_hw.cli.terminal import harmless
from genet_sim.settings import Settings


@click.command("verify")
@click.argument("file")
@format_options
@settings_options(Settings)
@seed_option
@click.option("--max-cycles", type=int, metavar="C", help="Stop after C cycles.  [default: 1000]")
@engine_option("parallel, or the design's own")
@engines_option
@click.option("--chips", type=int, metavar="K", help="Use a cascade of K chips.")
@click.option("--design", metavar="FILE.v", help="Verify this output of genet verilog.")
@click.option(
    "--simulator",
    type=click.Choice(SIMULATORS),
    help="Icarus is slower, and also finds unknown bits.  [default: verilator]",
)
@click.option("--waveform", metavar="FILE.vcd", help="Write every signal, from reset on.")
@json_option
def command(
    file: str, read_problem: Callable[[str], BaseProblem], as_json: bool, **options: Any
) -> int:
    """Run the problem in FILE on the Verilog under cocotb, against the software reference.

    Compares every move, every learning step and the final weights. Exits 0 if all agree, whether
    or not the problem was solved, and 1 at the first difference. Here the model auto means
    focused with K=2, P=5 and the chip's cap, or on the interleaved engine 24 replicas of its
    portfolio.

    \b
    Examples:
      genet verify graph.col --colours 5 --chips 2 --waveform run.vcd
      genet verify formula.cnf --design genet.v --model stable-sw
    """
    require_outputs([options["waveform"]], [file, options["design"]])
    outcome = hardware.verify(read_problem(file), **given(options))
    if as_json:
        click.echo(json.dumps({"verified": bool(outcome), **asdict(outcome)}))
    else:
        _show(outcome)
    return 0 if outcome else NOT_SOLVED


def _show(outcome: hardware.Verification) -> None:
    if outcome.difference is None:
        click.secho("Verified", fg="green", bold=True, nl=False)
        click.echo(
            f": {counted(outcome.moves, 'move')}, "
            f"{counted(outcome.learning_steps, 'learning step')} and the final weights "
            "equal the reference's."
        )
    else:
        click.secho("Different", fg="red", bold=True, nl=False)
        click.echo(f": {harmless(outcome.difference)}.")
    ending = "solved" if outcome.solved else "stopped"
    click.echo(f"  design  {outcome.design}")
    click.echo(
        f"  run     {outcome.model}, seed {outcome.seed}, {ending} after "
        f"{counted(outcome.cycles, 'cycle')} and {counted(outcome.clocks, 'clock')}"
    )
    if outcome.replicas > 1:
        click.echo(
            f"          {outcome.replicas} replicas, of which {outcome.outgrown} outgrew "
            "the engine and were compared up to there"
        )
