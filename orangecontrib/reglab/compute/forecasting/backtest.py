"""One series' forecast, the same from earlier dates, and the bands that their errors give."""

import itertools
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..data.folds import Holdout, error_of_sum, errors_beyond_noise
from ..distributions import Band
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, counted
from ..runtime.parallel import on_workers
from .recent import RecentValues, spread_out, values_ahead
from .structure import EvenSeries, Structure

FEWEST_VALUES = 12
# The model is fitted again to these shares of the values, and forecasts from the dates after each.
_CUTS = (0.6, 0.75, 0.88)
_MOST_ORIGINS = 60  # after each cut
_ABOUT_AS_WELL = 1.05  # as a ratio of errors


@dataclass(frozen=True)
class Backtest:
    """Its arrays have a row for each origin and a column for each step ahead."""

    origins: Indices
    truth: Floats
    forecasts: Floats
    last_season: Floats
    last_values: Floats  # one for each origin
    period: int  # of that season, which is 1 for the last value

    @property
    def rival(self) -> str:
        return "the same as last season" if self.period > 1 else "the same as the last value"

    def table(self) -> pd.DataFrame:
        """The mean absolute errors, at each step ahead that could be tested."""
        own, rival = (pd.DataFrame(each) for each in self._errors())
        columns = {"steps_ahead": own.columns + 1, "error": own.mean()}
        table = pd.DataFrame(columns | {"last_season_error": rival.mean(), "tests": own.count()})
        return table[table["tests"] > 0]

    def verdict(self) -> str:
        own, rival = (np.nansum(each, axis=1) for each in self._errors())
        if not rival.sum() > 0:
            return f"In the backtest, “{self.rival}” was exactly right."
        stretches = Holdout("later", self.origins.astype(float)).units()
        doubt = error_of_sum(own - rival, np.ones(len(own)), stretches)
        change = own.sum() / rival.sum() - 1
        finding, size = ("better", "smaller") if change < 0 else ("worse", "larger")
        is_clear = abs(own.sum() - rival.sum()) > errors_beyond_noise(stretches.max() + 1) * doubt
        sentence = (
            f"The forecast {'is' if is_clear else 'may be'} {finding} than “{self.rival}”: from "
            f"{len(own):,} earlier dates, its error was {abs(change):.0%} {size}"
        )
        sentence += "." if is_clear else ", which could be chance."
        of_last = np.nansum(np.abs(self.truth - self.last_values[:, None]))
        if self.period > 1 and of_last < min(_ABOUT_AS_WELL * own.sum(), rival.sum()):
            sentence += " Repeating the last value did about as well, or better."
        return sentence

    def _errors(self) -> tuple[Floats, Floats]:
        return np.abs(self.truth - self.forecasts), np.abs(self.truth - self.last_season)


class SeriesFit:
    """The fits that forecasts of any length share."""

    def __init__(self, history: EvenSeries, estimator: Any) -> None:
        self.history = history
        known = np.flatnonzero(history.y.notna())
        if len(known) < FEWEST_VALUES:
            raise InputError(
                f"'{history.y.name}' has values at {counted(len(known), 'date')}, and a forecast "
                f"with its backtest needs {FEWEST_VALUES}."
            )
        self.cuts = [*(int(known[int(share * len(known))]) for share in _CUTS), len(history.y)]
        self.backtests: dict[int, Backtest] = {}  # by their horizons
        fitted_up_to = partial(Structure, history, estimator=estimator)
        self.structures = list(on_workers(fitted_up_to, self.cuts, "Backtest fit"))

    @cached_property
    def effects(self) -> list[Floats]:
        """Each structure's, at every step of the history."""
        return [each.effects(self.history.times, self.history.others) for each in self.structures]


class Outlook:
    """A series' forecast for so many steps. `others` has the further predictors at those."""

    def __init__(self, fit: SeriesFit, horizon: int, others: pd.DataFrame | None = None) -> None:
        self.fit, self._horizon = fit, horizon
        self.structure, self._y = fit.structures[-1], fit.history.y.to_numpy()
        self.times = fit.history.timeline.times(np.arange(1, horizon + 1))
        self._others = pd.DataFrame(index=range(horizon)) if others is None else others
        self._floor = 0 if np.nanmin(self._y) >= 0 else -np.inf

    @cached_property
    def prediction(self) -> Floats:
        future = self.structure.effects(self.times, self._others)
        return self._from(-1, np.array([len(self._y) - 1]), future)[0]

    @property
    def backtest(self) -> Backtest:
        if self._horizon not in self.fit.backtests:
            self.fit.backtests[self._horizon] = self._tested()
        return self.fit.backtests[self._horizon]

    def _tested(self) -> Backtest:
        pairs, ahead = itertools.pairwise(self.fit.cuts), np.arange(1, self._horizon + 1)
        stretches = [spread_out(start - 1, stop - 2, _MOST_ORIGINS) for start, stop in pairs]
        forecasts = [self._from(place, own, np.empty(0)) for place, own in enumerate(stretches)]
        origins = np.concatenate(stretches)
        # A week rather than a day, which would make the rival stumble at each weekend.
        period = max(self.fit.structures[0].seasons.periods, default=1)
        before = np.maximum(origins[:, None] + 1 + (ahead - 1) % period - period, 0)
        filled = pd.Series(self._y).ffill().bfill().to_numpy()
        truth = values_ahead(self._y, origins, ahead)
        return Backtest(
            origins, truth, np.vstack(forecasts), filled[before], filled[origins], period
        )

    def band(self, level: float) -> Band:
        """The backtest's errors, scaled by their size at each step ahead, give the quantile."""
        tested, structure = self.backtest, self.structure
        errors = np.abs(
            structure.transformed(tested.truth) - structure.transformed(tested.forecasts)
        )
        sizes = _sizes_by_step(errors)
        # Forecasts that overlap err alike, so a short series has had few independent tests.
        n_tests = 4 + 2 * np.ptp(tested.origins) / np.sqrt(self._horizon)
        tail = (1 + level) / 2
        widening = special.stdtrit(n_tests, tail) / special.ndtri(tail)
        margin = widening * np.nanquantile(errors / sizes, level) * sizes
        centre = structure.transformed(self.prediction)
        lower, upper = (structure.in_own_units(centre + side * margin) for side in (-1, 1))
        return Band(np.clip(lower, self._floor, self.prediction), upper)

    def _from(self, place: int, origins: Indices, future: Floats) -> Floats:
        """Forecasts by the structure at this place, which saw nothing after the first origin."""
        structure, effects = self.fit.structures[place], self.fit.effects[place]
        lags = RecentValues(structure.transformed(self._y) - effects, structure.seasons.periods)
        weights = lags.weights(self.fit.cuts[place], self._horizon)
        ahead = values_ahead(np.r_[effects, future], origins, np.arange(1, self._horizon + 1))
        found = structure.in_own_units(lags.forecast(weights, origins, self._horizon) + ahead)
        return np.maximum(found, self._floor)


def _sizes_by_step(errors: Floats) -> Floats:
    """They never shrink. Past the steps that had enough tests, they grow as a random walk's."""
    counts = np.isfinite(errors).sum(axis=0)
    last = np.flatnonzero(counts >= 0.4 * counts.max())[-1] + 1
    means = pd.DataFrame(errors[:, :last]).mean()
    sizes = means.rolling(3, center=True, min_periods=1).mean().cummax().ffill().bfill().to_numpy()
    beyond = sizes[-1] * np.sqrt(np.arange(last + 1, errors.shape[1] + 1) / last)
    return np.r_[sizes, beyond] + 1e-100
