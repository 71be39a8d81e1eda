import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.gam import GAM, FormulaError, parse_formula, suggest_formula
from orangecontrib.reglab.compute.gam.formula import Column
from orangecontrib.reglab.compute.gam.formula.editing import TermRow, edited, term_kinds
from orangecontrib.reglab.compute.gam.formula.growing import grown
from orangecontrib.reglab.compute.gam.formula.syntax import quote_name
from orangecontrib.reglab.compute.gam.model.response import Response
from orangecontrib.reglab.compute.runtime.messages import RepairWarning, collect_notices


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("y ~ a*b", "a b a:b"),
        ("y ~ (a + b + c)^2 - a:c", "a b c a:b b:c"),
        ("y ~ a/b + b:a", "a a:b"),
        ("y ~ a:(b + c) + 1", "a:b a:c"),
        (
            'y ~ s(Sepal.Length, k = 5L, bs = "cr") + # why\n te(a, b, k = c(4, 6))',
            "s(Sepal.Length) te(a,b)",
        ),
        (
            "log(y) ~ as.factor(h) + offset(log(n)) + s(x, by = g)",
            "factor(h) offset(log(n)) s(x):g",
        ),
        ("~ `a`:`<b>` + I(x^2)", "a:<b> I(x^2)"),
    ],
)
def test_terms_expand_and_are_named_as_in_r(text, labels):
    assert [term.label for term in parse_formula(text).terms] == labels.split()


@pytest.mark.parametrize(
    ("text", "kept"),
    [("y ~ x", True), ("y ~ x - 1", False), ("y ~ 0 + x", False), ("y ~ -1 + x", False)],
)
def test_the_intercept(text, kept):
    assert parse_formula(text).intercept == kept


def test_a_dot_stands_for_the_columns_that_are_left():
    names = ["y", "a", "b", "id", "x"]
    assert (
        parse_formula("y ~ s(x) + . - id").resolve(names, ["y"], names).text == "y ~ s(x) + a + b"
    )


def test_arithmetic_follows_r_s_precedence():
    (term,) = parse_formula("~ I(-x^2 + 2^-x * 3 / (1 + x) - sin(pi * x))").terms
    x = np.array([0.5, 2])
    assert_allclose(
        term.variables[0].values(pd.DataFrame({"x": x})),
        -(x**2) + 2**-x * 3 / (1 + x) - np.sin(np.pi * x),
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I(x > 2)", ["FALSE", "FALSE", "TRUE", None]),
        ("(x <= 2)", ["TRUE", "TRUE", "FALSE", None]),
        ("I(g != 'a')", ["FALSE", "TRUE", None, "TRUE"]),
        ("I(g == 1)", ["FALSE", "TRUE", None, "TRUE"]),
        ("I((x - 1) * (x >= 2))", [0, 1, 2, None]),
        ("as.numeric(x == 2)", [0, 1, 0, None]),
    ],
)
def test_a_comparison_is_a_factor_or_a_number_and_keeps_gaps(text, expected):
    frame = pd.DataFrame({"x": [1, 2, 3, np.nan], "g": pd.Categorical(["a", "1", None, "1"])})
    (term,) = parse_formula(f"~ {text}").terms
    values = term.variables[0].values(frame)
    assert [None if pd.isna(value) else value for value in values] == expected


@given(
    st.sampled_from(
        ["log(y + 1)", "sqrt(0.5 + y)", "log10(200 - y * 2)", "I(y/1000)", "log(log1p(y))"]
    ),
    st.floats(0.1, 90),
)
def test_a_transformed_response_turns_back_into_its_own_units(text, y):
    response = Response(parse_formula(f"{text} ~ x").response)
    transformed = response.values(pd.DataFrame({"y": [y]})).to_numpy()
    assert transformed[0] != y
    assert_allclose(response.in_own_units(transformed), y)


