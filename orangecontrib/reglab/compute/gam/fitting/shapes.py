"""Fitting under shapes, around any solver that knows none.

The free fit is projected onto the shapes, which shows the inequalities that bind. The solver then
fits the smaller model in which those are equalities, and so chooses the smoothness under them. That
is repeated until the same ones bind again. The smaller model gives the EDF and the tests, which are
thus conditional on what binds (Susko 2013).

Its covariance would call a flat stretch certain. So the directions that were taken out get back
half of their variance, since the truth can lie on only one side of the estimate there.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from ...runtime.arrays import Floats, Indices, Mask
from ...runtime.progress import stage
from ..building import Assembled
from ..building.diagonal import diagonalise
from ..building.draft import Draft
from ..families import Family
from ..model.design import Design
from ..model.fit import Fit, covariance_root
from ..model.structured import BlocksAndLowRank, Matrix, outer_like
from ..model.terms import Term
from .cholesky import factorise
from .engine import Solution

_MOST_ROUNDS = 6
_SHARE_GIVEN_BACK = 0.5
_ROUNDING = 1e-8


class _Narrowed(NamedTuple):
    """A term in which some inequalities are equalities."""

    term: Term
    to_whole: Floats  # from its coefficients to the whole term's
    kept: Indices  # the whole term's penalties that still reach it


class _Projection(NamedTuple):
    beta: Floats
    binding: list[Mask]  # for each term's inequalities
    distances: Floats  # each term's part of the squared distance, in standard errors


@dataclass(frozen=True)
class ShapedFit:
    """`model` and `solution` are the smaller model's."""

    whole: Design
    model: Assembled
    solution: Solution
    parts: list[_Narrowed]
    lost_root: Floats  # of the covariance that binding has taken, on the solution's scale
    distances: Floats  # from the free fit, as in a projection
    sizes: Floats  # likewise, of each free term from zero

    def widened(self, fit: Fit) -> Fit:
        """The smaller model's fit, in the whole model's coefficients and with their uncertainty."""
        root = self.lost_root * np.sqrt(_SHARE_GIVEN_BACK * self.dispersion_in(fit))

        def covariance(own: Matrix) -> Matrix:
            if not isinstance(own, BlocksAndLowRank):
                return self._lift(self._lift(np.asarray(own)).T) + root @ root.T
            assert self.whole.grouped is not None
            sides = self._lift(own.left), self._lift(own.right)
            lifted = BlocksAndLowRank(self.whole.grouped[1].start, own.blocks, *sides)
            return lifted + outer_like(lifted, root, root)

        # What binds was chosen along with the smoothness, so every band allows for that choice.
        # With very many groups, though, that covariance has no root to draw from.
        wider = None if fit.unconditional is None else covariance(fit.unconditional)
        is_grouped, constants = self.whole.grouped is not None, fit.constants_root
        if constants is not None:
            constants = np.vstack([self._lift(constants), constants[len(fit.beta) :]])
        return replace(
            fit,
            design=self.whole,
            beta=self._lift(fit.beta),
            covariance=covariance(fit.covariance) if wider is None or is_grouped else wider,
            unconditional=wider,
            constants_root=constants,
        )

    def dispersion_in(self, fit: Fit) -> float:
        """What the solution's variances are multiplied by in the smaller model's fit."""
        return fit.family.dispersion(fit.theta) / fit.family.dispersion(self.solution.theta)

    def _lift(self, values: Floats) -> Floats:
        pairs = zip(self.parts, self.model.design.places(), strict=True)
        return np.concatenate(
            [
                values[place] if part.term.inequalities is None else part.to_whole @ values[place]
                for part, (_, place) in pairs
            ]
        )


