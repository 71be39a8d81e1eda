import numpy as np
import pandas as pd

from orangecontrib.reglab.bridge.estimators import LabModel
from orangecontrib.reglab.bridge.gam import GAMModel
from orangecontrib.reglab.bridge.tables import to_table


def answers(model):
    """What a model says of a few new rows."""
    is_classifier = model.domain.class_var.is_discrete
    y = pd.Categorical(["no", "yes"] * 4, model.domain.class_var.values) if is_classifier else 0.5
    columns = {"x": np.linspace(0.2, 6.5, 8), "z": np.linspace(1, -1, 8), "y": y}
    if "third" in model.domain:
        columns["third"] = np.linspace(-0.5, 0.5, 8)
    rows = to_table(pd.DataFrame(columns | {"g": pd.Categorical(list("abcabcab"))}), target="y")
    found = {"prediction": model(rows, model.Probs)[:, 1] if is_classifier else model(rows)}
    if isinstance(model, LabModel) and getattr(model.estimator, "expectile", None) is None:
        found["90%"] = model.distribution(rows).ppf(0.9)
    if isinstance(model, GAMModel):
        found["standard error"] = model.estimator.standard_error(model.predictors(rows))
        smooth = next(term for term in model.estimator.terms_["term"] if term[:2] in ("s(", "te"))
        found["effect"] = model.estimator.effect(smooth)["upper"][:8]
    return pd.DataFrame(found)
