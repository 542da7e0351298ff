"""Lowers the conditions that `require` was given to connections and atmost nodes alone."""

from genet_hw.compiler.clusters import Clusters
from genet_hw.compiler.codes import Codes
from genet_hw.compiler.conditions import conjuncts
from genet_hw.compiler.network.builder import NEEDS_GENERAL_NODE, NetworkBuilder
from genet_hw.compiler.network.decomposition import UTMOST, PlainLowering
from genet_hw.model.constraints import Requirement
from genet_sim.errors import InputError


class RequirementLowering:
    def __init__(self, builder: NetworkBuilder) -> None:
        builder.remaining()  # refuses an empty domain
        codes = Codes()
        domains = {variable: codes.of_domain(variable.domain) for variable in builder.variables}
        self._plain = PlainLowering(builder, Clusters(domains, codes), UTMOST)

    def lower(self, requirement: Requirement) -> None:
        if requirement.cost is None:
            is_lowered = all(map(self._plain.lower, conjuncts(requirement.condition)))
        else:
            is_lowered = self._plain.lower_whole(requirement.condition)
        if not is_lowered:
            raise InputError(NEEDS_GENERAL_NODE)
