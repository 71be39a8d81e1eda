"""The adapter of Orange's models. Its rows are Tables."""

import copy
import itertools
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from Orange.base import Model, SklModel
from Orange.data import Domain, Table, Variable
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from ..compute.data.axis import Axis
from ..compute.data.censoring import CensoredValues
from ..compute.data.folds import Holdout
from ..compute.data.ranges import Doubts, SeenRange, gaps_in
from ..compute.data.typical import with_gaps_filled
from ..compute.distributions import Distribution
from ..compute.distributions.predictive import Predictive
from ..compute.distributions.survival import AverageSurvival
from ..compute.models import Adapter, Traits
from ..compute.models.accounts import ModelAccount, settings_of
from ..compute.models.adapter import Question
from ..compute.models.averager import Averager
from ..compute.models.features import Features
from ..compute.models.predictor import Predictor
from ..compute.models.recipes.recipe import ModelRecipe
from ..compute.runtime.arrays import Floats, Indices
from ..compute.runtime.messages import InputError, notify, quoted
from ..compute.runtime.progress import batches
from .domains import frame_of, origins_of, recoded, require, roots
from .estimators import LabModel
from .features import TableCoder, TableFeatures
from .origins import learner_of
from .predictor import predictor_of
from .roles import holdout_of, roles_of, weights_in
from .tables import all_variables, to_frame, with_domain

_CELLS_IN_BATCH = 1_000_000
_ROWS_IN_BATCH = 20_000
_MOST_OTHERS = 100  # columns that go into a workbook beside the model's own


def adapter_for(model: Model) -> "OrangeAdapter":
    """The adapter of any Orange model."""
    return LabAdapter(model) if isinstance(model, LabModel) else OrangeAdapter(model)


