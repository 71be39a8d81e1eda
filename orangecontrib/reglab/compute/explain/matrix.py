"""The VIVI matrix: each feature's importance, and each pair's interaction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from ..data.columns import numbers
from ..models.subject import MOST_FEATURES
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, whole_number
from ..runtime.public import brief


@brief
@dataclass(frozen=True, eq=False)
class VIVI:
    """Each feature's importance, and each pair's interaction. NaN stands for unknown.

    Attributes
    ----------
    importance : Series of shape (n_features,)
        By the features' names.
    raw_interaction : DataFrame of shape (n_features, n_features)
        Friedman's H, in the prediction's units.
    importance_spread : Series or None
        The importance's standard deviation over the repeats.
    joint_size : DataFrame or None
        The root mean square of each pair's centred partial dependence.
    normalized : bool
        Whether `interaction` divides by that.
    unused : tuple of str
        The features that the model never sees.
    """

    importance: pd.Series
    raw_interaction: pd.DataFrame
    importance_spread: pd.Series | None = None
    joint_size: pd.DataFrame | None = None
    normalized: bool = False
    unused: tuple[str, ...] = ()

    @classmethod
    def from_scores(
        cls,
        importance: Mapping[str, float] | pd.Series,
        interaction: Mapping[tuple[str, str], float] | pd.DataFrame,
    ) -> Self:
        """A matrix of scores that were computed elsewhere.

        Parameters
        ----------
        importance : mapping of str to float, or Series
            By the features' names.
        interaction : mapping of (str, str) to float, or DataFrame
            A pair may be given in either order. One that is not given is unknown.

        Returns
        -------
        VIVI
        """
        own = pd.Series(importance, dtype=float)
        if not 1 <= len(own) <= MOST_FEATURES or own.index.has_duplicates:
            raise InputError(f"A matrix has from 1 to {MOST_FEATURES:,} features, each named once.")
        if not isinstance(interaction, pd.DataFrame):
            interaction = (
                pd.Series(interaction, dtype=float).unstack() if interaction else pd.DataFrame()
            )
        if strangers := {*interaction.index, *interaction.columns} - set(own.index):
            raise InputError(f"'{sorted(strangers)[0]}' has interactions but no importance.")
        given = interaction.reindex(index=own.index, columns=own.index).to_numpy(dtype=float)
        values = np.where(np.isnan(given), given.T, given)
        np.fill_diagonal(values, 0)
        return cls(own, pd.DataFrame(values, own.index, own.index))

    @classmethod
    def from_matrix(cls, matrix: pd.DataFrame) -> Self:
        """A matrix from a square table.

        Parameters
        ----------
        matrix : DataFrame of shape (n_features, n_features)
            It has importance on its diagonal, and need not be symmetric.

        Returns
        -------
        VIVI
        """
        if matrix.shape[0] != matrix.shape[1] or matrix.empty:
            rows, columns = matrix.shape
            raise InputError(f"The matrix must be square, not {rows:,} by {columns:,} numbers.")
        names = list(matrix.columns)
        ordered = matrix.loc[names] if set(matrix.index) == set(names) else matrix
        values = np.column_stack([numbers(ordered[name]) for name in names])
        return cls.from_scores(
            pd.Series(np.diag(values), names), pd.DataFrame(values, names, names)
        )

    @property
    def names(self) -> list[str]:
        """The features' names."""
        return list(self.importance.index)

    @property
    def interaction(self) -> pd.DataFrame:
        """Friedman's H, normalised if the matrix is: a square DataFrame with a zero diagonal."""
        if not self.normalized or self.joint_size is None:
            return self.raw_interaction
        return (self.raw_interaction / self.joint_size).mask(self.joint_size == 0, 0.0)

    @property
    def matrix(self) -> pd.DataFrame:
        """The interactions, with the importances on the diagonal."""
        is_diagonal = np.eye(len(self.importance), dtype=bool)
        return self.interaction.mask(is_diagonal, self.importance, axis=0)

    def with_normalized(self, normalized: bool) -> Self:
        """The same matrix on either scale, with nothing computed again.

        Parameters
        ----------
        normalized : bool
            Whether an interaction is a share of the pair's whole effect.

        Returns
        -------
        VIVI
        """
        return replace(self, normalized=normalized)

    def select(self, names: Sequence[str]) -> Self:
        """The matrix of some features.

        Parameters
        ----------
        names : sequence of str
            The features, in their new order. Any that it lacks are unknown.

        Returns
        -------
        VIVI
        """
        spread = self.importance_spread
        size = self.joint_size
        return replace(
            self,
            importance=self.importance.reindex(names),
            raw_interaction=self.raw_interaction.reindex(index=names, columns=names),
            importance_spread=None if spread is None else spread.reindex(names),
            joint_size=None if size is None else size.reindex(index=names, columns=names),
            unused=tuple(name for name in self.unused if name in names),
        )

    def weights(self) -> Floats:
        """The interactions as a graph's weights: the lower triangle mirrored, and 0 for unknown.

        Returns
        -------
        ndarray of shape (n_features, n_features)
        """
        lower = np.tril(np.nan_to_num(self.interaction.to_numpy()), -1)
        return lower + lower.T

    def scores(self) -> Floats:
        """Each feature's importance plus its largest interaction, both scaled from 0 to 1.

        Returns
        -------
        ndarray of shape (n_features,)
        """
        return _unit(self.importance.to_numpy()) + _unit(self.weights()).max(axis=1)

    def _linkage(self) -> Floats:
        """The features clustered by average linkage, with strong interaction as nearness."""
        distances = 1 - _unit(self.weights())
        return hierarchy.linkage(squareform(distances, checks=False), "average")

    def order(self) -> list[str]:
        """An order in which features that interact lie together, and the strongest come first.

        Returns
        -------
        list of str
        """
        scores = self.scores()
        groups = [[index] for index in range(len(self.names))]
        if len(groups) == 1:
            return self.names
        for children in self._linkage()[:, :2].astype(int):
            first, second = sorted((groups[i] for i in children), key=lambda g: -scores[g].mean())
            groups.append(first + second)
        return [self.importance.index[index] for index in groups[-1]]

    def clusters(self, count: int) -> list[list[str]]:
        """Groups of features that interact, cut from the tree that `order` follows.

        Parameters
        ----------
        count : int
            How many groups. There are more if that would join groups that do not interact at all.

        Returns
        -------
        list of list of str
            Each feature is in one. Groups and their members come in the order of `names`.
        """
        size = len(self.names)
        n_merges = size - whole_number(count, "The number of clusters", 1)
        groups = {index: [index] for index in range(size)}
        merges = self._linkage()[:n_merges] if n_merges > 0 else np.empty((0, 4))
        for step, (first, second, distance, _) in enumerate(merges):
            if distance < 1 - 1e-12:
                groups[size + step] = sorted(groups.pop(int(first)) + groups.pop(int(second)))
        names = self.names
        return [[names[index] for index in group] for group in sorted(groups.values())]

    def top(self, count: int) -> list[str]:
        """The features with the highest `scores`.

        Parameters
        ----------
        count : int
            How many.

        Returns
        -------
        list of str
            The best first.
        """
        return list(self.importance.index[np.argsort(-self.scores(), kind="stable")[:count]])

    def to_frame(self) -> pd.DataFrame:
        """A row for each feature and then for each pair, the largest first.

        Returns
        -------
        DataFrame
            Its columns are `feature`, `with`, `measure`, `value`, `spread` and `used`.
        """
        size = len(self.names)
        first, second = (np.r_[np.arange(size), index] for index in np.triu_indices(size, 1))
        spread = np.full(len(first), np.nan)
        if self.importance_spread is not None:
            spread[:size] = self.importance_spread
        kinds = np.where(first == second, 0, 1)
        unused = np.isin(self.names, self.unused)
        frame = pd.DataFrame(
            {
                "feature": pd.Categorical.from_codes(first, self.names),
                "with": pd.Categorical.from_codes(np.where(kinds, second, -1), self.names),
                "measure": pd.Categorical.from_codes(kinds, ["importance", "interaction"]),
                "value": self.matrix.to_numpy()[second, first],
                "spread": spread,
                "used": ~(unused[first] | unused[second]),
            }
        )
        return frame.sort_values(["measure", "value"], ascending=[True, False], ignore_index=True)


def average(matrices: Sequence[VIVI]) -> VIVI:
    """Over all their features, as a basis for a common order."""
    names = list(dict.fromkeys(name for matrix in matrices for name in matrix.names))
    stack = np.ma.masked_invalid([matrix.select(names).matrix.to_numpy() for matrix in matrices])
    return VIVI.from_matrix(pd.DataFrame(stack.mean(axis=0).filled(np.nan), names, names))


def _unit(values: Floats) -> Floats:
    known = np.nan_to_num(values)
    return (known - known.min()) / (np.ptp(known) or 1)
