"""Each class's probability along each variable, for a model of several classes."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...data.axis import Axis
from ...data.columns import is_numeric, numbers
from ...drawing.scatter import rug
from ...runtime.arrays import Floats
from ...runtime.progress import checkpoint
from ..inference.effects import Certainty, Effect
from ..model.fit import Fit
from ..model.terms import values_at
from .parts import MOST_LEVELS, EffectPanel, ModelRows, overlaid
from .predictions import typical_frame

_POINTS = 60
_DRAWS = 400


def probability_panels(models: Sequence[ModelRows], certainty: Certainty) -> list[EffectPanel]:
    """A panel for each variable and each class, with the other variables at typical values."""

    def panels(model: ModelRows) -> Iterator[EffectPanel]:
        fit = model.gam.fit_
        draws = fit.draws(_DRAWS, np.random.default_rng(certainty.random_state))
        for name in model.gam.predictors_:
            checkpoint()
            axis, grid, values = _along(model, name)
            line = typical_frame(model).iloc[np.zeros(len(grid), dtype=int)].reset_index(drop=True)
            line[name] = values
            estimate = fit.probabilities(fit.predictors(line))
            drawn = _under_draws(fit, line, draws)
            marks = np.empty(0) if axis.levels else rug(numbers(model.frame[name])[model.used], 150)
            for code, own in enumerate(model.gam.classes_):
                label = f"{model.gam.response_} = {own}"
                effect = _effect(label, axis, grid, estimate[:, code], drawn[..., code], certainty)
                yield EffectPanel(
                    key=f"{label} along {name}",
                    label=label,
                    scale="Probability",
                    effects={0: effect},
                    is_prediction=True,
                    rug=marks,
                )

    return overlaid(models, panels)


def _along(model: ModelRows, name: str) -> tuple[Axis, Floats, pd.Series]:
    """The variable's axis, some places on it, and its values there."""
    column = model.frame[name][model.used]
    if is_numeric(column) and not model.has_levels(name):
        axis = Axis.of(column)
        grid = model.grid_along(name, _POINTS)
        return axis, grid, axis.column(grid)
    whole, codes = Axis.learn(column.astype("category"), gaps_are_level=True)
    levels = whole.levels
    firsts = np.unique(codes, return_index=True)[1][:MOST_LEVELS]
    axis = Axis(name, levels=tuple(levels[:MOST_LEVELS]))
    return axis, np.arange(len(firsts), dtype=float), column.iloc[firsts].reset_index(drop=True)


def _under_draws(fit: Fit, line: pd.DataFrame, draws: Floats) -> Floats:
    """The probabilities, of shape (draws, rows, classes)."""
    encoded = fit.design.encode(line)
    eta = np.repeat(fit.predictors(line)[:, None], len(draws), axis=1)
    for term, place in fit.design.places():
        columns = term.columns(values_at(encoded, term.inputs, slice(None), len(line)))
        eta[term.predictor] += (draws[:, place] - fit.beta[place]) @ columns.T
    return fit.probabilities(eta.reshape(len(eta), -1)).reshape(len(draws), len(line), -1)


def _effect(
    label: str, axis: Axis, grid: Floats, estimate: Floats, drawn: Floats, certainty: Certainty
) -> Effect:
    """A whole-curve band leaves out the draws that are the most extreme at any point."""
    tail = (1 - certainty.level) / 2
    if certainty.simultaneous:
        ranks = drawn.argsort(axis=0).argsort(axis=0) / (len(drawn) - 1)
        tail = float(np.quantile(np.minimum(ranks, 1 - ranks).min(axis=1), 2 * tail))
    lower, upper = np.quantile(drawn, [tail, 1 - tail], axis=0)
    return Effect(
        term=f"{label} along {axis.title}",
        axes=(axis,),
        grid=(grid,),
        effect=estimate,
        standard_error=drawn.std(axis=0),
        lower=np.minimum(lower, estimate),
        upper=np.maximum(upper, estimate),
        draws=drawn[: certainty.n_draws],
    )
