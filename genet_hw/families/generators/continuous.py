"""The continuous benchmarks of Sharma's thesis (2014), by name."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial

from genet_hw.families.formula import split_relation
from genet_hw.families.function import FunctionProblem
from genet_hw.families.timeline import Timeline
from genet_sim.errors import InputError


def continuous(
    name: str, *, tolerance: float | None = None, generations: int | None = None
) -> FunctionProblem:
    """Make one of the continuous benchmarks of Sharma's thesis.

    Args:
        name: H77, Chem, Broyden10, HS109, G01 to G12, or the changing G24_0, G24_1, G24_3 and
            G24_4.
        tolerance: that of the equalities, by default the thesis's.
        generations: how long each time of G24 lasts. By default it lasts 1,000 evaluations.
    """
    known = {known.lower(): known for known in NAMES}
    if (found := known.get(str(name).lower().replace("-", "_"))) is None:
        raise InputError(f"name must be one of {', '.join(NAMES)}, not {name!r}")
    if found in _CHANGING:
        problem, relations = _g24(*_CHANGING[found], generations)
    elif generations is not None:
        raise InputError(f"{found} does not change, so generations does not apply")
    else:
        problem, relations = _FIXED[found]()
    for formula, least, most, is_equality in map(split_relation, relations):
        if is_equality:
            usual = {"G05": 1e-4, "G11": 1e-5}.get(found, 1e-3)
            problem.equality(
                formula, least or 0, tolerance=usual if tolerance is None else tolerance
            )
        else:
            problem.inequality(formula, at_least=least, at_most=most)
    return problem


_Draft = tuple[FunctionProblem, Sequence[str]]


def _draft(
    objective: str | None,
    bounds: Sequence[tuple[float, float]],
    *relations: str,
    timeline: Timeline | None = None,
) -> _Draft:
    """Make a problem over x1, x2 and so on, and return it with the relations still to be added."""
    named = {f"x{number}": pair for number, pair in enumerate(bounds, 1)}
    return FunctionProblem(objective, named, timeline=timeline), relations


def _joined(term: str, first: int, last: int, sign: str = "+") -> str:
    """Write out a sum or product of one term over a range of subscripts."""
    return f" {sign} ".join(term.format(i) for i in range(first, last + 1))


def _h77() -> _Draft:
    """State H77. The thesis gives no bounds, but its Table 5.2 calls for a small box."""
    return _draft(
        None,
        [(-10, 10)] * 5,
        "2*x1*(x1 - x2 - 1) + 1 + x2^2 + (x3 - 1)^2 + (x4 - 1)^4 + (x5 - 1)^6 <= 1.2415051288",
        "x1^2*x4 + sin(x4 - x5) - 2*sqrt(2) = 0",
        "x2 + x3^4*x4^2 - 8 - sqrt(2) = 0",
    )


def _chem() -> _Draft:
    """State the equilibrium of a chemical reaction."""
    r6, r7, r9 = (value / math.sqrt(40) for value in (0.002597, 0.003448, 0.0002155))
    r5, r8, r10 = 0.193, 0.00001799 / 40, 0.00003846 / 40
    return _draft(
        None,
        [(0, 1e8)] * 5,
        "3*x5 - x1*(x2 + 1) = 0",
        f"x2*(2*x1 + x3^2 + {r8} + 2*{r10}*x2 + {r7}*x3 + {r9}*x4) + x1 - 10*x5 = 0",
        f"x3*(2*x2*x3 + 2*{r5}*x3 + {r6} + {r7}*x2) - 8*x5 = 0",
        f"x4*({r9}*x2 + 2*x4) - 40*x5 = 0",
        f"x2*(x1 + {r10}*x2 + x3^2 + {r8} + {r7}*x3 + {r9}*x4)"
        f" + x1 + {r5}*x3^2 + x4^2 - 1 + {r6}*x3 = 0",
    )


def _broyden10() -> _Draft:
    """State Broyden's banded equations in ten variables."""

    def equation(i: int) -> str:
        # As printed, the first has a term in x1 that the usual banded function lacks.
        band = [j for j in range(max(i - 5, 1), min(i + 1, 10) + 1) if j != i or i == 1]
        return f"x{i}*(2 + 5*x{i}^2) + 1 - ({' + '.join(f'x{j}*(1 + x{j})' for j in band)}) = 0"

    return _draft(None, [(-1e8, 1e8)] * 10, *map(equation, range(1, 11)))


