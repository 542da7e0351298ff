"""The GENET models: what the user asks for, and the rules that one replica then follows."""

from dataclasses import dataclass, field, replace
from enum import IntEnum

from genet_sim.errors import InputError
from genet_sim.networks.network import Network
from genet_sim.options import MOST, BaseSettings, option, patience_option
from genet_sim.runtime.sources import constants_of

_PLAIN, _GENERAL = constants_of("genet/arguments.hpp"), constants_of("genet/terms.hpp")


class Ties(IntEnum):
    """What an examined cluster does when its on label is among those of least input."""

    STAY = _PLAIN["stay"]
    WANDER = _PLAIN["wander"]  # the on label is one candidate among the ties
    WANDER_IN_CONFLICT = _PLAIN["wander_in_conflict"]  # likewise, but it stays if its input is 0


# The kernel's headers explain these.
STEP, FIRST_REHEATING = _PLAIN["decay_step"], _PLAIN["first_reheating"]
SHORTEST_PERIOD = _PLAIN["shortest_period"]
SAMPLE = _GENERAL["sampled_labels"]
HELD_CYCLES, STEPS_PER_EASING = _GENERAL["held_cycles"], _GENERAL["steps_per_easing"]

#: How many partners an examination offers a cluster that moves only by swaps.
_SWAP_PARTNERS = 48


@dataclass(frozen=True, kw_only=True)
class Heuristics:
    """What `auto` and swaps add to the rules, on a network with `Terms`."""

    #: How many other clusters an examination offers to exchange values with.
    partners: int = 0
    #: A cluster with more labels than this tries only `SAMPLE` of them at a time.
    sampled_above: int = 2**31 - 1
    #: In a permutation, a cluster without a plain conflict moves only by exchange.
    keeps_permutations: bool = False
    #: At every learning step whose number is a multiple of this, a cluster is made to move.
    kick: int = 0
    #: While goals are met quickly, each is set further below the best cost.
    strides: bool = False
    #: Of labels with equal inputs a cluster prefers the lowest, which packs schedules and colours.
    prefers_lowest: bool = False


@dataclass(frozen=True, kw_only=True)
class Rules:
    """Everything that decides one replica's moves, besides the network and its random streams."""

    model: str
    ties: Ties
    #: A node's output grows with its excess (Stable), or is its weight alone (Stable1).
    graded: bool = True
    #: Learn after this many cycles in a row without a move, or without a fall in energy.
    patience: int = 1
    learn_on: str = "no-move"
    weight_cap: int = 2**31 - 1
    #: Decay at every learning step whose number is a multiple of this; 0 is never.
    decay: int = 0
    #: If not 0, decay adjusts itself, so that about this many clusters end each epoch on another
    #: label than they began it with. `decay` is then only its first period.
    target_distance: int = 0
    #: The longest period that it adjusts to, which is also the one that reheats.
    ceiling: int = 1024
    #: In cycles: a power of two, and the same for all replicas.
    epoch: int = 1024
    heuristics: Heuristics = field(default_factory=Heuristics)

    @property
    def needs_fall(self) -> bool:
        return self.learn_on == "no-fall"


MODELS = {
    rules.model: rules
    for rules in (
        Rules(model="binary", ties=Ties.STAY),
        Rules(model="stable", ties=Ties.STAY),
        Rules(model="stable-sw", ties=Ties.WANDER, patience=2),
        Rules(model="stable1", ties=Ties.STAY, graded=False),
        Rules(model="stable1-sw", ties=Ties.WANDER, graded=False, patience=2),
        Rules(model="focused", ties=Ties.WANDER_IN_CONFLICT, patience=2, learn_on="no-fall"),
    )
}
#: The models that give the replicas different rules.
PORTFOLIOS = ("auto", "interleaved")
#: These have no constraint nodes, so all-different and atmost-one become connections.
BINARY_MODELS = ("binary", "interleaved")
LEARNING_RULES = ("no-move", "no-fall")

#: What `auto` deals out to its replicas in turn, all of them `focused`: the patience, the first
#: period of decay, and the target distance as a share. benchmarks/portfolio.py compares them.
_PORTFOLIO = (
    (2, 8, 0.7),
    (1, 30, 0.8),
    (2, 12, 0.85),
    (1, 500, 0.9),
    (2, 10, 0),
    (1, 10, 0.7),
    (2, 5, 0.5),
    (4, 12, 0.75),
)
#: A graph's colourings are best sought just above where they freeze.
_GRAPH_PORTFOLIO = (
    (4, 5, 0.3),
    (1, 30, 0.35),
    (2, 5, 0.3),
    (2, 100, 0.3),
    (4, 5, 0.4),
    (2, 8, 0.6),
    (4, 4, 0.2),
    (2, 5, 0.25),
)
#: The same for `interleaved`, with the ceiling of their periods. That engine stores few weights,
#: and its replicas wait for the slowest, so these stay cool and take about as long over a cycle.
_INTERLEAVED_PORTFOLIO = 7, ((2, 7, 0), (2, 7, 0.85))
_INTERLEAVED_GRAPH_PORTFOLIO = 16, ((2, 5, 0.3), (2, 5, 0.25), (2, 5, 0.3), (2, 5, 0.35))
_INTERLEAVED_CAP = 8
#: For a network with general nodes: decay, kick, partners, keeps_permutations and prefers_lowest.
#: Objectives want frequent kicks, and equations want few.
_GENERAL_PORTFOLIO = (
    (10, 3, 32, True, False),
    (100, 10, 32, False, True),
    (3, 100, 32, True, False),
    (30, 1, 32, True, False),
    (30, 3, 0, False, True),
    (1000, 50, 32, False, False),
    (4, 20, 32, True, False),
    (300, 100, 0, False, True),
)


