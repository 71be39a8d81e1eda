"""The fits with and without the added variable, between which every frame lies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.columns import (
    as_frame,
    as_weights,
    column_of,
    is_numeric,
    misread_numbers,
    numbers,
    usable_rows,
)
from ..data.levels import level_codes
from ..runtime.arrays import Floats, Mask
from ..runtime.messages import InputError, collect_notices, notify, quoted
from ..runtime.progress import checkpoint
from ..runtime.public import brief
from ..smoothing import SmoothingSpline
from .views import View, Views

KINDS = ("partial", "augmented", "ceres")
MOST_COLUMNS = 500
MOST_CELLS = 200_000_000
_ROWS_FOR_A_DF = 8
# With less than this share of its variance left, a column is a function of Z, and has no smooth.
_DETERMINED = 1e-4


@brief
@dataclass(frozen=True)
class AddedVariable:
    """A linear model without an added variable W and with it, and every stage between.

    At λ, everything is (1 − λ) times the fit without W plus λ times the fit with it. That is what
    the ridge estimator of Seo's equation 2.3 comes to.

    Attributes
    ----------
    used : ndarray of bool, of shape (n_rows,)
        The complete rows, which the other arrays cover.
    z : ndarray of shape (n_used, 1) or (n_used, 2)
        The curve's variables, Z.
    y, weights : ndarray of shape (n_used,)
        The response and the weights.
    residual_ends : ndarray of shape (2, n_used)
        The residuals without W, and with it.
    component_ends : ndarray of shape (2, n_used)
        The fitted part that depends on Z, about its mean.
    added_residuals : ndarray of shape (n_used,)
        What the other columns leave of W or, if that is a factor, of its fitted effect.
    coefficient_table : DataFrame
        A row for each `coefficient`: `without` W, `with` it, and the latter's `standard_error`.
    """

    used: Mask
    z: Floats
    y: Floats
    weights: Floats
    residual_ends: Floats
    component_ends: Floats
    added_residuals: Floats
    coefficient_table: pd.DataFrame

    def at(self, lam: float) -> Floats:
        """The plot's heights: the residuals plus the fitted part that depends on Z.

        Parameters
        ----------
        lam : float
            From 0, the fit without the added variable, to 1, the fit with it.

        Returns
        -------
        ndarray of shape (n_rows,)
            NaN for incomplete rows.
        """
        return self._aligned(between(self.ordinate_ends, lam))

    def residuals(self, lam: float) -> Floats:
        """The residuals at one stage.

        Parameters
        ----------
        lam : float
            From 0, the fit without the added variable, to 1, the fit with it.

        Returns
        -------
        ndarray of shape (n_rows,)
            NaN for incomplete rows.
        """
        return self._aligned(between(self.residual_ends, lam))

    def fitted(self, lam: float) -> Floats:
        """The fitted values at one stage.

        Parameters
        ----------
        lam : float
            From 0, the fit without the added variable, to 1, the fit with it.

        Returns
        -------
        ndarray of shape (n_rows,)
            NaN for incomplete rows.
        """
        return self._aligned(self.y - between(self.residual_ends, lam))

    def coefficients(self, lam: float) -> pd.Series:
        """The coefficients at one stage.

        Parameters
        ----------
        lam : float
            From 0, the fit without the added variable, to 1, the fit with it.

        Returns
        -------
        Series
            By their names.
        """
        table = self.coefficient_table.set_index("coefficient")
        return pd.Series(between(table[["without", "with"]].to_numpy().T, lam), table.index)

    def best_view(self, lam: float) -> View:
        """The combination of two curve variables along which a smoother explains the most.

        Parameters
        ----------
        lam : float
            From 0, the fit without the added variable, to 1, the fit with it.

        Returns
        -------
        View
        """
        return self.views.best(lam)

    @cached_property
    def ordinate_ends(self) -> Floats:
        """The plot's heights without W and with it, of shape (2, n_used)."""
        return self.residual_ends + self.component_ends

    @cached_property
    def views(self) -> Views:
        """The plot of two curve variables, seen from every side."""
        if self.z.shape[1] != 2:
            raise InputError("A view needs two curve variables.")
        return Views.of(self.z, self.ordinate_ends, self.weights)

    def _aligned(self, values: Floats) -> Floats:
        whole = np.full(len(self.used), np.nan)
        whole[self.used] = values
        return whole


