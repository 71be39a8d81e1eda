"""What a formula says of each term, before any data is seen. Each can spell itself again."""

from dataclasses import dataclass, field, replace

from ..bases import BasisConstructor, constructor_of, default_basis
from ..bases.constructor import OptionValues
from .expressions import Expression, Text, spell_vector
from .syntax import Span

_TENSOR_MARGIN_SIZE = 5  # for each variable
SHAPES = ("increasing", "decreasing", "convex", "concave")


@dataclass(frozen=True)
class TermSpec:
    """What a formula says of one term.

    Attributes
    ----------
    span : Span
        Where it says so.
    """

    span: Span = field(default=Span(0, 0), compare=False, kw_only=True)

    @property
    def variables(self) -> tuple[Expression, ...]:
        raise NotImplementedError

    @property
    def label(self) -> str:
        """The term's name, as mgcv gives it."""
        raise NotImplementedError

    @property
    def text(self) -> str:
        raise NotImplementedError


@dataclass(frozen=True)
class ParametricSpec(TermSpec):
    """A line, a factor or an interaction, as the data's types decide.

    Attributes
    ----------
    factors : tuple of Expression
        The variables that are multiplied.
    """

    factors: tuple[Expression, ...]

    @property
    def variables(self) -> tuple[Expression, ...]:
        return self.factors

    @property
    def label(self) -> str:
        return ":".join(factor.label for factor in self.factors)

    @property
    def text(self) -> str:
        return ":".join(factor.text for factor in self.factors)


@dataclass(frozen=True)
class OffsetSpec(TermSpec):
    """A term that is added as it is, with no coefficient.

    Attributes
    ----------
    value : Expression
        What is added.
    """

    value: Expression

    @property
    def variables(self) -> tuple[Expression, ...]:
        return (self.value,)

    @property
    def label(self) -> str:
        return f"offset({self.value.label})"

    @property
    def text(self) -> str:
        return f"offset({self.value.text})"


@dataclass(frozen=True)
class MarginSpec:
    """One basis: the only one of `s()`, or one of those that a tensor multiplies.

    Attributes
    ----------
    variables : tuple of Expression
        What it smooths.
    basis : str
        Its name, as `bs=` gives it.
    k : int or None
        Its size, or None for the default.
    order : tuple of float
        The option `m`, or nothing.
    period : tuple of float
        The length of a cycle or its two ends, or nothing.
    other_options : tuple of (str, tuple of float)
        The keyword and the numbers of each further option of the basis.
    level_basis : str
        For a factor smooth, the basis of each level's curve that `xt` names, or nothing.
    """

    variables: tuple[Expression, ...]
    basis: str
    k: int | None = None
    order: tuple[float, ...] = ()
    period: tuple[float, ...] = ()
    other_options: tuple[tuple[str, tuple[float, ...]], ...] = ()
    level_basis: str = ""

    @property
    def constructor(self) -> BasisConstructor:
        """The basis that `basis` names."""
        return constructor_of(self.basis)

    @property
    def options(self) -> OptionValues:
        """The numbers of each option that is given, by its keyword."""
        every = {"m": self.order, "period": self.period, **dict(self.other_options)}
        return {keyword: numbers for keyword, numbers in every.items() if numbers}

    def with_options(self, options: OptionValues) -> "MarginSpec":
        """The same margin with these options in place of its own.

        Parameters
        ----------
        options : mapping of str to tuple of float
            The numbers of each option, by its keyword.

        Returns
        -------
        MarginSpec
        """
        others = dict(options)
        order = others.pop("m", ())
        period = others.pop("period", ())
        return replace(self, order=order, period=period, other_options=tuple(others.items()))

    def size_in(self, function: str) -> int:
        """Its `k`, or else the default.

        Parameters
        ----------
        function : {"s", "te", "ti", "t2"}
            The kind of smooth that it is a margin of.

        Returns
        -------
        int
        """
        if self.k:
            return self.k
        if function == "s":
            return self.constructor.default_k(len(self.variables), self.options)
        return int(_TENSOR_MARGIN_SIZE ** len(self.variables))


@dataclass(frozen=True)
class SmoothSpec(TermSpec):
    """A smooth or a random effect.

    Attributes
    ----------
    function : {"s", "te", "ti", "t2"}
        What the formula calls it.
    margins : tuple of MarginSpec
        Its one basis, or those that a tensor multiplies.
    by : Expression or None
        A factor with a smooth for each level, or a number that multiplies the smooth.
    sp : tuple of float
        Nothing, or a smoothing parameter for each penalty. A negative one is estimated.
    shapes : tuple of str
        What the curve is constrained to be, such as "increasing". A tensor has one for each
        margin, which is empty if that is free.
    id : str
        Smooths with the same one share their basis and their smoothing parameters.
    point : tuple of float
        Where `pc` makes it zero, in place of summing to zero; or nothing.
    full : bool
        For t2(), whether each unpenalised function of a margin gets its own penalties.
    """

    function: str
    margins: tuple[MarginSpec, ...]
    by: Expression | None = None
    sp: tuple[float, ...] = ()
    shapes: tuple[str, ...] = ()
    id: str = ""
    point: tuple[float, ...] = ()
    full: bool = False

    @property
    def margin_shapes(self) -> list[tuple[str, ...]]:
        """The shapes of each margin, if the smooth has any."""
        if len(self.margins) == 1:
            return [self.shapes]
        return [(shape,) if shape else () for shape in self.shapes]

    @property
    def smoothed(self) -> tuple[Expression, ...]:
        return tuple(variable for margin in self.margins for variable in margin.variables)

    @property
    def variables(self) -> tuple[Expression, ...]:
        return self.smoothed if self.by is None else (*self.smoothed, self.by)

    @property
    def label(self) -> str:
        label = f"{self.function}({','.join(variable.label for variable in self.smoothed)})"
        return label if self.by is None else f"{label}:{self.by.label}"

    @property
    def text(self) -> str:
        margins = self.margins
        parts = [variable.text for variable in self.smoothed]
        if len(parts) > len(margins) and self.function != "s":
            parts.append(f"d={spell_vector(len(margin.variables) for margin in margins)}")
        if any(margin.k for margin in margins):
            parts.append(f"k={spell_vector(margin.k or -1 for margin in margins)}")
        if any(m.basis != default_basis(self.function, len(m.variables)) for m in margins):
            parts.append(f"bs={spell_vector(margin.basis for margin in margins)}")
        for keyword in dict.fromkeys(keyword for margin in margins for keyword in margin.options):
            parts.append(f"{keyword}={_for_each_margin(keyword, margins)}")
        if margins[0].level_basis:
            parts.append(f"xt=list(bs='{margins[0].level_basis}')")
        if self.by is not None:
            parts.append(f"by={self.by.text}")
        if self.id:
            parts.append(f"id={self.id if self.id.isdecimal() else Text(self.id).text}")
        if self.point:
            parts.append(f"pc={spell_vector(self.point)}")
        if self.full:
            parts.append("full=TRUE")
        if self.sp:
            parts.append(f"sp={spell_vector(self.sp)}")
        if self.shapes:
            parts.append(f"shape={spell_vector(self.shapes)}".replace("''", "NA"))
        return f"{self.function}({', '.join(parts)})"


def _for_each_margin(keyword: str, margins: tuple[MarginSpec, ...]) -> str:
    texts = [spell_vector(m.options[keyword]) if keyword in m.options else "NA" for m in margins]
    return texts[0] if len(texts) == 1 else f"list({', '.join(texts)})"
