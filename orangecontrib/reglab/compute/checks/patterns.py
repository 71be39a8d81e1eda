"""Scanning every variable and pair for what a model has missed.

It bins the rows along each, and asks how much a statistic of the residuals differs between
the bins; for a pair, beyond what its two variables explain alone. The simulations shuffle
the residuals, so a model whose distribution is wrong everywhere alike blames no variable.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from ..data.columns import as_frame, is_numeric, numbers
from ..data.levels import level_codes
from ..drawing.scatter import thin
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, notify
from ..runtime.progress import checkpoint, stage
from .bins import STATISTICS, moments
from .residual import Residuals
from .simulation import simulate

MOST_VARIABLES = 500
MOST_PAIRED = 30
_FEWEST_IN_BIN = 12
_MOST_BINS = 30
_MOST_BINS_IN_PAIR = 7
_FEWEST_ROWS_KEPT = 10_000
_MOST_ROWS_TIMES_BINNINGS = 2_000_000

_NOUNS = {
    "mean": "mean changes",
    "sd": "spread changes",
    "skewness": "skew changes",
    "kurtosis": "tails change",
}
_FORMULAS = {"mean": "mean", "sd": "scale", "skewness": "skew", "kurtosis": "tail"}


@dataclass(frozen=True)
class Pattern:
    """How much one statistic of the residuals changes with a variable or a pair.

    Attributes
    ----------
    variables : tuple of str
        The one or two names.
    statistic : {"mean", "sd", "skewness", "kurtosis"}
        What changes.
    score : float
        Its strength, in standard deviations above what chance gives.
    p_value : float
        It allows for all the variables and statistics that were tried.
    event : str
        For a classifier, the class that was checked, such as "survived = yes".
    is_along_fit : bool
        Whether one of the variables is the fitted value, which no formula can name.
    """

    variables: tuple[str, ...]
    statistic: str
    score: float
    p_value: float
    event: str = ""
    is_along_fit: bool = False

    @property
    def finding(self) -> str:
        """What was found, in words."""
        together = " together" if len(self.variables) > 1 else ""
        names = f"{' and '.join(self.variables)}{together}"
        if self.event:
            return f"The errors for {self.event} change with {names}"
        return f"The {_NOUNS[self.statistic]} with {names}"

    @property
    def sentence(self) -> str:
        """What was found, and what to do about it."""
        what = "their interaction" if len(self.variables) > 1 else "it"
        if self.is_along_fit and (self.event or self.statistic == "mean"):
            return f"{self.finding}: try interactions, another link or a more flexible model."
        if self.is_along_fit:
            return f"{self.finding}: try another family, or a logarithm of the response."
        if self.event:
            return f"{self.finding}: add {what} to the model, or try a more flexible one."
        if self.statistic == "mean" and len(self.variables) == 1:
            return f"{self.finding}: add it to the model, or let its term bend more."
        return f"{self.finding}: add {what} to the {_FORMULAS[self.statistic]} formula."


@dataclass(frozen=True)
class _Binning:
    variables: tuple[str, ...]
    bin_of_row: Indices  # −1 for none
    counts: Indices
    # Turns the bins' statistics into contrasts that no simpler pattern explains.
    contrasts: Floats


def find_patterns(
    r: Residuals | ArrayLike, x: Any, pairs: bool = True, n_simulations: int = 199, event: str = ""
) -> list[Pattern]:
    """Scan every variable and pair for what a model has missed.

    Parameters
    ----------
    r : Residuals or array of shape (n_rows,)
        The residuals. A plain array is taken for quantile residuals.
    x : DataFrame of shape (n_rows, n_variables)
        The variables, whether or not the model has them.
    pairs : bool, default True
        Whether to scan pairs too.
    n_simulations : int, default 199
        How many shuffles of the residuals show what chance gives.
    event : str, optional
        For a classifier, the class that the residuals are of, such as "survived = yes". Only their
        mean is then scanned, since the chance of a class fixes its spread and its shape.

    Returns
    -------
    list of Pattern
        One for each variable or pair and each statistic, the strongest first.
    """
    source, frame = Residuals.coerce(r), as_frame(x)
    if len(frame) != len(source.values):
        raise InputError(f"There are {len(source.values):,} residuals but {len(frame):,} rows.")
    if frame.shape[1] > MOST_VARIABLES:
        notify(f"Only the first {MOST_VARIABLES} variables are scanned.")
    names = list(frame.columns[:MOST_VARIABLES])
    if pairs and len(names) > MOST_PAIRED:
        notify(f"Only pairs of the first {MOST_PAIRED} variables are scanned.")
    paired = list(itertools.combinations(names[:MOST_PAIRED], 2)) if pairs else []
    most = max(_FEWEST_ROWS_KEPT, _MOST_ROWS_TIMES_BINNINGS // max(len(names) + len(paired), 1))
    rows = thin(np.flatnonzero(np.isfinite(source.values)), most)
    frame = frame[names].iloc[rows]

    fine = int(np.clip(len(rows) // 50, 3, 12))
    coarse = int(np.clip(np.sqrt(len(rows) / 60), 2, 5))
    binnings = [_binning((name,), [_steps(frame[name], fine, _MOST_BINS)]) for name in names]
    steps = {name: _steps(frame[name], coarse, _MOST_BINS_IN_PAIR) for name in names[:MOST_PAIRED]}
    binnings += [_binning(pair, [steps[name] for name in pair]) for pair in paired]
    binnings = [binning for binning in binnings if len(binning.contrasts)]
    if not binnings:
        raise InputError(
            "There are too few rows, or no variable that varies, to look for patterns."
        )

    powers = _powers(source.values[rows])
    statistics = ["mean"] if event else list(STATISTICS)
    strengths = _Strengths(binnings, statistics)
    with stage(0.05, 1):
        shuffled = simulate(
            lambda random: strengths(powers[random.permutation(len(rows))]),
            n_simulations,
            source.random_state,
            len(rows) * len(binnings) // 10,
        )
        scores, p_values = _calibrated(strengths(powers), np.array(list(shuffled)))
    found = [
        Pattern(binning.variables, statistic, float(scores[i, k]), float(p_values[i, k]), event)
        for i, binning in enumerate(binnings)
        for k, statistic in enumerate(statistics)
    ]
    return sorted(found, key=lambda pattern: -pattern.score)


def _steps(column: Any, n_bins: int, most_levels: int) -> Indices:
    """Bins of about equal counts that keep ties together; a factor's rarest levels share one."""
    checkpoint()
    if is_numeric(column):
        values = numbers(column)
        known = values[~np.isnan(values)]
        cuts = np.unique(known)
        if len(cuts) > min(2 * n_bins, most_levels):
            cuts = np.quantile(known, np.arange(1, n_bins) / n_bins, method="lower")
        return np.where(np.isnan(values), -1, np.searchsorted(np.unique(cuts), values))
    codes, levels = level_codes(column)
    counts = np.bincount(codes[codes >= 0], minlength=len(levels))
    rank_by_size = np.argsort(np.argsort(-counts, kind="stable"))
    return np.r_[np.minimum(rank_by_size, most_levels - 1), -1][codes]


