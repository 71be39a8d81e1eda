"""The five models of section 5.1 of Mühlbacher and Piringer (2013), built by clicks."""

import numpy as np
import pandas as pd
from AnyQt.QtCore import Qt
from AnyQt.QtTest import QTest
from numpy.testing import assert_allclose

from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.widgets.owmodelbuilder import OWModelBuilder
from tests.bench import choose, double_click, drag, messages
from tests.widgets.test_owmodelbuilder import add

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
NOISE = 2


def gas(seed, n=12_000):
    """Hours of a city whose use of gas is the paper's M5, plus noise."""
    random = np.random.default_rng(seed)
    times = pd.Timestamp("2011-01-01") + pd.to_timedelta(random.integers(0, 8760, n), "h")
    day, hour = times.dayofyear.to_numpy(float), times.hour.to_numpy(float)
    cold = np.cos(2 * np.pi * (day - 15) / 365) + random.normal(0, 0.45, n)
    wind = random.gamma(4, 1, n)
    is_summer = (times.month >= 4) & (times.month <= 9)
    is_weekend = times.dayofweek >= 5
    level = np.select([hour < 6, hour < 20], [2 * hour, 45 - (hour - 12) ** 2 / 5], 90 - 3.5 * hour)
    heating = (55 * cold + 8 * cold**2 - 4 * cold**3) * np.where(is_summer, 0.6, 1)
    season = 20 * ((day - 183) / 183) ** 2 - 6 * is_summer
    chill = wind * (0.5 + cold + 0.4 * cold**2) - 0.04 * wind**2 * cold
    use = (120 + level + heating + season) * np.where(is_weekend, 0.9, 1) + chill
    columns = {
        "temperature": 10 - 10 * cold,
        "hour": hour,
        "day": day,
        "month": pd.Categorical.from_codes(times.month - 1, MONTHS),
        "weekend": is_weekend,
        "wind": wind,
    }
    return pd.DataFrame(columns).assign(gas=use + random.normal(0, NOISE, n))


def paper_s_model(number, training, rows):
    """Plain least squares in each part, with the terms that the paper lists."""

    def design_and_parts(frame):
        t, h, d, w = (frame[name].to_numpy() for name in ("temperature", "hour", "day", "wind"))
        d = d / 365
        terms = [[t**0, t, t**2, t**3], [h, h**2], [d, d**2, d**3], []]
        terms.append([w, w**2, w**3, w * t, w**2 * t, w * t**2])
        splits = [
            0 * h,
            np.digitize(h, [6, 20]),
            frame["month"].isin(MONTHS[3:9]),
            frame["weekend"],
        ]
        parts = 3.0 ** np.arange(4)[:number] @ np.array(splits[:number], dtype=float)
        return np.column_stack([term for own in terms[:number] for term in own]), parts

    (design, parts), (other, other_parts) = design_and_parts(training), design_and_parts(rows)
    predicted = np.empty(len(rows))
    for part in np.unique(parts):
        fit = np.linalg.lstsq(design[parts == part], training["gas"][parts == part])[0]
        predicted[other_parts == part] = other[other_parts == part] @ fit
    return predicted


def add_shape(bench, widget, shape, *names):
    choose(widget.controls.addition, shape)
    add(bench, widget, *names)


def set_thresholds(bench, widget, places):
    """Double-click the new ones in, and the suggested ones that are elsewhere out."""
    suggested = list(widget.view.thresholds)
    reach = widget.view.panels[0].vb.viewRect().width() / 100
    new = [x for x in places if min(abs(x - other) for other in suggested) > reach]
    old = [x for x in suggested if min(abs(x - other) for other in places) > reach]
    for x in new + old:
        double_click(bench.show(widget).view, widget.view.panels[0], x, 0)
        bench.wait(widget)


def press(bench, widget, button, *lines):
    parts = bench.show(widget).part_list.list
    for line in lines:
        (item,) = parts.findItems(line, Qt.MatchStartsWith)
        parts.scrollToItem(item)
        QTest.mouseClick(parts.viewport(), Qt.LeftButton, pos=parts.visualItemRect(item).center())
    button.click()
    bench.wait(widget)


def test_clicks_rebuild_m1_to_m5(bench):
    training, validation = gas(0), gas(1, 1500)
    other = to_table(validation, target="gas")
    signals = {"Data": to_table(training, target="gas"), "Validation Data": other}
    widget = bench.show(bench.create(OWModelBuilder, signals))
    errors = []

    def check(number):
        assert not messages(widget.Error) + messages(widget.Warning)
        expected = paper_s_model(number, training, validation)
        assert_allclose(bench.output(widget, "Model")(other), expected, atol=1e-6)
        errors.append(bench.output(widget, "Scores").get_column("rmse")[-1])

    assert widget.view.tiles[0].key == "temperature"
    add_shape(bench, widget, "cubic", "temperature")
    check(1)
    assert widget.view.tiles[0].key == "hour"
    add_shape(bench, widget, "split", "hour")
    set_thresholds(bench, widget, [5.5, 19.5])
    add_shape(bench, widget, "parabola", "hour")
    check(2)
    add_shape(bench, widget, "cubic", "day")
    add_shape(bench, widget, "split", "month")
    press(bench, widget, widget.part_list.join_button, *MONTHS[3:9])
    press(bench, widget, widget.part_list.join_button, *MONTHS[:3], *MONTHS[9:])
    check(3)
    add_shape(bench, widget, "split", "weekend")
    check(4)
    add_shape(bench, widget, "cubic", "wind", "temperature")
    check(5)
    assert (np.diff(errors) < 0).all()
    assert errors[-1] < 1.05 * NOISE

    reopened = bench.create(OWModelBuilder, signals, **bench.saved(widget))
    assert_allclose(bench.output(reopened, "Model")(other), bench.output(widget, "Model")(other))
    reopened.create_report_html()
    assert "joining (Apr + May + Jun + Jul + Aug + Sep) and (Jan + " in reopened.report_html


def test_winter_can_be_the_two_ends_of_the_days_of_the_year(bench):
    history = [[0, "split", "day", "", [90.5, 273.5]]]
    signals = {"Data": to_table(gas(0, 500), target="gas")}
    widget = bench.create(OWModelBuilder, signals, history=history, current=1)

    def n_coefficients():
        return bench.output(widget, "Model").estimator.edf_

    press(bench, widget, widget.part_list.join_button, "up to 90.5", "above 273.5")
    assert n_coefficients() == 2 * 2
    step = to_frame(bench.output(widget, "Scores"))["step"][1]
    assert step == "split by day at 90.5, 273.5, joining (up to 90.5 + above 273.5)"
    widget.threshold_button.click()
    drag(bench.show(widget).view, widget.view.panels[0], (90.5, 0), (120, 0))
    assert n_coefficients() == 2 * 2
    assert widget.view.thresholds[0] > 115
    press(bench, widget, widget.part_list.separate_button, "up to")
    assert n_coefficients() == 3 * 2
