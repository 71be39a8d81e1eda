"""What a panel of effects is made of."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...data.axis import Axis
from ...data.columns import numbers
from ...drawing.scatter import Points, Scatter
from ...models.adapter import Question
from ...models.gam import GAMAdapter
from ...models.subject import Subject, class_code
from ...runtime.arrays import Floats
from ...runtime.messages import collect_notices
from ...runtime.progress import stage
from ..estimator import GAM
from ..formula.expressions import Function, IsMissing
from ..inference.effects import Effect

Image = tuple[Floats, tuple[float, float], tuple[float, float]]  # values, and their two ranges
MOST_LEVELS = 50
FADING = 3


@dataclass(frozen=True)
class ModelRows:
    """A model, and the rows to show it with.

    Attributes
    ----------
    name : str
        What the legend calls it.
    gam : GAM
        The fitted model.
    frame : DataFrame
        Rows with its predictors and its response.
    used : ndarray of bool, of shape (n_rows,)
        The rows that count.
    weights : ndarray of shape (n_rows,), optional
        Each row's weight in what is typical. The default is 1 for the rows that count.
    """

    name: str
    gam: GAM
    frame: pd.DataFrame
    used: np.ndarray
    weights: Floats | None = None

    def typical_row(self) -> dict[str, object]:
        """Each predictor's median, or its commonest level."""
        return self.typical_frame.iloc[0].to_dict()

    @cached_property
    def typical_frame(self) -> pd.DataFrame:
        """The same as a row of the model's columns."""
        adapter = GAMAdapter(self.gam)
        typical = self.subject(class_code(adapter, None)).typical_row()
        return adapter.features(self.frame).frame(typical[None], self.gam.predictors_)

    def subject(self, of_class: int | None) -> Subject:
        """The model as effects are asked of it, for a new group."""
        question = Question(class_code=of_class, new_group=True)
        with collect_notices():  # Its gaps have been told of, with the rows that count.
            return Subject.of(GAMAdapter(self.gam), self.frame, question, None, self.weights)

    def has_levels(self, name: str) -> bool:
        """Whether a column has few values and makes a factor, as in factor(x).

        Parameters
        ----------
        name : str
            The column.

        Returns
        -------
        bool
        """
        for each in self.gam.fit_.design.inputs:
            is_factor = each.levels and not isinstance(each.expression, IsMissing)
            if is_factor and any(own.name == name for own in each.expression.columns()):
                return bool(self.frame[name][self.used].nunique() <= MOST_LEVELS)
        return False

    def grid_along(self, name: str, n_points: int) -> Floats:
        """Evenly spaced values from a number's least to its greatest, or else its levels.

        Parameters
        ----------
        name : str
            The column. It has gaps even in the rows that count, if the model fills those.
        n_points : int
            How many values, unless it `has_levels`.

        Returns
        -------
        ndarray of shape (n_values,)
        """
        x = numbers(self.frame[name])[self.used]
        if self.has_levels(name):
            return np.unique(x[np.isfinite(x)])
        return np.linspace(np.nanmin(x), np.nanmax(x), n_points)


@dataclass(frozen=True)
class EffectSurface:
    """What a term of two numbers has beyond its effect.

    Attributes
    ----------
    is_near : ndarray of bool, of shape (across, up)
        Whether each cell is near to some row.
    noisy : ndarray of shape (across, up)
        The effect with noise of the size of its standard error.
    opacity : ndarray of shape (across, up)
        It is low where the effect is not significant.
    contours : dict of bool to list of ndarray of shape (n_points, 2)
        The lines, by whether far cells are left out.
    residuals : ndarray of shape (3, n_rows)
        A sample of the partial residuals, with their places.
    certainty : ndarray of shape (across, up)
        What the opacity is a power of. It is 1 where the effect is significant.
    """

    is_near: np.ndarray
    noisy: Floats
    opacity: Floats
    contours: dict[bool, list[Floats]]
    residuals: Floats
    certainty: Floats = field(default_factory=lambda: np.ones((1, 1)))


def faded(certainty: Floats, strength: float = FADING) -> Floats:
    """The opacity of a surface. Even the least certain parts stay faintly visible."""
    return np.maximum(certainty**strength, 0.2)


