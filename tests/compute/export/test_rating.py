"""A rating table, used by hand as its rule says."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import orangecontrib.reglab as rl
from tests.compute.export.models import model, rows

pytestmark = pytest.mark.xdist_group("exports")


def is_in(band, value):
    if pd.isna(value) or isinstance(value, str) or band.startswith("("):
        return band == ("(missing)" if pd.isna(value) else value)
    ends = [float(each) for each in re.findall(r"-?[\d.]+", band)]
    if re.fullmatch(r"-?\d+", band):
        return value == ends[0]
    if band.startswith("under"):
        return value < ends[0]
    return band == "any" or ends[0] <= value < [*ends, np.inf][1]


def by_hand(table, row):
    """The base, and the one figure of each table that is the row's."""
    figures = [table.iloc[0, 2]]
    for names, own in table[1:].groupby("variable", observed=True):
        values = row[names.split(" × ")]
        (figure,) = own.iloc[:, 2][
            [all(map(is_in, band.split("; "), values)) for band in own["band"]]
        ]
        figures.append(figure)
    return np.array(figures)


@pytest.mark.parametrize(
    ("name", "title", "rule"),
    [
        ("exposure", "factor", lambda figures, row: figures.prod() * row["years"]),
        ("logged", "factor", lambda figures, _: figures.prod()),
        ("logit", "points", lambda figures, _: 1 / (1 + 2 ** ((500 - figures.sum()) / 20))),
        ("by", "amount", lambda figures, _: figures.sum()),
        ("lenient", "amount", lambda figures, _: figures.sum()),
    ],
)
def test_the_printed_table_gives_the_predictions_whose_cost_is_stated(name, title, rule):
    frame = rows(has_gaps=name == "lenient")
    rating = rl.rating_table(model(name), frame)
    assert rating.table.columns[2] == title
    found = [rule(by_hand(rating.table, row), row) for _, row in frame[:15].iterrows()]
    np.testing.assert_allclose(found, rating.predictions[:15])
    exact = rl.adapter_of(model(name)).predict(frame).reshape(len(frame), -1)[:, -1]
    gap = np.sqrt(np.mean((rating.predictions - exact) ** 2))
    assert f"which is {gap / exact.std():.1%} of" in rating.cost
    assert gap < 0.3 * exact.std()


def test_more_bands_cost_less_and_their_cuts_are_round():
    exact = np.exp(model("logged").predict(rows()))
    tables = [rl.rating_table(model("logged"), rows(), bands) for bands in (3, 8, 20)]
    errors = [np.std(each.predictions - exact) for each in tables]
    assert errors == sorted(errors, reverse=True)
    bands = tables[0].table.query("variable == 'x'")["band"]
    assert len(bands) == 3
    assert all(re.fullmatch(r"\d(\.\d5?)?", cut) for cut in re.findall(r"[\d.]+", " ".join(bands)))


def test_the_other_class_has_the_opposite_points():
    yes, no = (rl.rating_table(model("logit"), rows(), target_class=own) for own in ("yes", "no"))
    np.testing.assert_allclose(no.predictions, 1 - yes.predictions)
    np.testing.assert_array_equal(no.table["points"][1:], -yes.table["points"][1:])


def test_it_is_saved_with_its_levels_as_text_and_its_figures_as_numbers(tmp_path):
    frame = rows().assign(h=rows()["h"].map({"u": "=u", "v": "v"}))
    rating = rl.rating_table(rl.GAM("count ~ h", "poisson").fit(frame), frame)
    rating.save(tmp_path / "rating.xlsx")
    cells = {row[0].value: row for row in openpyxl.load_workbook(tmp_path / "rating.xlsx").active}
    assert cells["=u"][0].data_type == "s"
    means = frame.groupby("h")["count"].mean()
    assert cells["=u"][1].value / cells["v"][1].value == pytest.approx(
        means["=u"] / means["v"], 1e-3
    )


def test_several_sums_are_refused():
    with pytest.raises(rl.InputError, match="needs one sum of terms, but this model has 2"):
        rl.rating_table(model("multinomial"), rows())
