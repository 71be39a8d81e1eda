"""A rating table: bands of each variable, with what each band adds or multiplies by.

The terms that have the same variables make one table. A cell's value is their mean over its rows,
on the scale of the link. A number is cut where that explains the most of its terms, one cut after
another, at round values.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.axis import MISSING_LEVEL
from ..data.columns import numbers
from ..data.typical import weighted_quantiles
from ..documents.document import Block, Document, Heading, Paragraph, TextTable
from ..drawing.scatter import thin
from ..models.recipes.evaluation import RecipeValues
from ..models.recipes.language import NamedValue, total, variables_in
from ..models.recipes.recipe import ModelRecipe, TermSum
from ..runtime.arrays import Floats, Indices
from ..runtime.files import FileName
from ..runtime.messages import InputError, collect_notices, counted, quoted, whole_number
from ..runtime.public import brief
from .checked import Export

MOST_BANDS = 50
_MOST_ROWS = 200_000
_MOST_CELLS = 20_000
_ROUNDING = 1e-9
_FEW_ROWS = 10
_CANDIDATES_A_BAND = 3  # With more, the cuts would be less round.
_LEAST_SHARE = 0.02  # of the rows, in a band
_LEAST_GAIN = 2e-4  # of a cut, as a share of the variance of the sum
# Lenders' usual scale: 20 more points double the odds, and even odds have 500.
_POINTS_TO_DOUBLE, _EVEN_POINTS = 20, 500


@dataclass(frozen=True, eq=False)
class Bands:
    """Of one variable. A number's bands hold their lower cuts. Missing values have the last."""

    variable: NamedValue
    cuts: Floats
    usual: Floats  # a value in each band
    seen: Floats  # some of its values in the rows
    are_whole: bool = False  # all of them

    @property
    def labels(self) -> list[str]:
        step = self.variable
        if step.levels:
            return [*step.levels, MISSING_LEVEL]
        texts = [step.text(cut) for cut in self.cuts]
        if not texts:
            return ["any", MISSING_LEVEL]
        if step.is_date:
            spans = (f"{low} to before {high}" for low, high in itertools.pairwise(texts))
            return [f"before {texts[0]}", *spans, f"{texts[-1]} or later", MISSING_LEVEL]
        inner = (
            low if self.are_whole and width == 1 else f"{low} to under {high}"
            for (low, high), width in zip(
                itertools.pairwise(texts), np.diff(self.cuts), strict=True
            )
        )
        return [f"under {texts[0]}", *inner, f"{texts[-1]} or more", MISSING_LEVEL]

    def of(self, values: Floats) -> Indices:
        return np.where(
            np.isnan(values), len(self.cuts) + 1, np.searchsorted(self.cuts, values, "right")
        )


@dataclass(frozen=True, eq=False)
class BandTable:
    """`values` has an axis for each variable, and is on the scale of the link."""

    bands: tuple[Bands, ...]
    terms: tuple[NamedValue, ...]
    values: Floats
    shares: Floats  # of the rows
    reference: float  # It is taken off the values, and is part of the base.

    @property
    def name(self) -> str:
        return " × ".join(each.variable.name for each in self.bands)


@dataclass(frozen=True)
class RatingScale:
    """How a sum on the scale of the link is printed."""

    link: str
    sign: float  # −1 if the prediction is of the other class than the sum is

    @property
    def title(self) -> str:
        return {"log": "factor", "logit": "points"}.get(self.link, "amount")

    def unrounded(self, values: Any) -> Any:
        if self.link == "logit":
            return self.sign * values * _POINTS_TO_DOUBLE / np.log(2)
        return np.exp(values) if self.link == "log" else values

    def shown(self, values: Any, is_base: bool = False) -> Any:
        if self.link == "logit":
            return np.round(self.unrounded(values) + _EVEN_POINTS * is_base) + 0.0
        return _significant(self.unrounded(values), 6 if is_base else 4)

    def as_printed(self, values: Any, is_base: bool = False) -> Any:
        """Back on the scale of the link, so that the cost includes the rounding."""
        shown = self.shown(values, is_base)
        if self.link == "logit":
            return self.sign * (shown - _EVEN_POINTS * is_base) * np.log(2) / _POINTS_TO_DOUBLE
        return np.log(shown) if self.link == "log" else shown


