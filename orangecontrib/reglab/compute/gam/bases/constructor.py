"""What a basis tells the rest of the package, and what it is told of the data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ...data.axis import Axis
from ...runtime.arrays import Floats
from ...runtime.messages import InputError
from .basis import Space

# The numbers that a formula gives each option, by its keyword. An option that it omits is absent.
OptionValues = Mapping[str, tuple[float, ...]]


@dataclass(frozen=True)
class Option:
    """An argument of `s()` that belongs to a basis. Its value is one number or several.

    Attributes
    ----------
    keyword : str
        Its name in a formula.
    accepts : callable
        Takes the tuple of numbers, and says whether they can be used.
    requirement : str
        The message for numbers that cannot.
    """

    keyword: str
    accepts: Callable[[tuple[float, ...]], bool]
    requirement: str


# mgcv's `m`, which several bases share. They read at most two numbers of it.
ORDER = Option(
    "m",
    lambda orders: all(order in range(5) for order in orders[:2]),
    "m must be a whole number from 0 to 4.",
)


@dataclass(frozen=True)
class Margin:
    """What a basis is built from: the only margin of `s()`, or one of those of a tensor.

    Attributes
    ----------
    axes : tuple of Axis
        Each variable's name and, for a factor, its levels.
    options : mapping of str to tuple of float
        The options that the formula gives.
    k : int
        The number of functions to make. It is never more than the number of points.
    points : ndarray of shape (n_points,) or (n_points, n_variables)
        The distinct values, sorted; or the distinct combinations of several variables.
        A random effect gets no points, and a `k` of 0.
    mean : callable
        `mean(f)` is the mean over all training rows, given `f(x)`, the mean over those of `x`,
        which has shape (n_variables, n_rows). The rows may lie on other machines.
    knots : ndarray of shape (n_knots,) or (n_knots, n_variables), or None
        Those that the user gave, if the basis `takes_knots`. One variable's are sorted.
    """

    axes: tuple[Axis, ...]
    options: OptionValues
    k: int
    points: Floats
    mean: Callable[[Callable[[Floats], Any]], Any]
    knots: Floats | None = None

    def wrong_knots(self, counts: str) -> InputError:
        """The error for knots that the basis cannot use.

        Parameters
        ----------
        counts : str
            How many it can use, such as "2 or 14".

        Returns
        -------
        InputError
        """
        given = 0 if self.knots is None else len(self.knots)
        return InputError(
            f"With k = {self.k}, '{self.axes[0].title}' takes {counts} knots, not {given}."
        )


class BasisConstructor(ABC):
    """One value of `bs=`. A subclass sets `name` and `title`, and gives `build`.

    Attributes
    ----------
    name : str
        What `bs=` calls it.
    title : str
        What the GAM widget's table of terms calls it.
    options : tuple of Option
        The arguments that it takes beyond those of every smooth.
    smallest_k : int
        The least `k` that a formula may ask for.
    takes_several_variables : bool
        Whether `s(x, z)` can use it. Any basis can be a margin of `te(x, z)`.
    takes_shape : bool
        Whether it may be given a `shape`, which puts a P-spline in its place.
    takes_knots : bool
        Whether it reads `Margin.knots`.
    has_several_penalties : bool
        Whether `sp` may give it more than one number.
    is_specialist : bool
        Whether few users need it, so that the GAM widget lists it last.
    is_shrunk : bool
        Whether its penalty can remove the whole term.
    is_random : bool
        Whether it is a random effect, which takes factors, has no `k` and is not centred.
    has_values_as_coefficients : bool
        Whether each coefficient is the curve's value at a knot. A tensor needs that of a
        margin, and otherwise arranges it.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    options: ClassVar[tuple[Option, ...]] = ()
    smallest_k: ClassVar[int] = 3
    takes_several_variables: ClassVar[bool] = False
    takes_shape: ClassVar[bool] = False
    takes_knots: ClassVar[bool] = False
    has_several_penalties: ClassVar[bool] = False
    is_specialist: ClassVar[bool] = False
    is_shrunk: ClassVar[bool] = False
    is_random: ClassVar[bool] = False
    has_values_as_coefficients: ClassVar[bool] = False

    @abstractmethod
    def build(self, margin: Margin) -> Space:
        """Make the functions and their penalty, before any centring.

        Parameters
        ----------
        margin : Margin
            The training data, and what the formula asks for.

        Returns
        -------
        Space
            It has `margin.k` functions.
        """

    def default_k(self, n_variables: int, options: OptionValues) -> int:
        """The size of `s()` when the formula gives no `k`.

        Parameters
        ----------
        n_variables : int
            How many variables it smooths.
        options : mapping of str to tuple of float
            The options that the formula gives.

        Returns
        -------
        int
        """
        return 10

    def fewest_functions(self, n_variables: int, options: OptionValues) -> int:
        """The least size that leaves something to penalise.

        A smaller `k` is raised to it. A variable with fewer distinct values gets a straight line.

        Parameters
        ----------
        n_variables : int
            How many variables it smooths.
        options : mapping of str to tuple of float
            The options that the formula gives.

        Returns
        -------
        int
        """
        return 3

    def points_from(self, values: Floats, options: OptionValues) -> Floats:
        """The points among which the knots of one variable are placed.

        Parameters
        ----------
        values : ndarray of shape (n_values,)
            Its distinct values, sorted.
        options : mapping of str to tuple of float
            The options that the formula gives.

        Returns
        -------
        ndarray of shape (n_points,)
            Distinct and sorted. Most bases keep the values as they are.
        """
        return values
