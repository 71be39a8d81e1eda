"""Each family against its own distribution, and its derivatives against differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from orangecontrib.reglab.compute.checks import residuals
from orangecontrib.reglab.compute.distributions import Tweedie
from orangecontrib.reglab.compute.gam.families import FAMILIES, make_family

THETA = {
    "binomial": [],
    "poisson": [],
    "shash": [],
    "tweedie": [-0.3, 0.2],
    "student_t": [1.5, -0.5],
    "ordinal": [0.3, -0.2],
    "quasipoisson": [0.5],
    "quasibinomial": [0.0],
}
BOUNDED = ("binomial", "quasibinomial", "beta", "multinomial", "ordinal")
# A censored family has no likelihood until it is bound to some rows.
PLAIN = {name: family for name, family in FAMILIES.items() if not family.is_censored}
EVERY_LINK = [(name, link, 1) for name, family in PLAIN.items() for link in family.link_names]
EVERY_LINK += [("gaussian", "identity", 2), ("gaussian", "log", 2), ("shash", "identity", 4)]
EVERY_FAMILY = [case for case in EVERY_LINK if case[1] == FAMILIES[case[0]].link_names[0]]
EVERY_FAMILY.remove(("quantile", "identity", 1))  # It has a loss, and no distribution.


def simulated(name, link, n_formulas, n):
    family, random = make_family(name, link, n_formulas), np.random.default_rng(0)
    family.learn_classes("abcd")
    if name == "quantile":
        family.set_levels([0.2, 0.7])
    theta = np.array(THETA.get(name, [0.7] if name in ("beta", "negative_binomial") else [-1.0]))
    theta = theta[: 0 if family.n_predictors > 1 else 2] + 1.5 * (name == "beta")
    if name == "zero_inflated_negative_binomial":
        theta = np.array([0.7])
    eta = random.uniform(0.3, 0.7, (family.n_predictors, n))
    p, w = family.from_predictors(eta), np.ones(n)
    distribution = family.distribution(p, theta, w)
    return family, eta, theta, distribution, distribution.sample(1)


@pytest.mark.parametrize("case", EVERY_LINK, ids=str)
def test_the_score_and_curvature_are_the_derivatives(case):
    family, eta, theta, _, y = simulated(*case, n=20)
    w = np.linspace(0.5, 2, 20)

    def at(eta):
        p = family.from_predictors(eta)
        return family.unnormalised_log_likelihood(y, p, theta, w), *family.in_predictors(
            y, eta, p, theta, w
        )

    _, score, curvature = at(eta)
    for k, shift in enumerate(1e-5 * np.eye(len(eta))):
        up, down = at(eta + shift[:, None]), at(eta - shift[:, None])
        assert_allclose(score[k], (up[0] - down[0]) / 2e-5, rtol=1e-5, atol=1e-7)
        assert_allclose(curvature[k], -(up[1] - down[1]) / 2e-5, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("case", EVERY_FAMILY, ids=str)
def test_samples_agree_with_the_moments_the_cdf_and_the_information(case):
    family, eta, theta, distribution, y = simulated(*case, n=40_000)
    pearson = residuals(distribution, y, "pearson")
    assert (pearson.mean(), pearson.std()) == pytest.approx((0, 1), abs=0.02)
    assert stats.kstest(residuals(distribution, y, random_state=2), "norm").pvalue > 0.01
    p, w = family.from_predictors(eta), np.ones(len(y))
    score, information = family.in_predictors(y, eta, p, theta, w, expected=True)
    assert_allclose(score @ score.T / len(y), information.mean(axis=2), rtol=0.1, atol=0.04)


@pytest.mark.parametrize(
    "case", [c for c in EVERY_FAMILY if FAMILIES[c[0]].has_likelihood], ids=str
)
def test_the_likelihood_is_the_density_and_quantiles_invert_the_cdf(case):
    family, eta, theta, distribution, y = simulated(*case, n=200)
    p, w = family.from_predictors(eta), np.ones(len(y))
    likelihood = np.exp(
        family.unnormalised_log_likelihood(y, p, theta, w) + family.normaliser(y, theta, w)
    )
    step = 1e-6 * np.minimum(np.abs(y), np.abs(1 - y)) + 1e-12
    density = (np.exp(distribution.logcdf(y + step)) - np.exp(distribution.logcdf(y - step))) / (
        2 * step
    )
    mass = distribution.log_mass(y)
    expected = density if mass is None else np.where(np.isfinite(mass), np.exp(mass), density)
    assert_allclose(likelihood, expected, rtol=2e-3)
    assert_allclose(np.exp(distribution.logcdf(y)) + np.exp(distribution.logsf(y)), 1)
    assert_allclose(
        distribution.ppf(np.exp(distribution.logcdf(y)) - 1e-11), y, rtol=1e-4, atol=1e-6
    )


@pytest.mark.parametrize("case", [c for c in EVERY_FAMILY if c[0] not in BOUNDED], ids=str)
def test_far_tails_stay_finite_and_ordered(case):
    distribution = simulated(*case, n=1)[3]
    far = [residuals(distribution, [y])[0] for y in (30, 300, 3000, 30_000)]
    assert np.isfinite(far).all()
    assert (np.diff(far) > 0).all()


@pytest.mark.parametrize("case", EVERY_FAMILY, ids=str)
def test_unknown_rows_and_those_of_weight_zero_give_nan(case):
    family, eta, theta, _, y = simulated(*case, n=3)
    eta[:, 0] = np.nan
    distribution = family.distribution(family.from_predictors(eta), theta, np.array([1.0, 0, 1]))
    for values in (distribution.sample(0), distribution.ppf(0.9), residuals(distribution, y)):
        assert np.isnan(values).tolist() == [True, True, False]


@pytest.mark.parametrize(("dispersion", "power"), [(1, 1.5), (0.001, 1.5), (0.3, 1.05), (0.5, 1.9)])
def test_the_tweedie_density_integrates_to_its_cdf(dispersion, power):
    law = Tweedie(np.array([3.0]), np.array([dispersion]), power)
    area = integrate.quad(lambda y: np.exp(law.log_density(np.array([y])))[0], 2.5, 3.1, limit=500)[
        0
    ]
    assert area == pytest.approx((np.exp(law.logcdf(3.1)) - np.exp(law.logcdf(2.5)))[0], rel=1e-6)
