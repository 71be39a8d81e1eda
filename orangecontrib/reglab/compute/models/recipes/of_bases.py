"""One term of a GAM as a step of a recipe."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...data.axis import Axis
from ...gam.bases.basis import Basis, IndicatorBasis, LinearBasis, ProductBasis
from ...gam.bases.gaussian_process import MATERN, ProcessBasis
from ...gam.bases.polynomials import PolynomialBasis
from ...gam.bases.splines import SplineBasis
from ...gam.bases.thin_plate import ThinPlateBasis
from ...runtime.arrays import Floats
from ...runtime.messages import InputError
from .language import Computed, Knot, KnotSum, NamedValue, applied, total
from .lookups import MOST_NUMBERS, Lookup, TableSide, refined
from .recipe import from_model_units, term_of, to_model_units

# A thin plate curve has a piece between any two values of the data. Far fewer come this close to
# it, as a share of its spread.
_TOLERANCE = 1e-6
_TINY = 1e-300


class BasisInput(NamedTuple):
    step: NamedValue
    axis: Axis


class _Factor(NamedTuple):
    """One margin of a product basis."""

    basis: Basis
    inputs: Sequence[BasisInput]

    @property
    def is_radial(self) -> bool:
        is_plate = isinstance(self.basis, ThinPlateBasis) and not self.basis.is_cubic
        return is_plate or isinstance(self.basis, ProcessBasis)


def term_from_basis(
    name: str, basis: Basis, inputs: Sequence[BasisInput], raw: Floats
) -> NamedValue:
    """The raw columns of the basis, times these coefficients."""
    factors = _factors(basis, inputs)
    coefficients = raw.reshape([each.basis.size for each in factors])
    radial = [place for place, each in enumerate(factors) if each.is_radial]
    if not radial:
        return term_of(name, *_sides_and_function(name, factors, coefficients))
    if len(radial) > 1:
        raise InputError(f"{name} cannot be exported, since two of its margins are radial.")
    plate, others = factors.pop(radial[0]), factors
    by_column = np.moveaxis(coefficients, radial[0], -1).reshape(-1, plate.basis.size)
    used = np.flatnonzero(by_column.any(axis=1))
    kernel, knots, weights, trends = _radial_parts(plate)
    if len(used) * len(knots) > MOST_NUMBERS // 10:
        raise InputError(f"{name} cannot be exported, since it sums over too many knots. Use te().")
    products = []
    for column in used:
        of_knots, of_trends = np.split(by_column[column], [weights.shape[1]])
        surface = KnotSum(knots, weights @ of_knots, kernel)
        value = total(
            [surface, *(own * trend for own, trend in zip(of_trends, trends, strict=True))]
        )
        if others:
            unit = np.eye(len(by_column))[column].reshape([each.basis.size for each in others])
            share = Lookup.of(*_sides_and_function(name, others, unit), name)
            value = NamedValue(f"{name}, surface {column + 1}", value) * share
        products.append(value)
    return NamedValue(name, total(products), inputs=tuple(each.step for each in inputs))


def _factors(basis: Basis, inputs: Sequence[BasisInput]) -> list[_Factor]:
    if not isinstance(basis, ProductBasis):
        return [_Factor(basis, inputs)]
    starts = itertools.accumulate((each.n_inputs for each in basis.margins), initial=0)
    return [
        factor
        for margin, start in zip(basis.margins, starts, strict=False)
        for factor in _factors(margin, inputs[start : start + margin.n_inputs])
    ]


def _sides_and_function(
    name: str, factors: Sequence[_Factor], coefficients: Floats
) -> tuple[list[TableSide], Any]:
    sides = [
        _side(name, each, np.moveaxis(coefficients, place, 0).reshape(each.basis.size, -1))
        for place, each in enumerate(factors)
    ]
    whole = ProductBasis(tuple(each.basis for each in factors))

    def function(x: Floats) -> Floats:
        own = [
            to_model_units(each.inputs[0].axis, row) for each, row in zip(factors, x, strict=True)
        ]
        return whole.times(np.array(own), coefficients.ravel())

    return sides, function


def _side(name: str, factor: _Factor, coefficients: Floats) -> TableSide:
    basis, (step, axis) = factor.basis, factor.inputs[0]
    in_units = partial(from_model_units, axis)
    match basis:
        case IndicatorBasis():
            return TableSide.of_levels(step)
        case LinearBasis():
            return TableSide.of_number(step, (), 1)
        case PolynomialBasis():
            return TableSide.of_number(step, (), basis.size)
        case SplineBasis():
            breaks = in_units(basis.origin + basis.length * basis.breaks)
            if basis.cyclic:
                return _cyclic_side(step, breaks, basis.width - 1)
            return TableSide.of_number(step, breaks, basis.width - 1, min(basis.width - 1, 1))
        case ThinPlateBasis():
            knots = in_units(basis.centre[0] + basis.length * basis.knots[:, 0])

            def curves(x: Floats) -> Floats:
                return basis.times(to_model_units(axis, x)[None], coefficients)

            return refined(
                TableSide.of_number(step, knots[[0, -1]], 3, 1), curves, knots, _TOLERANCE
            )
    raise InputError(f"{name} cannot be exported, since its basis is not one of Regression Lab's.")


def _cyclic_side(step: NamedValue, breaks: Floats, degree: int) -> TableSide:
    start, end = breaks[[0, -1]]
    within = step - (end - start) * np.floor((step - start) / (end - start))
    turned = replace(step, name=f"{step.name} in its cycle", formula=within, limits=(start, end))
    return TableSide(turned, breaks[1:-1], degree, degree, (start, end))


def _radial_parts(factor: _Factor) -> tuple[Computed, Floats, Floats, list[Any]]:
    """The kernel, the knots, the knots' weights in each raw column, and the other raw columns."""
    basis = factor.basis
    assert isinstance(basis, ThinPlateBasis | ProcessBasis)
    unit = basis.length if isinstance(basis, ThinPlateBasis) else 1.0
    points = [
        NamedValue(f"{step.name}, centred", (to_model_units(axis, step) - centre) / unit)
        for (step, axis), centre in zip(factor.inputs, basis.centre, strict=True)
    ]
    squared = total(np.square(point - Knot(place)) for place, point in enumerate(points))
    if isinstance(basis, ThinPlateBasis):
        return (
            _plate_kernel(basis, squared),
            basis.knots,
            basis.delta,
            _monomials(points, basis.order),
        )
    trends = _monomials([point / basis.trend_unit for point in points], 2 if basis.kind > 0 else 1)
    distance = applied("safe_sqrt", squared) / basis.reach
    return _correlation(basis, distance), basis.knots, basis.weights, trends


def _plate_kernel(basis: ThinPlateBasis, squared: Computed) -> Computed:
    power = basis.order + basis.frequency_power - basis.n_inputs / 2
    whole = math.floor(power)
    last = applied("safe_log", squared + _TINY) if power == whole else applied("safe_sqrt", squared)
    return math.prod([squared] * whole, start=last if whole % 2 else -last)


def _correlation(basis: ProcessBasis, distance: Any) -> Any:
    kind = abs(basis.kind)
    if kind == 1:
        capped = (distance + 1 - abs(distance - 1)) / 2
        return 1 - capped * (1.5 - 0.5 * capped * capped)
    if kind == 2:
        return np.exp(-(distance**basis.power))
    value: Any = MATERN[kind][-1]
    for coefficient in MATERN[kind][-2::-1]:
        value = value * distance + coefficient
    return value * np.exp(-distance)


def _monomials(points: Sequence[Any], order: int) -> list[Any]:
    """In the order of `radial.polynomials`."""
    powers = (own[::-1] for own in itertools.product(range(order), repeat=len(points)))
    return [
        math.prod(point for point, power in zip(points, own, strict=True) for _ in range(power))
        for own in powers
        if sum(own) < order
    ]