@brief
@dataclass(frozen=True)
class RatingTable:
    """Bands of each variable with their factors, points or amounts.

    Attributes
    ----------
    table : DataFrame
        A row for the base, and one for each band: its `variable`, its `band`, its `factor`,
        `points` or `amount`, and its `share_of_rows`.
    cost : str
        What the banding costs in accuracy, in sentences.
    predictions : ndarray of shape (n_rows,)
        What the table gives for the rows that it was made from.
    document : Document
        The table as it is printed, with the rule for using it.
    parts, scale : list, object
        The tables of bands from which all that is made, and how their values are printed.
    """

    table: pd.DataFrame
    cost: str
    predictions: Floats
    document: Document
    parts: list[BandTable]
    scale: RatingScale

    def save(self, path: FileName) -> None:
        """Write it to a file, whole or not at all.

        Parameters
        ----------
        path : str or Path
            A name that ends in .xlsx, .docx or .html.
        """
        self.document.save(path)

    def __str__(self) -> str:
        return str(self.document)

    def _repr_html_(self) -> str:
        return self.document._repr_html_()


def rating_table(
    model: Any,
    frame: Any,
    bands: int = 8,
    *,
    target_class: object = None,
    sample_weight: Any = None,
) -> RatingTable:
    """A model as bands of each variable, as insurers and lenders print them.

    A model with the log link gets factors, one with the logit gets points, and any other gets
    amounts that add up.

    Parameters
    ----------
    model : object
        A fitted GAM, Auto GAM, MARS, smoother or treed model, whose prediction comes from one sum.
    frame : DataFrame
        The rows from which the bands are chosen, and on which their cost is measured.
    bands : int, default 8
        The most bands of one number.
    target_class : object, optional
        The class whose odds the points are of. The default is the last.
    sample_weight : array of shape (n_rows,), optional
        How much each row counts.

    Returns
    -------
    RatingTable
    """
    return rating_of(Export.of(model, frame, target_class), frame, bands, sample_weight)


def rating_of(export: Export, rows: Any, most_bands: int, sample_weight: Any = None) -> RatingTable:
    recipe = export.recipe
    whole_number(most_bands, "The number of bands", 2, MOST_BANDS)
    if len(recipe.sums) != 1:
        raise InputError(
            f"A rating table needs one sum of terms, but this model has {len(recipe.sums)}. "
            "The workbook, SQL and Python can have it."
        )
    (whole,) = recipe.sums
    frame = export.columns(rows)
    values = RecipeValues(frame)
    sums = values(whole.value)
    weights = np.nan_to_num(export.adapter.weights(rows, sample_weight)) * np.isfinite(sums)
    if (weights > 0).sum() < 2:
        raise InputError("A rating table needs at least two rows that the model can predict.")
    used = thin(np.flatnonzero(weights > 0), _MOST_ROWS)
    parts = _band_tables(whole, RecipeValues(frame.iloc[used]), weights[used], most_bands)

    is_reversed = bool(recipe.probabilities) and recipe.prediction is next(
        iter(recipe.probabilities.values())
    )
    scale = RatingScale(recipe.link, -1 if is_reversed else 1)
    base = whole.intercept + sum(part.reference for part in parts)
    banded = scale.as_printed(base, is_base=True) + values(total(whole.offsets))
    for part in parts:
        banded = (
            banded
            + scale.as_printed(part.values)[
                tuple(own.of(values(own.variable)) for own in part.bands)
            ]
        )
    predictions = RecipeValues(frame, {whole.value: banded})(recipe.prediction)
    cost = _cost(values(recipe.prediction), predictions, _observed(export, rows), weights, recipe)
    table = _long_table(parts, scale, base)
    cost += _thin_bands(table, len(used))
    return RatingTable(
        table, cost, predictions, _document(export, parts, scale, base, cost), parts, scale
    )


