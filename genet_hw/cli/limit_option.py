"""`--raise-limit`, for every command that reads or makes a problem."""

import re

import click

from genet_hw.limits import LIMITS, raised_limits

_SETTING = re.compile(r"([a-z_-]+)=([0-9][0-9_,]{0,30})(?:e([0-9]{1,2}))?")


def _raise_limits(context: click.Context, _: click.Parameter, settings: tuple[str, ...]) -> None:
    """Raise each limit that is given as NAME=COUNT, until the command ends."""
    counts = {}
    for setting in settings:
        if not (parts := _SETTING.fullmatch(setting.lower())):
            raise click.BadParameter(f"expected NAME=COUNT, such as labels=5e8, not {setting!r}.")
        name, digits, zeros = parts.groups("0")
        counts[name.replace("-", "_")] = int(re.sub("[_,]", "", digits)) * 10 ** int(zeros)
    context.find_root().with_resource(raised_limits(**counts))


limit_option = click.option(
    "--raise-limit",
    multiple=True,
    expose_value=False,
    callback=_raise_limits,
    metavar="NAME=COUNT",
    help=f"Take a larger problem. NAME is one of {', '.join(LIMITS)}.",
)