class OrangeAdapter(Adapter):
    """It knows only how to call the model on a table."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        targets = model.domain.class_vars
        if len(targets) != 1:
            return  # A widget can still offer its controls. Whatever needs the `target` refuses.
        seen = getattr(model, "used_vals", None)
        named = list(enumerate(targets[0].values if targets[0].is_discrete else ()))
        classes = [name for code, name in named if seen is None or code in seen[0]]
        self.traits = Traits(targets[0].name, classes=tuple(classes), takes_gaps=True)

    @property
    def name(self) -> str:
        return str(getattr(self.model, "name", "") or super().name)

    @property
    def target(self) -> Variable:
        if len(self.model.domain.class_vars) != 1:
            raise InputError("The model must predict exactly one target.")
        return self.model.domain.class_var

    @property
    def checked_classes(self) -> tuple[str, ...]:
        """Those that a check can take one at a time."""
        return self.traits.classes

    def predict(self, rows: Table) -> Floats:
        """In batches, so that it can be cancelled."""
        require(rows, self.model.domain.attributes)
        size = min(_ROWS_IN_BATCH, _CELLS_IN_BATCH // max(len(self.model.domain.attributes), 1))
        return np.concatenate([self._predict(rows[batch]) for batch in batches(len(rows), size)])

    def refitted(self, rows: Table, weights: Floats | None = None) -> Model:
        """A model of scikit-learn keeps its preprocessing. Any other goes back to its learner."""
        model = self.model
        if not isinstance(model, SklModel) or not hasattr(model.skl_model, "get_params"):
            if (learner := learner_of(model)) is None:
                raise InputError("Only its learner could fit it again.")
            return learner(self._with_own_levels(rows).transform(model.original_domain))
        own = Table.from_table(model.domain, self._with_own_levels(rows))
        other = copy.copy(model)
        other.skl_model = clone(model.skl_model)
        if rows.has_weights() and has_fit_parameter(other.skl_model, "sample_weight"):
            other.skl_model.fit(own.X, own.Y, sample_weight=rows.W)
        else:
            other.skl_model.fit(own.X, own.Y)
        if self.traits.classes:
            other.used_vals = [np.unique(own.Y).astype(int)]
        return other

    def predictors(self, rows: Table) -> pd.DataFrame:
        """The user's own columns, from before any preprocessing."""
        found = (roots(variable, rows.domain) or () for variable in self.model.domain.attributes)
        return to_frame(rows, dict.fromkeys(itertools.chain(*found)))

    def doubts(self, rows: Table) -> Doubts:
        frame = self.predictors(rows)
        yield from gaps_in(frame)
        for name, seen in self._ranges.items():
            if name in frame:
                yield from seen.doubts(frame[name], name)

    @cached_property
    def _ranges(self) -> dict[str, SeenRange]:
        """A model that was saved has forgotten its rows."""
        training = getattr(self.model, "original_data", None)
        columns = () if training is None else self.predictors(training).items()
        return {str(name): SeenRange.of(column) for name, column in columns}

    def account(self) -> ModelAccount:
        inner = getattr(self.model, "skl_model", None)
        sentences = [f"It was fitted in Orange, by scikit-learn's {type(inner).__name__}."]
        return replace(
            super().account(),
            methods=[*sentences, *settings_of(inner)] if inner is not None else [],
        )

    def holdout(self, rows: Table) -> Holdout:
        return holdout_of(rows, roles_of(self.model))

    def all_columns(self, rows: Table) -> pd.DataFrame:
        own = self.predictors(rows)
        others = [v for v in all_variables(rows.domain) if v.name not in own][:_MOST_OTHERS]
        frame = pd.concat([own, to_frame(rows, others)], axis=1)
        order = [v.name for v in (*rows.domain.metas, *rows.domain.variables) if v.name in frame]
        return frame[list(dict.fromkeys([*order, *frame]))]

    def given(self, rows: Any) -> Adapter:
        if not isinstance(rows, Table):
            raise InputError(
                "A model of Orange's takes its rows as a Table. "
                "Orange.data.table_from_frame makes one from a DataFrame."
            )
        return self

    def take(self, rows: Table, places: Indices) -> Table:
        return rows[places]

    def response(self, rows: Table) -> pd.Series:
        return frame_of(rows, [self.target]).iloc[:, 0]

    def weights(self, rows: Table, given: Any = None) -> Floats:
        return super().weights(
            rows, weights_in(rows, roles_of(self.model)) if given is None else given
        )

    def coder(self, rows: Table) -> TableCoder:
        responses = self.traits.response_columns or [self.target.name]
        return TableCoder(self.model, rows, responses, self.axis_of)

    def features(self, rows: Table) -> Features:
        return self.coder(rows).features

    def predictor(self, features: Features, question: Question, probe: Floats) -> Predictor:
        assert isinstance(features, TableFeatures)
        return predictor_of(self.model, self.traits.classes, features, question, probe)

    def _with_own_levels(self, rows: Table) -> Table:
        """Orange matches levels by name only when it converts, which like domains skip."""
        original = self.model.original_domain
        is_alike = all(
            v.name not in rows.domain or getattr(rows.domain[v.name], "values", None) == v.values
            for v in original.variables
            if v.is_discrete
        )
        return rows if is_alike else recoded(rows, original)

    def _predict(self, rows: Table) -> Floats:
        rows = self._with_own_levels(rows)
        # Rows with no target get all of the model's classes, whatever their own target is.
        bare = Table.from_table(Domain([]), rows)
        bare = with_domain(
            bare,
            Domain(rows.domain.attributes, None, rows.domain.metas),
            X=rows.X,
            metas=rows.metas,
        )
        if not self.traits.classes:
            return np.asarray(self.model(bare), dtype=float)
        places = [self.target.values.index(name) for name in self.traits.classes]
        return self.model(bare, Model.Probs)[:, places].astype(float)


