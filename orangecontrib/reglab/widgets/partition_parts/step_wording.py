"""What Model Builder calls a step, which depends on the kind of model that takes it."""

from collections.abc import Mapping, Sequence

from ...compute.data.axis import Axis
from ...compute.partition.steps import SURFACES, Step
from ...plots.kit import text
from .parts import group_name, part_names


def step_wording(step: Step, earlier: Sequence[Step], engine: str, axes: Mapping[str, Axis]) -> str:
    """`engine` is a key of the kinds of model. `axes` may lack a feature that the data lacks."""
    own = [axes.get(name, Axis(name)) for name in step.features]
    names = " × ".join(step.features)
    if step.kind == "split":
        return _split_wording(step, own[0], engine)
    if step.kind == "product" or all(axis.levels for axis in own):
        return names
    if engine == "gam" and step.kind == "smooth":
        return _smooth_wording(step, earlier, own)
    if engine != "treed":
        return names
    if step.kind == "smooth" or step.kind in SURFACES:
        return f"{names}, {'quadratic' if SURFACES.get(step.kind) == 2 else 'cubic'}"
    return f"{step.first}, {step.kind}"


def _split_wording(step: Step, axis: Axis, engine: str) -> str:
    wording = f"split by {step.first}"
    if step.thresholds:
        wording += f" at {', '.join(text.on_axis(axis, cut) for cut in step.thresholds)}"
    if step.groups and engine == "treed":
        names = part_names(step, axis)
        wording += ", joining " + " and ".join(f"({group_name(g, names)})" for g in step.groups)
    if step.second:
        wording += f", with {step.second}"
    return wording


def _smooth_wording(step: Step, earlier: Sequence[Step], own: Sequence[Axis]) -> str:
    numbers = [axis.title for axis in own if not axis.levels]
    factors = [axis.title for axis in own if axis.levels]
    is_again = any(set(e.features) == set(step.features) and e.kind != "line" for e in earlier)
    term = "tensor" if len(numbers) == 2 else "smooth"
    wording = f"{' × '.join(numbers)}, {'finer ' if is_again else ''}{term}"
    return f"{wording} by {factors[0]}" if factors else wording
