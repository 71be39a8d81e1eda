"""The steps by which a model is built, each adding a feature or a pair."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..gam.formula import Column, ParametricSpec, parse_formula
from ..gam.formula.growing import grown

DEGREES = {"line": 1, "parabola": 2, "cubic": 3}
KINDS = (*DEGREES, "log", "product", "split")


class Step(NamedTuple):
    """One addition to a model that is built step by step.

    Attributes
    ----------
    kind : {"line", "parabola", "cubic", "log", "product", "split"}
        What is added. For a factor, the first three add its levels. A split fits the model anew in
        each part.
    first : str
        The feature.
    second : str
        The other feature of a product, or one that enters with a split.
    thresholds : tuple of float
        Where a split cuts a number.
    """

    kind: str
    first: str
    second: str = ""
    thresholds: tuple[float, ...] = ()

    @property
    def features(self) -> list[str]:
        """The names of its one or two features."""
        return [name for name in (self.first, self.second) if name]


def features_of(steps: Sequence[Step]) -> list[str]:
    return list(dict.fromkeys(name for step in steps for name in step.features))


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
