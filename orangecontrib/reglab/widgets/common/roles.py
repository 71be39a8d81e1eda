"""The control in which columns get their roles, and the offer to set one that seems missing."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QPushButton, QToolButton, QWidget
from Orange.data import Table, Variable
from Orange.widgets import gui

from ...compute.data.noticing import Noticed
from ...compute.data.roles import ROW_ORDER, ColumnRoles
from . import controls

USES = {
    "auto": "Automatic",
    "rows": "More rows like these",
    "later": "Later dates",
    "groups": "New groups",
}
_TIPS = {
    "event": "Whether each row had its event, such as a death. The target is the time until then.",
    "weights": "How much each row counts, such as the number of cases that it sums up.",
    "exposure": "What each row's count is out of, such as years at risk. Effects become rates.",
    "groups": "Rows with the same value belong together, as one subject's measurements do.",
    "time": "What puts the rows in order. Folds then test on later rows than they fit to.",
}


def stored_roles(setting: dict[str, list[str]]) -> ColumnRoles:
    names = {role: "".join(setting.get(role, ())) for role in ColumnRoles._fields}
    return ColumnRoles(
        names["weights"],
        names["exposure"],
        tuple(setting.get("groups", ())),
        names["time"],
        names["event"],
    )


def roles_setting(roles: ColumnRoles) -> dict[str, list[str]]:
    names = roles._asdict().items()
    return {role: list(own) if role == "groups" else [own] for role, own in names if own}


class RolesBox:
    """It edits the widget's setting `roles`. It is folded away, and its heading names those set."""

    def __init__(
        self, widget: Any, parent: QWidget, roles: Sequence[str], callback: Callable[[], None]
    ) -> None:
        self._widget, self._callback = widget, callback
        self._variables: list[Variable] = []
        self._noticed: Noticed | None = None
        self.heading = QToolButton(checkable=True, autoRaise=True, toggled=self._show_state)
        self.heading.setToolButtonStyle(Qt.ToolButtonTextBesideIcon)
        self.heading.setToolTip(f"Say which columns hold the {', '.join(roles)}.")
        parent.layout().addWidget(self.heading)
        self._box = gui.vBox(parent, True)
        self.lists = {role: controls.Options(partial(self._pick, role)) for role in roles}
        for role, options in self.lists.items():
            controls.labelled(self._box, f"{role.capitalize()}:", options, _TIPS[role])
        self.offer = QPushButton(autoDefault=False, visible=False, clicked=self._take_offer)
        self.offer.setToolTip("Give the column that the warning names its role.")
        parent.layout().addWidget(self.offer)
        self._show_state()

    @property
    def roles(self) -> ColumnRoles:
        return stored_roles(self._widget.roles)

    def set_data(self, data: Table | None) -> None:
        self._variables = [] if data is None else [*data.domain.attributes, *data.domain.metas]
        self._show_state()

    def show_noticed(self, noticed: Noticed | None) -> None:
        """The widget needs a `Warning.dependent`."""
        self._noticed = noticed
        self.offer.setVisible(noticed is not None)
        self._widget.Warning.dependent.clear()
        if noticed is not None:
            self.offer.setText("Set the Groups" if noticed.roles.groups else "Set the Time")
            self._widget.Warning.dependent(noticed.sentence, self.offer.text())

    def report_figures(self) -> Iterable[tuple[str, object]]:
        return [(role.capitalize(), title) for role, title in self._titles().items() if title]

    def _titles(self) -> dict[str, str]:
        roles = self.roles
        return roles._asdict() | {"groups": roles.groups_title, "time": roles.time_title}

    def _show_state(self) -> None:
        titles, is_open = self._titles(), self.heading.isChecked()
        named = ", ".join(role for role in self.lists if titles[role])
        self.heading.setText(f"Roles: {named}" if named else "Roles")
        self.heading.setArrowType(Qt.DownArrow if is_open else Qt.RightArrow)
        self._box.setVisible(is_open)
        for role, options in self.lists.items():
            suited = {"": "(none)"} | {v.name: v.name for v in self._variables if _suits(v, role)}
            if role == "time":
                suited[ROW_ORDER] = "(the order of the rows)"
            current = "\t".join(self._widget.roles.get(role, ()))
            options.set_options(suited | {current: suited.get(current, titles[role])}, current)

    def _pick(self, role: str, key: str) -> None:
        if key != "\t".join(self._widget.roles.get(role, ())):
            self._store(role, [key] if key else [])

    def _take_offer(self) -> None:
        if self._noticed is not None:
            self.heading.setChecked(True)
            self._store(*roles_setting(self._noticed.roles).popitem())

    def _store(self, role: str, names: list[str]) -> None:
        others = {other: own for other, own in self._widget.roles.items() if other != role}
        self._widget.roles = others | {role: names} if names else others
        self._show_state()
        self._callback()


def _suits(variable: Variable, role: str) -> bool:
    return role in ("groups", "time", "event") or (variable.is_continuous and not variable.is_time)
