"""The recipe of a GAM."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ...data.axis import MISSING_LEVEL, Axis
from ...data.columns import SECONDS_IN_DAY, is_numeric
from ...data.levels import places_among
from ...distributions.normal import mean_cosh
from ...gam.families.classes import Multinomial, Ordinal
from ...gam.families.links import Link
from ...gam.families.location_scale import Shash
from ...gam.formula import expressions
from ...gam.formula.date_parts import WEEKDAYS
from ...gam.formula.expressions import Expression
from ...gam.formula.fixed_curves import FixedCurve
from ...gam.model.fit import Fit
from ...gam.model.terms import Input, Term
from ...gam.wording import plain_term
from ...runtime.arrays import Floats
from ...runtime.messages import InputError
from ...runtime.progress import step_of
from .language import (
    DAYS_BEFORE_1970,
    OTHER_LEVEL,
    Computed,
    NamedValue,
    applied,
    as_node,
    filled,
    steps_in,
    total,
)
from .lookups import Lookup, TableSide, refined
from .of_bases import BasisInput, term_from_basis
from .recipe import (
    ModelRecipe,
    RecipeColumns,
    TermSum,
    from_model_units,
    softmax,
    table_input,
    to_model_units,
)

_TRUTHS = ("FALSE", "TRUE")
_THURSDAY = 3  # the first day of 1970
_TOLERANCE = 1e-9
_LOG_TAILS = (-3.5, 8.0)  # Beyond these, the mean of a sinh-arcsinh is huge or has settled.


def gam_recipe(
    fit: Fit, classes: Sequence[str], typical: Mapping[str, object], stand_ins: Mapping[str, object]
) -> ModelRecipe:
    """`typical` has a value of each column, which tells its type."""
    inputs = _GAMInputs(fit, typical, RecipeColumns(stand_ins))
    family, response = fit.family, fit.response
    sums = _sums(fit, inputs)
    etas: list[Any] = [each.value for each in sums]
    if np.isfinite(fit.ceiling):
        etas[0] = np.minimum(etas[0], fit.ceiling)
    parameters = [_inverse(link, eta) for link, eta in zip(family.links, etas, strict=True)]
    name = response.own_name
    if isinstance(family, Multinomial):
        return ModelRecipe.of_classes(
            name, sums, "", softmax(dict(zip(classes, [0, *parameters], strict=True)))
        )
    if isinstance(family, Ordinal):
        cuts = family.constants(fit.theta).items()
        below: list[Any] = [
            NamedValue(f"below {key}", special.expit(cut - parameters[0])) for key, cut in cuts
        ]
        chances = [high - low for low, high in itertools.pairwise([as_node(0), *below, as_node(1)])]
        return ModelRecipe.of_classes(name, sums, "", dict(zip(classes, chances, strict=True)))
    if classes:
        chance = NamedValue("chance", parameters[0])
        both = ModelRecipe.of_classes(
            name, sums, family.link_name, {classes[0]: 1 - chance, classes[1]: chance}
        )
        is_of_shares = not response.classes and list(classes) == ["0", "1"]
        return replace(both, of_class="") if is_of_shares else both
    quantiles: dict[str, Any] = {}
    if family.fits_quantiles:
        rising = _sorted(parameters)
        mean = rising[int(np.abs(family.levels - 0.5).argmin())]
        if len(rising) > 1:
            quantiles = dict(
                zip(family.parameters, map(response.in_own_units, rising), strict=True)
            )
    else:
        mean = _mean(fit, parameters)
        if unused := [own for own in sums[1:] if own.value not in steps_in([mean])]:
            # The model has no prediction for a gap that only the spread would need.
            mean = mean + 0 * total(
                each for own in unused for term in own.terms for each in term.inputs
            )
    prediction: Any = response.in_own_units(mean)
    return ModelRecipe(
        name,
        sums,
        overall_link(fit),
        prediction,
        quantiles=quantiles,
        is_median=response.is_transformed or family.centre == "median",
        is_relative=family.has_risk_sets,
    )


def overall_link(fit: Fit) -> str:
    """The terms of log(y) multiply the prediction, as those of a log link do."""
    first = fit.response.parts[0]
    if not fit.response.is_transformed:
        return fit.family.link_name
    is_log = first == expressions.Function("log", next(first.columns()))
    return "log" if is_log and fit.family.link_name == "identity" else ""


def _sums(fit: Fit, inputs: "_GAMInputs") -> list[TermSum]:
    design, family = fit.design, fit.family
    # The curves of a factor's levels share a basis, and so a table.
    shared: dict[tuple[int, int], list[tuple[Term, Floats]]] = {}
    for term, place in design.places():
        own = shared.setdefault((term.predictor, id(term.basis)), [])
        own.append((term, term.to_raw(fit.beta[place])))
    intercepts = np.zeros(design.n_predictors)
    terms: list[list[NamedValue]] = [[] for _ in intercepts]
    for number, own in enumerate(shared.values()):
        first, raw = own[0][0], np.sum([each for _, each in own], axis=0)
        if not first.inputs:
            intercepts[first.predictor] += raw[0]
            continue
        name = plain_term(first)
        if len(own) > 1:
            name = name.removesuffix(f" = {first.inputs[-1].levels[int(first.by or 0)]}")
        if first.predictor or family.repeats_formula:
            name += f" in {family.parameters[first.predictor]}"
        with step_of(number, len(shared)):
            steps = [inputs[each] for each in first.inputs]
            terms[first.predictor].append(term_from_basis(name, first.basis, steps, raw))
    return [
        TermSum(
            f"sum for {family.parameters[k]}" if design.n_predictors > 1 else "sum of the terms",
            float(intercepts[k]),
            terms[k],
            [inputs[each].step for owner, each in design.offsets if owner == k],
        )
        for k in range(design.n_predictors)
    ]


def _inverse(link: Link, eta: Any) -> Any:
    if link.name == "probit":  # Most databases have no normal distribution.
        assert link.limits is not None
        return _tabulated("normal probability", eta, link.limits, special.ndtr)
    return link.inverse(eta)


def _tabulated(name: str, value: Computed, limits: tuple[float, float], function: Any) -> Any:
    """A smooth function as a table. It keeps its last value beyond the limits."""
    step = NamedValue(f"input of the {name}", value.clip(*limits), limits=limits)
    side = TableSide.of_number(step, limits, 5, 1)
    side = refined(side, lambda x: function(x)[:, None], np.linspace(*limits, 65), _TOLERANCE)
    side = replace(side, breaks=side.breaks[1:-1], outer_degree=side.degree, reach=limits)
    return NamedValue(name, Lookup.of([side], lambda x: function(x[0]), name))


def _mean(fit: Fit, parameters: list[Any]) -> Any:
    if isinstance(fit.family, Shash):
        return _mean_of_shash(*parameters)
    try:
        return fit.family.mean(parameters, fit.theta)
    except TypeError as error:  # It has asked for more than arithmetic.
        raise InputError(f"The family '{fit.family.name}' cannot be exported.") from error


def _mean_of_shash(location: Any, scale: Any, skew: Any, tail: Any = None) -> Any:
    def log_factor(log_tail: Floats) -> Floats:
        return np.log(mean_cosh(np.exp(-np.maximum(log_tail, _LOG_TAILS[0]))))

    if tail is None:
        tail, size = 1.0, np.exp(log_factor(np.zeros(1))[0])
    else:
        size = np.exp(_tabulated("tail's factor", np.log(tail), _LOG_TAILS, log_factor))
    lean: Any = NamedValue("skew over tail", skew / tail)
    return location + scale * tail * size * (np.exp(lean) - np.exp(-lean)) / 2


def _sorted(values: Sequence[Any]) -> list[Any]:
    """By exchanging neighbours, which takes only minima and maxima."""
    rising = list(values)
    for turn in range(len(rising)):
        for low in range(turn % 2, len(rising) - 1, 2):
            pair = rising[low : low + 2]
            rising[low] = NamedValue("lower of two quantiles", np.minimum(*pair))
            rising[low + 1] = NamedValue("higher of two quantiles", np.maximum(*pair))
    return rising


class _GAMInputs(dict[Input, BasisInput]):
    """The steps that do what `Input.encode` does."""

    def __init__(self, fit: Fit, typical: Mapping[str, object], columns: RecipeColumns) -> None:
        self._columns = columns
        examples = (pd.Series([value], name=name) for name, value in typical.items())
        self._axes = {str(own.name): Axis.of(own) for own in examples if is_numeric(own)}
        self._texts = {name for name, value in typical.items() if isinstance(value, str)}
        for each in fit.design.inputs:
            if (
                isinstance(_without_curve(each.expression), expressions.Column | expressions.Held)
                and not each.levels
            ):
                self._axes[each.columns[0]] = replace(each.axis, title=each.columns[0])

    def __missing__(self, own: Input) -> BasisInput:
        self[own] = BasisInput(self._factor(own) if own.levels else self._number(own), own.axis)
        return self[own]

    def _number(self, own: Input) -> NamedValue:
        expression, axis = _without_curve(own.expression), own.axis
        is_plain = isinstance(expression, expressions.Column | expressions.Held)
        x = (
            self._columns.quantity(self._axes[own.columns[0]])
            if is_plain
            else self._value(expression)
        )
        if isinstance(expression, expressions.Held):
            x = x.clip(*from_model_units(axis, np.array(own.limits)))
        if own.leniency.levels_off:
            low, high = from_model_units(axis, np.array(own.reach))
            if not (is_plain or isinstance(expression, expressions.DatePart)):
                # A known value with no logarithm is below any other.
                x = filled(x, low + 0 * total(map(self._columns.in_any_way, own.columns)))
            x = x.clip(low, high)
        if own.leniency.fills_gaps:
            x = filled(x, from_model_units(axis, np.array(own.median)))
        return table_input(expression.label, x, axis, own.limits)

    def _factor(self, own: Input) -> NamedValue:
        expression, levels = own.expression, own.levels
        name, labels = expression.label, (*levels, OTHER_LEVEL)
        if isinstance(expression, expressions.Column | expressions.AsFactor | expressions.Held):
            code = self._columns.code(own.columns[0], levels)
        else:
            known = WEEKDAYS if isinstance(expression, expressions.DatePart) else _TRUTHS
            code = self._value(expression)
            if levels != known:
                places = places_among(levels, known)
                side = TableSide.of_levels(NamedValue(f"{name}, as read", code, known))
                code = Lookup((side,), np.where(places < 0, len(levels), places)[:, None] * 1.0)
        if MISSING_LEVEL in levels:
            code = filled(code, levels.index(MISSING_LEVEL))
        elif own.leniency.fills_gaps:
            code = filled(code, len(levels))
        return NamedValue(name, code, labels)

    def _value(self, expression: Expression) -> Any:
        """As `Expression.compute`. A factor gives its code."""
        parts = (self._value(part) for part in expression.parts())
        match expression:
            case expressions.Column(name=name):
                axis = self._axes.get(name, Axis(name))
                return to_model_units(axis, self._columns.quantity(axis))
            case expressions.Scaled():
                return next(parts)
            case expressions.Number():
                return as_node(expression.value)
            case expressions.Function():
                return expressions.FUNCTIONS[expression.function](*parts)
            case expressions.Capped():
                return expressions.CAPS[expression.function](*parts)
            case expressions.Arithmetic():
                return expressions.OPERATORS[expression.operator](*parts)
            case expressions.Total():
                signs = (is_added for is_added, _ in expression.terms)
                return total(
                    x if is_added else -x for is_added, x in zip(signs, parts, strict=True)
                )
            case expressions.Condition():
                return self._condition(expression)
            case expressions.IsMissing(column=expressions.Column(name=name)):
                if name in self._axes:
                    return applied("is_missing", self._columns.quantity(self._axes[name]))
                return applied("is_missing", self._columns.in_any_way(name))
            case expressions.DatePart(column=expressions.Column(name=name)):
                days = self._columns.quantity(self._axes.get(name, Axis(name, is_date=True)))
                return _date_part(expression.function, expression.label, days)
        raise InputError(f"{expression.label} cannot be exported.")

    def _condition(self, condition: expressions.Condition) -> Any:
        relation: Any = expressions.RELATIONS[condition.operator]
        left, right = condition.parts()
        if isinstance(right, expressions.Text):
            return relation(self._columns.code(left.label, (right.value,)), 0)
        if left.label in self._texts and isinstance(right, expressions.Number):
            return relation(self._columns.code(left.label, (right.label,)), 0)
        return relation(self._value(left), self._value(right))


def _without_curve(expression: Expression) -> Expression:
    """The x of poly(x), whose basis makes the curve."""
    return expression.argument if isinstance(expression, FixedCurve) else expression


def _date_part(part: str, name: str, days: Any) -> NamedValue:
    # The millisecond keeps rounding from putting a whole second into the one before it.
    seconds = np.floor((days - DAYS_BEFORE_1970) * SECONDS_IN_DAY + 0.001)
    seconds = NamedValue("seconds since 1970", seconds)
    day = NamedValue("days since 1970", np.floor(seconds / SECONDS_IN_DAY))
    if part == "hour_of_day":
        return NamedValue(name, (seconds - SECONDS_IN_DAY * day) / 3600, is_variable=True)
    if part == "day_of_week":
        weekday = day + _THURSDAY - 7 * np.floor((day + _THURSDAY) / 7)
        return NamedValue(name, weekday, WEEKDAYS, is_variable=True)
    return NamedValue(name, _day_of_year(day), is_variable=True)


def _day_of_year(day: Any) -> Any:
    """Whole runs of 400, 100, 4 and 1 years are taken off the days since the year 1.

    The last century of the 400 years and the last year of the four are a day longer.
    """
    rest = day + 719_162
    for length, most in ((146_097, None), (36_524, 3), (1461, None), (365, 3)):
        runs = np.floor(rest / length)
        runs = runs if most is None else runs.clip(0, most)
        rest = NamedValue(f"days into a run of {length:,}", rest - length * runs)
    return rest + 1
