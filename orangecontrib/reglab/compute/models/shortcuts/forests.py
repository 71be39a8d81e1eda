"""The log-odds of a forest classifier, which are a function of sums of trees."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.parallel import in_parallel, in_pieces
from ..log_odds import clipped_log_odds
from .shortcut import DependenceParts, Pair, Replacements, Shortcut, pair_places
from .trees import AVERAGED, Trees, classic_tree, columns_for

_ROWS_IN_WORD = 64
_CELLS_IN_PIECE = 2_000_000
# Looking at this many nodes takes about as long as one more variant of each row takes in a tree.
_NODES_A_VARIANT = 20


@dataclass(frozen=True)
class ForestOdds(Shortcut):
    """The logarithm comes before the mean over the rows, so each row needs its own sums.

    `votes` has for each tree what its nodes add to the probability of each class but the last.
    """

    trees: Trees
    votes: Sequence[Floats]
    target: int

    @classmethod
    def of(cls, model: Any, target: int | None, in_log_odds: bool) -> "ForestOdds | None":
        if type(model) not in AVERAGED or target is None or not in_log_odds:
            return None
        parts = getattr(model, "estimators_", [model])
        votes = [
            part.tree_.value[:, 0, :-1] * (part.tree_.children_left < 0)[:, None] / len(parts)
            for part in parts
        ]
        return cls(Trees([classic_tree(part, 0, 1) for part in parts], np.float32), votes, target)

    def at(self, x: Floats) -> Floats:
        return self._log_odds(self._probabilities(x))

    def is_quicker(self, n_variants: int) -> bool:
        return self.trees.n_nodes <= _NODES_A_VARIANT * n_variants * len(self.votes)

    def dependences(
        self, asked: Replacements, features: Sequence[int], pairs: Sequence[Pair]
    ) -> DependenceParts:
        cells_a_pair = _ROWS_IN_WORD * self.votes[0].shape[1] * int(np.prod(asked.pair_shape))
        groups = in_pieces(range(len(pairs)), max(_CELLS_IN_PIECE // cells_a_pair, 1)) or [[]]
        starts = range(0, len(asked.rows), _ROWS_IN_WORD)
        pieces = [(start, group) for group in groups for start in starts]
        single = np.zeros((len(features), len(asked.points)))
        excess = np.zeros((len(pairs), *asked.pair_shape))
        work = partial(self._of_few_rows, asked, features, pairs)
        for (_, group), more in zip(pieces, in_parallel(work, pieces), strict=True):
            single += more.single / len(groups)
            excess[list(group)] += more.excess
        return DependenceParts(single, excess)

    def _log_odds(self, probabilities: Floats) -> Floats:
        """From all the classes but the last, which lie along the first axis."""
        every = np.concatenate([probabilities, 1 - probabilities.sum(axis=0, keepdims=True)])
        scores = clipped_log_odds(every.reshape(len(every), -1).T, self.target)
        return scores.reshape(every.shape[1:])

    def _probabilities(self, x: Floats) -> Floats:
        from ._tree_loops import add_reached

        columns = columns_for(x, self.trees.dtype)
        sums = np.zeros((self.votes[0].shape[1], len(x)))
        for tree, votes in zip(self.trees.each, self.votes, strict=True):
            refused = tree.refused(columns)
            for own, of_class in zip(sums, votes.T, strict=True):
                add_reached(tree.parent, np.ascontiguousarray(of_class), refused, own)
        return sums

    def _of_few_rows(
        self,
        asked: Replacements,
        features: Sequence[int],
        all_pairs: Sequence[Pair],
        piece: tuple[int, Sequence[int]],
    ) -> DependenceParts:
        """These rows' share of the weighted means."""
        start, group = piece
        pairs = [all_pairs[place] for place in group]
        rows = asked.rows[start : start + _ROWS_IN_WORD]
        weights = asked.weights[start : start + _ROWS_IN_WORD]
        plain, alone, together = self._votes(asked._replace(rows=rows), features, pairs)
        mean = weights @ self._log_odds(plain)
        with_one = plain[:, :, None] + alone
        single = {j: weights @ self._log_odds(with_one[j]) - mean for j in features}
        excess = np.empty((len(pairs), *asked.pair_shape))
        for place, (j, k) in enumerate(pairs):
            first, second = asked.sides(with_one[j], alone[k])
            scores = self._log_odds(first + second + together[place])
            first, second = asked.sides(single[j], single[k])
            excess[place] = np.tensordot(weights, scores, 1) - first - second - mean
        return DependenceParts(np.array(list(single.values())), excess)

    def _votes(
        self, asked: Replacements, features: Sequence[int], pairs: Sequence[Pair]
    ) -> tuple[Floats, Floats, Floats]:
        """Each row's probabilities; what each feature adds; and what each pair adds to that."""
        from ._tree_loops import add_votes

        places = pair_places(asked, features, pairs)
        rows, points = (columns_for(x, self.trees.dtype) for x in (asked.rows, asked.points))
        shape = self.votes[0].shape[1], len(asked.rows)
        plain = np.zeros(shape)
        alone = np.zeros((len(places), *shape, len(asked.points)))
        together = np.zeros((len(pairs), *shape, int(np.prod(asked.pair_shape))))
        for tree, votes in zip(self.trees.each, self.votes, strict=True):
            nodes = tree.parent, asked.sources[tree.column], votes
            refused = tree.refused(rows), tree.refused(points)
            add_votes(*nodes, *refused, places, plain, alone, together)
        return plain, alone, together.reshape(len(pairs), *shape, *asked.pair_shape)