def solve_shaped(
    model: Assembled, family: Family, solver: Callable[[Assembled], Solution]
) -> ShapedFit:
    """Estimate a model of which some terms have `inequalities`."""
    with stage(0, 0.4):
        rounds = _Rounds(model, family, solver(model))
    solution, smaller, rho, scale = rounds.free, model, rounds.free.rho, 1.0
    parts = [_whole(term) for term in model.design.terms]
    tried = [[np.zeros(len(rows), dtype=bool) for rows in rounds.rows]]
    first = projection = rounds.projection(rho)
    while len(tried) <= _MOST_ROUNDS and not any(_same(projection.binding, own) for own in tried):
        with stage(1 - 0.6 ** len(tried), 1 - 0.6 ** (len(tried) + 1)):
            parts = rounds.narrowed(projection.binding)
            smaller = rounds.model_of(parts)
            solution = solver(smaller)
        tried.append(projection.binding)
        scale = _information_ratio(model.design, rounds.free, smaller.design, solution)
        rho = _with_smoothness_of(
            model.design, rho, smaller.design, parts, solution.rho - np.log(scale)
        )
        projection = rounds.projection(rho)
    # The rounds may end in a circle, and their quadratic is exact only for least squares.
    rows: list[Floats] = [own @ part.to_whole for own, part in zip(rounds.rows, parts, strict=True)]
    rows = [own[np.linalg.norm(own, axis=1) > _ROUNDING] for own in rows]
    beta = _projected(smaller.design, rows, solution.beta, solution.inverse).beta
    lost_root = rounds.lost_root(rho, parts) / np.sqrt(scale)
    solution = replace(solution, beta=beta)
    figures = first.distances * scale, rounds.sizes * scale
    return ShapedFit(model.design, smaller, solution, parts, lost_root, *figures)


@dataclass(frozen=True)
class _Rounds:
    """What the rounds share. Its quadratic likelihood is the free fit's."""

    model: Assembled
    family: Family
    free: Solution

    @cached_property
    def rows(self) -> list[Floats]:
        """Each term's inequalities, in its own coefficients and of length one."""
        found: list[Floats] = []
        for term in self.model.design.terms:
            if term.inequalities is None:
                found.append(np.empty((0, 0)))
                continue
            rows = term.inequalities @ term.transform
            # A shape is meant of the mean, which falls where its inverse rises.
            rows *= -1 if self.family.links[term.predictor].name == "inverse" else 1
            lengths = np.linalg.norm(rows, axis=1, keepdims=True)
            found.append((rows / np.maximum(lengths, 1e-300))[lengths[:, 0] > 0])
        return found

    @property
    def sizes(self) -> Floats:
        beta, information = self.free.beta, self.free.information
        return np.array(
            [
                beta[own] @ information[own, own] @ beta[own] if term.shapes else 0
                for term, own in self.model.design.places()
            ]
        )

    def projection(self, rho: Floats) -> _Projection:
        free, penalty = self.free, self.free.penalties.total(rho)
        cholesky = factorise(free.information, penalty)
        slope = free.penalties.total(free.rho).times(free.beta) - penalty.times(free.beta)
        beta = free.beta + cholesky.solve(slope)
        return _projected(self.model.design, self.rows, beta, cholesky.inverse())

    def narrowed(self, binding: list[Mask]) -> list[_Narrowed]:
        each = zip(self.model.design.places(), self.rows, binding, strict=True)
        return [
            _narrowed(term, rows[own], self.model.gram[place, place] / self.model.matrix.n_rows)
            if own.any()
            else _whole(term)
            for (term, place), rows, own in each
        ]

    def model_of(self, parts: list[_Narrowed]) -> Assembled:
        design = replace(self.model.design, terms=tuple(part.term for part in parts))
        return replace(self.model, design=design, gram=design.gram_from_half(self._half_gram))

    def lost_root(self, rho: Floats, parts: list[_Narrowed]) -> Floats:
        """A root of V Cᵀ(C V Cᵀ)⁻¹C V, for the rows C that bind."""
        inverse = factorise(self.free.information, self.free.penalties.total(rho)).inverse()
        _, root, to_all = _roots(self.model.design, inverse)
        own = (p.to_whole for p in parts if p.term.inequalities is not None)
        bound = linalg.block_diag(*(np.linalg.qr(m, "complete")[0][:, m.shape[1] :] for m in own))
        return to_all @ np.linalg.qr(root.T @ bound)[0]

    @cached_property
    def _half_gram(self) -> Floats:
        return self.model.matrix.half_gram()


