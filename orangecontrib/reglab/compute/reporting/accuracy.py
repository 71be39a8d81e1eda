"""A report's accuracy on rows that the model has not seen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from ..comparison.cross_validation import (
    OutOfSample,
    ScoringRows,
    has_whole_distribution,
    in_folds,
    on_held_out_rows,
)
from ..comparison.row_scores import LEVEL, RowScores
from ..data.folds import Holdout
from ..documents.document import Block, Paragraph, TextTable
from ..models import Adapter
from ..models.adapter import Question
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, collect_notices, counted
from ..runtime.numerals import number

N_FOLDS = 5
_SLIGHT_SHORTFALL = 0.05  # in the share of rows that the intervals hold
_HOW = {
    "rows": "in {n}-fold cross-validation, with the rows dealt at random",
    "groups": "in {n}-fold cross-validation, with each group of {name} wholly on one side",
    "later": "in {n} tests forward along {name}, each fitted to the past alone",
}


@dataclass(frozen=True)
class ReportedAccuracy:
    method: str
    headline: str
    blocks: list[Block]


def reported_accuracy(
    adapter: Adapter, rows: Any, held_out: Any, holdout: Holdout, seed: int
) -> ReportedAccuracy:
    try:
        with collect_notices() as notices:
            scoring = ScoringRows.of({"The model": adapter}, rows if held_out is None else held_out)
            notices.clear()
            if held_out is None:
                folds = holdout.take(scoring.used).folds(N_FOLDS, seed)
                found = in_folds("The model", adapter, scoring, folds, is_conformal=True)
                how = _HOW[holdout.use].format(n=len(folds), name=holdout.name)
                again = (
                    "the whole search was run again"
                    if adapter.traits.is_after_search
                    else "the model was fitted again"
                )
                method = f"Accuracy was measured {how}. In each, {again}."
            else:
                found = on_held_out_rows(adapter, scoring, None)
                how = "on a separate table that was not used in fitting"
                method = f"Accuracy was measured {how}."
        if found is None:
            raise InputError(notices[-1].removeprefix("The model has no scores in folds. "))
    except InputError as error:
        headline = "Its accuracy on new rows could not be measured."
        return ReportedAccuracy("", headline, [Paragraph(f"{headline} {error}")])
    tested = np.isfinite(found.residuals)
    measures = _of_censored if scoring.censored else _of_classes if scoring.classes else _of_numbers
    table, headline = measures(adapter, scoring, found, tested)
    caption = f"Accuracy on {counted(int(tested.sum()), 'row')} that the model had not seen, {how}."
    return ReportedAccuracy(method, headline, [Paragraph(headline), TextTable(table, caption)])


def _of_numbers(
    adapter: Adapter, rows: ScoringRows, found: OutOfSample, tested: Any
) -> tuple[pd.DataFrame, str]:
    assert isinstance(found.scores, RowScores)
    y, weights, errors = rows.y[tested], rows.weights[tested], found.residuals[tested]

    def mean(values: Floats) -> float:
        return float(np.average(values, weights=weights))

    exposure = np.broadcast_to(
        adapter.sizes(adapter.take(rows.table, rows.used[tested]), Question())[1], len(y)
    )
    plain = y - exposure * mean(y) / mean(exposure)
    baseline = "Average rate" if np.ptp(exposure) else "Average"
    share = 1 - mean(errors**2) / mean(plain**2) if plain.any() else np.nan
    lines = [
        ("Root mean squared error", *(number(mean(own**2) ** 0.5) for own in (errors, plain))),
        ("Mean absolute error", *(number(mean(np.abs(own))) for own in (errors, plain))),
        ("Share of the squared error explained", f"{share:.1%}", "0%"),
    ]
    covered = mean(found.scores.covered[tested]) if has_whole_distribution(adapter) else np.nan
    if np.isfinite(covered):
        lines.append((f"Rows within the {LEVEL:.0%} interval", f"{covered:.1%}", ""))
    headline = (
        "On rows that it had not seen, its mean absolute error was "
        f"{number(mean(np.abs(errors)))}, and "
    )
    rival = f"predicting the {baseline.lower()} for every row"
    headline += (
        f"its squared error was {share:.0%} lower than that of {rival}."
        if share >= 0.005
        else f"it did no better than {rival}."
    )
    if covered < LEVEL - max(_SLIGHT_SHORTFALL, 3 * (LEVEL * (1 - LEVEL) / len(y)) ** 0.5):
        headline += f" Its {LEVEL:.0%} intervals held only {covered:.0%} of them, so are too sure."
    return pd.DataFrame(lines, columns=["Measure", "Model", f"{baseline} for every row"]), headline


def _of_censored(
    adapter: Adapter, rows: ScoringRows, found: OutOfSample, tested: Any
) -> tuple[pd.DataFrame, str]:
    brier, concordance = (
        np.average(own[tested], weights=rows.weights[tested]) for own in found.scores
    )
    lines = [
        ("Concordance (Harrell et al. 1982; 0.5 is chance)", f"{concordance:.3f}"),
        (f"Brier score, averaged along {rows.response} (lower is better)", f"{brier:.3f}"),
    ]
    headline = (
        f"On rows that it had not seen, it put {concordance:.0%} of the pairs in their right "
        "order, which is its concordance (Harrell et al. 1982)."
    )
    return pd.DataFrame(lines, columns=["Measure", "Model"]), headline


def _of_classes(
    adapter: Adapter, rows: ScoringRows, found: OutOfSample, tested: Any
) -> tuple[pd.DataFrame, str]:
    assert isinstance(found.scores, RowScores)
    y, weights = rows.y[tested].astype(int), rows.weights[tested]
    shares = np.bincount(y, weights) / weights.sum()
    shares = shares[shares > 0]
    loss, brier = (
        np.average(own[tested], weights=weights)
        for own in (found.scores.log_score, found.scores.squared_error)
    )
    plain_loss = -shares @ np.log(shares)
    lines = [
        ("Log loss (lower is better)", f"{loss:.3f}", f"{plain_loss:.3f}"),
        ("Brier score (lower is better)", f"{brier:.3f}", f"{(1 - shares @ shares) / 2:.3f}"),
    ]
    rival = "giving every row the same probabilities"
    gain = 1 - loss / plain_loss if plain_loss else 0
    headline = (
        f"its log loss was {gain:.0%} lower than that of {rival}"
        if gain >= 0.005
        else f"its log loss was no lower than that of {rival}, so its probabilities are poor"
    )
    if len(rows.classes) == len(shares) == 2:
        wrong = found.residuals[tested]
        area = roc_auc_score(y, np.where(y, 1 - wrong, wrong), sample_weight=weights)
        lines.append(("Area under the ROC curve", f"{area:.3f}", "0.500"))
        lines.append(
            (
                "Rows whose likelier class was right",
                f"{np.average(wrong < 0.5, weights=weights):.1%}",
                f"{shares.max():.1%}",
            )
        )
        headline = f"the area under its ROC curve was {area:.2f}, and {headline}"
    table = pd.DataFrame(lines, columns=["Measure", "Model", "Same for every row"])
    return table, f"On rows that it had not seen, {headline}."
