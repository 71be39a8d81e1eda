"""Dragging from one widget to another makes the link that a user means, with no question."""

import pytest
from orangecanvas.scheme import Scheme

from orangecontrib.reglab.workflow.loading import discover_widgets

SMOOTHERS = ["Running Smoother", "LOESS", "Spline"]
FITTERS = [*SMOOTHERS, "GAM", "Auto GAM", "MARS", "Tune Smoother", "Model Builder"]
PDPS = ["PDP", "PDP Pairs", "PDP Zen"]
CHECKS = ["QQ Plot", "Density Check", "Grid Check"]
OF_A_MODEL = [*CHECKS, "Model Slices", "VIVI", *PDPS, "What If", "Predict", "Export Model"]
OF_DATA = [
    *FITTERS,
    "GAM Effects",
    "Added Variable Plot",
    "Partition Rank",
    "Compare Models",
    "Effect Sizes",
    "Forecast",
]
# Sources, sinks, and a word in the names of the two signals.
LINKS = [
    (["Example Data", "File"], [*OF_A_MODEL, *OF_DATA], "Data", "Data"),
    ([*FITTERS, "Random Forest", "Linear Regression"], OF_A_MODEL, "Model", "Model"),
    (
        [*FITTERS, "Random Forest"],
        ["Partition Rank", "Compare Models", "Effect Sizes"],
        "Model",
        "Models",
    ),
    (["GAM", "Auto GAM"], ["GAM Effects", "GAM"], "GAM Model", "GAM Model"),
    (SMOOTHERS, ["Tune Smoother", "Bias-Variance"], "Smoother", "Smoothers"),
    (["GAM", "Auto GAM", "MARS", "Model Builder"], ["Test and Score"], "Learner", "Learner"),
    ([*SMOOTHERS, "Tune Smoother"], ["Test and Score"], "Smoother", "Learner"),
    (["GAM", "Random Forest"], ["Model Builder", "Forecast"], "Learner", "Learner"),
    (["Forecast"], ["GAM Effects"], "Model", "GAM Model"),
    (FITTERS, ["Predictions"], "Model", "Predictors"),
    (["VIVI"], ["VIVI Heatmap", "VIVI Network", *PDPS], "VIVI Matrix", "VIVI Matri"),
    (["VIVI Heatmap", "VIVI Network", "Effect Sizes"], PDPS, "Features", "Features"),
    (
        ["VIVI", "Tune Smoother", "Compare Models"],
        ["Data Table"],
        "Scores",
        "Data",
    ),
    ([*CHECKS, *PDPS, "Partition Rank"], ["Data Table"], "Selected Data", "Data"),
]


@pytest.mark.parametrize(("sources", "sinks", "output", "input_"), LINKS)
def test_the_usual_link_comes_first(sources, sinks, output, input_, application):
    descriptions = {each.name: each for each in discover_widgets().widgets()}
    wrong = []
    for source in sources:
        for sink in sinks:
            scheme = Scheme()
            ends = [scheme.new_node(descriptions[name]) for name in (source, sink)]
            links = scheme.propose_links(*ends)
            best = [(a.name, b.name) for a, b, weight in links if weight == links[0][2]]
            if len(best) > 1 or not (best[0][0].endswith(output) and best[0][1].startswith(input_)):
                wrong.append((source, sink, best))
    assert not wrong
