"""Cyclic P-splines, `cp`: evenly spaced B-splines and their differences, both wrapped round."""

import numpy as np

from .basis import Space
from .constructor import Margin
from .cyclic import Cyclic
from .p_spline import degree_and_differences
from .splines import SplineBasis


class CyclicPSpline(Cyclic):
    name = "cp"
    title = "Cycle, even knots"
    is_specialist = True
    has_values_as_coefficients = False

    def build(self, margin: Margin) -> Space:
        k = margin.k
        degree, differences = degree_and_differences(margin)
        inner = margin.knots
        if inner is None:
            inner = np.linspace(margin.points[0], margin.points[-1], k + 1)
        elif len(inner) != k + 1:
            raise margin.wrong_knots(f"2 or {k + 1}")
        origin, length = float(inner[0]), float(np.ptp(inner))
        unit = (inner - origin) / length
        knots = np.r_[unit[-degree - 1 : -1] - 1, unit, unit[1 : degree + 1] + 1]
        basis = SplineBasis.on(knots, degree, origin, length, cyclic=True)
        wrapped = np.eye(k)[np.arange(k + max(degree, differences)) % k]
        root = np.diff(wrapped, differences, axis=0)[:k]
        return Space(basis, wrapped[: k + degree], root)
