"""The next term to try, when a model's residuals follow one variable or a pair."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ..bases.cubic import Cubic
from ..bases.cyclic import PERIOD
from .algebra import Formula
from .expressions import Column
from .smooth_calls import MAX_BASIS_SIZE
from .specs import MarginSpec, ParametricSpec, SmoothSpec, TermSpec


def grown(
    formula: Formula, names: Sequence[str], factors: Collection[str]
) -> tuple[Formula, TermSpec] | None:
    """The formula with the term for these columns added or, if it is there, doubled in size.

    Also gives that term. None if the formula has all that could be added.
    """
    numeric = [Column(name) for name in names if name not in factors]
    categorical = [Column(name) for name in names if name in factors]
    by = categorical[0] if categorical else None
    terms = list(formula.terms)
    term: TermSpec | None
    if not numeric:
        term = _add_factors(terms, categorical)
    elif present := _smooth_of(terms, numeric, by):
        term = _double(terms, present)
    elif len(numeric) == 2:
        term = _add_interaction(terms, numeric)
    elif by is not None:
        term = _add_curves_by_level(terms, numeric[0], by)
    else:
        term = _smooth_in_place_of_line(terms, numeric[0])
    if term is None:
        return None
    return replace(formula, terms=tuple(terms)), term


def _add_factors(terms: list[TermSpec], factors: list[Column]) -> TermSpec | None:
    """Each factor and their interaction, where they are lacking."""
    wanted = [*(ParametricSpec((each,)) for each in factors), ParametricSpec(tuple(factors))]
    known = {frozenset(term.variables) for term in terms if not isinstance(term, SmoothSpec)}
    new = [term for term in dict.fromkeys(wanted) if frozenset(term.variables) not in known]
    terms += new
    return new[-1] if new else None


def _double(terms: list[TermSpec], smooth: SmoothSpec) -> SmoothSpec:
    margins = tuple(
        replace(margin, k=min(2 * margin.size_in(smooth.function), MAX_BASIS_SIZE))
        for margin in smooth.margins
    )
    doubled = replace(smooth, margins=margins)
    terms[terms.index(smooth)] = doubled
    return doubled


def _add_interaction(terms: list[TermSpec], numbers: list[Column]) -> SmoothSpec:
    main_effects = [_smooth_in_place_of_line(terms, number) for number in numbers]
    interaction = SmoothSpec("ti", tuple(map(_margin_like, main_effects)))
    terms.append(interaction)
    return interaction


def _add_curves_by_level(terms: list[TermSpec], number: Column, factor: Column) -> SmoothSpec:
    """The levels' curves take over from the common one, and the factor gives their heights."""
    common = _smooth_in_place_of_line(terms, number)
    by_level = replace(common, by=factor, shapes=())
    terms[terms.index(common)] = by_level
    if ParametricSpec((factor,)) not in terms:
        terms.append(ParametricSpec((factor,)))
    return by_level


def _smooth_of(
    terms: list[TermSpec], numbers: list[Column], by: Column | None
) -> SmoothSpec | None:
    smooths = (term for term in terms if isinstance(term, SmoothSpec))
    return next((s for s in smooths if set(s.smoothed) == set(numbers) and s.by == by), None)


def _smooth_in_place_of_line(terms: list[TermSpec], number: Column) -> SmoothSpec:
    if present := _smooth_of(terms, [number], None):
        return present
    smooth = SmoothSpec("s", (MarginSpec((number,), Cubic.name),))
    line = ParametricSpec((number,))
    if line in terms:
        terms[terms.index(line)] = smooth
    else:
        terms.append(smooth)
    return smooth


def _margin_like(smooth: SmoothSpec) -> MarginSpec:
    """A cycle stays a cycle in an interaction."""
    margin = smooth.margins[0]
    if PERIOD in margin.constructor.options:
        return replace(margin, k=None)
    return MarginSpec(margin.variables, Cubic.name)
