"""The GAM widget's job, and the tables that it shows and sends."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from Orange.data import Table

from ...bridge.gam import GAMLearner, GAMModel
from ...bridge.models import Assessment, assess
from ...bridge.tables import with_columns
from ...compute.gam import GAM
from ...compute.messages import InputError
from ...compute.progress import stage
from ...compute.scatter import Axis, scatter
from ...plots.kit import text
from ...plots.kit.scatter import ScatterContent
from ..common.fitting import fit_and_residuals


@dataclass(frozen=True)
class FittedGAM:
    model: GAMModel
    data: Table
    plot: ScatterContent
    terms: pd.DataFrame
    assessed: Assessment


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
    frame = model.predictors(data)
    with stage(0.85, 1):
        columns = fit_and_residuals(model, data)
        if len(gam.formulas_) > 1:
            parameters = gam.parameters(frame).drop(columns="mean", errors="ignore")
            columns |= {str(name): values.to_numpy() for name, values in parameters.items()}
        if level is not None:
            columns["lower"], columns["upper"] = gam.band(frame, level)
            columns["prediction_lower"], columns["prediction_upper"] = gam.band(
                frame, level, "prediction"
            )
        columns |= {f"quantile {each:g}": gam.quantile(frame, each) for each in quantiles}
    plot = _plot(model, data, columns)
    return FittedGAM(
        model, with_columns(data, columns), plot, term_summary(gam), assess(model, data)
    )


def term_summary(gam: GAM) -> pd.DataFrame:
    """Each term's test, with the checks of its basis and its concurvity."""
    basis = gam.basis_check_.drop(columns="edf").rename(columns={"p_value": "k_p_value"})
    overlap = gam.concurvity_[["term", "observed"]].rename(columns={"observed": "concurvity"})
    table = gam.terms_.merge(basis, "left", "term").merge(overlap, "left", "term")
    basis_verdict = table.pop("too_small").map({True: "too small", False: "enough"})
    return table.assign(basis=pd.Categorical(basis_verdict, ["enough", "too small"]))


def figures(gam: GAM) -> str:
    family = gam.family_.replace("_", " ").capitalize()
    parts = [
        f"{family}, {gam.link_} link",
        f"{gam.n_rows_:,} rows",
        f"EDF {gam.edf_:.1f}",
        f"AIC {gam.aic_:,.1f}",
        f"{_explained(gam):.1%} of deviance explained",
        *(f"{name} {text.number(value)}" for name, value in gam.constants_.items()),
    ]
    line = ", ".join(parts)
    if gam.engine_ == "pygam":
        return f"{line}. Fitted by pyGAM, so there are no p-values."
    return line


def _explained(gam: GAM) -> float:
    """With a formula for the scale, as if it were constant, so that models stay comparable."""
    return gam.variance_explained_ if gam.fit_.family.n_predictors > 1 else gam.deviance_explained_


def _plot(model: GAMModel, data: Table, columns: dict[str, np.ndarray]) -> ScatterContent:
    fitted = columns["fit"]
    observed = columns["fit"] + columns["residual"]
    axis = Axis.of(model.observed(data))
    classes = model.estimator.fit_.response.classes
    if not classes:
        x_axis = replace(axis, title=f"Fitted {axis.title}")
        return ScatterContent(x_axis, axis, scatter(fitted, observed), diagonal="A perfect fit")
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(observed))
    y_axis = Axis(f"Probability of {axis.title} = {classes[1]}", short_title="Probability")
    return ScatterContent(
        Axis(axis.title, levels=classes), y_axis, scatter(observed + jitter, fitted)
    )
