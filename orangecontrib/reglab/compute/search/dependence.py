"""How much less rows tell, when they come in groups or follow each other in time."""

import numpy as np

from .sample_fit import SampleFit

# Serial rows are summed in so many blocks, which are then taken for independent.
_BLOCKS = 40
# Gamma starts at this power of the design effect. Terms that vary within a group, or from one
# row to the next, lose less by the dependence than a mean does.
_FIRST_POWER = {"groups": 0.75, "later": 0.4}
_OTHER_POWERS = (0, 0.4, 0.75, 1.1)


def gammas_to_try(fit: SampleFit) -> list[float]:
    """How many rows might count as one. The likeliest comes first."""
    powers = _FIRST_POWER[fit.sample.holdout.use], *_OTHER_POWERS
    effect = _design_effect(fit)
    return list(dict.fromkeys(float(f"{effect**power:.2g}") for power in powers))


def _design_effect(fit: SampleFit) -> float:
    """How many rows tell as much about a mean as one independent row would."""
    holdout, score = fit.sample.holdout, fit.pooled.score
    blocks = holdout.units()
    if holdout.use == "later":
        blocks = np.searchsorted(np.sort(holdout.keys), holdout.keys) * _BLOCKS // len(blocks)
    sums = np.array([np.bincount(blocks, own) for own in score])
    return float(np.clip(np.sum(sums**2) / (np.sum(score**2) + 1e-300), 1, len(blocks) / 20 + 1))
