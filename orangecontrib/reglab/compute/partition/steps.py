"""The steps by which a model is built, each adding a feature or a pair."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..gam.formula import Column, ParametricSpec, parse_formula
from ..gam.formula.growing import grown

DEGREES = {"line": 1, "parabola": 2, "cubic": 3}
# With the highest sum of the two features' powers.
SURFACES = {"quadratic_surface": 2, "cubic_surface": 3}
KINDS = (*DEGREES, "log", "product", "split", *SURFACES, "smooth")

# The parts of a split that share a fit: levels by name, or intervals by their places from 0.
Groups = tuple[tuple[str | int, ...], ...]


class Step(NamedTuple):
    """One addition to a model that is built step by step.

    Attributes
    ----------
    kind : str
        What is added. A "line", a "parabola", a "cubic" or a "log" is of one feature, and for a
        factor adds its levels. A "product" of a pair adds a·b; a "quadratic_surface" also a² and
        b²; and a "cubic_surface" also a³, a²·b, a·b² and b³. A "split" fits the model anew in each
        part. A "smooth" is a GAM's term, for which a treed model takes a cubic or a cubic surface.
    first : str
        The feature.
    second : str
        The other feature of a pair, or one that enters with a split.
    thresholds : tuple of float
        Where a split cuts a number. A value that equals one belongs to the interval below.
    groups : tuple of tuple
        The parts of a split that share one fit: levels by name, or intervals by their places from
        0. So `((0, 2),)` joins the first and the last of three intervals.
    """

    kind: str
    first: str
    second: str = ""
    thresholds: tuple[float, ...] = ()
    groups: Groups = ()

    @property
    def features(self) -> list[str]:
        """The names of its one or two features."""
        return [name for name in (self.first, self.second) if name]


def features_of(steps: Sequence[Step]) -> list[str]:
    return list(dict.fromkeys(name for step in steps for name in step.features))


def pairs_of(steps: Sequence[Step]) -> list[tuple[str, str]]:
    return list(dict.fromkeys((step.first, step.second) for step in steps if step.second))


def adds_nothing(
    step: Step, earlier: Sequence[Step], engine: str, factors: Collection[str]
) -> bool:
    """Whether a model has all that the step could give it, as far as is clear without a fit.

    The `engine` is "treed", "gam", "mars", or any other word for a model that takes features.
    """
    names = set(step.features)
    if not names <= set(features_of(earlier)):
        return False
    if engine == "treed":
        splits = (each for each in earlier if each.kind == "split" and not each.groups)
        return names <= {each.first for each in splits if each.first in factors}
    if not step.second:
        return engine != "gam" or step.kind == "line" or step.first in factors
    if engine == "gam" and not all(name in factors for name in names):
        return False  # Its smooth can always be made finer.
    return engine not in ("gam", "mars") or names in map(set, pairs_of(earlier))


def gam_formula(steps: Sequence[Step], factors: Collection[str]) -> str:
    """A line stays a line. Any other step adds the smooth of its features, or enlarges it."""
    formula = parse_formula("~ 1")
    for step in steps:
        line = ParametricSpec((Column(step.first),))
        if step.kind == "line" and not step.second:
            formula = replace(formula, terms=tuple(dict.fromkeys((*formula.terms, line))))
        elif more := grown(formula, step.features, factors):
            formula = more[0]
    return formula.text
