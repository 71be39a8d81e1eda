"""R's formula language: text → syntax tree → specifications of terms, and back to text."""

from .algebra import Formula, parse_formula
from .expressions import Column, Expression
from .specs import MarginSpec, OffsetSpec, ParametricSpec, SmoothSpec, TermSpec
from .suggestion import suggest_formula
from .syntax import FormulaError, Span

__all__ = [
    "Column",
    "Expression",
    "Formula",
    "FormulaError",
    "MarginSpec",
    "OffsetSpec",
    "ParametricSpec",
    "SmoothSpec",
    "Span",
    "TermSpec",
    "parse_formula",
    "suggest_formula",
]
