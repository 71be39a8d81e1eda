"""What the status bar says of our signals. Orange's defaults show names unescaped."""

from orangewidget.utils.signals import PartialSummary, summarize

from ...bridge.estimators import LabLearner, LabModel
from ...bridge.vivi_matrix import VIVIMatrix
from ...plots.kit.text import escape, tooltip


@summarize.register
def _learner(learner: LabLearner) -> PartialSummary:
    return PartialSummary("Learner", f"<nobr>{escape(learner.name)}</nobr>")


@summarize.register
def _model(model: LabModel) -> PartialSummary:
    fit, figures = model.estimator, [("Model", model.name)]
    if hasattr(fit, "n_rows_") and hasattr(fit, "edf_"):
        figures += [("Rows", f"{fit.n_rows_:,}"), ("EDF", f"{fit.edf_:.1f}")]
    return PartialSummary("Model", tooltip(figures).removeprefix("<qt>").removesuffix("</qt>"))


@summarize.register
def _matrix(matrix: VIVIMatrix) -> PartialSummary:
    size = len(matrix.scores.names)
    return PartialSummary(f"{size}×{size}", f"<nobr>VIVI matrix of {escape(matrix.name)}</nobr>")
