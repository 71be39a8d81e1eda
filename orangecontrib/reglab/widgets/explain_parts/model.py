"""What the widgets that explain a model have in common."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from AnyQt.QtWidgets import QWidget
from Orange.widgets import gui

from ...bridge.explain import Explained, class_names, explained
from ...bridge.models import model_name, traits_of
from ...compute.models.subject import MOST_BACKGROUND, Subject
from ..common import controls, settings
from ..common.model_input import TakesModel
from ..common.shortlist import ShortlistBar

SCALES = {"log_odds": "Log-odds", "probability": "Probability"}
SAMPLES = (10, MOST_BACKGROUND)


def used_first(subject: Subject) -> list[str]:
    """The features in the data's order, with those that the model ignores at the end."""
    used = subject.predictor.used
    return sorted(subject.names, key=lambda name: not used[subject.index(name)])


class ChoosesClass(TakesModel):
    """For a classifier, one class is explained."""

    controlArea: QWidget
    controls: Any
    shortlist_bar: ShortlistBar

    target_class: str = settings.text()

    def usual_class(self) -> str:
        """The class to explain until the user chooses one."""
        classes = traits_of(self.model).classes
        return classes[-1] if classes else ""

    def current_class(self) -> str:
        is_chosen = self.target_class in class_names(self.model)
        return self.target_class if is_chosen else self.usual_class()

    def add_class_choice(self, box: QWidget, callback: Callable[[], None]) -> None:
        tip = "The class whose prediction is explained."
        controls.choice(box, self, "target_class", "Class:", {}, callback, tip)

    def show_bar_for_error(self) -> None:
        """Choosing other features may be the way out, so the bar stays while there is a model."""
        domain = getattr(self.model, "original_domain", None)
        self.shortlist_bar.show_total(0 if domain is None else len(domain.attributes), "features")
        self.shortlist_bar.setVisible(domain is not None)

    def list_classes(self) -> None:
        classes = class_names(self.model)
        options = {name: name for name in classes}
        self.controls.target_class.set_options(options, self.current_class())
        controls.set_row_visible(self.controls.target_class, bool(classes))


class ExplainsModel(ChoosesClass):
    """For those that average the model's predictions over a sample. They have a `grid_size`."""

    start_over: Callable[[], None]
    grid_size: int
    scale: str = settings.choice("log_odds", SCALES)
    n_max: int = settings.number(500, *SAMPLES)
    seed: int = settings.number(0, *settings.SEEDS)

    def add_sample_box(self, grid_sizes: tuple[int, int], grid_tip: str) -> QWidget:
        box = gui.vBox(self.controlArea, "Predictions")
        self.add_class_choice(box, self.start_over)
        tip = "Probabilities are easier to read. On log-odds, effects that only add up look so."
        controls.choice(box, self, "scale", "Scale:", SCALES, self.start_over, tip)
        tip = "How many rows the predictions are averaged over."
        controls.spin(box, self, "n_max", "Sample:", SAMPLES, self.start_over, 100, tip)
        controls.spin(
            box, self, "grid_size", "Grid size:", grid_sizes, self.start_over, 5, grid_tip
        )
        tip = "Another seed draws another sample of rows."
        controls.spin(box, self, "seed", "Seed:", settings.SEEDS, self.start_over, tooltip=tip)
        return box

    def list_classes(self) -> None:
        super().list_classes()
        controls.set_row_visible(self.controls.scale, bool(class_names(self.model)))

    def explanation(self) -> Callable[[], Explained]:
        return partial(explained, self.model, self.data, self.current_class(), self.scale)

    def report_figures(self) -> Iterable[tuple[str, object]]:
        yield "Model", model_name(self.model)
        yield "Sample", f"up to {self.n_max:,} rows, seed {self.seed}"
        yield "Grid size", self.grid_size
