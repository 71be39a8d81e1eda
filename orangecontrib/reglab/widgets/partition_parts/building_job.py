"""Model Builder's job: settle the latest click, fit the variants, and rank what one leaves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
from Orange.data import Table, Variable

from ...compute.partition.overview import Study
from ...compute.partition.ranking import Method
from ...compute.partition.steps import Step, features_of
from ...compute.runtime.messages import notify
from ...compute.runtime.progress import checkpoint, stage
from ...plots.partition.overview import Overview
from .ranking import OverviewRequest, overview
from .variants import Variant, VariantFit, VariantFitter, fit_all, lineage

NO_OTHER = -1  # variant to compare with
_MOST_TRIED = 5  # of the ranking's leaders, since each try takes several fits


@dataclass(frozen=True)
class History:
    variants: list[Variant]
    current: int
    compared: int
    is_new: bool  # whether the last variant has just been clicked, and may yet be refused


@dataclass(frozen=True)
class Built:
    variants: list[Variant]
    current: int
    fit: VariantFit
    features: list[Variable]
    scores: pd.DataFrame
    residuals: Table | None
    content: Overview
    is_futile: Callable[[Step], bool]  # as the next step


def build(
    prepared_fitter: Callable[[], VariantFitter],
    history: History,
    method: Method,
    request: OverviewRequest,
    with_residuals: bool,
) -> Built:
    fitter = prepared_fitter()
    with stage(0, 0.25):
        variants, current = _accepted(fitter, history)
    with stage(0.25, 0.5):
        fits = fit_all(fitter, variants, current)
    fit = fitter.fit(lineage(variants, current), f"M{current}")
    has_rival = history.compared not in (NO_OTHER, current) and history.compared < len(fits)
    rival = fits[history.compared] if has_rival else None
    study, blank = fitter.study(fit, rival, current == 0, method)
    # Few rows are held out of a small table. In one region, they would show no shape at all.
    least = min(request.partition.min_size, max(len(study.rows.y) // 4, 2))
    request = replace(request, partition=replace(request.partition, min_size=least))
    with stage(0.5, 0.9):
        content = overview(study, request, blank)
    if rival is None:
        with stage(0.9, 1):
            content = _with_a_useful_leader(fitter, fit, study, request, content)
    names = [f"M{number}" for number in range(len(fits))]
    steps = [fitter.wording(lineage(variants, number)) for number in range(1, len(fits))]
    columns = {
        "variant": names,
        "parent": [None, *(names[variant.parent] for variant in variants)],
        "step": ["the mean", *steps],
    }
    scores = pd.DataFrame(columns).join(
        pd.DataFrame([each.figures if each else {} for each in fits])
    )
    features = [fitter.training.domain[name] for name in features_of(fit.steps)]
    residuals = fitter.residual_table(fits) if with_residuals else None
    is_futile = partial(fitter.is_futile, fit.steps)
    return Built(variants, current, fit, features, scores, residuals, content, is_futile)


def _with_a_useful_leader(
    fitter: VariantFitter,
    fit: VariantFit,
    study: Study,
    request: OverviewRequest,
    content: Overview,
) -> Overview:
    """The top of the ranking invites a click, so it should not be one that would be refused."""
    if not content.offers_steps:
        return content
    scores = content.scores
    exhausted = set()
    for index in scores.order(content.depth)[:_MOST_TRIED]:
        checkpoint()
        names = [content.names[place] for place in scores.sets[index]]
        if not fitter.is_exhausted(fit.steps, Step("", names[0], "".join(names[1:]))):
            break
        exhausted.add(scores.sets[index])
    if exhausted <= scores.spent:
        return content
    blank = replace(content, scores=replace(scores, spent=scores.spent | exhausted))
    return overview(study, request, blank)


def _accepted(fitter: VariantFitter, history: History) -> tuple[list[Variant], int]:
    """The settled variants and the current one, without a new one that is of no use."""
    variants = fitter.settled(history.variants)
    if not history.is_new:
        return variants, history.current
    parent, clicked = history.variants[-1]
    earlier = lineage(variants, parent)
    names = " × ".join(f"'{name}'" for name in clicked.features)
    if fitter.changes_nothing(lineage(variants, len(variants))):
        notify(f"This step for {names} would change nothing in M{parent}, so it is not added.")
    elif fitter.is_exhausted(earlier, clicked):
        notify(
            f"No further step for {names} improves M{parent}. To add one anyway, choose its shape."
        )
    else:
        return variants, history.current
    # Where the user chose the shape, another shape may still do something.
    if clicked.kind in ("", "smooth"):
        fitter.retire(earlier, clicked.features)
    return variants[:-1], parent