class LabAdapter(OrangeAdapter):
    """For our models. It turns a Table into the model's columns, and asks the estimator's own."""

    def __init__(self, model: LabModel) -> None:
        super().__init__(model)
        self.own = model.adapter
        self.traits = traits = self.own.traits
        if not self.target.is_discrete:  # Classes that are numbers count as those numbers.
            is_whole = traits.fits_whole_distribution and len(traits.classes) <= 2
            self.traits = replace(
                traits, classes=(), has_ordered_classes=False, fits_whole_distribution=is_whole
            )

    @property
    def checked_classes(self) -> tuple[str, ...]:
        own = self.own.traits
        return (
            own.classes
            if len(own.classes) > 2 and not own.has_ordered_classes
            else self.traits.classes
        )

    def distribution(self, rows: Table, weights: Floats | None = None) -> Distribution:
        return self.model.distribution(rows)

    def refitted(self, rows: Table, weights: Floats | None = None) -> Model:
        return self.model.refitted(rows)

    def predictive(self, rows: Table, new_group: bool = False) -> Predictive:
        if self.own.traits.classes:  # They are numbers, such as 0 and 1.
            is_binary = self.own.traits.classes == (0, 1)
            return (
                self.predictive_of_class(rows, 1, new_group)
                if is_binary
                else Predictive(self.predict(rows))
            )
        return self.own.predictive(self._with_strata(self._new_rows(rows), rows), new_group)

    def predictive_of_class(self, rows: Table, code: int, new_group: bool = False) -> Predictive:
        return self.own.predictive_of_class(self._new_rows(rows), code, new_group)

    def doubts(self, rows: Table) -> Doubts:
        present = [v for v in self.model.domain.attributes if not self._is_absent_group(v, rows)]
        yield from self.own.doubts(self._with_strata(frame_of(rows, present), rows))
        if len(present) == len(self.model.domain.attributes) and not self.traits.has_intervals:
            yield from super().doubts(rows)

    def _new_rows(self, rows: Table) -> pd.DataFrame:
        """Their gaps are filled. Rows with no column of groups are of new ones."""
        present = [v for v in self.model.domain.attributes if not self._is_absent_group(v, rows)]
        frame = frame_of(rows, present)
        typical = {name: self.model.typical[name] for name in frame}
        return frame if self.traits.takes_gaps else with_gaps_filled(frame, typical)

    def _is_absent_group(self, variable: Variable, rows: Table) -> bool:
        return variable.name in self.traits.groups and variable.name not in rows.domain

    def recipe(self, stand_ins: Mapping[str, object]) -> ModelRecipe:
        model = self.model
        typical = {} if self.traits.takes_gaps else model.typical
        imputed, derived = origins_of(model.domain.attributes, model.original_domain)
        recipe = self.own.recipe({**typical, **imputed, **stand_ins})
        if recipe.probabilities and not self.target.is_discrete:  # Its classes are numbers.
            recipe = recipe.as_mean_of_classes()
        if derived := [name for name in derived if name in recipe.readings]:
            note = (
                f"An earlier widget made or changed {quoted(derived, most=20)}. "
                "The export needs the result of that, not the original."
            )
            notify(note)
            recipe = replace(recipe, notes=(note,))
        return recipe

    def account(self) -> ModelAccount:
        return self.own.account()

    def with_same_terms(self, rows: Table) -> Model:
        return self.model.with_same_terms(rows)

    def influence(
        self, rows: Table, groups: Indices | None = None, weights: Floats | None = None
    ) -> Floats:
        frame = frame_of(
            rows, dict.fromkeys([*self.model.domain.attributes, *self.model.responses])
        )
        return self.own.influence(frame, groups, self.weights(rows, weights))

    def censored(self, rows: Table) -> CensoredValues:
        return self.own.censored(frame_of(rows, self.model.responses))

    def survival(self, rows: Table, weights: Floats) -> AverageSurvival:
        return self.own.survival(self._with_strata(self._new_rows(rows), rows), weights)

    def term_columns(self, rows: Table) -> tuple[Floats, dict[str, tuple[Floats, Floats]]]:
        return self.own.term_columns(self.predictors(rows))

    def _with_strata(self, frame: pd.DataFrame, rows: Table) -> pd.DataFrame:
        """Any that the rows have. They count among the further columns of the response."""
        present = [
            v for v in self.model.responses[1:] if v.name in rows.domain and v.name not in frame
        ]
        return frame.join(frame_of(rows, present)) if present else frame

    def axis_of(self, column: str) -> Axis | None:
        return self.own.axis_of(column)

    def caution(self) -> str:
        return self.own.caution()

    def predictors(self, rows: Table) -> pd.DataFrame:
        return self.model.predictors(rows)

    def needed(self, rows: Table) -> list[pd.Series]:
        return self.own.needed(self.predictors(rows))

    def response(self, rows: Table) -> pd.Series:
        return self.own.response(frame_of(rows, self.model.responses))

    def modelled(self, rows: Table) -> pd.Series:
        return self.model.observed(rows)

    def sizes(self, rows: Table, question: Question) -> tuple[Floats | float, Floats | float]:
        variables = [*self.model.domain.attributes, *self.model.responses]
        sizes = [v for v in variables if v.name in self.traits.size_columns]
        # New rows may lack the trials, and then count alike.
        known = [v for v in sizes if v.name in rows.domain or v.compute_value is not None]
        return self.own.sizes(frame_of(rows, known), question)

    def aic(self, y: Floats | None, weights: Floats | None) -> float:
        return self.own.aic(y, weights)

    def test_against(self, smaller: Adapter) -> tuple[float, float] | None:
        return self.own.test_against(smaller.own) if isinstance(smaller, LabAdapter) else None

    def averager(self, features: Features, question: Question, probe: Floats) -> Averager:
        filled = features if self.traits.takes_gaps else features.filling(self.model.typical)
        return self.own.averager(filled, question, probe)
