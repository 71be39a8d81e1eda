"""Computing a model's VIVI matrix."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.columns import usable_rows
from ..data.rows import Background
from ..models.dependence import Averages
from ..models.predictor import Predictor
from ..models.subject import Subject, subject_of
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, notify, whole_number
from ..runtime.parallel import in_parallel, in_pieces
from ..runtime.progress import stage
from ..runtime.public import renamed
from .matrix import VIVI

MOST_GRID = 1000
MOST_REPEATS = 100
MOST_PAIRED = 200
# Smaller than this share of the predictions' size, an effect is rounding.
_ROUNDING = 1e-12


@renamed(X="frame")
def vivi(
    model: Any,
    frame: Any = None,
    y: ArrayLike | None = None,
    grid_size: int = 50,
    n_max: int = 500,
    normalized: bool = False,
    random_state: int = 0,
    *,
    importance: str = "permutation",
    n_repeats: int = 4,
    max_paired: int = 20,
    method: str = "auto",
    on_progress: Callable[[Callable[[], VIVI]], None] = lambda so_far: None,
    **options: Any,
) -> VIVI:
    """Each feature's importance to a model, and each pair's interaction by Friedman's H.

    Parameters
    ----------
    model : estimator, callable or Subject
        A fitted model, as for `subject_of`.
    frame : DataFrame or array of shape (n_rows, n_features)
        The rows to explain it on.
    y : array of shape (n_rows,)
        The response, which importance by permutation needs.
    grid_size : int, default 50
        At how many of the sampled rows interactions are measured.
    n_max : int, default 500
        How many rows are sampled to average over.
    normalized : bool, default False
        Whether an interaction is a share of the pair's whole effect, and not in the prediction's
        units.
    random_state : int, default 0
        The seed of the sample and of the permutations.
    importance : {"permutation", "own"}, default "permutation"
        The rise in RMSE when a feature is shuffled, or the model's own measure.
    n_repeats : int, default 4
        How many shuffles that rise is averaged over.
    max_paired : int, default 20
        Only so many features, those that interact most overall, are paired. The trees of
        scikit-learn and Orange, and GAMs, have no such limit.
    method : {"auto", "trees", "predict"}, default "auto"
        Whether to take any short cut that the model allows, to insist on counting at the leaves of
        trees, or to predict. All give the same.
    on_progress : callable, optional
        After each pair, it is given a function that returns the matrix so far.
    **options
        Those of `subject_of`.

    Returns
    -------
    VIVI

    Examples
    --------
    >>> X = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)), columns=["a", "b", "c"])
    >>> def model(rows):
    ...     return rows["a"] * rows["b"] + rows["c"]
    >>> vivi(model, X, model(X)).interaction["a"] > 0
    a    False
    b     True
    c    False
    Name: a, dtype: bool
    """
    subject = subject_of(model, frame, y, **options)
    whole_number(grid_size, "The grid size", 2, MOST_GRID)
    whole_number(max_paired, "The number of features to pair", 2, MOST_PAIRED)
    predictor = subject.predictor
    names = subject.names
    with stage(0, 0.1):
        background, repeats = _importance(subject, importance, n_max, n_repeats, random_state)
    importances = repeats.mean(axis=1)
    used = np.flatnonzero(predictor.used).tolist()
    # A pair in use is unknown until it is measured. Any other has no interaction.
    interaction = np.zeros((len(names), len(names)))
    interaction[np.ix_(used, used)] = np.where(np.eye(len(used)), 0, np.nan)
    joint_size = interaction.copy()

    def so_far() -> VIVI:
        has_spread = repeats.shape[1] > 1
        return VIVI(
            importance=pd.Series(importances, names),
            raw_interaction=pd.DataFrame(interaction.copy(), names, names),
            importance_spread=pd.Series(repeats.std(axis=1, ddof=1), names) if has_spread else None,
            joint_size=pd.DataFrame(joint_size.copy(), names, names),
            normalized=normalized,
            unused=tuple(itertools.compress(names, ~predictor.used)),
        )

    on_progress(so_far)
    averages = Averages(predictor, background, background.x[:grid_size], method)
    most = MOST_PAIRED if averages.pairs_all else max_paired
    if len(used) > most:
        notify(
            f"Only the {most} of {len(used):,} features that interact most overall were paired. "
            "The other interactions are unknown."
        )
        with stage(0.1, 0.5):
            used = [used[i] for i in np.argsort(-averages.overall_interaction(used))[:most]]
    pairs = list(itertools.combinations(sorted(used, key=lambda index: -importances[index]), 2))
    weights = background.weights[:grid_size]
    with stage(0.5 if len(used) == most else 0.1, 1):
        for pair, joint in zip(pairs, averages.joint(pairs), strict=True):
            # H is the spread of PD_jk − PD_j − PD_k (Friedman and Popescu 2008), not normalised.
            excess = joint - averages.single(pair).sum(axis=0)
            floor = _ROUNDING * np.abs(joint).max()
            interaction[pair] = interaction[pair[::-1]] = _deviation(excess, weights, floor)
            joint_size[pair] = joint_size[pair[::-1]] = _deviation(joint, weights, floor)
            on_progress(so_far)
    return so_far()


def _deviation(values: Floats, weights: Floats, floor: float) -> float:
    shares = weights / weights.sum()
    deviation = math.sqrt(shares @ (values - shares @ values) ** 2)
    return 0.0 if deviation <= floor else deviation


def _importance(
    subject: Subject, kind: str, n_max: int, n_repeats: int, seed: int
) -> tuple[Background, Floats]:
    """The sample, and each feature's importance in each repeat."""
    predictor = subject.predictor
    if kind not in ("permutation", "own"):
        raise InputError(f"Importance is 'permutation' or 'own', not {kind!r}.")
    if kind == "own" and predictor.own_importance is not None:
        totals = np.bincount(predictor.sources, predictor.own_importance, len(subject.axes))
        return subject.background(n_max, seed), totals[:, None].astype(float)
    if kind == "own":
        notify("The model has no importance of its own, so its features are permuted.")
    whole_number(n_repeats, "The number of repeats", 1, MOST_REPEATS)
    target = subject.target()
    background = subject.background(n_max, seed, usable_rows([target], subject.weights))
    rows = predictor.encode(background.x)
    random = np.random.default_rng([seed, 1])
    orders = [random.permutation(len(rows)) for _ in range(n_repeats)]
    used = np.flatnonzero(predictor.used)
    # Each is a feature and a repeat. The first has no feature, and gives the plain error.
    shuffles = [(-1, 0), *itertools.product(used, range(n_repeats))]
    size = max(min(predictor.batch_size // len(rows), math.ceil(len(shuffles) / 2)), 1)
    y = target.to_numpy()[background.rows]
    work = partial(_errors, predictor, rows, y, background.weights, orders)
    base, *errors = np.concatenate(list(in_parallel(work, in_pieces(shuffles, size))))
    repeats = np.zeros((len(subject.axes), n_repeats))
    repeats[used] = np.reshape(errors, (-1, n_repeats)) - base
    return background, repeats


def _errors(
    predictor: Predictor,
    rows: Floats,
    y: Floats,
    weights: Floats,
    orders: list[np.ndarray],
    shuffles: Sequence[tuple[int, int]],
) -> Floats:
    """The RMSE with each feature in the order of each repeat."""
    # A row's variants lie together, since like rows in a run are predicted faster.
    variants = np.repeat(rows[:, None], len(shuffles), axis=1)
    for place, (feature, repeat) in enumerate(shuffles):
        columns = predictor.columns_of((feature,))
        variants[:, place, columns] = rows[:, columns][orders[repeat]]
    batch = variants.reshape(len(rows) * len(shuffles), rows.shape[1])  # It may have no columns.
    size = predictor.batch_size
    predicted = [predictor.expected(batch[i : i + size]) for i in range(0, len(batch), size)]
    errors = np.ascontiguousarray(np.concatenate(predicted).reshape(len(y), -1).T) - y
    return np.sqrt(errors**2 @ weights)
