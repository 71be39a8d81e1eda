"""A panel for each term of a GAM, with its partial residuals."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...drawing.scatter import MOST_POINTS, rug, scatter
from ...runtime.arrays import Floats
from ..estimator import GAM
from ..inference.effects import Certainty, Effect, FittedTerm
from ..model.terms import Input, Term
from ..wording import owner_of, plain_term
from .groups import GroupRanking, grid_of_curves, has_groups, has_many_curves
from .importance import mean_deviation, term_importances
from .maps import as_map, map_places
from .parts import EffectPanel, Image, ModelRows, overlaid, ratio_title_of, scale_of
from .predictions import Predictions
from .probabilities import probability_panels
from .surfaces import surface_of

# Half the width, in levels, over which a factor's partial residuals are spread.
_JITTER = 0.3
_MOST_SLICES = 12
# A further number is cut at these shares of its range, and each slice has a third of it.
_SLICE_SHARES = np.array([1, 3, 5]) / 6
CURVE_POINTS = 200
_SURFACE_POINTS = 61


class _Drawn(NamedTuple):
    """A term and its rows, on the scale of the link or of the response."""

    title: str
    effect: Effect  # on the scale of the link
    baseline: float  # where on that scale there is no effect
    rescale: Callable[[Floats], Floats] | None  # from there to the response, if that is shown
    heights: Floats  # of the rows, on the scale that is shown


@dataclass(frozen=True)
class Slicing:
    """How a term of more than two variables is cut into panels."""

    chosen: Mapping[str, Sequence[float]] = field(default_factory=dict)  # where a number is held
    has_maps: bool = False  # whether a longitude and a latitude always make the surface

    def slices(self, term: Term) -> Iterator[tuple[tuple[int, ...], dict[int, float]]]:
        """For each panel of a term: the inputs that move, and where the others are held."""
        inputs = term.shown_inputs
        numbers = [i for i, each in enumerate(inputs) if not each.levels]
        if self.has_maps and (places := map_places(inputs)):
            moving = tuple(sorted(places))
        elif numbers:
            moving = tuple(numbers[:2])  # Two make a surface.
        else:
            moving = (max(range(len(inputs)), key=lambda i: len(inputs[i].levels)),)
        held = [i for i in range(len(inputs)) if i not in moving]
        combinations = itertools.product(*(self._places_to_hold(inputs[i]) for i in held))
        for values in itertools.islice(combinations, _MOST_SLICES):
            yield moving, dict(zip(held, values, strict=True))

    def _places_to_hold(self, variable: Input) -> Sequence[float]:
        if variable.levels:
            return [float(code) for code in range(len(variable.levels))]
        usual = np.interp(_SLICE_SHARES, (0, 1), variable.limits).tolist()
        return self.chosen.get(variable.axis.title) or usual


def effect_panels(
    models: Sequence[ModelRows],
    certainty: Certainty,
    on_response: bool = False,
    references: Mapping[str, str] | None = None,
    slicing: Slicing | None = None,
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
    references : mapping of str to str, optional
        For some factors, the level that the others stand against, in place of the first.
    slicing : Slicing, optional
        Where terms of three variables or more are cut.

    Returns
    -------
    list of EffectPanel
    """
    if on_response and any(model.gam.fit_.family.takes_classes for model in models):
        return probability_panels(models, certainty)
    options = certainty, on_response, references or {}, slicing or Slicing()
    return overlaid(models, lambda model: _panels(model, *options))


def bare_panel(
    gam: GAM, term: Term, moving: tuple[int, ...], held: dict[int, float]
) -> EffectPanel:
    """Named after the term, and still without its effect."""
    key = " ".join([f"{gam.response_} ~ {term.label}", *(f"{v:.6g}" for v in held.values())])
    label = plain_term(term)
    by = term.inputs[-1]
    if term.by is not None and by.levels:  # The axis names the rest.
        label = f"{by.axis.title} = {by.levels[int(term.by)]}"
    if term.predictor > 0 or gam.fit_.family.repeats_formula:
        label = f"{label}: {owner_of(gam, term)}"
    places = tuple((term.inputs[index].axis, value) for index, value in held.items())
    return EffectPanel(key, label, "", {}, moving, places, is_after_search=gam.after_search_)


def is_plain_factor(term: Term) -> bool:
    """Whether it is a factor alone, whose levels can stand against any one of them."""
    return term.kind == "parametric" and len(term.inputs) == 1 and bool(term.inputs[0].levels)