@dataclass(frozen=True)
class EffectPanel:
    """A term, or a slice of it, in every model that has it. The rows are the first model's.

    Attributes
    ----------
    key, label : str
        What a selection is stored under, and the heading.
    scale : str
        The title of the vertical axis, or of the colours.
    effects : dict of int to Effect
        By the model's place in the list.
    moving : tuple of int
        The one or two of the effect's axes that the panel shows.
    held : tuple of (Axis, float)
        The other axes, and where they are held.
    neutral : float or None
        The height at which there is no effect.
    is_prediction : bool
        Whether it is on the response's scale.
    places : tuple of two ndarray of shape (n_rows,), or None
        Every row's place: its partial residual or, on a surface, its two variables.
    scatter, conditional : Scatter or None, Image or None
        The partial residuals as points, and as a density at each x.
    rug : ndarray
        Where the rug has marks.
    surface : EffectSurface or None
        What a term of two numbers also has.
    edf, p_value : float
        The term's test.
    is_after_search : bool
        Whether a search chose the term.
    style : {"plain", "points", "groups"}
        "points" has a dot for each value, whatever its axis. "groups" has a line for each
        combination of the axes that do not move.
    names : tuple of str
        The group that each of those dots or lines stands for.
    slope : float
        That of the dashed line through the `neutral` height.
    means : dict of int to Points
        For an effect, the means of groups of rows, which should lie near it.
    reference : int or None
        The level that a factor's others stand against.
    ratio_title : str
        What the vertical axis is called when it is labelled in ratios, if it can be.
    strength : float
        The mean absolute deviation of the effect over the rows, by which panels are ranked.
    rare_levels, crowded : tuple of int, tuple of (float, float) or None
        The levels with hardly any rows, or the stretch of a number that has nearly all of them.
    aspect : float
        For a map, the length of a degree of longitude in degrees of latitude. Otherwise 0.
    """

    key: str
    label: str
    scale: str
    effects: dict[int, Effect]
    moving: tuple[int, ...] = (0,)
    held: tuple[tuple[Axis, float], ...] = ()
    neutral: float | None = 0.0
    is_prediction: bool = False
    places: tuple[Floats, Floats] | None = None
    scatter: Scatter | None = None
    conditional: Image | None = None
    rug: Floats = field(default_factory=lambda: np.empty(0))
    surface: EffectSurface | None = None
    edf: float = np.nan
    p_value: float = np.nan
    is_after_search: bool = False
    style: str = "plain"
    names: tuple[str, ...] = ()
    slope: float = 0.0
    means: dict[int, Points] = field(default_factory=dict)
    reference: float | None = None
    ratio_title: str = ""
    strength: float = 0.0
    rare_levels: tuple[int, ...] = ()
    crowded: tuple[float, float] | None = None
    aspect: float = 0.0

    @property
    def first(self) -> Effect:
        return next(iter(self.effects.values()))

    @property
    def axes(self) -> tuple[Axis, ...]:
        return tuple(self.first.axes[index] for index in self.moving)


def overlaid(
    models: Sequence[ModelRows], panels_of: Callable[[ModelRows], Iterable[EffectPanel]]
) -> list[EffectPanel]:
    """The panels of all the models. Curves of the same term share one; others cannot."""
    merged: dict[tuple[object, ...], EffectPanel] = {}
    for place, model in enumerate(models):
        with stage(place / len(models), place / len(models)):
            panels = list(panels_of(model))
        for panel in panels:
            is_alone = panel.surface is not None or bool(panel.names)
            identity = panel.key, panel.scale, panel.first.axes, place if is_alone else None
            if identity in merged:
                merged[identity].effects[place] = panel.first
                continue
            if any(panel.key == other.key for other in merged.values()):
                panel = replace(panel, key=f"{panel.key} of {model.name}")
            if is_alone and len(models) > 1:
                panel = replace(panel, label=f"{model.name}: {panel.label}")
            merged[identity] = replace(panel, effects={place: panel.first})
    return list(merged.values())


def ratio_title_of(gam: GAM, predictor: int) -> str:
    """What exp(effect) is a ratio of. It is empty unless the scale is a logarithm or log-odds."""
    family, response = gam.fit_.family, gam.fit_.response
    name = family.name_of(predictor, gam.response_)
    link = family.links[predictor].name
    if family.has_risk_sets:
        return "Hazard ratio"
    if family.takes_classes:
        return f"Conditional odds ratio of {name.removeprefix('log-odds of ')}"
    if link == "logit" and predictor == 0 and response.classes:
        return f"Conditional odds ratio of {name} = {response.classes[-1]}"
    if link == "logit":
        return f"Conditional odds ratio of {name}"
    if link == "log":
        return f"Ratio of {name}"
    first = response.parts[0]
    is_logged = isinstance(first, Function) and first.function == "log"
    if link == "identity" and is_logged and (predictor == 0 or family.repeats_formula):
        return f"Ratio of {first.parts()[0].label}"
    return ""


def scale_of(gam: GAM, predictor: int) -> str:
    """What a linear predictor is of: y, log(y), log(scale) and so on."""
    family = gam.fit_.family
    name = family.name_of(predictor, gam.response_)
    link = family.links[predictor].name
    return name if link == "identity" else f"{link}({name})"
