"""The effects of one or more models, arranged in panels with their partial residuals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..progress import stage
from ..scatter import Axis, Scatter, rug, scatter
from .effects import Effect
from .estimator import GAM

# Half the width, in levels, over which a factor's partial residuals are spread.
_JITTER = 0.3


@dataclass(frozen=True)
class ModelRows:
    """A named model, its predictors' values, and its residuals (NaN for rows to leave out)."""

    name: str
    gam: GAM
    frame: pd.DataFrame
    residuals: Floats


@dataclass(frozen=True)
class EffectPanel:
    """One term in every model that has it. The rows are those of the first such model."""

    key: str
    axis: Axis
    effects: dict[int, Effect]  # by the model's place in the list
    x: Floats
    partial_residuals: Floats
    scatter: Scatter
    rug: Floats
    edf: float
    p_value: float

    @property
    def first(self) -> Effect:
        return next(iter(self.effects.values()))


def effect_panels(models: Sequence[ModelRows], level: float) -> list[EffectPanel]:
    panels: dict[tuple[str, Axis], EffectPanel] = {}
    for place, model in enumerate(models):
        terms = model.gam.terms_
        for index, row in enumerate(terms.itertuples()):
            done = (place + index / len(terms)) / len(models)
            effect = model.gam.term(row.term).effect(level, n_points=200)
            key = (row.term, effect.axis)
            if key in panels:
                panels[key] = replace(panels[key], effects={**panels[key].effects, place: effect})
                continue
            with stage(done, done):
                x, partial = _partial_residuals(model, row.term)
            panels[key] = EffectPanel(
                key=f"{model.gam.response_} ~ {row.term}",
                axis=effect.axis,
                effects={place: effect},
                x=x,
                partial_residuals=partial,
                scatter=scatter(x, partial, cells=(64, 56)),
                rug=np.empty(0) if effect.axis.levels else rug(x, cells=150),
                edf=row.edf,
                p_value=row.p_value,
            )
    return list(panels.values())


def effects_frame(panels: Sequence[EffectPanel], names: Sequence[str]) -> pd.DataFrame:
    """All plotted values in long form. Numbers go to `x`, dates to `date`, levels to `level`."""
    parts = []
    for panel in panels:
        kind = "level" if panel.axis.levels else "date" if panel.axis.is_date else "x"
        for place, effect in panel.effects.items():
            values = effect.to_frame().iloc[:, 0]
            labels = {"model": names[place], "term": effect.term}
            labels[kind] = values.astype(object) if kind == "level" else values
            parts.append(effect.figures().assign(**labels))
    frame = pd.concat(parts, ignore_index=True)
    first = [name for name in ("model", "term", "x", "date", "level") if name in frame]
    frame = frame[first + [name for name in frame if name not in first]]
    for name in ("model", "term"):
        frame[name] = pd.Categorical(frame[name], frame[name].unique())
    return frame


def _partial_residuals(model: ModelRows, label: str) -> tuple[Floats, Floats]:
    fitted = model.gam.term(label)
    x = fitted.term.encode(model.frame[fitted.term.variable])
    partial = fitted.at(x) + model.residuals
    if levels := fitted.term.axis.levels:
        jitter = np.random.default_rng(0).uniform(-_JITTER, _JITTER, len(x))
        x = np.where(x < len(levels), x + jitter, np.nan)
    return x, partial
