"""Smooths as the package scam writes them, and with `scale()` around their variables."""

from dataclasses import replace

from .syntax import Argument, Call, Constant, Mistake, Name, Node

_UP, _DOWN = "increasing", "decreasing"
_CURVES = {
    **{"mpi": (_UP,), "mpd": (_DOWN,), "cx": ("convex",), "cv": ("concave",)},
    **{"micx": (_UP, "convex"), "micv": (_UP, "concave")},
    **{"mdcx": (_DOWN, "convex"), "mdcv": (_DOWN, "concave")},
}
_SURFACES = {
    **{"tedmi": (_UP, _UP), "tedmd": (_DOWN, _DOWN)},
    **{"tesmi1": (_UP, ""), "tesmd1": (_DOWN, ""), "tesmi2": ("", _UP), "tesmd2": ("", _DOWN)},
}


def in_our_notation(call: Call) -> Call:
    return _with_shape(
        replace(call, arguments=tuple(_unscaled(call, each) for each in call.arguments))
    )


def _unscaled(call: Call, argument: Argument) -> Argument:
    """A curve and a tensor are the same in any units."""
    value = argument.value
    if argument.keyword or not (
        isinstance(value, Call) and value.function == "scale" and value.arguments
    ):
        return argument
    if call.function == "s" and sum(not each.keyword for each in call.arguments) > 1:
        raise Mistake("For variables in different units, write te(x, z) with no scale().", value)
    return replace(argument, value=value.arguments[0].value)


def _with_shape(call: Call) -> Call:
    basis = next((each for each in call.arguments if each.keyword == "bs"), None)
    if basis is None or not isinstance(basis.value, Constant):
        return call
    code, span = str(basis.value.value).removesuffix("By"), basis.span
    if code not in _CURVES | _SURFACES:
        return call
    words: list[Node] = [
        Constant(span, own) if own else Name(span, "NA", False)
        for own in (_CURVES | _SURFACES)[code]
    ]
    shape = Argument(
        span, "shape", Call(span, "c", tuple(Argument(span, None, own) for own in words))
    )
    others = (each for each in call.arguments if each.keyword not in ("bs", "m"))
    return Call(call.span, "te" if code in _SURFACES else call.function, (*others, shape))
