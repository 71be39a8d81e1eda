"""The choice of what is predicted: a class's probability, the mean, the spread or a quantile."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from Orange.base import Model

from ...bridge.adapter import adapter_for
from ...bridge.models import traits_of
from ...compute.distributions.estimand import Statistic
from ...compute.runtime.messages import InputError, quoted

PREDICTED_TOOLTIP = "What is predicted. Only a GAM predicts a spread or a quantile."
_CLASS = "class "
GROUPS_TOOLTIP = (
    "With random effects: whether the answer is for a new group, or only for those in the data."
)
GROUPS = {"new": "For a new group", "these": "For these groups only"}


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
    first, *others = traits = list(map(traits_of, models))
    if classes := first.classes:
        return {_CLASS + name: f"Probability of {name}" for name in (classes[-1], *classes[:-1])}
    shared = [each for each in first.statistics if all(each in t.statistics for t in others)]
    mean = "Usual prediction" if any(each.transform for each in traits) else "Mean"
    titles: dict[Statistic, str] = {"mean": mean, "spread": "Standard deviation"}
    return {
        str(each): titles.get(each) or f"{100 * float(each):g}% quantile"
        for each in shared or ["mean"]
    }


def offered(key: str, options: Collection[str]) -> str:
    """The stored choice if these inputs allow it, and else the usual one."""
    return key if key in options else next(iter(options), "")


def check_one_response(models: Sequence[Model]) -> None:
    adapters = list(map(adapter_for, models))
    names = list(dict.fromkeys([*a.traits.response_columns, a.target.name][0] for a in adapters))
    if len(names) > 1:
        raise InputError(f"The models predict different columns: {quoted(names)}.")
