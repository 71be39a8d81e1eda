"""Smooth terms: a product of margins, centred, and repeated for the levels of `by`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats
from ...runtime.messages import InputError, counted, notify
from ..bases import constructor_of
from ..bases.basis import IndicatorBasis, LinearBasis, ProductBasis, Space
from ..bases.factor_smooth import FactorSmooth
from ..bases.p_spline import ShapedSpline
from ..bases.size import check_size
from ..formula import MarginSpec, SmoothSpec
from ..model.terms import Input, Kind, Term
from .draft import Axes, Draft, Variables, is_constant
from .groups import seen_slots
from .knots import Knots
from .margins import SizedSpace, by_values, margin_space
from .parametric import level_rows, suffix
from .products import (
    Product,
    departures,
    for_each_level,
    random_curve,
    second_moments,
    split_tensor,
    tensor,
)
from .scaling import sp_unit
from .shapes import inequalities, never_negative, ranked_levels
from .sharing import pooled
from .tensor_axes import tensor_axes

# From a column for each function, to one for each centred function.
_Centring = Callable[[Floats], Floats]


class _Uncentred(NamedTuple):
    """What the smooths that are alike have in common."""

    basis: ProductBasis
    product: Product
    sp_unit: float
    margins: Sequence[SizedSpace] = ()
    pooled_means: Floats | None = None  # of the raw columns, over all the variables with its id


class SmoothBuilder:
    """Makes the drafts of each formula's smooths. Those that are alike share the work."""

    def __init__(
        self,
        specs: Sequence[Sequence[SmoothSpec]],
        variables: Variables,
        knots: Knots,
        grouped: SmoothSpec | None,
    ) -> None:
        self._grouped = grouped
        self._specs = specs
        self._variables = variables
        self._knots = knots
        self.sizes: dict[SmoothSpec, list[int | None]] = {}  # the k that each margin got
        self._made: dict[object, _Uncentred] = {}

    def drafts(self, spec: SmoothSpec, predictor: int) -> list[Draft]:
        """One term or, for a factor `by`, one for each level. None if a variable is constant."""
        variables = self._variables
        arguments = ",".join(each.label for each in spec.smoothed)
        label = f"{spec.function}{suffix(predictor)}({arguments})"
        inputs = _inputs(spec, variables)
        if constant := next(filter(is_constant, inputs), None):
            notify(f"'{constant.axis.title}' is constant, so {label} is left out.")
            return []
        by = None if spec.by is None else variables.inputs[spec.by]
        if by is not None and by.is_ordered:
            _warn_if_no_reference_curve(spec, by, self._specs[predictor])
        alike = _alike(spec, self._specs[predictor])
        slots = None
        if spec == self._grouped and predictor == 0:
            slots = seen_slots([each for each in inputs if each.levels])
            basis, product, unit, margins, means = self._of_one_group(spec, label)
        else:
            basis, product, unit, margins, means = self._uncentred(alike, label)
            n_levels = len(by.levels) if by else 0
            check_size([max(n_levels, 1), product.transform.shape[1]], [n_levels + 1, basis.size])

        self.sizes[spec] = [each.k for each in margins] or [None]

        transform, roots = product.transform, product.roots
        zero = self._what_is_zero(spec, basis, product, means)
        removed_means = None
        axes = None
        if spec.function in ("te", "ti") and len(product.spaces) > 1:
            axes = tensor_axes(product.spaces, None if zero is None else zero @ transform)
        if zero is not None:
            centred = _centring(zero @ transform)
            if spec.function == "t2" and by is None and not spec.point:
                centred, removed_means = _centring_by_free_functions(zero @ transform, roots)
            transform = centred(transform)
            roots = [centred(root) for root in roots]
            if axes is not None:
                axes = Axes(centred(axes.free.T).T, centred(axes.penalised.T).T, axes.penalties)
        sp = _given_sp(alike[0], len(roots)) * unit
        penalised = [j for j, root in enumerate(roots) if sp[j] != 0 and root.any()]
        if len(penalised) < len(roots):
            roots, axes = [roots[j] for j in penalised], None
        term = Term(
            label=label,
            kind=_kind(spec),
            predictor=predictor,
            inputs=inputs,
            basis=replace(basis),  # Terms that have the very same basis count as one block.
            transform=transform,
            sp=tuple(sp[penalised]),
            shapes=spec.shapes,
            can_grow=any(each.can_grow for each in margins),
            sp_units=(unit,) * len(penalised),
            sp_id=spec.id,
            slots=slots,
            inequalities=inequalities(basis.margins, inputs, spec.margin_shapes)
            if spec.shapes
            else None,
        )
        terms = [term] if by is None else _times(term, by)
        return [Draft(each, roots, removed_means, axes) for each in terms]

    def _uncentred(self, alike: list[SmoothSpec], label: str) -> _Uncentred:
        first, *others = alike
        key = replace(first, by=None, point=()), tuple(other.smoothed for other in others)
        if key in self._made:
            return self._made[key]
        if others:
            variables = pooled(alike, self._variables)
            made = self._build(first, variables, label)
            means = variables.mean(_inputs(first, variables), made.basis.means)
            self._made[key] = made._replace(pooled_means=means)
        else:
            self._made[key] = self._build(first, self._variables, label)
        return self._made[key]

    def _build(self, spec: SmoothSpec, variables: Variables, label: str) -> _Uncentred:
        check_size((margin.k or 1 for margin in spec.margins), ())
        inputs = _inputs(spec, variables)
        if _kind(spec) == "factor smooth":
            return self._factor_smooth(spec, variables, label)
        margins = [self._space(spec, margin, variables, label) for margin in spec.margins]
        spaces = [each.space for each in margins]
        check_size((s.functions.shape[1] for s in spaces), (s.basis.size for s in spaces))
        if spec.function == "t2":
            moments = [
                second_moments(space, [variables.inputs[v] for v in margin.variables], variables)
                for space, margin in zip(spaces, spec.margins, strict=True)
            ]
            product = split_tensor(spaces, moments, spec.full)
        else:
            product = tensor(spaces)
        unit = sp_unit(product.spaces, inputs, variables, _has_fixed_sp(spec))
        basis = ProductBasis(tuple(space.basis for space in spaces))
        return _Uncentred(basis, product, unit, margins)

    def _of_one_group(self, spec: SmoothSpec, label: str) -> _Uncentred:
        """For the grouped term: the whole basis, with the functions and penalties of one group."""
        variables = self._variables
        if _kind(spec) == "factor smooth":
            return self._factor_smooth(spec, variables, label, is_grouped=True)
        inputs = _inputs(spec, variables)
        numbers = tuple(each for each in inputs if not each.levels)
        line = Space(LinearBasis(0.0, 1.0), np.eye(1), np.eye(1))
        unit = sp_unit([line] * len(numbers), numbers, variables, is_exact=True) if numbers else 1.0
        bases = (IndicatorBasis(len(each.levels)) if each.levels else line.basis for each in inputs)
        return _Uncentred(ProductBasis(tuple(bases)), tensor([line]), unit)

    def _factor_smooth(
        self, spec: SmoothSpec, variables: Variables, label: str, is_grouped: bool = False
    ) -> _Uncentred:
        (margin,) = spec.margins
        inputs = _inputs(spec, variables)
        n_levels = [len(each.levels) for each in inputs if each.levels]
        numbers = inputs[len(n_levels) :]
        is_random = margin.constructor.is_shrunk
        if not n_levels or not numbers or (is_random and len(n_levels) > 1):
            raise InputError(
                f"bs='{margin.basis}' takes a number and one factor, as in s(time, subject). "
                "If the groups are coded as numbers, put them in factor()."
            )
        of_a_level = replace(
            margin,
            variables=tuple(each.expression for each in numbers),
            basis=constructor_of(margin.level_basis or "tp").name,
        )
        sized = self._space(spec, of_a_level, variables, label)
        space = sized.space
        if not is_grouped:
            check_size([*n_levels, space.functions.shape[1]], [*n_levels, space.basis.size])
        if is_random:
            product = random_curve(space, second_moments(space, list(numbers), variables))
            product = product if is_grouped else for_each_level(product, n_levels[0])
        else:
            product = departures(space, n_levels, is_shared=bool(spec.id))
        unit = sp_unit(product.spaces, numbers, variables, _has_fixed_sp(spec))
        basis = ProductBasis((*map(IndicatorBasis, n_levels), space.basis))
        return _Uncentred(basis, product, unit, [sized])

    def _space(
        self, spec: SmoothSpec, margin: MarginSpec, variables: Variables, label: str
    ) -> SizedSpace:
        constructor = margin.constructor
        inputs = [variables.inputs[each] for each in margin.variables]
        is_shaped = bool(spec.shapes and spec.margin_shapes[spec.margins.index(margin)])
        if is_shaped and inputs[0].levels:
            return SizedSpace(ranked_levels(inputs[0]), None, False)
        if is_shaped:
            constructor = ShapedSpline()
            margin = MarginSpec(margin.variables, constructor.name, margin.k)
        k = margin.size_in(spec.function)
        sized = margin_space(constructor, margin, k, variables, label, self._knots)
        space = sized.space
        if spec.shapes and len(spec.margins) > 1:
            space = never_negative(space)
        if spec.function == "ti" and space.needs_centring:
            centred = _centring(variables.mean(inputs, space.basis.means) @ space.functions)
            space = replace(space, functions=centred(space.functions), root=centred(space.root))
        is_curve = len(inputs) == 1 and not constructor.has_values_as_coefficients
        if spec.function in ("te", "ti") and is_curve:
            space = by_values(space, inputs[0])
        return sized._replace(space=space)

    def _what_is_zero(
        self, spec: SmoothSpec, basis: ProductBasis, product: Product, pooled_means: Floats | None
    ) -> Floats | None:
        """The raw columns' means, or their values at a point. None if the term is left free."""
        if spec.point and _kind(spec) == "smooth":
            return basis.means(np.array(spec.point)[:, None])
        if _kind(spec) != "smooth" or spec.function == "ti":
            return None
        if not all(space.needs_centring for space in product.spaces):
            return None
        by = None if spec.by is None else self._variables.inputs[spec.by]
        # A curve times a number that varies is not confounded with the intercept.
        if by is not None and not by.levels and not is_constant(by):
            return None
        if pooled_means is not None:
            return pooled_means
        return self._variables.mean(_inputs(spec, self._variables), basis.means)


