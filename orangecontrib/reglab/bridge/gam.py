"""The signal types of the GAM widget.

The canvas imports them at start, so the engine is imported only where it is used.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Table, Variable
from Orange.preprocess import Preprocess
from sklearn.base import clone

from ..compute.data.columns import distinct_values, misread_numbers, missing_column
from ..compute.data.levels import level_codes
from ..compute.data.roles import ROW_ORDER
from ..compute.distributions import Distribution
from ..compute.drawing.scatter import thin
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import InputError, notify
from .domains import frame_of, target_of
from .estimators import LabLearner, LabModel, training_frame
from .first_model import family_for, strongest_features
from .tables import all_variables, row_weights, to_frame

if TYPE_CHECKING:
    from ..compute.gam import GAM
    from ..compute.gam.formula import Formula


_MOST_ROWS_FOR_CUTS = 5000


class GAMModel(LabModel):
    """A fitted GAM. Called as an Orange model, it predicts the target in the target's own units."""

    estimator: GAM

    def __init__(
        self, gam: GAM, domain: Domain, training: pd.DataFrame, weights: Floats | None = None
    ) -> None:
        """`domain` is that of the data that `gam` was fitted to."""
        response = gam.fit_.response
        responses = [domain[name] for name in response.columns]
        target = responses[0] if len(response.parts) == 1 else ContinuousVariable(response.label)
        features = [_as_feature(domain[name], training[name]) for name in gam.predictors_]
        super().__init__(gam, Domain(features, target), training, weights)
        self.responses = responses
        self.typical |= gam.fit_.design.commonest_of_factors(training, weights)

    def columns(self, data: Table) -> pd.DataFrame:
        """The predictors and the response."""
        return frame_of(data, dict.fromkeys([*self.domain.attributes, *self.responses]))

    def named_columns(self, data: Table) -> pd.DataFrame:
        """Those, and any other that the formulas or the series name."""
        from ..compute.gam import parse_formula

        frame = self.columns(data)
        names = [name for text in self.estimator.formulas_ for name in parse_formula(text).columns]
        others = {self.estimator.series or "", self.estimator.time or "", *names} - {
            "",
            *frame.columns,
        }
        return frame.assign(**training_frame(data, list(others))) if others else frame

    def distribution(self, data: Table) -> Distribution:
        return self.estimator.distribution(self.columns(data), self.weights_of(data))

    def with_same_terms(self, data: Table) -> LabModel:
        return self._with_estimator(self.fitted_like(self.estimator, data))

    def fitted_like(self, gam: GAM, data: Table) -> GAM:
        """A new fit with the settings of `gam`, whose formulas use this model's columns."""
        from ..compute.gam import parse_formula

        frame = self.named_columns(data)
        has_response = parse_formula(self.estimator.formula_).response
        y = None if has_response else frame[self.responses[0].name]
        unfitted = clone(gam).set_params(formula=self.estimator.formulas_)
        return unfitted.fit(frame, y, self.weights_of(data))


