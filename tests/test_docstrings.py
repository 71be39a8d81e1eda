"""`help()` describes every parameter, field and result of the public API, and its examples run."""

import dataclasses
import doctest
import functools
import inspect
import re
from importlib import import_module

import pytest

PACKAGE = "orangecontrib.reglab"
# The methods of these packages' classes are public too.
PUBLIC = (
    "smoothing",
    "gam",
    "gam.bases",
    "search",
    "checks",
    "partition",
    "mars",
    "explain",
    "marginal",
    "prediction",
    "forecasting",
    "export",
    "added_variable",
    "distributions",
)
PARTS = (
    "models",
    "gam.building",
    "gam.display",
    "gam.families",
    "gam.fitting",
    "gam.formula",
    "gam.inference",
)
RESULTS = (
    "compute.gam.formula.Formula",
    "compute.gam.inference.effects.FittedTerm",
    "compute.smoothing.base.Estimate",
    "compute.smoothing.bias_variance.Fits",
    "compute.smoothing.tuning.Tuning",
    "datasets.Example",
    "compute.documents.document.Document",
    "plots.picture.Picture",
)
SHOWN_IN_THE_MANUAL = (
    "bridge.explain.explained",
    "bridge.gam.GAMLearner",
    "bridge.gam.wrap_pygam",
    "bridge.mars.MARSLearner",
    "bridge.search.AutoGAMLearner",
    "bridge.smoothers.SmootherLearner",
    "compute.explain.dependence.Grid",
    "compute.gam.inference.effects.Certainty",
    "compute.runtime.parallel.on_cluster",
    "compute.data.levels.as_factor",
    "bridge.estimators.LabLearner",
    "plots.picture.plot",
    "plots.reports.write_report",
)
NEED_AN_EXAMPLE = {
    *("BinnedMean", "RunningMean", "RunningLine", "Loess", "SmoothingSpline", "RegressionSpline"),
    "Polynomial",
    *("cross_validate", "GAM", "GAMRegressor", "GAMClassifier", "parse_formula", "suggest_formula"),
    *("residuals", "qq_curve", "grid_check", "relevance", "TreedLinear", "added_variable"),
    *("vivi", "partial_dependence", "zen_paths", "MARS", "MARSClassifier"),
    *("average_predictions", "contrasts", "slopes", "contributions"),
}


def named(path):
    module, name = path.rsplit(".", 1)
    return getattr(import_module(f"{PACKAGE}.{module}"), name)


def exported(packages):
    modules = (import_module(f"{PACKAGE}.compute.{package}") for package in packages)
    found = (getattr(module, name) for module in modules for name in module.__all__)
    return [each for each in found if callable(each)]


def members(cls):
    """Its public methods and properties, with those that it inherits from our classes."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith(PACKAGE)]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    for name in sorted(names):
        member = inspect.getattr_static(cls, name)
        if isinstance(member, property | functools.cached_property | classmethod):
            yield getattr(cls, name)
        elif inspect.isfunction(member):
            yield member


def title(thing):
    function = getattr(thing, "fget", None) or getattr(thing, "func", thing)
    return getattr(function, "__qualname__", thing.__doc__)


WITH_METHODS = [*exported(PUBLIC), *map(named, RESULTS)]
MEMBERS = [member for each in WITH_METHODS if inspect.isclass(each) for member in members(each)]
EVERYTHING = {
    title(each): each
    for each in [*WITH_METHODS, *exported(PARTS), *map(named, SHOWN_IN_THE_MANUAL), *MEMBERS]
}


def described(thing, heading):
    """The names in one section of its docstring that have a description."""
    section = re.search(rf"^{heading}\n-+\n(.*?)(\n\n|\Z)", inspect.getdoc(thing), re.M | re.S)
    entries = re.findall(r"^(\S.*)\n    \S", section[1], re.M) if section else []
    return [name.lstrip("*") for entry in entries for name in entry.split(" : ")[0].split(", ")]


def own_fields(cls):
    return list(vars(cls).get("__annotations__", {}))


@pytest.mark.parametrize("name", EVERYTHING)
def test_the_docstring_follows_the_signature(name):
    thing = EVERYTHING[name]
    assert (inspect.getdoc(thing) or "").split("\n")[0].endswith(".")
    if isinstance(thing, property | functools.cached_property):
        return
    if dataclasses.is_dataclass(thing) or hasattr(thing, "_fields"):
        assert set(own_fields(thing)) <= {
            *described(thing, "Attributes"),
            *described(thing, "Parameters"),
        }
        return
    signature = inspect.signature(thing)
    assert described(thing, "Parameters") == [n for n in signature.parameters if n != "self"]
    if not inspect.isclass(thing) and signature.return_annotation not in (None, "None"):
        assert "Returns\n-------\n" in inspect.getdoc(thing)


WITH_EXAMPLES = {name for name, each in EVERYTHING.items() if ">>>" in (each.__doc__ or "")}


@pytest.mark.parametrize("name", sorted(NEED_AN_EXAMPLE | WITH_EXAMPLES))
def test_the_example_gives_what_it_shows(name):
    """It may use only its own name, NumPy and pandas without importing them."""
    thing = EVERYTHING[name]
    names = {name: thing, "np": import_module("numpy"), "pd": import_module("pandas")}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0
    assert failed == 0
