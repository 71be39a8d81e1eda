"""What the lists of GAM Effects offer for some models."""

from collections.abc import Sequence
from typing import NamedTuple

from ...bridge.domains import roots
from ...bridge.gam import GAMModel
from ...bridge.models import traits_of
from ...compute.data.axis import Axis
from ...compute.gam.display.panels import Slicing, is_plain_factor
from ...compute.gam.inference.differences import by_factor_curves
from ..marginal_parts.predicted import predicted_options
from .effects import EVERY_CLASS


class EffectChoices(NamedTuple):
    """The first three are labels by their keys."""

    predicted: dict[str, str]
    splits: dict[str, str]
    curve_levels: dict[str, str]  # the levels that have a curve of their own
    factors: dict[str, tuple[str, ...]]  # with their levels
    variables: dict[str, str]
    sliced: dict[str, Axis]  # the numbers at whose values a surface is cut


def choices_of(models: Sequence[GAMModel], has_maps: bool) -> EffectChoices:
    predicted = predicted_options(models)
    if models and len(traits_of(models[0]).classes) > 2:
        predicted = {EVERY_CLASS: "Probability of every class"} | predicted
    choices = EffectChoices(predicted, {"": "Nothing"}, {}, {}, {}, {})
    for model in models:
        for variable in model.domain.attributes:
            for root in roots(variable, model.original_domain) or ():
                choices.splits[root.name] = root.name
        fit = model.estimator.fit_
        for term in by_factor_curves(fit):
            choices.curve_levels.update({level: level for level in term.inputs[1].levels})
        for term in fit.design.terms:
            _, held = next(Slicing(has_maps=has_maps).slices(term)) if term.inputs else ((), {})
            axes = (term.inputs[place].axis for place in held)
            choices.sliced.update({axis.title: axis for axis in axes if not axis.levels})
        for term in filter(is_plain_factor, fit.design.terms):
            choices.factors[term.inputs[0].axis.title] = term.inputs[0].levels
    choices.variables.update({name: name for name in choices.splits if name})
    if len(choices.splits) == 2:  # The only variable cannot split itself.
        choices.splits.popitem()
    return choices