class _Columns(NamedTuple):
    """The model's columns by their labels, in the order in which they are fitted."""

    curve: dict[str, Floats]
    others: dict[str, Floats]
    added: dict[str, Floats]


class _Slopes(NamedTuple):
    values: Floats
    rank: int
    root: Floats  # of their covariance, in units of σ²


def between(ends: Floats, lam: float) -> Floats:
    if not 0 <= lam <= 1:
        raise InputError(f"λ runs from 0 to 1, so it cannot be {lam}.")
    return (1 - lam) * ends[0] + lam * ends[1]


def added_variable(
    frame: Any,
    response: str,
    curve: Sequence[str],
    added: str,
    others: Sequence[str] = (),
    kind: str = "partial",
    *,
    interaction: bool = False,
    sample_weight: ArrayLike | None = None,
) -> AddedVariable:
    """How the curve along some variables changes as one more joins a linear model.

    Parameters
    ----------
    frame : DataFrame
        The data.
    response : str
        The name of the response.
    curve : sequence of str
        The one or two numbers, Z, along which the curve is shown.
    added : str
        The number or factor, W, that enters.
    others : sequence of str, optional
        The predictors that are in the model throughout.
    kind : {"partial", "augmented", "ceres"}, default "partial"
        The curve is fitted as a line, as a parabola, or through a smooth of each predictor along Z
        (Cook 1993). The last takes one curve variable.
    interaction : bool, default False
        Whether two curve variables also have their product.
    sample_weight : array of shape (n_rows,), optional
        Each row's weight. A row of weight zero counts as absent.

    Returns
    -------
    AddedVariable

    Examples
    --------
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> added_turning = EXAMPLES["added_turning"].load()
    >>> plot = added_variable(added_turning, "Y", curve=["Z1"], added="W", others=["X1"])
    >>> bool(plot.coefficients(0.5)["W"] == plot.coefficients(1)["W"] / 2)
    True
    """
    frame = as_frame(frame)
    curve, others = _listed(curve), _listed(others)
    names = [response, *curve, added, *others]
    _check_roles(names, len(curve), kind)
    y = numbers(column_of(frame, response))
    z = np.column_stack([numbers(column_of(frame, name)) for name in curve])
    weights = as_weights(sample_weight, len(frame))
    used = usable_rows([column_of(frame, name) for name in names], weights, fewest=3)
    y, z, weights = y[used], z[used], weights[used]
    for name, values in zip(curve, z.T, strict=True):
        if np.ptp(values) == 0:
            raise InputError(f"'{name}' is constant, so there is no curve along it.")

    columns = _Columns(
        others={label: values for name in others for label, values in _columns(frame[name][used])},
        added=dict(_columns(frame[added][used])),
        curve=_curve_columns(curve, z, kind, interaction),
    )
    predictors = columns.others | columns.added
    size = len(columns.curve) + len(predictors) * (2 if kind == "ceres" else 1)
    if size > MOST_COLUMNS or size * len(y) > MOST_CELLS:
        raise InputError(f"The model would have {size:,} columns, which is too many. Use fewer.")
    if kind == "ceres":
        columns.curve.update(_expectations(predictors, curve[0], z, weights))
    return _fit(used, z, y, weights, columns, added)


def _check_roles(names: list[str], n_curve: int, kind: str) -> None:
    if kind not in KINDS:
        raise InputError(f"There is no kind '{kind}'. The kinds are {quoted(KINDS)}.")
    if not 1 <= n_curve <= (1 if kind == "ceres" else 2):
        raise InputError("The curve has one variable, or two if its kind is not CERES.")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"'{repeated[0]}' has more than one role.")


def _expectations(
    predictors: dict[str, Floats], z_name: str, z: Floats, weights: Floats
) -> dict[str, Floats]:
    """The columns by which CERES lets the curve bend: E(V | Z) for each predictor V."""
    columns = {}
    for label, values in predictors.items():
        checkpoint()
        expected = _expectation(values, z, weights)
        if np.var(values - expected) > _DETERMINED * np.var(values):
            columns[f"E({label} | {z_name})"] = expected
        elif np.ptp(values):
            notify(f"'{z_name}' all but determines '{label}', whose part the plot leaves out.")
    return columns


