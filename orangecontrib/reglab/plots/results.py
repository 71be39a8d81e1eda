"""Which view draws each of the results that Python's functions return."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from ..compute.added_variable import AddedVariable
from ..compute.added_variable.frames import Cloud, Moving
from ..compute.checks import (
    QQ,
    Calibration,
    Correlogram,
    DensityCheck,
    GridCheck,
    Histogram,
    QQCurve,
    Residuals,
)
from ..compute.checks.calibration import NamedCalibration
from ..compute.checks.hazards import HazardCheck
from ..compute.checks.patterns import Pattern
from ..compute.data.axis import Axis
from ..compute.data.columns import is_numeric
from ..compute.drawing.scatter import scatter
from ..compute.explain import VIVI, Curves, Surface
from ..compute.export import RatingTable
from ..compute.export.panels import rating_panels
from ..compute.gam.display import EffectPanel
from ..compute.gam.inference.effects import Effect
from ..compute.marginal.curves import PredictionCurves
from ..compute.marginal.ratio_curves import RatioCurve, RatioCurves
from ..compute.prediction.survival import SurvivalCurves
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import InputError
from ..compute.smoothing.bias_variance import Fits
from ..compute.smoothing.tuning import Tuning
from .added_variable.animation import AddedVariablePlot, Animation
from .checks.calibration import ClassShares
from .checks.density import Densities, DensityPlot
from .checks.grid import BinnedResiduals, GridPlot
from .checks.hazards import Hazards
from .checks.qq import Bars, Lags, QQContent, QQPlot
from .explain.curves import CurvesPlot
from .explain.dependence import Dependences
from .explain.heatmap import HeatmapPlot, Heatmaps
from .explain.zen import ZenPlot
from .gam.content import Effects, predictions_content, ratios_content
from .gam.effects import EffectsPlot
from .kit.scatter import ScatterContent, ScatterPlot
from .kit.view import PlotView
from .marginal.forest import Forest, ForestPlot
from .marginal.waterfall import Waterfall, WaterfallPlot
from .prediction.rows import DrawnRows, PredictionPlot
from .prediction.survival import DrawnSurvival

_MOST_LINES, _MOST_PATTERNS = 60, 15
_MOST_ROWS = 2000


@singledispatch
def view_of(result: Any) -> PlotView[Any]:
    if hasattr(result, "predict") or callable(result):
        raise InputError("To draw a model, give its rows as well: plot(model, frame).")
    raise InputError(f"There is no plot of a {type(result).__name__}.")


def _showing(kind: type[PlotView[Any]], content: Any, **options: Any) -> PlotView[Any]:
    view = kind()
    vars(view).update(options)
    view.show_content(content)
    return view


@view_of.register
def _(result: PredictionCurves) -> PlotView[Any]:
    return _showing(EffectsPlot, predictions_content(result))


@view_of.register
def _(result: RatioCurve) -> PlotView[Any]:
    return _showing(EffectsPlot, ratios_content([result]))


@view_of.register
def _(result: RatioCurves) -> PlotView[Any]:
    return _showing(EffectsPlot, ratios_content(result.curves))


@view_of.register
def _(result: SurvivalCurves) -> PlotView[Any]:
    return _showing(PredictionPlot, DrawnSurvival(result, ""))


@view_of.register
def _(result: HazardCheck) -> PlotView[Any]:
    return _showing(QQPlot, Hazards("hazards", result.sentence, result))


@view_of.register
def _(result: RatingTable) -> PlotView[Any]:
    return _showing(EffectsPlot, Effects(*rating_panels(result), band="", name="Band"))


@view_of.register
def _(result: Residuals | np.ndarray) -> PlotView[Any]:
    return view_of(QQ.of(result))


@view_of.register
def _(result: QQ) -> PlotView[Any]:
    return _showing(QQPlot, QQContent("qq", "", "Residual", result, result.curve(), False))


@view_of.register
def _(result: QQCurve) -> PlotView[Any]:
    """Its residuals would be needed only for zooming in."""
    empty = np.empty((0, 0))
    bare = QQ(result.observed, None, "", result.level, np.empty(0, np.intp), empty, empty)
    return _showing(QQPlot, QQContent("qq", "", "Residual", bare, result, False))


@view_of.register
def _(result: Histogram) -> PlotView[Any]:
    is_of_counts = bool((result.edges % 1 == 0.5).all())
    return _showing(
        QQPlot, Bars("bars", "", "Count" if is_of_counts else "Residual", result, is_of_counts)
    )


@view_of.register
def _(result: Correlogram) -> PlotView[Any]:
    return _showing(QQPlot, Lags("lags", "", "Autocorrelation of the residuals", result))


@view_of.register
def _(result: Calibration) -> PlotView[Any]:
    return view_of(NamedCalibration(result, "the class"))


@view_of.register
def _(result: NamedCalibration) -> PlotView[Any]:
    return _showing(QQPlot, ClassShares("calibration", "", result.event, result.curve))


@view_of.register
def _(result: GridCheck) -> PlotView[Any]:
    return _showing(GridPlot, BinnedResiduals("grid", "", "Statistic of the residuals", result))


@view_of.register
def _(result: DensityCheck) -> PlotView[Any]:
    return _showing(DensityPlot, Densities("density", "", "Residual", result))


@view_of.register
def _(result: VIVI) -> PlotView[Any]:
    return _showing(HeatmapPlot, Heatmaps({"": result.select(result.order())}, ""))


@view_of.register
def _(result: Curves) -> PlotView[Any]:
    """The rug stands for the rows, which the result does not keep."""
    grid = result.grid
    sample = np.tile(np.r_[grid.rug, grid.values][:, None], grid.index + 1)
    scores = result.individual.mean(axis=1)
    return _showing(
        CurvesPlot, Dependences("Prediction", "", sample, result.average, [result], scores)
    )


@view_of.register
def _(result: Surface) -> PlotView[Any]:
    sample = np.full((1, 1 + max(grid.index for grid in result.grids)), np.nan)
    for grid in result.grids:
        sample[0, grid.index] = grid.values[len(grid.values) // 2]
    return _showing(
        ZenPlot, Dependences("Prediction", "", sample, result.average.ravel(), paths=[[result]])
    )


@view_of.register
def _(result: AddedVariable) -> PlotView[Any]:
    up = Axis("Partial residual")
    if result.z.shape[1] == 2:
        content = Animation(
            "the added variable", "", cloud=Cloud.of((Axis("First"), Axis("Second"), up), result)
        )
    else:
        axes, x = (Axis("The curve's variable"), up), np.tile(result.z.T, (2, 1))
        content = Animation(
            "the added variable",
            "",
            [Moving.of("curve", "Partial residuals", axes, x, result.ordinate_ends, result)],
        )
    return _showing(AddedVariablePlot, content)


@view_of.register
def _(result: Tuning) -> PlotView[Any]:
    margin = result.standard_error
    band = result.mean - margin, result.mean + margin
    return _curves(
        pd.Series(result.edf, name="EDF"),
        {"Error in folds": result.mean},
        "Mean squared error",
        band,
        "One standard error",
    )


@view_of.register
def _(result: Fits) -> PlotView[Any]:
    spread = np.sqrt(result.variance)
    band = result.mean - spread, result.mean + spread
    return _curves(
        pd.Series(result.x, name="x"),
        {"Average fit": result.mean, "Truth": result.truth},
        "y",
        band,
        "One standard deviation of the fits",
    )


@view_of.register(list)
def _(patterns: list[Pattern]) -> PlotView[Any]:
    if not patterns or not isinstance(patterns[0], Pattern):
        raise InputError("There is no plot of this list.")
    scores = pd.DataFrame(
        [(each.finding, each.score) for each in patterns[:_MOST_PATTERNS]],
        columns=["variable", "estimate"],
    )
    return _contrasts(
        scores.assign(lower=np.nan, upper=np.nan, p_value=np.nan),
        Axis("Standard deviations above chance"),
    )


@view_of.register
def _(result: pd.DataFrame) -> PlotView[Any]:
    """A table is known by its columns."""
    for columns, draw in _TABLES.items():
        if set(columns) <= set(result) and len(result):
            return draw(result)
    raise InputError("There is no plot of this table. To draw a model, call plot(model, frame).")


def _curves(
    x: pd.Series,
    curves: Mapping[str, Any],
    scale: str,
    band: Any = None,
    band_name: str = "Interval",
) -> PlotView[Any]:
    """The band is that of the first curve."""
    axis, places = Axis.learn(x)
    order = np.argsort(places)
    effects = [_effect(axis, places[order], np.asarray(y, float)[order]) for y in curves.values()]
    if band is not None:
        effects[0] = _effect(
            axis, places[order], effects[0].effect, np.asarray(band, float)[:, order]
        )
    panel = EffectPanel("curves", "", scale, dict(enumerate(effects)), neutral=None)
    return _showing(EffectsPlot, Effects([panel], list(curves), band_name, next(iter(curves))))


def _effect(axis: Axis, x: Floats, y: Floats, band: Floats | None = None) -> Effect:
    bare = Effect.bare("", (axis,), (x,), y)
    return bare if band is None else replace(bare, lower=band[0], upper=band[1])


def _along_variable(table: pd.DataFrame) -> PlotView[Any]:
    """Average predictions, or a term. A column before the variable's tells curves apart."""
    name = next(each for each in ("estimate", "effect") if each in table)
    *by, along = table.columns[: table.columns.get_loc(name)]
    axis, places = Axis.learn(table[along])
    keys = table[by[0]] if by else pd.Series("", table.index)
    if by and is_numeric(keys):  # A few slices stand for a surface.
        values = keys.unique()
        keys = keys.where(keys.isin(values[np.linspace(0, len(values) - 1, 5).astype(int)]))
    scale = "Average prediction" if name == "estimate" else "Effect"
    effects, names = [], []
    for key, rows in table.groupby(keys, observed=True).indices.items():
        y, *band = table[[name, "lower", "upper"]].to_numpy(float)[rows].T
        effects.append(_effect(axis, places[rows], y, np.array(band)))
        names.append(
            f"{by[0]} = {key:.4g}"
            if isinstance(key, float)
            else f"{by[0]} = {key}"
            if by
            else scale
        )
    panel = EffectPanel(
        "curves", "", scale, dict(enumerate(effects)), neutral=None if name == "estimate" else 0.0
    )
    return _showing(EffectsPlot, Effects([panel], names, "Interval", scale))


