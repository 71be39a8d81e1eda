"""A term as a row of simple choices, for those who build a model without typing a formula.

An edit keeps whatever else the term says, such as `sp` or a third variable, where it can.
"""

from dataclasses import dataclass, replace

from .expressions import AsFactor, Column, Expression
from .specs import MarginSpec, OffsetSpec, ParametricSpec, SmoothSpec, TermSpec, default_basis

KINDS = {
    "plain": "Line or factor",
    "tp": "Smooth",
    "cr": "Smooth, cubic",
    "ps": "Smooth, P-spline",
    "cc": "Cycle",
    "te": "Surface",
    "ti": "Interaction only",
    "factor": "Number as factor",
    "re": "Random effect",
    "ts": "Smooth, removable",
    "cs": "Cubic, removable",
    "offset": "Offset",
}
_SMOOTH = {"tp", "cr", "ps", "cc", "te", "ti", "ts", "cs"}
# The kinds that each further choice applies to.
APPLIES = {
    "partner": {"plain", "factor", "tp", "ts", "te", "ti", "re"},
    "k": _SMOOTH,
    "by": _SMOOTH | {"re"},
    "shapes": {"tp", "cr", "ps"},
    "period": {"cc"},
}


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
        first, *rest = spec.smoothed if isinstance(spec, SmoothSpec) else spec.variables
        partner = rest[0] if rest else None
        if isinstance(spec, SmoothSpec):
            margin = spec.margins[0]
            kind = margin.basis if spec.function == "s" else spec.function
            period = margin.period[-1] - sum(margin.period[:-1]) if margin.period else 0
            return cls(first, kind, partner, margin.k or 0, spec.by, spec.shapes, period)
        if isinstance(first, AsFactor):
            return cls(first.column, "factor", partner)
        return cls(first, "offset" if isinstance(spec, OffsetSpec) else "plain", partner)

    def allows(self, choice: str) -> bool:
        crowded = choice == "shapes" and (self.partner is not None or self.by is not None)
        return self.kind in APPLIES[choice] and not crowded


def edited(spec: TermSpec | None, row: TermRow) -> TermSpec:
    """The term that `row` describes, with what `spec` said beyond it."""
    old = TermRow.of(spec) if spec else None
    variables = [row.variable]
    if row.kind == "factor" and isinstance(row.variable, Column):
        variables = [AsFactor(row.variable)]
    if row.allows("partner") and row.partner is not None:
        beyond = (
            ()
            if spec is None
            else spec.smoothed[2:]
            if isinstance(spec, SmoothSpec)
            else spec.variables[2:]
        )
        variables = list(dict.fromkeys([*variables, row.partner, *beyond]))
    if row.kind == "offset":
        return OffsetSpec(row.variable)
    if row.kind in ("plain", "factor"):
        return ParametricSpec(tuple(variables))

    function = row.kind if row.kind in ("te", "ti") else "s"
    groups = [tuple(variables)] if function == "s" else [(each,) for each in variables]
    margins = [
        MarginSpec(g, row.kind if function == "s" else default_basis(function, 1)) for g in groups
    ]
    kept = spec if isinstance(spec, SmoothSpec) and len(spec.smoothed) == len(variables) else None
    if kept and old and (old.kind == row.kind or {old.kind, row.kind} == {"te", "ti"}):
        rest = iter(variables)
        margins = [
            replace(m, variables=tuple(next(rest) for _ in m.variables)) for m in kept.margins
        ]
    else:
        kept = None
    if row.allows("k") and not (kept and old and old.k == row.k):
        margins = [
            replace(m, k=max(row.k, 3 + (m.basis == "cc")) if row.k else None) for m in margins
        ]
    if row.allows("period") and not (kept and old and old.period == row.period):
        margins = [replace(margins[0], period=(row.period,) if row.period else ())]
    shapes = row.shapes if row.allows("shapes") else ()
    return SmoothSpec(function, tuple(margins), row.by, kept.sp if kept else (), shapes)
