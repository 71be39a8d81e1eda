"""A model's recipe, held against the model itself on some rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..drawing.scatter import thin
from ..models import Adapter, adapter_of
from ..models.recipes.evaluation import RecipeValues
from ..models.recipes.recipe import ModelRecipe
from ..models.subject import class_code
from ..runtime.arrays import Floats
from ..runtime.messages import collect_notices, counted, notify
from ..runtime.progress import stage

TOLERANCE = 1e-3  # as a share of the predictions' standard deviation
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class RecipeCheck:
    n_rows: int
    largest_error: float
    spread: float  # of the predictions
    n_unlike: int  # rows for which only one of the two has a prediction

    @classmethod
    def of(cls, expected: Floats, found: Floats) -> "RecipeCheck":
        both = np.isfinite(expected) & np.isfinite(found)
        errors, known = np.abs(found - expected)[both], expected[both]
        spread = 0.0
        if len(known):  # Predictions that hardly differ are judged by their size.
            spread = max(float(known.std()), 1e-6 * float(np.abs(known).max()))
        n_unlike = int((np.isfinite(expected) != np.isfinite(found)).sum())
        return cls(len(expected), float(errors.max(initial=0)), spread, n_unlike)

    @property
    def passes(self) -> bool:
        return self.largest_error <= TOLERANCE * self.spread and not self.n_unlike

    @property
    def sentence(self) -> str:
        share = self.largest_error / self.spread if self.spread else 0
        sentence = (
            f"On {counted(self.n_rows, 'row')}, its largest difference from the model is "
            f"{self.largest_error:.2g}, or {share:.1g} of the predictions' standard deviation."
        )
        if self.n_unlike:
            sentence += f" In {counted(self.n_unlike, 'row')} only one of the two has a prediction."
        return sentence


@dataclass(frozen=True)
class Export:
    """What every format is written from."""

    adapter: Adapter
    recipe: ModelRecipe
    check: RecipeCheck | None

    @classmethod
    def of(cls, model: Any, rows: Any = None, target_class: object = None) -> "Export":
        """With rows it checks itself, and a notice tells of any large error."""
        adapter = adapter_of(model) if rows is None else adapter_of(model).given(rows)
        code = class_code(adapter, target_class)
        with stage(0, 0.7):
            recipe = adapter.recipe({}).for_class(code)
        if rows is None or not len(rows):
            return cls(adapter, recipe, None)
        some = adapter.take(rows, thin(np.arange(len(rows)), _MOST_ROWS))
        with stage(0.7, 1), collect_notices():
            expected = adapter.predict(some)
            found = RecipeValues(adapter.all_columns(some))(recipe.prediction)
        check = RecipeCheck.of(expected if code is None else expected[:, code], found)
        if not check.passes:
            notify(f"The export is not exact. {check.sentence}")
        return cls(adapter, recipe, check)

    def columns(self, rows: Any) -> pd.DataFrame:
        return self.adapter.all_columns(rows)

    @property
    def heading(self) -> list[str]:
        """The sentences with which every export opens."""
        recipe = self.recipe
        check = "It was not checked on any rows." if self.check is None else self.check.sentence
        return [
            f"This is the model '{self.adapter.name}', exported from Regression Lab.",
            f"Its prediction is {recipe.meaning}.",
            check,
            *recipe.notes,
        ]
