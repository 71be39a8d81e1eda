"""Installs a wheel by dropping it on Orange's Add-ons dialog, or removes ours there.

    python addons_dialog.py install FILE.whl [PIP_OPTIONS]
    python addons_dialog.py photograph FILE.whl PICTURE.png
    python addons_dialog.py uninstall

It runs with the Python of an Orange that need not have the add-on, so it imports none of it.
"""

import sys
from pathlib import Path

from AnyQt.QtCore import QMimeData, QPointF, QSettings, Qt, QTimer, QUrl
from AnyQt.QtGui import QDropEvent
from AnyQt.QtWidgets import QApplication, QDialogButtonBox, QMessageBox, QTreeView
from Orange.canvas.config import Config
from orangecanvas.application import addons
from orangecanvas.application.utils.addons import installable_items

PROJECT = "orange3-reglab"


def open_dialog() -> addons.AddonManagerDialog:
    """With what is installed. Its list of what else there is would need the network."""
    dialog = addons.AddonManagerDialog(windowTitle="Installer")
    installed = {each.dist.name: each.dist for each in Config().addon_entry_points()}
    dialog.setItems(installable_items([], list(installed.values())))
    dialog.resize(620, 480)
    dialog.show()
    return dialog


def select_our_row(dialog: addons.AddonManagerDialog) -> QTreeView:
    view = dialog.findChild(QTreeView)
    for row in range(view.model().rowCount()):
        index = view.model().index(row, 1)
        if index.data(Qt.UserRole).normalized_name.replace("_", "-") == PROJECT:
            view.setCurrentIndex(index)
            return view
    sys.exit("The dialog does not list Regression Lab.")


def drop(dialog: addons.AddonManagerDialog, wheel: Path) -> None:
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(wheel.resolve()))])
    dialog.dropEvent(QDropEvent(QPointF(50, 50), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier))
    select_our_row(dialog)


def press_ok(dialog: addons.AddonManagerDialog) -> None:
    """The only message must be the one that asks for a restart."""
    messages = []

    def read_and_close() -> None:
        if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
            messages.append(f"{box.text()} {box.detailedText()}")
            box.reject()

    reader = QTimer(interval=200, timeout=read_and_close)
    reader.start()
    QTimer.singleShot(0, dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.Ok).click)
    dialog.exec()
    if len(messages) != 1 or "restarted" not in messages[0]:
        sys.exit(f"The dialog said: {messages}")


def main(action: str, wheel: str = "", picture_or_options: str = "") -> None:
    application = QApplication(["Orange"])
    application.setOrganizationName("reglab-check")  # So that no real setting is touched.
    application.setStyle("fusion")
    dialog = open_dialog()
    if action == "uninstall":
        view = select_our_row(dialog)
        view.model().setData(
            view.currentIndex().siblingAtColumn(0), Qt.Unchecked, Qt.CheckStateRole
        )
    else:
        drop(dialog, Path(wheel))
    if action == "photograph":
        application.processEvents()
        dialog.grab().save(picture_or_options)
    else:
        QSettings().setValue("add-ons/pip-install-arguments", picture_or_options)
        press_ok(dialog)
    print(f"The Add-ons dialog has finished: {action}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
