"""The Grid Check widget."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from orangecontrib.reglab.bridge.models import FITTED
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.arrays import Floats
from orangecontrib.reglab.compute.checks import Pattern, grid_check
from orangecontrib.reglab.compute.checks.bins import Bins
from orangecontrib.reglab.compute.checks.grid import MOST_BINS
from orangecontrib.reglab.compute.checks.residual import KINDS
from orangecontrib.reglab.plots.checks.grid import BinnedResiduals, GridPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.checking import CheckingWidget, CheckInput, CheckResult
from orangecontrib.reglab.widgets.common.pattern_finder import PatternFinder

STATISTICS = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "skewness": "Skewness",
    "kurtosis": "Excess kurtosis",
}
GLYPHS = {"": "None", "worm": "Worms", "density": "Densities"}
BINS = (2, MOST_BINS)


def check(
    given: CheckInput, variables: list[str], statistic: str, bins: int, level: float, glyph: str
) -> CheckResult:
    x = given.assessed.covariates(variables)
    found = grid_check(
        given.residuals, x, statistic, bins, given.n_simulations, level, glyph or None
    )
    key = given.key(*variables)
    title = STATISTICS[statistic]
    caption = given.caption
    event = given.assessed.event
    if event and (statistic, given.residuals.kind) == ("mean", "response"):
        title = f"Share with {event}: found less predicted"
        caption += f" Above zero, {event} is more common than the model says."
    elif len(variables) == 1:
        title += f" of {given.title[0].lower()}{given.title[1:]}"
    content = BinnedResiduals(key, caption, title, found)
    coordinates = {key: _places_of_rows(found.bins)}
    return given.result(content, coordinates, to_table(found.to_frame(), "bins"))


def _places_of_rows(bins: Bins) -> tuple[Floats, Floats]:
    """Rows are selected by the bin, so each stands where its bin does."""
    is_binned = bins.of_row >= 0
    n_variables = bins.centres.shape[1]
    places = np.zeros((len(bins.of_row), 2))
    places[is_binned, :n_variables] = bins.centres[bins.of_row[is_binned]]
    places[~is_binned] = np.nan
    return places[:, 0], places[:, 1]


class OWGridCheck(CheckingWidget):
    name = "Grid Check"
    description = "Compare binned residuals with simulations, and find what a model has missed."
    icon = "icons/grid-check.svg"
    keywords = "grid check, binned residuals, hexbin, find patterns, diagnostics, interaction"
    priority = 320
    settings_version = 1
    view_type = GridPlot
    kind_for_classes = "response"

    class Outputs(CheckingWidget.Outputs):
        figures = Output("Bins", Table)

    kind: str = settings.choice("", ("", *KINDS), schema_only=True)
    variable: str = settings.text(FITTED)
    second_variable: str = settings.text()
    statistic: str = settings.choice("mean", STATISTICS)
    bins: int = settings.number(20, *BINS)
    level: float = settings.choice(0.95, controls.LEVELS)
    glyph: str = settings.choice("", GLYPHS)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Along")
        controls.choice(box, self, "variable", "", {}, self.refresh)
        controls.choice(box, self, "second_variable", "and:", {}, self.refresh)
        self.finder = PatternFinder(self, box, "Find Patterns", self._show_pattern)
        box = gui.vBox(self.controlArea, "In each bin")
        controls.choice(box, self, "statistic", "", STATISTICS, self.refresh)
        controls.spin(box, self, "bins", "Bins across:", BINS, self.refresh)
        controls.level_choice(box, self, self.refresh)
        tip = "Small plots of the quantile residuals, on a coarser grid along two variables."
        controls.choice(box, self, "glyph", "Glyphs:", GLYPHS, self.refresh, tip)
        self.add_residuals_box()
        self.add_mouse_hint()
        self.handleNewSignals()

    def prepare(self) -> None:
        self._list_variables()
        super().prepare()

    def refresh(self) -> None:
        self.controls.glyph.setEnabled(self._allows_glyphs())
        super().refresh()

    def check(self) -> Callable[[CheckInput], CheckResult]:
        return partial(
            check,
            variables=self._chosen(),
            statistic=self.statistic,
            bins=self.bins,
            level=self.level,
            glyph=self.glyph if self._allows_glyphs() else "",
        )

    def send_outputs(self, result: CheckResult | None) -> None:
        super().send_outputs(result)
        self.finder.set_subject(result.assessed if result else None, self.seed, pairs=True)

    def report_figures(self) -> Iterable[tuple[str, object]]:
        yield from super().report_figures()
        found = self.result.content.check
        yield (
            "Bins outside their interval",
            f"{found.outside.sum()} of {np.isfinite(found.observed).sum()}",
        )

    def _allows_glyphs(self) -> bool:
        return len(self._chosen()) == 2 and self.kind in ("", "quantile")

    def _chosen(self) -> list[str]:
        """One variable or two."""
        chosen = self.available([self.variable])
        if self.second_variable in self.variables() and self.second_variable not in chosen:
            chosen.append(self.second_variable)
        return chosen

    def _list_variables(self) -> None:
        first, second = controls.one_or_two(self._chosen())
        self.controls.variable.set_options(self.variables(), first)
        self.controls.second_variable.set_options({"": "(nothing)", **self.variables()}, second)
        self.controls.glyph.setEnabled(self._allows_glyphs())

    def _show_pattern(self, pattern: Pattern) -> None:
        keys = self.finder.assessed.keys_of(pattern.variables)
        self.variable, self.second_variable = controls.one_or_two(keys)
        self.statistic = pattern.statistic
        self.controls.statistic.set_options(STATISTICS)
        self._list_variables()
        self.apply()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWGridCheck).run(set_model=samples.gam())