def _hs109() -> _Draft:
    """State Hock and Schittkowski's problem 109, with a bound on its cost."""
    a = 50.176
    b, c = 2 * math.sin(0.25), 2 * math.cos(0.25) - 0.7533e-3 * a
    return _draft(
        None,
        [(0, 1e8)] * 2 + [(-0.55, 0.55)] * 2 + [(196, 252)] * 3 + [(-400, 800)] * 2,
        f"3*x1 + 1e-6*x1^3 + 2*x2 + 0.522074e-6*x2^3 <= {1.1 * 5327.541669}",
        "x4 - x3 >= -0.55",
        "x3 - x4 >= -0.55",
        "x1^2 + x8^2 <= 2250000",
        "x2^2 + x9^2 <= 2250000",
        f"x5*x6*sin(-x3 - 0.25) + x5*x7*sin(-x4 - 0.25) + {b}*x5^2 + {a}*(400 - x1) = 0",
        f"x5*x6*sin(x3 - 0.25) + x6*x7*sin(x3 - x4 - 0.25) + {b}*x6^2 + {a}*(400 - x2) = 0",
        f"x5*x7*sin(x4 - 0.25) + x6*x7*sin(x4 - x3 - 0.25) + {b}*x7^2 + {a}*881.779 = 0",
        f"x5*x6*cos(-x3 - 0.25) + x5*x7*cos(-x4 - 0.25) - {c}*x5^2 + {a}*(x8 - 200) = 0",
        f"x5*x6*cos(x3 - 0.25) + x6*x7*cos(x3 - x4 - 0.25) - {c}*x6^2 + {a}*(x9 - 200) = 0",
        f"x5*x7*cos(x4 - 0.25) + x6*x7*cos(x4 - x3 - 0.25) - {c}*x7^2 + {a}*22.938 = 0",
    )


