"""All that is known of format 1, in which estimators were pickled with their internal classes.

Pickle looks each of those classes up by its old module and name. Where that place no longer has
it, a stand-in takes the data. The estimator then turns all that it was given into format 2.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, ClassVar, Self

from .records import Description, describe, to_plain

_COMPUTE = "orangecontrib.reglab.compute"
# For each module in `compute`: the classes that it had, and their kinds in format 2.
_CLASSES = {
    "gam.bases.basis": {
        "IndicatorBasis": "indicator basis",
        "LinearBasis": "linear basis",
        "ProductBasis": "product basis",
    },
    "gam.bases.splines": {"SplineBasis": "spline basis"},
    "gam.bases.thin_plate": {"ThinPlateBasis": "thin plate basis"},
    "gam.design": {"Design": "design"},
    "gam.families.exponential": {
        "Gaussian": "gaussian family",
        "Binomial": "binomial family",
        "Poisson": "poisson family",
        "NegativeBinomial": "negative binomial family",
        "Gamma": "gamma family",
        "Tweedie": "tweedie family",
    },
    "gam.families.location_scale": {
        "GaussianLocationScale": "location-scale family",
        "Shash": "shash family",
    },
    "gam.families.other": {
        "Beta": "beta family",
        "StudentT": "student t family",
        "Expectile": "expectile family",
    },
    "gam.fitted": {"Fit": "gam fit"},
    "gam.formula.expressions": {
        "Column": "column",
        "AsFactor": "column as factor",
        "Number": "number",
        "Function": "function",
        "Arithmetic": "arithmetic",
        "Total": "sum",
    },
    "gam.formula.syntax": {"Span": "span"},
    "gam.terms": {"Input": "input", "Term": "term"},
    "gam.training": {"Response": "response"},
    "partition.features": {"Feature": "feature"},
    "scatter": {"Axis": "axis"},
    "smoothing.bsplines": {"Basis": "b-splines", "Reduced": "reduced rows"},
    "smoothing.local_regression": {
        "Neighbourhoods": "neighbourhoods",
        "LocalRegression": "local regression",
    },
    "smoothing.penalised": {"Solution": "spline solution", "Penalised": "penalised problem"},
    "smoothing.surface": {"Patch": "patch", "Surface": "patchwork"},
}
# These were pickled as arguments, with no names.
_POSITIONAL_FIELDS = {
    "design": ("terms", "offsets", "n_predictors"),
    "neighbourhoods": ("points", "counts", "span"),
    "reduced rows": ("triangle", "rotated", "rss"),
    "span": ("start", "stop"),
}
_RENAMED_FIELDS = {("spline solution", "factor"): "triangle"}
_RENAMED_ATTRIBUTES = {"_surface": "_patchwork"}
# These were pickled too, but follow from the fields.
_DERIVED = ("n_inputs", "precedence", "_stacked")


class _StandIn:
    stored_kind: ClassVar[str]

    def __new__(cls, *arguments: Any) -> Self:
        stand_in = super().__new__(cls)
        names = _POSITIONAL_FIELDS.get(cls.stored_kind, ())
        vars(stand_in).update(zip(names, arguments, strict=False))
        return stand_in


def keep_old_names(package: str) -> None:
    """Let pickle find the classes that a package had in format 1.

    The package calls this once it is imported, which pickle does before it looks inside a model.

    Parameters
    ----------
    package : str
        Its full name.
    """
    for module_name, classes in _CLASSES.items():
        full_name = f"{_COMPUTE}.{module_name}"
        if not full_name.startswith(f"{package}."):
            continue
        module = _module_or_empty(full_name)
        for name, kind in classes.items():
            if not hasattr(module, name):
                setattr(module, name, type(name, (_StandIn,), {"stored_kind": kind}))


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """An estimator's state in format 2, if it is in format 1, which stated no format."""
    if "format" in state:
        return state
    attributes = {_RENAMED_ATTRIBUTES.get(name, name): value for name, value in state.items()}
    return {"format": 2, "attributes": to_plain(attributes, _describe_old)}


def _module_or_empty(name: str) -> ModuleType:
    if name not in sys.modules and find_spec(name) is None:
        sys.modules[name] = ModuleType(name)
    return import_module(name)


def _describe_old(value: Any) -> Description:
    if not isinstance(value, _StandIn):
        return describe(value)
    kind = value.stored_kind
    kept = {name: field for name, field in vars(value).items() if name not in _DERIVED}
    return kind, {_RENAMED_FIELDS.get((kind, name), name): field for name, field in kept.items()}
