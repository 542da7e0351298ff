"""A constraint problem on real variables, as arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from genet_sim.arrays import Reals, Tensor
from genet_sim.continuous.generator import RandomGenerator
from genet_sim.runtime.batch import Batch

#: Section 5.6 averages five samples of 10,000 points.
_SAMPLES, _SAMPLE = 50, 1000


@dataclass(frozen=True, kw_only=True)
class Model:
    #: From rows of points, their array module and the time, to the constraints' values and costs.
    evaluate: Callable[[Tensor, Any, float | None], tuple[Tensor, Tensor]]
    #: By variable.
    low: Reals
    high: Reals
    #: By constraint. Only an equality has a tolerance above 0.
    least: Reals
    most: Reals
    tolerances: Reals
    has_objective: bool
    times: Sequence[float | None] = (None,)
    #: How long each time lasts. A problem that does not change has neither.
    period_evaluations: int | None = None
    period_generations: int | None = None
    #: For offline errors, a row for each time: the least and greatest valid cost, or NaN.
    extremes: Reals | None = None

    @property
    def changes(self) -> bool:
        return bool(self.period_evaluations or self.period_generations)

    def met(self, values: Reals) -> Any:
        """Tell, on the host, which constraints the values meet at the true tolerances."""
        floor, ceiling = self.least - self.tolerances, self.most + self.tolerances
        return np.isfinite(values) & (values >= floor) & (values <= ceiling)


def strengths(model: Model, seed: int) -> Reals:
    """Estimate the share of random points that meet each constraint at the first time."""
    rng, met = RandomGenerator(Batch(seed)), np.zeros(len(model.least))
    for rng.generation in range(_SAMPLES):
        (shares,) = rng.uniform("strength", _SAMPLE, len(model.low))
        with np.errstate(all="ignore"):
            points = model.low + shares * (model.high - model.low)
            met += model.met(model.evaluate(points, np, model.times[0])[0]).sum(axis=0)
    return met / (_SAMPLES * _SAMPLE)
