"""Every contrast of a GAM beside its fit, and a step of a What If slider beside Scatter Plot."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.marginal import contrasts

from .harness import at_most, best_time
from .widgets import Stage

_N_VARIABLES = 20


def _table(n_rows: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Sixteen numbers and four factors, and a linear predictor made of them all."""
    random = np.random.default_rng(0)
    x = random.uniform(size=(n_rows, _N_VARIABLES - 4))
    codes = random.integers(0, 5, (n_rows, 4))
    frame = (
        pd.DataFrame(x).add_prefix("x").join(pd.DataFrame(codes, dtype="category").add_prefix("g"))
    )
    eta = 0.3 * np.sin(x * np.arange(2, _N_VARIABLES - 2) / 2).sum(axis=1) + 0.1 * codes.sum(axis=1)
    return frame, eta - eta.mean()


def _formula(frame: pd.DataFrame, basis: str) -> str:
    terms = (f"s({name}, bs='{basis}')" if name.startswith("x") else name for name in frame)
    return "y ~ " + " + ".join(terms)


def _contrasts() -> None:
    frame, eta = _table(10**5)
    random = np.random.default_rng(1)
    responses = {"gaussian": random.normal(eta), "binomial": random.binomial(1, special.expit(eta))}
    for family, basis in (("gaussian", "tp"), ("gaussian", "cr"), ("binomial", "tp")):
        gam, rows = GAM(_formula(frame, basis), family), frame.assign(y=responses[family])
        fitting, _ = best_time(partial(gam.fit, rows))
        seconds, _ = best_time(partial(contrasts, gam, rows))
        work = f"All contrasts of 20 variables, 10⁵ rows, {family}, `{basis}`"
        at_most(work, seconds, "the fit", fitting, 1)


def _slider() -> None:
    stage = Stage()
    from Orange.regression import RandomForestRegressionLearner

    from orangecontrib.reglab.bridge.gam import GAMLearner
    from orangecontrib.reglab.bridge.tables import to_table
    from orangecontrib.reglab.widgets.owwhatif import OWWhatIf

    frame, eta = _table(10**4)
    data = to_table(frame.assign(y=np.random.default_rng(1).normal(eta)), target="y")
    redraw = stage.scatter_plot_redraw(data)
    learners = {
        "a GAM": GAMLearner(GAM(_formula(frame, "tp"))),
        "Orange's forest": RandomForestRegressionLearner(random_state=0),
    }
    for name, learner in learners.items():
        widget = stage.open(OWWhatIf, model=learner(data))
        step = stage.sweep(widget, widget.editor.sliders["x3"])
        at_most(f"What If: a slider's step, {name}", step, "Scatter Plot, 10⁴ rows", redraw, 1)


def run() -> None:
    _contrasts()
    _slider()
