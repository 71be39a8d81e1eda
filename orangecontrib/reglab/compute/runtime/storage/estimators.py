"""What the public estimators put in their pickles."""

from typing import Any

from ..messages import InputError
from . import format_1
from .records import from_plain, to_plain

MODEL_FORMAT = 2


class SavedAsPlainData:
    """A mixin for an estimator, whose pickle then names no class but its own."""

    def __getstate__(self) -> dict[str, Any]:
        return {"format": MODEL_FORMAT, "attributes": to_plain(vars(self))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = format_1.upgraded(state)
        check_format(state["format"])
        vars(self).update(from_plain(state["attributes"]))


def check_format(saved_format: int) -> None:
    """Refuse a model from a later release.

    Parameters
    ----------
    saved_format : int
        The format that the saved model states.
    """
    if saved_format > MODEL_FORMAT:
        raise InputError("This model was saved by a newer Regression Lab. Please upgrade.")
