"""A GAM's averages over rows of the user's features, with their gradients."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..data.rows import Background
from ..distributions import Distribution
from ..distributions.delta_method import Averaged
from ..gam.formula.expressions import AsFactor, Column
from ..gam.inference.averages import Settings, average
from ..gam.inference.estimands import GAMEstimand
from ..gam.model.block_rows import BlockRows
from ..gam.model.fit import Fit
from ..gam.model.terms import Encoded, Input
from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import notify
from .attribution import Attribution
from .averager import Averager, Change, changed_rows, n_settings
from .features import Features
from .predictor import Predictor
from .term_attribution import TermAttribution, TooEntangledError


class GAMAverager(Averager):
    """It averages the `score`. For log-odds, `expected` is the probability."""

    def __init__(
        self,
        fit: Fit,
        features: Features,
        score: GAMEstimand,
        expected: GAMEstimand,
        groups: Sequence[Input],
        new_group: bool,
    ) -> None:
        self.fit = fit
        self.score = score
        self._features = features
        self._inputs = fit.design.inputs
        self._terms: TermAttribution | None = None
        self.has_intervals = score.is_smooth
        margins = (margin for block in fit.design.blocks for margin in block.basis.margins)
        self.has_surfaces = any(margin.n_inputs > 1 for margin in margins)
        self.groups = self.features_of(groups)
        self._new_groups = groups if new_group else ()
        if groups:
            names = " and ".join(dict.fromkeys(each.columns[0] for each in groups))
            self.whose = f"for a new {names}" if new_group else f"for these groups of {names} only"
        super().__init__(self._predictor(expected), score.estimand)

    @property
    def with_effects(self) -> list[int]:
        """An offset is no effect, and the groups that the model has seen are none of a new one."""
        in_terms = self.features_of(each for term in self.fit.design.terms for each in term.inputs)
        return sorted(in_terms - self.features_of(self._new_groups) or in_terms)

    def features_of(self, inputs: Iterable[Input]) -> frozenset[int]:
        return self._features.behind(name for each in inputs for name in each.columns)

    def encode(self, x: Floats, inputs: Sequence[Input], places: Indices | None = None) -> Encoded:
        """Each input at each row, of shape (rows, 1)."""
        names = dict.fromkeys(name for each in inputs for name in each.columns)
        frame = self._features.frame(x, list(names), places) if inputs else None
        return {each: each.encode(frame)[:, None] for each in inputs}

    def encode_changed(self, x: Floats, change: Change, inputs: Sequence[Input]) -> Encoded:
        """Each input at each row in each setting, of shape (rows, settings)."""
        encoded = self.encode(changed_rows(x, change), inputs) if inputs else {}
        return {each: values.reshape(-1, n_settings(change)) for each, values in encoded.items()}

    def can_predict(self, x: Floats) -> Mask:
        return ~np.isnan(sum(self._rows(x).values(), np.zeros((len(x), 1)))[:, 0])

    def levels_seen(self, feature: int) -> Sequence[str] | None:
        own = self._plain_input(feature)
        return own.levels if own is not None and own.levels else None

    def range_seen(self, feature: int) -> tuple[float, float] | None:
        own = self._plain_input(feature)
        return own.limits if own is not None and not own.levels else None

    def averages(self, rows: Background, changes: Sequence[Change]) -> list[Averaged]:
        settings = [self._settings(rows.x, change) for change in changes]
        return average(self.fit, self.score, self._rows(rows.x), rows.weights, settings)

    def attribution(self, rows: Background, n_permutations: int, random_state: int) -> Attribution:
        with contextlib.suppress(TooEntangledError):
            self._terms = TermAttribution(self, rows)
        return self._terms or super().attribution(rows, n_permutations, random_state)

    def distribution_at(self, row: Floats) -> Callable[[int], Distribution] | None:
        # A Cox model's is of the time, and not of the ratio that it predicts.
        if not self.fit.family.has_distribution or self.fit.family.has_risk_sets:
            return None
        if self._terms is None:
            eta = self.fit.predictors_at(self._rows(row[None]), 1)
        else:  # It remembers the terms that an edit has not touched.
            eta = self._terms.predictors(row)[:, None]
        return lambda count: self.fit.of_new_rows(np.repeat(eta, count, axis=1))

    def tell_if_undecided(self, encoded: Encoded) -> None:
        """Give a notice if the prediction for some of these rows rests on no data."""
        design = self.fit.design
        parts = [
            BlockRows(block, encoded) for block in design.blocks if design.aliases[block.raw].any()
        ]
        for direction, cause in zip(design.aliases.T, design.alias_causes, strict=True):
            if (np.abs(sum(part.times(direction) for part in parts)) > 1e-4).any():
                notify(f"Some predictions here are arbitrary, since {cause}.")
                return

    def _rows(self, x: Floats, places: Indices | None = None) -> Encoded:
        """All the inputs. The code after a factor's last is that of a level that is new."""
        encoded = self.encode(x, [e for e in self._inputs if e not in self._new_groups], places)
        return encoded | {e: np.full((len(x), 1), float(len(e.levels))) for e in self._new_groups}

    def _predictor(self, expected: GAMEstimand) -> Predictor:
        design = self.fit.design
        sources = np.array(sorted(self.features_of(self._inputs)), dtype=np.intp)

        def values(estimand: GAMEstimand, x: Floats) -> Floats:
            encoded = self._rows(x, sources)
            if design.alias_causes:
                self.tell_if_undecided(encoded)
            return estimand.at(self.fit, self.fit.predictors_at(encoded, len(x)))

        predictor = Predictor.of(partial(values, self.score), sources, len(self._features.axes))
        terms = None
        if self.score.mixture is not None:
            names = design.columns_of_terms(np.flatnonzero(self.score.mixture).tolist())
            terms = tuple(map(self._features.behind, names))
        return replace(predictor, expected=partial(values, expected), terms=terms)

    def _plain_input(self, feature: int) -> Input | None:
        """The input that is just this feature, and is read as the feature is."""
        axis = self._features.axes[feature]
        plain = (e for e in self._inputs if isinstance(e.expression, Column | AsFactor))
        alike = (each for each in plain if bool(each.levels) == bool(axis.levels))
        return next((each for each in alike if each.columns == [axis.title]), None)

    def _settings(self, x: Floats, change: Change) -> Settings:
        same_in_all = {j: values for j, values in change.items() if values.ndim == 1}
        decided, by_row = [], []
        for each in self._inputs:
            features = self.features_of([each])
            if features and features <= same_in_all.keys():
                decided.append(each)
            elif not features.isdisjoint(change):
                by_row.append(each)
        fixed = self.encode_changed(x[:1], same_in_all, decided)

        def inputs_at(run: slice) -> Encoded:
            own = {j: values[run] if values.ndim == 2 else values for j, values in change.items()}
            return fixed | self.encode_changed(x[run], own, by_row)

        return Settings(n_settings(change), inputs_at)