def _warn_if_no_reference_curve(spec: SmoothSpec, by: Input, specs: Sequence[SmoothSpec]) -> None:
    if not any(o.by is None and set(o.smoothed) == set(spec.smoothed) for o in specs):
        notify(
            f"'{by.axis.title}' is ordered, so {spec.label} has no curve for '{by.levels[0]}', "
            "and the others are differences from it. Add the same smooth without by."
        )


def _alike(spec: SmoothSpec, specs: Sequence[SmoothSpec]) -> list[SmoothSpec]:
    """Its formula's smooths with its id. As in mgcv, the first decides the basis of all."""
    if not spec.id:
        return [spec]
    alike = [other for other in specs if other.id == spec.id]
    if len({(each.function, len(each.smoothed), _kind(each)) for each in alike}) > 1:
        raise InputError("Smooths with the same id must be of one kind, with as many variables.")
    return alike


def _kind(spec: SmoothSpec) -> Kind:
    constructor = spec.margins[0].constructor
    if isinstance(constructor, FactorSmooth):
        return "factor smooth"
    return "random" if spec.function == "s" and constructor.is_random else "smooth"


def _inputs(spec: SmoothSpec, variables: Variables) -> tuple[Input, ...]:
    """A factor smooth has its factors first, so that each level's coefficients lie together."""
    inputs = [variables.inputs[each] for each in spec.smoothed]
    if _kind(spec) == "factor smooth":
        inputs.sort(key=lambda each: not each.levels)
    return tuple(inputs)


