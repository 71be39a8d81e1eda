"""The user's columns as floats, and the model's columns from those."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.axis import Axis
from ..data.coder import FeatureCoder
from ..data.columns import column_of
from ..data.typical import with_gaps_filled
from ..runtime.arrays import Floats, Indices


@dataclass(frozen=True)
class Features:
    """What can be varied: `take` gives some rows, and `column` one whole feature."""

    axes: tuple[Axis, ...]
    take: Callable[[Indices], Floats]
    column: Callable[[int], Floats]
    origins: Mapping[str, frozenset[int]]  # for each of the model's columns, its features
    # Some of those columns, from anything that gives a feature's values by its place.
    decode: Callable[[Any, Sequence[str]], Mapping[str, pd.Series]]

    @classmethod
    def of_frame(
        cls, frame: pd.DataFrame, names: Sequence[str], axis_of: Callable[[str], Axis | None]
    ) -> "Features":
        """Each column is a feature. The model reads these `names`, and says what they are."""
        places = {name: frame.columns.get_loc(column_of(frame, name).name) for name in names}
        coders = [FeatureCoder(frame[name], axis_of(name)) for name in frame]
        return cls(
            axes=tuple(coder.axis for coder in coders),
            take=lambda rows: np.column_stack([coder.values(rows) for coder in coders]),
            column=lambda index: coders[index].values(slice(None)),
            origins={name: frozenset([place]) for name, place in places.items()},
            decode=lambda x, own: {n: coders[places[n]].decode(x[places[n]]) for n in own},
        )

    @property
    def sources(self) -> Indices:
        """The features that the model reads, in the order of its columns."""
        places = dict.fromkeys(j for own in self.origins.values() for j in sorted(own))
        return np.array(list(places), dtype=np.intp)

    def filling(self, typical: Mapping[str, object]) -> "Features":
        """The same, for a model that gets a typical value in place of each gap."""

        def decode(x: Any, names: Sequence[str]) -> pd.DataFrame:
            filled = {name: typical[name] for name in names if name in typical}
            return with_gaps_filled(pd.DataFrame(self.decode(x, names)), filled)

        return replace(self, decode=decode)

    def behind(self, names: Iterable[str]) -> frozenset[int]:
        """The features that these columns of the model come from."""
        return frozenset().union(*(self.origins[name] for name in names))

    def frame(self, x: Floats, names: Sequence[str], places: Indices | None = None) -> pd.DataFrame:
        """Some of the model's columns, from rows of all the features or of those at `places`."""
        by_feature = x.T if places is None else dict(zip(places, x.T, strict=True))
        return pd.DataFrame(self.decode(by_feature, names), pd.RangeIndex(len(x)))
