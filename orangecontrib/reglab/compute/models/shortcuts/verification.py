"""Checking on a few rows that a short cut gives the model's own answers.

A subclass, a wrapper or a preprocessor may do what its type does not tell.
"""

from collections.abc import Callable

import numpy as np

from ...drawing.scatter import thin
from ...runtime.arrays import Floats, Indices
from ..predictor import Predictor
from .shortcut import Shortcut

_ROWS_TO_LOOK_AT = 500
_ROWS_TO_KEEP = 8


def probe_rows(take: Callable[[Indices], Floats], usable: Indices) -> Floats:
    """Some rows with missing values, where the odd things happen, and as many others."""
    rows = take(thin(usable, _ROWS_TO_LOOK_AT))
    has_gaps = np.isnan(rows).any(axis=1)
    return np.vstack([rows[has_gaps][:_ROWS_TO_KEEP], rows[~has_gaps][:_ROWS_TO_KEEP]])


def agree(ours: Floats, theirs: Floats) -> bool:
    """To the precision of a model that computes in 32 bits."""
    size = np.abs(theirs[np.isfinite(theirs)]).max(initial=0)
    return ours.shape == theirs.shape and np.allclose(ours, theirs, 1e-5, 1e-6 * size, True)


def encodes_by_column(direct: Predictor, general: Predictor, probe: Floats) -> bool:
    """Whether rows can be mixed after they are encoded, and still get the model's predictions."""
    random = np.random.default_rng(0)
    rows = np.tile(np.arange(len(probe)), 4)
    donors = random.permutation(rows)
    is_replaced = random.random((len(rows), probe.shape[1])) < 0.5
    encoded = direct.encode(probe)
    mixed_after = np.where(is_replaced[:, direct.sources], encoded[donors], encoded[rows])
    mixed_before = np.where(is_replaced, probe[donors], probe[rows])
    return agree(direct.expected(mixed_after), general.expected(mixed_before))


def gives_the_same(direct: Predictor, general: Predictor, probe: Floats) -> bool:
    """Whether two predictors of the same columns agree at the probe rows, and at mixes of them."""
    encoded = general.encode(probe)
    mixed = np.random.default_rng(0).permuted(np.tile(encoded, (4, 1)), axis=0)
    rows = np.vstack([encoded, mixed])
    same_scores = agree(direct.score(rows), general.score(rows))
    return same_scores and agree(direct.expected(rows), general.expected(rows))


def is_the_score(shortcut: Shortcut, predictor: Predictor, probe: Floats) -> bool:
    """Whether it gives the score, up to a constant, at the probe rows and at mixes of them."""
    mixed = np.random.default_rng(0).permuted(np.tile(probe, (3, 1)), axis=0)
    encoded = predictor.encode(np.vstack([probe, mixed]))
    ours = shortcut.at(encoded)
    scores = predictor.score(encoded)
    return agree(ours - ours[0] + scores[0], scores)


def adds_its_terms(predictor: Predictor, probe: Floats) -> bool:
    """Whether each feature has the same effect when those that share no term with it change."""
    terms = predictor.terms or ()
    first = probe[0]
    second = probe[-1]
    rows = []
    for feature in np.flatnonzero(predictor.used):
        partners = {feature}.union(*(term for term in terms if feature in term))
        is_own = np.arange(len(first)) == feature
        is_apart = ~np.isin(np.arange(len(first)), list(partners))
        changes = np.zeros_like(is_own), is_own, is_apart, is_own | is_apart
        rows += [np.where(changed, second, first) for changed in changes]
    if not rows:
        return True
    neither, own, apart, both = predictor.at(np.array(rows)).reshape(-1, 4).T
    return agree(own + apart - neither, both)
