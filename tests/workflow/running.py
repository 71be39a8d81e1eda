"""Running `reglab run` in a process of its own, which ends if it reaches for the network."""

import base64
import multiprocessing
import os
import pickle
import sys
import tempfile
from pathlib import Path
from subprocess import CompletedProcess
from xml.etree import ElementTree

from orangecontrib.reglab.workflow.cli import main
from tools.tutorials.scheme import Node

# Most of a short run goes on importing Orange, so that is done once where processes can fork.
if "forkserver" in multiprocessing.get_all_start_methods():
    _PROCESSES = multiprocessing.get_context("forkserver")
    _PROCESSES.set_forkserver_preload(["tests.workflow.preloaded"])
else:
    _PROCESSES = multiprocessing.get_context("spawn")


def _leave_on_connecting(event, _):
    if event in ("socket.connect", "socket.getaddrinfo"):
        os._exit(99)


def _run(arguments, streams, network):
    for number, path in enumerate(streams, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    if not network:
        sys.addaudithook(_leave_on_connecting)
    sys.exit(main(arguments))


def reglab(workflow, out, *flags, network=False):
    arguments = [str(each) for each in ("run", workflow, *(["--out", out] if out else []), *flags)]
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("out", "err")]
        process = _PROCESSES.Process(target=_run, args=(arguments, streams, network))
        process.start()
        process.join(600)
        process.kill()
        return CompletedProcess(
            arguments, process.exitcode, *(s.read_text("locale") for s in streams)
        )


def node(widget, title="", **settings):
    return Node(widget, (0, 0), settings, title)


def with_pickled_settings(path, settings):
    """For the workflow's first widget."""
    return with_pickle(path, pickle.dumps(settings))


def with_pickle(path, content):
    tree = ElementTree.parse(path)
    properties = tree.find(".//properties")
    properties.set("format", "pickle")
    properties.text = base64.encodebytes(content).decode()
    tree.write(path)
    return path


def file_widget(bench, path, table=None, edit=lambda rows: None):
    """The settings of a File widget that has loaded this file, or this table saved there.

    `edit` may change the rows of its editor: [name, type, role, ...] for each column.
    """
    from Orange.widgets.data.owfile import OWFile
    from Orange.widgets.utils.filedialogs import RecentPath

    if table is not None:
        table.save(str(path))
    widget = bench.create(OWFile, recent_paths=[RecentPath(str(path), None, None)])
    widget.load_data()
    edit(widget.domain_editor.model().variables)
    widget.apply_domain_edit()
    return pickle.loads(pickle.dumps(widget.settingsHandler.pack_data(widget)))


class Planted:
    """Makes a folder when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)
