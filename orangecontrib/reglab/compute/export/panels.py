"""An export's terms as panels of curves, which the plot of GAM Effects draws."""

from dataclasses import replace

import numpy as np

from ..gam.display import EffectPanel
from ..gam.inference.effects import Effect
from ..models.recipes.evaluation import RecipeValues
from ..models.recipes.language import NamedValue, total
from ..models.recipes.recipe import ModelRecipe
from ..runtime.arrays import Floats
from .profiles import TermProfile, shown_values
from .rating import RatingTable

MOST_PANELS = 24
_POINTS_OF_STEPS = 400


def term_panels(recipe: ModelRecipe, on_rows: RecipeValues) -> tuple[list[EffectPanel], list[str]]:
    """With the names of their curves. The terms that vary most over the rows come first."""
    spreads = {term: float(np.nan_to_num(on_rows(term)).std()) for term in recipe.terms}
    panels, names = [], {"Term": 0}
    for number, term in enumerate(sorted(spreads, key=lambda own: -spreads[own])[:MOST_PANELS]):
        profile = TermProfile.of(term, on_rows)
        effects = {
            names.setdefault(name if len(profile.curves) > 1 else "Term", len(names)): _effect(
                profile.along, profile.x, y
            )
            for name, y in profile.curves.items()
        }
        panels.append(EffectPanel(f"term {number}", profile.title, "Added to the sum", effects))
    return panels, list(names)


def rating_panels(rating: RatingTable) -> tuple[list[EffectPanel], list[str]]:
    """For each table of one variable: its bands, and the model's own terms."""
    panels: list[EffectPanel] = []
    for part in rating.parts:
        bands = part.bands[0]
        x = shown_values(bands.variable, bands.seen, _POINTS_OF_STEPS)
        others = np.unravel_index(part.shares.sum(axis=0).argmax(), part.shares.shape[1:])
        held = {
            own.variable: np.full(len(x), own.usual[at])
            for own, at in zip(part.bands[1:], others, strict=True)
        }
        exact = RecipeValues.at({bands.variable: x, **held})(total(part.terms)) - part.reference
        curves = (rating.scale.unrounded(y) for y in (part.values[(bands.of(x), *others)], exact))
        effects = dict(enumerate(_effect(bands.variable, x, y) for y in curves))
        at = ", ".join(
            f"{own.variable.name} {own.labels[at]}"
            for own, at in zip(part.bands[1:], others, strict=True)
        )
        title = f"{part.name}, at {at}" if at else ""
        neutral = float(rating.scale.unrounded(0.0))
        panels.append(
            EffectPanel(
                f"bands {len(panels)}",
                title,
                rating.scale.title.capitalize(),
                effects,
                neutral=neutral,
            )
        )
    return panels[:MOST_PANELS], ["Bands", "Model"]


def _effect(step: NamedValue, x: Floats, y: Floats) -> Effect:
    if not step.levels:
        return Effect.bare(step.name, (step.axis,), (step.on_axis(x),), y)
    axis = replace(step.axis, levels=tuple(map(step.text, x)))
    return Effect.bare(step.name, (axis,), (np.arange(float(len(x))),), y)
