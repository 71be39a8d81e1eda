"""The Running Smoother widget."""

from collections.abc import Iterable
from typing import Any

from AnyQt.QtWidgets import QWidget

from orangecontrib.reglab.compute.smoothing import BinnedMean, RunningLine, RunningMean, Smoother
from orangecontrib.reglab.compute.smoothing.base import whole_steps
from orangecontrib.reglab.compute.smoothing.binned import MOST_BINS
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.smoother_parts.base import COMMON_LAYERS, SmootherWidget
from orangecontrib.reglab.widgets.smoother_parts.results import FittedSmoother

METHODS = {
    "width": "Binned mean, equal widths",
    "count": "Binned mean, equal counts",
    "mean": "Running mean",
    "line": "Running line",
}
NEIGHBOURS = (1, 100_000_000)
_UNSET = 0  # The first data sets k.
_USUAL_K = 10
BINS = (1, MOST_BINS)


class OWRunningSmoother(SmootherWidget):
    name = "Running Smoother"
    description = (
        "What is the trend, by the simplest means? Averages the rows that lie near each other."
    )
    icon = "icons/running-smoother.svg"
    keywords = "running smoother, moving average, rolling mean, binned mean, nearest neighbours"
    priority = 520
    view_options = (*COMMON_LAYERS, "show_window")

    settings_version = 3
    folded = (*SmootherWidget.folded, "show_window")
    presented = ("method",)

    # A running mean goes flat where the rows thin out.
    method: str = settings.choice("line", METHODS)
    k: int = settings.number(_UNSET, _UNSET, NEIGHBOURS[1], schema_only=True)
    bins: int = settings.number(5, *BINS)
    show_window: bool = settings.flag(True)

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        super().migrate_settings(stored, version)
        if version < 2:
            stored.setdefault("k", _USUAL_K)
        if version < 3:
            stored.setdefault("method", "mean")

    def add_smoothing_controls(self, box: QWidget) -> None:
        tip = "What is fitted to the rows in each window."
        controls.choice(box, self, "method", "", METHODS, self._change_method, tooltip=tip)
        tip = "How many of the nearest rows each window holds."
        self.k_control = self.add_knob("k", "k:", [1, 2], NEIGHBOURS, tip)
        self.bins_control = self.add_knob("bins", "Bins:", [2, 1], BINS, "How many bins.")
        self._show_method()

    def prepare(self) -> None:
        n_rows = 100 if self.data is None else max(len(self.data), 2)
        if self.k == _UNSET and self.data is not None:
            self.k = max(_USUAL_K, n_rows // 10)
        self.k_control.set_steps(whole_steps(1, n_rows, 150))
        self.k_control.show_value(self._k)
        self.bins_control.set_steps(whole_steps(min(n_rows // 2, 200), 1, 100))
        super().prepare()

    def smoother(self) -> Smoother:
        if self._is_binned:
            return BinnedMean(self.bins, self.method)
        return RunningLine(self._k) if self.method == "line" else RunningMean(self._k)

    def curve_name(self) -> str:
        if self._is_binned:
            return f"{self.bins} bins of equal {self.method}"
        return f"{METHODS[self.method]}, k = {self._k}"

    def describe(self, result: FittedSmoother) -> Iterable[tuple[str, object]]:
        yield "Method", METHODS[self.method]
        yield ("Bins", self.bins) if self._is_binned else ("k", self.k)

    @property
    def _k(self) -> int:
        return self.k or _USUAL_K

    @property
    def _is_binned(self) -> bool:
        return self.method in ("width", "count")

    def _show_method(self) -> None:
        controls.set_row_visible(self.bins_control, self._is_binned)
        controls.set_row_visible(self.k_control, not self._is_binned)

    def _change_method(self) -> None:
        self._show_method()
        self.refresh()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWRunningSmoother).run(set_data=samples.table("mcycle"))
