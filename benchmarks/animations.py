"""A frame of each animation, with many rows and with few."""

from typing import Any

from orangecontrib.reglab.datasets import EXAMPLES

from .harness import at_most
from .widgets import Stage


def _frame_times(stage: Stage, n_rows: int) -> dict[str, float]:
    from orangecontrib.reglab.bridge.gam import GAMLearner
    from orangecontrib.reglab.bridge.tables import to_table
    from orangecontrib.reglab.compute.gam import GAM
    from orangecontrib.reglab.widgets.owaddedvariable import OWAddedVariable
    from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects

    data = to_table(EXAMPLES["added_turning"].load(n_rows), target="Y", metas=["truth"])
    times: dict[str, float] = {}
    plots: dict[str, dict[str, Any]] = {
        "three plots": {"plot": "three"},
        "3D": {"second_curve": "Z2"},
    }
    for name, settings in plots.items():
        widget = stage.open(OWAddedVariable, settings, data=data)
        result = widget.result
        times[f"Added variable, {name}"] = stage.sweep(widget, widget.lam_control.slider)
        assert widget.result is result, "the model was fitted again"
    model = GAMLearner(GAM("Y ~ te(Z1, Z2) + s(W, bs='cr')"))(data)
    effects = stage.open(
        OWGAMEffects, {"subject": "link", "animated": True, "in_3d": True}, models=model
    )
    effects.view._ticker.stop()
    times["Posterior draws"] = stage.typical(effects, lambda _: effects.view.next_frame())
    return times


def run() -> None:
    stage = Stage()
    few, many = (_frame_times(stage, n_rows) for n_rows in (10**3, 10**5))
    for name in few:
        at_most(f"{name}: a frame, 10⁵ rows", many[name], "10³ rows", few[name], 2)
