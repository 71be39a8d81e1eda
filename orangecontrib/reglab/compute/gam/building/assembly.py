"""Putting the terms of all formulas together."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.messages import InputError, notify
from ...runtime.progress import checkpoint, stage
from ...runtime.threads import in_threads
from ..bases.size import check_grouped_size, check_size
from ..families import Family
from ..formula import Formula, OffsetSpec, ParametricSpec, SmoothSpec
from ..model.batch import Batch
from ..model.design import Design
from ..model.matrix import ModelMatrix, StreamedMatrix
from ..model.structured import Matrix
from ..model.target import LeastSquaresTarget, TargetSums
from ..model.terms import Chunk, Input, Term
from ..model.whitened import WhitenedMatrix
from .constraints import apply_side_constraints, drop_redundant, flatten_spanned, overlaps
from .diagonal import diagonalise, with_null_space_penalty, with_ridge, without_faint_directions
from .draft import Draft, Variables
from .groups import term_to_group
from .knots import Knots
from .parametric import intercept, margin_that_r_assumes, parametric_term
from .sharing import without_hopeless_ids
from .smooths import SmoothBuilder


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
    whitened : ModelMatrix or None
        For autocorrelated errors, the rows that least squares is to fit in place of `matrix`.
    sizes : mapping of str to list of int or None
        For the text of each smooth that was made, the k that each margin got.
    target_sums : TargetSums or None
        What least squares needs of the response, if that was summed in the same pass as `gram`.
    """

    design: Design
    sample: Chunk
    matrix: ModelMatrix
    gram: Matrix
    whitened: ModelMatrix | None = None
    sizes: Mapping[str, list[int | None]] = field(default_factory=dict)
    target_sums: TargetSums | None = None


def assemble(
    formulas: Sequence[Formula],
    variables: Variables,
    select: bool,
    knots: Mapping[str, Any] | None = None,
    shrinks_all: bool = False,
    family: Family | None = None,
) -> Assembled:
    """Make the terms of all formulas, and constrain them so that none repeats another.

    Parameters
    ----------
    formulas : sequence of Formula
        One for each linear predictor.
    variables : Variables
        The training rows.
    select : bool
        Whether to penalise what each smooth's own penalty leaves free.
    knots : mapping of str to sequence of float, optional
        The knots of some variables, by their names.
    shrinks_all : bool, default False
        Whether lines and factors get a penalty too. Terms may then repeat each other.
    family : Family, optional
        The one that will be fitted. Knowing it now saves a pass over the rows.

    Returns
    -------
    Assembled
    """
    with stage(0, 0.3):
        drafts, offsets, sizes = _drafts_and_offsets(formulas, variables, Knots(knots))

    if shrinks_all:
        return _all_shrunk(drafts, Design((), tuple(offsets), len(formulas)), variables, sizes)

    def as_mgcv_ranks_it(draft: Draft) -> Draft:
        """With several formulas, mgcv trusts the rank that the basis states."""
        return without_faint_directions(draft) if len(formulas) == 1 else draft

    overlapping = [any(overlaps(draft.term, other.term) for other in drafts) for draft in drafts]
    if select:
        for place in np.flatnonzero(overlapping):
            drafts[place] = with_null_space_penalty(as_mgcv_ranks_it(drafts[place]))
    design = Design(tuple(draft.term for draft in drafts), tuple(offsets), len(formulas))
    with stage(0.3, 0.7):
        products = _CrossProducts(design, variables, family)

    # With fewer rows than coefficients all columns look dependent, and the penalties must serve.
    if any(overlapping) and variables.n_rows >= design.size:
        drafts = apply_side_constraints(drafts, design, products.gram(design), variables)

    raw_places = {id(block.basis): block.raw for block in design.blocks}

    def diagonal(draft: Draft) -> Term:
        checkpoint(0.7)
        own = raw_places[id(draft.term.basis)]
        return diagonalise(
            as_mgcv_ranks_it(draft), products.half_gram[own, own], variables.n_rows, select
        )

    # The largest first, so that no core starts on it when the others have finished.
    by_size = sorted(drafts, key=lambda draft: -draft.term.size)
    finished = dict(zip(map(id, by_size), in_threads(diagonal, by_size), strict=True))
    design = replace(design, terms=tuple(finished[id(draft)] for draft in drafts))
    gram = products.gram(design)
    design = drop_redundant(design, gram, products.half_gram.diagonal())
    if design.size < len(gram):
        gram = products.gram(design)
    design = flatten_spanned(design, gram, variables.n_rows)
    whitened = None
    if variables.autocorrelation is not None:
        whitened = WhitenedMatrix(design, variables.sample, variables.autocorrelation)
    sums = products.target_sums
    return Assembled(design, variables.sample, products.matrix, gram, whitened, sizes, sums)


