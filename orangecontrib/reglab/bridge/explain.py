"""Any Orange model as a subject for explaining, in the user's own variables."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Domain, Table, Variable
from Orange.tree import MappedDiscreteNode, NumericNode, TreeModel
from scipy import sparse

from ..compute.data.columns import as_weights, numbers
from ..compute.models.log_odds import ClassScores, on_log_odds
from ..compute.explain.estimators import with_shortcuts, with_trees
from ..compute.models.shortcuts.verification import encodes_by_column, probe_rows
from ..compute.models.predictor import Predictor, Subject
from ..compute.models.shortcuts.trees import MOST_LEVELS, Tree, Trees
from ..compute.runtime.arrays import Floats, Indices
from ..compute.runtime.messages import InputError, notify, quoted
from .domains import axis_of, frame_of, recoded, require, roots
from .gam import GAMModel
from .mars import MARSModel
from .models import rows_for
from .tables import row_weights, to_frame


@dataclass(frozen=True)
class Explained:
    subject: Subject
    data: Table
    variables: list[Variable]
    target_class: str = ""  # of a classifier
    is_against_average: bool = False  # Its log-odds are against the average of several classes.


def class_names(model: Model | None) -> tuple[str, ...]:
    target = None if model is None else model.domain.class_var
    return tuple(target.values) if target is not None and target.is_discrete else ()


def seen_classes(model: Model | None) -> tuple[str, ...]:
    """Those of the classes that had training rows, as far as the model tells."""
    classes = class_names(model)
    if isinstance(model, GAMModel | MARSModel) and classes:
        return tuple(name for name in classes if name in model.estimator.classes_)
    used = getattr(model, "used_vals", None)
    codes = range(len(classes)) if used is None or not classes else used[0]
    return tuple(name for code, name in enumerate(classes) if code in codes) or classes


def explained(
    model: Model, data: Table | None = None, target_class: str = "", scale: str = "log_odds"
) -> Explained:
    """Make an Orange model ready to be explained, in the user's own variables.

    Parameters
    ----------
    model : Orange.base.Model
        It predicts one target.
    data : Table, optional
        The rows to explain it on. The default is those that it was fitted to.
    target_class : str, optional
        The class of a classifier to explain. The default is the last.
    scale : {"log_odds", "probability"}, default "log_odds"
        The scale on which a classifier is explained.

    Returns
    -------
    Explained
        Its `subject` can take the place of the model in `vivi` and `partial_dependence`.
    """
    if len(model.domain.class_vars) != 1:
        raise InputError("The model must predict exactly one target.")
    data = rows_for(model, data)
    classes = class_names(model)
    if len(data) == 0:
        raise InputError("The data has no rows.")
    require(data, model.domain.attributes)
    variables, origins = _features(model, data.domain)
    note_unseen_levels(data, variables)
    chosen = _class_to_explain(model, target_class)
    name = model.domain.class_var.name
    in_log_odds = bool(classes) and scale == "log_odds"
    title = name
    if classes:
        title = f"{'Log-odds' if in_log_odds else 'Probability'} of {name} = {chosen}"
    domain = Domain(variables)

    def take(rows: Indices) -> Floats:
        return _dense(recoded(data[rows], domain).X)

    def observed() -> pd.Series:
        if isinstance(model, GAMModel) and len(model.responses) > 1:
            return model.observed(data)
        column = frame_of(data, model.domain.class_vars).iloc[:, 0]
        values = (
            (column == chosen).where(column.notna()).astype(float) if classes else numbers(column)
        )
        return pd.Series(values, name=name)

    used = np.array([any(each is None or v in each for each in origins) for v in variables], bool)
    weights = np.nan_to_num(as_weights(row_weights(data), len(data)))
    builder = _PredictorBuilder(
        model, domain, chosen, in_log_odds, probe_rows(take, np.arange(len(data)))
    )
    predictor = builder.on_features(title, used)
    if origins and all(each is not None and len(each) == 1 for each in origins):
        sources = np.array([variables.index(each[0]) for each in origins if each])
        predictor = builder.on_own_columns(predictor, sources)
    subject = Subject(
        predictor,
        tuple(map(axis_of, variables)),
        take,
        lambda index: _dense(recoded(data, Domain([variables[index]])).X)[:, 0],
        weights,
        observed,
    )
    return Explained(subject, data, variables, chosen, in_log_odds and len(seen_classes(model)) > 2)


def note_unseen_levels(data: Table, variables: Iterable[Variable]) -> None:
    """Orange turns a level that the model's variable lacks into a missing value."""
    for variable in variables:
        if not variable.is_discrete or variable.name not in data.domain:
            continue
        own = data.domain[variable.name]
        if not own.is_discrete or own.values == variable.values:
            continue
        occurring = to_frame(data, [own])[own.name].dropna().unique()
        if unseen := [name for name in occurring if name not in variable.values]:
            notify(
                f"The model has not seen {quoted(unseen)} in '{variable.name}', "
                "which counts as a missing value."
            )


def _class_to_explain(model: Model, wanted: str) -> str:
    """The last class, unless the model has the wanted one. Empty for a regression model."""
    classes, seen = class_names(model), seen_classes(model)
    if wanted in classes and wanted not in seen:
        raise InputError(
            f"The model was trained on no rows of the class '{wanted}', so it says nothing of it. "
            f"Its classes are {quoted(seen)}."
        )
    if wanted in seen:
        return wanted
    return seen[-1] if seen else ""