def adjusting(network: Network, patience: int, decay: int, share: float) -> Rules:
    """Make the rules of `focused` with self-adjusting decay.

    Their target is `share` of the Hamming distance between two random states.
    """
    # In whole numbers, so that every machine rounds alike.
    alike = int((2**16 // network.sizes).sum(dtype="int64")) / 2**16
    target_distance = round(share * (network.cluster_count - alike))
    return replace(
        MODELS["focused"],
        patience=patience,
        decay=decay,
        target_distance=target_distance,
        weight_cap=127,
    )


#: For swaps without general nodes: patience and decay. Sequences want their weights to last.
_SWAP_PORTFOLIO = ((1, 0), (2, 1000), (1, 1000), (4, 0), (2, 0), (1, 300), (4, 200), (2, 20))


def _rules_of(model: str, network: Network) -> list[Rules]:
    if model == "interleaved":
        is_graph = network.edges is not None
        ceiling, table = _INTERLEAVED_GRAPH_PORTFOLIO if is_graph else _INTERLEAVED_PORTFOLIO
        cool = (adjusting(network, *entry) for entry in table)
        return [replace(own, ceiling=ceiling, weight_cap=_INTERLEAVED_CAP) for own in cool]
    return _portfolio(network) if model == "auto" else [MODELS[model]]


def _portfolio(network: Network) -> list[Rules]:
    if network.terms is None:
        table = _PORTFOLIO if network.edges is None else _GRAPH_PORTFOLIO
        return [adjusting(network, *entry) for entry in table]
    focused = replace(MODELS["focused"], patience=1, weight_cap=2**14)
    if not network.terms.terms:
        return [replace(focused, patience=own, decay=decay) for own, decay in _SWAP_PORTFOLIO]
    usual, has_goal = Heuristics(sampled_above=512, strides=True), network.terms.has_goal
    return [
        replace(
            focused,
            decay=decay,
            heuristics=replace(
                usual,
                kick=kick,
                partners=partners,
                keeps_permutations=keeps,
                prefers_lowest=prefers_lowest & has_goal,
            ),
        )
        for decay, kick, partners, keeps, prefers_lowest in _GENERAL_PORTFOLIO
    ]


@dataclass(frozen=True, kw_only=True)
class Settings(BaseSettings):
    """GENET's settings. One left as None takes the model's own value.

    Args:
        model: `auto` or `interleaved`, which give the replicas different rules, or one model.
        patience: learn after this many cycles in a row without progress.
        learn_on: whether no progress means `no-move`, or `no-fall` in energy.
        weight_cap: the value at which weights saturate.
        decay: take 1 from every weight above 1 once in this many learning steps.
        swaps: whether variables whose counts fix their values move only by swapping them.
    """

    model: str = option(
        "The GENET model; auto gives the replicas different ones, and so does interleaved, the "
        "default of that hardware engine.",
        default="auto",
        choices=("auto", *MODELS, "interleaved"),
    )
    patience: int | None = patience_option(None)
    learn_on: str | None = option("What counts as no progress.", choices=LEARNING_RULES)
    weight_cap: int | None = option("Weights saturate at W.", within=(1, MOST), metavar="W")
    decay: int | None = option(
        "Take 1 from every weight above 1 at every P-th learning step.",
        within=(2, MOST),
        metavar="P",
    )
    swaps: bool | None = option(
        "GENET: where counts fix which values some variables hold between them, move those only "
        "by swapping values. By default auto decides, and a named model does not.",
        type=bool,
    )

    def require_no_swaps(self) -> None:
        if self.swaps:
            raise InputError(
                "a chip moves one cluster at a time, so it makes no swaps; "
                "leave them out, or use the cpu, gpu, numpy or cupy target"
            )

    def rules(self, network: Network) -> list[Rules]:
        """List the rules that replicas follow. Replica `r` takes entry `r % len(rules)`."""
        if self.model in BINARY_MODELS and (network.node_count or network.terms):
            raise InputError(
                f"the {self.model} model has no constraint nodes; use the stable model"
            )
        least_partners = _SWAP_PARTNERS if network.terms and network.terms.multisets else 0
        return [
            replace(
                rules,
                patience=self.patience or rules.patience,
                learn_on=self.learn_on or rules.learn_on,
                weight_cap=min(self.weight_cap or rules.weight_cap, network.largest_weight),
                decay=self.decay or rules.decay,
                target_distance=0 if self.decay else rules.target_distance,
                heuristics=replace(
                    rules.heuristics, partners=max(rules.heuristics.partners, least_partners)
                ),
            )
            for rules in _rules_of(self.model, network)
        ]
