"""Inputs for the VIVI and PDP widgets."""

import numpy as np
import pandas as pd
from Orange.modelling import GBLearner

from orangecontrib.reglab.bridge.explain import explained
from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.bridge.vivi_matrix import VIVIMatrix
from orangecontrib.reglab.compute.explain import vivi
from tests.bench import drag
from tests.tables import example, quietly

KEEPS_INCOMPLETE_ROWS = {
    "test_incomplete_rows_are_counted_and_outputs_stay_aligned": "The model fills in what is "
    "missing: see test_missing_values_are_counted_and_left_to_the_model."
}


def boosted(data=None):
    data = example("friedman", size=600) if data is None else data
    return GBLearner(n_estimators=40, random_state=0)(data)


def matrix_of(model):
    found = explained(model)
    scores = quietly(vivi, found.subject)
    variables = {variable.name: variable for variable in found.variables}
    return VIVIMatrix(scores, variables, "model", found.subject.title)


def additive_matrix(data):
    return matrix_of(GAMLearner()(data))


def wide_square(size=40):
    """Feature 0 is the weakest, and no two interactions are alike."""
    names = [f"feature {index}" for index in range(size)]
    strengths = np.sqrt(np.arange(size) + np.pi)
    return to_table(pd.DataFrame(np.outer(strengths, strengths), names, names))


def search(bench, widget, text):
    widget.controls.search.setText(text)
    widget.controls.search.returnPressed.emit()
    bench.wait(widget)


def brush(bench, widget, tile, start, stop):
    """Between points given as shares of the tile's ranges."""
    view = bench.show(widget).view
    ends = [
        view.point_in(
            tile.key,
            *(
                s.low + share * (s.high - s.low)
                for s, share in zip((tile.x, tile.y), end, strict=True)
            ),
        )
        for end in (start, stop)
    ]
    drag(view, view.panels[0], *ends)


def select_some(bench, widget):
    tile = next(tile for tile in widget.view.tiles if tile.key.startswith("surface"))
    brush(bench, widget, tile, (0.1, 0.1), (0.6, 0.7))


def select_none(bench, widget):
    drag(widget.view, widget.view.panels[0], (2, -2), (2, -2))
