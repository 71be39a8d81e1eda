"""`Surv(time, event)`, the response that is censored in some rows."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...runtime.storage import stored_as
from .arguments import matched, read_word
from .expressions import Expression, Function, Speller, read_variable
from .syntax import Call, Mistake


@stored_as("censored response")
@dataclass(frozen=True)
class Surv(Expression):
    """Its values are the times. With no `event`, every row has one."""

    time: Expression
    event: Expression | None
    is_left: bool = False

    def spell(self, name: Speller) -> str:
        parts = [_bare(part).spell(name) for part in self.parts()]
        return f"""Surv({", ".join(parts)}{", type='left'" if self.is_left else ""})"""

    @property
    def label(self) -> str:
        return self.time.label

    def compute(self, frame: pd.DataFrame) -> Any:
        return self.time.compute(frame)

    def parts(self) -> tuple[Expression, ...]:
        return (self.time,) if self.event is None else (self.time, self.event)


def _bare(part: Expression) -> Expression:
    return part.argument if isinstance(part, Function) and part.function == "I" else part


def read_surv(call: Call) -> Surv:
    given = matched(call, ("time", "time2", "event", "type"))
    if "time" not in given:
        raise Mistake("Surv() needs the time, as in Surv(days, died).", call)
    if "time2" in given and "event" in given:
        raise Mistake(
            "Regression Lab has no late entry and no intervals of time. Write Surv(time, event), "
            "with one row for each subject.",
            call,
        )
    event = given.get("event", given.get("time2"))
    side = read_word(given["type"], "type", ("right", "left")) if "type" in given else "right"
    return Surv(
        read_variable(given["time"]),
        None if event is None else read_variable(event),
        side == "left",
    )
