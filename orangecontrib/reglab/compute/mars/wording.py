"""Terms and equations as text."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..data.columns import SECONDS_IN_DAY
from ..runtime.arrays import Floats
from .terms import Piece, Product, names_in

CONSTANT = "(constant)"
_DIGITS = 4


def term_text(term: Product) -> str:
    return " × ".join(map(_piece_text, term)) or CONSTANT


def reading_order(terms: Sequence[Product]) -> list[int]:
    """Plain terms before products, those of the same features together, and knots rising."""
    features = [frozenset(names_in(term)) for term in terms]

    def key(index: int) -> tuple[object, ...]:
        knots = [(piece.at, piece.kind == "above") for piece in terms[index]]
        return len(terms[index]), features.index(features[index]), knots

    return sorted(range(len(terms)), key=key)


def equation(left: str, terms: Sequence[Product], coefficients: Floats) -> str:
    """A line for each term. The first is the constant."""
    lines = [f"{left} = {_signed(f'{coefficients[0]:z.6g}')}"]
    for term, coefficient in zip(terms[1:], coefficients[1:], strict=True):
        sign = "−" if coefficient < 0 else "+"
        lines.append(f"    {sign} {abs(coefficient):.6g} × {term_text(term)}")
    return "\n".join(lines)


def _piece_text(piece: Piece) -> str:
    name = piece.feature.name
    if piece.kind == "missing":
        return f"[{name} is missing]"
    if piece.kind == "level":
        return f"[{name} = {piece.feature.axis.levels[int(piece.at)]}]"
    if piece.feature.axis.is_date:
        return _days_text(piece)
    if piece.kind == "below":
        return f"max(0, {_signed(_knot_text(piece))} − {name})"
    if piece.at == 0:
        return name if piece.kind == "line" else f"max(0, {name})"
    sign = "+" if piece.at < 0 else "−"
    difference = f"{name} {sign} {_knot_text(piece).removeprefix('-')}"
    return f"({difference})" if piece.kind == "line" else f"max(0, {difference})"


def _knot_text(piece: Piece) -> str:
    """With more digits where the values lie close together far from zero."""
    ratio = abs(piece.at) / (piece.feature.spread or 1)
    digits = _DIGITS + math.ceil(math.log10(max(ratio, 1)))
    return f"{float(f'{piece.at:.{digits}g}'):.15g}"


def _days_text(piece: Piece) -> str:
    axis = piece.feature.axis
    seconds = np.array([round(piece.at * SECONDS_IN_DAY)], dtype=float)
    moment = pd.Timestamp(axis.column(seconds).iloc[0]).isoformat(sep=" ")
    moment = moment.split()[1] if axis.is_time_of_day else moment.removesuffix(" 00:00:00")
    if piece.kind == "below":
        return f"max(0, days from {axis.title} to {moment})"
    days = f"days from {moment} to {axis.title}"
    return f"({days})" if piece.kind == "line" else f"max(0, {days})"


def _signed(number: str) -> str:
    return "−" + number[1:] if number.startswith("-") else number
