"""Putting the terms of all formulas together."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...arrays import Floats
from ...messages import InputError
from ...progress import checkpoint, stage
from ...threads import in_threads
from ..bases.size import check_size
from ..formula import Formula, OffsetSpec, ParametricSpec, SmoothSpec, TermSpec
from ..model.design import Design
from ..model.matrix import ModelMatrix
from ..model.terms import Chunk, Input, Term
from .constraints import apply_side_constraints, drop_redundant, flatten_spanned, overlaps
from .diagonal import diagonalise, without_faint_directions
from .draft import Draft, Variables
from .parametric import intercept, parametric_term
from .smooths import smooth_drafts


@dataclass(frozen=True)
class Assembled:
    """A model that is ready to be fitted.

    Attributes
    ----------
    design : Design
        Its terms, whose coefficients are all identifiable.
    sample : Chunk
        The training rows or, if they are partitioned, some of them.
    matrix : ModelMatrix
        X, the terms' columns at all the training rows.
    gram : ndarray of shape (n_coefficients, n_coefficients)
        XᵀX, with no weights.
    """

    design: Design
    sample: Chunk
    matrix: ModelMatrix
    gram: Floats


def assemble(formulas: Sequence[Formula], variables: Variables, select: bool) -> Assembled:
    """Make the terms of all formulas, and constrain them so that none repeats another.

    Parameters
    ----------
    formulas : sequence of Formula
        One for each linear predictor.
    variables : Variables
        The training rows.
    select : bool
        Whether to penalise what each smooth's own penalty leaves free.

    Returns
    -------
    Assembled
    """
    drafts: list[Draft] = []
    offsets: list[tuple[int, Input]] = []
    with stage(0, 0.3):
        smooths = (spec for f in formulas for spec in f.terms if isinstance(spec, SmoothSpec))
        variables.sort([variables.inputs[each] for spec in smooths for each in spec.smoothed])
        for predictor, formula in enumerate(formulas):
            _add_drafts(drafts, formula, variables, predictor)
            offsets += [(predictor, each) for each in _offsets(formula, variables)]
    design = Design(tuple(draft.term for draft in drafts), tuple(offsets), len(formulas))
    n_rows = variables.n_rows
    with stage(0.3, 0.7):
        matrix = variables.matrix(design)
    raw_gram = matrix.gram()
    raw = {id(block.basis): block.raw for block in design.blocks}

    # With fewer rows than coefficients all columns look dependent, and the penalties must serve.
    if n_rows >= design.size and any(
        itertools.starmap(overlaps, itertools.combinations(design.terms, 2))
    ):
        drafts = apply_side_constraints(drafts, design, design.gram_from_raw(raw_gram), variables)

    def diagonal(draft: Draft) -> Term:
        checkpoint(0.7)
        own = raw[id(draft.term.basis)]
        if len(formulas) == 1:  # With more, mgcv trusts the rank that the basis states.
            draft = without_faint_directions(draft)
        return diagonalise(draft, raw_gram[own, own], n_rows, select)

    terms = in_threads(diagonal, drafts)

    def rebuilt(design: Design) -> Floats:
        """XᵀX for the design, with a new matrix if it has lost a whole basis."""
        nonlocal matrix, raw_gram
        if design.raw_size != matrix.raw_size:
            matrix = variables.matrix(design)
            raw_gram = matrix.gram()
        return design.gram_from_raw(raw_gram)

    design = replace(design, terms=tuple(terms))
    gram = rebuilt(design)
    design = drop_redundant(design, gram)
    gram = gram if design.size == len(gram) else rebuilt(design)
    design = flatten_spanned(design, gram, n_rows)
    return Assembled(design, variables.sample, matrix, gram)


def _add_drafts(
    drafts: list[Draft], formula: Formula, variables: Variables, predictor: int
) -> None:
    before = len(drafts)
    if formula.intercept:
        drafts.append(Draft(intercept(predictor)))
    for index, spec in enumerate(formula.terms):
        checkpoint(index / len(formula.terms))
        try:
            with stage(0, 0):
                drafts += _drafts(spec, formula, variables, predictor)
            bases = {id(draft.term.basis): draft.term.basis.size for draft in drafts}
            check_size([sum(draft.term.size for draft in drafts)], [sum(bases.values())])
        except InputError as error:
            raise formula.error(f"{spec.label}: {error}", spec.span) from None
    if len(drafts) == before:
        raise InputError(f"Nothing is left to fit in '{formula.text}'. Keep the intercept.")


def _drafts(spec: TermSpec, formula: Formula, variables: Variables, predictor: int) -> list[Draft]:
    if isinstance(spec, SmoothSpec):
        return smooth_drafts(spec, variables, predictor)
    if not isinstance(spec, ParametricSpec):
        return []
    others = [term for term in formula.terms if isinstance(term, ParametricSpec)]
    present = {frozenset(term.factors) for term in others}
    # With no intercept, the first factor keeps all its levels and stands in for it.
    factors = [t for t in others if len(t.factors) == 1 and variables.inputs[t.factors[0]].levels]
    if formula.intercept or spec not in factors[:1]:
        present.add(frozenset())
    term = parametric_term(spec, variables, predictor, present, formula.intercept)
    return [Draft(term)] if term else []


def _offsets(formula: Formula, variables: Variables) -> Iterator[Input]:
    for spec in formula.terms:
        if isinstance(spec, OffsetSpec):
            if variables.inputs[spec.value].levels:
                raise formula.error("An offset must be numeric.", spec.span)
            yield variables.inputs[spec.value]
