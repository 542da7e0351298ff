"""The command line that repeats a run."""

import shlex
from collections.abc import Iterator
from typing import Any

import click

from genet_hw.limits import changed_limits
from genet_hw.result import Result, record_of

#: These change no answer, and a repeat should overwrite no file.
_LEFT_OUT = {
    *("output", "report", "trace", "checkpoint", "checkpoint_every", "resume"),
    *("scheduler", "threads", "as_json", "competition", "time_limit", "max_cycles", "file"),
}


def command_line(context: click.Context, result: Result) -> str:
    """Spell out a `genet solve` command that gives this result again."""
    chosen = {name: value for name, value in context.params.items() if name not in _LEFT_OUT}
    chosen |= {name: value for name, value in record_of(result).repeat.items() if name != "start"}
    chosen["raise_limit"] = [f"{name}={most}" for name, most in changed_limits().items()]
    file = context.params["file"]
    words = ["genet", "solve", f"./{file}" if file.startswith("-") and file != "-" else file]
    for option in context.command.params:
        words += _words(option, chosen.get(option.name or ""))
    return shlex.join(words)


def _words(option: click.Parameter, value: Any) -> Iterator[str]:
    """Yield the words that give an option this value."""
    if value is None:
        return
    if getattr(option, "is_flag", False):
        yield from (option.opts if value else option.secondary_opts)[:1]
    elif isinstance(value, dict):
        for role, titles in value.items():
            yield from (word for title in titles for word in (option.opts[0], f"{role}={title}"))
    else:
        for item in value if option.multiple else [value]:
            yield from (option.opts[0], str(item))
