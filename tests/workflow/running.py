import base64
import os
import pickle
import subprocess
import sys
from xml.etree import ElementTree

from tools.tutorials.scheme import Node

NO_NETWORK = """
import sys
def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        import os; os._exit(99)
sys.addaudithook(refuse)
from orangecontrib.reglab.workflow.cli import main
sys.exit(main())
"""


def reglab(workflow, out, *flags, network=False):
    """In a process of its own, with no display, which ends if it reaches for the network."""
    environment = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "QT_QPA_PLATFORM")}
    program = ["-m", "orangecontrib.reglab.workflow"] if network else ["-c", NO_NETWORK]
    command = [sys.executable, *program, "run", workflow, *(["--out", out] if out else []), *flags]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)


def node(widget, title="", **settings):
    return Node(widget, (0, 0), settings, title)


def with_pickled_settings(path, settings):
    """For the workflow's first widget."""
    tree = ElementTree.parse(path)
    properties = tree.find(".//properties")
    properties.set("format", "pickle")
    properties.text = base64.encodebytes(pickle.dumps(settings)).decode()
    tree.write(path)
    return path
