"""What a formula says of each term, before any data is seen. Each can spell itself again."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from .expressions import Expression, spell_number
from .syntax import Span

BASES = ("tp", "ts", "cr", "cs", "cc", "ps", "re")
SHAPES = ("increasing", "decreasing", "convex", "concave")


@dataclass(frozen=True)
class TermSpec:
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
    """A line, a factor or an interaction, as the values of its `factors` decide."""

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
    """One basis: the only one of `s()`, or one of those that a tensor multiplies."""

    variables: tuple[Expression, ...]
    basis: str
    k: int | None = None
    order: tuple[int, ...] = ()  # mgcv's `m`
    period: tuple[float, ...] = ()  # of a cyclic basis: its length, or its two ends


@dataclass(frozen=True)
class SmoothSpec(TermSpec):
    function: str  # s, te or ti
    margins: tuple[MarginSpec, ...]
    by: Expression | None = None
    sp: tuple[float, ...] = ()  # one for each margin; a negative one is estimated
    shapes: tuple[str, ...] = ()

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
            parts.append(f"d={_vector(len(margin.variables) for margin in margins)}")
        if any(margin.k for margin in margins):
            parts.append(f"k={_vector(margin.k or -1 for margin in margins)}")
        if any(m.basis != default_basis(self.function, len(m.variables)) for m in margins):
            parts.append(f"bs={_vector(margin.basis for margin in margins)}")
        for keyword, name in (("m", "order"), ("period", "period")):
            values = [getattr(margin, name) for margin in margins]
            if any(values):
                spelled = ", ".join(_vector(value) if value else "NA" for value in values)
                parts.append(f"{keyword}={spelled if len(values) == 1 else f'list({spelled})'}")
        if self.by is not None:
            parts.append(f"by={self.by.text}")
        if self.sp:
            parts.append(f"sp={_vector(self.sp)}")
        if self.shapes:
            parts.append(f"shape={_vector(self.shapes)}")
        return f"{self.function}({', '.join(parts)})"


def default_basis(function: str, n_variables: int) -> str:
    return "cr" if function != "s" and n_variables == 1 else "tp"


def _vector(values: Iterable[float | str]) -> str:
    texts = [f"'{value}'" if isinstance(value, str) else spell_number(value) for value in values]
    return texts[0] if len(texts) == 1 else f"c({', '.join(texts)})"