_FIXED: dict[str, Callable[[], _Draft]] = {
    "H77": _h77,
    "Chem": _chem,
    "Broyden10": _broyden10,
    "HS109": _hs109,
    "G01": partial(
        _draft,
        f"5*({_joined('x{0} - x{0}^2', 1, 4)}) - ({_joined('x{}', 5, 13)})",
        [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)],
        "2*x1 + 2*x2 + x10 + x11 <= 10",
        "2*x1 + 2*x3 + x10 + x12 <= 10",
        "2*x2 + 2*x3 + x11 + x12 <= 10",
        "x10 - 8*x1 <= 0",
        "x11 - 8*x2 <= 0",
        "x12 - 8*x3 <= 0",
        "x10 - 2*x4 - x5 <= 0",
        "x11 - 2*x6 - x7 <= 0",
        "x12 - 2*x8 - x9 <= 0",
    ),
    "G02": partial(
        _draft,
        f"-abs({_joined('cos(x{})^4', 1, 20)} - 2*({_joined('cos(x{})', 1, 20, '*')})^2)"
        f" / sqrt({_joined('{0}*x{0}^2', 1, 20)})",
        [(0, 10)] * 20,
        f"{_joined('x{}', 1, 20, '*')} >= 0.75",
        f"{_joined('x{}', 1, 20)} <= 150",
    ),
    "G03": partial(
        _draft,
        f"-100000 * {_joined('x{}', 1, 10, '*')}",
        [(0, 1)] * 10,
        f"{_joined('x{}^2', 1, 10)} = 1",
    ),
    "G04": partial(
        _draft,
        "5.3578547*x3^2 + 0.8356891*x1*x5 + 37.293239*x1 - 40792.141",
        [(78, 102), (33, 45)] + [(27, 45)] * 3,
        "85.334407 + 0.0056858*x2*x5 + 0.0006262*x1*x4 - 0.0022053*x3*x5 <= 92",
        "85.334407 + 0.0056858*x2*x5 + 0.0006262*x1*x4 - 0.0022053*x3*x5 >= 0",
        "80.51249 + 0.0071317*x2*x5 + 0.0029955*x1*x2 + 0.0021813*x3^2 <= 110",
        "80.51249 + 0.0071317*x2*x5 + 0.0029955*x1*x2 + 0.0021813*x3^2 >= 90",
        "9.300961 + 0.0047026*x3*x5 + 0.0012547*x1*x3 + 0.0019085*x3*x4 <= 25",
        "9.300961 + 0.0047026*x3*x5 + 0.0012547*x1*x3 + 0.0019085*x3*x4 >= 20",
    ),
    "G05": partial(
        _draft,
        "3*x1 + 1e-6*x1^3 + 2*x2 + 2e-6/3*x2^3",
        [(0, 1200)] * 2 + [(-0.55, 0.55)] * 2,
        "x3 - x4 <= 0.55",
        "x4 - x3 <= 0.55",
        "1000*sin(-x3 - 0.25) + 1000*sin(-x4 - 0.25) + 894.8 - x1 = 0",
        "1000*sin(x3 - 0.25) + 1000*sin(x3 - x4 - 0.25) + 894.8 - x2 = 0",
        "1000*sin(x4 - 0.25) + 1000*sin(x4 - x3 - 0.25) + 1294.8 = 0",
    ),
    "G06": partial(
        _draft,
        "(x1 - 10)^3 + (x2 - 20)^3",
        [(13, 100), (0, 100)],
        "(x1 - 5)^2 + (x2 - 5)^2 >= 100",
        "(x1 - 6)^2 + (x2 - 5)^2 <= 82.81",
    ),
    "G07": partial(
        _draft,
        "x1^2 + x2^2 + x1*x2 - 14*x1 - 16*x2 + (x3 - 10)^2 + 4*(x4 - 5)^2 + (x5 - 3)^2"
        " + 2*(x6 - 1)^2 + 5*x7^2 + 7*(x8 - 11)^2 + 2*(x9 - 10)^2 + (x10 - 7)^2 + 45",
        [(-10, 10)] * 10,
        "4*x1 + 5*x2 - 3*x7 + 9*x8 <= 105",
        "10*x1 - 8*x2 - 17*x7 + 2*x8 <= 0",
        "-8*x1 + 2*x2 + 5*x9 - 2*x10 <= 12",
        "3*(x1 - 2)^2 + 4*(x2 - 3)^2 + 2*x3^2 - 7*x4 <= 120",
        "5*x1^2 + 8*x2 + (x3 - 6)^2 - 2*x4 <= 40",
        "x1^2 + 2*(x2 - 2)^2 - 2*x1*x2 + 14*x5 - 6*x6 <= 0",
        "0.5*(x1 - 8)^2 + 2*(x2 - 4)^2 + 3*x5^2 - x6 <= 30",
        "-3*x1 + 6*x2 + 12*(x9 - 8)^2 - 7*x10 <= 0",
    ),
    "G08": partial(
        _draft,
        "-sin(2*pi*x1)^3 * sin(2*pi*x2) / (x1^3 * (x1 + x2))",
        [(0, 10)] * 2,
        "x1^2 - x2 + 1 <= 0",
        "1 - x1 + (x2 - 4)^2 <= 0",
    ),
    "G09": partial(
        _draft,
        "(x1 - 10)^2 + 5*(x2 - 12)^2 + x3^4 + 3*(x4 - 11)^2 + 10*x5^6 + 7*x6^2 + x7^4"
        " - 4*x6*x7 - 10*x6 - 8*x7",
        [(-10, 10)] * 7,
        "2*x1^2 + 3*x2^4 + x3 + 4*x4^2 + 5*x5 <= 127",
        "7*x1 + 3*x2 + 10*x3^2 + x4 - x5 <= 282",
        "23*x1 + x2^2 + 6*x6^2 - 8*x7 <= 196",
        "4*x1^2 + x2^2 - 3*x1*x2 + 2*x3^2 + 5*x6 - 11*x7 <= 0",
    ),
    "G10": partial(
        _draft,
        "x1 + x2 + x3",
        [(100, 10000)] + [(1000, 10000)] * 2 + [(10, 1000)] * 5,
        "0.0025*(x4 + x6) <= 1",
        "0.0025*(x5 + x7 - x4) <= 1",
        "0.01*(x8 - x5) <= 1",
        "-x1*x6 + 833.33252*x4 + 100*x1 <= 83333.333",
        "-x2*x7 + 1250*x5 + x2*x4 - 1250*x4 <= 0",
        "-x3*x8 + 1250000 + x3*x5 - 2500*x5 <= 0",
    ),
    "G11": partial(_draft, "x1^2 + (x2 - 1)^2", [(-1, 1)] * 2, "x2 - x1^2 = 0"),
    # A point is in one of the 729 spheres if it is in the nearest.
    "G12": partial(
        _draft,
        f"-(100 - ({_joined('(x{} - 5)^2', 1, 3)})) / 100",
        [(0, 10)] * 3,
        f"{_joined('(x{0} - min(max(floor(x{0} + 0.5), 1), 9))^2', 1, 3)} <= 0.0625",
    ),
}

