"""An input that takes any number of links."""

from typing import Any

from Orange.widgets.widget import MultiInput


class TakesMany:
    """Keeps in `connected` what has arrived on the widget's one `many` input."""

    def __init__(self) -> None:
        self.connected: list[Any] = []
        super().__init__()

    def set_connected(self, index: int, value: Any) -> None:
        self.connected[index] = value

    def insert_connected(self, index: int, value: Any) -> None:
        self.connected.insert(index, value)

    def remove_connected(self, index: int) -> None:
        del self.connected[index]


def many(name: str, kind: type) -> MultiInput:
    signal = MultiInput(name, kind, default=True, filter_none=True)
    signal(TakesMany.set_connected)
    signal.insert(TakesMany.insert_connected)
    signal.remove(TakesMany.remove_connected)
    return signal
