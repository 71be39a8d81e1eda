"""Smooth terms: a product of margins, centred, and repeated for the levels of `by`."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ...arrays import Floats, kron
from ...messages import notify
from ...progress import batches
from ..bases.basis import IndicatorBasis, LinearBasis, ProductBasis, Space
from ..bases.p_spline import ShapedSpline
from ..bases.size import check_size
from ..formula import MarginSpec, SmoothSpec
from ..model.terms import Input, Term, values_at
from .draft import Draft, Variables, is_constant
from .margins import by_values, margin_space
from .parametric import level_rows, suffix

_VALUES_FOR_UNIT = 2000
_VALUES_IN_TAIL = 100
_ROWS_FOR_UNIT = 10_000


def smooth_drafts(spec: SmoothSpec, variables: Variables, predictor: int) -> list[Draft]:
    """One term or, for a factor `by`, one for each level. None if a variable is constant."""
    arguments = ",".join(each.label for each in spec.smoothed)
    label = f"{spec.function}{suffix(predictor)}({arguments})"
    inputs = tuple(variables.inputs[each] for each in spec.smoothed)
    if constant := next(filter(is_constant, inputs), None):
        notify(f"'{constant.axis.title}' is constant, so {label} is left out.")
        return []
    by = None if spec.by is None else variables.inputs[spec.by]
    spaces, can_grow = _spaces(spec, variables, label)
    n_levels = len(by.levels) if by else 0
    check_size(
        [max(n_levels, 1), *(space.functions.shape[1] for space in spaces)],
        [n_levels + 1, *(space.basis.size for space in spaces)],
    )
    basis = ProductBasis(tuple(space.basis for space in spaces))
    transform, roots = _tensor(spaces)

    is_random = spec.function == "s" and spec.margins[0].constructor.is_random
    # A curve times a number that varies is not confounded with the intercept.
    is_slope = by is not None and not by.levels and not is_constant(by)
    if not (is_random or is_slope or spec.function == "ti"):
        means = variables.mean(inputs, basis.means) @ transform
        centring = _centring(means)
        transform = transform @ centring
        roots = [root @ centring for root in roots]

    sp = np.array(spec.sp or [-1.0] * len(roots))
    sp_unit = _sp_unit(spaces, inputs, variables, is_exact=bool((sp > 0).any()))
    sp = np.where(sp < 0, np.nan, sp * sp_unit)
    penalised = [j for j, root in enumerate(roots) if sp[j] != 0 and root.any()]
    term = Term(
        label=label,
        kind="random" if is_random else "smooth",
        predictor=predictor,
        inputs=inputs,
        basis=basis,
        transform=transform,
        sp=tuple(sp[penalised]),
        shapes=spec.shapes,
        can_grow=can_grow,
        sp_units=(sp_unit,) * len(penalised),
    )
    terms = [term] if by is None else _times(term, by)
    return [Draft(each, [roots[j] for j in penalised]) for each in terms]


def _times(term: Term, by: Input) -> list[Term]:
    """The term times a number, or times the indicator of each level of a factor."""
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
    indicators = level_rows(by)
    return [
        replace(
            product,
            label=product.label + level,
            by=code,
            transform=np.kron(term.transform, indicators[:, [code]]),
        )
        for code, level in enumerate(by.levels)
    ]


def _spaces(spec: SmoothSpec, variables: Variables, label: str) -> tuple[list[Space], bool]:
    """Each margin's space, and whether the data would allow any of them to be larger."""
    check_size((margin.k or 1 for margin in spec.margins), ())
    spaces = []
    can_grow = False
    for margin in spec.margins:
        constructor = margin.constructor
        if spec.shapes:
            constructor = ShapedSpline()
            margin = MarginSpec(margin.variables, constructor.name, margin.k)
        k = margin.size_in(spec.function)
        space, has_room = margin_space(constructor, margin, k, variables, label)
        inputs = [variables.inputs[each] for each in margin.variables]
        if spec.function == "ti":
            centring = _centring(variables.mean(inputs, space.basis.means) @ space.functions)
            space = Space(space.basis, space.functions @ centring, space.root @ centring)
        if spec.function != "s" and len(inputs) == 1 and not constructor.has_values_as_coefficients:
            space = by_values(space, inputs[0])
        spaces.append(space)
        can_grow |= has_room
    return spaces, can_grow


def _tensor(spaces: list[Space]) -> tuple[Floats, list[Floats]]:
    """The products of the margins' functions, and for each margin a penalty of 1-norm one."""
    identities = [np.eye(space.functions.shape[1]) for space in spaces]
    roots = []
    for j, space in enumerate(spaces):
        root = space.root / np.sqrt(np.abs(space.root.T @ space.root).sum(axis=0).max() or 1)
        roots.append(kron([*identities[:j], root, *identities[j + 1 :]]))
    return kron([space.functions for space in spaces]), roots


def _centring(means: Floats) -> Floats:
    """The combinations of the functions that sum to zero: those at right angles to their means."""
    return linalg.qr(means[:, None])[0][:, 1:]


def _sp_unit(
    spaces: list[Space], inputs: tuple[Input, ...], variables: Variables, is_exact: bool
) -> float:
    """mgcv scales a penalty by the square of the largest absolute row sum of its term's columns.

    Where that only serves to report the smoothness, some of the rows will do.
    """
    if is_exact:
        sums = variables.each(lambda chunk: _largest_row_sum(spaces, chunk.values(inputs)))
        return max(sums) ** 2
    return _largest_row_sum(spaces, _likely_extremes(inputs, variables)) ** 2


def _likely_extremes(inputs: tuple[Input, ...], variables: Variables) -> Floats:
    """Some evenly spread values, and those at the ends or in a thin tail."""
    if len(inputs) == 1 and not inputs[0].levels:
        x = variables.distinct(inputs[0])
        spread = x[:: 1 + len(x) // _VALUES_FOR_UNIT]
        return np.r_[x[:_VALUES_IN_TAIL], spread, x[-_VALUES_IN_TAIL:]][None]
    encoded = variables.sample.encoded
    n_rows = len(variables.sample.y)
    ends = [find(encoded[each]) for each in inputs for find in (np.argmin, np.argmax)]
    rows = np.r_[np.arange(0, n_rows, 1 + n_rows // _ROWS_FOR_UNIT), ends]
    return values_at(encoded, inputs, rows, len(rows))


def _largest_row_sum(spaces: list[Space], x: Floats) -> float:
    """A tensor's row sum is the product of its margins'."""
    sums = np.ones(x.shape[1])
    first = 0
    for space in spaces:
        own = x[first : first + space.basis.n_inputs]
        first += space.basis.n_inputs
        for part in batches(len(sums), 1_000_000 // space.functions.shape[1]):
            sums[part] *= np.abs(space.basis.times(own[:, part], space.functions)).sum(axis=1)
    return float(sums.max())
