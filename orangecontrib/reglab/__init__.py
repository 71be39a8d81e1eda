"""Regression Lab: smoothers, GAMs and model checks for the Orange canvas.

`import orangecontrib.reglab as rl` gives every public name, as in `rl.GAM`. Each is imported when
it is first used, since Orange imports this package at every start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # Editors complete the names from these.
    from .bridge.estimators import LabLearner
    from .bridge.explain import explained
    from .bridge.gam import GAMLearner, wrap_pygam
    from .bridge.mars import MARSLearner
    from .bridge.search import AutoGAMLearner
    from .bridge.smoothers import SmootherLearner
    from .compute.added_variable import *
    from .compute.checks import *
    from .compute.data.folds import Holdout
    from .compute.data.levels import as_factor
    from .compute.data.roles import ColumnRoles
    from .compute.distributions import *
    from .compute.documents.document import Document
    from .compute.explain import *
    from .compute.export import *
    from .compute.forecasting import *
    from .compute.gam import *
    from .compute.marginal import *
    from .compute.mars import *
    from .compute.models import *
    from .compute.partition import *
    from .compute.prediction import *
    from .compute.runtime.messages import InputError, RepairWarning
    from .compute.runtime.parallel import on_cluster
    from .compute.search import *
    from .compute.smoothing import *
    from .datasets import *
    from .plots.picture import Picture, plot
    from .plots.reports import write_report

__version__ = "1.0.0"

_NAMES_BY_MODULE = {
    "compute.smoothing": """
        TRUTHS Band BinnedMean Experiment Grouped Knob Loess Polynomial RegressionSpline RunningLine
        RunningMean Smoother SmoothingSpline cross_validate simulate_fits tradeoff
    """,
    "compute.gam": """
        GAM FormulaError GAMClassifier GAMRegressor as_python_code as_r_code from_pygam
        parse_formula read_r_call suggest_formula
    """,
    "compute.search": "AutoGAMClassifier AutoGAMRegressor SearchMonitor",
    "compute.mars": "MARS MARSClassifier",
    "compute.marginal": "RatioCurve average_predictions contrasts contributions ratio_curve slopes",
    "compute.prediction": "Conformal SurvivalCurves best_settings predict survival_curves",
    "compute.forecasting": "Forecaster",
    "compute.export": "RatingTable as_function as_sql rating_table write_workbook",
    "compute.documents.document": "Document",
    "compute.checks": """
        QQ Calibration Correlogram DensityCheck GridCheck Histogram Pattern QQCurve Residuals
        calibration_curve class_reference correlogram density_check find_patterns grid_check
        histogram normal_reference qq_curve residuals rootogram HazardCheck proportional_hazards
    """,
    "compute.distributions": """
        BetweenQuantiles Categorical Distribution Normal SinhArcsinh Standard Tweedie
        ZeroInflated check_band
    """,
    "compute.partition": "Step TreedLinear TreedLogistic relevance suggest_step",
    "compute.explain": "VIVI Curves Surface partial_dependence subject_of vivi zen_paths",
    "compute.added_variable": "KINDS AddedVariable View Views added_variable",
    "compute.models": "Adapter Traits adapter_of register_adapter",
    "compute.gam.bases": """
        BASES Basis BasisConstructor Margin Option Space SparseRows dense_rows register_basis
    """,
    "compute.gam.families": """
        FAMILIES Binomial Expectile ExponentialFamily Family Gaussian make_family
        register_family
    """,
    "compute.gam.formula": """
        Column Expression Formula MarginSpec OffsetSpec ParametricSpec SmoothSpec Span TermSpec
    """,
    "compute.gam.building": "Assembled assemble",
    "compute.gam.fitting": "Criterion Solution solve",
    "compute.gam.inference": "Summary summarise",
    "compute.gam.display": """
        EffectPanel EffectSurface ModelRows centile_panels derivative_panels difference_panels
        effect_panels effects_frame random_effect_panels typical_inputs
    """,
    "datasets": "EXAMPLES Example",
    "compute.data.folds": "Holdout",
    "compute.data.levels": "as_factor",
    "compute.data.roles": "ColumnRoles",
    "compute.runtime.messages": "InputError RepairWarning",
    "compute.runtime.parallel": "on_cluster",
    "plots.picture": "Picture plot",
    "plots.reports": "write_report",
    "bridge.estimators": "LabLearner",
    "bridge.explain": "explained",
    "bridge.gam": "GAMLearner wrap_pygam",
    "bridge.mars": "MARSLearner",
    "bridge.search": "AutoGAMLearner",
    "bridge.smoothers": "SmootherLearner",
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
