"""A fitted term, and its effect with a band."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, special

from ..arrays import Floats, Seed
from ..columns import dates
from ..messages import check_level
from ..progress import batches
from ..scatter import Axis
from .terms import Term

_POSTERIOR_DRAWS = 10_000


@dataclass(frozen=True)
class Effect:
    """A term at points `x`, which for a factor are the positions of its levels."""

    term: str
    axis: Axis
    x: Floats
    effect: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats

    def to_frame(self) -> pd.DataFrame:
        """The variable in its own type, followed by the figures."""
        values: object = dates(self.x) if self.axis.is_date else self.x
        if self.axis.levels:
            values = pd.Categorical.from_codes(self.x.astype(int), self.axis.levels)
        frame = self.figures()
        title = self.axis.title
        frame.insert(0, f"{title} (variable)" if title in frame else title, values)
        return frame

    def figures(self) -> pd.DataFrame:
        names = "effect", "standard_error", "lower", "upper"
        return pd.DataFrame({name: getattr(self, name) for name in names})


@dataclass(frozen=True)
class FittedTerm:
    """A smooth or a line is centred on the training rows; a factor is 0 at its first level."""

    term: Term
    coefficients: Floats
    covariance: Floats

    def at(self, x: Floats) -> Floats:
        """The term at values from `term.encode`, with NaN where they are missing."""
        known = np.flatnonzero(~np.isnan(x))
        raw_coefficients = self.term.transform @ self.coefficients
        values = np.full(len(x), np.nan)
        for batch in batches(len(known), 50_000):
            values[known[batch]] = self.term.basis.matrix(x[known[batch]]) @ raw_coefficients
        return values

    def effect(
        self,
        level: float = 0.95,
        simultaneous: bool = False,
        n_points: int = 100,
        random_state: Seed = 0,
    ) -> Effect:
        check_level(level)
        term = self.term
        x = np.linspace(*term.limits, len(term.axis.levels) or n_points)
        matrix = term.basis.matrix(x) @ term.transform
        variances, directions = linalg.eigh(self.covariance)
        spread = matrix @ (directions * np.sqrt(np.maximum(variances, 0)))
        fit, error = matrix @ self.coefficients, np.linalg.norm(spread, axis=1)
        multiple = special.ndtri((1 + level) / 2)
        if simultaneous and error.any():
            noise = np.random.default_rng(random_state).standard_normal(
                (term.size, _POSTERIOR_DRAWS)
            )
            deviations = (spread[error > 0] / error[error > 0, None]) @ noise
            multiple = max(multiple, np.quantile(np.abs(deviations).max(axis=0), level))
        margin = multiple * error
        return Effect(term.label, term.axis, x, fit, error, fit - margin, fit + margin)
