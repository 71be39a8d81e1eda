"""The record of a search's steps, and whoever follows them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from ..gam import GAM
from ..gam.formula import Column, Formula, TermSpec, parse_formula
from ..runtime.messages import notify
from ..runtime.progress import also_watch
from . import wording
from .choices import plainest
from .directions import ColumnDirections
from .features import Feature
from .stages import SearchStep


class SearchMonitor:
    """Follows a search as it runs, and may stop it. A subclass gives either method."""

    def on_step(self, steps: pd.DataFrame) -> None:
        """Called after each step.

        Parameters
        ----------
        steps : DataFrame
            The steps so far, as in `steps_`.
        """

    def should_stop(self) -> bool:
        """Asked often. The model is then that of the last whole step.

        Returns
        -------
        bool
        """
        return False


class StepRow(NamedTuple):
    action: str
    error: float
    edf: float
    family: str
    link: str
    gamma: float
    formula: str
    scale_formula: str

    def unfitted(self) -> GAM:
        formulas = [self.formula, self.scale_formula] if self.scale_formula else self.formula
        gam = GAM(formulas, self.family, self.link, method="pooled", gamma=self.gamma)
        return cast(GAM, gam.set_params(fill_gaps=True, extrapolate=False))


class _Stopped(BaseException):
    """Not an Exception, so that no library's handler swallows it."""


class StepRecord:
    def __init__(
        self,
        response: str,
        monitor: SearchMonitor,
        offsets: Sequence[TermSpec],
        directions: ColumnDirections,
    ) -> None:
        self._directions = directions
        self._offsets = offsets
        self._response = response
        self._monitor = monitor
        self.rows: list[StepRow] = []

    def follow(self, steps: Iterable[SearchStep]) -> bool:
        """Run them, and say whether the monitor stopped them."""
        try:
            with also_watch(self._give_way):
                for step in steps:
                    self.rows.append(self._row_of(step))
                    self._monitor.on_step(self.table())
                    self._give_way(0)
        except _Stopped:
            return True
        except np.linalg.LinAlgError:
            notify(f"The search ends at step {len(self.rows)}, as the next could not be fitted.")
        return False

    def add_random_effects(self, factors: Sequence[Feature]) -> None:
        last = self.rows[-1]
        formula = parse_formula(last.formula)
        added = self._directions.kept_in([plainest(each).spec for each in factors])
        terms = *formula.terms, *added
        action = wording.large_factors(factors)
        text = replace(formula, terms=terms).text
        self.rows.append(last._replace(action=action, error=np.nan, edf=np.nan, formula=text))

    def add_check(self, action: str, error: float) -> None:
        """A row with the last model again, and another measure of its error."""
        self.rows.append(self.rows[-1]._replace(action=action, error=error))

    def table(self) -> pd.DataFrame:
        steps = pd.DataFrame(self.rows)
        steps.insert(0, "step", np.arange(1, len(steps) + 1))
        steps.insert(3, "gain", 1 - steps["error"] / steps["error"].shift())
        return steps

    def _give_way(self, fraction: float) -> None:
        if self.rows and self._monitor.should_stop():
            raise _Stopped

    def _row_of(self, step: SearchStep) -> StepRow:
        fit = step.fit
        family = fit.rows.family
        terms = (*(each.spec for each in fit.terms_by_importance()), *self._offsets)
        formula = Formula("", (Column(self._response),), self._directions.kept_in(terms))
        scale_formula = ""
        if "scale" in family.parameters:
            scale_formula = Formula("", (), tuple(each.spec for each in fit.columns.terms[1])).text
        return StepRow(
            step.action,
            fit.error,
            fit.edf,
            family.name,
            family.link_name,
            step.gamma * fit.sample.gamma,
            formula.text,
            scale_formula,
        )
