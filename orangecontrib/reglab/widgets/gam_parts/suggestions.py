"""What a pattern in a GAM's residuals means for its formulas."""

from dataclasses import dataclass

from ...bridge.gam import GAMModel
from ...compute.checks import Pattern
from ...compute.gam import parse_formula
from ...compute.gam.formula.growing import grown
from ..common.task import Outcome
from .results import FittedGAM

# For each statistic: the place of its formula, and that formula's name.
_TARGETS = {
    "mean": (0, "mean"),
    "sd": (1, "scale"),
    "skewness": (2, "skew"),
    "kurtosis": (3, "tail"),
}
# A model of the spread fits the mean of noisy rows less closely, but not by this much of R².
_MOST_LOSS = 0.2


@dataclass(frozen=True)
class Suggestion:
    """With no `formula`, there is only advice."""

    wording: str
    predictor: int = 0
    formula: str = ""
    family: str = ""


def suggest(model: GAMModel, pattern: Pattern) -> Suggestion:
    gam = model.estimator
    predictor, name = _TARGETS[pattern.statistic]
    parameters = gam.fit_.family.for_several_formulas().parameters
    if predictor and ("scale" not in parameters or gam.engine_ != "reml"):
        return Suggestion(
            f"{pattern.finding}, which this model cannot follow. "
            "Mend the mean first, or try another family."
        )
    domain = model.original_domain
    factors = {each for each in pattern.variables if domain[each].is_discrete}
    current = gam.formulas_[predictor] if predictor < len(gam.formulas_) else "~ 1"
    if (found := grown(parse_formula(current), pattern.variables, factors)) is None:
        return Suggestion(f"{pattern.finding}, although the {name} formula has that term.")
    formula, term = found
    advice = f"{pattern.finding}: put {term.text} in the {name} formula"
    if predictor and name not in parameters:
        wording = f"{advice}, with the sinh-arcsinh family."
        return Suggestion(wording, predictor, formula.text, "shash")
    return Suggestion(f"{advice}.", predictor, formula.text)


def failure_of(outcome: Outcome, before: FittedGAM | None) -> str:
    """Why the fit of a suggestion is no use, or nothing if it is sound."""
    if outcome.result is None:
        return str(outcome.error)
    gam = outcome.result.model.estimator
    if before is None:
        return ""
    earlier = before.model.estimator
    if earlier.converged_ and not gam.converged_:
        return "With it, the fit does not converge."
    if gam.variance_explained_ < earlier.variance_explained_ - _MOST_LOSS:
        return (
            f"With it, the mean explains {max(gam.variance_explained_, 0):.0%} of the variance, "
            f"where it explained {earlier.variance_explained_:.0%}."
        )
    return ""
