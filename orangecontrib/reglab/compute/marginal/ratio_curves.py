"""The curve that papers print: a ratio along a variable, against one value of it.

The other variables are at their typical values, which drop out unless they interact with it.
Subgroups are compared by a Wald test on the gaps between their centred curves, so the reference has
no say in it. As in Wood (2013), it leaves out the directions that smoothing has all but removed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from ..data.typical import weighted_quantiles
from ..distributions.delta_method import Averaged
from ..distributions.estimand import Estimand
from ..gam.display.parts import EffectPanel
from ..gam.inference.effects import Certainty, Effect
from ..models import Adapter, adapter_of
from ..models.subject import Subject, class_code
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, check_level, notify
from ..runtime.numerals import p_value
from ..runtime.public import brief
from .curves import Track, splits_of, subject_and_means
from .effect_sizes import refuse_stratum
from .measures import Contrasting
from .population import populations

_POINTS = 100
_ROUNDING = 1e-14  # as the variance of a log ratio
_SMOOTHED_AWAY = 0.05  # as a share of the largest variance


@brief
@dataclass(frozen=True)
class RatioCurve:
    """A ratio along one variable, perhaps for each of some subgroups.

    Attributes
    ----------
    title : str
        What kind of ratio it is, such as "Hazard ratio".
    reference : str
        The value at which it is 1.
    p_value : float
        Of the test that all the subgroups have the same curve. NaN if the model makes them so.
    panel, names : object, list of str
        What is drawn, on the scale of the logarithm, and the names of its curves.
    level : float
        That of the band.
    """

    title: str
    reference: str
    p_value: float
    panel: EffectPanel
    names: list[str]
    level: float

    @property
    def caption(self) -> str:
        """What it shows, and whether the subgroups differ."""
        variable = self.panel.axes[0].title
        words = (
            f"{self.title} against {variable} = {self.reference}, with the other variables held."
        )
        if len(self.names) < 2:
            return words
        if np.isnan(self.p_value):
            return (
                f"{words} The model gives all subgroups the same curve, so there is no difference "
                "to test. A smooth with by would give each its own."
            )
        p = p_value(self.p_value)
        verdict = "differ" if self.p_value < 1 - self.level else "do not clearly differ"
        return f"{words} The subgroups' curves {verdict} (p {p if p[0] == '<' else f'= {p}'})."

    def to_frame(self) -> pd.DataFrame:
        """The plotted values.

        Returns
        -------
        DataFrame
            For each `curve` and each `value` of the variable: the `ratio`, from `lower` to `upper`.
        """
        parts = []
        for place, own in self.panel.effects.items():
            figures = dict(
                zip(
                    ("ratio", "lower", "upper"),
                    np.exp([own.effect, own.lower, own.upper]),
                    strict=True,
                )
            )
            parts.append(
                pd.DataFrame({"curve": self.names[place], "value": own.variables()[0], **figures})
            )
        return pd.concat(parts, ignore_index=True)


@dataclass(frozen=True)
class RatioCurves:
    """Of several variables, side by side."""

    curves: list[RatioCurve]

    @property
    def panels(self) -> list[EffectPanel]:
        return [each.panel for each in self.curves]


def ratio_curve(
    model: Any,
    frame: Any,
    variable: str,
    reference: object = None,
    by: str | None = None,
    *,
    level: float = 0.95,
    target_class: object = None,
    sample_weight: Any = None,
) -> RatioCurve:
    """The hazard ratio, odds ratio or rate ratio along a variable, against one value of it.

    Parameters
    ----------
    model : object
        A fitted model with a log or a logit link.
    frame : DataFrame
        The rows that give the variable's range, and the other variables' typical values.
    variable : str
        The column along which the curve runs.
    reference : number, date or level, optional
        Where the ratio is 1. The default is the median, or the first level.
    by : str, optional
        A column whose subgroups each get a curve, with a test of their difference.
    level : float, default 0.95
        The chance with which the band should hold at each point.
    target_class : object, optional
        The class whose odds it is of. The default is the last.
    sample_weight : array of shape (n_rows,), optional
        How much each row counts.

    Returns
    -------
    RatioCurve
    """
    check_level(level)
    adapter = adapter_of(model).given(frame)
    subject = subject_and_means(adapter, frame, class_code(adapter, target_class), sample_weight)[0]
    if by is not None:
        subject.index(by)  # It refuses a name that is not there.
    return ratio_curve_of(
        adapter, subject, subject.index(variable), reference, by or "", Certainty(level)
    )


def ratio_curve_of(
    adapter: Adapter,
    subject: Subject,
    feature: int,
    reference: object,
    by: str,
    certainty: Certainty,
) -> RatioCurve:
    measure = adapter.traits.measure
    if measure == "difference":
        raise InputError(
            "A ratio curve needs a model with a log or a logit link, as of counts, of two classes "
            "or of times to an event."
        )
    refuse_stratum(subject, feature)
    subject = subject.restricted(subject.weights > 0)
    track = Track(subject, feature, _POINTS)
    place = _reference_place(subject, track, reference)
    if not track.axis.levels and track.values[0] < place < track.values[-1]:
        track.values = track.places = np.union1d(track.values, [place])
    at = track.values[int(place)] if track.axis.levels else place
    splits = splits_of(subject, "" if by == track.axis.title else by)
    values = np.r_[at, track.values]
    changes = [
        {feature: values} | {j: np.full(len(values), v) for j, v in held.items()}
        for held in splits.values()
    ]
    (typical,) = populations(subject, "typical")
    logs = [
        Contrasting(measure)
        .on_its_scale(own, subject.estimand)
        .differences([0] * len(track.values), slice(1, None))
        for own in subject.averager.averages(typical.rows, changes)
    ]
    title = ratio_title(measure, subject.estimand)
    effects = [
        Effect.of_averages(track.axis, track.places, own, Estimand(title), certainty)
        for own in logs
    ]
    panel = EffectPanel(
        key=f"ratio along {track.axis.title}",
        label="",
        scale=f"log({title})",
        effects=dict(enumerate(effects)),
        places=(track.all_rows, np.zeros(len(track.all_rows))),
        rug=track.rug,
        reference=place,
        ratio_title=title,
    )
    names = [name or title for name in splits]
    return RatioCurve(
        title,
        track.axis.text(place),
        _p_of_gaps(logs, _shares_of_rows(track)),
        panel,
        names,
        certainty.level,
    )


def ratio_title(measure: str, estimand: Estimand) -> str:
    if estimand.is_relative:
        return "Hazard ratio"
    if measure == "odds_ratio":
        return f"Odds ratio of {estimand.name}"
    return f"{'Rate ratio' if ' per ' in estimand.name else 'Ratio'} of {estimand.name}"


def _reference_place(subject: Subject, track: Track, typed: object) -> float:
    """On the track's axis."""
    if typed is None or typed == "":
        return (
            0.0
            if track.axis.levels
            else float(weighted_quantiles(*subject.known(track.feature), [0.5])[0])
        )
    place = track.axis.place_of(typed)
    if not track.places[0] <= place <= track.places[-1]:
        notify(
            f"The reference {typed} lies beyond the data of '{track.axis.title}', so every ratio "
            "is a guess."
        )
    return place


