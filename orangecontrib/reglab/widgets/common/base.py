"""The base of every widget: inputs → a background job → a view and outputs."""

import contextlib
from collections.abc import Iterable
from functools import partial
from typing import Any, ClassVar, Generic

import pandas as pd
from AnyQt.QtCore import QSize, Qt, QTimer
from AnyQt.QtGui import QCursor
from AnyQt.QtWidgets import QAction, QApplication, QMenu, QToolButton, QWidget
from Orange.base import Model
from Orange.data import Table
from Orange.widgets.widget import Msg, OWWidget

from ... import __version__
from ...bridge.models import column_names
from ...compute.runtime.messages import InputError, quoted
from ...plots.kit.export import WRITERS, image_of
from ...plots.kit.figure import as_figure
from ...plots.kit.look import Look
from ...plots.kit.text import escape
from ...plots.kit.view import PlotView
from . import (
    settings,
    summaries,  # noqa: F401 (registers them)
    visual,
)
from .copying import copy_table, table_around
from .folding import MoreButton
from .lectern import Lectern
from .message_strip import MessageStrip
from .result_table import cell_text
from .rows import row_of
from .settings import LiteralSettings, NewerSettings
from .task import BackgroundTask, Job, Outcome, Result
from .undo import UndoHistory
from .warm_up import WorkStatus

# While a slider moves, each job runs until it has something to show. After this long a rest,
# the one that is running is dropped for the final position.
_LIVE_PATIENCE_MS = 200
_WINDOW_FRAME = QSize(0, 30)


