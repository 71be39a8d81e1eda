"""A term on the response's own scale: the prediction along it, with all else at a typical value."""

import numpy as np
import pandas as pd

from ...data.axis import Axis
from ...data.columns import is_numeric, numbers
from ...runtime.arrays import Floats
from ...runtime.messages import collect_notices
from ..formula import Column
from ..formula.expressions import DatePart, IsMissing
from ..inference.effects import Certainty, Effect
from ..model.fit import covariance_root
from ..model.terms import Encoded, Input, Term
from .parts import ModelRows


def typical_inputs(model: ModelRows) -> list[tuple[Axis, float]]:
    """Where the predictors are held: at their medians, or their commonest levels.

    Parameters
    ----------
    model : ModelRows
        The model and its rows.

    Returns
    -------
    list of (Axis, float)
        Each predictor's axis, and its place on that.
    """
    row = typical_frame(model)
    averaged = {c.name for each in _groups_of_curves(model) for c in each.expression.columns()}
    places = []
    for name in row:
        if name in averaged:
            places.append((Axis(name, levels=("an average one",)), 0.0))
        elif is_numeric(row[name]):
            places.append((Axis.of(model.frame[name]), float(numbers(row[name])[0])))
        else:
            places.append((Axis(name, levels=(str(row[name][0]),)), 0.0))
    return places


def _groups_of_curves(model: ModelRows) -> set[Input]:
    """The factors with a random curve for each level. No one level is typical of those."""
    terms = model.gam.fit_.design.terms
    curves = [term for term in terms if term.kind == "factor smooth" and not term.is_free.any()]
    return {term.inputs[0] for term in curves}


def typical_frame(model: ModelRows) -> pd.DataFrame:
    row = model.typical_row()
    # factor(x) has no level at a median that lies between two values.
    for each in model.gam.fit_.design.inputs:
        if not each.levels or isinstance(each.expression, DatePart | IsMissing):
            continue
        for column in each.expression.columns():
            row[column.name] = model.frame[column.name][model.used].mode().iloc[0]
    return pd.DataFrame([row], index=[0])


def _tied_columns(variable: Input) -> list[str]:
    """Those that it moves with. An hour of the day goes with any date, so it moves with none."""
    if isinstance(variable.expression, DatePart):
        return []
    return [column.name for column in variable.expression.columns()]


