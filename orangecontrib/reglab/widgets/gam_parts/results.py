"""The GAM widget's job, and the tables that it shows and sends."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from Orange.data import Table

from ...bridge.adapter import adapter_for
from ...bridge.gam import GAMLearner, GAMModel
from ...bridge.models import Assessment, assess
from ...bridge.roles import noticed_in
from ...bridge.tables import with_columns
from ...compute.data.axis import Axis
from ...compute.data.columns import numbers
from ...compute.data.noticing import Noticed
from ...compute.data.roles import ColumnRoles
from ...compute.drawing.scatter import scatter
from ...compute.gam import GAM
from ...compute.gam.display.importance import term_importances
from ...compute.gam.wording import (
    marked_if_searched,
    owner_of,
    plain_term,
    term_summary,
)
from ...compute.runtime.arrays import Floats
from ...compute.runtime.messages import InputError, counted, notify
from ...compute.runtime.progress import stage
from ...plots.kit.scatter import ScatterContent
from ..common.fitting import fit_and_residuals

_SHOWN_COLUMNS = ["edf", "p_value", "basis", "concurvity"]


@dataclass(frozen=True)
class FittedGAM:
    model: GAMModel
    data: Table
    plot: ScatterContent
    terms: pd.DataFrame
    assessed: Assessment
    shown_terms: pd.DataFrame
    noticed: Noticed | None


def read_quantiles(typed: str) -> list[float]:
    try:
        values = [float(part) for part in typed.replace(",", " ").replace(";", " ").split()]
    except ValueError:
        values = [np.nan]
    if not all(0 < value < 1 for value in values) or len(values) > 50:
        raise InputError("Quantiles are up to 50 numbers between 0 and 1, such as: 0.1, 0.5, 0.9")
    return values


def fit(learner: GAMLearner, data: Table, level: float | None, quantiles: list[float]) -> FittedGAM:
    """With a `level`, the data also gets both intervals."""
    with stage(0, 0.85):
        model = learner(data)
    gam = model.estimator
    frame = model.completed(data)
    with stage(0.85, 1):
        if gam.fit_.family.takes_classes:
            columns = _class_columns(gam, frame, wants_more=level is not None or bool(quantiles))
        elif gam.fit_.family.fits_quantiles:
            columns = _quantile_columns(model, data, level, quantiles)
        elif gam.fit_.family.is_censored:
            columns = _censored_columns(model, data, level, quantiles)
        else:
            columns = fit_and_residuals(model, data) | _further_columns(
                gam, frame, level, quantiles
            )
    if gam.fit_.family.takes_classes:
        _warn_of_a_rare_class(gam, numbers(model.observed(data)))
    plot = _plot(model, data, columns)
    terms, assessed = term_summary(gam), assess(model, data)
    shown = shown_terms(model, data, np.where(np.isnan(assessed.y), 0, model.weights_of(data)))
    # A model with correlated errors, or with random effects, allows for such rows already.
    is_allowed_for = gam.rho or model.adapter.traits.groups or model.adapter.traits.is_censored
    noticed = None if is_allowed_for else noticed_in(data, model.roles)
    if model.roles.time and not gam.rho and noticed_in(data, ColumnRoles()):
        notify(
            "The intervals and p-values take neighbouring rows for independent, so they may be too "
            "sure. To allow for that, estimate rho under More."
        )
    return FittedGAM(model, with_columns(data, columns), plot, terms, assessed, shown, noticed)


def _warn_of_a_rare_class(gam: GAM, codes: Floats) -> None:
    """Its curves then follow single rows, unless the pooled method pulls them in."""
    counts = np.bincount(codes[codes < len(gam.classes_)].astype(int), minlength=len(gam.classes_))
    each = gam.edf_ / gam.fit_.family.n_predictors
    if gam.fit_.family.n_predictors > 1 and gam.method_ != "pooled" and 0 < counts.min() < each:
        notify(
            f"'{gam.classes_[counts.argmin()]}' has {counted(int(counts.min()), 'row')}, for about "
            f"{each:.0f} coefficients a class. So the probabilities are likely to be far too sure. "
            "Use fewer terms, the pooled method under More, or Auto GAM."
        )


def _further_columns(
    gam: GAM, frame: pd.DataFrame, level: float | None, quantiles: list[float]
) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    if len(gam.formulas_) > 1:
        parameters = gam.parameters(frame).drop(columns="mean", errors="ignore")
        columns |= {str(name): values.to_numpy() for name, values in parameters.items()}
    if level is not None:
        columns["lower"], columns["upper"] = gam.band(frame, level)
        columns["prediction_lower"], columns["prediction_upper"] = gam.band(
            frame, level, "prediction"
        )
    return columns | {f"quantile {each:g}": gam.quantile(frame, each) for each in quantiles}


def _censored_columns(
    model: GAMModel, data: Table, level: float | None, quantiles: list[float]
) -> dict[str, Floats]:
    """A censored row has no plain residual."""
    gam, frame = model.estimator, model.columns(data).assign(**model.completed(data))
    columns = {"hazard ratio" if model.adapter.traits.is_relative else "fit": gam.predict(frame)}
    if level is not None:
        columns["lower"], columns["upper"] = gam.band(frame, level)
    return columns | {f"quantile {each:g}": gam.quantile(frame, each) for each in quantiles}


def _class_columns(gam: GAM, frame: pd.DataFrame, wants_more: bool) -> dict[str, Floats]:
    if wants_more:
        notify("A model of several classes has no intervals or quantiles to add to the data.")
    names = (f"probability of {name}" for name in gam.classes_)
    return dict(zip(names, gam.predict_proba(frame).T, strict=True))


def _quantile_columns(
    model: GAMModel, data: Table, level: float | None, others: list[float]
) -> dict[str, Floats]:
    """`fit` is the curve that is nearest to the median."""
    gam, frame = model.estimator, model.completed(data)
    if others:
        notify("A quantile model adds the levels that it has fitted, and no others.")
    middle = gam.distribution(frame).mean()
    columns = {"fit": middle, "residual": numbers(model.observed(data)) - middle}
    curves = {"": gam.predict(frame)}
    if level is not None:
        curves[" lower"], curves[" upper"] = gam.band(frame, level)
    for k, name in enumerate(gam.fit_.family.parameters):
        columns |= {name + end: each.reshape(len(frame), -1)[:, k] for end, each in curves.items()}
    return columns


def shown_terms(model: GAMModel, data: Table, weights: Floats) -> pd.DataFrame:
    """The most important first. With several formulas, a column says what each term is of."""
    gam = model.estimator
    summary = term_summary(gam)
    importances = term_importances(gam, model.predictors(data), weights)
    terms = [gam.term(label).term for label in summary["term"]]
    shown = marked_if_searched(gam, summary[_SHOWN_COLUMNS])
    shown.insert(0, "term", list(map(plain_term, terms)))
    shown.insert(1, "importance", [importances[term.label] for term in terms])
    if gam.fit_.family.n_predictors > 1:
        shown.insert(1, "of", [owner_of(gam, term) for term in terms])
    # Different formulas are on different scales, so each is ranked on its own.
    order = np.lexsort((-shown["importance"], [term.predictor for term in terms]))
    return shown.iloc[order]


def _plot(model: GAMModel, data: Table, columns: dict[str, np.ndarray]) -> ScatterContent:
    axis = Axis.of(model.observed(data))
    classes = model.estimator.fit_.response.classes
    if model.estimator.fit_.family.takes_classes:
        observed = numbers(model.observed(data))
        chances = np.array(list(columns.values()))
        fitted = chances[np.nan_to_num(observed).astype(int), np.arange(len(observed))]
        y_axis = Axis("Probability of the row's own class", short_title="Probability")
        return _by_class(replace(axis, levels=classes), y_axis, observed, fitted)
    if model.adapter.traits.is_censored:
        rows, (name, fitted) = adapter_for(model).censored(data), next(iter(columns.items()))
        x_axis = Axis(f"Fitted {axis.title if name == 'fit' else name}", is_ratio=name != "fit")
        x = np.log(fitted) if x_axis.is_ratio else fitted
        events = scatter(x, np.where(rows.events == 1, rows.values, np.nan))
        return ScatterContent(x_axis, replace(axis, title=f"{axis.title} of the events"), events)
    fitted = columns["fit"]
    observed = columns["fit"] + columns["residual"]
    if not classes:
        x_axis = replace(axis, title=f"Fitted {axis.title}")
        return ScatterContent(x_axis, axis, scatter(fitted, observed), diagonal="A perfect fit")
    y_axis = Axis(f"Probability of {axis.title} = {classes[1]}", short_title="Probability")
    return _by_class(Axis(axis.title, levels=classes), y_axis, observed, fitted)


def _by_class(x_axis: Axis, y_axis: Axis, codes: Floats, fitted: Floats) -> ScatterContent:
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(codes))
    return ScatterContent(x_axis, y_axis, scatter(codes + jitter, fitted))
