"""Each class's probability along each variable, for a model of several classes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...data.rows import Background
from ...drawing.scatter import rug
from ...runtime.arrays import Floats
from ..inference.effects import Certainty, Effect
from .parts import MOST_LEVELS, EffectPanel, ModelRows, overlaid

_POINTS = 60


def probability_panels(models: Sequence[ModelRows], certainty: Certainty) -> list[EffectPanel]:
    """A panel for each variable and each class, with the other variables at typical values."""

    def panels(model: ModelRows) -> Iterator[EffectPanel]:
        subjects = [model.subject(code) for code in range(len(model.gam.classes_))]
        typical = Background(np.zeros(1, np.intp), subjects[0].typical_row()[None], np.ones(1))
        averager = subjects[0].averager
        for feature in sorted({*averager.with_effects, *averager.groups}):
            axis, known = subjects[0].axes[feature], subjects[0].known(feature)[0]
            marks: Floats
            if axis.levels:
                axis = replace(axis, levels=axis.levels[:MOST_LEVELS])
                grid, marks = np.arange(float(len(axis.levels))), np.empty(0)
            else:
                grid, marks = np.linspace(known.min(), known.max(), _POINTS), rug(known, 150)
            for subject, name in zip(subjects, model.gam.classes_, strict=True):
                (found,) = subject.averager.averages(typical, [{feature: grid}])
                effect = Effect.of_averages(axis, grid, found, subject.estimand, certainty)
                label = f"{model.gam.response_} = {name}"
                key = f"{label} along {axis.title}"
                effects = {0: replace(effect, term=key)}
                yield EffectPanel(key, label, "Probability", effects, is_prediction=True, rug=marks)

    return overlaid(models, panels)