def _same(first: list[Mask], second: list[Mask]) -> bool:
    return all(map(np.array_equal, first, second))


def _whole(term: Term) -> _Narrowed:
    size = 0 if term.inequalities is None else term.size
    return _Narrowed(term, np.eye(size), np.arange(len(term.sp)))


def _narrowed(term: Term, equalities: Floats, mean_products: Floats) -> _Narrowed:
    to_whole = linalg.null_space(equalities, rcond=_ROUNDING)
    directions = np.eye(term.size) if term.directions is None else term.directions
    whole_roots = [np.sqrt(weights)[:, None] * directions for weights in term.penalties]
    kept = [
        j
        for j, root in enumerate(whole_roots)
        if np.linalg.norm(root[root.any(axis=1)].astype(bool) @ np.abs(to_whole)) > _ROUNDING
    ]
    bare = replace(
        term,
        transform=to_whole,
        penalties=np.empty((0, 0)),
        directions=None,
        sp=tuple(term.sp[j] for j in kept),
        sp_units=tuple(term.sp_units[j] for j in kept),
        sp_id=term.sp_id if len(kept) == len(term.sp) else "",
    )
    roots = [whole_roots[j] @ to_whole for j in kept]
    own = diagonalise(Draft(bare, roots), mean_products / 2, 1, select=False) if kept else bare
    smaller = replace(own, transform=term.transform @ own.transform, to_mgcv=None)
    return _Narrowed(smaller, own.transform, np.array(kept, dtype=np.intp))


def _shaped_places(design: Design) -> Mask:
    terms = design.terms
    return np.repeat([t.inequalities is not None for t in terms], [t.size for t in terms])


def _roots(design: Design, inverse: Matrix) -> tuple[Indices, Floats, Floats]:
    """The shaped coefficients, a root of their covariance, and how all coefficients follow it."""
    places = np.flatnonzero(_shaped_places(design))
    columns = inverse[:, places]
    scale = np.sqrt(np.diag(columns[places]))
    root = covariance_root(columns[places])
    to_all = (columns / scale) @ np.linalg.pinv(root / scale[:, None], rcond=1e-7).T
    to_all[places] = root
    return places, root, to_all


def _projected(design: Design, rows: list[Floats], beta: Floats, inverse: Matrix) -> _Projection:
    """The nearest coefficients that have the shapes, from the dual's non-negative least squares."""
    ends = np.cumsum([len(own) for own in rows])[:-1]
    shaped = (own for own, t in zip(rows, design.terms, strict=True) if t.inequalities is not None)
    every = linalg.block_diag(*shaped)
    slack = every @ beta[_shaped_places(design)]
    multipliers = np.zeros(len(slack))
    if (slack < 0).any():
        places, root, to_all = _roots(design, inverse)
        pushes = (every @ root).T
        lengths = np.linalg.norm(pushes, axis=0)
        standardised = np.linalg.solve(root, beta[places])
        most_steps = 50 * len(slack)
        multipliers = (
            optimize.nnls(pushes / lengths, -standardised, maxiter=most_steps)[0] / lengths
        )
        beta = beta + to_all @ (pushes @ multipliers)
    distances = [own.sum() for own in np.split(-multipliers * slack, ends)]
    return _Projection(beta, np.split(multipliers > 0, ends), np.array(distances))


def _information_ratio(whole: Design, free: Solution, smaller: Design, held: Solution) -> float:
    """A worse fit has a larger dispersion, which scales both H and the penalties' weights."""
    before = free.information.diagonal()[~_shaped_places(whole)]
    after = held.information.diagonal()[~_shaped_places(smaller)]
    is_known = (before > 0) & (after > 0)
    return float(np.median(after[is_known] / before[is_known])) if is_known.any() else 1.0


def _with_smoothness_of(
    whole: Design, rho: Floats, smaller: Design, parts: list[_Narrowed], found: Floats
) -> Floats:
    """A penalty that the smaller model lacks stays as it was."""
    rho = rho.copy()
    for own, part, places in zip(whole.sp_places, parts, smaller.sp_places, strict=True):
        rho[np.array(own, dtype=np.intp)[part.kept]] = found[places]
    return rho