class Predictions:
    """All the terms that have a panel's variables move with them, and the rest stay typical."""

    def __init__(self, model: ModelRows) -> None:
        self._model = model
        self._fit = model.gam.fit_
        self._typical = self._fit.design.encode(typical_frame(model))
        for factor in _groups_of_curves(model):  # An unseen level has the average effect.
            self._typical[factor] = np.array([float(len(factor.levels))])
        self._encoded = self._fit.design.encode(model.frame)
        self._eta = self._fit.predictors(model.frame)

    def title(self, predictor: int) -> str:
        response = self._fit.response
        name = response.columns[0] if response.is_transformed else response.label
        own = self._fit.family.name_of(predictor, name)
        if own != name:
            return own
        if response.classes:
            return f"Probability of {response.label} = {response.classes[-1]}"
        # Undoing a transform turns the mean of a symmetric distribution into its median.
        return f"Median {name}" if response.is_transformed else name

    def from_link(self, predictor: int, eta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = self._fit.family.links[predictor].inverse(eta)
            return (
                self._fit.response.in_own_units(values) if self._is_response(predictor) else values
            )

    def at_typical_row(self, predictor: int) -> float:
        """On the scale of the link."""
        return float(self._linear_predictor(predictor, {}, 1)[0])

    def effect(self, term: Term, along: Effect, certainty: Certainty) -> Effect:
        """The linear predictor on the grid of the term's own effect, with all its uncertainty."""
        x = term.crossed(along.grid)
        if term.by is not None and not term.inputs[-1].levels:
            x[-1] = self._typical[term.inputs[-1]]
        moved = self._moved(term, x)
        n_points = x.shape[1]
        # The terms that stay put add up to one number, and so need only one column.
        places: list[int] = []
        moving = []
        constant = np.zeros(len(self._fit.beta))
        for other, place in self._fit.design.places():
            if other.predictor != term.predictor:
                continue
            if moved.keys().isdisjoint(other.inputs):
                constant[place] = other.columns(self._values(other, {}, 1))[0]
            else:
                columns = other.columns(self._values(other, moved, n_points))
                used = np.flatnonzero(columns.any(axis=0))  # Of many groups, only one may be.
                moving.append(columns[:, used])
                places += (place.start + used).tolist()
        sums = np.zeros((1 + len(places), len(constant)))
        sums[0], sums[np.arange(1, len(sums)), places] = constant, 1
        covariance = sums @ self._fit.covariance_of(certainty.simultaneous) @ sums.T
        covariance[0, 0] = max(covariance[0, 0], 1e-300)
        root = np.hstack([np.ones((n_points, 1)), *moving]) @ covariance_root(covariance)
        eta = self._linear_predictor(term.predictor, moved, n_points)
        df = self._fit.band_df_of(term.label)
        return Effect.of(along.term, along.axes, along.grid, eta, root, certainty, df)

    def without_band(self, term: Term, along: Effect) -> Effect:
        """As `effect`, for so many curves that their bands would be of no use."""
        x = term.crossed(along.grid)
        eta = self._linear_predictor(term.predictor, self._moved(term, x), x.shape[1])
        return Effect.bare(along.term, along.axes, along.grid, eta)

    def of_rows(self, term: Term, x: Floats, residuals: Floats) -> Floats:
        """Each row's response, shifted on the link's scale to where all else is typical.

        That keeps it in the response's range. Rows with no working residual get NaN.
        """
        k = term.predictor
        rows = ~np.isnan(residuals)
        eta = self._linear_predictor(k, self._moved(term, x[:, rows]), int(rows.sum()))
        link = self._fit.family.links[k]
        heights = np.full(len(rows), np.nan)
        if k and link.name == "logit":  # The chance of an extra zero, which no row shows.
            return heights
        with np.errstate(all="ignore"):
            if k == 1 and self._fit.family.name == "shash":  # Its residual is a log already.
                heights[rows] = link.inverse(eta + residuals[rows])
            elif not self._is_response(
                k
            ):  # Nothing is observed of a scale, so go along the link's tangent.
                value = link.inverse(eta)
                heights[rows] = value + residuals[rows] * link.slopes(eta, value)[0]
            else:
                y = numbers(self._fit.response.values(self._model.frame))[rows]
                heights[rows] = self.from_link(k, link.link(y) - self._eta[k, rows] + eta)
        return heights

    def _is_response(self, predictor: int) -> bool:
        """Whether it is in the response's units, as each of several quantiles is."""
        return predictor == 0 or self._fit.family.repeats_formula

    def _moved(self, term: Term, x: Floats) -> Encoded:
        """The term's inputs at `x`, and those that follow from them, as I(x^2) does from x."""
        moved = dict(zip(term.inputs, x, strict=True))
        names = {name for each in term.inputs for name in _tied_columns(each)}
        followers = [
            each
            for each in self._encoded
            if each not in moved and names.intersection(_tied_columns(each))
        ]
        if not followers or not x.shape[1]:
            return moved
        frame = typical_frame(self._model).iloc[np.zeros(x.shape[1], dtype=int)]
        frame = frame.reset_index(drop=True)
        for each, values in moved.items():
            columns = list(each.expression.columns())
            if len(_tied_columns(each)) == len(columns) == 1:
                frame[columns[0].name] = self._column_at(each, columns[0], values)
        with collect_notices():  # Between its levels, factor(x) rightly gets the average effect.
            return moved | {each: each.encode(frame) for each in followers}

    def _column_at(self, own: Input, column: Column, values: Floats) -> pd.Series:
        """The column's values at which an input that is made from it has these values."""
        if own.expression == column:
            if own.levels:  # A level that the model has not seen has no name here.
                values = np.minimum(values, len(own.levels) - 1)
            return own.axis.column(values)
        used = self._model.used
        known, first = np.unique(self._encoded[own][used], return_index=True)
        sources = self._model.frame[column.name][used].iloc[first]
        if own.levels or not is_numeric(sources):
            places = np.minimum(np.searchsorted(known, values), len(known) - 1)
            return sources.iloc[places].reset_index(drop=True)
        return Axis.of(sources).column(np.interp(values, known, numbers(sources)))

    def _values(self, term: Term, moved: Encoded, n: int) -> Floats:
        values = [np.broadcast_to(moved.get(each, self._typical[each]), n) for each in term.inputs]
        return np.array(values).reshape(len(values), n)

    def _linear_predictor(self, predictor: int, moved: Encoded, n: int) -> Floats:
        eta = np.zeros(n)
        for term, place in self._fit.design.places():
            if term.predictor == predictor:
                size = 1 if moved.keys().isdisjoint(term.inputs) else n
                eta += term.at(self._values(term, moved, size), self._fit.beta[place])
        for owner, offset in self._fit.design.offsets:
            if owner == predictor:
                eta += moved.get(offset, self._typical[offset])
        return eta
