"""A ranking with the plots that go with it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..drawing.shortlist import Shortlist
from ..runtime.arrays import Floats
from ..runtime.messages import notify
from ..runtime.progress import checkpoint, stage
from .ranking import Method, Ranker, Rows, all_pairs
from .regions import PlotPartition, Regions, Target

FeatureSet = tuple[int, ...]


@dataclass(frozen=True)
class Scores:
    """R² at each depth, for features or for pairs by their places."""

    sets: Sequence[FeatureSet]
    values: Floats
    # Those that a model already has in full. They come last, whatever their scores.
    spent: frozenset[FeatureSet] = frozenset()

    def order(self, depth: int) -> list[int]:
        """Best first. A depth that there is not stands for each one's best."""
        has_depth = 0 <= depth < self.values.shape[1]
        key = self.values[:, depth] if has_depth else self.values.max(axis=1)
        # Rounded, or the order of the rows would decide between features that split them alike.
        order = np.argsort(-key.round(12), kind="stable").tolist()
        if self.spent:
            order.sort(key=lambda index: self.sets[index] in self.spent)
        return order

    def listed(self, names: Sequence[str], depth: int, shortlist: Shortlist) -> list[int]:
        """All that the shortlist finds, in its order and whatever its count."""
        order = self.order(depth)
        if shortlist.order == "data":
            order.sort(key=lambda index: sorted(self.sets[index]))
        if shortlist.order != "name" and not shortlist.search:
            return order
        titles = [" × ".join(names[place] for place in self.sets[index]) for index in order]
        return [order[place] for place in replace(shortlist, count=len(order)).of(titles)]

    def leaders(self, depth: int, count: int) -> list[int]:
        """The first features to appear in the best sets."""
        return self.first_features(self.order(depth), count)

    def first_features(self, order: Sequence[int], count: int) -> list[int]:
        found: dict[int, None] = {}
        for index in order:
            found |= dict.fromkeys(self.sets[index])
            if len(found) >= count:
                break
        return list(found)[:count]

    def to_frame(self, names: Sequence[str]) -> pd.DataFrame:
        first = np.array([each[0] for each in self.sets], dtype=int)
        second = np.array([each[1] if len(each) == 2 else -1 for each in self.sets], dtype=int)
        labels = {
            "feature": pd.Categorical.from_codes(first, names),
            "with": pd.Categorical.from_codes(second, names),
        }
        scores = {f"depth {depth}": values for depth, values in enumerate(self.values.T)}
        return pd.DataFrame(labels | scores).iloc[self.order(-1)]


@dataclass
class Study:
    """One target over some rows. It keeps what it has computed, for when the view changes."""

    rows: Rows
    method: Method
    validation: Rows | None = None
    _singles: Scores | None = None
    _pairs: list[Floats] = field(default_factory=list)
    _plots: dict[tuple[FeatureSet, PlotPartition], Regions | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._ranker = Ranker(self.rows, self.method, self.validation)
        self._target = Target(self.shown.y, self.shown.weights)

    @property
    def shown(self) -> Rows:
        return self.validation or self.rows

    def singles(self, so_far: Callable[[Scores], bool] = lambda scores: True) -> Scores:
        if self._singles is None:
            sets: list[FeatureSet] = [(index,) for index in range(len(self.rows.features))]

            def never_stopping(scores: Scores) -> bool:
                so_far(scores)
                return True

            self._singles = self._continue(sets, [], never_stopping)
        return self._singles

    def pairs(self, so_far: Callable[[Scores], bool]) -> Scores:
        """Those of the best features first, for as long as `so_far` says to go on."""
        sets = all_pairs(self.singles().order(-1))
        scores = self._continue(sets, self._pairs, so_far)
        if len(scores.sets) < len(sets):
            notify(f"Stopped after {len(scores.sets):,} of {len(sets):,} pairs.")
        return scores

    def plots(
        self, sets: Sequence[FeatureSet], partition: PlotPartition
    ) -> dict[FeatureSet, Regions | None]:
        for done, each in enumerate(sets):
            checkpoint(done / len(sets))
            if (each, partition) not in self._plots:
                features = [self.shown.features[index] for index in each]
                self._plots[each, partition] = self._target.regions(features, partition)
        return {each: self._plots[each, partition] for each in sets}

    def _continue(
        self, sets: list[FeatureSet], blocks: list[Floats], so_far: Callable[[Scores], bool]
    ) -> Scores:
        def scores() -> Scores:
            values = np.vstack([np.empty((0, self.method.max_depth + 1)), *blocks])
            return Scores(sets[: len(values)], values)

        done = sum(map(len, blocks))
        with stage(done / max(len(sets), 1), 1):
            for block in self._ranker.scores(sets[done:]):
                blocks.append(block)
                if not so_far(scores()):
                    break
        return scores()
