"""A term on the response's own scale: the prediction along it, with all else at a typical value."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.axis import MISSING_LEVEL, Axis
from ...data.columns import is_numeric, numbers
from ...models.gam import GAMAdapter
from ...runtime.arrays import Floats
from ..formula import Column
from ..inference.averages import Settings, average
from ..inference.effects import Certainty, Effect
from ..inference.estimands import GAMEstimand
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
    row, adapter = model.typical_frame, GAMAdapter(model.gam)
    places = []
    for name in adapter.fit.as_rate().design.columns:
        if name in adapter.traits.groups:
            places.append((Axis(name, levels=("an average one",)), 0.0))
        elif is_numeric(row[name]) and row[name].notna().all():
            places.append((Axis.of(model.frame[name]), float(numbers(row[name])[0])))
        else:
            places.append(
                (
                    Axis(
                        name,
                        levels=(
                            str(
                                row[name].astype(object).where(row[name].notna(), MISSING_LEVEL)[0]
                            ),
                        ),
                    ),
                    0.0,
                )
            )
    return places


def encoded_for_new_group(model: ModelRows, frame: pd.DataFrame) -> Encoded:
    """The model's inputs at these rows, with each factor of groups at a level that is new."""
    groups = GAMAdapter(model.gam).groups
    new = {each: np.full(len(frame), float(len(each.levels))) for each in groups}
    return model.gam.fit_.design.encode(frame) | new


class Predictions:
    """All the terms that have a panel's variables move with them, and the rest stay typical."""

    def __init__(self, model: ModelRows) -> None:
        self._model = model
        self._fit = replace(model.gam.fit_.as_rate(), ceiling=np.inf)
        self._typical = encoded_for_new_group(model, model.typical_frame)
        self._encoded = model.gam.fit_.design.encode(model.frame)
        self._eta = model.gam.fit_.predictors_at(self._encoded, len(model.frame))

    def title(self, predictor: int) -> str:
        response, name = self._fit.response, self._model.gam.fit_.rate_name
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
        # Very many groups would make a large gradient, although a new one has no effect.
        unseen = [
            t.label
            for t in self._fit.design.terms
            if t.slots is not None and self._is_zero(t, moved)
        ]
        fit = self._fit.without(unseen)
        predictor = GAMEstimand.linear("", np.eye(fit.design.n_predictors)[term.predictor])
        row = {each: values[:, None] for each, values in self._typical.items()}
        (found,) = average(fit, predictor, row, np.ones(1), [Settings.same_in_all_rows(moved)])
        found.tell_of_causes(f"the predictions along {term.label}")
        assert found.gradient is not None
        gradient = found.gradient[: len(fit.beta)]
        # The terms that stay put add up to one number, and so need only one column.
        terms = fit.design.terms
        moves = np.repeat(
            [not moved.keys().isdisjoint(t.inputs) for t in terms], [t.size for t in terms]
        )
        places = np.flatnonzero(moves & gradient.any(axis=1))
        sums = np.zeros((1 + len(places), len(gradient)))
        sums[0], sums[np.arange(1, len(sums)), places] = gradient[:, 0] * ~moves, 1
        covariance = sums @ fit.covariance_of(certainty.simultaneous) @ sums.T
        covariance[0, 0] = max(covariance[0, 0], 1e-300)
        root = np.c_[np.ones(x.shape[1]), gradient[places].T] @ covariance_root(covariance)
        eta, df = found.estimates, fit.band_df_of(term.label)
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
            if k == 1 and self._fit.family.has_log_residual_of_scale:
                heights[rows] = link.inverse(eta + residuals[rows])
            elif not self._is_response(k):
                # Nothing is observed of a scale, so go along the link's tangent.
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
        names = {name for each in term.inputs for name in each.tied_columns}
        others = (each for each in self._fit.design.inputs if each not in moved)
        if not x.shape[1] or all(names.isdisjoint(each.tied_columns) for each in others):
            return moved
        frame = self._model.typical_frame.iloc[np.zeros(x.shape[1], int)].reset_index(drop=True)
        for each, values in moved.items():
            if len(each.tied_columns) == 1:
                frame[each.columns[0]] = self._column_at(each, Column(each.columns[0]), values)
        return self._fit.design.following(moved, frame)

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

    def _is_zero(self, term: Term, moved: Encoded) -> bool:
        """Whether it is of groups that stay at a new level."""
        factors = [each for each in term.shown_inputs if each.levels and each not in moved]
        return any(self._typical[each][0] == len(each.levels) for each in factors)

    def _linear_predictor(self, predictor: int, moved: Encoded, n: int) -> Floats:
        return self._fit.predictors_at(self._typical | moved, n)[predictor]
