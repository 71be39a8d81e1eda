"""Choosing the step for a feature or a pair, and where a split should cut."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeRegressor

from ..drawing.scatter import thin
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, collect_notices
from ..runtime.public import renamed
from .features import SortedFeature
from .steps import DEGREES, SURFACES, Step, features_of
from .treed import TreedLinear
from .treed_logistic import TreedLogistic

_SUGGESTION_ROWS = 20_000


class SuggestedStep(NamedTuple):
    step: Step
    lowers_bic: bool


@renamed(weights="sample_weight")
def suggest_step(
    steps: Sequence[Step],
    names: Sequence[str],
    frame: pd.DataFrame,
    y: Floats,
    sample_weight: Floats,
    kind: str = "",
    binary: bool = False,
) -> Step:
    """The step for a feature or a pair that most improves a treed linear model's BIC.

    It is one that changes the model, unless none would.

    Parameters
    ----------
    steps : sequence of Step
        The model so far.
    names : sequence of str
        The one or two features to add.
    frame : DataFrame
        The training rows.
    y, sample_weight : ndarray of shape (n_rows,)
        Their response and their weights.
    kind : str, optional
        The kind of step, if that is already chosen.
    binary : bool, default False
        Whether the response is 0 or 1, and the model a `TreedLogistic`.

    Returns
    -------
    Step
    """
    return best_step(steps, names, frame, y, sample_weight, kind, binary).step


def best_step(
    steps: Sequence[Step],
    names: Sequence[str],
    frame: pd.DataFrame,
    y: Floats,
    weights: Floats,
    kind: str,
    binary: bool,
) -> SuggestedStep:
    """As `suggest_step`, and with whether the step is worth its coefficients."""
    known = frame[list({*features_of(steps), *names})].notna().all(axis=1).to_numpy()
    rows = thin(np.flatnonzero(known & np.isfinite(y) & (weights > 0)), _SUGGESTION_ROWS)
    frame = frame.iloc[rows]
    y = y[rows]
    weights = weights[rows]
    model = TreedLogistic if binary else TreedLinear

    def split(first: str, second: str = "") -> Step:
        feature = SortedFeature.of(frame[first])
        if feature.axis.levels:
            return Step("split", first, second)
        predicted = before.predict(frame)
        return Step(
            "split", first, second, _thresholds(feature, np.nan_to_num(y - predicted), weights)
        )

    def bic(fit: TreedLinear, n_thresholds: int) -> float:
        misfit = fit.deviance_ if binary else fit.n_rows_ * np.log(fit.deviance_ + rounding)
        return float(misfit + np.log(fit.n_rows_) * (fit.edf_ + n_thresholds))

    def bic_with(step: Step) -> float:
        try:
            fit = model([*steps, step]).fit(frame, y, weights)
        except InputError:
            return np.inf
        gain = before.deviance_ - fit.deviance_
        if fit.edf_ <= before.edf_ and abs(gain) <= 1e-6 * before.deviance_ + rounding:
            # A step that changes nothing costs nothing, and would win again and again.
            return np.inf
        return bic(fit, len(step.thresholds))

    with collect_notices():
        before = model(steps).fit(frame, y, weights)
        # Exact fits must tie, and not compete by their rounding.
        rounding = 1e-20 * len(y) * y.var() + 1e-300
        shapes = (*DEGREES, "log") if len(names) == 1 else ("product", *SURFACES)
        wanted = [each for each in shapes if kind in ("", each)]
        if not wanted and kind != "split":
            wanted = [kind if len(names) == 1 or kind == "smooth" else "product"]
        options = [Step(each, names[0], "".join(names[1:])) for each in wanted]
        if kind in ("", "split"):
            options += [split(*order) for order in itertools.permutations(names)]
        scores = [bic_with(option) for option in options]
    return SuggestedStep(options[int(np.argmin(scores))], min(scores) < bic(before, 0))


def _thresholds(feature: SortedFeature, residuals: Floats, weights: Floats) -> tuple[float, ...]:
    """Where a small regression tree cuts the residuals, to about five digits of the range."""
    low, high = feature.limits
    extent = high - low
    x = np.nan_to_num((feature.values - low) / extent)  # The tree has only 32 bits.
    tree = DecisionTreeRegressor(max_leaf_nodes=4, min_samples_leaf=0.08, random_state=0)
    nodes = tree.fit(x[:, None], residuals, weights).tree_
    cuts = np.sort(nodes.threshold[nodes.feature == 0]) if nodes.node_count > 1 else [0.5]
    digits = 4 - int(np.floor(np.log10(extent)))
    return tuple(round(float(low + cut * extent), digits) for cut in cuts)
