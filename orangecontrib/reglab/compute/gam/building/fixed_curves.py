"""The columns of `poly()`, `ns()` and `bs()`. They are R's, and so are their coefficients."""

from functools import partial

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline

from ...runtime.arrays import Floats
from ...runtime.messages import InputError, notify
from ..bases.basis import Basis
from ..bases.polynomials import PolynomialBasis
from ..bases.splines import splines_on
from ..formula.fixed_curves import FixedCurve
from ..model.terms import Input
from .draft import Variables


def fixed_curve(curve: FixedCurve, number: Input, variables: Variables) -> tuple[Basis, Floats]:
    """The raw columns, and the combinations of them that have a coefficient."""
    if number.levels:
        raise InputError(f"'{number.axis.title}' is categorical, and a curve needs numbers.")
    if curve.function == "poly":
        return _polynomial(curve, number, variables)
    (degree,) = map(int, curve.option("degree") or (3,))
    low, high = curve.option("Boundary.knots") or number.limits
    inner = _inner_knots(curve, degree, variables.sample.encoded[number], low, high)
    knots = np.r_[[low] * (degree + 1), inner, [high] * (degree + 1)]
    basis = splines_on(knots, degree)
    without_first = np.eye(basis.size)[:, 1:]  # The intercept takes its place.
    if curve.function == "bs":
        return basis, without_first
    bends = BSpline((knots - low) / (high - low), without_first, degree)([0, 1], nu=2)
    return basis, without_first @ linalg.qr(bends.T)[0][:, 2:]


def _polynomial(curve: FixedCurve, number: Input, variables: Variables) -> tuple[Basis, Floats]:
    (degree,) = map(int, curve.option("degree") or (1,))
    highest = len(variables.distinct(number)) - 1
    if degree > highest:
        notify(f"'{number.axis.title}' has too few values, so {curve.label} has degree {highest}.")
    basis = PolynomialBasis.learn(min(degree, highest), partial(variables.mean, [number]))
    return basis, np.eye(basis.size) / np.sqrt(variables.n_rows)


def _inner_knots(curve: FixedCurve, degree: int, x: Floats, low: float, high: float) -> Floats:
    """Those that are given, or else as many quantiles as `df` leaves room for."""
    knots = np.array(curve.option("knots"))
    x = x[(x >= low) & (x <= high)]
    if not len(knots) and curve.option("df") and len(x):
        count = int(curve.option("df")[0]) - (1 if curve.function == "ns" else degree)
        knots = np.quantile(x, np.linspace(0, 1, max(count, 0) + 2)[1:-1])
    usable = np.unique(knots[(knots > low) & (knots < high)])
    if len(usable) < len(knots):
        notify(f"Some knots of {curve.label} are tied or out of range, so they are left out.")
    return usable
