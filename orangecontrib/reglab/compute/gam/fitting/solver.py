"""The choice of the engine that suits a model."""

from dataclasses import dataclass
from typing import cast

from ..building import Assembled
from ..families import Family
from ..families.quantile import Quantile
from .criterion import Criterion
from .engine import Solution, solve
from .pooled_solution import solve_pooled
from .quantiles import solve_quantiles


@dataclass(frozen=True)
class OwnSolver:
    """Estimates a model with no regard to its shapes."""

    family: Family
    criterion: Criterion

    def __call__(self, model: Assembled) -> Solution:
        if self.criterion.method == "pooled":
            return solve_pooled(model, self.family, self.criterion.gamma)
        if self.family.fits_quantiles:
            return solve_quantiles(model, cast(Quantile, self.family), self.criterion)
        return solve(model, self.family, self.criterion)
