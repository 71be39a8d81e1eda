"""The adapters of scikit-learn's estimators, of plain functions, and of our simpler models."""

import copy
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline

from ..data.axis import Axis
from ..data.columns import as_frame, is_known
from ..distributions import Band, Distribution, Normal
from ..distributions.predictive import Predictive
from ..partition.treed_logistic import TreedLogistic
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, collect_notices, quoted
from ..runtime.numerals import number
from ..smoothing.shares import as_chance
from .accounts import ModelAccount, formatted, settings_of, simple_figures
from .adapter import Adapter, Question, Traits, scoring
from .features import Features
from .predictor import Predictor
from .recipes.of_smoother import smoother_recipe
from .recipes.of_treed import treed_recipe
from .recipes.recipe import ModelRecipe
from .shortcuts.finding import with_shortcut


class EstimatorAdapter(Adapter):
    """For any model with `predict` or `predict_proba`, and for a function of rows."""

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.traits = Traits(classes=tuple(np.asarray(getattr(model, "classes_", ())).tolist()))
        self._as_given: Callable[[pd.DataFrame], Any] = lambda frame: frame

    def given(self, rows: Any) -> "EstimatorAdapter":
        adapter, frame = copy.copy(self), as_frame(rows)
        if not isinstance(rows, pd.DataFrame) or self._was_fitted_to_array():
            dtype = object if getattr(rows, "dtype", None) == np.dtype(object) else None
            adapter.traits = replace(self.traits, columns=tuple(frame))
            adapter._as_given = lambda own: own.to_numpy(dtype=dtype)
            return adapter
        # LightGBM remembers a name with underscores in place of its spaces.
        spelt = {re.sub(r"\s", "_", name): name for name in frame} | {name: name for name in frame}
        names = [spelt.get(name, name) for name in self._column_names(frame)]
        adapter.traits = replace(self.traits, columns=tuple(names))
        if list(rows.columns) != list(frame.columns):  # Its names are no texts.
            labels = dict(zip(frame.columns, rows.columns, strict=True))
            adapter._as_given = lambda own: own.rename(columns=labels)
        return adapter

    def predict(self, rows: Any) -> Floats:
        return self._predict(self._as_given(self.predictors(rows)))

    def needed(self, rows: Any) -> list[pd.Series]:
        """Only trying can tell in which columns the model takes no missing values."""
        frame = self.predictors(rows)
        known = {name: is_known(column) for name, column in frame.items()}

        def predicts_without(name: str) -> bool:
            pair = {
                n: frame[n].iloc[[own.argmax()] * 2].reset_index(drop=True)
                for n, own in known.items()
            }
            pair[name] = pair[name].where([False, True])
            try:
                with collect_notices():
                    return bool(np.isfinite(self.predict(pd.DataFrame(pair))[0]).all())
            except Exception:  # Each library refuses in its own way.
                return False

        refusing = [n for n, own in known.items() if not (own.all() or predicts_without(n))]
        # An empty column that is refused makes every try fail, and is the one to name.
        return [frame[name] for name in sorted(refusing, key=lambda name: known[name].any())]

    def predictor(self, features: Features, question: Question, probe: Floats) -> Predictor:
        names, sources = list(features.origins), features.sources

        def as_input(x: Floats) -> Any:
            return self._as_given(features.frame(x, names, sources))

        bare = Predictor.of(np.asarray, sources, len(features.axes))
        plain = scoring(
            bare, lambda x: self._predict(as_input(x)), question, self.model, as_input, probe
        )
        # A tree splits on a level's own value, which is not the position that stands for it here.
        if any(features.axes[j].levels for j in sources) and type(self.model) is not Pipeline:
            return plain
        return with_shortcut(
            plain, self.model, question.class_code, question.in_log_odds, probe, as_input
        )

    def _predict(self, table: Any) -> Floats:
        if self.traits.classes:
            if not hasattr(self.model, "predict_proba"):
                raise InputError(
                    "The classifier gives no probabilities. Pass a `predict` function."
                )
            return np.asarray(self.model.predict_proba(table), dtype=float)
        values = np.asarray(getattr(self.model, "predict", self.model)(table), dtype=float)
        if values.size != len(table):
            raise InputError(f"The model must predict one number a row, not shape {values.shape}.")
        return values.ravel()

    def _was_fitted_to_array(self) -> bool:
        model = self.model
        has_width = isinstance(model, BaseEstimator) and hasattr(model, "n_features_in_")
        return has_width and not hasattr(model, "feature_names_in_")

    def _column_names(self, frame: pd.DataFrame) -> list[str]:
        return list(getattr(self.model, "feature_names_in_", frame))


class OwnAdapter(EstimatorAdapter):
    """For one of our estimators that is no GAM. Its errors are normal, unless it has classes."""

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.traits = replace(
            self.traits,
            response=getattr(model, "response_", ""),
            columns=tuple(self._column_names(pd.DataFrame())),
            has_distribution=not self.traits.classes,
            edf=float(model.edf_),
            has_recipe=True,
        )

    def distribution(self, rows: Any, weights: Floats | None = None) -> Distribution:
        if self.traits.classes:
            return super().distribution(rows)
        return self.model.distribution(self._as_given(self.predictors(rows)), weights)

    needed = Adapter.needed

    def _column_names(self, frame: pd.DataFrame) -> list[str]:
        return list(self.model.predictors_)


