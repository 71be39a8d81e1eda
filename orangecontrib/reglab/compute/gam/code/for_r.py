"""A fitted model as the R that fits it again."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...data.columns import as_frame
from ...data.series import marks_starts
from ...runtime.messages import InputError
from ...runtime.public import renamed
from ..bases.cyclic import PERIOD
from ..building.parametric import margin_that_r_assumes
from ..estimator import GAM
from ..families.quantile import Quantile
from ..families.zero_inflated import ZeroInflatedPoisson
from ..formula import (
    Column,
    Expression,
    MarginSpec,
    OffsetSpec,
    ParametricSpec,
    SmoothSpec,
    TermSpec,
    parse_formula,
)
from ..formula.expressions import DatePart, Held, Text, spell_number, spell_vector
from .r_columns import AS_SECONDS, RColumns, Verbatim

_FAMILIES = {
    "negative_binomial": "nb",
    "gamma": "Gamma",
    "beta": "betar",
    "tweedie": "tw",
    "student_t": "scat",
}
_METHODS = {"GCV": "GCV.Cp"}


@renamed(gam="model", X="frame")
def as_r_code(model: GAM, frame: Any) -> str:
    """R that fits the same model to a data frame called `data`.

    It uses mgcv, or pscl for extra zeros, or qgam for quantiles. A comment says where the fit will
    differ.

    Parameters
    ----------
    model : GAM
        A fitted model.
    frame : DataFrame
        Its training rows, with the response. They tell the columns' types and their levels' order.

    Returns
    -------
    str

    Raises
    ------
    ValueError
        If those packages have no such model, as for a shape.
    """
    if model.engine_ != "reml" or any(term.shapes for term in model.fit_.design.terms):
        raise InputError("mgcv has no shapes and no expectiles, so there is no R for this model.")
    if model.method_ == "pooled":
        raise InputError("mgcv has no pooled method. For R code, choose the method REML.")
    if model.fill_gaps or not model.extrapolate:
        raise InputError("mgcv neither fills gaps nor levels off, so there is no R for this model.")
    if any(isinstance(each.expression, DatePart | Held) for each in model.fit_.design.inputs):
        raise InputError("R has no held() and no parts of dates, so there is no R for this model.")
    return _Script(model, RColumns(as_frame(frame))).text()


class _Script:
    def __init__(self, gam: GAM, columns: RColumns) -> None:
        self._gam = gam
        self._family = gam.fit_.family
        self._columns = columns
        self._inputs = {each.expression: each for each in gam.fit_.design.inputs}
        self._knots: dict[str, tuple[float, ...]] = {}
        terms = (term for text in gam.formulas_ for term in parse_formula(text).terms)
        self._smooths = [term for term in terms if isinstance(term, SmoothSpec)]
        self._packages = ["mgcv"]
        self._steps: list[str] = []  # between making the data frame and fitting
        self._response = self._spell_response()
        self._sides = [self._right_side(text) for text in gam.formulas_]

    def text(self) -> str:
        function, arguments = self._call()
        definitions = [f"{name} = {code}" for name, code in self._columns.definitions.items()]
        lines = ["# `data` is your table. Read it with check.names = FALSE, to keep its names."]
        if self._gam.is_weighted_:
            lines.append("# `weights` holds each row's weight.")
            definitions.append("row_weights = weights")
            arguments.append("weights = row_weights")
        lines += [f"library({package})" for package in self._packages]
        if self._columns.has_dates:
            lines.append(AS_SECONDS)
        lines += [f"d <- {_call('list', definitions)}", "d <- droplevels(na.omit(list2DF(d)))"]
        lines += [*self._steps, f"model <- {_call(function, arguments)}", "summary(model)", ""]
        return "\n".join(lines)

    def _call(self) -> tuple[str, list[str]]:
        gam, family = self._gam, self._family
        first = f"{self._response} ~ {self._sides[0]}"
        if isinstance(family, ZeroInflatedPoisson):
            if any(not term.is_parametric for term in gam.fit_.design.terms):
                raise InputError(
                    "R's zeroinfl has no smooths. For R code, use ns() in their place."
                )
            self._packages[0] = "pscl"
            counts = "poisson" if type(family) is ZeroInflatedPoisson else "negbin"
            return "zeroinfl", [f"{first} | {self._sides[1]}", "data = d", f'dist = "{counts}"']
        options = self._options()
        if family.has_risk_sets:
            if gam.is_weighted_:
                raise InputError(
                    "mgcv's Cox model takes no weights, so there is no R for this one."
                )
            options.append(f"weights = {self._events()}")
        if isinstance(family, Quantile):
            self._packages[0] = "qgam"
            self._steps.append("# qgam calibrates in its own way, so its fit is near, not equal.")
            arguments = [first, "data = d", f"qu = {spell_vector(family.levels)}"]
            if options:
                arguments.append(f"argGam = list({', '.join(options)})")
            return "qgam" if len(family.levels) == 1 else "mqgam", arguments
        formulas = [first, *(f"~ {side}" for side in self._sides[1:])]
        if family.name == "shash" and len(formulas) == 3:
            self._steps.append("# mgcv also estimates the tails, which were fixed at a normal's.")
            formulas.append("~ 1")
        if len(formulas) > 1 or family.name == "multinomial":
            first = f"list({', '.join(formulas)})"
        method = f'method = "{_METHODS.get(gam.method_, gam.method_)}"'
        arguments = [first, f"family = {self._spell_family()}", "data = d", method, *options]
        if gam.rho:
            return "bam", [*arguments, *self._autocorrelation()]
        return "gam", arguments

    def _options(self) -> list[str]:
        options = []
        if self._gam.select:
            options.append("select = TRUE")
        if self._gam.gamma != 1:
            options.append(f"gamma = {spell_number(self._gam.gamma)}")
        if self._gam.shares_smoothness_ and len(self._gam.smoothing_parameters_):
            self._steps.append(
                "# The classes shared their smoothness. sp fixes it at that estimate."
            )
            options.append(f"sp = {spell_vector(self._gam.smoothing_parameters_.tolist())}")
        if self._knots:
            each = (f"`{name}` = {spell_vector(knots)}" for name, knots in self._knots.items())
            options.append(f"knots = list({', '.join(each)})")
        return options

    def _autocorrelation(self) -> list[str]:
        arguments = [f"rho = {spell_number(self._gam.rho_)}"]
        if self._gam.rho == "estimate":
            self._steps.append("# rho is fixed at its estimate. gamm() with corAR1() estimates it.")
        if self._gam.time:
            raise InputError("bam() knows no gaps in time, so there is no R for this model.")
        if not self._gam.series:
            return arguments
        series = f"d${self._columns.column(Column(self._gam.series))}"
        if marks_starts(self._columns.source(self._gam.series)):
            self._steps.append(f"d$starts_series <- as.logical({series})")
        else:
            self._steps.append(f"d <- d[order({series}), ]")
            self._steps.append(f"d$starts_series <- !duplicated({series})")
        return [*arguments, "AR.start = starts_series"]

    def _spell_family(self) -> str:
        family = self._family
        floor = spell_number(getattr(family, "scale_floor", 0))
        if family.is_censored:
            return "cox.ph()" if family.has_risk_sets else "cnorm()"
        if family.name == "multinomial":
            return f"multinom(K = {family.n_predictors})"
        if family.name == "ordinal":
            return f"ocat(R = {len(self._gam.classes_)})"
        if family.name == "shash":
            return f"shash(b = {floor})"
        if family.name == "gaussian" and family.n_predictors == 2:
            return f'gaulss(link = list("{family.link_name}", "logb"), b = {floor})'
        return f'{_FAMILIES.get(family.name, family.name)}(link = "{family.link_name}")'

    def _spell_response(self) -> str:
        response = self._gam.fit_.response
        if response.surv is not None:
            return self._censored_response()
        if self._family.takes_classes:  # mgcv numbers ordinal classes from 1, and others from 0.
            shift = "" if self._family.name == "ordinal" else " - 1"
            classes = self._columns.values(response.parts[0], as_classes=True)
            return self._columns.add(response.label, f"as.integer({classes}){shift}")
        parts = [self._columns.variable(part).text for part in response.parts]
        return parts[0] if len(parts) == 1 else f"cbind({', '.join(parts)})"

    def _events(self) -> str:
        response = self._gam.fit_.response
        assert response.surv is not None
        if response.surv.event is None:
            return self._columns.add("had event", "rep(1, nrow(data))")
        event = response.surv.event
        own = event.spell(lambda name: self._columns.values(Column(name)))
        if isinstance(event, Column):
            level = response.event_levels[1]
            own += f" == {level if level.isdecimal() else Text(level).text}"
        return self._columns.add("had event", f"as.numeric({own})")

    def _censored_response(self) -> str:
        """mgcv takes a second column: the strata, or the far end of what the value may be."""
        response = self._gam.fit_.response
        assert response.surv is not None
        time = self._columns.variable(response.surv.time).text
        if self._family.has_risk_sets:
            strata = ", ".join(self._columns.variable(each).text for each in response.strata)
            return f"cbind({time}, as.integer(interaction({strata})))" if strata else time
        time = f"log({time})" if self._family.link_name == "log" else time
        far = "-Inf" if response.surv.is_left else "Inf"
        return f"cbind({time}, ifelse({self._events()} == 1, {time}, {far}))"

    def _right_side(self, text: str) -> str:
        formula = parse_formula(text)
        if formula.has_dot:
            formula = formula.resolve(self._columns.names, (), self._gam.predictors_)
        fitted = [t for t in formula.terms if all(each in self._inputs for each in t.variables)]
        formula = replace(formula, response=(), terms=tuple(fitted), strata=())
        for term in fitted:  # The loop also goes through those that it adds.
            if isinstance(term, ParametricSpec):
                margin = margin_that_r_assumes(term, formula, self._inputs)
                if margin and margin not in fitted:
                    fitted.append(margin)
                    formula = replace(formula, terms=tuple(fitted))
        terms = [self._term(term) for term in fitted if not isinstance(term, OffsetSpec)]
        # mgcv would keep only the first of several offsets.
        offsets = [self._columns.variable(t.value) for t in fitted if isinstance(t, OffsetSpec)]
        if offsets:
            terms.append(OffsetSpec(Verbatim(" + ".join(each.text for each in offsets))))
        return replace(formula, terms=tuple(terms)).text.removeprefix("~ ")

    def _term(self, term: TermSpec) -> TermSpec:
        variable = self._columns.variable
        if not isinstance(term, SmoothSpec):
            factors = tuple(map(variable, term.variables))
            if any(each.text.startswith(("ns(", "bs(")) for each in factors):
                self._packages[1:] = ["splines"]
            return ParametricSpec(factors)
        sizes = getattr(self._gam, "basis_sizes_", {}).get(term.text)
        sizes = sizes or [margin.k for margin in term.margins]
        if sizes == [2] and term.by is None:  # Two distinct values allowed only a line.
            return ParametricSpec((variable(term.smoothed[0]),))
        margins = [
            self._margin(m, k, term.function) for m, k in zip(term.margins, sizes, strict=True)
        ]
        if any(margin.k for margin in margins):
            margins = [replace(m, k=m.size_in(term.function)) for m in margins]
        by = None if term.by is None else variable(term.by)
        smooth = replace(term, margins=tuple(margins), by=by)
        if term.function != "s" and any(margin.basis == "cs" for margin in margins):
            self._steps.append(
                "# In mgcv, rounding decides a 'cs' margin's penalty: near, not equal."
            )
        if not (self._gam.select and term.sp):
            return smooth
        if any(term.sp):
            raise InputError(
                "With select, mgcv takes no fixed sp, so there is no R for this model."
            )
        unpenalised = replace(smooth, sp=()).text.removesuffix(")") + ", fx=TRUE)"
        return ParametricSpec((Verbatim(unpenalised),))

    def _margin(self, margin: MarginSpec, k: int | None, function: str) -> MarginSpec:
        """With the size that it got. Its period and its knots go to the call's `knots`."""
        variables = tuple(self._with_knots(own, margin) for own in margin.variables)
        n_numbers = sum(not self._inputs[each].levels for each in margin.variables)
        usual = replace(margin, variables=variables[:n_numbers], k=None)
        is_usual = k is None or (margin.k is None and k == usual.size_in(function))
        return replace(margin, variables=variables, k=None if is_usual else k, period=())

    def _with_knots(self, own: Expression, margin: MarginSpec) -> Expression:
        in_r = self._columns.variable(own)
        knots = np.ravel((self._gam.knots or {}).get(own.label, margin.period)).tolist()
        low, high = self._inputs[own].limits if knots else (0, 0)
        if len(knots) == 1:
            knots = [low, low + knots[0]]
        if len(knots) == 2 and PERIOD in margin.constructor.options:
            start, stop = map(spell_number, knots)
            is_shared = sum(own in t.smoothed for t in self._smooths) > 1
            # mgcv wraps no values, and gives the knots to every smooth of their column.
            if low < knots[0] or high > knots[1] or (margin.period and is_shared):
                x = own.spell(lambda name: self._columns.values(Column(name)))
                wrapped = f"{start} + ({x} - {start}) %% ({stop} - {start})"
                in_r = Verbatim(self._columns.add(f"{own.label} in cycle", wrapped))
        if knots:
            self._knots[in_r.text] = tuple(knots)
        return in_r


def _call(function: str, arguments: list[str]) -> str:
    return f"{function}(\n  " + ",\n  ".join(arguments) + "\n)"
