"""The adapters of GAMs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.axis import KNOWN_OR_MISSING, Axis
from ..data.columns import as_frame, numbers
from ..distributions import Distribution
from ..distributions.estimand import Statistic
from ..gam import GAM
from ..gam.formula.expressions import AsFactor, Column, DatePart, Held, IsMissing
from ..gam.inference import estimands
from ..gam.inference.influence import group_influence
from ..gam.inference.nested import nested_test
from ..gam.inference.transformed import aic_in_own_units
from ..gam.model.terms import Input
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import quoted
from .adapter import Adapter, Question, Traits
from .features import Features
from .gam_averager import GAMAverager

_HIGH_CONCURVITY = 0.98
_USUAL_QUANTILES = (0.1, 0.5, 0.9)


class GAMAdapter(Adapter):
    def __init__(self, model: GAM) -> None:
        super().__init__(model)
        self.gam = model
        self.fit = fit = model._fitted()
        family, response = fit.family, fit.response
        groups = sorted(self.groups, key=lambda each: -len(each.levels))
        of_trials = response.columns if len(response.parts) > 1 else []
        self.traits = Traits(
            response=response.own_name,
            columns=tuple(model.predictors_),
            classes=tuple(getattr(model, "classes_", np.empty(0)).tolist()),
            takes_gaps=bool(model.fill_gaps),
            has_distribution=True,
            fits_whole_distribution=family.has_distribution,
            has_intervals=True,
            has_ordered_classes=family.has_ordered_classes and len(response.classes) > 2,
            is_share=not (response.classes or response.is_transformed)
            and not family.in_support(np.array([-1.0, 2.0])).any(),
            is_discrete=family.is_discrete,
            has_mass_at_zero=family.has_mass_at_zero,
            statistics=self._statistics(),
            response_columns=tuple(response.columns),
            size_columns=(*of_trials, *(name for each in fit.exposures for name in each.columns)),
            transform=(response.transformed, response.in_own_units)
            if response.is_transformed
            else None,
            groups=tuple(each.columns[0] for each in groups),
            series=model.series or "",
            rho=model.rho,
            formula=model.formula_,
            edf=model.edf_,
            aic=model.aic_,
            n_rows=model.n_rows_,
            is_after_search=model.after_search_,
        )

    @property
    def groups(self) -> list[Input]:
        """A search shrinks every factor as a random effect, though its levels are no sample."""
        return [] if self.gam.after_search_ else self.fit.design.groups

    def predict(self, rows: Any) -> Floats:
        """Of several quantiles, it gives the one that is nearest to the median."""
        eta = self.fit.predictors(self.predictors(rows))
        if self.traits.classes:
            return self.fit.probabilities(eta)
        return self.fit.response.in_own_units(self.fit.mean(eta))

    def distribution(self, rows: Any, weights: Floats | None = None) -> Distribution:
        return self.gam.distribution(rows, weights)

    def influence(
        self, rows: Any, groups: Indices | None = None, weights: Floats | None = None
    ) -> Floats:
        if groups is None:
            return self.gam.influence(rows, weights)["cooks_distance"].to_numpy()
        return group_influence(self.fit, rows, self.gam._weights(rows, weights), groups)

    def axis_of(self, column: str) -> Axis | None:
        own = [each for each in self.fit.design.inputs if column in each.columns]
        if own and all(isinstance(each.expression, IsMissing) for each in own):
            return Axis(column, levels=KNOWN_OR_MISSING)
        plain = [each for each in own if isinstance(each.expression, Column | AsFactor | Held)]
        # A search also tries factor(x) to refine a curve, which leaves x a number.
        is_refined = self.gam.after_search_ and any(not each.levels for each in own)
        factors = [each for each in plain if each.levels and not is_refined]
        if chosen := factors or [each for each in plain if not each.levels]:
            return replace(chosen[0].axis, title=column)
        is_date = any(isinstance(each.expression, DatePart) for each in own)
        return Axis(column, is_date=True) if is_date else None

    def caution(self) -> str:
        table = self.gam.concurvity_
        terms = table["term"][table["observed"] > _HIGH_CONCURVITY].tolist()
        if len(terms) < 2:
            return ""
        return (
            f"The other terms can almost copy {quoted(terms)}. Changing one such variable alone "
            "gives rows unlike any in the data, so its effect can be far too large."
        )

    def response(self, rows: Any) -> pd.Series:
        if len(self.fit.response.parts) > 1:
            return self.modelled(rows)
        return super().response(rows)

    def modelled(self, rows: Any) -> pd.Series:
        return self.fit.response.values(as_frame(rows))

    def chance_observed(self, response: pd.Series, code: int) -> pd.Series:
        if self.fit.response.classes:
            return super().chance_observed(response, code)
        shares = pd.Series(numbers(response), name=response.name)
        return shares if code else 1 - shares

    def sizes(self, rows: Any, question: Question) -> tuple[Floats | float, Floats | float]:
        frame, response = as_frame(rows), self.fit.response
        trials = response.trials(frame) if set(response.columns) <= set(frame) else 1.0
        exposures = self.fit.exposures if self._is_rate(question) else ()
        return trials, np.exp(sum(each.encode(frame) for each in exposures))

    def aic(self, y: Floats | None, weights: Floats | None) -> float:
        return aic_in_own_units(self.gam.aic_, self.fit, y, weights)

    def test_against(self, smaller: Adapter) -> tuple[float, float] | None:
        return nested_test(smaller.gam, self.gam) if isinstance(smaller, GAMAdapter) else None

    def averager(self, features: Features, question: Question, probe: Floats) -> GAMAverager:
        fit, name, code = self.fit, self.fit.response.own_name, question.class_code
        if self._is_rate(question):
            fit, name = fit.as_rate(), fit.rate_name
        if not question.in_own_units:
            name = fit.response.label
            fit = replace(fit, response=replace(fit.response, parts=(Column(name),)))
        has_names = self.traits.classes not in ((), (0, 1))
        if code is not None and (has_names or code == 0) and question.statistic == "mean":
            name = f"{name} = {self.traits.classes[code]}"
            expected = estimands.of_class(code, name)
        else:
            expected = estimands.of_statistic(fit, question.statistic, name)
        score = expected
        if code is not None and question.in_log_odds:
            score = estimands.of_log_odds(fit, code, name)
        return GAMAverager(fit, features, score, expected, self.groups, question.new_group)

    def _is_rate(self, question: Question) -> bool:
        """A spread or a quantile does not grow in proportion to the exposure."""
        return question.as_rate and question.statistic == "mean" and bool(self.fit.exposures)

    def _statistics(self) -> tuple[Statistic, ...]:
        family = self.fit.family
        if family.fits_quantiles:
            return tuple(sorted(family.levels.tolist(), key=lambda level: abs(level - 0.5)))
        if self.fit.response.classes or not family.has_distribution:
            return ("mean",)
        return ("mean", "spread", *_USUAL_QUANTILES)


class WrappedGAMAdapter(GAMAdapter):
    """For scikit-learn's form of a GAM, which fills gaps and may take columns by their places."""

    def __init__(self, model: Any) -> None:
        super().__init__(model.gam_)
        self.model = model
        classes = tuple(getattr(model, "classes_", np.empty(0)).tolist())
        self.traits = replace(self.traits, classes=classes, takes_gaps=True)

    def predictors(self, rows: Any) -> pd.DataFrame:
        return self.model.rows_for_gam(rows)

    def distribution(self, rows: Any, weights: Floats | None = None) -> Distribution:
        return self.gam.distribution(self.predictors(rows), weights)

    def modelled(self, rows: Any) -> pd.Series:
        return Adapter.modelled(self, rows) if self.traits.classes else super().modelled(rows)

    def chance_observed(self, response: pd.Series, code: int) -> pd.Series:
        return Adapter.chance_observed(self, response, code)

    def sizes(self, rows: Any, question: Question) -> tuple[Floats | float, Floats | float]:
        return super().sizes(self.predictors(rows), question)

    def features(self, rows: Any) -> Features:
        frame = self.model._named_columns(rows)
        features = Features.of_frame(frame, self.gam.predictors_, self.axis_of)
        titles = zip(features.axes, as_frame(rows).columns, strict=True)
        named = replace(features, axes=tuple(replace(axis, title=own) for axis, own in titles))
        return named.filling(self.model._typical)