def _all_shrunk(
    drafts: list[Draft], layout: Design, variables: Variables, sizes: dict[str, list[int | None]]
) -> Assembled:
    """The penalties make the model identifiable, so it needs no constraints."""
    design = replace(layout, terms=tuple(draft.term for draft in drafts))
    with stage(0.3, 0.9):
        matrix = StreamedMatrix.if_large(design, variables.sample)
        half_gram = matrix.half_gram()
    raw_places = {id(block.basis): block.raw for block in design.blocks}
    terms = []
    for draft in drafts:
        checkpoint(0.9)
        own = raw_places[id(draft.term.basis)]
        term = diagonalise(draft, half_gram[own, own], variables.n_rows, select=True)
        terms.append(with_ridge(term) if term.kind == "parametric" else term)
    design = replace(design, terms=tuple(terms))
    return Assembled(
        design, variables.sample, matrix, design.gram_from_half(half_gram), None, sizes
    )


class _CrossProducts:
    """The rows' raw columns and their cross-products, which constraints seldom change."""

    def __init__(self, design: Design, variables: Variables, family: Family | None) -> None:
        self._variables = variables
        self._family = family
        self.target_sums: TargetSums | None = None
        self._read_rows(design)

    def gram(self, design: Design) -> Matrix:
        """XᵀX for the design. The rows are read again only if it has lost a whole basis."""
        if design.raw_size != self.matrix.raw_size:
            self._read_rows(design)
        return design.gram_from_half(self.half_gram)

    def _read_rows(self, design: Design) -> None:
        self.matrix = self._variables.matrix(design)
        if self._family is None:
            self.half_gram = self.matrix.half_gram()
            return
        target = LeastSquaresTarget.of(self._family, design, self._variables.sample)

        def add(batch: Batch, half: Floats, *sums: Floats) -> None:
            batch.add_plain_half_gram(np.ones(len(batch.y)), half)
            target.add(batch, *sums)

        self.half_gram, *sums = self.matrix.total(add, design.raw_square, design.raw_size, 1, 1)
        self.target_sums = TargetSums(target, *sums)


def _drafts_and_offsets(
    formulas: Sequence[Formula], variables: Variables, knots: Knots
) -> tuple[list[Draft], list[tuple[int, Input]], dict[str, list[int | None]]]:
    formulas = [without_hopeless_ids(formula, variables) for formula in formulas]
    smooths = [[spec for spec in f.terms if isinstance(spec, SmoothSpec)] for f in formulas]
    smoothed = (each for spec in itertools.chain(*smooths) for each in spec.smoothed)
    variables.sort([variables.inputs[each] for each in smoothed])
    builder = SmoothBuilder(smooths, variables, knots, term_to_group(formulas[0], variables))
    drafts: list[Draft] = []
    offsets = []
    for predictor, formula in enumerate(formulas):
        _add_drafts(drafts, formula, variables, builder, predictor)
        offsets += [(predictor, each) for each in _offsets(formula, variables)]
    knots.warn_of_unused()
    variables.forget_distinct()
    return drafts, offsets, {spec.text: sizes for spec, sizes in builder.sizes.items()}


def _add_drafts(
    drafts: list[Draft],
    formula: Formula,
    variables: Variables,
    builder: SmoothBuilder,
    predictor: int,
) -> None:
    before = len(drafts)
    if formula.intercept:
        drafts.append(Draft(intercept(predictor)))
    for index, spec in enumerate(formula.terms):
        checkpoint(index / len(formula.terms))
        try:
            with stage(0, 0):
                if isinstance(spec, SmoothSpec):
                    drafts += builder.drafts(spec, predictor)
                elif isinstance(spec, ParametricSpec):
                    drafts += _parametric_drafts(spec, formula, variables, predictor)
            _check_size([draft.term for draft in drafts])
        except InputError as error:
            raise formula.error(f"{spec.label}: {error}", spec.span) from None
    if len(drafts) == before:
        raise InputError(f"Nothing is left to fit in '{formula.text}'. Keep the intercept.")


def _check_size(terms: list[Term]) -> None:
    ungrouped = [term for term in terms if term.slots is None]
    n_raw = sum({id(term.basis): term.basis.size for term in ungrouped}.values())
    check_size([sum(term.size for term in ungrouped)], [n_raw])
    for term in terms:
        if term.slots is not None:
            check_grouped_size(term.basis.size, n_raw + len(term.transform))


def _parametric_drafts(
    spec: ParametricSpec, formula: Formula, variables: Variables, predictor: int
) -> list[Draft]:
    others = [term for term in formula.terms if isinstance(term, ParametricSpec)]
    present = {frozenset(term.factors) for term in others}
    # With no intercept, the first factor keeps all its levels and stands in for it.
    factors = [t for t in others if len(t.factors) == 1 and variables.inputs[t.factors[0]].levels]
    if formula.intercept or spec not in factors[:1]:
        present.add(frozenset())
    if margin := margin_that_r_assumes(spec, formula, variables.inputs):
        notify(
            f"Every level has its own columns in {spec.label}. R leaves out those of the first, "
            f"unless its formula also has {margin.label}."
        )
    term = parametric_term(spec, variables, predictor, present, formula.intercept)
    return [Draft(term)] if term else []


def _offsets(formula: Formula, variables: Variables) -> Iterator[Input]:
    for spec in formula.terms:
        if isinstance(spec, OffsetSpec):
            if variables.inputs[spec.value].levels:
                raise formula.error("An offset must be numeric.", spec.span)
            yield variables.inputs[spec.value]
