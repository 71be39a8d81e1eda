"""Warning of shapes that the data contradict, or that other terms can undo."""

from collections.abc import Iterator

import numpy as np

from ..fitting.shapes import ShapedFit
from ..model.fit import Fit
from ..model.terms import Term

_VERBS = {
    "increasing": "rise",
    "decreasing": "fall",
    "convex": "be convex",
    "concave": "be concave",
}
_OPPOSITES = {"increasing": "decreasing", "decreasing": "increasing"}
_FAR = 16.0  # a squared distance from the free fit, in standard errors
_NO_CURVE = 0.05  # degrees of freedom


def cautions_of_shapes(shaped: ShapedFit, fit: Fit, edf: dict[str, float]) -> Iterator[str]:
    """`fit` is the smaller model's, and `edf` has each of its terms'."""
    # A free curve overshoots a steep rise a little, which many rows would show as sure.
    are_far = shaped.distances > np.maximum(_FAR * shaped.dispersion_in(fit), shaped.sizes / 10)
    for term, part, is_far in zip(shaped.whole.terms, shaped.parts, are_far, strict=True):
        if not term.shapes:
            continue
        demand = f"{term.label} makes {_outcome(fit, term)} {_demand(term)}"
        if part.term.size < term.size and edf[term.label] < _NO_CURVE:
            other = "".join(_OPPOSITES.get(shape, "") for shape in term.shapes)
            hint = f" Did you mean '{other}'?" if other in _OPPOSITES else ""
            yield f"{demand}. The data does not show that, so the term is flat.{hint}"
        elif is_far:
            yield f"{demand}. The data contradicts that, so the term misses part of the effect."
        yield from _undoing(shaped, term)


def _outcome(fit: Fit, term: Term) -> str:
    family, response = fit.family, fit.response
    if family.takes_trials and response.classes:
        return f"the probability that {response.label} is '{response.classes[-1]}'"
    name = family.name_of(term.predictor, response.label)
    return name if name == response.label else f"the {name}"


def _shaped_inputs(term: Term) -> dict[str, list[str]]:
    if len(term.shown_inputs) == 1:
        return {term.inputs[0].axis.title: list(term.shapes)}
    pairs = zip(term.shown_inputs, term.shapes, strict=False)
    return {each.axis.title: [shape] for each, shape in pairs if shape}


def _demand(term: Term) -> str:
    return ", and ".join(
        f"{' and '.join(map(_VERBS.__getitem__, shapes))} along {name}"
        for name, shapes in _shaped_inputs(term).items()
    )


def _undoing(shaped: ShapedFit, term: Term) -> Iterator[str]:
    for name in _shaped_inputs(term):
        for other in shaped.whole.terms:
            has_it = name in (each.axis.title for each in other.inputs)
            if (
                has_it
                and other.predictor == term.predictor
                and not (other.shapes and name in _shaped_inputs(other))
            ):
                yield f"{other.label} has no shape along {name}, so the whole model may have none."
                break
