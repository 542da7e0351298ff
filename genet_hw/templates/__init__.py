"""The HTML templates of the report and of a notebook's summary."""

from functools import cache
from typing import TYPE_CHECKING

from genet_hw.base import printable

if TYPE_CHECKING:
    from jinja2 import Environment


def render(template: str, **parts: object) -> str:
    """Fill in a template of this folder, with the user's text escaped."""
    return _environment().get_template(template).render(parts)


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    return Environment(
        loader=PackageLoader(__name__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
    )