def _against_reference(
    fitted: FittedTerm, drawn: _Drawn, references: Mapping[str, str], certainty: Certainty
) -> tuple[_Drawn, int | None]:
    """A factor's effect against the chosen level, and the level that it then stands against."""
    factor, effect = fitted.term.inputs[0], drawn.effect
    if (chosen := references.get(factor.axis.title)) not in factor.levels:
        # An ordered factor, or one in a model with no intercept, stands against no level.
        fixed = np.flatnonzero((effect.effect == 0) & (effect.standard_error == 0))
        return drawn, int(fixed[0]) if len(fixed) else None
    level = factor.levels.index(chosen)
    heights = drawn.heights - effect.effect[level]
    return drawn._replace(effect=fitted.against(level, certainty), heights=heights), level


def with_strengths(panels: Sequence[EffectPanel], models: Sequence[ModelRows]) -> list[EffectPanel]:
    """Each gets the importance of its term, or else the spread of its own curve."""
    strengths: dict[str, float] = {}
    for model in reversed(models):
        strengths |= term_importances(model.gam, model.frame, model.used.astype(float))
    return [
        replace(panel, strength=strengths.get(panel.first.term, _own_deviation(panel)))
        for panel in panels
    ]


def _own_deviation(panel: EffectPanel) -> float:
    return mean_deviation(panel.first.effect, np.ones(len(panel.first.effect)))


def _panels(
    model: ModelRows,
    certainty: Certainty,
    on_response: bool,
    references: Mapping[str, str],
    slicing: Slicing,
) -> Iterator[EffectPanel]:
    gam = model.gam
    encoded = gam.fit_.design.encode(model.frame)
    residuals = np.where(model.used, gam.fit_.working_residuals(model.frame), np.nan)
    predictions = Predictions(model) if on_response else None
    for row in gam.terms_.itertuples():
        fitted = gam.term(row.term)
        term = fitted.term
        x = np.array([encoded[each] for each in term.inputs])
        if has_many_curves(term, _MOST_SLICES):
            panel = _curves_panel(gam, fitted, x, residuals[term.predictor], predictions, certainty)
            yield replace(panel, edf=row.edf, p_value=row.p_value)
            continue
        if has_groups(term) and term.slots is not None:  # An axis could not name them all.
            yield GroupRanking(model, fitted, certainty).ranked_panel()
            continue
        for moving, held in slicing.slices(term):
            n_points = CURVE_POINTS if len(moving) == 1 else _SURFACE_POINTS
            effect = fitted.effect(certainty, n_points, held)
            across, own_residuals = _rows(term, x, residuals[term.predictor], moving, held)
            if predictions is None:
                drawn = _Drawn(
                    title=f"Effect on {scale_of(gam, term.predictor)}",
                    effect=effect,
                    baseline=0.0,
                    rescale=None,
                    heights=fitted.at(x) + own_residuals,
                )
            else:
                drawn = _Drawn(
                    title=predictions.title(term.predictor),
                    effect=predictions.effect(term, effect, certainty),
                    baseline=predictions.at_typical_row(term.predictor),
                    rescale=partial(predictions.from_link, term.predictor),
                    heights=predictions.of_rows(term, x, own_residuals),
                )
            panel = replace(bare_panel(gam, term, moving, held), edf=row.edf, p_value=row.p_value)
            if predictions is None:
                panel = replace(panel, ratio_title=ratio_title_of(gam, term.predictor))
            if predictions is None and is_plain_factor(term):
                drawn, reference = _against_reference(fitted, drawn, references, certainty)
                panel = replace(panel, reference=reference)
            panel = _with_effect(panel, drawn)
            shown = _without_far_outliers(drawn.heights, gam)
            if len(moving) == 2:
                rows = np.array([across, x[moving[1]], shown])
                panel = _as_surface(panel, drawn, rows, certainty)
                places = map_places(term.shown_inputs)
                if places and (slicing.has_maps or places == moving):
                    label = f"Map: {panel.label}" if term.by is not None else "Map"
                    label = panel.label.replace(plain_term(term), label)
                    panel = as_map(replace(panel, label=label), term.shown_inputs)
                yield panel
            else:
                yield _as_curve(panel, drawn, across, shown)


