"""The next term to try, when a model's residuals follow one variable or a pair."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from .algebra import Formula
from .expressions import Column
from .smooth_calls import MAX_BASIS_SIZE
from .specs import MarginSpec, ParametricSpec, SmoothSpec, TermSpec

_DEFAULT_SIZES = {"s": 10, "te": 5, "ti": 5}


def grown(
    formula: Formula, names: Sequence[str], factors: Collection[str]
) -> tuple[Formula, TermSpec] | None:
    """The formula with the term for these columns added or, if it is there, doubled in size.

    Also gives that term. None if the formula has all that could be added.
    """
    numbers = [Column(name) for name in names if name not in factors]
    levels = [Column(name) for name in names if name in factors]
    terms = list(formula.terms)
    if not numbers:
        wanted: list[TermSpec] = [
            *(ParametricSpec((each,)) for each in levels),
            ParametricSpec(tuple(levels)),
        ]
        known = {frozenset(term.variables) for term in terms if not isinstance(term, SmoothSpec)}
        new = [term for term in dict.fromkeys(wanted) if frozenset(term.variables) not in known]
        return (replace(formula, terms=(*terms, *new)), new[-1]) if new else None

    by = levels[0] if levels else None
    if (same := _smooth_of(terms, numbers, by)) is not None:
        default = 30 if same.function == "s" and len(numbers) > 1 else _DEFAULT_SIZES[same.function]
        sizes = [min(2 * (margin.k or default), MAX_BASIS_SIZE) for margin in same.margins]
        term = replace(
            same, margins=tuple(replace(m, k=k) for m, k in zip(same.margins, sizes, strict=True))
        )
        terms[terms.index(same)] = term
    elif len(numbers) == 2:
        for number in numbers:
            _smooth_in_place_of_line(terms, number)
        own = (_smooth_of(terms, [number], None) for number in numbers)
        margins = tuple(
            _margin_like(smooth, number) for smooth, number in zip(own, numbers, strict=True)
        )
        terms.append(term := SmoothSpec("ti", margins))
    else:
        term = _smooth_in_place_of_line(terms, numbers[0])
        if by is not None:
            # The levels' curves take over from the common one, and the factor gives their heights.
            place, term = terms.index(term), replace(term, by=by, shapes=())
            terms[place] = term
            terms += [ParametricSpec((by,))] * (ParametricSpec((by,)) not in terms)
    return replace(formula, terms=tuple(terms)), term


def _smooth_of(
    terms: list[TermSpec], numbers: list[Column], by: Column | None
) -> SmoothSpec | None:
    smooths = (term for term in terms if isinstance(term, SmoothSpec))
    return next((s for s in smooths if set(s.smoothed) == set(numbers) and s.by == by), None)


def _smooth_in_place_of_line(terms: list[TermSpec], number: Column) -> SmoothSpec:
    if (smooth := _smooth_of(terms, [number], None)) is None:
        smooth, line = SmoothSpec("s", (MarginSpec((number,), "cr"),)), ParametricSpec((number,))
        if line in terms:
            terms[terms.index(line)] = smooth
        else:
            terms.append(smooth)
    return smooth


def _margin_like(smooth: SmoothSpec | None, number: Column) -> MarginSpec:
    """A cycle stays a cycle in an interaction."""
    if smooth is not None and smooth.margins[0].basis == "cc":
        return replace(smooth.margins[0], k=None)
    return MarginSpec((number,), "cr")