#: Whether the objective moves, and the constraints' shift at t = 0 and for each step of t.
_CHANGING: dict[str, tuple[bool, tuple[float, float] | None]] = {
    "G24_0": (True, None),
    "G24_1": (True, (0, 0)),
    "G24_3": (False, (2, -0.2)),
    "G24_4": (True, (0, 0.2)),
}
#: Three turns of the moving objective.
_TIMES = range(12)
_CEILINGS = (Polynomial([2, 0, 8, -8, 2]), Polynomial([36, -96, 88, -32, 4]))

NAMES = (*_FIXED, *_CHANGING)


def _g24(moves: bool, shift: tuple[float, float] | None, generations: int | None) -> _Draft:
    """State a G24 problem, whose objective or constraints move with time."""
    extremes = [
        _g24_extremes(
            round(math.sin((t + 1) * math.pi / 2)) if moves else 1,
            None if shift is None else shift[0] + shift[1] * t,
        )
        for t in _TIMES
    ]
    optima, worst = zip(*extremes, strict=True)
    relations = []
    if shift is not None:
        height = f"x2 + {shift[0]} + {shift[1]}*t".replace("+ -", "- ") if shift[1] else "x2"
        relations = [
            f"{height} - 2*x1^4 + 8*x1^3 - 8*x1^2 <= 2",
            f"{height} - 4*x1^4 + 32*x1^3 - 88*x1^2 + 96*x1 <= 36",
        ]
    return _draft(
        "-(sin(pi*t/2 + pi/2)*x1 + x2)" if moves else "-(x1 + x2)",
        [(0, 3), (0, 4)],
        *relations,
        timeline=Timeline(_TIMES, generations=generations, optima=optima, worst=worst),
    )


def _g24_extremes(slope: float, shift: float | None) -> tuple[float, float]:
    """Find the least and greatest valid cost, at a corner or where an edge is level."""
    roofs = [Polynomial([4]), *(() if shift is None else (c - shift for c in _CEILINGS))]
    crossings = [one - other for i, one in enumerate(roofs) for other in roofs[:i]]
    curves = [*roofs, *crossings, *(roof.deriv() + slope for roof in roofs)]
    roots = np.concatenate([[0, 3], *(curve.roots() for curve in curves)])
    x1 = roots.real[(abs(roots.imag) < 1e-6) & (abs(roots.real - 1.5) <= 1.5)]
    x2 = np.min([roof(x1) for roof in roofs], axis=0)
    x1, x2 = x1[x2 > -1e-9], x2[x2 > -1e-9]
    best, worst = -float((slope * x1 + x2).max()), float((-slope * x1).max())
    return round(best, 9) + 0.0, round(worst, 9) + 0.0
