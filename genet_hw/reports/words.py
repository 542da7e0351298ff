"""A result in words, for the terminal, the page and a notebook."""

from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any

from genet_hw.base import counted, printable

if TYPE_CHECKING:
    from jinja2 import Environment

    from genet_hw.result import Result

_UNSOLVED = {
    "time_limit": "Not solved within the time limit",
    "max_cycles": "Not solved within the cycle limit",
    "max_checks": "Not solved within the limit on conflict checks",
    "max_evaluations": "Not solved within the limit on evaluations",
    "give_up": "Not solved when the search gave up",
    "timeline": "Not solved by the end of the timeline",
    "interrupt": "Interrupted",
}
_MOST_IN_A_NOTEBOOK = 60


def headline(result: "Result") -> str:
    if result.status == "infeasible":
        return "Infeasible"
    return "Solved" if result.solved else _UNSOLVED.get(result.stopped_by, "Not solved")


def facts(result: "Result") -> list[tuple[str, str]]:
    found: dict[str, Any] = {
        "cost": result.cost,
        "broken constraints": result.violations,
        "search": f"{result.seconds:.3g} s" if result.seconds < 1e3 else f"{result.seconds:,.0f} s",
        "algorithm": result.algorithm + (f", {result.model}" if result.model else ""),
        "target": result.target,
        "seed": str(result.seed),
    }
    if result.replica is not None:
        found["best replica"] = f"{result.replica} of {result.replicas:,}"
        found |= {"its cycles": result.cycles, "its moves": result.moves}
    for name, value in result.details.items():
        if isinstance(value, int | float | str):
            found[name.replace("_", " ")] = value
    return [(name, number(value)) for name, value in found.items() if value is not None]


def number(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.7g}" if abs(value) < 1e6 else f"{value:,.0f}"
    return f"{value:,}" if type(value) is int else str(value)


def answer(result: "Result", most: int) -> tuple[list[tuple[object, object]], str]:
    """Names and values, and what to say of the rest."""
    solution = result.solution
    if result.tour is not None:
        pairs = [(f"{place}.", city) for place, city in enumerate(result.tour[:most], 1)]
    elif hasattr(solution, "items"):
        pairs = [(f"{name}:", _listed(value)) for name, value in islice(solution.items(), most)]
    else:
        return [] if solution is None else [("", str(solution)[: 40 * most])], ""
    hidden = len(solution) - len(pairs)
    return list(pairs), f"and {counted(hidden, 'other')}" * bool(hidden)


def _listed(value: object) -> object:
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return f"{value:.10g}" if isinstance(value, float) else value


@cache
def templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    return Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
    )


def notebook_summary(result: "Result") -> str:
    pairs, rest = answer(result, _MOST_IN_A_NOTEBOOK)
    parts = {"headline": headline(result), "facts": facts(result), "pairs": pairs, "rest": rest}
    return templates().get_template("notebook.html").render(parts, result=result)
