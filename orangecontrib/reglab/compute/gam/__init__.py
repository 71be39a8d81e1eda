"""Generalised additive models, with mgcv's formulas and mgcv's answers.

`GAM.fit`, in `estimator`, goes through these folders in this order:

    formula/     text → a specification of each term
    training/    the user's table → clean rows, a response and a family
    building/    specifications and rows → identifiable terms with their penalties
    fitting/     terms → coefficients and smoothness, by REML, ML or GCV
    with_pygam/  the same for expectiles, by pyGAM
    inference/   the solution → tests, tables, effects and their bands
    display/     a fitted model → the panels that GAM Effects draws

Those steps share:

    bases/       a file for each `bs=`, and the registry of them
    families/    the response distributions and links, and the registry of them
    model/       terms, their layout, their sparse rows, and the fit that is saved

`code/` reads a model from a call in R, and writes one for R or for Python.
`scikit_learn` wraps `GAM` as a plain regressor and as a plain classifier.
"""

from ..runtime.storage import keep_old_names
from .code.for_python import as_python_code
from .code.for_r import as_r_code
from .code.reading import read_r_call
from .estimator import GAM
from .formula import FormulaError, parse_formula, suggest_formula
from .scikit_learn import GAMClassifier, GAMRegressor
from .with_pygam.wrapping import from_pygam

__all__ = [
    "GAM",
    "FormulaError",
    "GAMClassifier",
    "GAMRegressor",
    "as_python_code",
    "as_r_code",
    "from_pygam",
    "parse_formula",
    "read_r_call",
    "suggest_formula",
]

keep_old_names(__name__)
