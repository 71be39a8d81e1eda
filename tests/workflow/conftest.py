import pytest

from tools.tutorials import scheme
from tools.tutorials.scheme import Tutorial


@pytest.fixture
def flow(tmp_path, monkeypatch):
    others = {
        "Scatter Plot": "Orange.widgets.visualize.owscatterplot.OWScatterPlot",
        "Box Plot": "Orange.widgets.visualize.owboxplot.OWBoxPlot",
        "Distributions": "Orange.widgets.visualize.owdistributions.OWDistributions",
        "Python Script": "Orange.widgets.data.owpythonscript.OWPythonScript",
        "File": "Orange.widgets.data.owfile.OWFile",
        "Save Data": "Orange.widgets.data.owsave.OWSave",
        "Curve Fit": "Orange.widgets.model.owcurvefit.OWCurveFit",
        "Edit Domain": "Orange.widgets.data.oweditdomain.OWEditDomain",
        "Formula": "Orange.widgets.data.owfeatureconstructor.OWFeatureConstructor",
        "Load Model": "Orange.widgets.model.owloadmodel.OWLoadModel",
        "SQL Table": "Orange.widgets.data.owsql.OWSql",
        "Unknown": "orangecontrib.other.OWUnknown",
    }
    monkeypatch.setattr(scheme, "OTHER_WIDGETS", scheme.OTHER_WIDGETS | others)

    def write(source, *sinks):
        links = [
            (source.title or source.widget, "Data", s.title or s.widget, "Data") for s in sinks
        ]
        Tutorial("<i>Flow", "", [source, *sinks], links, []).write(tmp_path / "flow.ows")
        return tmp_path / "flow.ows"

    return write
