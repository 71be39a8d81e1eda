"""The functions and the penalties of a term that multiplies several spaces.

Each function here gives a `Product`, whose penalties have a 1-norm of one.
"""

import itertools
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats, kron
from ...runtime.messages import InputError
from ..bases.basis import Basis, Space
from ..model.terms import Input
from .draft import Variables
from .scaling import of_unit_norm

# Below this share of the largest, a singular value of a penalty's root is rounding.
_NULL = 1e-9


class Product(NamedTuple):
    spaces: list[Space]  # whose functions are multiplied
    transform: Floats
    roots: list[Floats]


def tensor(spaces: list[Space]) -> Product:
    """Every product of the margins' functions, with a penalty along each margin."""
    if len(spaces) == 1:
        (space,) = spaces
        roots = [of_unit_norm(root) for root in (space.root, *space.more_roots)]
        return Product(spaces, space.functions, roots)
    _refuse_several_penalties(spaces)
    identities = [np.eye(space.functions.shape[1]) for space in spaces]
    roots = [
        kron([*identities[:j], of_unit_norm(space.root), *identities[j + 1 :]])
        for j, space in enumerate(spaces)
    ]
    return Product(spaces, kron([space.functions for space in spaces]), roots)


def split_tensor(spaces: list[Space], moments: list[Floats], full: bool) -> Product:
    """That of t2(): a ridge on each product of the margins' rough and straight parts.

    The product of all the straight parts is free (Wood, Scheipl and Faraway 2013). `moments` holds
    each margin's `second_moments`.
    """
    _refuse_several_penalties(spaces)
    spaces = list(map(_rough_then_straight, spaces, moments))
    parts = []
    for space in spaces:
        identity = np.eye(space.functions.shape[1])
        rough, straight = np.split(identity, [len(space.root)])
        straights = list(straight[:, None]) if full or not len(straight) else [straight]
        parts.append([(True, rough), *((False, each) for each in straights)])
    roots = []
    for backwards in itertools.product(*parts[::-1]):  # In mgcv the first margin runs fastest.
        if any(is_rough for is_rough, _ in backwards):
            roots.append(kron([rows for _, rows in backwards[::-1]]))
    return Product(spaces, kron([space.functions for space in spaces]), roots)


def random_curve(space: Space, moments: Floats) -> Product:
    """One level's part of `fs`: a ridge on the rough functions, and one on each straight one.

    Over the rows, they are all at right angles to each other.
    """
    _refuse_several_penalties([space])
    squares = moments[:-1, :-1]
    triangle = linalg.cholesky(squares + 1e-13 * np.diag(np.diag(squares)))
    orthonormal = linalg.solve_triangular(triangle, np.eye(len(triangle)))
    rough, straight = _rough_and_straight(space.root @ orthonormal)
    rough = _of_unit_mean_square(orthonormal @ rough, squares)
    functions = space.functions @ np.hstack([rough, orthonormal @ straight])
    on_rough, on_straight = np.split(np.eye(len(triangle)), [rough.shape[1]])
    space = replace(space, functions=functions, root=on_rough)
    return Product([space], functions, [on_rough, *on_straight[:, None]])


def for_each_level(product: Product, n_levels: int) -> Product:
    """The same functions and penalties for every level. An unseen level has none."""
    roots = [np.kron(np.eye(n_levels), root) for root in product.roots]
    return Product(
        product.spaces, np.kron(np.eye(n_levels + 1, n_levels), product.transform), roots
    )


def departures(space: Space, n_levels: list[int], is_shared: bool) -> Product:
    """That of `sz`: a curve for each combination of levels, which sum to zero over each factor.

    Each has its own penalty, unless they are to share one. An unseen level has no curve.
    """
    _refuse_several_penalties([space])
    contrasts = [np.vstack([np.eye(count - 1), -np.ones(count - 1)]) for count in n_levels]
    with_unseen = [np.pad(each, ((0, 1), (0, 0))) for each in contrasts]
    root = of_unit_norm(space.root)
    roots = [np.kron(row, root) for row in kron(contrasts)]
    transform = kron([*with_unseen, space.functions])
    return Product([space], transform, [np.vstack(roots)] if is_shared else roots)


def second_moments(space: Space, inputs: list[Input], variables: Variables) -> Floats:
    """The mean products over the rows of the space's functions, and last of the constant 1."""
    return variables.mean(inputs, partial(_mean_products, space.basis, space.functions))


def _mean_products(basis: Basis, functions: Floats, x: Floats) -> Floats:
    values = np.c_[basis.times(x, functions), np.ones(x.shape[1])]
    return values.T @ values / len(values)


def _rough_then_straight(space: Space, moments: Floats) -> Space:
    """Each part has a mean square of one, and the constant is the first straight function."""
    squares, means = moments[:-1, :-1], moments[-1, :-1]
    rough, straight = _rough_and_straight(space.root)
    straight = straight / np.sqrt(np.diag(straight.T @ squares @ straight))
    _, by_variance = np.linalg.eigh(straight.T @ (squares - np.outer(means, means)) @ straight)
    turn = np.hstack([_of_unit_mean_square(rough, squares), straight @ by_variance])
    return replace(space, functions=space.functions @ turn, root=np.eye(rough.shape[1], len(turn)))


def _rough_and_straight(root: Floats) -> tuple[Floats, Floats]:
    """Columns whose penalty is the identity, and orthonormal ones that have none.

    The second could be turned any way, and the model depends on the way. Where rounding does not
    decide it, mgcv's eigenvectors have the straight part of the first function as their first.
    """
    _, sizes, axes = np.linalg.svd(root)
    rank = int((sizes > _NULL * sizes[0]).sum())
    straight = axes[rank:].T
    if straight.size:
        straight = straight @ linalg.qr(straight[:1].T)[0]
    return axes[:rank].T / sizes[:rank], straight


def _of_unit_mean_square(columns: Floats, squares: Floats) -> Floats:
    return columns / np.sqrt(np.mean(np.diag(columns.T @ squares @ columns)))


def _refuse_several_penalties(spaces: list[Space]) -> None:
    if any(space.more_roots for space in spaces):
        raise InputError("A basis with several penalties cannot be multiplied by another.")
