"""The choice of how the smoothness is chosen."""

import math
from dataclasses import dataclass, replace
from numbers import Real

from ...runtime.messages import InputError, notify, quoted
from ..families import Family
from .penalties import Penalties

METHODS = ("REML", "ML", "GCV", "pooled")
R_METHODS = {"GCV.Cp": "GCV", "UBRE": "GCV", "fREML": "REML"}
SEARCHES = ("auto", "thorough")
_MANY_SMOOTHING_PARAMETERS = 10


@dataclass(frozen=True)
class Criterion:
    """What the smoothness minimises.

    Attributes
    ----------
    method : {"REML", "ML", "GCV", "pooled"}
        GCV is UBRE in a family whose dispersion is known.
    gamma : float
        The rows count as 1/gamma of their number, so a larger one gives smoother curves.
    search : {"auto", "thorough"}
        Whether a model with many smoothing parameters may stop near its first optimum.
    shares_smoothness : bool
        Whether a term is equally smooth for all the classes of a multinomial model.
    """

    method: str = "REML"
    gamma: float = 1.0
    search: str = "auto"
    shares_smoothness: bool = False

    @classmethod
    def checked(cls, method: str, gamma: float, search: str = "auto") -> "Criterion":
        """From what a user gave."""
        if not isinstance(method, str) or R_METHODS.get(method, method) not in METHODS:
            raise InputError(f"There is no method '{method}'. They are {quoted(METHODS)}.")
        if not (isinstance(gamma, Real) and 0 < float(gamma) < math.inf):
            raise InputError(f"gamma must be a positive number such as 1.4, not {gamma!r}.")
        if search not in SEARCHES:
            raise InputError(f"search is 'auto' or 'thorough', not {search!r}.")
        return cls(R_METHODS.get(method, method), float(gamma), search)

    def is_quick_for(self, penalties: Penalties) -> bool:
        """Whether the search for their smoothing parameters is a short one.

        Further starts and exact curvatures cost a fit for each parameter. Among many, what they
        still gain is spread thin, and moves no curve by much.
        """
        return self.search == "auto" and penalties.n_uses >= _MANY_SMOOTHING_PARAMETERS

    def suited_to(self, family: Family) -> "Criterion":
        """As in mgcv, a family that the method cannot serve gets REML."""
        has_several = family.takes_classes and family.n_predictors > 1 and self.method != "pooled"
        suited = replace(self, shares_smoothness=self.shares_smoothness and has_several)
        if self.method == "pooled" or self.method in family.methods:
            return suited
        notify(f"As in mgcv, this family's smoothness is chosen by REML and not by {self.method}.")
        return replace(suited, method="REML")