@dataclass(frozen=True, kw_only=True)
class _SmootherPredictive(Predictive):
    """Its bands are those that the smoother draws, which are of Student's t."""

    estimate: Callable[[float], Any]  # from a level

    def band_of_mean(self, level: float) -> Band:
        band: Band = self.estimate(level).confidence
        return band

    def _own_quantile(self, probability: float) -> Floats:
        if probability == 0.5:
            return self.prediction
        lower, upper = self.estimate(abs(2 * probability - 1)).prediction
        return upper if probability > 0.5 else lower


class SmootherAdapter(OwnAdapter):
    def predictive(self, rows: Any, new_group: bool = False) -> Predictive:
        law, x = self.distribution(rows), self._as_given(self.predictors(rows))
        wider = Normal(law.mean(), np.hypot(law.std(), self.model.standard_error(x)))
        return _SmootherPredictive(law.mean(), wider, estimate=partial(self.model.estimate, x))

    def account(self) -> ModelAccount:
        model, by = self.model, getattr(self.model, "by", "")
        one = model.smoother if by else model
        kind = re.sub("(?<=.)([A-Z])", r" \1", type(one).__name__).lower()
        kind = kind.replace("loess", "local regression (LOESS)")
        source = "Cleveland and Devlin 1988" if "LOESS" in kind else "Hastie and Tibshirani 1990"
        each = by and f", for each level of {by}"
        methods = [
            f"It smooths along {quoted(model.predictors_)}{each} ({source}).",
            *settings_of(one),
        ]
        parts = model.smoothers_ if by else {"all": model}
        lines = [(name, own.n_rows_, own.edf_, own.sigma_) for name, own in parts.items()]
        table = pd.DataFrame(
            lines, columns=[by or "curve", "rows", "edf", "residual standard deviation"]
        )
        caption = f"Along {quoted(model.predictors_)}. {settings_of(one)[0]}"
        return ModelAccount(f"a {kind}", methods, tables={caption: formatted(table)})

    def recipe(self, stand_ins: Mapping[str, object]) -> ModelRecipe:
        return smoother_recipe(self.model, self.traits.response, stand_ins)

    def axis_of(self, column: str) -> Axis | None:
        if column == getattr(self.model, "by", None):
            return Axis(column, levels=tuple(self.model.smoothers_))
        return None

    def given(self, rows: Any) -> EstimatorAdapter:
        """One that was fitted to a Series takes its column by place, but knows the name."""
        names = list(getattr(self.model, "predictors_", ()))
        if (
            self._was_fitted_to_array()
            and isinstance(rows, pd.DataFrame)
            and set(names) <= set(rows)
        ):
            rows = rows[names]
        return super().given(rows)

    def _was_fitted_to_array(self) -> bool:
        return not getattr(self.model, "named_predictors_", True)

    def _column_names(self, frame: pd.DataFrame) -> list[str]:
        return [*self.model.predictors_, *filter(None, [getattr(self.model, "by", "")])]


class ChanceSmootherAdapter(SmootherAdapter):
    """For a smoother of zeros and ones, which stand for two classes."""

    def __init__(self, model: Any, classes: tuple[str, ...]) -> None:
        super().__init__(model)
        self.traits = replace(
            self.traits, classes=classes, has_distribution=False, has_recipe=False
        )

    predictive = Adapter.predictive

    def recipe(self, stand_ins: Mapping[str, object]) -> ModelRecipe:
        raise InputError("A smoother of two classes cannot be exported. A GAM of them can.")

    def refitted(self, rows: Any, weights: Floats | None = None) -> Any:
        return clone(self.model).fit(self.predictors(rows), self.modelled(rows), weights)

    def _predict(self, table: Any) -> Floats:
        chance = as_chance(self.model.predict(table), self.model.n_rows_)
        return np.column_stack([1 - chance, chance])


class TreedAdapter(OwnAdapter):
    """A logistic one predicts a number between 0 and 1, unless it is told the names of those."""

    def __init__(self, model: Any, classes: tuple[str, ...] = ()) -> None:
        super().__init__(model)
        measure = "odds_ratio" if isinstance(model, TreedLogistic) else "difference"
        self.traits = replace(
            self.traits, classes=classes, has_distribution=not classes, measure=measure
        )

    def axis_of(self, column: str) -> Axis | None:
        feature = self.model._features.get(column)
        return None if feature is None else feature.axis

    def account(self) -> ModelAccount:
        is_logistic = isinstance(self.model, TreedLogistic)
        lines = [
            (step.kind, " and ".join(step.features), ", ".join(map(number, step.thresholds)))
            for step in self.model.steps
        ]
        steps = pd.DataFrame(lines, columns=["Step", "Of", "Cut at"])
        return ModelAccount(
            f"a treed {'logistic' if is_logistic else 'linear'} model",
            [
                "It was built step by step, and is fitted anew in each part that its splits make "
                "(Mühlbacher and Piringer 2013)."
            ],
            figures=simple_figures(self.model),
            tables={"The steps that built it.": steps} if lines else {},
            limits=[
                "Its steps were chosen by looking at the data, which flatters its accuracy in "
                "folds."
            ],
        )

    def recipe(self, stand_ins: Mapping[str, object]) -> ModelRecipe:
        traits, is_logistic = self.traits, isinstance(self.model, TreedLogistic)
        return treed_recipe(self.model, traits.response, traits.classes, is_logistic, stand_ins)

    def _predict(self, table: Any) -> Floats:
        mean = self.model.predict(table)
        return np.column_stack([1 - mean, mean]) if self.traits.classes else mean