def _band_tables(
    whole: TermSum, values: RecipeValues, weights: Floats, most_bands: int
) -> list[BandTable]:
    groups: dict[frozenset[NamedValue], list[NamedValue]] = {}
    for term in whole.terms:
        groups.setdefault(frozenset(variables_in(term)), []).append(term)
    least_gain = _LEAST_GAIN * _squares(values(total(whole.terms)), weights)
    bands = {}
    for variable in dict.fromkeys(each for term in whole.terms for each in variables_in(term)):
        own = [term for key, terms in groups.items() if variable in key for term in terms]
        is_paired = any(len(key) > 1 for key in groups if variable in key)
        effects = values(total(groups.get(frozenset([variable]), own)))
        bands[variable] = _bands(
            variable, values(variable), effects, weights, most_bands, least_gain, is_paired
        )
    return [
        _band_table(
            tuple(own for each, own in bands.items() if each in key), terms, values, weights
        )
        for key, terms in sorted(groups.items(), key=lambda group: len(group[0]))
    ]


def _bands(
    variable: NamedValue,
    x: Floats,
    effects: Floats,
    weights: Floats,
    most: int,
    least_gain: float,
    is_paired: bool,
) -> Bands:
    known = ~np.isnan(x)
    if count := len(variable.levels):
        return Bands(variable, np.arange(1.0, count), np.r_[np.arange(count), np.nan], x[known])
    if not known.any():
        return Bands(variable, np.empty(0), np.full(2, np.nan), np.zeros(1))
    x, effects, weights = x[known], effects[known], weights[known]
    candidates = _round_values(x, weights, max(_CANDIDATES_A_BAND * most, 20), variable.is_date)
    places = np.searchsorted(candidates, x, "right")
    below, sums = (
        np.r_[0, np.cumsum(np.bincount(places, weights * own, len(candidates) + 1))]
        for own in (1, effects)
    )
    ends = [0, len(candidates) + 1]
    while len(ends) <= most:
        inner = np.setdiff1d(np.arange(1, ends[-1]), ends)
        after = np.searchsorted(ends, inner)
        low, high = np.take(ends, after - 1), np.take(ends, after)
        left, right = below[inner] - below[low], below[high] - below[inner]
        is_allowed = np.minimum(left, right) >= min(_LEAST_SHARE, 0.5 / most) * below[-1]
        with np.errstate(all="ignore"):
            gaps = (sums[inner] - sums[low]) / left - (sums[high] - sums[inner]) / right
            balance = np.where(is_allowed, left * right / (left + right), 0)
        gains = np.nan_to_num(balance * gaps**2)
        if gains.max(initial=0) <= least_gain:
            # An interaction needs bands even where the variable does nothing on average.
            if not (is_paired and len(ends) <= 4 and is_allowed.any()):
                break
            gains = balance
        ends = sorted([*ends, int(inner[gains.argmax()])])
    cuts = candidates[np.array(ends[1:-1], dtype=int) - 1]
    band = np.searchsorted(cuts, x, "right")
    usual = [np.median(x[band == own]) for own in range(len(cuts) + 1)]
    return Bands(
        variable, cuts, np.r_[usual, np.nan], np.array([x.min(), x.max()]), not (x % 1).any()
    )


def _round_values(x: Floats, weights: Floats, count: int, is_date: bool) -> Floats:
    """Between any two neighbouring quantiles, the value with the fewest digits."""
    shares = [*np.linspace(0, 1, count + 1), _LEAST_SHARE, 1 - _LEAST_SHARE]
    quantiles = np.unique(weighted_quantiles(x, weights, shares))
    found = []
    for low, high in itertools.pairwise(quantiles):
        start = 0 if is_date else math.floor(math.log10(max(abs(low), abs(high)))) + 1
        steps = (size * 10.0**power for power in range(start, start - 14, -1) for size in (1, 0.5))
        rounded = (float(f"{math.floor(high / step + 1e-9) * step:.14g}") for step in steps)
        found.append(next((value for value in rounded if low < value <= high), high))
    return np.array(found)


