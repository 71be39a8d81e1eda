"""Inputs for running a widget alone, as in `python -m orangecontrib.reglab.widgets.owgam`."""

from Orange.base import Model
from Orange.data import Table
from Orange.regression import RandomForestRegressionLearner

from ...bridge.explain import explained
from ...bridge.gam import GAMLearner
from ...bridge.smoothers import SmootherLearner
from ...bridge.tables import to_table
from ...bridge.vivi_matrix import VIVIMatrix
from ...compute.explain import vivi
from ...compute.smoothing import Loess
from ...datasets import EXAMPLES


def table(key: str = "friedman") -> Table:
    """One of the tables of Example Data."""
    example = EXAMPLES[key]
    return to_table(example.load(), key, example.target, metas=["truth"])


def smoother() -> SmootherLearner:
    learner = SmootherLearner(Loess())
    learner.name = "LOESS"
    return learner


def gam() -> Model:
    return GAMLearner()(table("four_effects"))


def forest() -> Model:
    return RandomForestRegressionLearner(random_state=0)(table())


def matrix() -> VIVIMatrix:
    found = explained(forest())
    variables = {variable.name: variable for variable in found.variables}
    return VIVIMatrix(vivi(found.subject), variables, "Random forest")
