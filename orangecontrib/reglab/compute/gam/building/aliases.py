"""The directions in which no data decides the coefficients, so that some were fixed at zero."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...runtime.arrays import Floats, Indices
from ..model.design import Design
from ..model.terms import Term

_MOST_NAMED_CELLS = 100


def with_aliases(
    design: Design, free: Indices, free_gram: Floats, redundant: list[int], raw_squares: Floats
) -> Design:
    """Give each term its part of these directions, in its raw columns.

    `redundant` has places among the unpenalised coefficients, `free`. A term that goes altogether
    leaves a smaller model, and no direction.
    """
    is_dropped = np.isin(np.arange(design.size), free[redundant])
    cut = {term: own for term, own in design.places() if 0 < is_dropped[own].sum() < term.size}
    owners = {
        j: term for j in redundant for term, own in cut.items() if own.start <= free[j] < own.stop
    }
    if not owners:
        return design
    kept = np.delete(np.arange(len(free)), redundant)
    directions = np.zeros((design.size, len(owners)))
    directions[free[list(owners)], np.arange(len(owners))] = 1
    copies = free_gram[kept][:, list(owners)]
    directions[free[kept]] = -np.linalg.solve(free_gram[np.ix_(kept, kept)], copies)

    # An empty cell is such a direction too, and one that has a name.
    raw_places = {id(block.basis): block.raw for block in design.blocks}
    cells = [
        (term, place, cause)
        for term in cut
        for place, cause in _empty_cells(term, raw_squares[raw_places[id(term.basis)]])
    ][:_MOST_NAMED_CELLS]
    terms = []
    for term, own in design.places():
        if term.slots is None and directions[own].any():
            named = np.zeros((term.basis.size, len(cells)))
            for column, (owner, place, _) in enumerate(cells):
                if owner is term:
                    named[place, column] = 1
            term = replace(term, aliases=np.hstack([named, term.transform @ directions[own]]))
        terms.append(term)
    causes = [cause for _, _, cause in cells]
    causes += [f"the rows cannot tell {term.label} from other terms" for term in owners.values()]
    return replace(design, terms=tuple(terms), alias_causes=tuple(causes))


def _empty_cells(term: Term, squares: Floats) -> Iterator[tuple[int, str]]:
    """The raw columns of an interaction of factors that no row has, each with words for it."""
    if not term.is_parametric or sum(bool(each.levels) for each in term.inputs) < 2:
        return
    sizes = [margin.size for margin in term.basis.margins]
    for place in np.flatnonzero(squares == 0):
        codes = zip(term.inputs, np.unravel_index(place, sizes), strict=True)
        cell = [(each, code) for each, code in codes if each.levels]
        if all(code < len(each.levels) for each, code in cell):  # The last is for a new level.
            names = (f"{each.axis.title} = '{each.levels[code]}'" for each, code in cell)
            yield int(place), f"no row has {' with '.join(names)}"