def _contrasts(table: pd.DataFrame, axis: Axis | None = None) -> PlotView[Any]:
    """Contrasts, or slopes. A column before `variable` tells series apart."""
    lines, axis = table["variable"].astype(str), axis or Axis("Average slope")
    if "sentence" in table:
        lines += ": " + table["from"] + " → " + table["to"]
        axis = Axis("Change in the prediction")
        if table["sentence"].str.contains("multiplied by").any():
            axis = Axis(
                "Odds ratio" if table["sentence"].str.contains("predicted odds").any() else "Ratio",
                is_ratio=True,
            )
    first = table.columns[0]
    series = (
        pd.Series("Estimate", table.index)
        if first == "variable"
        else f"{first} = " + table[first].astype(str)
    )
    (line_codes, labels), (series_codes, names) = pd.factorize(lines), pd.factorize(series)
    drawn = table.assign(line=line_codes, series=series_codes).query(f"line < {_MOST_LINES}")
    variables = drawn.drop_duplicates("line")["variable"].tolist()
    caption = f"The first {_MOST_LINES} of {len(labels):,}." if len(labels) > _MOST_LINES else ""
    return _showing(
        ForestPlot,
        Forest(
            drawn, list(labels[:_MOST_LINES]), variables, list(names), axis, caption, "Interval"
        ),
    )


