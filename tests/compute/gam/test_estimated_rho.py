import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import orangecontrib.reglab as rl
from tests.reference import cases
from tests.tables import quietly


def test_within_groups_and_across_gaps_it_is_that_of_gamm_in_any_order_of_rows():
    chicks = rl.EXAMPLES["chicks"].load().sample(frac=1, random_state=0)
    gam = rl.GAM("log(weight) ~ s(day, k=6) + diet", rho="estimate", series="chick", time="day")
    assert quietly(gam.fit, chicks).rho_ == pytest.approx(cases("survival")["rho"], abs=0.002)


@pytest.mark.parametrize("rho", [-0.5, 0.7])
def test_by_ml_it_maximises_the_likelihood_with_missing_rows_and_months_for_steps(rho):
    random, n = np.random.default_rng(0), 120
    lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    frame = pd.DataFrame({"y": random.multivariate_normal(np.zeros(n), rho**lags)})
    frame["month"], seen = pd.date_range("2001-01-01", periods=n, freq="MS"), random.random(n) < 0.8

    def misfit(point):
        covariance = np.exp(point[1]) * np.tanh(point[0]) ** lags[np.ix_(seen, seen)]
        return -stats.multivariate_normal.logpdf(frame["y"][seen] - point[2], cov=covariance)

    best = optimize.minimize(misfit, [0.1, 0, 0])
    dated = rl.GAM("y ~ 1", method="ML", rho="estimate", time="month").fit(frame[seen])
    gappy = quietly(
        rl.GAM("y ~ 1", method="ML", rho="estimate").fit,
        frame[["y"]].where(pd.Series(seen), axis=0),
    )
    assert [dated.rho_, gappy.rho_] == pytest.approx([np.tanh(best.x[0])] * 2, abs=0.003)
    assert dated.aic_ == pytest.approx(2 * best.fun + 6, abs=0.01)


def test_times_that_repeat_ask_for_the_series():
    with pytest.raises(rl.InputError, match="which column tells the series apart"):
        rl.GAM("weight ~ day", rho="estimate", time="day").fit(rl.EXAMPLES["chicks"].load())
