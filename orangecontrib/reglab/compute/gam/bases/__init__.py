"""The bases of smooths. To add one, subclass `BasisConstructor` in a file, and list it here."""

from ...runtime.messages import InputError, quoted
from .adaptive import Adaptive
from .b_spline import DerivativeBSpline
from .basis import Basis, Space, SparseRows, dense_rows
from .constructor import BasisConstructor, Margin, Option
from .cubic import Cubic, ShrunkCubic
from .cyclic import Cyclic
from .cyclic_p_spline import CyclicPSpline
from .duchon import Duchon
from .factor_smooth import Departures, RandomCurves
from .gaussian_process import GaussianProcess
from .p_spline import PSpline
from .random_effect import RandomEffect
from .thin_plate import ShrunkThinPlate, ThinPlate

__all__ = [
    "BASES",
    "Basis",
    "BasisConstructor",
    "Margin",
    "Option",
    "Space",
    "SparseRows",
    "dense_rows",
    "register_basis",
]

BASES: dict[str, BasisConstructor] = {}


def register_basis(constructor: type[BasisConstructor]) -> None:
    """Let formulas and the GAM widget use a basis.

    Parameters
    ----------
    constructor : type
        A subclass of `BasisConstructor`. It replaces any basis of the same name.
    """
    BASES[constructor.name] = constructor()


def constructor_of(name: str) -> BasisConstructor:
    if name not in BASES:
        raise InputError(f"There is no basis '{name}'. They are {quoted(BASES, most=20)}.")
    return BASES[name]


def default_basis(function: str, n_variables: int) -> str:
    """As in mgcv: thin plate, but cubic for a tensor's margin of one variable."""
    if function != "s" and n_variables == 1:
        return Cubic.name
    return ThinPlate.name


# The GAM widget lists them in this order.
register_basis(ThinPlate)
register_basis(Cubic)
register_basis(PSpline)
register_basis(Cyclic)
register_basis(RandomEffect)
register_basis(RandomCurves)
register_basis(Departures)
register_basis(ShrunkThinPlate)
register_basis(ShrunkCubic)
register_basis(Adaptive)
register_basis(GaussianProcess)
register_basis(Duchon)
register_basis(DerivativeBSpline)
register_basis(CyclicPSpline)