def _band_table(
    bands: tuple[Bands, ...], terms: Sequence[NamedValue], values: RecipeValues, weights: Floats
) -> BandTable:
    shape = [len(each.usual) for each in bands]
    if math.prod(shape) > _MOST_CELLS:
        raise InputError(f"{terms[0].name} would need {math.prod(shape):,} cells. Try fewer bands.")
    both = total(terms)
    grid = np.meshgrid(*(each.usual for each in bands), indexing="ij")
    at_usual = RecipeValues.at(
        {own.variable: x.ravel() for own, x in zip(bands, grid, strict=True)}
    )(both)
    cells = np.ravel_multi_index([each.of(values(each.variable)) for each in bands], shape)
    totals, sums = (np.bincount(cells, weights * own, len(at_usual)) for own in (1, values(both)))
    means = np.divide(sums, totals, out=np.array(at_usual), where=totals > 0)
    for own, x in zip(bands, grid, strict=True):
        if MISSING_LEVEL in own.variable.levels:  # Gaps have the last band, so that level is empty.
            means[(x.ravel() == own.variable.levels.index(MISSING_LEVEL)) & (totals == 0)] = np.nan
    reference = float(means[totals.argmax()])
    shares = (totals / totals.sum()).reshape(shape)
    gaps = means - reference
    gaps[np.abs(gaps) < _ROUNDING * np.nanmax(np.abs(means))] = 0
    return BandTable(bands, tuple(terms), gaps.reshape(shape), shares, reference)


def _squares(values: Floats, weights: Floats) -> float:
    return float(weights @ (values - np.average(values, weights=weights)) ** 2)


def _significant(values: Any, digits: int) -> Any:
    return np.vectorize(lambda value: float(f"{value:.{digits}g}") + 0.0, otypes=[float])(values)


def _observed(export: Export, rows: Any) -> Floats | None:
    adapter, recipe = export.adapter, export.recipe
    try:
        with collect_notices():
            response = adapter.response(rows)
            if adapter.traits.classes:
                code = list(recipe.probabilities.values()).index(recipe.prediction)
                response = adapter.chance_observed(response, code)
            return numbers(response)
    except InputError:  # The rows have no response.
        return None


def _cost(
    exact: Floats, banded: Floats, y: Floats | None, weights: Floats, recipe: ModelRecipe
) -> str:
    def root_mean_square(errors: Floats, rows: Any) -> float:
        return math.sqrt(np.average(errors[rows] ** 2, weights=weights[rows]))

    used = (weights > 0) & np.isfinite(exact + banded)
    gap = root_mean_square(banded - exact, used)
    spread = math.sqrt(_squares(exact[used], weights[used]) / weights[used].sum())
    count = counted(int(used.sum()), "row")
    cost = f"On {count}, the table typically differs from the model by {_plain(gap, 2)}"
    if spread:
        cost += f", which is {gap / spread:.1%} of the predictions' standard deviation"
    cost += f". Its largest difference is {_plain(np.abs(banded - exact)[used].max(), 2)}."
    if y is not None and (seen := used & np.isfinite(y)).any():
        before, after = (root_mean_square(own - y, seen) for own in (exact, banded))
        change = f" ({after / before - 1:+z.1%})" if before else ""
        cost += (
            f" Against the observed {recipe.response}, the root mean squared error goes from "
            f"{_plain(before, 4)} to {_plain(after, 4)}{change}."
        )
    return cost


