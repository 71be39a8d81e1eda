"""Any Orange model as a subject for explaining, in the user's own variables."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from Orange.base import Model, SklModel
from Orange.data import Domain, Table, Variable
from Orange.tree import MappedDiscreteNode, NumericNode, TreeModel
from scipy import sparse

from ..compute.arrays import Floats, Indices
from ..compute.columns import as_weights, numbers
from ..compute.explain.estimators import classifier_functions, with_shortcuts
from ..compute.explain.subject import Function, Predictor, Subject
from ..compute.explain.trees import MOST_LEVELS, Tree, Trees
from ..compute.messages import InputError
from .domains import axis_of, frame_of, recoded, require, roots
from .gam import GAMModel
from .models import rows_for
from .tables import row_weights, to_frame


@dataclass(frozen=True)
class Explained:
    subject: Subject
    data: Table
    variables: list[Variable]


def class_names(model: Model | None) -> tuple[str, ...]:
    target = None if model is None else model.domain.class_var
    return tuple(target.values) if target is not None and target.is_discrete else ()


def explained(
    model: Model, data: Table | None = None, target_class: str = "", scale: str = "log_odds"
) -> Explained:
    """Its `subject` can take the place of the model in `vivi` and `partial_dependence`."""
    if len(model.domain.class_vars) != 1:
        raise InputError("The model must predict exactly one target.")
    data, classes = rows_for(model, data), class_names(model)
    if len(data) == 0:
        raise InputError("The data has no rows.")
    require(data, model.domain.attributes)
    variables, origins = _features(model, data.domain)
    place = classes.index(target_class) if target_class in classes else len(classes) - 1
    target, name = place if classes else None, model.domain.class_var.name
    in_log_odds = target is not None and scale == "log_odds"
    title = (
        f"{'Log-odds' if in_log_odds else 'Probability'} of {name} = {classes[place]}"
        if classes
        else name
    )
    domain = Domain(variables)

    def take(rows: Indices) -> Floats:
        return _dense(recoded(data[rows], domain).X)

    def observed() -> pd.Series:
        if isinstance(model, GAMModel) and len(model.responses) > 1:
            return model.observed(data)
        column = frame_of(data, model.domain.class_vars).iloc[:, 0]
        values = (
            (column == classes[place]).where(column.notna()).astype(float)
            if classes
            else numbers(column)
        )
        return pd.Series(values, name=name)

    used = np.array([any(each is None or v in each for each in origins) for v in variables], bool)
    functions = _functions(model, partial(Table.from_numpy, domain), target, in_log_odds)
    predictor = Predictor(*functions, title, np.arange(len(variables)), used)
    if origins and all(each is not None and len(each) == 1 for each in origins):
        sources = np.array([variables.index(each[0]) for each in origins if each])
        direct = _in_own_columns(model, domain, sources, predictor, target, in_log_odds)
        probe = take(np.arange(min(len(data), 20)))
        # A model may do more to a table than to an array.
        if np.allclose(
            direct.expected(direct.encode(probe)), predictor.expected(probe), equal_nan=True
        ):
            predictor = direct
    subject = Subject(
        predictor,
        tuple(map(axis_of, variables)),
        take,
        lambda index: _dense(recoded(data, Domain([variables[index]])).X)[:, 0],
        np.nan_to_num(as_weights(row_weights(data), len(data))),
        observed,
    )
    return Explained(subject, data, variables)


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


def _functions(
    model: Model, as_input: Any, target: int | None, in_log_odds: bool
) -> tuple[Function, Function]:
    def mean(x: Floats) -> Floats:
        return np.asarray(model(as_input(x)), dtype=float)

    if target is None:
        return mean, mean
    return classifier_functions(lambda x: model(as_input(x), model.Probs), target, in_log_odds)


def _in_own_columns(
    model: Model,
    domain: Domain,
    sources: Indices,
    general: Predictor,
    target: int | None,
    in_log_odds: bool,
) -> Predictor:
    own = Domain(model.domain.attributes)
    score, expected = _functions(model, np.ascontiguousarray, target, in_log_odds)
    predictor = replace(
        general,
        score=score,
        expected=expected,
        sources=sources,
        encode=lambda x: _dense(Table.from_numpy(domain, x).transform(own).X),
    )
    names = [variable.name for variable in own.attributes]
    if isinstance(model, TreeModel) and not in_log_odds:
        return replace(predictor, trees=_orange_tree(model, target))
    if isinstance(model, GAMModel) and model.predicts_its_mean:
        classes = model.estimator.fit_.response.classes
        place = None if target is None else int(model.domain.class_var.values[target] == classes[1])
        as_frame = lambda x: model.completed(to_frame(Table.from_numpy(own, x)))  # noqa: E731
        return with_shortcuts(predictor, model.estimator, as_frame, names, place, in_log_odds)
    if type(model).predict is SklModel.predict:
        fitted = model.skl_model
        # Classes that were absent from the training rows would shift the places.
        if target is None or len(getattr(fitted, "classes_", ())) == len(class_names(model)):
            return with_shortcuts(predictor, fitted, np.asarray, names, target, in_log_odds)
    return predictor


def _orange_tree(model: TreeModel, target: int | None) -> Trees | None:
    """A row stops where its value is missing, so each node adds its change from its parent."""

    def score(node: Any) -> float:
        return float(node.value[0] if target is None else node.value[target] / node.value.sum())

    rows, nodes = [(0, 0, -np.inf, np.inf, 0, False, 0.0)], [model.root]
    for place, node in enumerate(nodes):
        for branch, child in enumerate(node.children):
            low, high, levels = branch - 0.5, branch + 0.5, 0
            if isinstance(node, NumericNode):
                low, high = (node.threshold, np.inf) if branch else (-np.inf, node.threshold)
            elif isinstance(node, MappedDiscreteNode):
                if len(node.mapping) > MOST_LEVELS:
                    return None
                levels = sum(1 << int(level) for level in np.flatnonzero(node.mapping == branch))
                low, high = -np.inf, np.inf if levels else -np.inf
            if child is not None:
                nodes.append(child)
                rows.append(
                    (place, node.attr_idx, low, high, levels, False, score(child) - score(node))
                )
    return Trees([Tree(*(np.array(column) for column in zip(*rows, strict=True)))])


def _dense(x: Any) -> Floats:
    values = np.array(x.toarray() if sparse.issparse(x) else x, dtype=float)
    return np.where(np.isinf(values), np.nan, values)