def _has_fixed_sp(spec: SmoothSpec) -> bool:
    return any(value > 0 for value in spec.sp)


def _given_sp(spec: SmoothSpec, n_penalties: int) -> Floats:
    """NaN for those to estimate."""
    given = spec.sp or (-1.0,)
    if len(set(given)) > 1 and len(given) != n_penalties:
        raise InputError(f"It has {counted(n_penalties, 'smoothing parameter')}, not {len(given)}.")
    sp = np.resize(given, n_penalties)
    return np.where(sp < 0, np.nan, sp)


def _centring(means: Floats) -> _Centring:
    """To the combinations of the functions that sum to zero: those at right angles to their means.

    They are all but the first column of the reflection that turns `means` onto the first axis.
    """
    (factors, (scale,)), _ = linalg.qr(means[:, None], mode="raw")
    normal = np.r_[1, factors[1:, 0]]
    return lambda columns: columns[:, 1:] - np.outer(scale * (columns @ normal), normal[1:])


def _centring_by_free_functions(
    means: Floats, roots: list[Floats]
) -> tuple[_Centring, Floats | None]:
    """That of t2(), in which only the constant changes a penalised function; and by how much."""
    is_free = ~np.vstack(roots).any(axis=0)
    if not is_free.any():
        return _centring(means), None
    constant = np.flatnonzero(is_free)[0]
    centring = np.eye(len(means))
    centring[constant] -= means / means[constant]
    centring = np.delete(centring, constant, axis=1)
    return lambda columns: columns @ centring, np.delete(np.where(is_free, 0, means), constant)


def _times(term: Term, by: Input) -> list[Term]:
    """The term times a number, or times the indicator of each level of a factor.

    An ordered factor's first level gets none, so the others are differences from it.
    """
    last = IndicatorBasis(len(by.levels)) if by.levels else LinearBasis(0.0, 1.0)
    product = replace(
        term,
        label=f"{term.label}:{by.axis.title}",
        inputs=(*term.inputs, by),
        basis=ProductBasis((*term.basis.margins, last)),
        by=1.0,
    )
    if not by.levels:
        return [product]

    def of_level(code: int) -> Floats | None:
        rows = term.inequalities
        return None if rows is None else np.kron(rows, np.eye(last.size)[[code]])

    indicators = level_rows(by)
    return [
        replace(
            product,
            label=product.label + level,
            by=code,
            transform=np.kron(term.transform, indicators[:, [code]]),
            inequalities=of_level(code),
        )
        for code, level in enumerate(by.levels)
        if code or not by.is_ordered
    ]
