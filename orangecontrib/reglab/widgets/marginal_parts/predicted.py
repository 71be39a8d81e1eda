"""The choice of what is predicted: a class's probability, the mean, the spread or a quantile."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from Orange.base import Model

from ...bridge.explain import seen_classes
from ...bridge.gam import GAMModel
from ...compute.gam.families.quantile import Quantile
from ...compute.gam.inference.estimands import Statistic, gam_estimand
from ...compute.runtime.messages import InputError, quoted

PREDICTED_TOOLTIP = "What is predicted. Only a GAM predicts a spread or a quantile."
_CLASS = "class "
_USUAL_QUANTILES = (0.1, 0.5, 0.9)


class Predicted(NamedTuple):
    statistic: Statistic = "mean"
    target_class: str = ""

    @classmethod
    def of(cls, key: str) -> "Predicted":
        if key.startswith(_CLASS):
            return cls(target_class=key.removeprefix(_CLASS))
        if key in ("", "mean", "spread"):
            return cls(key or "mean")
        return cls(float(key))


def predicted_options(models: Sequence[Model]) -> dict[str, str]:
    """By the keys that are stored. The first is the usual one."""
    if not models:
        return {}
    if classes := seen_classes(models[0]):
        return {_CLASS + name: f"Probability of {name}" for name in (classes[-1], *classes[:-1])}
    if not all(isinstance(model, GAMModel) for model in models):
        return {"mean": "Mean"}
    fits = [model.estimator.fit_ for model in models]
    levels = [fit.family.levels for fit in fits if isinstance(fit.family, Quantile)]
    if levels:
        return _quantile_options(sorted(levels[0], key=lambda level: abs(level - 0.5)))
    if any(fit.response.classes or fit.family.name == "expectile" for fit in fits):
        return {"mean": "Mean"}
    mean = "Usual prediction" if any(fit.response.is_transformed for fit in fits) else "Mean"
    return {"mean": mean, "spread": "Standard deviation"} | _quantile_options(_USUAL_QUANTILES)


def _quantile_options(levels: Sequence[float]) -> dict[str, str]:
    return {repr(float(level)): f"{100 * level:g}% quantile" for level in levels}


def predicts_a_share(model: Model) -> bool:
    """Whether its predictions lie between 0 and 1, and so have odds."""
    if seen_classes(model):
        return True
    if not isinstance(model, GAMModel):
        return False
    return gam_estimand(model.estimator.fit_, "mean", None).estimand.is_share


def offered(key: str, options: Collection[str]) -> str:
    """The stored choice if these inputs allow it, and else the usual one."""
    return key if key in options else next(iter(options), "")


def check_one_response(models: Sequence[Model]) -> None:
    if any(len(model.domain.class_vars) != 1 for model in models):
        raise InputError("The model must predict exactly one target.")
    targets = (getattr(model, "responses", model.domain.class_vars)[0] for model in models)
    names = list(dict.fromkeys(target.name for target in targets))
    if len(names) > 1:
        raise InputError(f"The models predict different columns: {quoted(names)}.")