class GAMLearner(LabLearner):
    """A GAM as an Orange learner. Called with a Table, it gives a `GAMModel`.

    Parameters
    ----------
    estimator : GAM, optional
        What to fit. With no response in its first formula, it predicts the data's target. The
        default chooses its own formula and family.
    preprocessors : iterable of Preprocess, optional
        They are applied first, except for their rescaling of columns.
    after_search : bool, default False
        Whether a search chose its terms, so that its p-values are marked.
    """

    after_search = False
    takes_exposure = takes_event = True
    # Whether the target decides an automatic family of numbers, and which of many features count.
    suits_target = False
    censors_left = False  # Whether a row with no event lies under its value, as under a limit.

    def __init__(
        self,
        estimator: GAM | None = None,
        preprocessors: Iterable[Preprocess] | None = None,
        after_search: bool = False,
    ) -> None:
        from ..compute.gam import GAM

        super().__init__(GAM(family="auto") if estimator is None else estimator, preprocessors)
        self.after_search = after_search
        self.name = "GAM"

    def fit_storage(self, data: Table) -> GAMModel:
        from ..compute.gam import parse_formula, suggest_formula
        from ..compute.gam.training.preparation import formula_texts
        from ..compute.search.leaks import warn_of_cuts

        domain = data.domain
        texts = formula_texts(self.estimator.formula)
        if not texts[0]:
            target = target_of(domain)
            observed = to_frame(data, [target])[target.name]
            offered = strongest_features(data) if self.suits_target else domain.attributes
            candidates = to_frame(data, offered)
            texts[0] = suggest_formula(candidates, target.name, observed)
            if self.suits_target and target.is_continuous:
                some = thin(np.arange(len(data)), _MOST_ROWS_FOR_CUTS)
                warn_of_cuts(candidates.iloc[some], data.get_column(target)[some])
        texts[0] = self._with_terms_of_roles(self._with_event(texts[0], domain))
        formulas = [parse_formula(text) for text in texts]
        responses = _responses(formulas[0], domain)
        # In Orange, `.` means the features, not the metas.
        features = [variable.name for variable in domain.attributes]
        names = [variable.name for variable in all_variables(domain)]
        formulas = [formula.resolve(names, responses, features) for formula in formulas]
        texts = [formula.written_out for formula in formulas]
        used = [*responses, *(name for formula in formulas for name in formula.columns)]
        order = self._order_of_roles()
        frame = training_frame(data, [*used, *filter(None, order.values())])
        for formula in formulas:
            _refuse_text(formula, domain, frame)
        y = None if formulas[0].response else frame[responses[0]]
        gam = clone(self.estimator).set_params(formula=texts, **order)
        if self.roles.exposure and gam.family == "auto" and domain[responses[0]].is_continuous:
            is_count = not (frame[responses[0]].dropna() % 1).any()
            gam.set_params(family="poisson" if is_count else "tweedie")
        elif self.suits_target and self._has_open_family(formulas, domain[responses[0]]):
            gam.set_params(family=family_for(data.get_column(responses[0])[row_weights(data) > 0]))
        gam.fit(frame, y, row_weights(data))
        if self.roles.exposure and not gam.fit_.exposures:
            raise InputError("An exposure needs the log link, as the families of counts have.")
        gam = gam.mark_as_searched() if self.after_search else gam
        return GAMModel(gam, domain, frame, row_weights(data))

    def _has_open_family(self, formulas: Sequence[Formula], response: Variable) -> bool:
        """Whether nothing that the user has set takes the Gaussian for granted."""
        from ..compute.gam.formula import Column

        gam = self.estimator
        is_plain = all(isinstance(part, Column) for part in formulas[0].response)
        is_number = response.is_continuous and not response.is_time and is_plain
        is_one = len(formulas) == 1 and len(formulas[0].response) <= 1
        is_free = not (gam.link or gam.rho or gam.expectile or self.roles.event)
        return bool(gam.family == "auto" and is_number and is_one and is_free)

    def _order_of_roles(self) -> dict[str, str | None]:
        """An estimated rho goes along the roles' time and within their groups, as a default."""
        gam, roles = self.estimator, self.roles
        if gam.rho != "estimate":
            return {"series": gam.series, "time": gam.time}
        groups = roles.groups[0] if len(roles.groups) == 1 else None
        time = None if roles.time in ("", ROW_ORDER) else roles.time
        return {"series": gam.series or groups, "time": gam.time or time}

    def _with_event(self, text: str, domain: Domain) -> str:
        """The formula with Surv() around its response, unless it has that."""
        from ..compute.gam.formula.syntax import Call, parse, quote_name

        left, right = parse(text)
        if not self.roles.event or (isinstance(left, Call) and left.function == "Surv"):
            return text
        time = quote_name(target_of(domain).name) if left is None else text[slice(*left.span)]
        side = ", type='left'" if self.censors_left else ""
        rest = (
            text[left.span.stop :]
            if left
            else f" ~ {text.replace('~', '', '~' in text[: right.span.start])}"
        )
        return f"Surv({time}, {quote_name(self.roles.event)}{side}){rest}"

    def _with_terms_of_roles(self, text: str) -> str:
        """An offset for the exposure and a random effect of the groups, unless it names them."""
        from ..compute.gam import parse_formula
        from ..compute.gam.formula.syntax import quote_name

        roles, named = self.roles, parse_formula(text).columns
        terms = []
        if roles.exposure and roles.exposure not in named:
            terms.append(f"offset(log({quote_name(roles.exposure)}))")
        if len(roles.groups) == 1 and roles.groups[0] not in named and not self.after_search:
            terms.append(f"(1 | {quote_name(roles.groups[0])})")
        return ("\n+ " if "#" in text else " + ").join([text, *terms])


def wrap_pygam(model: Any, data: Table, name: str = "pyGAM") -> GAMModel:
    """A pyGAM model as an Orange model, for the Python Script widget.

    Parameters
    ----------
    model : pygam.GAM
        It was fitted to `data.X` and `data.Y`.
    data : Table
        Its training data.
    name : str, default "pyGAM"
        What other widgets call it.

    Returns
    -------
    GAMModel
    """
    from ..compute.gam import from_pygam

    target = target_of(data.domain)
    frame = to_frame(data, data.domain.variables)
    gam = from_pygam(model, frame.drop(columns=target.name), frame[target.name], row_weights(data))
    wrapped = GAMModel(gam, data.domain, frame)
    wrapped.name = name
    wrapped.original_domain = data.domain
    wrapped.original_data = data
    wrapped.keep_order_of(data.domain)
    return wrapped


def _responses(formula: Formula, domain: Domain) -> list[str]:
    for column in formula.response_columns:
        if column.name not in domain:
            known = (variable.name for variable in all_variables(domain))
            raise formula.error(missing_column(column.name, known), column.span)
    names = [column.name for column in formula.response_columns] or [target_of(domain).name]
    if domain.class_var is not None and domain.class_var.name not in names:
        notify(
            f"The formula predicts '{names[0]}', but the data's target, "
            f"which Test and Score uses, is '{domain.class_var.name}'."
        )
    elif domain.class_var is not None and len(formula.response) > 1:
        notify(
            f"The model predicts a share, which Test and Score would hold against the counts in "
            f"'{domain.class_var.name}'. Check it with the widgets of Regression Lab."
        )
    return names


def _refuse_text(formula: Formula, domain: Domain, frame: pd.DataFrame) -> None:
    """Text is a factor, unless it is the response or looks like misread numbers."""
    predictors = (column for variable in formula.variables for column in variable.columns())
    for column in (*formula.response_columns, *predictors):
        if domain[column.name].is_string:
            cause = misread_numbers(column.name, distinct_values(frame[column.name]))
            if column in formula.response_columns:
                cause = cause or f"'{column.name}' is text. Make it categorical in Edit Domain."
            if cause and (column in formula.response_columns or column in formula.variables):
                raise formula.error(cause, column.span)


def _as_feature(variable: Variable, column: pd.Series) -> Variable:
    if variable.is_string:
        return DiscreteVariable(variable.name, level_codes(column)[1])
    return variable
