"""What the widgets that explain a model have in common."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from AnyQt.QtWidgets import QWidget
from Orange.base import Model
from Orange.widgets import gui

from ...bridge.explain import Explained, class_names, explained
from ...bridge.models import model_name, traits_of
from ...compute.models.subject import MOST_BACKGROUND, Subject
from ..common import controls, settings

SCALES = {"log_odds": "Log-odds", "probability": "Probability"}
SAMPLES = (10, MOST_BACKGROUND)


def used_first(subject: Subject) -> list[str]:
    """The features in the data's order, with those that the model ignores at the end."""
    used = subject.predictor.used
    return sorted(subject.names, key=lambda name: not used[subject.index(name)])


class ClassChoice:
    """The list of a classifier's classes, for the widget's setting `target_class`."""

    def __init__(self, box: QWidget, widget: Any) -> None:
        self._widget = widget
        tip = "The class whose prediction is explained."
        self._list = controls.choice(
            box, widget, "target_class", "Class:", {}, widget.start_over, tip
        )
        self.current = ""

    def show(self, model: Model | None, usual: str = "") -> None:
        """Until the user chooses a class it is the `usual` one, or else the last."""
        classes = class_names(model)
        wanted = [self._widget.target_class, usual, *traits_of(model).classes[-1:]]
        self.current = next((name for name in wanted if name in classes), "")
        self._list.set_options({name: name for name in classes}, self.current)
        controls.set_row_visible(self._list, bool(classes))


class SampleBox:
    """The controls of the settings `target_class`, `scale`, `n_max`, `grid_size` and `seed`."""

    def __init__(self, widget: Any, grid_sizes: tuple[int, int], grid_tip: str) -> None:
        self._widget = widget
        changed = widget.start_over
        box = gui.vBox(widget.controlArea, "Predictions")
        self._classes = ClassChoice(box, widget)
        tip = "Probabilities are easier to read. On log-odds, effects that only add up look so."
        controls.choice(box, widget, "scale", "Scale:", SCALES, changed, tip)
        tip = "How many rows the predictions are averaged over."
        controls.spin(box, widget, "n_max", "Sample:", SAMPLES, changed, 100, tip)
        controls.spin(box, widget, "grid_size", "Grid size:", grid_sizes, changed, 5, grid_tip)
        tip = "Another seed draws another sample of rows."
        controls.spin(box, widget, "seed", "Seed:", settings.SEEDS, changed, tooltip=tip)

    def show(self, usual_class: str = "") -> None:
        self._classes.show(self._widget.model, usual_class)
        controls.set_row_visible(self._widget.controls.scale, bool(self._classes.current))

    def explanation(self) -> Callable[[], Explained]:
        widget = self._widget
        return partial(explained, widget.model, widget.data, self._classes.current, widget.scale)

    def report_figures(self) -> Iterable[tuple[str, object]]:
        widget = self._widget
        yield "Model", model_name(widget.model)
        yield "Sample", f"up to {widget.n_max:,} rows, seed {widget.seed}"
        yield "Grid size", widget.grid_size
