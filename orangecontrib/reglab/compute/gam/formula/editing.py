"""A term as a row of simple choices, for those who build a model without typing a formula.

An edit keeps whatever else the term says, such as `sp` or a third variable, where it can.
"""

from dataclasses import dataclass, replace

from ..bases import BASES, default_basis
from ..bases.cyclic import PERIOD
from .expressions import AsFactor, AsOrdered, Column, Expression
from .fixed_curves import FixedCurve
from .specs import MarginSpec, OffsetSpec, ParametricSpec, SmoothSpec, TermSpec

_TENSORS = {"te": "Surface", "ti": "Interaction only", "t2": "Surface, in parts"}
_FACTORS = {"factor": AsFactor, "ordered": AsOrdered}


def term_kinds() -> dict[str, str]:
    """The title of each kind of row. A smooth's kind is the name of its basis."""
    smooths = {name: constructor.title for name, constructor in BASES.items()}
    others = {"factor": "Number as factor", "ordered": "Ordered factor", "offset": "Offset"}
    usual = {name: title for name, title in smooths.items() if not BASES[name].is_specialist}
    return {"plain": "Line or factor", **usual, **_TENSORS, **others, **smooths}


@dataclass(frozen=True)
class TermRow:
    variable: Expression
    kind: str
    partner: Expression | None = None
    k: int = 0  # 0 is the default size
    by: Expression | None = None
    shapes: tuple[str, ...] = ()
    period: float = 0  # 0 is the data's range

    @classmethod
    def of(cls, spec: TermSpec) -> "TermRow":
        first, *rest = _own_variables(spec)
        partner = rest[0] if rest else None
        if isinstance(spec, SmoothSpec):
            margin = spec.margins[0]
            kind = margin.basis if spec.function == "s" else spec.function
            period = _length(margin.period)
            return cls(first, kind, partner, margin.k or 0, spec.by, spec.shapes, period)
        if isinstance(first, AsFactor):
            return cls(
                first.column, "ordered" if isinstance(first, AsOrdered) else "factor", partner
            )
        return cls(first, "offset" if isinstance(spec, OffsetSpec) else "plain", partner)

    def allows(self, choice: str) -> bool:
        """Whether the field of this name applies to the row's kind."""
        if choice in ("variable", "kind"):
            return True
        if self.kind in _TENSORS:
            return choice in ("partner", "k", "by")
        if self.kind not in BASES:
            return choice == "partner" and self.kind != "offset"
        basis = BASES[self.kind]
        return {
            "partner": basis.takes_several_variables,
            "k": not basis.is_random,
            "by": True,
            "shapes": basis.takes_shape and not basis.is_shrunk and self.partner is None,
            "period": PERIOD in basis.options,
        }[choice]


def edited(spec: TermSpec | None, row: TermRow) -> TermSpec:
    """The term that `row` describes, with what `spec` said beyond it."""
    if row.kind == "offset":
        return OffsetSpec(row.variable)
    variables = _variables(spec, row)
    if row.kind in ("plain", *_FACTORS):
        return ParametricSpec(variables)
    if isinstance(spec, SmoothSpec) and _has_same_margins(spec, row, variables):
        return _changed_smooth(spec, row, variables)
    return _new_smooth(row, variables)


def _own_variables(spec: TermSpec) -> tuple[Expression, ...]:
    return spec.smoothed if isinstance(spec, SmoothSpec) else spec.variables


def _length(period: tuple[float, ...]) -> float:
    if len(period) == 2:
        return period[1] - period[0]
    return period[0] if period else 0


def _variables(spec: TermSpec | None, row: TermRow) -> tuple[Expression, ...]:
    first = row.variable
    if isinstance(first, FixedCurve) and row.kind != "plain":
        first = first.argument
    if row.kind in _FACTORS and isinstance(first, Column):
        first = _FACTORS[row.kind](first)
    if row.partner is None or not row.allows("partner"):
        return (first,)
    beyond_the_row = () if spec is None else _own_variables(spec)[2:]
    return tuple(dict.fromkeys([first, row.partner, *beyond_the_row]))


def _has_same_margins(spec: SmoothSpec, row: TermRow, variables: tuple[Expression, ...]) -> bool:
    kinds = {TermRow.of(spec).kind, row.kind}
    return len(spec.smoothed) == len(variables) and (len(kinds) == 1 or kinds == {"te", "ti"})


def _new_smooth(row: TermRow, variables: tuple[Expression, ...]) -> SmoothSpec:
    if row.kind in _TENSORS:
        margins = [MarginSpec((each,), default_basis(row.kind, 1)) for each in variables]
    else:
        margins = [MarginSpec(variables, row.kind)]
    return _smooth(row, _with_period(_with_size(margins, row), row), sp=())


def _changed_smooth(
    spec: SmoothSpec, row: TermRow, variables: tuple[Expression, ...]
) -> SmoothSpec:
    """The row shows only the first margin's size and period, so they change only when edited."""
    remaining = iter(variables)
    margins = [
        replace(margin, variables=tuple(next(remaining) for _ in margin.variables))
        for margin in spec.margins
    ]
    before = TermRow.of(spec)
    if row.k != before.k:
        margins = _with_size(margins, row)
    if row.period != before.period:
        margins = _with_period(margins, row)
    smooth = _smooth(row, margins, spec.sp)
    if smooth.function == spec.function == "te":  # Its row has no place for the margins' shapes.
        smooth = replace(smooth, shapes=spec.shapes)
    return replace(smooth, id=spec.id, point=spec.point, full=spec.full)


def _with_size(margins: list[MarginSpec], row: TermRow) -> list[MarginSpec]:
    if not row.allows("k"):
        return margins
    if not row.k:
        return [replace(margin, k=None) for margin in margins]
    return [replace(margin, k=max(row.k, margin.constructor.smallest_k)) for margin in margins]


def _with_period(margins: list[MarginSpec], row: TermRow) -> list[MarginSpec]:
    if not row.allows("period"):
        return margins
    return [replace(margins[0], period=(row.period,) if row.period else ())]


def _smooth(row: TermRow, margins: list[MarginSpec], sp: tuple[float, ...]) -> SmoothSpec:
    function = row.kind if row.kind in _TENSORS else "s"
    shapes = row.shapes if row.allows("shapes") else ()
    return SmoothSpec(function, tuple(margins), row.by, sp, shapes)