def _features(model: Model, domain: Domain) -> tuple[list[Variable], list[list[Variable] | None]]:
    """What can be varied, and from which of those each of the model's columns comes."""
    origins = [roots(variable, domain) for variable in model.domain.attributes]
    needed = {v.name: v for each in origins for v in each or () if v.is_primitive()}
    targets = {variable.name for variable in getattr(model, "responses", model.domain.class_vars)}
    # A column that is computed from others follows them, and is no feature of its own.
    own = {
        v.name: v for v in domain.attributes if roots(v, domain) == [v] and v.name not in targets
    }
    return list((own | needed).values()), origins


@dataclass(frozen=True)
class _PredictorBuilder:
    """`features` has the user's variables, and `probe` a few rows of them."""

    model: Model
    features: Domain
    target_class: str
    in_log_odds: bool
    probe: Floats

    def on_features(self, title: str, used: np.ndarray) -> Predictor:
        """The model called on tables, which is always right."""
        bare = Predictor(np.asarray, np.asarray, title, np.arange(len(used)), used)
        return self._scoring(bare, self._as_table, self._encode)

    def on_own_columns(self, general: Predictor, sources: Indices) -> Predictor:
        """The model called on arrays of its own columns, if that gives the same; else `general`."""
        bare = replace(general, sources=sources, encode=self._encode)
        direct = self._scoring(bare, np.ascontiguousarray, np.asarray)
        if not encodes_by_column(direct, general, self.probe):
            return general
        if isinstance(self.model, TreeModel) and not self.in_log_odds:
            code = class_names(self.model).index(self.target_class) if self.target_class else None
            return with_trees(direct, _orange_tree(self.model, code), self.probe)
        names = [variable.name for variable in self.model.domain.attributes]
        estimator = self._estimator()[0]
        levels = [axis_of(variable).levels for variable in self.model.domain.attributes]
        return with_shortcuts(
            direct, estimator, names, self._place, self.in_log_odds, self.probe, levels
        )

    @property
    def _place(self) -> int | None:
        """Of the class, among those that the model has seen."""
        return seen_classes(self.model).index(self.target_class) if self.target_class else None

    def _as_table(self, x: Floats) -> Table:
        return Table.from_numpy(self.features, x)

    def _encode(self, x: Floats) -> Floats:
        return _dense(self._as_table(x).transform(Domain(self.model.domain.attributes)).X)

    def _estimator(self) -> tuple[Any, Callable[[Floats], Any]]:
        """What the Orange model wraps, and how to make its input from the model's columns."""
        model = self.model
        if isinstance(model, GAMModel | MARSModel):
            own = Domain(model.domain.attributes)
            return model.estimator, lambda x: model.completed(to_frame(Table.from_numpy(own, x)))
        return getattr(model, "skl_model", getattr(model, "cat_model", model)), np.asarray

    def _scoring(
        self, bare: Predictor, as_input: Callable[[Floats], Any], encode: Callable[[Floats], Floats]
    ) -> Predictor:
        """`as_input` and `encode` make the model's input, and its columns, from ours."""
        model = self.model

        def mean(x: Floats) -> Floats:
            return np.asarray(model(as_input(x)), dtype=float)

        if self._place is None:
            return replace(bare, score=mean, expected=mean)
        seen = [class_names(model).index(name) for name in seen_classes(model)]
        scores = ClassScores(lambda x: model(as_input(x), model.Probs)[:, seen], self._place)
        predictor = replace(bare, score=scores.probability, expected=scores.probability)
        if not self.in_log_odds:
            return predictor
        estimator, from_columns = self._estimator()
        return on_log_odds(
            predictor, scores, estimator, lambda x: from_columns(encode(x)), self.probe
        )


def _orange_tree(model: TreeModel, target: int | None) -> Trees | None:
    """A row stops where its value is missing, so each node adds its change from its parent."""

    def score(node: Any) -> float:
        return float(node.value[0] if target is None else node.value[target] / node.value.sum())

    rows = [(0, 0, -np.inf, np.inf, 0, False, 0.0)]
    nodes = [model.root]
    for place, node in enumerate(nodes):
        for branch, child in enumerate(node.children):
            low = branch - 0.5
            high = branch + 0.5
            levels = 0
            if isinstance(node, NumericNode):
                low, high = (node.threshold, np.inf) if branch else (-np.inf, node.threshold)
            elif isinstance(node, MappedDiscreteNode):
                if len(node.mapping) > MOST_LEVELS:
                    return None
                levels = sum(1 << int(level) for level in np.flatnonzero(node.mapping == branch))
                low = -np.inf
                high = np.inf if levels else -np.inf
            if child is not None:
                nodes.append(child)
                rows.append(
                    (place, node.attr_idx, low, high, levels, False, score(child) - score(node))
                )
    return Trees([Tree(*(np.array(column) for column in zip(*rows, strict=True)))])


def _dense(x: Any) -> Floats:
    values = np.array(x.toarray() if sparse.issparse(x) else x, dtype=float)
    return np.where(np.isinf(values), np.nan, values)