def _binning(variables: tuple[str, ...], steps: list[Indices]) -> _Binning:
    known = np.min(steps, axis=0, initial=0) >= 0
    shape = [max(each.max(initial=0), 0) + 1 for each in steps]
    cells = np.ravel_multi_index([each[known] for each in steps], shape)
    counts = np.bincount(cells, minlength=np.prod(shape))
    kept = np.flatnonzero(counts >= _FEWEST_IN_BIN)
    place = np.full(len(counts), -1)
    bin_of_row = np.full(len(known), -1)
    place[kept] = np.arange(len(kept))
    bin_of_row[known] = place[cells]
    if len(kept) < 2:
        return _Binning(variables, bin_of_row, counts[kept], np.empty((0, 0)))
    # A constant explains no pattern, nor does either variable of a pair alone.
    simpler = [np.ones((len(kept), 1))]
    if len(steps) == 2:
        for n_steps, step_of_bin in zip(shape, np.unravel_index(kept, shape), strict=True):
            simpler.append(np.eye(n_steps)[step_of_bin])
    root = np.sqrt(counts[kept])
    contrasts = linalg.null_space(np.hstack(simpler).T * root).T * root
    return _Binning(variables, bin_of_row, counts[kept], contrasts)


def _powers(residuals: Floats) -> Floats:
    """Standardised, and with wild values drawn in, so that one row cannot hide every pattern."""
    low, middle, high = np.percentile(residuals, [5, 50, 95])
    scale = (high - low) / 3.29 or residuals.std()  # as for a normal
    if not scale > 0:
        raise InputError("The residuals do not vary, so they have no patterns.")
    return np.clip((residuals - middle) / scale, -5, 5)[:, None] ** np.arange(1, 5)


class _Strengths:
    """For each binning and statistic, the weighted sum of squares between its bins."""

    def __init__(self, binnings: list[_Binning], statistics: list[str]) -> None:
        self._statistics = statistics
        blocks = []
        for binning in binnings:
            rows = np.flatnonzero(binning.bin_of_row >= 0)
            shape = len(binning.counts), len(binning.bin_of_row)
            blocks.append(
                sparse.csr_array((np.ones(len(rows)), (binning.bin_of_row[rows], rows)), shape)
            )
        self._members = sparse.vstack(blocks, format="csr")
        self._counts = np.concatenate([binning.counts for binning in binnings])
        self._contrasts = sparse.block_diag(
            [sparse.csr_array(binning.contrasts) for binning in binnings], format="csr"
        )
        self._starts = np.cumsum([0, *(len(binning.contrasts) for binning in binnings[:-1])])

    def __call__(self, powers: Floats) -> Floats:
        values = moments(self._members @ powers, self._counts)
        # On these scales the bins' errors are closer to normal, and two effects add.
        values["sd"] = np.log(values["sd"] + 0.05)
        values["kurtosis"] = np.log(values["kurtosis"] + 3)
        scanned = np.column_stack([values[name] for name in self._statistics])
        contrasts = self._contrasts @ np.nan_to_num(scanned)
        # The cube root of a sum of squares is nearly normal (Wilson and Hilferty).
        return np.cbrt(np.add.reduceat(contrasts**2, self._starts))


def _calibrated(observed: Floats, simulated: Floats) -> tuple[Floats, Floats]:
    """Scores, and how often the best score of a whole simulated scan is as high."""
    n = len(simulated)
    deviations = simulated - simulated.mean(axis=0)
    squares = np.maximum((deviations**2).sum(axis=0), 1e-20)
    scores = (observed - simulated.mean(axis=0)) / np.sqrt(squares / (n - 1))
    # Each simulation is scored against the others alone, as the observed scan is.
    others = np.maximum(squares - deviations**2 * n / (n - 1), 1e-20) / max(n - 2, 1)
    best = (deviations * n / (n - 1) / np.sqrt(others)).reshape(n, -1).max(axis=1)
    return scores, (1 + n - np.searchsorted(np.sort(best), scores)) / (n + 1)
