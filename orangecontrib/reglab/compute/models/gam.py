"""The adapters of GAMs."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..data.axis import KNOWN_OR_MISSING, Axis
from ..data.censoring import CensoredValues
from ..data.columns import SECONDS_IN_DAY, as_frame, numbers
from ..data.levels import level_codes
from ..data.ranges import Doubts, SeenRange, gaps_in
from ..data.typical import with_gaps_filled
from ..distributions import Distribution
from ..distributions.estimand import Statistic
from ..distributions.predictive import Predictive
from ..distributions.survival import AverageSurvival
from ..gam import GAM
from ..gam.formula.algebra import parse_formula
from ..gam.formula.expressions import AsFactor, Column, DatePart, Held, IsMissing
from ..gam.inference import estimands
from ..gam.inference.bands import GAMPredictive
from ..gam.inference.influence import group_influence
from ..gam.inference.nested import nested_test
from ..gam.inference.new_groups import variance_of_new_levels
from ..gam.inference.survival import average_survival
from ..gam.inference.transformed import aic_in_own_units
from ..gam.model.terms import Input
from ..gam.wording import plain_term
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, collect_notices, quoted
from .accounts import ModelAccount, account_of_gam
from .adapter import Adapter, Question, Traits, level_names
from .features import Features
from .gam_averager import GAMAverager
from .recipes.of_gam import gam_recipe, overall_link
from .recipes.recipe import ModelRecipe

_HIGH_CONCURVITY = 0.98
_USUAL_QUANTILES = (0.1, 0.5, 0.9)
_SHORT_CYCLES = {"day_of_week": 7 * SECONDS_IN_DAY, "hour_of_day": SECONDS_IN_DAY}


_NEW_GROUP = "\tnew"


def _rest(probability: Floats) -> Floats:
    return 1 - probability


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
            rho=model.rho_,
            formula=model.formula_,
            edf=model.edf_,
            aic=model.aic_,
            n_rows=model.n_rows_,
            is_after_search=model.after_search_,
            is_shrunk=model.method_ == "pooled",
            has_recipe=True,
            measure={"log": "ratio", "logit": "odds_ratio"}.get(overall_link(fit), "difference"),
            is_censored=family.is_censored,
            is_relative=family.has_risk_sets,
            time=model.time or "",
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

    def predictive(self, rows: Any, new_group: bool = False) -> Predictive:
        frame, codes = self._new_rows(rows, new_group)
        frame = self._with_strata(frame, rows)
        if not self.traits.fits_whole_distribution or self.fit.family.takes_classes:
            return Predictive(
                self.fit.response.in_own_units(self.fit.mean(self.fit.predictors(frame)))
            )
        of_groups = variance_of_new_levels(self.fit, self.gam._components, frame)
        return replace(GAMPredictive.of(self.fit, frame, of_groups), groups=codes)

    def predictive_of_class(self, rows: Any, code: int, new_group: bool = False) -> Predictive:
        if self.fit.family.takes_classes:
            eta = self.fit.predictors(self._new_rows(rows, new_group)[0])
            return Predictive(self.fit.probabilities(eta)[:, code])
        # A new row is of one class or the other, so only its probability has an interval.
        second = replace(self.predictive(rows, new_group), distribution=None)
        return second if code else replace(second, prediction=1 - second.prediction, undo=_rest)

    def doubts(self, rows: Any) -> Doubts:
        given = as_frame(rows)
        frame = self._new_rows(rows, False)[0]
        yield from gaps_in(given[[name for name in frame if name in given]])
        if self.fit.response.strata:
            with collect_notices() as assumed:
                is_unknown = np.isnan(self.fit.strata_of(given))
            yield "its stratum is unknown, so it has no times", is_unknown
            yield from (
                ("it names no stratum, so it gets the largest", ~is_unknown) for _ in assumed
            )
        for term in self.fit.design.terms:
            is_cycle = any(getattr(margin, "cyclic", False) for margin in term.basis.margins)
            for each in term.inputs:
                if each.levels or not (is_cycle or isinstance(each.expression, DatePart)):
                    seen = SeenRange(each.axis, *each.limits)
                    yield from seen.doubts(each.expression.values(frame), " or ".join(each.columns))

    def without(self, terms: Sequence[str]) -> "GAMAdapter":
        other = copy.copy(self)
        other.fit = self.gam._without(terms)
        other.traits = replace(self.traits, columns=tuple(other.fit.design.columns))
        return other

    @property
    def name(self) -> str:
        return "Auto GAM" if self.gam.after_search_ else "GAM"

    def account(self) -> ModelAccount:
        return account_of_gam(self.gam, self.traits.groups)

    def recipe(self, stand_ins: Mapping[str, object]) -> ModelRecipe:
        return gam_recipe(self.fit, level_names(self.traits.classes), self.gam.typical_, stand_ins)

    def _new_rows(self, rows: Any, new_group: bool) -> tuple[pd.DataFrame, Indices | None]:
        """With their gaps filled and any new groups marked; and a code for each row's group."""
        frame, names = (
            as_frame(rows),
            [n for n in self.traits.groups if n in (self.traits.columns or ())],
        )
        codes = level_codes(frame[names[0]])[0] + 1 if names and names[0] in frame else None
        frame = frame.assign(**{n: _NEW_GROUP for n in names if new_group or n not in frame})
        frame = self.predictors(frame)
        typical = {n: own for n, own in self.gam.typical_.items() if n in frame}
        return (frame if self.traits.takes_gaps else with_gaps_filled(frame, typical)), codes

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
        cycle = next((_SHORT_CYCLES[name] for name in self._cycles_of(column)), 0)
        if chosen := factors or [each for each in plain if not each.levels]:
            return replace(chosen[0].axis, title=column, cycle=cycle)
        is_date = any(isinstance(each.expression, DatePart) for each in own)
        return Axis(column, is_date=True, cycle=cycle) if is_date else None

    def _cycles_of(self, column: str) -> list[str]:
        """The parts of a date that come round within a week, the longest first."""
        parts = [each.expression for each in self.fit.design.inputs if column in each.columns]
        used = {part.function for part in parts if isinstance(part, DatePart)}
        return [name for name in _SHORT_CYCLES if name in used]

    def caution(self) -> str:
        table = self.gam.concurvity_
        terms = table["term"][table["observed"] > _HIGH_CONCURVITY].tolist()
        if len(terms) < 2:
            cycles = (
                f"{name.replace('_', ' ')} of '{column}'"
                for column in self.gam.predictors_
                for name in self._cycles_of(column)
            )
            held = " and the ".join(cycles)
            return held and f"This holds the {held} fixed. GAM Effects shows it among the terms."
        return (
            f"The other terms can almost copy {quoted(terms)}. Changing one such variable alone "
            "gives rows unlike any in the data, so its effect can be far too large."
        )

    def needed(self, rows: Any) -> list[pd.Series]:
        """An exposure of zero has no logarithm."""
        frame = self.predictors(rows)
        return [*super().needed(rows), *(e.expression.values(frame) for e in self.fit.exposures)]

    def weights(self, rows: Any, given: Any = None) -> Floats:
        return self.gam._given_weights(as_frame(rows), given)

    def refitted(self, rows: Any, weights: Floats | None = None) -> Any:
        """Its formula may need more than the predictors: an event, strata, or the series."""
        if self.model is not self.gam or not parse_formula(self.gam.formula_).response:
            return super().refitted(rows, weights)
        frame = self.all_columns(rows)
        if parse_formula(self.gam.formula_).has_dot:
            frame = frame[
                list(
                    dict.fromkeys(
                        [
                            *self.gam.predictors_,
                            *self.fit.response.columns,
                            *filter(None, [self.gam.series, self.gam.time]),
                        ]
                    )
                )
            ]
        return clone(self.gam).set_params(formula=self.gam.formulas_).fit(frame, None, weights)

    def censored(self, rows: Any) -> CensoredValues:
        if not self.traits.is_censored:
            return super().censored(rows)
        return self.fit.response.censored(as_frame(rows))

    def survival(self, rows: Any, weights: Floats) -> AverageSurvival:
        if not self.traits.is_relative:
            return super().survival(rows, weights)
        frame = self._new_rows(rows, False)[0]
        return average_survival(self.fit, frame, self.fit.strata_of(as_frame(rows)), weights)

    def term_columns(self, rows: Any) -> tuple[Floats, dict[str, tuple[Floats, Floats]]]:
        frame, terms = self.predictors(rows), {}
        encoded = self.fit.design.encode(frame)
        for term, place in self.fit.design.places():
            if term.kind not in ("intercept", "random"):
                x = np.nan_to_num([encoded[each] for each in term.inputs])
                values = term.at(x, self.fit.beta[place])
                terms[plain_term(term)] = values[:, None] if term.sp else term.columns(x), values
        return self.fit.predictors(frame)[0], terms

    def _with_strata(self, frame: pd.DataFrame, rows: Any) -> pd.DataFrame:
        given = as_frame(rows)
        names = (column.name for each in self.fit.response.strata for column in each.columns())
        return frame.assign(**{name: given[name].array for name in names if name in given})

    def response(self, rows: Any) -> pd.Series:
        if self.traits.is_censored:
            raise InputError(
                f"This needs the true '{self.traits.response}' of each row, which censoring hides. "
                "For such a model use GAM Effects, Predict, QQ Plot and Compare Models."
            )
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
        if self.fit.response.classes or family.has_risk_sets or not family.has_distribution:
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
        return self.model.rows_for_gam(rows)[self.gam.predictors_]

    def distribution(self, rows: Any, weights: Floats | None = None) -> Distribution:
        return self.gam.distribution(self.predictors(rows), weights)

    def all_columns(self, rows: Any) -> pd.DataFrame:
        return self.model._named_columns(rows)

    def recipe(self, stand_ins: Mapping[str, object]) -> ModelRecipe:
        return super().recipe({**self.model._typical, **stand_ins})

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
