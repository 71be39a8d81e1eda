"""Any Orange model as a subject for explaining, in the user's own variables."""

from dataclasses import dataclass
from typing import Any

from Orange.base import Model
from Orange.data import Table, Variable

from ..compute.models.adapter import Question
from ..compute.models.subject import Subject, class_code
from ..compute.runtime.messages import InputError, quoted
from .adapter import adapter_for
from .features import TableCoder
from .models import rows_for


@dataclass(frozen=True)
class Explained:
    subject: Subject
    data: Table
    coder: TableCoder
    target_class: str = ""  # of a classifier
    is_against_average: bool = False  # Its log-odds are against the average of several classes.

    @property
    def variables(self) -> list[Variable]:
        return self.coder.variables


def class_names(model: Model | None) -> tuple[str, ...]:
    """All the classes of its target, whether or not they had training rows."""
    target = None if model is None else model.domain.class_var
    return tuple(target.values) if target is not None and target.is_discrete else ()


def explained(
    model: Model,
    data: Table | None = None,
    target_class: str = "",
    scale: str = "log_odds",
    **question: Any,
) -> Explained:
    """Make an Orange model ready to be explained, in the user's own variables.

    Parameters
    ----------
    model : Orange.base.Model
        It predicts one target.
    data : Table, optional
        The rows to explain it on. The default is those that it was fitted to.
    target_class : str, optional
        The class of a classifier to explain. The default is the last.
    scale : {"log_odds", "probability"}, default "log_odds"
        The scale on which a classifier is explained.
    **question
        `statistic` and `new_group`, as for `average_predictions`.

    Returns
    -------
    Explained
        Its `subject` can take the place of the model in `vivi` and `partial_dependence`.
    """
    adapter = adapter_for(model)
    data = rows_for(model, data)
    coder, seen = adapter.coder(data), adapter.traits.classes
    if target_class in class_names(model) and target_class not in seen:
        raise InputError(
            f"The model was trained on no rows of the class '{target_class}', so it says nothing "
            f"of it. Its classes are {quoted(seen)}."
        )
    code = class_code(adapter, target_class if target_class in seen else None)
    in_log_odds = code is not None and scale == "log_odds"
    asked = Question(class_code=code, in_log_odds=in_log_odds, **question)
    subject = Subject.of(adapter, data, asked, features=coder.features)
    chosen = "" if code is None else seen[code]
    return Explained(subject, data, coder, chosen, in_log_odds and len(seen) > 2)