def _shares_of_rows(track: Track) -> Floats:
    """Nearest to each of its places."""
    known = track.all_rows[np.isfinite(track.all_rows)]
    nearest = np.searchsorted((track.places[1:] + track.places[:-1]) / 2, known)
    return np.bincount(nearest, minlength=len(track.places)) / len(known)


def _p_of_gaps(curves: list[Averaged], shares: Floats) -> float:
    gradients = [own.gradient for own in curves if own.gradient is not None]
    shares = shares * np.isfinite([own.estimates for own in curves]).all(axis=0)
    if len(gradients) < 2 or not shares.any():
        return np.nan
    shares = shares / shares.sum()
    centring = np.sqrt(shares)[:, None] * (np.eye(len(shares)) - shares)
    to_gaps = np.kron(linalg.helmert(len(curves)), centring)
    uncertainty = curves[0].uncertainty
    covariance = uncertainty.joint_covariance(np.hstack(gradients) @ to_gaps.T, unconditional=True)
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > max(_SMOOTHED_AWAY * variances[-1], _ROUNDING)
    if not kept.any():
        return np.nan
    gaps = (
        to_gaps
        @ np.nan_to_num(np.concatenate([own.values for own in curves]))
        @ directions[:, kept]
    )
    statistic = np.mean(gaps**2 / variances[kept])
    return float(special.fdtrc(kept.sum(), min(uncertainty.df, 1e9), statistic))
