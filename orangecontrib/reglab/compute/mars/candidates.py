"""What each piece would gain, as a multiple of one parent term.

A new column c lowers the residual sum of squares by (c·r)² / (c·c − Σ (c·q)²), where r is the
residual and the q are an orthonormal basis of the model. Both parts are kept for every candidate,
and updated as each q arrives. With the parent in the model, a mirrored pair of hinges spans the
same as a line and either hinge, so its gain is the line's and then that hinge's.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.progress import batches
from .features import MARSFeature
from .knots import KnotGrid, Sides, summing_matrix
from .terms import Piece, Product

# A column with less than this share of its sum of squares outside the model adds nothing.
REDUNDANT = 1e-9
# Scores this close are equal, and the first wins. Or the order of the rows would decide.
TIED = 1e-7
FEWEST_IN_LEVEL = 3
# Friedman's α: the chance of a run of noise that a knot could chase.
_RUN_CHANCE = 0.05
_COLUMNS_AT_ONCE = 8


class Offer(NamedTuple):
    """One piece, or a mirrored pair. Its score is its gain less its price."""

    score: float
    pieces: tuple[Piece, ...]


class Pieces:
    """All that a parent may be multiplied by: the numbers' hinges, and the indicators."""

    def __init__(
        self, features: Sequence[MARSFeature], columns: Mapping[str, Floats], n_rows: int
    ) -> None:
        self.n_features = len(features)
        self.numbers = [each for each in features if not each.axis.levels]
        self.grid = KnotGrid([each.filled(columns[each.name]) for each in self.numbers], n_rows)
        self.indicators: list[Piece] = []
        marked = [each for each in features if each.axis.levels or each.had_gaps]
        places = np.zeros((n_rows, len(marked)), dtype=np.int32)
        is_marked = np.zeros(places.shape)
        for index, feature in enumerate(marked):
            own, codes = _indicators(feature, columns[feature.name])
            is_marked[:, index] = codes >= 0
            places[:, index] = np.where(codes >= 0, len(self.indicators) + codes, 0)
            self.indicators += own
        # With no indicators, one row of zeros stands for them.
        self.in_indicator = summing_matrix(places, is_marked, max(len(self.indicators), 1))


class _Tally:
    """For some candidate columns: c·r for each response, and what is left of c·c."""

    def __init__(self, squares: Floats, with_residuals: Floats) -> None:
        self._least = REDUNDANT * squares
        self.left = squares.copy()
        self.with_residuals = with_residuals

    def project(self, with_basis: Floats, fitted: Floats | None) -> None:
        self.left -= np.einsum("...j,...j->...", with_basis, with_basis)
        if fitted is not None:
            self.with_residuals = self.with_residuals - with_basis @ fitted

    def inverse(self, left: Floats) -> Floats:
        """1 / left, or 0 for a redundant column."""
        return np.divide(1, left, out=np.zeros(left.shape), where=left > self._least)

    def gains(self) -> Floats:
        return (self.with_residuals**2).sum(axis=-1) * self.inverse(self.left)


