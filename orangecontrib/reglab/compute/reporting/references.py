"""The works that a report may cite."""

import re
from collections.abc import Iterable

REFERENCES = {
    "Arel-Bundock et al. 2024": (
        "Arel-Bundock, V., Greifer, N. and Heiss, A. (2024). How to interpret statistical models "
        "using marginaleffects for R and Python. Journal of Statistical Software 111(9), 1–32."
    ),
    "Breslow 1974": (
        "Breslow, N. (1974). Covariance analysis of censored survival data. Biometrics 30, 89–99."
    ),
    "Cleveland and Devlin 1988": "Cleveland, W. S. and Devlin, S. J. (1988). Locally weighted "
    "regression: an approach to regression analysis by local fitting. Journal of the American "
    "Statistical Association 83, 596–610.",
    "Cook 1977": "Cook, R. D. (1977). Detection of influential observation in linear regression. "
    "Technometrics 19, 15–18.",
    "Cox 1972": (
        "Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical "
        "Society B 34, 187–220."
    ),
    "Grambsch and Therneau 1994": (
        "Grambsch, P. M. and Therneau, T. M. (1994). Proportional hazards tests and diagnostics "
        "based on weighted residuals. Biometrika 81, 515–526."
    ),
    "Harrell et al. 1982": (
        "Harrell, F. E., Califf, R. M., Pryor, D. B., Lee, K. L. and Rosati, R. A. (1982). "
        "Evaluating the yield of medical tests. Journal of the American Medical Association 247, "
        "2543–2546."
    ),
    "Pya and Wood 2015": (
        "Pya, N. and Wood, S. N. (2015). Shape constrained additive models. Statistics and "
        "Computing 25, 543–559."
    ),
    "Tobin 1958": (
        "Tobin, J. (1958). Estimation of relationships for limited dependent variables. "
        "Econometrica 26, 24–36."
    ),
    "Demšar et al. 2013": (
        "Demšar, J. et al. (2013). Orange: data mining toolbox in Python. Journal of Machine "
        "Learning Research 14, 2349–2353."
    ),
    "Dunn and Smyth 1996": "Dunn, P. K. and Smyth, G. K. (1996). Randomized quantile residuals. "
    "Journal of Computational and Graphical Statistics 5, 236–244.",
    "Fasiolo et al. 2021": (
        "Fasiolo, M., Wood, S. N., Zaffran, M., Nedellec, R. and Goude, Y. (2021). Fast "
        "calibrated additive quantile regression. Journal of the American Statistical "
        "Association 116, 1402–1412."
    ),
    "Friedman 1991": "Friedman, J. H. (1991). Multivariate adaptive regression splines. The Annals "
    "of Statistics 19, 1–67.",
    "Hastie and Tibshirani 1990": (
        "Hastie, T. J. and Tibshirani, R. J. (1990). Generalized Additive Models. Chapman and Hall."
    ),
    "Jones and Pewsey 2009": "Jones, M. C. and Pewsey, A. (2009). Sinh-arcsinh distributions. "
    "Biometrika 96, 761–780.",
    "Lambert 1992": "Lambert, D. (1992). Zero-inflated Poisson regression, with an application to "
    "defects in manufacturing. Technometrics 34, 1–14.",
    "Marra and Wood 2011": "Marra, G. and Wood, S. N. (2011). Practical variable selection for "
    "generalized additive models. Computational Statistics and Data Analysis 55, 2372–2387.",
    "Mühlbacher and Piringer 2013": "Mühlbacher, T. and Piringer, H. (2013). A partition-based "
    "framework for building and validating regression models. IEEE Transactions on Visualization "
    "and Computer Graphics 19, 1962–1971.",
    "Servén and Brummitt 2018": "Servén, D. and Brummitt, C. (2018). pyGAM: generalized additive "
    "models in Python. Zenodo.",
    "Wood 2011": "Wood, S. N. (2011). Fast stable restricted maximum likelihood and marginal "
    "likelihood estimation of semiparametric generalized linear models. Journal of the Royal "
    "Statistical Society B 73, 3–36.",
    "Wood 2013": "Wood, S. N. (2013). On p-values for smooth components of an extended generalized "
    "additive model. Biometrika 100, 221–228.",
    "Wood 2017": "Wood, S. N. (2017). Generalized Additive Models: An Introduction with R, 2nd "
    "edition. CRC Press.",
}


def cited_in(texts: Iterable[str]) -> list[str]:
    """A citation reads (Wood 2017) or Wood (2017)."""
    whole = re.sub(r"\((\d{4})\)", r"\1)", " ".join(texts))
    return [
        entry
        for key, entry in sorted(REFERENCES.items())
        if re.search(rf"(?<!and ){re.escape(key)}\)", whole)
    ]
