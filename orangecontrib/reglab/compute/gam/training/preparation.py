"""From what a user hands to `fit` to clean rows: formulas, a response, a family and weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...data.columns import (
    as_frame,
    as_response,
    as_weights,
    is_known,
    is_numeric,
    misread_numbers,
    missing_column,
    numbers,
    usable_rows,
)
from ...data.levels import level_codes
from ...runtime.arrays import Floats, Mask
from ...runtime.messages import InputError, counted, notify, quoted
from ..building.draft import Variables
from ..families import Expectile, Family, family_named, make_family
from ..families.censored import CensoredFamily
from ..formula import Column, Expression, Formula, parse_formula, suggest_formula
from ..model.response import Response
from ..model.terms import Leniency
from .censoring import check_events, learn_censoring, with_strata_of
from .order import RowOrder

MOST_CLASSES = 30


class FamilyChoice(NamedTuple):
    """As `GAM` was given them."""

    name: str
    link: str | None
    expectile: float | None
    rho: float | str = 0.0
    series: str | None = None
    tau: float | Sequence[float] | None = None
    time: str | None = None


@dataclass(frozen=True)
class Training:
    formulas: list[Formula]
    response: Response
    family: Family
    variables: Variables
    is_weighted: bool = False


def formula_texts(formula: str | Sequence[str] | None) -> list[str]:
    """One text for each linear predictor. An empty first one asks for a suggestion."""
    texts: list[Any] = list(formula) if isinstance(formula, list | tuple) else [formula or ""]
    if not texts or not all(isinstance(text, str) for text in texts):
        raise InputError("A formula is text such as 'y ~ s(x)', or a list of such texts.")
    first = texts[0] if texts[0].strip() else ""
    return [first, *(text if text.strip() else "~ 1" for text in texts[1:])]


def prepare(
    frame: pd.DataFrame,
    y: ArrayLike | None,
    sample_weight: ArrayLike | None,
    texts: list[str],
    choice: FamilyChoice,
    leniency: Leniency | None = None,
) -> Training:
    if len(frame) == 0:
        raise InputError("The data has no rows.")
    leniency = leniency or Leniency()
    frame, first = with_response(frame, y, texts[0])
    response = Response(first.response)
    response = replace(response, classes=_classes(response, frame, choice.name))
    family = _family(choice, response, len(texts))
    formulas = _formulas(first, texts, family, list(frame.columns))
    response = learn_censoring(response, formulas[0], family, frame)
    if family.has_risk_sets:  # Its intercept only centres the hazard ratios.
        formulas[0] = replace(formulas[0], intercept=True)
    order = RowOrder.of(frame, choice.rho, choice.series, choice.time, family)
    needed = order.needed if order else ()
    columns, observed, weights, rows = complete_rows(
        frame, formulas, response, sample_weight, needed, leniency.fills_gaps
    )
    values = numbers(observed)
    family.check(values, response.label)
    is_rate = family.has_known_variance and values[0] not in family.reachable_limits
    if np.ptp(values) == 0 and not (family.is_least_squares or is_rate):
        raise InputError(f"'{response.label}' has the same value in every row.")
    family.prepare(values, weights)
    if isinstance(family, CensoredFamily):
        response = with_strata_of(response, frame[rows])
        censored = response.censored(frame[rows])
        check_events(censored, response.censored(frame), response)
        family, values = family.of_rows(censored)
    variables = Variables(columns, values, weights, leniency)
    variables.may_have_groups = not family.has_risk_sets
    if order is not None:
        variables.autocorrelation = order.autocorrelation(rows)
    is_weighted = bool((as_weights(sample_weight, len(frame))[rows] != 1).any())
    return Training(formulas, response, family, variables, is_weighted)


def _formulas(first: Formula, texts: list[str], family: Family, names: list[str]) -> list[Formula]:
    if not family.repeats_formula or len(texts) == family.n_predictors:
        return resolved(first, texts[1:], family.n_predictors, names)
    if len(texts) > 1:
        raise InputError(
            f"This model takes one formula, or one for each of {quoted(family.parameters)}; "
            f"but there are {len(texts)}."
        )
    (first,) = resolved(first, [], 1, names)
    again = parse_formula(replace(first, response=()).text)
    return [first] + [again] * (family.n_predictors - 1)


def resolved(
    first: Formula, texts: list[str], n_predictors: int, names: list[str]
) -> list[Formula]:
    """A formula for each linear predictor, checked against the columns' `names`."""
    others = [parse_formula(text) for text in texts]
    others += [parse_formula("~ 1")] * (n_predictors - 1 - len(texts))
    for formula in others:
        if formula.response:
            span = formula.response_columns[0].span
            raise formula.error("Only the first formula has a response.", span)
    if any(formula.asks_for_correlation for formula in (first, *others)):
        notify("A group's random effects are fitted as uncorrelated, as with (x || group) in lme4.")
    responses = Response(first.response).columns
    return [formula.resolve(names, responses, names) for formula in (first, *others)]