def _expectation(values: Floats, z: Floats, weights: Floats) -> Floats:
    """A smooth estimate of E(V | Z).

    On few rows, cross-validation may all but interpolate. The estimate is then V itself, and the
    two get huge coefficients of opposite signs.
    """
    with collect_notices():
        spline = SmoothingSpline().fit(z, values, weights)
        if spline.edf_ > max(len(values) / 3, 3):
            df = max(len(values) / _ROWS_FOR_A_DF, 3)
            spline = SmoothingSpline(df=df).fit(z, values, weights)
    return spline.predict(z)


def _listed(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _columns(column: pd.Series) -> list[tuple[str, Floats]]:
    """A number as it is, and a factor as its levels after the first."""
    if is_numeric(column):
        return [(str(column.name), numbers(column))]
    codes, levels = level_codes(column)
    if len(levels) > min(MOST_COLUMNS, MOST_CELLS // len(codes)):
        cause = misread_numbers(column.name, levels[:1000])
        raise InputError(cause or f"'{column.name}' has {len(levels):,} levels, which is too many.")
    return [
        (f"{column.name} = {levels[i]}", (codes == i).astype(float)) for i in range(1, len(levels))
    ]


def _curve_columns(names: list[str], z: Floats, kind: str, interaction: bool) -> dict[str, Floats]:
    """Squares and products are of departures from the mean, so that an offset does no harm."""
    columns = dict(zip(names, z.T, strict=True))
    centred = z - z.mean(axis=0)
    if kind == "augmented":
        columns |= {f"{name}²": own**2 for name, own in zip(names, centred.T, strict=True)}
    if interaction and len(names) == 2:
        columns[" × ".join(names)] = centred.prod(axis=1)
    return columns


def _fit(
    used: Mask, z: Floats, y: Floats, weights: Floats, columns: _Columns, added: str
) -> AddedVariable:
    labels = [label for group in columns for label in group]
    x = np.column_stack([values for group in columns for values in group.values()])
    means = np.average(x, axis=0, weights=weights)
    scales = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)  # A constant becomes zero.
    x = (x - means) / scales
    mean_y = np.average(y, weights=weights)
    n_curve = len(columns.curve)
    n_before = len(labels) - len(columns.added)

    # One QR serves both fits, since the added columns come last.
    triangle = np.asarray(np.linalg.qr(np.c_[x, y - mean_y] * np.sqrt(weights)[:, None], mode="r"))
    without = _least_squares(triangle, n_before)
    with_added = _least_squares(triangle, len(labels))
    slopes = np.array([np.pad(without.values, (0, len(columns.added))), with_added.values])
    if without.rank == with_added.rank:
        notify(
            f"'{added}' is constant, or the other predictors determine it, so it changes nothing."
        )
        slopes[1] = slopes[0]
    residuals = y - mean_y - slopes @ x.T
    components = slopes[:, :n_curve] @ x[:, :n_curve].T
    components -= components.mean(axis=1, keepdims=True)

    if list(columns.added) == [added]:  # A number stands in its own units, a factor as its effect.
        multipliers = np.nan_to_num(scales[n_before:], posinf=0)
    else:
        multipliers = slopes[1, n_before:]
    added_residuals = _left_over(x[:, n_before:] @ multipliers, x[:, :n_before], weights)

    residual_df = len(y) - with_added.rank - 1
    sigma = np.sqrt(weights @ residuals[1] ** 2 / residual_df) if residual_df > 0 else np.nan
    in_units = slopes / scales
    table = pd.DataFrame(
        {
            "coefficient": ["(Intercept)", *labels],
            "without": np.r_[mean_y - in_units[0] @ means, in_units[0]],
            "with": np.r_[mean_y - in_units[1] @ means, in_units[1]],
            "standard_error": np.r_[
                np.nan, sigma * np.linalg.norm(with_added.root, axis=1) / scales
            ],
        }
    )
    return AddedVariable(used, z, y, weights, residuals, components, added_residuals, table)


def _least_squares(triangle: Floats, n_columns: int) -> _Slopes:
    """Of the last column on the first few. Collinear ones share their slope."""
    left, sizes, right = np.linalg.svd(triangle[:, :n_columns], full_matrices=False)
    kept = sizes > 1e-8 * sizes[0]
    root = right[kept].T / sizes[kept]
    return _Slopes(root @ (left[:, kept].T @ triangle[:, -1]), int(kept.sum()), root)


def _left_over(values: Floats, x: Floats, weights: Floats) -> Floats:
    root = np.sqrt(weights)
    slopes = np.linalg.lstsq(x * root[:, None], values * root, rcond=1e-8)[0]
    return values - x @ slopes
