"""Making an averager for a scikit-learn estimator, one of ours, or any function, on a frame."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ..data.columns import as_frame
from ..explain import subject_of
from ..data.coder import FeatureCoder
from ..models.predictor import Subject
from ..gam import GAM
from ..gam.scikit_learn import ThinGAM
from ..runtime.arrays import Floats
from ..runtime.messages import InputError
from ..models.averager import Averager
from ..gam.inference.estimands import Estimand, Statistic, check_statistic, gam_estimand
from ..models.gam_averager import GAMAverager
from ..gam.model.block_rows import GAMColumns


def averager_of(
    model: Any,
    X: Any,
    statistic: Statistic = "mean",
    target_class: object = None,
    sample_weight: ArrayLike | None = None,
) -> Averager:
    subject = subject_of(
        model, X, target_class=target_class, scale="probability", sample_weight=sample_weight
    )
    classes = list(getattr(model, "classes_", ()))
    code = None
    if classes:
        code = len(classes) - 1 if target_class is None else classes.index(target_class)
    if isinstance(model, GAM | ThinGAM):
        columns = _gam_columns(model, as_frame(X))
        estimand = gam_estimand(columns.gam.fit_, statistic, code)
        if code == 0 and not columns.gam.fit_.response.classes:  # of 0 and 1, as numbers
            name = f"{columns.gam.response_} = 0"
            mean = estimand.function
            estimand = replace(
                estimand, estimand=Estimand.of_class(name), function=lambda eta: 1 - mean(eta)
            )
        return GAMAverager(subject, columns, estimand)
    if code is None:
        return plain_averager(subject, Estimand("value"), statistic)
    return plain_averager(subject, Estimand.of_class(str(classes[code])), statistic)


def plain_averager(subject: Subject, estimand: Estimand, statistic: Statistic) -> Averager:
    """For a model that only predicts."""
    check_statistic(statistic)
    if statistic != "mean":
        raise InputError("Only a GAM predicts a spread or a quantile.")
    return Averager(subject, estimand)


def _gam_columns(model: GAM | ThinGAM, frame: pd.DataFrame) -> GAMColumns:
    coders = {name: FeatureCoder(frame[name]) for name in frame}

    def decoded(x: Floats, names: Sequence[str]) -> pd.DataFrame:
        columns = {name: coders[name].decode(x[:, frame.columns.get_loc(name)]) for name in names}
        return pd.DataFrame(columns, pd.RangeIndex(len(x)))

    if isinstance(model, GAM):
        origins = {name: frozenset([frame.columns.get_loc(name)]) for name in model.predictors_}
        return GAMColumns(model, origins, decoded)
    # A wrapper fills gaps and reads dates, and may take the columns by their places.
    own_names = model.rows_for_gam(frame[:1]).columns
    origins = {name: frozenset([own_names.get_loc(name)]) for name in model.gam_.predictors_}
    return GAMColumns(model.gam_, origins, lambda x, _: model.rows_for_gam(decoded(x, list(frame))))
