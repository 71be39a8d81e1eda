"""What the plots of several models' checks share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from AnyQt.QtGui import QColor

from ...compute.runtime.arrays import Floats, Mask
from ..kit import layers
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.theme import Theme

Part = TypeVar("Part")


@dataclass(frozen=True)
class ModelChecks(Generic[Part]):
    """The same check of several models, by their names."""

    parts: Mapping[str, Part]
    caption: str


def parts_of(content: ModelChecks[Part] | Part) -> Mapping[str, Part]:
    """A model that is checked alone has no name."""
    return content.parts if isinstance(content, ModelChecks) else {"": content}


def describe_each(
    describe: Callable[[Part, float, float], Lines], parts: Mapping[str, Part], x: float, y: float
) -> Lines:
    """A tooltip with each model's lines under its name."""
    lines = []
    for name, part in parts.items():
        own = describe(part, x, y)
        if name and own:
            lines.append(("Model", name))
        lines += own
    return lines


def draw_verdicts(
    panel: Panel, x: Floats, y: Floats, outside: Mask, name: str, colour: QColor
) -> list[Key]:
    """Points inside and outside their intervals. Where colour names a model, shape tells which."""
    if not name:
        alarm = panel.theme.alarm
        panel.add(layers.dots(x[~outside], y[~outside], colour, 9))
        panel.add(layers.dots(x[outside], y[outside], alarm, 9))
        return [Key("Inside", "point", (colour,)), Key("Outside", "point", (alarm,))]
    diamonds = layers.dots(x[outside], y[outside], colour, 15)
    diamonds.setSymbol("d")
    panel.add(layers.dots(x[~outside], y[~outside], colour, 6), diamonds)
    return [Key(name, "point", (colour,))]


def outside_key(theme: Theme) -> Key:
    return Key("Outside its interval", "diamond", (theme.text,))
