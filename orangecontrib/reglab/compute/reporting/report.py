"""The whole report on a model."""

import datetime
import itertools
import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from ..data.axis import KNOWN_OR_MISSING, Axis
from ..data.columns import is_known
from ..data.folds import Holdout
from ..data.typical import weighted_quantiles
from ..documents.document import Block, Document, Heading, Illustration, Paragraph, TextTable
from ..marginal.curves import PredictionCurves, subject_and_means
from ..models import Adapter
from ..models.accounts import ModelAccount
from ..models.subject import class_code
from ..runtime.arrays import Floats
from ..runtime.messages import check_level, collect_notices, counted
from ..runtime.numerals import number
from ..runtime.progress import stage
from .accuracy import reported_accuracy
from .checks import ReportedChecks
from .effects import reported_effects
from .references import cited_in

_MOST_VARIABLES = 40
_MOST_LEVELS = 4
_MOST_TABLE_ROWS = 60
_PACKAGES = {
    "Orange3-RegLab": "Regression Lab",
    "Orange3": "Orange",
    "numpy": "NumPy",
    "scipy": "SciPy",
    "pandas": "pandas",
    "scikit-learn": "scikit-learn",
}


@dataclass(frozen=True)
class ReportRequest:
    title: str = ""
    level: float = 0.95
    target_class: object = None
    seed: int = 0
    sample_weight: Any = None
    holdout: Holdout | None = None  # in place of the adapter's own
    held_out: Any = None  # rows that the model has not seen, in place of folds


@dataclass(frozen=True)
class ModelReport:
    document: Document  # Its pictures are not yet drawn.
    curves: PredictionCurves
    effects: pd.DataFrame | None


def model_report(adapter: Adapter, rows: Any, request: ReportRequest) -> ModelReport:
    """`rows` are those that the model was fitted to."""
    check_level(request.level)
    account, code = adapter.account(), class_code(adapter, request.target_class)
    weights = adapter.weights(rows, request.sample_weight)
    holdout = request.holdout or adapter.holdout(rows)
    response = adapter.modelled(rows) if adapter.traits.is_censored else adapter.response(rows)
    data = _DataPart(adapter, rows, response, weights)
    with collect_notices():  # The report says in its own words which rows are left out.
        with stage(0, 0.15):
            subject, observed = subject_and_means(
                adapter, rows, code, np.where(data.is_used, weights, 0)
            )
            effects = reported_effects(adapter, subject, observed, request.level)
        with stage(0.15, 0.3):
            is_allowed_for = holdout.use != "rows" or adapter.traits.groups or adapter.traits.rho
            noticed = "" if is_allowed_for or adapter.traits.is_censored else adapter.noticed(rows)
            checks = ReportedChecks(adapter, rows, weights, code, request.level, request.seed).run(
                holdout, noticed
            )
        with stage(0.3, 1):
            accuracy = reported_accuracy(adapter, rows, request.held_out, holdout, request.seed)

    n_predictors = adapter.predictors(rows).shape[1]
    opening = (
        f"This report describes {account.kind} of {response.name}, fitted to "
        f"{counted(int(data.is_used.sum()), 'row')} with {counted(n_predictors, 'predictor')}."
    )
    verdict = (
        f"The checks found that {'; and that '.join(checks.faults)}."
        if checks.faults
        else "The checks of its errors found no fault."
    )
    methods = [f"The model is {account.kind}.", *account.methods]
    tested_on = holdout.question if request.held_out is None else "rows like the separate table's"
    blocks: list[Block] = [
        Heading("Summary"),
        Paragraph(" ".join(filter(None, [opening, effects.headline, accuracy.headline, verdict]))),
        Heading("Data"),
        *data.blocks,
        Heading("Methods"),
        Paragraph(" ".join(methods)),
        *(Paragraph(each, "code") for each in account.formulas),
        Paragraph(" ".join(filter(None, [effects.method, accuracy.method]))),
        Heading("Effects"),
        *effects.blocks,
        Heading("Checks"),
        *(Paragraph(each, "bullet") for each in account.findings),
        *checks.blocks,
        Heading("Accuracy on new rows"),
        *accuracy.blocks,
        Heading("Limits"),
        *(Paragraph(each, "bullet") for each in _limits(adapter, account, tested_on, data)),
        *_details(account),
        Heading("Software"),
        Paragraph(_software(request.seed)),
    ]
    texts = [
        each.text if isinstance(each, Heading | Paragraph) else each.caption for each in blocks
    ]
    blocks += [Heading("References"), *(Paragraph(each, "reference") for each in cited_in(texts))]
    title = request.title or f"A model of {response.name}"
    return ModelReport(Document(title, _numbered(blocks)), effects.curves, effects.table)


