"""The test of a GAM against a larger one that holds it, as R's `anova` makes it.

Twice the gain in log likelihood is χ², on the gain in the degrees of freedom that AIC charges. A
plain Gaussian model has the F test that goes with that, which is exact for lines and factors.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..estimator import GAM
from ..model.terms import Term

# With a smaller gain in degrees of freedom, the test would reject too often.
_FEWEST_DF = 1.0


class NestedTest(NamedTuple):
    df: float
    p_value: float


def nested_test(smaller: GAM, larger: GAM) -> NestedTest | None:
    """For two GAMs of the same rows. None unless the second holds the first, and more."""
    if not _holds(larger, smaller) or _holds(smaller, larger):
        return None
    gain = max(2 * (larger.log_likelihood_ - smaller.log_likelihood_), 0.0)
    df = max(_charged_df(larger) - _charged_df(smaller), _FEWEST_DF)
    if not np.isfinite(gain + df):
        return None
    labels = {term.label for term in smaller.fit_.design.terms}
    added = [term for term in larger.fit_.design.terms if term.label not in labels]
    if any(not term.is_free.any() for term in added):
        # A variance of zero lies on the edge of its range, where χ² fails and the terms' own tests
        # hold. Several of those are joined by Bonferroni's rule.
        own = larger.terms_.set_index("term")["p_value"].reindex([term.label for term in added])
        return (
            NestedTest(df, min(float(own.min()) * len(added), 1.0)) if own.notna().any() else None
        )
    if not larger.fit_.family.is_least_squares:
        return NestedTest(df, float(special.chdtrc(df, gain)))
    residual_df = larger.fit_.residual_df
    with np.errstate(over="ignore"):
        ratio = np.expm1(gain / larger.n_rows_) * residual_df / df
    return NestedTest(df, float(special.fdtrc(df, residual_df, ratio)))


def _charged_df(gam: GAM) -> float:
    return float(gam.aic_ / 2 + gam.log_likelihood_)


def _holds(larger: GAM, smaller: GAM) -> bool:
    kinds = [
        (
            each.family_,
            each.link_,
            each.fit_.response,
            each.rho,
            each.engine_,
            each.fit_.design.offsets,
        )
        for each in (larger, smaller)
    ]
    if kinds[0] != kinds[1] or larger.engine_ != "reml":
        return False
    terms = larger.fit_.design.terms
    return all(
        any(_has_shapes_of(each, own) for each in terms) for own in smaller.fit_.design.terms
    )


def _has_shapes_of(term: Term, other: Term) -> bool:
    if term.label == other.label:
        return term.size >= other.size
    # A smooth has the lines of its variables, and a whole tensor their curves.
    is_whole_smooth = term.kind == "smooth" and term.by is None and not term.label.startswith("ti")
    is_line_or_curve = len(other.inputs) == 1 and other.kind in ("parametric", "smooth")
    is_within = term.predictor == other.predictor and set(other.inputs) <= set(term.inputs)
    return is_whole_smooth and is_line_or_curve and is_within and term.size > other.size
