"""The Grid Check widget."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from orangecontrib.reglab.bridge.models import FITTED
from orangecontrib.reglab.compute.checks import Pattern
from orangecontrib.reglab.compute.checks.grid import MOST_BINS
from orangecontrib.reglab.compute.checks.residual import KINDS
from orangecontrib.reglab.plots.checks.grid import GridPlot
from orangecontrib.reglab.plots.kit import text
from orangecontrib.reglab.widgets.check_parts.binned import STATISTICS, BinnedCheck
from orangecontrib.reglab.widgets.check_parts.comparing import ComparingWidget
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.checking import CheckInput, CheckResult
from orangecontrib.reglab.widgets.common.pattern_finder import PatternFinder

GLYPHS = {"": "None", "worm": "Worms", "density": "Densities"}
BINS = (2, MOST_BINS)


class OWGridCheck(ComparingWidget):
    name = "Grid Check"
    description = "In which bins of one or two variables does the model miss?"
    icon = "icons/grid-check.svg"
    keywords = "grid check, binned residuals, hexbin, find patterns, diagnostics, interaction"
    priority = 310
    folded = ("Residuals", "level", "glyph")
    presented = ("variable", "statistic")
    settings_version = 2
    view_type = GridPlot
    kind_for_classes = "response"

    class Outputs(ComparingWidget.Outputs):
        figures = Output("Bins", Table)

    kind: str = settings.choice("", ("", *KINDS), schema_only=True)
    variable: str = settings.column(FITTED)
    second_variable: str = settings.column()
    statistic: str = settings.choice("mean", STATISTICS)
    bins: int = settings.number(20, *BINS)
    level: float = settings.level()
    # It follows `level` once that is changed. Workflows of version 1 had 95% worms at any level.
    worm_level: float = settings.level()
    glyph: str = settings.choice("", GLYPHS)
    logs_skewed: bool = settings.flag(False, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Along")
        tip = "The variable to look along."
        controls.choice(box, self, "variable", "", {}, self.refresh, tooltip=tip)
        tip = "A second one gives a map of both."
        controls.choice(box, self, "second_variable", "and:", {}, self.refresh, tooltip=tip)
        controls.logarithm_switch(box, self, self.refresh)
        self.finder = PatternFinder(self, box, "Find Patterns", self._show_pattern)
        box = gui.vBox(self.controlArea, "In each bin")
        tip = "What is computed from the residuals in each bin."
        controls.choice(box, self, "statistic", "", STATISTICS, self.refresh, tooltip=tip)
        tip = "Into how many bins the range is cut."
        controls.spin(box, self, "bins", "Bins across:", BINS, self.refresh, tooltip=tip)
        controls.level_choice(box, self, self._change_level)
        tip = "Small plots of the residuals, on a coarser grid along two variables."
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
        glyph = self.glyph if self._allows_glyphs() else ""
        return BinnedCheck(
            self._chosen(),
            self.statistic,
            self.bins,
            self.level,
            glyph,
            self.worm_level,
            self.logs_skewed,
        )

    def show_result(self, result: CheckResult) -> None:
        self.controls.logs_skewed.setVisible(result.has_skewed)
        super().show_result(result)

    def send_outputs(self, result: CheckResult | None) -> None:
        super().send_outputs(result)
        self.finder.set_subject(result.assessed if result else None, self.seed, pairs=True)

    def report_figures(self, result: CheckResult) -> Iterable[tuple[str, object]]:
        yield from super().report_figures(result)
        yield "Level", text.percent(self.level)
        if self.glyph and self._allows_glyphs():
            yield "Glyphs", GLYPHS[self.glyph]
        for each in result.parts or [result]:
            found = each.content.check
            share = f"{found.outside.sum()} of {np.isfinite(found.observed).sum()}"
            yield "Bins outside their interval", f"{share} for {each.assessed.name}"

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2 and stored.setdefault("kind", "quantile") != "quantile":
            stored["glyph"] = ""  # Only quantile residuals had glyphs.

    def _change_level(self) -> None:
        self.worm_level = self.level
        self.refresh_live()

    def _allows_glyphs(self) -> bool:
        return len(self._chosen()) == 2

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

    WidgetPreview(OWGridCheck).run(insert_connected=(0, samples.gam()))
