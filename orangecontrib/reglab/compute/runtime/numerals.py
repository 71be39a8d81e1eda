"""Numbers as they are printed."""

import math


def number(value: float) -> str:
    if not math.isfinite(value):
        return "?"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def p_value(value: float) -> str:
    if math.isnan(value):
        return "?"
    return "< 0.0001" if value < 1e-4 else f"{value:.4f}" if value < 0.01 else f"{value:.2f}"


def percent(level: float) -> str:
    return f"{100 * level:.4g}%"