# Generic comes first, since Orange tells no later base of its subclasses.
class LabWidget(Generic[Result], OWWidget, openclass=True):  # type: ignore[call-arg]
    """A subclass names the type of its job's result, as in `LabWidget[Fitted]`, builds its
    controls, and implements the methods down to `report_figures`.

    When something changes, it calls the cheapest of these that will do:

    - `redraw`, if a control changes only the look;
    - `refresh`, if a control changes the numbers (`refresh_live` for a slider);
    - `start_over`, if a control also changes what `prepare` has set up;
    - `apply`, after a click on the picture (`apply_live` for a drag). Unlike a control, that
      never waits for an Apply button.
    """

    settingsHandler = LiteralSettings()
    settings_notice = ""
    newer_settings: NewerSettings | None = None
    graph_name = "view"
    graph_writers = WRITERS
    view_type: ClassVar[type[PlotView[Any]]]
    # Settings that only change the look. The view has attributes of the same names.
    view_options: ClassVar[tuple[str, ...]] = ()
    # Settings that clicks and drags change. They get Undo, Redo and Reset.
    undoable: ClassVar[tuple[str, ...]] = ()
    # Settings, or titles of boxes: those that hide behind More, and those that a class sees.
    folded: ClassVar[tuple[str, ...]] = ()
    presented: ClassVar[tuple[str, ...]] = ()

    look: list[Any] = visual.look_setting()
    shows_more: bool = settings.flag(False, schema_only=True)

    class Error(OWWidget.Error):
        bad_input = Msg("{}")
        failed = Msg("Something unexpected stopped the computation: {}")

    class Warning(OWWidget.Warning):
        notices = Msg("{}")
        settings = Msg("{}")
        absent_columns = Msg("The settings name {}, which the input does not have.")

    class Information(OWWidget.Information):
        waiting = Msg("{}")

    def __init__(self) -> None:
        super().__init__()
        self.result: Result | None = None
        self.view = self.view_type()
        self.view_area = self.view.in_scroll_area()
        self.mainArea.layout().addWidget(self.view_area, 1)
        self.more_button = MoreButton(self)
        self.message_strip = MessageStrip(self)
        self.lectern = Lectern(self)
        self._is_arranged = False
        self._settling = QTimer(self, singleShot=True, interval=200)
        self._settling.timeout.connect(self._keep_title_in_reach)
        self.view.enlarged_changed.connect(lambda key: setattr(self, "enlarged", key))
        self._tasks: list[BackgroundTask] = []
        self._task = self.add_task()
        self._task.progressed.connect(self._show_progress)
        self._task.previewed.connect(self._show_preview)
        self._task.finished.connect(self._finish)
        self._overdue = QTimer(self, singleShot=True, interval=_LIVE_PATIENCE_MS)
        self._overdue.timeout.connect(self.apply)
        self.Warning.settings(self.settings_notice, shown=bool(self.settings_notice))
        self.undo_history = UndoHistory(self, self.undoable, self.show_restored)
        self.view.released.connect(self.undo_history.end_drag)
        self._add_status_buttons()
        self.work_status = WorkStatus(self, self._task)
        self.openVisualSettingsClicked.connect(self._open_visual_settings)
        self.visual_dialog: Any = None
        visual.lecture_switch().toggled.connect(self._show_look)
        self._show_look()
        self.redraw()
        # Left to itself, Qt opens no window wider than two thirds of the screen.
        if not self.savedWidgetGeometry:
            self.resize(self.sizeHint())

    def setVisible(self, is_visible: bool) -> None:
        """By the first showing, a subclass has made all its controls."""
        if is_visible and not self._is_arranged:
            self._is_arranged = True
            self.more_button.fold(self.folded_rows())
            for last in (self.message_strip, self.lectern):
                self.mainArea.layout().addWidget(last)
            self._show_look()
        super().setVisible(is_visible)

    def folded_rows(self) -> list[QWidget]:
        return [row_of(self, name) for name in self.folded]

    def presented_rows(self) -> list[QWidget]:
        return [row_of(self, name) for name in self.presented]

    def showEvent(self, event: Any) -> None:
        if not event.spontaneous() and QApplication.platformName() != "offscreen":
            room = self.screen().availableGeometry().size() - _WINDOW_FRAME
            self.resize(self.size().boundedTo(room))
            self._settling.start()
        super().showEvent(event)

    def _keep_title_in_reach(self) -> None:
        """Centred on a canvas, a tall window starts above the screen."""
        top = self.screen().availableGeometry().top()
        if self.frameGeometry().top() < top:
            self.move(self.x(), top)

    def prepare(self) -> None:
        """Fit the controls to new inputs, and set up the work that several jobs share."""

    def missing_input(self) -> str:
        """What to connect, or nothing if the widget has all it needs."""
        return ""

    def inputs_with_columns(self) -> Iterable[Table | Model | None]:
        """The tables and models in which the columns that the settings name should be."""
        return ()

    def job(self) -> Job[Result]:
        """The work, bound to the current inputs and settings. It must not touch the widget."""
        raise NotImplementedError

    def show_result(self, result: Result) -> None:
        raise NotImplementedError

    def send_outputs(self, result: Result | None) -> None:
        """Send the result's outputs, or with None clear them."""
        raise NotImplementedError

    def report_figures(self, result: Result) -> Iterable[tuple[str, object]]:
        """Named settings and figures for the report, as plain text. There is a result."""
        return ()

    def review(self, outcome: Outcome) -> bool:
        """Whether to present a job's outcome. A widget that says no has started another job."""
        return True

    def show_preview(self, content: Any) -> None:
        """Show what a running job has offered."""
        self.view.show_content(content)

    def clear_result(self) -> None:
        """Empty whatever shows a result outside the view."""

    def show_error(self, error: InputError) -> None:
        self.Error.bad_input(str(error))

    def show_restored(self) -> None:
        """After Undo, Redo or Reset has changed the `undoable` settings."""
        self.redraw()
        self.prepare()
        self.apply()

    def add_task(self) -> BackgroundTask:
        """For work beside the main job. It ends with the widget."""
        self._tasks.append(BackgroundTask())
        return self._tasks[-1]

    def apply(self) -> None:
        """Drop any running job and compute afresh."""
        self.undo_history.note()
        self._drop_job()
        self._warn_of_absent_columns()
        self.Information.waiting.clear()
        if wanted := self.missing_input():
            self.give_up(wanted)
            self.Information.waiting(wanted)
            return
        try:
            job = self.job()
        except InputError as error:
            self._finish(Outcome(error=error))
            return
        if self.view.content is None:
            self.view.show_placeholder("Computing…")
        self._set_busy(True)
        self._task.start(job)

    def apply_live(self) -> None:
        """For drags. Cancelling at every step would leave nothing drawn until the drag ends."""
        self.undo_history.note(is_dragging=True)
        if self._task.is_running:
            self._overdue.start()
        else:
            self.apply()

    def refresh(self) -> None:
        self.apply()

    def refresh_live(self) -> None:
        self.apply_live()

    def start_over(self) -> None:
        self.prepare()
        self.refresh()

    def give_up(self, placeholder: str) -> None:
        """Drop any running job, clear the result and the outputs, and show these words."""
        self._drop_job()
        self._finish(Outcome())
        self.view.show_placeholder(placeholder)

    def redraw(self) -> None:
        self.undo_history.note(is_dragging=True)
        for option in self.view_options:
            setattr(self.view, option, getattr(self, option))
        self.view.redraw()

    def is_busy(self) -> bool:
        return self._task.is_running

    def handleNewSignals(self) -> None:
        self.prepare()
        self.undo_history.forget()
        self.apply()

    def set_visual_settings(self, key: tuple[str, str, str], value: object) -> None:
        """Orange's dialog calls this, and Orange shows its button because this exists."""
        self.look = visual.changed(self.look, key, value)
        self._show_look()

    def save_graph(self) -> None:
        """Of several plots, the user first chooses all or one."""
        choices = self.view.figure_choices()
        if len(choices) < 2:
            self.save_figure("")
            return
        menu = QMenu(self)
        menu.setAttribute(Qt.WA_DeleteOnClose)
        for key, name in ({"": "All Plots"} | choices).items():
            menu.addAction(name.replace("&", "&&"), partial(self.save_figure, key))
        menu.popup(QCursor.pos())

    def save_figure(self, panel: str) -> None:
        """Ask for a file, and save the panel with this key or, with none, the whole view."""
        self.view.figure_panel = panel
        try:
            super().save_graph()
        finally:
            self.view.figure_panel = ""

    def copy_to_clipboard(self) -> None:
        """The table that has both the focus and the pointer, or else the picture."""
        table = table_around(self.focusWidget())
        if table is not None and table.underMouse():
            copy_table(table)
        else:
            QApplication.clipboard().setImage(image_of(self.view))

    def contextMenuEvent(self, event: Any) -> None:
        """A table passes the event on to its window."""
        if (table := table_around(self.childAt(event.pos()))) is not None:
            menu = QMenu(self)
            menu.setAttribute(Qt.WA_DeleteOnClose)
            menu.addAction("Copy Table", partial(copy_table, table))
            menu.popup(event.globalPos())

    def figures_to_report(self, result: Result) -> Iterable[tuple[str, object]]:
        return self.report_figures(result)

    def send_report(self) -> None:
        if self.result is None:
            self.report_paragraph(escape(self.view.placeholder))
            return
        figures = [*self.figures_to_report(self.result), ("Regression Lab", __version__)]
        self.report_items([(escape(name), escape(value)) for name, value in figures])
        with as_figure(self.view) as figure:
            self.report_plot("", figure)
        if self.Warning.notices.is_shown():
            self.report_caption(escape(self.Warning.notices.formatted))

    def report_frame(self, title: str, frame: pd.DataFrame) -> None:
        rows = [
            [escape(cell_text(name, value)) for name, value in zip(frame, row, strict=True)]
            for row in frame.itertuples(index=False)
        ]
        self.report_table(title, [[escape(name) for name in frame], *rows], header_rows=1)

    def sizeHint(self) -> QSize:
        return QSize(960, 600)

    def onDeleteWidget(self) -> None:
        self._overdue.stop()
        with contextlib.suppress(TypeError):  # It may be deleted twice.
            visual.lecture_switch().toggled.disconnect(self._show_look)
        for task in self._tasks:
            task.shut_down()
        super().onDeleteWidget()

    def _add_status_buttons(self) -> None:
        history = self.undo_history
        actions: list[QAction] = (
            [history.undo, history.redo, history.reset] if self.undoable else []
        )
        for place, action in enumerate([*actions, visual.lecture_switch()]):
            button = QToolButton(autoRaise=True, focusPolicy=Qt.NoFocus)
            button.setDefaultAction(action)
            self.statusBar().insertWidget(1 + place, button)

    def _open_visual_settings(self) -> None:
        """It is made on first use, since listing the fonts is slow. It then opens by itself."""
        if self.visual_dialog is None:
            self.visual_dialog = visual.dialog_for(self, self.look)
            self.visual_dialog.show_dlg()

    def _show_look(self) -> None:
        is_for_lecture = visual.lecture_switch().isChecked()
        self.view.set_look(Look(**dict(self.look), is_for_lecture=is_for_lecture))
        if self._is_arranged:
            self.lectern.present(is_for_lecture, self.presented_rows)
            self.message_strip.show_messages()

    def _warn_of_absent_columns(self) -> None:
        known = column_names(self.inputs_with_columns())
        # A key that starts with a tab, such as that of the fitted value, names no column.
        named = self.settingsHandler.named_columns(self) if known else []
        absent = [name for name in named if name and name not in known and name[0] != "\t"]
        self.Warning.absent_columns(quoted(absent), shown=bool(absent))

    def _drop_job(self) -> None:
        self._overdue.stop()
        self._task.cancel()

    def _show_progress(self, fraction: float) -> None:
        self.progressBarSet(100 * fraction)

    def _show_preview(self, content: object) -> None:
        self.show_preview(content)
        if self._overdue.isActive():
            self.apply()

    def _finish(self, outcome: Outcome) -> None:
        if self._overdue.isActive():
            # The slider has moved on: this result is worth drawing, but not sending.
            if outcome.result is not None:
                self.show_result(outcome.result)
            self.apply()
            return
        if not self.review(outcome):
            return
        try:
            self._present(outcome)
        finally:
            self._set_busy(False)

    def _present(self, outcome: Outcome) -> None:
        self.Error.clear()
        self.Warning.notices("\n".join(outcome.notices), shown=bool(outcome.notices))
        self.result = outcome.result
        error = outcome.error
        if isinstance(error, InputError):
            self.show_error(error)
        elif error is not None:
            self.Error.failed(str(error) or "no reason was given.", exc_info=error)
        if self.result is None:
            self.view.show_placeholder(" ".join(str(message) for message in self.Error.active))
            self.clear_result()
        else:
            self.show_result(self.result)
        self.send_outputs(self.result)

    def _set_busy(self, busy: bool) -> None:
        if busy:
            self.progressBarInit()
        else:
            self.progressBarFinished()
        self.setInvalidated(busy)
