"""A model's report, with its pictures drawn."""

import copy
import math
from dataclasses import replace
from typing import Any

import pandas as pd

from ..compute.data.columns import as_frame, as_response, column_of
from ..compute.data.folds import group_columns, holdout_for
from ..compute.documents.document import Document, Illustration
from ..compute.models import adapter_of
from ..compute.reporting.report import ReportRequest, model_report
from ..compute.runtime.files import FileName, extension_of
from ..compute.runtime.messages import InputError
from .picture import Picture

__all__ = ["write_report"]

_WIDTH_CM, _ROW_CM = 19, 5.4


def write_report(
    model: Any,
    frame: Any,
    path: FileName,
    *,
    y: Any = None,
    held_out: Any = None,
    groups: Any = None,
    time: str | None = None,
    title: str = "",
    level: float = 0.95,
    target_class: object = None,
    sample_weight: Any = None,
    random_state: int = 0,
) -> None:
    """Save a report on any model: its data, methods, effects, checks, accuracy and limits.

    To measure the accuracy, it fits the model five more times, unless there are `held_out` rows.

    Parameters
    ----------
    model : object
        Any fitted model.
    frame : DataFrame
        The rows that it was fitted to, with the response.
    path : str or Path
        A name that ends in .docx or .html. The file is written whole or not at all.
    y : str or array of shape (n_rows,), optional
        The response, or its column's name, if the model does not know that name.
    held_out : DataFrame, optional
        Rows with the response that the model has not seen.
    groups : str or array of shape (n_rows,), optional
        Rows of the same group are held out together.
    time : str, optional
        The column along which later rows are held out. The default is a date among the predictors.
    title : str, optional
        The report's own.
    level : float, default 0.95
        How often its intervals should hold.
    target_class : object, optional
        The class whose probability the effects are of. The default is the last.
    sample_weight : array of shape (n_rows,), optional
        The weights with which the model was fitted.
    random_state : int, default 0
        The seed of the folds and the simulations.
    """
    extension_of(path, [".docx", ".html"])
    adapter = copy.copy(adapter_of(model).given(frame))
    if isinstance(y, str) or (y is not None and not isinstance(frame, pd.DataFrame)):
        frame = as_frame(frame)
    if y is not None:
        response = column_of(frame, y) if isinstance(y, str) else as_response(y, len(frame))
        name = adapter.traits.response or str(response.name)
        frame = frame.assign(**{name: response.set_axis(frame.index)})
        columns = (
            tuple(each for each in adapter.predictors(frame) if each != name)
            if adapter.traits.columns is None or name in adapter.traits.columns
            else adapter.traits.columns
        )
        adapter.traits = replace(adapter.traits, response=name, columns=columns)
    if not adapter.traits.response:
        raise InputError("The model does not know the name of its response. Give it as y.")
    holdout = None
    if groups is not None or time is not None:
        times = None if time is None else column_of(frame, time)
        holdout = holdout_for("auto", frame[[]], group_columns(groups, frame), times)
    request = ReportRequest(
        title, level, target_class, random_state, sample_weight, holdout, held_out
    )
    drawn(model_report(adapter, frame, request).document).save(path)


def drawn(document: Document) -> Document:
    blocks = [_drawn(each) if isinstance(each, Illustration) else each for each in document.blocks]
    return replace(document, blocks=blocks)


def _drawn(illustration: Illustration) -> Illustration:
    n_panels = len(getattr(illustration.result, "panels", "."))
    height = 10 if n_panels == 1 else round(1.5 + _ROW_CM * math.ceil(n_panels / 2))
    picture = Picture(illustration.result, size=(_WIDTH_CM, height))
    picture.view.set_look(replace(picture.view.look, shows_caption=False))
    return replace(illustration, png=picture._repr_png_()[0])