def _thin_bands(table: pd.DataFrame, n_rows: int) -> str:
    """A sentence on the bands of single variables that have hardly any rows."""
    counts = table["share_of_rows"] * n_rows
    few = table[(counts > 0) & (counts < _FEW_ROWS - 0.5) & ~table["band"].str.contains("; ")]
    if few.empty:
        return ""
    names = quoted([f"{name}: {band}" for name, band in few[["variable", "band"]].to_numpy()])
    return f" Fewer than {_FEW_ROWS} rows lie behind {names}, so those figures are unsure."


def _plain(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def _long_table(parts: Sequence[BandTable], scale: RatingScale, base: float) -> pd.DataFrame:
    rows: list[tuple[object, ...]] = [("(base)", "", float(scale.shown(base, is_base=True)), 1.0)]
    for part in parts:
        cells = itertools.product(*(each.labels for each in part.bands))
        figures = zip(cells, scale.shown(part.values).ravel(), part.shares.ravel(), strict=True)
        rows += [
            (part.name, "; ".join(cell), *own) for cell, *own in figures if not np.isnan(own[0])
        ]
    table = pd.DataFrame(rows, columns=["variable", "band", scale.title, "share_of_rows"])
    return table.astype({"variable": "category"})


def _document(
    export: Export, parts: Sequence[BandTable], scale: RatingScale, base: float, cost: str
) -> Document:
    start = float(scale.shown(base, is_base=True))
    blocks: list[Block] = [Paragraph(_rule(export.recipe, scale, start)), Paragraph(cost)]
    blocks += map(Paragraph, [*export.recipe.notes, *export.adapter.account().cautions])
    blocks.append(TextTable(pd.DataFrame({"Start": ["Base"], scale.title.capitalize(): [start]})))
    for part in parts:
        *downwards, across = part.bands
        shown = scale.shown(part.values)
        if downwards:
            index = pd.MultiIndex.from_product([each.labels for each in downwards])
            columns = [f"{across.variable.name}: {label}" for label in across.labels]
            table = (
                pd.DataFrame(shown.reshape(len(index), -1), index, columns)
                .dropna(how="all")
                .dropna(axis=1, how="all")
            )
            names = pd.DataFrame(
                table.index.tolist(), columns=[each.variable.name for each in downwards]
            )
            table = pd.concat([names, table.reset_index(drop=True)], axis=1)
        else:
            shares = [f"{share:.1%}" for share in part.shares]
            table = pd.DataFrame(
                {"Band": across.labels, scale.title.capitalize(): shown, "Share of rows": shares}
            ).dropna()
        blocks += [Heading(part.name), TextTable(table)]
    return Document(f"Rating table for {export.recipe.response}", blocks)


def _rule(recipe: ModelRecipe, scale: RatingScale, base: float) -> str:
    offsets = [each.name for each in recipe.sums[0].offsets]
    start = f"Start from the base of {base:,.12g}, and "
    if scale.link == "log":
        sizes = [name[4:-1] if name.startswith("log(") else f"exp({name})" for name in offsets]
        more = "".join(f", and by {name}" for name in sizes)
        rule = f"{start}multiply by the factor of the row's band in each table{more}."
        return f"{rule} That gives {recipe.meaning}."
    more = "".join(f", and {name}" for name in offsets)
    if scale.link == "logit":
        more = "".join(
            f", and {scale.sign * _POINTS_TO_DOUBLE / np.log(2):.4g} × {name}" for name in offsets
        )
        return (
            f"{start}add the points of the row's band in each table{more}. A score of "
            f"{_EVEN_POINTS} means even odds, and every {_POINTS_TO_DOUBLE} more double them. "
            f"So {recipe.meaning} is "
            f"1 / (1 + 2^(({_EVEN_POINTS} − score) / {_POINTS_TO_DOUBLE}))."
        )
    rule = f"{start}add the amount of the row's band in each table{more}."
    if scale.link == "identity":
        return f"{rule} That gives {recipe.meaning}."
    how = f"the {scale.link} link" if scale.link else "the model's formula"
    return f"{rule} That gives {recipe.meaning} on the scale of {how}."
