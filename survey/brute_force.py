"""Each fast path beside the plain way to the same number."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from Orange.data import Domain, Table

from orangecontrib.reglab.bridge.explain import explained
from orangecontrib.reglab.compute.explain import Surface, partial_dependence, vivi
from orangecontrib.reglab.compute.partition import relevance
from orangecontrib.reglab.compute.smoothing import Loess

from .samples import Sample

_ROWS = 30


def short_cuts_that_differ(sample: Sample, forest: Any, gam: Any) -> Iterator[str]:
    for name, model in (("forest", forest), ("GAM", gam)):
        if model is not None and not _dependence_is_right(sample, model):
            yield f"The {name}'s partial dependence is not the mean of its predictions."
    subject = explained(forest, scale="probability").subject
    fast, slow = (vivi(subject, None, None, 5, _ROWS, method=m) for m in ("auto", "predict"))
    size = subject.target().abs().max()
    if not np.allclose(fast.interaction, slow.interaction, 0, 1e-9 * size):
        yield "Counting leaves gives other interactions than predicting."
    if sample.has_classes:
        return
    pair = sample.frame[[sample.frame.columns[0], sample.target]]
    x, y = pair.replace([np.inf, -np.inf], np.nan).dropna().to_numpy(float).T
    if not _partition_is_right(x, y):
        yield "A partition's score is not that of two plain regressions."
    if not _loess_is_right(x, y):
        yield "LOESS is not a weighted regression at each row."


def _dependence_is_right(sample: Sample, model: Any) -> bool:
    fullest = sample.frame.isna().sum(axis=1).to_numpy().argsort(kind="stable")
    rows = sample.table()[fullest[:_ROWS]]
    found = explained(model, rows, scale="probability")
    known = [j for j in range(len(found.variables)) if np.isfinite(found.subject.column(j)).any()]
    if len(known) < 2:
        return True
    surface = partial_dependence(
        found.subject, None, [found.subject.names[j] for j in known[:2]], 3
    )
    assert isinstance(surface, Surface)
    size = np.nanmax(np.abs(sample.table().Y))
    features, plain = rows.transform(Domain(found.variables)), []
    for point in zip(*surface.points(), strict=True):
        x = np.where(np.isinf(features.X), np.nan, features.X)
        x[:, known[:2]] = point
        x = x[found.subject.weights > 0]  # A GAM leaves out the rows that lack a predictor.
        changed = Table.from_numpy(features.domain, x)
        plain.append(
            np.mean(model(changed, model.Probs)[:, -1] if sample.has_classes else model(changed))
        )
    return bool(np.allclose(surface.average.ravel(), plain, 1e-7, 1e-9 * size))


def _partition_is_right(x: np.ndarray, y: np.ndarray) -> bool:
    cuts = np.unique(x)[:-1]
    smaller = [min((x <= cut).sum(), (x > cut).sum()) for cut in cuts]
    is_left = x <= cuts[np.argmax(smaller)] if max(smaller) >= 10 else np.ones(len(x), bool)
    left_over = 0.0
    for side in (each for each in (is_left, ~is_left) if each.any()):
        design = np.c_[np.ones(side.sum()), (x[side] - x[side][0]) / x.std()]
        left_over += np.sum((y[side] - design @ np.linalg.lstsq(design, y[side])[0]) ** 2)
    score = relevance(pd.DataFrame({"x": x}), y, max_depth=1).iloc[0, 1]
    return bool(np.isclose(score, 1 - left_over / (len(y) * y.var()), 0, 1e-7))


def _loess_is_right(x: np.ndarray, y: np.ndarray) -> bool:
    for at, fit in zip(x[:10], Loess(degree=1).fit(x, y).predict(x[:10]), strict=True):
        distance = np.abs(x - at)
        reach = np.sort(distance)[int(0.75 * len(x)) - 1]
        if len(np.unique(x[distance < reach])) < 2:
            continue  # No line is defined here.
        root = np.maximum(1 - (distance / reach) ** 3, 0) ** 1.5
        design = np.c_[np.ones(len(x)), (x - at) / reach] * root[:, None]
        if abs(fit - np.linalg.lstsq(design, y * root)[0][0]) > 1e-6 * y.std():
            return False
    return True
