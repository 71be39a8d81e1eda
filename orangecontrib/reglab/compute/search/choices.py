"""The terms that a feature or a pair may have, and the evidence that each must show.

A price is in units of log likelihood: minus the log of the prior odds against having no term.
"""

import math
from typing import NamedTuple

from ..gam.formula import Expression, MarginSpec, ParametricSpec, SmoothSpec, TermSpec
from ..gam.formula.expressions import AsFactor, Column, Held
from .features import Feature

# Negative, since terms that are shrunk together predict best when the doubtful ones stay in.
_LINE_PRICE = -0.5
_CURVE_PRICE = -0.9
_EXTRA_PRICE = 2.0
_OTHER_FORM_PRICE = 0.25
_GROWTH_PRICE = 0.5  # for each larger basis
_CURVE_SIZES = (6, 12, 24, 48)
_SURFACE_SIZES = (4, 6, 9, 14)
_LEVEL_SIZES = (6, 16, 48)
# A basis may grow once its EDF is this share of its size.
_USED_UP = 0.35

# One feature, or two that interact.
Slot = tuple[Feature, ...]


class TermChoice(NamedTuple):
    spec: TermSpec
    price: float
    form: int = 0  # the place of its transform among the feature's forms
    size: int = -1  # the place of its basis among the sizes; −1 for a line or a factor


def plainest(feature: Feature) -> TermChoice:
    """A line in the column as it is, or a factor. A cycle has no line."""
    if feature.is_factor:
        return _factor(feature)
    if feature.period:
        return _curve(feature, 0, 0)
    is_plain = [isinstance(form, Column) for form in feature.forms]
    return _line(feature, is_plain.index(True))


def likeliest(slot: Slot) -> TermChoice:
    if len(slot) == 2:
        return _interaction(slot, 0)
    (feature,) = slot
    return _curve(feature, 0, 0) if can_bend(feature) else plainest(feature)


def straightened(slot: Slot, present: TermChoice) -> TermChoice | None:
    """The line that is left of a curve, if it has one."""
    if len(slot) == 2 or present.size < 0 or slot[0].period:
        return None
    return _line(slot[0], present.form)


def size_of_interaction(pair: Slot) -> int:
    """About how many columns its smallest term has."""
    return math.prod(_SURFACE_SIZES[0] - 1 if can_bend(each) else each.n_values for each in pair)


def can_bend(feature: Feature) -> bool:
    is_free = not (feature.is_factor or feature.runs_with_time or is_level(feature))
    return is_free and feature.n_values > 2


def is_level(feature: Feature) -> bool:
    """The level that the target has wandered to. It goes on from its last value."""
    return isinstance(feature.form, Held)


def levels(feature: Feature) -> list[TermChoice]:
    """Random walks, from the slowest on."""
    sizes = sorted({min(size, feature.n_values) for size in _LEVEL_SIZES})
    margins = (MarginSpec(feature.forms, "bs", size, order=(1, 1)) for size in sizes)
    return [TermChoice(SmoothSpec("s", (margin,)), 0.0) for margin in margins]


def simpler_choices(slot: Slot, present: TermChoice) -> list[tuple[TermChoice, int]]:
    """The smaller curves and the line within a curve, each with its number of columns."""
    if len(slot) == 2 or present.size < 0:
        return []
    (feature,) = slot
    found = [(_curve(feature, present.form, k), _CURVE_SIZES[k] - 1) for k in range(present.size)]
    return found if feature.period else [(_line(feature, present.form), 1), *found]


def alternatives(slot: Slot, present: TermChoice | None, share_used: float) -> list[TermChoice]:
    """What to try in place of the present term, whose EDF is this share of its size."""
    size = max(present.size, 0) if present else 0
    may_grow = present is not None and present.size >= 0 and share_used > _USED_UP
    if len(slot) == 2:
        found = [_interaction(slot, size)]
        if may_grow and size + 1 < len(_SURFACE_SIZES):
            found.append(_interaction(slot, size + 1))
    elif can_bend(slot[0]):
        (feature,) = slot
        forms = range(len(feature.forms))
        found = [] if feature.period else [_line(feature, form) for form in forms]
        found += [_curve(feature, form, size) for form in forms]
        if present and may_grow and size + 1 < len(_CURVE_SIZES):
            found.append(_curve(feature, present.form, size + 1))
    else:
        found = [plainest(slot[0])]
    return [each for each in found if present is None or each.spec != present.spec]


def _factor(feature: Feature) -> TermChoice:
    price = _EXTRA_PRICE if feature.is_extra else _LINE_PRICE
    if feature.n_values == 2 or feature.n_values - feature.has_gaps == 2:
        return TermChoice(ParametricSpec(feature.forms), price)
    return TermChoice(SmoothSpec("s", (MarginSpec(feature.forms, "re"),)), price)


def _line(feature: Feature, form: int) -> TermChoice:
    expression = feature.forms[form]
    return TermChoice(ParametricSpec((expression,)), _LINE_PRICE + _form_price(expression), form)


def _curve(feature: Feature, form: int, size: int) -> TermChoice:
    margin = _margin(feature, form, _CURVE_SIZES[size])
    price = _CURVE_PRICE + _form_price(feature.forms[form]) + size * _GROWTH_PRICE
    return TermChoice(SmoothSpec("s", (margin,)), price, form, size)


def _form_price(form: Expression) -> float:
    return 0.0 if isinstance(form, Column) else _OTHER_FORM_PRICE


def _interaction(pair: Slot, size: int) -> TermChoice:
    """The search adds what an interaction costs, which depends on how many there could be."""
    by_smoothness = sorted(pair, key=lambda feature: not can_bend(feature))
    margins = tuple(_margin(feature, 0, _SURFACE_SIZES[size]) for feature in by_smoothness)
    if can_bend(by_smoothness[0]):
        return TermChoice(SmoothSpec("ti", margins), size * _GROWTH_PRICE, 0, size)
    factors = margins[0].variables + margins[1].variables
    return TermChoice(SmoothSpec("s", (MarginSpec(factors, "re"),)), 0.0)


def _margin(feature: Feature, form: int, k: int) -> MarginSpec:
    expression = feature.forms[form]
    if feature.is_factor:
        return MarginSpec((expression,), "re")
    if not can_bend(feature):
        return MarginSpec((AsFactor(Column(feature.column)),), "re")
    if feature.period:  # Its two ends count as one knot.
        return MarginSpec((expression,), "cc", min(k + 1, feature.n_values), period=feature.period)
    return MarginSpec((expression,), "cr", min(k, feature.n_values))