@pytest.mark.parametrize(
    ("text", "at_fault", "reason"),
    [
        ("y ~ s(x", "(", "never closed"),
        ("y ~ s(x) +", "", "formula ends"),
        ("y ~ wind speed", "speed", "backticks"),
        ("y ~ wind-speed", "speed", "part of a `name`"),
        ("y ~ s(x, bs=‘cr’)", "‘", "plain quotes"),
        ("y ~ s(x, bs=cr)", "cr", "with the quotes"),
        ("y ~ s(x, k=2.5)", "2.5", "whole number"),
        ("y ~ s(x, k=1e9)", "1e9", "to 1000"),
        ("y ~ s(x, kk=3)", "kk=3", "no option 'kk'"),
        ("y ~ s(x, period=24)", "24", "bs='cc'"),
        ("y ~ s(x, z, bs='cr')", "'cr'", "one variable"),
        ("y ~ te(x, z, k=c(3, 4, 5))", "c(3, 4, 5)", "each of 2 margins"),
        ("y ~ s(x) + s(x, k=5)", "s(x, k=5)", "already"),
        ("y ~ s(x):g", "s(x)", "by="),
        ("y ~ x^2", "x^2", "I(x^2)"),
        ("y ~ lo(x, 2)", "lo(x, 2)", "cannot stand here"),
        ("y ~ __import__('os')", "__import__('os')", "cannot stand here"),
        ("y ~ x > 10", ">", "goes in I()"),
        ("y ~ I(1 < x < 2)", "<", "Expected"),
        ("y ~ I(g > 'a')", "g > 'a'", "== or !="),
        ("I(y > 0) ~ x", "I(y > 0)", "the column itself"),
        ("y ~ s(x, z, bs='so')", "'so'", "no soap film"),
        ("y ~ s(g, bs='mrf')", "'mrf'", "no Markov"),
        ("y + z ~ x", "y + z", "The response"),
        ("log(y + z) ~ x", "log(y + z)", "The response"),
        ("I(1/y) ~ x", "I(1/y)", "The response"),
        ("log(0 * y) ~ x", "log(0 * y)", "The response"),
        ("y ~ s(x, shape=c('convex', 'concave'))", "c('convex', 'concave')", "contradict"),
        ("y ~ " + "(" * 500 + "x", "(", "at most 20 deep"),
        ("y ~ I(" + "-" * 500 + "x)", "-", "at most 20 deep"),
        ("y ~ " + "x:" * 500 + "x", ":", "at most 20 deep"),
        ("y ~ " + "*".join("abcdefghijklmnop"), "a*b*c*d*e*f*g*h*i", "over 500 terms"),
        ("y ~ x" + " " * 19_995 + "z", "z", "20,000 characters"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_pointed_at(text, at_fault, reason):
    with pytest.raises(FormulaError) as caught:
        parse_formula(text)
    error = pickle.loads(pickle.dumps(caught.value))
    assert text[slice(*error.span)] == at_fault
    assert reason in error.reason
    assert "^" in str(error).splitlines()[-1]


PIECES = [
    "y",
    "x",
    "z",
    ".",
    "~",
    "+",
    "-",
    "*",
    ":",
    "^",
    "/",
    "(",
    ")",
    ",",
    "s(",
    "te(",
    "c(",
    "I(",
    "log(",
    "k=",
]
PIECES += [
    "bs=",
    "by=",
    "sp=",
    "d=",
    "m=",
    "period=",
    "'cc'",
    "'re'",
    "0",
    "1",
    "2",
    "5",
    "1e999",
    "`",
    "NA",
    ">",
    "==",
    " ",
]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_parses_or_is_refused_with_a_place(text):
    try:
        formula = parse_formula(text)
    except FormulaError as error:
        span = error.span
    else:
        assert parse_formula(formula.text).terms == formula.terms
        return
    assert 0 <= span.start <= span.stop <= len(text)


@given(st.text(min_size=1, max_size=10))
def test_any_name_can_be_written(name):
    (term,) = parse_formula(f"~ s(log({quote_name(name)}))").terms
    assert [column.name for column in term.variables[0].columns()] == [name]


@pytest.mark.parametrize(
    "text",
    [
        "cbind(a, b) ~ I((x + 1)^2/(z * 2)) + offset(log(n)) - 1",
        "y ~ te(x, z, h, d=c(2, 1), k=c(20, 8), bs=c('tp', 'cc'), "
        "period=list(NA, c(0, 24)), sp=c(-1, 0.5))",
        'y ~ I(x + 1 >= -2) + I((g == "a \\"b\\"") * z) + s(x, by=as.numeric(z != 0))',
        "y ~ s(x, bs='ps', m=c(2, 1), by=g) + s(z, shape=c('increasing', 'convex'))",
    ],
)
def test_a_formula_spells_itself_and_its_rows_lose_nothing(text):
    formula = parse_formula(text)
    assert formula.text == text
    assert tuple(edited(term, TermRow.of(term)) for term in formula.terms) == formula.terms


NAMES = st.sampled_from([Column("a"), Column("b c"), Column("d")])
EDITS = st.one_of(
    st.tuples(st.just("kind"), st.sampled_from(list(term_kinds()))),
    st.tuples(st.sampled_from(["variable", "partner", "by"]), NAMES),
    st.tuples(st.just("k"), st.sampled_from([0, 3, 20])),
    st.tuples(st.just("shapes"), st.sampled_from([(), ("convex",)])),
    st.tuples(st.just("period"), st.sampled_from([0, 24.0])),
)


@settings(max_examples=200)
@given(st.lists(EDITS, max_size=8))
def test_any_edits_of_a_row_give_a_valid_formula(edits):
    term = edited(None, TermRow(Column("a"), "cr"))
    for choice, value in edits:
        term = edited(term, replace(TermRow.of(term), **{choice: value}))
        assert parse_formula(f"~ {term.text}").terms == (term,)


def test_the_suggestion_suits_each_column_and_the_number_of_rows():
    n = np.arange(300)
    frame = pd.DataFrame({"wind speed": n, "six": n % 6, "two": n % 2, "g": (n % 3).astype(str)})
    frame = frame.assign(id=[f"row{i}" for i in n], same=1, gaps=np.where(n < 9, n, np.nan))
    with collect_notices() as notices:
        assert (
            suggest_formula(frame, "y")
            == "y ~ s(`wind speed`, bs='cr') + s(six, k=6, bs='cr') + two + g"
        )
    assert [notice.split("'")[1] for notice in notices] == ["id", "same", "gaps"]
    with pytest.warns(RepairWarning, match="straight lines"):
        assert suggest_formula(frame.iloc[:8, :2], "y") == "y ~ `wind speed` + six"


@pytest.mark.parametrize(
    ("before", "names", "after"),
    [
        ("y ~ x + g", "x", "y ~ s(x, bs='cr') + g"),
        ("y ~ s(x)", "x", "y ~ s(x, k=20)"),
        ("y ~ s(x)", "g", "y ~ s(x) + g"),
        ("y ~ s(x)", "xg", "y ~ s(x, by=g) + g"),
        ("y ~ g", "gh", "y ~ g + h + g:h"),
        (
            "y ~ s(x, bs='cc')",
            "xz",
            "y ~ s(x, bs='cc') + s(z, bs='cr') + ti(x, z, bs=c('cc', 'cr'))",
        ),
        ("y ~ te(z, x)", "xz", "y ~ te(z, x, k=c(10, 10))"),
        ("y ~ h:g + g + h", "gh", None),
    ],
)
def test_a_formula_grows_by_the_term_for_a_pattern(before, names, after):
    found = grown(parse_formula(before), list(names), factors="gh")
    assert (found and found[0].text) == after


def test_the_suggestion_gives_up_features_whose_gaps_would_leave_no_rows():
    n = np.arange(60.0)
    frame = pd.DataFrame(
        {"x": n, "a": np.where(n < 35, n, np.nan), "b": np.where(n > 28, n, np.nan)}
    )
    with pytest.warns(RepairWarning, match="leaves out 'b': their gaps"):
        assert suggest_formula(frame, "y") == "y ~ s(x, k=6, bs='cr') + s(a, k=6, bs='cr')"


def test_the_suggestion_gives_up_a_feature_that_is_known_for_only_one_class():
    n = np.arange(200.0)
    is_sold = n % 3 > 0
    frame = pd.DataFrame({"x": np.where(n < 20, np.nan, n), "price": np.where(is_sold, n, np.nan)})
    with collect_notices() as notices:
        gam = GAM(family="binomial").fit(frame, is_sold)
    assert gam.predictors_ == ["x"]
    assert "leaves out 'price': their gaps would leave a constant response" in notices[0]


def test_the_automatic_formula_keeps_columns_that_are_known_where_a_rare_response_is():
    frame = pd.DataFrame({"x": np.arange(200.0), "y": np.arange(200.0) % 7})
    frame[60:] = np.nan
    assert suggest_formula(frame[["x"]], "y", frame["y"]) == "y ~ s(x, bs='cr')"
