"""The signal types of the GAM widget."""

from collections.abc import Iterable

from Orange.data import Domain, Table
from Orange.preprocess import Preprocess
from sklearn.base import clone

from ..compute.columns import distinct_values, misread_numbers, missing_column
from ..compute.gam import GAM, parse_formula, suggest_formula
from ..compute.messages import notify
from .domains import target_of
from .estimators import LabLearner, LabModel, training_frame
from .tables import all_variables, row_weights, to_frame


class GAMModel(LabModel):
    """A fitted GAM."""

    estimator: GAM


class GAMLearner(LabLearner):
    """Fits the GAM's formula. One with no response predicts the data's target."""

    def __init__(
        self, estimator: GAM | None = None, preprocessors: Iterable[Preprocess] | None = None
    ) -> None:
        super().__init__(GAM() if estimator is None else estimator, preprocessors)
        self.name = "GAM"

    def fit_storage(self, data: Table) -> GAMModel:
        domain = data.domain
        text = self.estimator.formula or suggest_formula(
            to_frame(data, domain.attributes), target_of(domain).name
        )
        formula = parse_formula(text)
        names = [variable.name for variable in all_variables(domain)]
        response = formula.response.name if formula.response else target_of(domain).name
        if formula.response and response not in domain:
            raise formula.error(missing_column(response, names), formula.response.span)
        if domain.class_var is not None and domain.class_var.name != response:
            notify(
                f"The formula predicts '{response}', but the data's target, "
                f"which Test and Score uses, is '{domain.class_var.name}'."
            )
        formula.resolve(names, response)
        # In Orange, `.` means the features, not the metas.
        features = [variable.name for variable in domain.attributes] if formula.dot else []
        frame = training_frame(data, [response, *formula.variables, *features])
        for term in formula.terms:
            if domain[term.variable].is_string:
                cause = misread_numbers(term.variable, distinct_values(frame[term.variable]))
                advice = f"'{term.variable}' is text. Make it categorical in Edit Domain."
                raise formula.error(cause or advice, term.span)
        gam = clone(self.estimator).set_params(formula=text)
        gam.fit(frame, frame[response], row_weights(data))
        used = Domain([domain[name] for name in gam.predictors_], domain[response])
        return GAMModel(gam, used, frame)
