"""The Auto GAM widget's job, which shows its steps as it goes and can be stopped."""

import copy
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd
from Orange.data import Table

from ...bridge.domains import target_of
from ...bridge.roles import noticed_in
from ...bridge.search import AutoGAMLearner, AutoGAMModel
from ...bridge.tables import known_rows
from ...compute.data.axis import Axis
from ...compute.data.noticing import Noticed
from ...compute.search import SearchMonitor
from ...plots.search.steps import Progress
from ..common.task import preview
from ..gam_parts.results import shown_terms


@dataclass(frozen=True)
class SearchResult:
    model: AutoGAMModel
    progress: Progress
    shown_terms: pd.DataFrame
    noticed: Noticed | None


class _Previewer(SearchMonitor):
    def __init__(self, progress: Callable[[pd.DataFrame], Progress], stop: threading.Event) -> None:
        self._progress = progress
        self._stop = stop

    def on_step(self, steps: pd.DataFrame) -> None:
        preview(self._progress(steps))

    def should_stop(self) -> bool:
        return self._stop.is_set()


def run_search(learner: AutoGAMLearner, data: Table, stop: threading.Event) -> SearchResult:
    target = target_of(data.domain)
    measure = "Log loss" if target.is_discrete else "RMSE"
    error_axis = Axis(f"{measure} of {target.name}", short_title=measure)
    progress = partial(Progress, error_axis=error_axis, question=learner.holdout(data).question)
    watched = copy.copy(learner)
    watched.monitor = _Previewer(progress, stop)
    model = watched(data)
    terms = shown_terms(model, data, model.weights_of(data) * known_rows(data, target))
    noticed = noticed_in(data, model.roles)
    return SearchResult(model, progress(model.steps), terms, noticed)


def shown_steps(progress: Progress) -> pd.DataFrame:
    steps = progress.steps
    gains = [
        "" if pd.isna(gain) else f"{gain:.1%}".replace("-0.0", "0.0") for gain in steps["gain"]
    ]
    return pd.DataFrame(
        {
            "step": steps["step"],
            "what it did": steps["action"],
            progress.error_axis.short_title: steps["error"],
            "gain": gains,
            "edf": steps["edf"],
        }
    )
