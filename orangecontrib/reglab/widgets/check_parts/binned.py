"""The work of Grid Check."""

from dataclasses import dataclass, replace

import numpy as np

from ...bridge.models import FITTED
from ...bridge.tables import to_table
from ...compute.checks import grid_check
from ...compute.checks.bins import Bins
from ...compute.data.covariates import Covariate
from ...compute.runtime.arrays import Floats
from ...plots.checks.grid import BinnedResiduals
from ..common.checking import CheckInput, CheckResult

STATISTICS = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "skewness": "Skewness",
    "kurtosis": "Excess kurtosis",
}


@dataclass(frozen=True)
class BinnedCheck:
    variables: list[str]
    statistic: str
    bins: int
    level: float
    glyph: str
    worm_level: float
    logs_skewed: bool

    def __call__(self, given: CheckInput) -> CheckResult:
        along = given.along(self.variables, self.logs_skewed)
        x = along.frame
        limits = None
        if given.compared and FITTED in self.variables:
            # The models' tables are stacked, so their columns must have one name.
            x = x.rename(columns={given.assessed.fitted_title: given.compared[0].fitted_title})
        if given.compared and self.variables[0] == FITTED:
            fitted = [each.covariates([FITTED]).iloc[:, 0] for each in given.compared]
            if along.are_log[0]:
                fitted = list(map(np.log10, fitted))
            ends = [Covariate.of(each).limits for each in fitted]
            limits = float(np.min(ends)), float(np.max(ends))
        found = grid_check(
            given.residuals,
            x,
            statistic=self.statistic,
            bins=self.bins,
            n_simulations=given.n_simulations,
            level=self.level,
            glyph=self.glyph or None,
            worm_level=self.worm_level,
            limits=limits,
        )
        found = replace(found, axes=along.axes(found.axes))
        has_one = len(self.variables) == 1
        key = given.key(*along.keys) if has_one else given.own_key(*along.keys)
        title = STATISTICS[self.statistic]
        caption = given.caption
        event = given.assessed.event
        if event and (self.statistic, given.residuals.kind) == ("mean", "response"):
            title = f"Observed minus predicted share with {event}"
            caption += f" Above zero, {event} is more common than the model says."
        elif has_one:
            title += f" of {given.title[0].lower()}{given.title[1:]}"
        content = BinnedResiduals(key, caption, title, found, self.worm_level)
        coordinates = {key: _places_of_rows(found.bins)}
        return given.result(
            content, coordinates, to_table(found.to_frame(), "bins"), along.has_skewed
        )


def _places_of_rows(bins: Bins) -> tuple[Floats, Floats]:
    """Rows are selected by the bin, so each stands where its bin does."""
    is_binned = bins.of_row >= 0
    n_variables = bins.centres.shape[1]
    places = np.zeros((len(bins.of_row), 2))
    places[is_binned, :n_variables] = bins.centres[bins.of_row[is_binned]]
    places[~is_binned] = np.nan
    return places[:, 0], places[:, 1]
