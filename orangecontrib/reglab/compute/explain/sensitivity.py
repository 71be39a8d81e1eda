"""A quick ranking of a model's features, for views that must open on those that matter."""

import numpy as np
import pandas as pd

from ..data.rows import Background
from ..models.predictor import Predictor
from ..runtime.arrays import Floats, Indices
from ..runtime.progress import batches

# Rows are shared out between the features, so that a wide table costs little more.
_PREDICTIONS = 15_000
_ROWS = (40, 300)


def influence(predictor: Predictor, background: Background) -> Floats:
    """For each feature, how far the score moves on average when a row gets another row's value.

    Unlike importance it needs no response. It is -1 for a feature that the model does not use.
    """
    used = np.flatnonzero(predictor.used)
    count = int(np.clip(_PREDICTIONS // max(len(used), 1), *_ROWS))
    chosen = _shuffled_by_content(background.x)[:count]
    rows = predictor.encode(background.x[chosen])
    weights = background.weights[chosen] / background.weights[chosen].sum()
    # They are in random order, so neighbours are strangers.
    others = np.roll(rows, 1, axis=0)
    scores = predictor.score(rows)
    found = np.full(len(predictor.used), -1.0)
    for part in batches(len(used), max(predictor.batch_size // len(rows), 1)):
        changed = [np.where(predictor.columns_of((j,)), others, rows) for j in used[part]]
        moved = predictor.score(np.vstack(changed)).reshape(-1, len(rows))
        found[used[part]] = np.abs(moved - scores) @ weights
    return found


def _shuffled_by_content(x: Floats) -> Indices:
    """A random order that is the same however the table was sorted, and whatever its units."""
    hashes = pd.util.hash_pandas_object(pd.DataFrame(x).rank(), index=False).to_numpy()
    return np.random.default_rng(0).permutation(np.argsort(hashes, kind="stable"))
