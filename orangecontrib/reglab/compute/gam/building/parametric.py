"""The intercept, lines, factors and their interactions, coded by R's rules."""

import itertools
from collections.abc import Collection, Mapping

import numpy as np

from ...data.columns import misread_numbers
from ...runtime.arrays import Floats, kron
from ...runtime.messages import notify
from ..bases.basis import Basis, IndicatorBasis, LinearBasis, ProductBasis
from ..bases.polynomials import polynomial_contrasts
from ..bases.size import check_size
from ..formula import Column, Expression, Formula, ParametricSpec
from ..formula.expressions import Scaled
from ..formula.fixed_curves import FixedCurve
from ..model.terms import Input, Term
from .draft import Variables, is_constant
from .fixed_curves import fixed_curve


def suffix(predictor: int) -> str:
    """What mgcv adds to the names of a later linear predictor."""
    return f".{predictor}" if predictor else ""


def intercept(predictor: int) -> Term:
    label = f"(Intercept){suffix(predictor)}"
    return Term(label, "intercept", predictor, (), ProductBasis(()), np.eye(1), (label,))


def level_rows(factor: Input) -> Floats:
    """A column for each level. An unseen level gets the average over the training rows."""
    return np.vstack([np.eye(len(factor.levels)), factor.shares])


def parametric_term(
    spec: ParametricSpec,
    variables: Variables,
    predictor: int,
    present: Collection[frozenset[Expression]],
    has_intercept: bool,
) -> Term | None:
    """`present` holds the model's other terms, and the empty set for a constant."""
    inputs = tuple(variables.inputs[factor] for factor in spec.factors)
    if constant := next(filter(is_constant, inputs), None):
        notify(f"'{constant.axis.title}' is constant, so {spec.label} is left out.")
        return None
    check_size((max(len(i.levels) - 1, 1) for i in inputs), (len(i.levels) + 1 for i in inputs))
    bases: list[Basis] = []
    transforms, names = [], []
    for each in inputs:
        title = each.axis.title
        if isinstance(each.expression, FixedCurve):
            basis, columns = fixed_curve(each.expression, each, variables)
            bases.append(basis)
            transforms.append(columns)
            names.append([f"{each.expression.label}{j + 1}" for j in range(columns.shape[1])])
        elif each.levels:
            _warn_of_misread_numbers(each)
            # The constant is left to the term without this variable, if there is one.
            without = frozenset(spec.factors) - {each.expression}
            columns, own_names = _coded(each, has_constant=without in present)
            bases.append(IndicatorBasis(len(each.levels)))
            transforms.append(columns)
            names.append(own_names)
        elif isinstance(each.expression, Scaled):
            bases.append(_standardised(each, variables))
            transforms.append(np.eye(1))
            names.append([title])
        else:
            bases.append(_line(each, variables, is_centred=has_intercept and len(inputs) == 1))
            transforms.append(np.eye(1))
            names.append([title])
    check_size((each.shape[1] for each in transforms), (each.size for each in bases))
    return Term(
        label=spec.label + suffix(predictor),
        kind="parametric",
        predictor=predictor,
        inputs=inputs,
        basis=ProductBasis(tuple(bases)),
        transform=kron(transforms),
        names=tuple(":".join(parts) + suffix(predictor) for parts in itertools.product(*names)),
    )


def _standardised(number: Input, variables: Variables) -> LinearBasis:
    mean = float(variables.mean([number], np.mean))
    squares = variables.mean([number], lambda x: np.mean((x - mean) ** 2))
    return LinearBasis(mean, float(np.sqrt(squares * variables.n_rows / (variables.n_rows - 1))))


def margin_that_r_assumes(
    spec: ParametricSpec, formula: Formula, inputs: Mapping[Expression, Input]
) -> ParametricSpec | None:
    """In z:w + z:g, R takes the first term to hold z, and so gives one level of g no slope."""
    by_order = sorted(
        (term for term in formula.terms if isinstance(term, ParametricSpec)),
        key=lambda term: len(term.factors),
    )
    earlier = [set(term.factors) for term in by_order[: by_order.index(spec)]]
    for factor in (each for each in spec.factors if inputs[each].levels):
        rest = tuple(each for each in spec.factors if each != factor)
        beyond = [others - set(rest) for others in earlier if others >= set(rest)]
        if rest and beyond and all(any(not inputs[e].levels for e in more) for more in beyond):
            return ParametricSpec(rest)
    return None


def _coded(factor: Input, has_constant: bool) -> tuple[Floats, list[str]]:
    """Its columns and their names: against the first level or, if it is ordered, as trends."""
    title = factor.axis.title
    if has_constant and factor.is_ordered:
        count = len(factor.levels)
        degrees = [".L", ".Q", ".C", *(f"^{degree}" for degree in range(4, count))]
        names = [title + degree for degree in degrees[: count - 1]]
        return level_rows(factor) @ polynomial_contrasts(count), names
    first = 1 if has_constant else 0
    return level_rows(factor)[:, first:], [f"{title}={level}" for level in factor.levels[first:]]


def _warn_of_misread_numbers(factor: Input) -> None:
    cause = misread_numbers(factor.axis.title, factor.levels)
    if cause and isinstance(factor.expression, Column):
        notify(f"{cause} It is fitted as a factor.")


def _line(number: Input, variables: Variables, is_centred: bool) -> LinearBasis:
    centre = float(variables.mean([number], np.mean)) if is_centred else 0.0
    squares = variables.mean([number], lambda x: np.mean((x - centre) ** 2))
    return LinearBasis(centre, float(np.sqrt(squares)))
