"""Brings a checkpoint of version 1 up to date.

Version 1 holds the arrays of release 0.1.0's kernels, so this package knows their layouts, and
nothing of today's. It does not say which problem it belongs to, or which value a label stands for.
Both are found by reading its states against the problem, and comparing what they then break and
cost with the figures that were saved beside them.
"""

from dataclasses import replace
from typing import Any

from genet_hw.compiler.errors import InfeasibleError
from genet_hw.migration import checked, costs, families, genet, ichea
from genet_hw.migration.reading import MisfitError, Old
from genet_hw.search.checkpoints import CHECKPOINT_VERSION, Checkpoint
from genet_hw.search.checkpoints.resuming import answer_from_json, answer_to_json
from genet_hw.search.request import Request
from genet_sim.errors import InputError

_ANOTHER = (
    "another problem, as far as can be told from a checkpoint of release 0.1.0; if it is the same "
    "one, resume it there with --output, and give that file to --start"
)
#: By family, or else by algorithm.
_READERS = {
    "genet": genet.read,
    **dict.fromkeys(("gls", "gga", "gga-exchange"), costs.read),
    **dict.fromkeys(("ctlea", "stlea", "hill-climbing", "backtracking", "fc-cbj"), checked.read),
    "ichea": ichea.read,
    "annealing": families.read_annealing,
    "travelling salesman": families.read_tours,
    "workforce": families.read_workforce,
    "function": families.read_function,
    "landscape": families.read_landscape,
}


def migrated(saved: Checkpoint, request: Request, settings: Any) -> Checkpoint:
    """Convert a checkpoint that was made with these choices, or refuse one of another problem."""
    problem = request.problem
    read = _READERS.get(problem.family_name) or _READERS[request.algorithm]
    try:
        found = read(Old(saved, problem, settings, answer_from_json(problem, saved.start)))
    # The arrays of another problem may have other names, shapes and ranges.
    except (MisfitError, InfeasibleError, InputError, LookupError, ValueError):
        raise saved.misfit(_ANOTHER) from None
    return replace(
        saved,
        version=CHECKPOINT_VERSION,
        fingerprint=found.fingerprint,
        best=answer_to_json(problem, found.best),
        assignments=[answer_to_json(problem, own) for own in found.assignments],
        moves=found.moves.tolist(),
        snapshot=found.snapshot,
    )