def complete_rows(
    frame: pd.DataFrame,
    formulas: list[Formula],
    response: Response,
    sample_weight: ArrayLike | None,
    also_needed: Sequence[pd.Series] = (),
    fills_gaps: bool = False,
) -> tuple[dict[Expression, pd.Series], pd.Series, Floats, Mask]:
    """The variables, the response and the weights at the usable rows, and which those are."""
    columns = {each: each.values(frame) for formula in formulas for each in formula.variables}
    observed = response.values(frame)
    weights = as_weights(sample_weight, len(frame)) * response.trials(frame)
    needed = [observed] if fills_gaps else [observed, *columns.values()]
    rows = usable_rows([*needed, *also_needed], weights)
    if not rows.all():
        columns = {each: column[rows] for each, column in columns.items()}
        observed, weights = observed[rows], weights[rows]
    if fills_gaps:
        _refuse_what_cannot_be_filled(columns, frame[rows] if not rows.all() else frame)
    return columns, observed, weights, rows


def _refuse_what_cannot_be_filled(
    columns: dict[Expression, pd.Series], frame: pd.DataFrame
) -> None:
    for expression, column in columns.items():
        is_gap = ~is_known(column)
        if is_gap.all():
            raise InputError(f"Every value of '{column.name}' is missing.")
        for source in expression.columns():
            is_gap &= is_known(source.values(frame))
        if is_gap.any():
            raise InputError(
                f"{column.name} has no value in {counted(int(is_gap.sum()), 'row')} "
                "whose column has one. Use another transform."
            )


def with_response(
    frame: pd.DataFrame, y: ArrayLike | None, text: str
) -> tuple[pd.DataFrame, Formula]:
    """The frame with `y` as a column, and the first formula with a response."""
    formula = parse_formula(text) if text else None
    named = list(dict.fromkeys(formula.response_columns)) if formula else []
    if y is None and not named:
        raise InputError("There is no response: name one left of '~' in a formula, or pass y.")
    if y is not None:
        given = as_frame(y)
        if given.shape != (len(frame), len(named)):
            given = as_response(y, len(frame)).to_frame()
        named = named or [Column(given.columns[0])]
        frame = frame.copy(deep=False)
        for column, (_, values) in zip(named, given.items(), strict=False):
            frame[column.name] = values.set_axis(frame.index)
    if formula is None:
        name = named[0].name
        return frame, parse_formula(suggest_formula(frame.drop(columns=name), name, frame[name]))
    for column in named:
        if column.name not in frame:
            raise formula.error(missing_column(column.name, frame.columns), column.span)
    return frame, formula if formula.response else replace(formula, response=(named[0],))


def _classes(response: Response, frame: pd.DataFrame, name: str) -> tuple[str, ...]:
    if response.surv is not None:
        return ()
    column = response.parts[0].values(frame)
    family = family_named(name) or Family
    takes_two = family.takes_trials
    may_have_classes = not is_numeric(column) and (name == "auto" or takes_two)
    if not (family.takes_classes or may_have_classes) or column.isna().all():
        return ()
    levels = level_codes(column[is_known(column)])[1]
    if (
        len(levels) > 2
        and not is_numeric(column)
        and (cause := misread_numbers(column.name, levels))
    ):
        raise InputError(cause)
    if len(levels) > 2 and takes_two:
        raise InputError(
            f"'{column.name}' has {len(levels):,} classes, and the binomial family tells two "
            "apart. Use the multinomial family."
        )
    if len(levels) > MOST_CLASSES:
        raise InputError(
            f"'{column.name}' has {len(levels):,} classes, and a GAM can tell {MOST_CLASSES} apart."
        )
    if len(levels) == 1 and family.takes_classes:
        raise InputError(f"'{column.name}' has the same value in every row.")
    is_chosen = is_numeric(column) or getattr(column.dtype, "ordered", False)
    if family.has_ordered_classes and levels == sorted(levels) and not is_chosen:
        notify(
            f"The classes are taken in alphabetical order: {quoted(levels, most=MOST_CLASSES)}. "
            "If that is not their own, reorder them, as Edit Domain can."
        )
    return tuple(levels)


def _family(choice: FamilyChoice, response: Response, n_formulas: int) -> Family:
    has_trials = len(response.parts) == 2
    name = choice.name
    if name == "auto" and response.surv is not None:
        name = "censored_normal" if response.surv.is_left else "cox"
    elif name == "auto" and len(response.classes) > 2:
        name = "multinomial"
    elif name == "auto":
        name = "binomial" if response.classes or has_trials else "gaussian"
    family = make_family(name, choice.link, n_formulas)
    if response.classes:
        family.learn_classes(response.classes)
    family.set_levels(choice.tau)
    if has_trials:
        if not family.takes_trials:
            raise InputError("cbind(successes, failures) needs the binomial family.")
        family.weights_are_precision = True
    if choice.expectile is None:
        return family
    if not family.is_least_squares:
        raise InputError(
            "An expectile fit takes the Gaussian family, its identity link and one formula."
        )
    return Expectile(choice.expectile)