def _predictions(table: pd.DataFrame) -> PlotView[Any]:
    """Predictions for rows, or a forecast."""
    table, caption = (
        table[:_MOST_ROWS],
        f"The first {_MOST_ROWS:,} rows." if len(table) > _MOST_ROWS else "",
    )
    is_forecast = "time" in table and "note" not in table
    axis, x = Axis.learn(
        table["time"] if is_forecast else pd.Series(np.arange(1, len(table) + 1), name="Row")
    )
    series = table.iloc[:, 0].astype(str) if is_forecast and table.columns[0] != "time" else ""
    lacking = {
        name: np.nan for name in ("mean_lower", "mean_upper", "observed") if name not in table
    }
    rows = table.assign(x=x, curve=series, note=table.get("note", ""), **lacking)
    return _showing(
        PredictionPlot,
        DrawnRows(axis, Axis("Prediction"), rows, is_forecast, np.nan, None, caption),
    )


def _contributions(table: pd.DataFrame) -> PlotView[Any]:
    shares = table.iloc[0].drop("baseline").sort_values(key=np.abs, ascending=False)
    caption = "The first row." if len(table) > 1 else ""
    axis, baseline = Axis("Prediction, on the model's own scale"), table["baseline"].iloc[0]
    return _showing(
        WaterfallPlot,
        Waterfall(
            axis, baseline, list(shares.index), shares.to_numpy(), None, axis, None, None, caption
        ),
    )


def _influence(table: pd.DataFrame) -> PlotView[Any]:
    marks = scatter(*table[["leverage", "cooks_distance"]].to_numpy(float).T)
    return _showing(ScatterPlot, ScatterContent(Axis("Leverage"), Axis("Cook's distance"), marks))


def _tradeoff(table: pd.DataFrame) -> PlotView[Any]:
    parts = table.columns[table.columns.get_loc("edf") + 1 :]
    return _curves(
        table["edf"].rename("EDF"),
        {name.replace("_", " ").capitalize(): table[name] for name in parts},
        "Squared error",
    )


def _backtest(table: pd.DataFrame) -> PlotView[Any]:
    errors = table.drop(columns="tests").groupby("steps_ahead").mean(numeric_only=True)
    return _curves(
        pd.Series(errors.index, name="Steps ahead"),
        {name.replace("_", " ").capitalize(): own for name, own in errors.items()},
        "Error",
    )


def _relevance(table: pd.DataFrame) -> PlotView[Any]:
    best = table.loc[table.max(axis=1).nlargest(8).index]
    names = [name if isinstance(name, str) else " and ".join(name) for name in best.index]
    return _curves(
        pd.Series(table.columns, name="Depth"), dict(zip(names, best.to_numpy(), strict=True)), "R²"
    )


_TABLES: dict[tuple[object, ...], Callable[[pd.DataFrame], PlotView[Any]]] = {
    ("variable", "estimate", "p_value"): _contrasts,
    ("estimate", "lower", "upper"): _along_variable,
    ("effect", "lower", "upper"): _along_variable,
    ("prediction", "lower", "upper"): _predictions,
    ("baseline",): _contributions,
    ("leverage", "cooks_distance"): _influence,
    ("edf", "variance"): _tradeoff,
    ("steps_ahead",): _backtest,
    (0, 1): _relevance,
}
