"""Whether the spread of a Gaussian model needs a formula."""

from collections.abc import Sequence

import numpy as np

from .blocks import SearchRows, TermColumns
from .families import fits_clearly_better
from .posterior import Posterior
from .sample_fit import FamilyAndLink, SampleFit, fit_sample

_FEWEST_ROWS = 100
_MOST_TERMS = 3
_LARGEST_TERM = 20
_PRICE = 3.0
# The formula reweighs the rows, which may cost the mean this share of its accuracy.
_MOST_ERROR = 1.003


def with_spread(
    rows: SearchRows, fit: SampleFit, candidates: Sequence[TermColumns]
) -> SampleFit | None:
    """The fit with some of the candidates in a scale formula, if that is clearly better."""
    if fit.family.name != "gaussian" or len(rows) < _FEWEST_ROWS:
        return None
    try:
        terms = _terms_of_squared_errors(rows, fit, candidates)
        if not terms:
            return None
        varying = fit_sample(rows, fit.family, fit.terms, scale_terms=terms)
        is_as_accurate = varying.pooled.converged and varying.error <= _MOST_ERROR * fit.error
    except np.linalg.LinAlgError:
        return None
    return varying if is_as_accurate and fits_clearly_better(varying, fit) else None


def _terms_of_squared_errors(
    rows: SearchRows, fit: SampleFit, candidates: Sequence[TermColumns]
) -> list[TermColumns]:
    """Those that a gamma model of them takes, one after the other."""
    losses = fit.losses
    if len(losses) < len(rows):  # Forward folds test only the later rows.
        mean = fit.rows.family.mean(fit.rows.parameters(fit.eta), fit.pooled.theta)
        losses = rows.weights * (rows.y - mean) ** 2
    squares = SearchRows(rows.frame, losses / losses.mean() + 0.01, np.ones(len(rows)))
    squares = squares.tempered(rows.gamma)
    posterior = Posterior.of(fit_sample(squares, FamilyAndLink("gamma"), []))
    left = [each for each in candidates if each.size <= _LARGEST_TERM]
    chosen: list[TermColumns] = []
    while left and len(chosen) < _MOST_TERMS:
        best = max(map(posterior.weigh, left), key=lambda each: each.evidence)
        if best.evidence < _PRICE + np.log(len(left)):
            break
        chosen.append(best.columns)
        left.remove(best.columns)
        posterior = posterior.including(best)
    return chosen