def _curves_panel(
    gam: GAM,
    fitted: FittedTerm,
    x: Floats,
    residuals: Floats,
    predictions: Predictions | None,
    certainty: Certainty,
) -> EffectPanel:
    """All the curves of a factor smooth: as effects, or as each group's predictions."""
    term = fitted.term
    k = term.predictor
    grid, names = grid_of_curves(term)
    moving = (len(grid) - 1,)
    effect = fitted.on_grid(grid, Certainty(certainty.level))
    if predictions is None:
        drawn = _Drawn(f"Effect on {scale_of(gam, k)}", effect, 0.0, None, fitted.at(x) + residuals)
    else:
        drawn = _Drawn(
            title=predictions.title(k),
            effect=predictions.without_band(term, effect),
            baseline=predictions.at_typical_row(k),
            rescale=partial(predictions.from_link, k),
            heights=predictions.of_rows(term, x, residuals),
        )
    panel = _with_effect(
        replace(bare_panel(gam, term, moving, {}), style="groups", names=names), drawn
    )
    if predictions is None:
        panel = replace(panel, ratio_title=ratio_title_of(gam, k))
    across, _ = _rows(term, x, residuals, moving, {})
    return _as_curve(panel, drawn, across, _without_far_outliers(drawn.heights, gam))


def _with_effect(panel: EffectPanel, drawn: _Drawn) -> EffectPanel:
    panel = replace(panel, scale=drawn.title)
    if drawn.rescale is None:
        return replace(panel, effects={0: drawn.effect}, neutral=drawn.baseline)
    return replace(
        panel,
        effects={0: drawn.effect.through(drawn.rescale)},
        neutral=float(drawn.rescale(np.array([drawn.baseline]))[0]),
        is_prediction=True,
    )


def _as_surface(
    panel: EffectPanel, drawn: _Drawn, rows: Floats, certainty: Certainty
) -> EffectPanel:
    rescale = drawn.rescale or np.asarray
    seed = certainty.random_state
    surface = surface_of(drawn.effect, panel.moving, rows, rescale, seed, drawn.baseline)
    return replace(panel, places=(rows[0], rows[1]), surface=surface)


def _as_curve(panel: EffectPanel, drawn: _Drawn, across: Floats, shown: Floats) -> EffectPanel:
    n_levels = len(panel.axes[0].levels)
    return replace(
        panel,
        key=f"{panel.key} on the response" if panel.is_prediction else panel.key,
        places=(across, drawn.heights),
        scatter=scatter(across, shown, (64, 56), dense=len(shown) > MOST_POINTS),
        conditional=_conditional_density(across, shown, n_levels),
        rug=np.empty(0) if n_levels else rug(across, cells=150),
    )


def _rows(
    term: Term, x: Floats, residuals: Floats, moving: tuple[int, ...], held: dict[int, float]
) -> tuple[Floats, Floats]:
    """Each row's place across the panel, and its residual. NaN if it belongs to another panel."""
    belongs = ~np.isnan(residuals)
    for index, value in held.items():
        own = term.inputs[index]
        # A hair over a sixth of the range, so that rounding leaves no row out of every slice.
        reach = 0 if own.levels else np.ptp(own.limits) / 5.999
        belongs &= np.abs(x[index] - value) <= reach
    # A curve that multiplies a number is a slope, to which no residual compares.
    is_slope = term.by is not None and not term.inputs[-1].levels
    if term.by is not None and not is_slope:
        belongs &= x[-1] == term.by
    across = np.where(belongs, x[moving[0]], np.nan)
    if levels := term.inputs[moving[0]].levels:
        jitter = np.random.default_rng(0).uniform(-_JITTER, _JITTER, len(across))
        across = np.where(across < len(levels), across + jitter, np.nan)
    if is_slope:
        return across, np.full(len(across), np.nan)
    return across, np.where(belongs, residuals, np.nan)


def _without_far_outliers(partial_residuals: Floats, gam: GAM) -> Floats:
    """Working residuals of counts and classes have far outliers that would flatten every curve."""
    known = partial_residuals[np.isfinite(partial_residuals)]
    is_of_one_mean = len(gam.formulas_) == 1 and not gam.fit_.family.takes_classes
    if (gam.link_ == "identity" and is_of_one_mean) or len(known) < 20:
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
    relative_spread = np.array([x.std() / np.ptp(x_range), y.std() / np.ptp(y_range)])
    bandwidths = 100 * len(x) ** (-1 / 6) * relative_spread / 2
    if n_levels:
        bandwidths[0] = 0
    smooth = ndimage.gaussian_filter(counts, bandwidths, mode="constant")
    totals = smooth.sum(axis=1, keepdims=True)
    is_filled = totals > 0.02 * np.median(totals[totals > 0])
    return np.where(is_filled, smooth / np.where(is_filled, totals, 1), np.nan), x_range, y_range