class _DataPart:
    def __init__(self, adapter: Adapter, rows: Any, response: pd.Series, weights: Floats) -> None:
        self._predictors, self._response = adapter.predictors(rows), response
        if adapter.traits.is_censored:  # Its event and its strata
            others = [n for n in adapter.traits.response_columns[1:] if n not in self._predictors]
            self._predictors = pd.concat(
                [adapter.all_columns(rows)[others], self._predictors], axis=1
            )
        self._sizes = adapter.traits.size_columns
        axes = {str(name): adapter.axis_of(str(name)) for name in self._predictors}
        factors = [
            name
            for name, axis in axes.items()
            if axis and axis.levels and axis.levels != KNOWN_OR_MISSING
        ]
        self._predictors = self._predictors.astype(dict.fromkeys(factors, "category"))
        self.is_used = np.ones(len(response), dtype=bool)
        self._left_out = []
        causes = [
            (f"no value of {own.name}", is_known(own)) for own in (response, *adapter.needed(rows))
        ]
        for cause, is_kept in [*causes, ("no weight", weights > 0)]:
            if lost := int((self.is_used & ~is_kept).sum()):
                self._left_out.append(f"{lost:,} with {cause}")
            self.is_used &= is_kept

    @property
    def blocks(self) -> list[Block]:
        n_all, n_used = len(self.is_used), int(self.is_used.sum())
        text = f"The table has {counted(n_all, 'row')}, and all of them were used."
        if self._left_out:
            text = (
                f"The table has {counted(n_all, 'row')}, of which {n_used:,} were used. Left out, "
                f"in turn, were {'; '.join(self._left_out)}."
            )
        lines = [(f"{self._response.name} (response)", self._response)]
        lines += [
            (f"{name} (exposure)" if name in self._sizes else str(name), own)
            for name, own in self._predictors.items()
        ]
        table = pd.DataFrame(
            [
                (name, _described(own[self.is_used]), f"{int((~is_known(own)).sum()):,}")
                for name, own in lines[:_MOST_VARIABLES]
            ],
            columns=["Variable", "Values in the rows used", "Missing"],
        )
        caption = (
            "The variables. A number has its median, its quartiles in brackets, and its range. "
            "Missing values are counted in the whole table."
        )
        if len(lines) > _MOST_VARIABLES:
            caption += f" A further {len(lines) - _MOST_VARIABLES:,} are not listed."
        return [Paragraph(text), TextTable(table, caption)]


def _described(column: pd.Series) -> str:
    axis, values = Axis.learn(column)
    values = values[~np.isnan(values)]
    if not len(values):
        return "none"
    if not axis.levels:
        are_years = 1500 <= values.min() <= values.max() < 2200
        spell = axis.text if axis.is_date or axis.is_duration or are_years else number
        quartiles = weighted_quantiles(values, np.ones(len(values)), [0, 0.25, 0.5, 0.75, 1])
        low, first, middle, third, high = map(spell, quartiles)
        return f"{middle} ({first} to {third}), from {low} to {high}"
    counts = np.bincount(values.astype(int))
    order = np.argsort(-counts, kind="stable")
    text = "; ".join(
        f"{axis.levels[code]} ({counts[code] / len(values):.0%})" for code in order[:_MOST_LEVELS]
    )
    return text + (f"; and {len(order) - _MOST_LEVELS:,} more" if len(order) > _MOST_LEVELS else "")


def _limits(
    adapter: Adapter, account: ModelAccount, tested_on: str, data: _DataPart
) -> Iterator[str]:
    traits = adapter.traits
    yield (
        "The effects describe how the predictions go with each variable. They are causes only if "
        "the design of the study makes them so."
    )
    if traits.is_after_search:
        yield (
            "A search chose the terms on these same rows, so the intervals are somewhat too "
            "narrow, and the p-values too small."
        )
    if caution := adapter.caution():
        yield caution.removesuffix(" GAM Effects shows it among the terms.")
    if traits.transform:
        yield (
            "The model is of a transformed response. Its predictions are medians, which as a "
            "rule lie below the means."
        )
    if not data.is_used.all():
        yield (
            f"{1 - data.is_used.mean():.1%} of the rows were left out. If those differ from the "
            "rest, the results do not hold for them."
        )
    if not traits.has_intervals:
        yield (
            "The checks use the rows that the model was fitted to, which flatter a flexible model."
        )
    yield from account.limits or ["Predictions beyond the range of the data are guesses."]
    yield f"The accuracy holds for {tested_on}, and not for data that arises in another way."


def _details(account: ModelAccount) -> list[Block]:
    blocks: list[Block] = [Paragraph(account.figures)] if account.figures else []
    for caption, table in account.tables.items():
        cut = (
            f" These are the first {_MOST_TABLE_ROWS} of {len(table):,}."
            if len(table) > _MOST_TABLE_ROWS
            else ""
        )
        blocks.append(TextTable(table[:_MOST_TABLE_ROWS], caption + cut))
    return [Heading("The model in detail"), *blocks] if blocks else []


def _software(seed: int) -> str:
    first, *others = (f"{title} {metadata.version(name)}" for name, title in _PACKAGES.items())
    return (
        f"This report was made on {datetime.date.today()} with {first}, an add-on for Orange "
        f"(Demšar et al. 2013). The other versions were {', '.join(others)} and Python "
        f"{platform.python_version()}. The folds and the simulations have the seed {seed}."
    )


def _numbered(blocks: Sequence[Block]) -> list[Block]:
    tables, figures = itertools.count(1), itertools.count(1)
    numbered: list[Block] = []
    for block in blocks:
        if isinstance(block, TextTable):
            block = replace(block, caption=f"Table {next(tables)}. {block.caption}")
        elif isinstance(block, Illustration):
            block = replace(block, caption=f"Figure {next(figures)}. {block.caption}")
        if not isinstance(block, Paragraph) or block.text:
            numbered.append(block)
    return numbered
