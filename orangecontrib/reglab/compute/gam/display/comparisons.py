"""Panels beyond the terms themselves: slopes, differences between levels, and centiles."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.axis import Axis
from ...data.columns import is_numeric, numbers
from ...drawing.scatter import rug, scatter
from ...models.gam import GAMAdapter
from ...runtime.messages import InputError
from ..estimator import GAM
from ..inference.differences import by_factor_curves, level_difference
from ..inference.effects import Certainty, Effect
from .panels import CURVE_POINTS, Slicing, bare_panel
from .parts import EffectPanel, ModelRows, overlaid, scale_of
from .predictions import encoded_for_new_group

CENTILES = (3, 10, 25, 50, 75, 90, 97)
_MOST_DIFFERENCES = 12


def derivative_panels(models: Sequence[ModelRows], certainty: Certainty) -> list[EffectPanel]:
    """A panel for the slope of each smooth curve.

    Parameters
    ----------
    models : sequence of ModelRows
        Curves of the same term share a panel.
    certainty : Certainty
        The band and the draws.

    Returns
    -------
    list of EffectPanel
    """

    def panels(model: ModelRows) -> Iterator[EffectPanel]:
        for fitted in map(model.gam.term, model.gam.terms_["term"]):
            term = fitted.term
            for moving, held in Slicing().slices(term):
                along = term.inputs[moving[0]]
                if term.kind == "smooth" and len(moving) == 1 and not along.levels:
                    panel = bare_panel(model.gam, term, moving, held)
                    unit = "day" if along.axis.is_date else f"unit of {along.axis.title}"
                    yield replace(
                        panel,
                        key=f"slope of {panel.key}",
                        scale=f"Change in {scale_of(model.gam, term.predictor)} for each {unit}",
                        effects={0: fitted.derivative(certainty, CURVE_POINTS, held)},
                        rug=rug(along.encode(model.frame)[model.used], cells=150),
                    )

    return overlaid(models, panels)


def difference_panels(
    models: Sequence[ModelRows], certainty: Certainty, reference: str = ""
) -> list[EffectPanel]:
    """For each smooth with a curve for each level, a panel for each level against one.

    Parameters
    ----------
    models : sequence of ModelRows
        Curves of the same term share a panel.
    certainty : Certainty
        The band and the draws.
    reference : str, optional
        The level to subtract. A factor that lacks it uses its first.

    Returns
    -------
    list of EffectPanel
    """

    def panels(model: ModelRows) -> Iterator[EffectPanel]:
        for term in by_factor_curves(model.gam.fit_):
            along, factor = term.inputs
            base = reference if reference in factor.levels else factor.levels[0]
            scale = scale_of(model.gam, term.predictor)
            marks = rug(along.encode(model.frame)[model.used], 150)
            for level in [name for name in factor.levels if name != base][:_MOST_DIFFERENCES]:
                effect = level_difference(
                    model.gam.fit_, term, level, base, certainty, CURVE_POINTS
                )
                key = f"{effect.term} in {scale} along {along.axis.title}"
                yield EffectPanel(
                    key, effect.term, f"Difference in {scale}", {0: effect}, rug=marks
                )

    return overlaid(models, panels)


def centiles_of(gam: GAM) -> tuple[float, ...]:
    """A quantile model has only those that it fitted."""
    family = gam.fit_.family
    return tuple(100 * family.levels) if family.fits_quantiles else CENTILES


def centile_panels(models: Sequence[ModelRows]) -> list[EffectPanel]:
    """The response's centiles along each number, with the other columns at typical values.

    Parameters
    ----------
    models : sequence of ModelRows
        Curves along the same number share a panel.

    Returns
    -------
    list of EffectPanel
    """

    def panels(model: ModelRows) -> Iterator[EffectPanel]:
        gam = model.gam
        if gam.fit_.family.takes_classes:
            raise InputError("A model of several classes has no quantiles.")
        groups = GAMAdapter(gam).traits.groups
        frame = model.frame[[name for name in gam.predictors_ if name not in groups]]
        shares = centiles_of(gam)
        typical, fit = model.typical_row(), gam.fit_
        y = np.where(model.used, numbers(gam.fit_.response.values(model.frame)), np.nan)
        for name in (name for name in frame if is_numeric(frame[name])):
            axis = Axis.of(frame[name])
            x = numbers(model.frame[name])
            grid = model.grid_along(name, CURVE_POINTS)
            line = pd.DataFrame({**typical, name: axis.column(grid)})
            law = fit.of_new_rows(fit.predictors_at(encoded_for_new_group(model, line), len(line)))
            curves = {f"centile {share:g}": law.ppf(share / 100) for share in shares}
            rising = list(curves.values())
            unknown = np.full(len(grid), np.nan)
            draws = np.empty((0, len(grid)))
            effect = Effect(
                term=f"centiles along {name}",
                axes=(axis,),
                grid=(grid,),
                effect=rising[np.abs(np.array(shares) - 50).argmin()],
                standard_error=unknown,
                lower=rising[0],
                upper=rising[-1],
                draws=draws,
                more=curves,
            )
            yield EffectPanel(
                key=f"{gam.response_} {effect.term}",
                label="Others held typical" if len(typical) > 1 else "Centiles",
                scale=gam.response_,
                effects={0: effect},
                neutral=None,
                places=(x, y),
                scatter=scatter(x, y, (64, 56)),
            )

    return overlaid(models, panels)