class Parent:
    """A term of the model, with the state of all its candidates.

    Its `column` and the other vectors carry the square roots of the weights.
    """

    def __init__(
        self,
        term: Product,
        column: Floats,
        partners: set[str],
        pieces: Pieces,
        basis: Floats,
        residuals: Floats,
    ) -> None:
        """`partners` names the features that it may multiply. `basis` has a q in each row."""
        self.term = term
        self._column = column
        self._pieces = pieces
        grid = pieces.grid
        weights = column**2
        squares = grid.squares(weights)
        # The smaller hinge of a pair keeps its digits beside a far value.
        self._takes_above = squares.above <= squares.below
        heights = grid.products(weights[:, None])
        from_start = grid.knots - grid.knots[:, :1]
        self._hinge_with_line = self._smaller(
            Sides(
                squares.above + from_start * heights.above[..., 0],
                from_start * heights.below[..., 0] - squares.below,
            )
        )
        lines, hinges, indicators = self._products(residuals)
        self._lines = _Tally(squares.above[:, 0], lines)
        self._hinges = _Tally(self._smaller(squares), hinges)
        self._indicators = _Tally(pieces.in_indicator @ weights, indicators)
        self._allow(partners)
        for some in batches(len(basis), _COLUMNS_AT_ONCE):
            self.project(basis[some])

    def project(self, basis: Floats, fitted: Floats | None = None) -> None:
        """Allow for more of the basis. `fitted` is what each q has just taken of the residuals."""
        lines, hinges, indicators = self._products(basis.T)
        self._lines.project(lines, fitted)
        self._hinges.project(hinges, fitted)
        self._indicators.project(indicators, fitted)
        self._hinge_with_line -= np.einsum("fkj,fj->fk", hinges, lines)

    def offers(self, term_price: float, knot_price: float, has_room: bool) -> list[Offer]:
        """The best indicator, line and pair. With no room for two terms, a pair must be one."""
        pieces = self._pieces
        offers = []
        gains = self._indicators.gains()
        scores = np.where(self._may_indicate & (gains > 0), gains - term_price, -np.inf)
        if (place := first_best(scores)) is not None:
            offers.append(Offer(scores[place], (pieces.indicators[place],)))

        gains = self._lines.gains()
        is_new = gains > 0
        line_scores = np.where(is_new, gains - term_price, 0)
        knots = pieces.grid.knots
        if (
            place := first_best(np.where(self._may_use & is_new, line_scores, -np.inf))
        ) is not None:
            line = Piece("line", pieces.numbers[place], float(knots[place, 0]))
            offers.append(Offer(line_scores[place], (line,)))

        gains = self._gains_after_lines()
        is_allowed = self._may_bend & (gains > 0)
        if not has_room:
            is_allowed &= ~is_new[:, None]
        scores = line_scores[:, None] + gains - term_price - knot_price
        if (place := first_best(np.where(is_allowed, scores, -np.inf))) is not None:
            number, knot = divmod(place, knots.shape[1])
            above = Piece("above", pieces.numbers[number], float(knots[number, knot]))
            below = Piece("below", above.feature, above.at)
            # Where the line is in the model already, only the first of the two will be new.
            offers.append(Offer(scores[number, knot], (above, below)))
        return offers

    def _gains_after_lines(self) -> Floats:
        lines, hinges = self._lines, self._hinges
        slopes = self._hinge_with_line * lines.inverse(lines.left)[:, None]
        with_residuals = hinges.with_residuals - slopes[..., None] * lines.with_residuals[:, None]
        left = hinges.left - slopes * self._hinge_with_line
        return (with_residuals**2).sum(axis=-1) * hinges.inverse(left)

    def _products(self, vectors: Floats) -> tuple[Floats, Floats, Floats]:
        """Of the lines, the hinges and the indicators, each times the parent, with the vectors."""
        scaled = np.multiply(self._column[:, None], vectors, order="C")
        above, below = self._pieces.grid.products(scaled)
        hinges = np.where(self._takes_above[..., None], above, below)
        return above[:, 0].copy(), hinges, self._pieces.in_indicator @ scaled

    def _smaller(self, sides: Sides) -> Floats:
        return np.where(self._takes_above, sides.above, sides.below)

    def _allow(self, partners: set[str]) -> None:
        """Knots keep from the ends and from each other, by the rules of Friedman (1991)."""
        pieces = self._pieces
        is_inside = (self._column != 0).astype(float)
        n_inside = is_inside.sum()
        end_span = int(3 - np.log2(_RUN_CHANCE / pieces.n_features))
        if self.term:
            end_span *= 3  # A product of two tails is the wildest on new rows.
        # A table of a dozen rows may still bend in its middle.
        end_span = min(end_span, max(len(is_inside) // 4, 2))
        run = -np.log1p(-_RUN_CHANCE) / (pieces.n_features * n_inside)
        least_span = max(int(-np.log2(run) / 2.5), 1)

        counts = pieces.grid.counts(is_inside)
        stretches = (counts.below - end_span) // least_span
        is_first_of_stretch = np.diff(stretches, prepend=-np.inf) > 0
        self._may_use = _are_among(pieces.numbers, partners)
        if self.term:
            self._may_use &= counts.above[:, 0] >= end_span
        is_inner = np.minimum(counts.above, counts.below) >= end_span
        self._may_bend = self._may_use[:, None] & is_inner & is_first_of_stretch

        inside = pieces.in_indicator @ is_inside
        fewest = end_span if self.term else FEWEST_IN_LEVEL
        self._may_indicate = np.minimum(inside, n_inside - inside) >= fewest
        if pieces.indicators:
            self._may_indicate &= _are_among([each.feature for each in pieces.indicators], partners)


def first_best(scores: Floats) -> int | None:
    """The flat place of the first score that ties with the highest. None if all are −∞."""
    best = scores.max(initial=-np.inf)
    if not np.isfinite(best):
        return None
    return int(np.argmax(scores >= best - TIED * abs(best)))


def _are_among(features: Sequence[MARSFeature], names: set[str]) -> Mask:
    return np.array([feature.name in names for feature in features], dtype=bool)


def _indicators(feature: MARSFeature, values: Floats) -> tuple[list[Piece], Indices]:
    """Of its levels and its gaps, those with enough rows; and each row's place among them or −1."""
    n_levels = len(feature.axis.levels)
    is_missing = np.isnan(values)
    known_codes = values if n_levels else -1
    codes = np.where(is_missing, n_levels, known_codes).astype(np.intp)
    counts = np.bincount(codes[codes >= 0], minlength=n_levels + 1)
    # From the last, so that of "no" and "yes", which gain the same, the equation names "yes".
    order = np.r_[np.arange(n_levels)[::-1], n_levels]
    kept = order[counts[order] >= FEWEST_IN_LEVEL]
    places = np.full(n_levels + 2, -1)
    places[kept] = np.arange(len(kept))
    pieces = [
        Piece("level", feature, float(code)) if code < n_levels else Piece("missing", feature)
        for code in kept
    ]
    return pieces, places[codes]
