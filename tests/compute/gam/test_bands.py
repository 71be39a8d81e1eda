"""A prediction band is of the mixture of the family's distribution over the fit's uncertainty."""

import numpy as np
import pandas as pd
import pytest

from tests.compute.marginal.models import FRAME, fitted

FAR = pd.DataFrame({"x": [1.0, 9], "z": [0.0, 9], "g": "a", "exposure": 1.0})


@pytest.mark.parametrize(
    "name", ["student_t", "gamma", "tweedie", "beta", "quasipoisson", "poisson"]
)
def test_it_has_the_quantiles_of_rows_simulated_from_the_posterior(name):
    gam, random = fitted(name), np.random.default_rng(0)
    eta, error = gam.predict(FAR, "link"), gam.standard_error(FAR)
    lower, upper = gam.band(FAR, 0.9, "prediction")
    for row in range(2):
        drawn = gam.fit_.of_new_rows(random.normal(eta[row], error[row], (1, 40_000))).sample(
            random
        )
        assert np.mean(drawn < lower[row]) < 0.055
        assert np.mean(drawn <= lower[row]) > 0.043
        assert np.mean(drawn > upper[row]) < 0.055
        assert np.mean(drawn >= upper[row]) > 0.043


def test_it_is_never_narrower_than_that_of_the_mean_and_counts_stay_whole():
    far = FRAME[:5].assign(x=200.0)
    of_mean, of_rows = (fitted("student_t").band(far, kind=k) for k in ("confidence", "prediction"))
    assert (of_rows.lower < of_mean.lower).all()
    assert (of_rows.upper > of_mean.upper).all()
    assert not (np.array(fitted("extra zeros").band(FAR, kind="prediction")) % 1).any()
