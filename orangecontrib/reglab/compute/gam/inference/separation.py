"""Warning of fits that run off to the end of the response's range."""

import numpy as np

from ...runtime.arrays import Floats, Mask
from ...runtime.messages import counted, notify
from ..families.base import RowMean
from ..model.fit import Fit
from ..model.terms import Chunk, values_at

# A fitted probability or count this close to its limit is there because nothing holds it back.
_AT_LIMIT = 3e-5
_CAVEAT = "Predictions are finite, but the estimates and p-values behind them mean little."


def warn_of_limits(
    fit: Fit, sample: Chunk, eta: Floats, mean: RowMean, n_rows: int, mean_y: float
) -> None:
    """Name the term that takes the fit there. `eta` is at the sample; `mean` is over all rows."""
    family = fit.family
    if family.has_extra_zeros:
        _warn_of_certain_zeros(mean)
    if not family.reachable_limits:
        return
    limit = _AT_LIMIT * min(mean_y, 1)
    has_top = 1 in family.reachable_limits

    def is_at_limit(mu: Floats) -> Mask:
        return (mu < limit) | (has_top & (1 - mu < limit))

    (share,) = mean(lambda y, p, w: [is_at_limit(p[0]).astype(float)])
    count = round(float(share * n_rows))
    if not count:
        return
    term = _strongest_term(fit, sample, is_at_limit(family.from_predictors(eta)[0]))
    cause = f", mostly through {term}" if term else ""
    if has_top:
        finding = f"The fit is all but certain of {counted(count, 'row')}{cause}"
        notify(f"{finding}: a sign of perfect separation. {_CAVEAT}")
    else:
        finding = f"The fit expects all but zero in {counted(count, 'row')}{cause}"
        notify(f"{finding}, which has only zeros to go by there. {_CAVEAT}")


def _warn_of_certain_zeros(mean: RowMean) -> None:
    """A steep effect may well leave a few rows with no chance of an extra zero, but not most."""
    never, always = mean(lambda y, p, w: [(q < _AT_LIMIT).astype(float) for q in (p[1], 1 - p[1])])
    if never == 1:
        notify("There are no more zeros than the counts explain. Use a family without extra zeros.")
    elif never > 0.5 or always > 0:
        notify(f"The formula for the zeros tells them from the counts perfectly. {_CAVEAT}")


def _strongest_term(fit: Fit, sample: Chunk, at_limit: Mask) -> str:
    """The one that sets these rows furthest apart from a typical other row."""
    if not at_limit.any():
        return ""
    every = np.ones_like(at_limit)
    sizes = {"": 0.0}
    for term, place in fit.design.places():
        if term.kind != "intercept":
            x = values_at(sample.encoded, term.inputs, every, len(every))
            effect = term.at(x, fit.beta[place])
            # Not measured from zero, which is where a factor's first level always lies.
            typical = 0.0 if at_limit.all() else np.median(effect[~at_limit])
            sizes[term.label] = float(np.abs(effect[at_limit] - typical).mean())
    return max(sizes, key=sizes.__getitem__)
