"""What can be asked of a fitted model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..data.axis import Axis
from ..data.censoring import CensoredValues
from ..data.columns import NO_RESPONSE, as_frame, as_weights, column_of
from ..data.folds import Holdout, holdout_for
from ..data.levels import level_codes, places_among
from ..data.noticing import noticed
from ..data.ranges import Doubts, gaps_in
from ..distributions import Categorical, Distribution
from ..distributions.estimand import Estimand, Statistic, check_statistic
from ..distributions.predictive import Predictive
from ..distributions.survival import AverageSurvival
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, quoted
from .accounts import ModelAccount, settings_of
from .averager import Averager
from .features import Features
from .log_odds import ClassScores, on_log_odds
from .predictor import Predictor
from .recipes.recipe import ModelRecipe


@dataclass(frozen=True)
class Traits:
    """What a model is of, and what it can do.

    Attributes
    ----------
    response : str
        The name of what it predicts, if it knows that.
    columns : tuple of str or None
        The columns that it reads. None stands for all that it is given.
    classes : tuple
        The classes that had training rows. A model of a number has none.
    takes_gaps : bool
        Whether it has its own way with a missing predictor.
    has_distribution : bool
        Whether it knows how a row's response is distributed, beyond the chances of any classes.
    fits_whole_distribution : bool
        False if that distribution only joins up a few fitted points, as of a quantile model.
    has_intervals : bool
        Whether its `averager` knows how sure its averages are.
    has_ordered_classes : bool
        Whether its three or more classes have an order.
    is_share : bool
        Whether it predicts a number between 0 and 1.
    is_discrete, has_mass_at_zero : bool
        Whether its distribution gives every value, or zero, a chance of its own.
    statistics : tuple
        What it can predict, the usual one first: "mean", "spread", and probabilities of quantiles.
    response_columns : tuple of str
        The columns that its response is made from, if that is not just a column.
    size_columns : tuple of str
        The columns that give a row's trials or its exposure.
    transform : tuple of two callables, or None
        If its distribution is of a function of the response: that function, and its inverse.
    groups : tuple of str
        The factors that have random effects, the finest first.
    series : str
        The column whose values each have their own series of rows, if it knows one.
    rho : float
        The correlation of neighbouring rows that it allows for.
    formula : str
        Its formula, if it has one.
    edf, aic : float
        Its effective degrees of freedom, and its AIC on the scale that it was fitted on.
    n_rows : int
        How many rows it was fitted to, if it has an AIC.
    is_shrunk : bool
        Whether all its effects are pulled towards zero, which suits predicting.
    is_after_search : bool
        Whether a search chose its terms, which makes its intervals too narrow.
    has_recipe : bool
        Whether it can be exported as tables of terms.
    measure : {"difference", "ratio", "odds_ratio"}
        The kind of contrast in which its terms do not depend on each other.
    is_censored : bool
        Whether its response is known, in some rows, only to lie beyond a value.
    is_relative : bool
        Whether it predicts a hazard ratio, and not its response.
    time : str
        The column that puts its series in order, if it has one.
    """

    response: str = ""
    columns: tuple[str, ...] | None = None
    classes: tuple[Any, ...] = ()
    takes_gaps: bool = False
    has_distribution: bool = False
    fits_whole_distribution: bool = True
    has_intervals: bool = False
    has_ordered_classes: bool = False
    is_share: bool = False
    is_discrete: bool = False
    has_mass_at_zero: bool = False
    statistics: tuple[Statistic, ...] = ("mean",)
    response_columns: tuple[str, ...] = ()
    size_columns: tuple[str, ...] = ()
    transform: tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]] | None = None
    groups: tuple[str, ...] = ()
    series: str = ""
    rho: float = 0.0
    formula: str = ""
    edf: float = np.nan
    aic: float = np.nan
    n_rows: int = 0
    is_after_search: bool = False
    has_recipe: bool = False
    measure: str = "difference"
    is_censored: bool = False
    is_relative: bool = False
    time: str = ""
    is_shrunk: bool = False


class Question(NamedTuple):
    """What is to be predicted."""

    statistic: Statistic = "mean"
    class_code: int | None = None  # the place of a class, whose probability that is
    in_log_odds: bool = False
    new_group: bool = False  # with no random effects, unless the group is set
    as_rate: bool = True  # for one unit of any exposure
    in_own_units: bool = True  # with any transform of the response undone


class Adapter(ABC):
    """The base of adapters. A subclass sets `traits` and gives `predict`; the rest is optional.

    The `rows` of its methods are a table in the form that the model takes, as a rule a DataFrame.

    Parameters
    ----------
    model : object
        The fitted model.
    """

    traits = Traits()

    def __init__(self, model: Any) -> None:
        self.model = model

    @property
    def name(self) -> str:
        """What it is called in a message or a report."""
        return type(self.model).__name__

    @abstractmethod
    def predict(self, rows: Any) -> Floats:
        """Each row's prediction in the response's own units, or its chance of each class."""

    def distribution(self, rows: Any, weights: Floats | None = None) -> Distribution:
        """Each row's distribution. That of classes is of their places."""
        if not self.traits.classes:
            raise InputError("The model has no distribution of its own.")
        chances = Categorical(self.predict(rows))
        return chances if len(self.traits.classes) > 2 else chances.against_the_rest(1)

    def predictive(self, rows: Any, new_group: bool = False) -> Predictive:
        """What it says of new rows of a number. Gaps are filled, if it knows typical values."""
        if not (self.traits.has_distribution and self.traits.fits_whole_distribution):
            return Predictive(self.predict(rows))
        return Predictive(
            self.predict(rows), self.distribution(rows), *(self.traits.transform or ())
        )

    def predictive_of_class(self, rows: Any, code: int, new_group: bool = False) -> Predictive:
        """The same for the probability of the class at this place."""
        return Predictive(self.predict(rows)[:, code])

    def doubts(self, rows: Any) -> Doubts:
        """What may be wrong with new rows, such as a value beyond those that it has seen."""
        return gaps_in(self.predictors(rows))

    def without(self, terms: Sequence[str]) -> "Adapter":
        """The same model with some of its terms left out."""
        raise InputError("Only a GAM has terms to leave out.")

    def recipe(self, stand_ins: Mapping[str, object]) -> ModelRecipe:
        """Its predictions as arithmetic. The stand-ins fill some columns' gaps first."""
        raise InputError(
            f"{self.name} has no tables of terms, so only its report can be exported. "
            "A GAM, Auto GAM, MARS, a smoother and Model Builder's own model have."
        )

    def all_columns(self, rows: Any) -> pd.DataFrame:
        """All the rows' columns, with its own as it knows them."""
        frame = as_frame(rows)
        if isinstance(rows, pd.DataFrame | Mapping) or not self.traits.columns:
            return frame
        return frame.set_axis(self.traits.columns, axis=1)

    def refitted(self, rows: Any, weights: Floats | None = None) -> Any:
        """The same kind of model, fitted to other rows."""
        if not hasattr(self.model, "get_params"):
            raise InputError("It is no estimator, so it cannot be fitted again.")
        # A pipeline takes no weights.
        options = {} if weights is None or (weights == 1).all() else {"sample_weight": weights}
        return clone(self.model).fit(self.candidates(rows), self.response(rows), **options)

    def candidates(self, rows: Any) -> pd.DataFrame:
        """The columns that it was offered, from which other rows may lead it to choose others."""
        frame = self.all_columns(rows)
        names = [name for name in getattr(self.model, "feature_names_in_", ()) if name in frame]
        return frame[names] if names else self.predictors(rows)

    def account(self) -> ModelAccount:
        """What it says of itself in a summary and a report."""
        return ModelAccount(
            f"{'an' if self.name[0] in 'AEIO' else 'a'} {self.name} model", settings_of(self.model)
        )

    def holdout(self, rows: Any) -> Holdout:
        """How rows are held out to measure its accuracy, unless its user says otherwise."""
        return holdout_for("auto", self.candidates(rows), None, None)

    def noticed(self, rows: Any) -> str:
        """A sentence, if the rows seem to come in groups or to follow each other in time."""
        response, frame = self.response(rows), self.all_columns(rows)
        others = frame.drop(columns=[response.name, *self.traits.response_columns], errors="ignore")
        found = noticed(others, Axis.learn(response)[1], list(self.predictors(rows)))
        return found.sentence if found else ""

    def with_same_terms(self, rows: Any) -> Any:
        """The same, without repeating any search that chose its terms."""
        return self.refitted(rows)

    def influence(
        self, rows: Any, groups: Indices | None = None, weights: Floats | None = None
    ) -> Floats:
        """The Cook's distance of each of its training rows, or of each of their groups."""
        raise InputError("Only a GAM tells how far each row moves its fit.")

    def axis_of(self, column: str) -> Axis | None:
        """What the model takes a column for. None leaves that to the column's type."""
        return None

    def caution(self) -> str:
        """Why changing one variable at a time may mislead, if it may."""
        return ""

    def chances(self, rows: Any, classes: Sequence[Any]) -> Floats:
        """A column for each of these classes. One that the model does not know has no chance."""
        own = np.column_stack([self.predict(rows), np.zeros(len(rows))])
        return own[:, places_among(level_names(self.traits.classes), level_names(classes))]

    def given(self, rows: Any) -> "Adapter":
        """The adapter that will hand the model tables of the same kind as this one."""
        return self

    def take(self, rows: Any, places: Indices) -> Any:
        """Some of the rows."""
        return as_frame(rows).iloc[places]

    def predictors(self, rows: Any) -> pd.DataFrame:
        """The columns that the model reads."""
        frame = as_frame(rows)
        if self.traits.columns is None:
            return frame
        return frame[[column_of(frame, name).name for name in self.traits.columns]]

    def needed(self, rows: Any) -> list[pd.Series]:
        """The columns in which a row must have a value to count."""
        return [] if self.traits.takes_gaps else [own for _, own in self.predictors(rows).items()]

    def response(self, rows: Any) -> pd.Series:
        """The observed response: numbers in its own units, or classes."""
        if not self.traits.response:
            raise InputError(NO_RESPONSE)
        return column_of(as_frame(rows), self.traits.response)

    def censored(self, rows: Any) -> CensoredValues:
        """The observed response, if that is censored. Then `response` refuses."""
        raise InputError("The model has no event, so its response is not censored.")

    def survival(self, rows: Any, weights: Floats) -> AverageSurvival:
        """The average of the rows' survival curves."""
        raise InputError("Only a Cox model has survival curves.")

    def term_columns(self, rows: Any) -> tuple[Floats, dict[str, tuple[Floats, Floats]]]:
        """The sum of its terms; and for each, the columns that a test may vary, and its values."""
        raise InputError("Only a GAM has terms to test.")

    def modelled(self, rows: Any) -> pd.Series:
        """What its distribution is of."""
        return self.coded(self.response(rows))

    def coded(self, response: pd.Series) -> pd.Series:
        """A response with each class as its place. An unknown class is past them all."""
        if not (classes := self.traits.classes):
            return response
        codes = self._class_codes(response)
        if codes.min() == len(classes):
            raise InputError(
                f"'{response.name}' has none of the model's classes here: {quoted(classes)}."
            )
        return codes

    def _class_codes(self, response: pd.Series) -> pd.Series:
        classes = level_names(self.traits.classes)
        codes, names = level_codes(response)
        places = places_among(classes, names)
        places = np.where(places < 0, len(classes), places)
        return pd.Series(np.r_[places, np.nan][codes], name=response.name)

    def chance_observed(self, response: pd.Series, code: int) -> pd.Series:
        """For each row, 1 if it is in the class at this place, and 0 if it is in another."""
        codes = self._class_codes(response)
        return (codes == code).astype(float).where(codes.notna())

    def weights(self, rows: Any, given: Any = None) -> Floats:
        """Each row's weight in a fit."""
        return as_weights(given, len(rows))

    def sizes(self, rows: Any, question: Question) -> tuple[Floats | float, Floats | float]:
        """Each row's trials and its exposure, which multiply its weight in an average."""
        return 1.0, 1.0

    def aic(self, y: Floats | None, weights: Floats | None) -> float:
        """Its AIC in the response's own units, given its training rows if those are known."""
        return self.traits.aic

    def test_against(self, smaller: "Adapter") -> tuple[float, float] | None:
        """The degrees of freedom and the p-value of what it has beyond a model that it holds."""
        return None

    def features(self, rows: Any) -> Features:
        """The rows' columns, as they can be varied."""
        frame = as_frame(rows)
        return Features.of_frame(frame, list(self.predictors(frame[:0])), self.axis_of)

    def averager(self, features: Features, question: Question, probe: Floats) -> Averager:
        """What averages its predictions. A short cut must hold at the `probe` rows."""
        check_statistic(question.statistic)
        if question.statistic != "mean":
            raise InputError("Only a GAM predicts a spread or a quantile.")
        name = self.traits.response
        estimand = Estimand(name or "value")
        if question.class_code is not None:
            chosen = self.traits.classes[question.class_code]
            estimand = Estimand.of_class(f"{name} = {chosen}" if name else str(chosen))
        return Averager(self.predictor(features, question, probe), estimand)

    def predictor(self, features: Features, question: Question, probe: Floats) -> Predictor:
        """The model as a function of floats."""
        names, sources = list(features.origins), features.sources

        def as_input(x: Floats) -> pd.DataFrame:
            return features.frame(x, names, sources)

        bare = Predictor.of(np.asarray, sources, len(features.axes))
        return scoring(
            bare, lambda x: self.predict(as_input(x)), question, self.model, as_input, probe
        )


def scoring(
    bare: Predictor,
    predict: Callable[[Floats], Floats],
    question: Question,
    estimator: Any,
    as_input: Callable[[Floats], Any],
    probe: Floats,
) -> Predictor:
    """The predictor that answers the question. The `estimator` may have log-odds of its own."""
    if question.class_code is None:
        return replace(bare, score=predict, expected=predict)
    scores = ClassScores(predict, question.class_code)
    predictor = replace(bare, score=scores.probability, expected=scores.probability)
    if not question.in_log_odds:
        return predictor
    return on_log_odds(predictor, scores, estimator, as_input, probe)


def level_names(classes: Sequence[Any]) -> list[str]:
    codes, names = level_codes(pd.Series(classes, dtype=object))
    return [names[code] for code in codes]
