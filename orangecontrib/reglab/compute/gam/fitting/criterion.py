"""The choice of how the smoothness is chosen."""

import math
from dataclasses import dataclass, replace
from numbers import Real

from ...runtime.messages import InputError, notify, quoted
from ..families import Family

METHODS = ("REML", "ML", "GCV", "pooled")
R_METHODS = {"GCV.Cp": "GCV", "UBRE": "GCV", "fREML": "REML"}


@dataclass(frozen=True)
class Criterion:
    """What the smoothness minimises.

    Attributes
    ----------
    method : {"REML", "ML", "GCV", "pooled"}
        GCV is UBRE in a family whose dispersion is known.
    gamma : float
        The rows count as 1/gamma of their number, so a larger one gives smoother curves.
    """

    method: str = "REML"
    gamma: float = 1.0

    @classmethod
    def checked(cls, method: str, gamma: float) -> "Criterion":
        """From what a user gave."""
        if not isinstance(method, str) or R_METHODS.get(method, method) not in METHODS:
            raise InputError(f"There is no method '{method}'. They are {quoted(METHODS)}.")
        if not (isinstance(gamma, Real) and 0 < float(gamma) < math.inf):
            raise InputError(f"gamma must be a positive number such as 1.4, not {gamma!r}.")
        return cls(R_METHODS.get(method, method), float(gamma))

    def suited_to(self, family: Family) -> "Criterion":
        """As in mgcv, a family that the method cannot serve gets REML."""
        if self.method == "pooled" or self.method in family.methods:
            return self
        notify(f"As in mgcv, this family's smoothness is chosen by REML and not by {self.method}.")
        return replace(self, method="REML")
