"""A panel for each term of a GAM, with its partial residuals."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from ...arrays import Floats
from ...scatter import MOST_POINTS, rug, scatter
from ..estimator import GAM
from ..inference.effects import Certainty, FittedTerm
from ..model.terms import Term
from .parts import EffectPanel, Image, ModelRows, overlaid, scale_of
from .predictions import Predictions
from .surfaces import surface_of

# Half the width, in levels, over which a factor's partial residuals are spread.
_JITTER = 0.3
_MOST_SLICES = 12
# A further number is cut at these shares of its range, and each slice has a third of it.
_SLICE_SHARES = np.array([1, 3, 5]) / 6
CURVE_POINTS = 200
_SURFACE_POINTS = 61


def effect_panels(
    models: Sequence[ModelRows], certainty: Certainty, on_response: bool = False
) -> list[EffectPanel]:
    """A panel for each term, or for each slice of it.

    Parameters
    ----------
    models : sequence of ModelRows
        Curves of the same term share a panel.
    certainty : Certainty
        The band and the draws.
    on_response : bool, default False
        Whether to show predictions, with the other variables at typical values.

    Returns
    -------
    list of EffectPanel
    """
    return overlaid(models, partial(_panels, certainty=certainty, on_response=on_response))


def slices(term: Term) -> Iterator[tuple[tuple[int, ...], dict[int, float]]]:
    """The inputs that move, and those that are held. Two numbers make a surface."""
    inputs = term.shown_inputs
    by_kind = sorted(
        range(len(inputs)), key=lambda i: (bool(inputs[i].levels), -len(inputs[i].levels))
    )
    n_moving = 2 if sum(not each.levels for each in inputs) > 1 else 1
    rest = sorted(by_kind[n_moving:])
    choices = [
        range(len(inputs[i].levels)) or np.interp(_SLICE_SHARES, (0, 1), inputs[i].limits)
        for i in rest
    ]
    for values in itertools.islice(itertools.product(*choices), _MOST_SLICES):
        yield tuple(sorted(by_kind[:n_moving])), dict(zip(rest, map(float, values), strict=True))


def bare_panel(
    gam: GAM, term: Term, moving: tuple[int, ...], held: dict[int, float]
) -> EffectPanel:
    """Named after the term, and still without its effect."""
    key = " ".join([f"{gam.response_} ~ {term.label}", *(f"{v:.6g}" for v in held.values())])
    label = term.label
    # mgcv runs a factor and its level together, as in s(x):weekdaySat.
    if term.by is not None and (by := term.inputs[-1]).levels:
        label = f"{by.axis.title} = {by.levels[int(term.by)]}"
    places = tuple((term.inputs[index].axis, value) for index, value in held.items())
    return EffectPanel(key, label, "", {}, moving, places)


def _panels(model: ModelRows, certainty: Certainty, on_response: bool) -> Iterator[EffectPanel]:
    gam = model.gam
    encoded = gam.fit_.design.encode(model.frame)
    residuals = np.where(model.used, gam.fit_.working_residuals(model.frame), np.nan)
    predictions = Predictions(model) if on_response else None
    for row in gam.terms_.itertuples():
        fitted = gam.term(row.term)
        term = fitted.term
        predictor = fitted.term.predictor
        x = np.array([encoded[each] for each in term.inputs])
        for moving, held in slices(term):
            n_points = CURVE_POINTS if len(moving) == 1 else _SURFACE_POINTS
            effect = fitted.effect(certainty, n_points, held)
            across, own, leftover = _rows(fitted, x, residuals[predictor], moving, held)
            panel = replace(bare_panel(gam, term, moving, held), edf=row.edf, p_value=row.p_value)
            if predictions is None:
                rescale: Callable[[Floats], Floats] = np.asarray
                heights: Floats = own + leftover
                baseline = 0.0
                panel = replace(panel, scale=f"Effect on {scale_of(gam, predictor)}")
            else:
                rescale = partial(predictions.from_link, predictor)
                heights = predictions.of_rows(term, x, leftover)
                effect = predictions.effect(term, effect, certainty)
                baseline = predictions.at_typical_row(predictor)
                panel = replace(panel, scale=predictions.title(predictor), is_prediction=True)
            shown = _tamed(heights, gam)
            panel = replace(
                panel,
                effects={0: effect.through(rescale) if on_response else effect},
                neutral=float(rescale(np.array([baseline]))[0]),
            )
            if len(moving) == 2:
                rows = np.array([across, x[moving[1]], shown])
                surface = surface_of(
                    effect, moving, rows, rescale, certainty.random_state, baseline
                )
                yield replace(panel, places=(across, x[moving[1]]), surface=surface)
            else:
                yield replace(
                    panel,
                    key=f"{panel.key} on the response" if on_response else panel.key,
                    places=(across, heights),
                    scatter=scatter(across, shown, (64, 56), dense=len(shown) > MOST_POINTS),
                    conditional=_conditional_density(across, shown, len(panel.axes[0].levels)),
                    rug=np.empty(0) if panel.axes[0].levels else rug(across, cells=150),
                )


def _rows(
    fitted: FittedTerm,
    x: Floats,
    residuals: Floats,
    moving: tuple[int, ...],
    held: dict[int, float],
) -> tuple[Floats, Floats, Floats]:
    """Each row's place across the panel, NaN if it is another slice's; its term and residual."""
    term = fitted.term
    belongs = ~np.isnan(residuals)
    for index, value in held.items():
        own = term.inputs[index]
        belongs &= np.abs(x[index] - value) <= (0 if own.levels else np.ptp(own.limits) / 5.999)
    # A curve that multiplies a number is a slope, to which no residual compares.
    is_slope = term.by is not None and not term.inputs[-1].levels
    if term.by is not None and not is_slope:
        belongs &= x[-1] == term.by
    across = np.where(belongs, x[moving[0]], np.nan)
    if levels := term.inputs[moving[0]].levels:
        jitter = np.random.default_rng(0).uniform(-_JITTER, _JITTER, len(across))
        across = np.where(across < len(levels), across + jitter, np.nan)
    return across, fitted.at(x), np.where(belongs & (not is_slope), residuals, np.nan)


def _tamed(partial_residuals: Floats, gam: GAM) -> Floats:
    """Working residuals of counts and classes have far outliers that would flatten every curve."""
    known = partial_residuals[np.isfinite(partial_residuals)]
    if (gam.link_ == "identity" and len(gam.formulas_) == 1) or len(known) < 20:
        return partial_residuals
    low, high = np.percentile(known, [5, 95])
    if low == high:
        return partial_residuals
    inside = np.abs(partial_residuals - (low + high) / 2) <= 1.5 * (high - low)
    return np.where(inside, partial_residuals, np.nan)


def _conditional_density(x: Floats, y: Floats, n_levels: int) -> Image | None:
    """Each column sums to 1, so that sparse stretches of x show as well as crowded ones."""
    known = np.isfinite(x + y)
    if known.sum() < 2 or not np.ptp(y[known]) or not np.ptp(x[known]):
        return None
    x, y = x[known], y[known]
    x_range = (-0.5, n_levels - 0.5) if n_levels else (float(x.min()), float(x.max()))
    y_range = float(y.min()), float(y.max())
    counts = np.histogram2d(x, y, (n_levels or 100, 100), (x_range, y_range))[0]
    # Normal-reference bandwidths, in cells.
    blur = (
        100
        * len(x) ** (-1 / 6)
        * np.array([x.std() / np.ptp(x_range), y.std() / np.ptp(y_range)])
        / 2
    )
    smooth = ndimage.gaussian_filter(counts, blur * [not n_levels, 1], mode="constant")
    totals = smooth.sum(axis=1, keepdims=True)
    is_filled = totals > 0.02 * np.median(totals[totals > 0])
    return np.where(is_filled, smooth / np.where(is_filled, totals, 1), np.nan), x_range, y_range
