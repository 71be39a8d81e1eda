"""Which of Orange's own widgets run without `--trust`, and with which settings.

The lists come from reading Orange 3.40 for whatever evaluates text, unpickles or writes.
A widget that a later Orange adds is on neither list, and so is refused until it has been read.
"""

import ast
from collections.abc import Callable
from typing import Any

from Orange.data.io import FileFormat

from ...compute.runtime.messages import notify
from ..errors import UntrustedError

Settings = dict[str, Any]

# By their modules in `Orange.widgets`. What they read from files is guarded in `reading.py`.
_HARMLESS = {
    "data": """
        owaggregatecolumns owcolor owconcatenate owcontinuize owcorrelations owcreateclass
        owcreateinstance owcsvimport owdatainfo owdatasampler owdatasets owdiscretize
        owfeaturestatistics owfile owgroupby owimpute owmelt owmergedata owneighbors owoutliers
        owpaintdata owpivot owpreprocess owpurgedomain owrandomize owrank owsave
        owselectbydataindex owselectcolumns owselectrows owsplit owtable owtransform owtranspose
        owunique""",
    "visualize": """
        owbarplot owboxplot owdistributions owfreeviz owheatmap owlinearprojection owlineplot
        owmosaic ownomogram owpythagorastree owpythagoreanforest owradviz owruleviewer
        owscatterplot owscoringsheetviewer owsieve owsilhouetteplot owtreeviewer owvenndiagram
        owviolinplot""",
    "model": """
        owadaboost owcalibratedlearner owconstant owgradientboosting owknn owlinearregression
        owlogisticregression ownaivebayes owneuralnetwork owpls owrandomforest owrules
        owsavemodel owscoringsheet owsgd owstack owsvm owtree""",
    "evaluate": """
        owcalibrationplot owconfusionmatrix owfeatureaspredictor owliftcurve owparameterfitter
        owpermutationplot owpredictions owrocanalysis owtestandscore""",
    "unsupervised": """
        owcorrespondence owdbscan owdistancefile owdistancemap owdistancematrix owdistances
        owdistancetransformation owhierarchicalclustering owkmeans owlouvainclustering
        owmanifoldlearning owmds owpca owsavedistances owsom owtsne""",
    "obsolete": "owtable",
}
HARMLESS = frozenset(
    f"{folder}.{module}" for folder, modules in _HARMLESS.items() for module in modules.split()
)
REFUSED = {
    "data.owpythonscript": "this widget can run any code.",
    "data.owsql": "this widget logs in to a database with your password, and can change it.",
    "model.owloadmodel": "this widget can run any code.",
}
_ARITHMETIC = (
    ast.Expression, ast.BinOp, ast.BoolOp, ast.UnaryOp, ast.Compare, ast.IfExp, ast.List, ast.Tuple,
    ast.Name, ast.Load, ast.operator, ast.boolop, ast.unaryop, ast.cmpop,
)  # fmt: skip


def check_widget(title: str, qualified_name: str) -> None:
    """Refuse a widget of Orange's that is not known to be harmless, and warn of an add-on's."""
    if qualified_name.startswith("orangecontrib.reglab.widgets."):
        return
    module = _orange_module(qualified_name)
    if module is None:
        notify(
            f"{title}: this widget is from another add-on, and we have not checked what it does."
        )
    elif module not in HARMLESS and module not in HARMLESS_IF:
        reason = REFUSED.get(module, "we have not checked what this widget of Orange's can do.")
        raise UntrustedError(f"{title}: {reason}")


def check_settings(title: str, qualified_name: str, settings: Settings) -> None:
    """Refuse settings that would make a widget write a file or run code."""
    if settings.get("auto_save"):
        raise UntrustedError(f"{title}: this widget writes a file of its choice.")
    if not _names_known_readers(settings):
        raise UntrustedError(f"{title}: its settings name an unknown reader of files.")
    is_harmless = HARMLESS_IF.get(_orange_module(qualified_name) or "")
    if is_harmless is not None and not is_harmless(settings):
        raise UntrustedError(f"{title}: this widget would run its saved settings as code.")


def _orange_module(qualified_name: str) -> str | None:
    if not qualified_name.startswith("Orange."):
        return None
    return qualified_name.removeprefix("Orange.widgets.").rpartition(".")[0]


def _names_known_readers(settings: Settings) -> bool:
    """The File widget calls whatever a path names as its reader."""
    readers = [None, *(reader.qualified_name() for reader in FileFormat.registry.values())]
    paths = settings.get("recent_paths", [])
    return isinstance(paths, list) and all(
        getattr(path, "file_format", None) in readers for path in paths
    )


def _has_no_formulas(settings: Settings) -> bool:
    """Formula evaluates Python, with `getattr` at hand. Older versions keep theirs in contexts."""
    return not settings.get("descriptors") and not settings.get("context_settings")


def _is_arithmetic(settings: Settings) -> bool:
    """Curve Fit evaluates its expression, in which an attribute can lead to any function."""
    from Orange.widgets.model.owcurvefit import FUNCTIONS

    def is_allowed(node: ast.AST) -> bool:
        if isinstance(node, ast.Call):
            return isinstance(node.func, ast.Name) and node.func.id in FUNCTIONS
        if isinstance(node, ast.Constant):
            return isinstance(node.value, int | float)
        return isinstance(node, _ARITHMETIC)

    expression = settings.get("expression", "")
    if not isinstance(expression, str):
        return False
    try:
        tree = ast.parse(expression.strip(), mode="eval")
    except SyntaxError:
        return True  # The widget cannot run it either, and says so.
    except (ValueError, RecursionError, MemoryError):
        return False
    return all(map(is_allowed, ast.walk(tree)))


def _names_only_edits(settings: Settings) -> bool:
    """Edit Domain rebuilds an edit by calling whatever has the edit's name in its module."""
    from Orange.widgets.data import oweditdomain

    def is_allowed(name: str) -> bool:
        found = vars(oweditdomain).get(name)
        # Edits are named tuples. A name that the module lacks is only reported.
        return found is None or (isinstance(found, type) and issubclass(found, tuple))

    # Older versions keep their edits in contexts, from where they are moved as they are.
    try:
        stores = [settings.get("_domain_change_hints", {})]
        for context in settings.get("context_settings", ()):
            store = context.values.get("_domain_change_store", {})
            stores.append(store[0] if isinstance(store, tuple) else store)
        return all(
            is_allowed(name) for store in stores for edits in store.values() for name, _ in edits
        )
    except (AttributeError, LookupError, TypeError, ValueError):
        return False


HARMLESS_IF: dict[str, Callable[[Settings], bool]] = {
    "data.oweditdomain": _names_only_edits,
    "data.owfeatureconstructor": _has_no_formulas,
    "model.owcurvefit": _is_arithmetic,
}
