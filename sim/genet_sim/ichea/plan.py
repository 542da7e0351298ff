"""ICHEA's policies as tables, and the sizes of a replica's arrays."""

import numpy as np

from genet_sim.arrays import Integers, padded
from genet_sim.ichea.increments import STORED, Increments
from genet_sim.ichea.settings import OPERATORS, DiscreteSettings
from genet_sim.ichea.spaces import DiscreteSpace
from genet_sim.runtime.kernel_engine import KernelPlan
from genet_sim.runtime.launcher import Nested
from genet_sim.runtime.snapshots import Span
from genet_sim.runtime.sources import constants_of, kernels_of

#: Table 6.3, and the other constants of section 6.3.
INFLUENCE, COMMUNITIES, COMMUNITY_SIZE = 3, 10, 4
STAGNANT = PAST_BESTS = MOST_CLONES = RHO = 5
_ROWS, _SEARCH = constants_of("ichea/population.hpp"), constants_of("ichea/search.hpp")
BEST_ROW, CLONE_ROW, FIRST_PAST = _ROWS["best_row"], _ROWS["clone_row"], _ROWS["first_past"]
FIRST_LEVEL = constants_of("ichea/chromosome.hpp")["first_level"]
#: Turns of all the operators without progress, after which the search is diverted.
_STALLED_ROUNDS = 4


def survivors(size: int, added: int) -> Integers:
    """Return the ranks, from 0, of the `size` who stay out of `size + added` (equation 6.12)."""
    places = np.arange(size)
    curve = np.exp(-RHO * places[::-1] / (size - 1))
    wanted = np.floor((size + added - 1) * ((curve - curve[0]) / (1 - curve[0]))).astype(np.int64)
    # Each rank is at least one more than the rank before it.
    ranks: Integers = np.maximum.accumulate(wanted - places) + places
    return ranks


def clone_counts(population: int, seats: int) -> Integers:
    """Count each rank's clones: the population divided by the rank, and at most 5."""
    return np.minimum(population // np.arange(1, seats + 1), MOST_CLONES)


class IcheaPlan(KernelPlan):
    """Plans discrete ICHEA on a space, over the given increments."""

    def __init__(
        self,
        space: DiscreteSpace,
        settings: DiscreteSettings,
        increments: Increments,
        *,
        goal: int = 0,
    ) -> None:
        self.space, self.increments = space, increments
        self.kernel = kernels_of("ichea/ichea.hpp")[space.kernel_name]
        population, count = settings.population, len(space.sizes)
        # Without costs nothing climbs, and the seats only carry solutions to the next increment.
        seats = population // 2 if space.has_costs else min(STORED, population - 2)
        pool = population - seats
        communities = min(COMMUNITIES, seats)
        levels = 0 if settings.fitness == "cost" else space.level_count
        gene_row, steps = padded(max(count, 1)), len(increments.ends)
        rows = FIRST_PAST + PAST_BESTS + 2 * pool + seats * (settings.history + 1)
        #: The fields of `IcheaPlan`.
        self.sizes = sizes = {
            "variable_count": count,
            "increment_count": steps,
            "changed_count": increments.changed_count,
            "pool_size": pool,
            "seat_count": seats,
            "community_count": communities,
            "community_size": COMMUNITY_SIZE if space.has_costs else 0,
            "degree": INFLUENCE,
            "history": settings.history,
            "patience": settings.patience,
            "operator_patience": STAGNANT,
            "stall": STAGNANT * len(OPERATORS) * _STALLED_ROUNDS,
            "past_size": PAST_BESTS,
            "stored_count": STORED,
            "generations": settings.increment_generations,
            "fallback_generations": settings.fallback_generations,
            "operator_count": len(settings.operator_numbers),
            "crossover_odds": round(settings.crossover_rate * _SEARCH["certain"]),
            "mutation_odds": round(settings.mutation_rate * _SEARCH["certain"]),
            "level_count": levels,
            "most_first": settings.fitness == "most-preferred",
            "effort": space.effort,
            "gene_row": gene_row,
            "mark_row": FIRST_LEVEL + levels + space.mark_count,
            "row_count": rows + communities * COMMUNITY_SIZE * space.has_costs,
            # lanes::least_input reads whole vectors past the end.
            "count_row": padded(int(space.sizes.max(initial=1))) + 64,
            "chain_row": padded(2 * gene_row // 64, 8),
        }
        self.lengths = {
            "totals": 1,
            "genes": sizes["row_count"] * gene_row,
            "marks": sizes["row_count"] * sizes["mark_row"],
            "pool": 4 * pool,
            "seats": seats,
            "tabu": seats * _SEARCH["tabu_size"],
            "stored": steps * STORED * gene_row,
            "missed": steps * gene_row,
            "counts": sizes["count_row"],
            "list": 2 * gene_row,
            "chains": sizes["chain_row"],
        }
        self.saved = {
            **dict.fromkeys(("genes", "stored", "missed"), Span(count, gene_row)),
            **{name: Span(self.lengths[name]) for name in ("marks", "pool", "seats", "tabu")},
        }
        self.require_room("a smaller population, or another algorithm")
        states, stored = increments.states, np.full((steps, STORED, gene_row), -1, np.int32)
        if states is not None:
            stored[..., :count] = states
        self.rows = {"pool": np.arange(self.lengths["pool"]), "stored": stored}
        self.shared = {
            **space.arguments,
            "goal": goal,
            "plan": Nested("IcheaPlan", sizes),
            "order": increments.order,
            "ends": increments.ends,
            "hints": np.full(count, -1) if states is None else states[-1, 0],
            "operators": np.array(settings.operator_numbers),
            "clone_counts": clone_counts(population, seats),
            "survivors": np.stack([survivors(pool, added) for added in range(pool + 1)]),
        }
