"""The settings of the GAM widget that describe its model, apart from their controls."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...compute.gam import GAM, parse_formula
from ...compute.gam.code.reading import is_r_call, read_knots
from ...compute.gam.families import FAMILIES, Family, Gaussian
from ...compute.gam.families.links import LINKS
from ...compute.runtime.messages import collect_notices
from ..common import settings
from .more import METHODS
from .pasting import GAMMA_LIMITS, RHO_LIMITS, read_pasted
from .results import read_quantiles

# The formulas that have a setting each. Those of any other parameter are in `other_formulas`.
FORMULA_SETTINGS = ("formula", "scale_formula", "skew_formula", "tail_formula")
# The settings that decide the model, which the history keeps.
_MODEL_SETTINGS = (
    *FORMULA_SETTINGS,
    *("other_formulas", "family", "link", "select", "use_expectile", "expectile", "tau", "method"),
    *("gamma", "knots", "rho", "series", "fill_gaps", "levels_off", "after_search"),
    *("estimates_rho", "shapes_by_pygam", "censoring", "is_thorough", "shares_smoothness"),
)


CENSORING = {"right": "The true value is higher", "left": "It is under a limit"}


def family_titles() -> dict[str, str]:
    titles = {name: family.title or name for name, family in FAMILIES.items()}
    return {"auto": "Automatic", **titles}


def _is_family(name: object) -> bool:
    return isinstance(name, str) and name in family_titles()


class DescribesGAM:
    formula: str = settings.text()
    scale_formula: str = settings.text()
    skew_formula: str = settings.text()
    tail_formula: str = settings.text()
    other_formulas: list[list[str]] = settings.records(str, str)
    family: str = settings.checked("auto", _is_family, schema_only=True)
    link: str = settings.choice("", ["", *LINKS], schema_only=True)
    select: bool = settings.flag(False)
    use_expectile: bool = settings.flag(False, schema_only=True)
    expectile: float = settings.number(0.9, 0.01, 0.99)
    tau: str = settings.text("0.1, 0.5, 0.9")
    method: str = settings.choice("REML", METHODS, schema_only=True)
    gamma: float = settings.number(1.0, *GAMMA_LIMITS, schema_only=True)
    knots: str = settings.text()
    rho: float = settings.number(0.0, *RHO_LIMITS, schema_only=True)
    estimates_rho: bool = settings.flag(False, schema_only=True)
    shapes_by_pygam: bool = settings.flag(False, schema_only=True)
    is_thorough: bool = settings.flag(False, schema_only=True)
    shares_smoothness: bool = settings.flag(True, schema_only=True)
    censoring: str = settings.choice("right", CENSORING, schema_only=True)
    series: str = settings.column()
    fill_gaps: bool = settings.flag(False, schema_only=True)
    levels_off: bool = settings.flag(False, schema_only=True)
    after_search: bool = settings.flag(False, schema_only=True)

    def _unfitted_gam(self, keys: Sequence[str]) -> GAM:
        """`keys` are those of the family's formulas."""
        texts = [self._stored_formula(key) for key in keys]
        while len(texts) > 1 and not texts[-1].strip():
            texts.pop()
        for text in filter(str.strip, texts):
            if is_r_call(text):  # It would have been taken apart, but for a mistake.
                with collect_notices():
                    read_pasted(text)
            parse_formula(text)  # A mistake shows even with no data.
        expectile = self.expectile if self.use_expectile and self._is_plain_gaussian() else None
        link = self.link if self.link in self._links() else ""
        rho: float | str = "estimate" if self.estimates_rho else self.rho
        rho = rho if self._is_plain_gaussian() and expectile is None else 0.0
        return GAM(
            formula=texts,
            family=self.family,
            link=link or None,
            select=self.select,
            expectile=expectile,
            method=self.method,
            gamma=self.gamma,
            knots=read_knots(self.knots) if self.knots.strip() else None,
            rho=rho,
            tau=read_quantiles(self.tau) if self._family_class().fits_quantiles else None,
            series=self.series if self.series and rho else None,
            fill_gaps=self.fill_gaps,
            extrapolate=not self.levels_off,
            shape_engine="pygam" if self.shapes_by_pygam else "reml",
            search="thorough" if self.is_thorough else "auto",
            share_smoothness=self.shares_smoothness,
        )

    def _family_class(self) -> type[Family]:
        """Automatic offers the formulas of the Gaussian."""
        return FAMILIES.get(self.family, Gaussian)

    def _links(self) -> tuple[str, ...]:
        return FAMILIES[self.family].link_names if self.family in FAMILIES else ()

    def _has_side(self) -> bool:
        """Whether the family's values can be censored from either side."""
        return self._family_class().is_censored and not self._family_class().has_risk_sets

    def _is_plain_gaussian(self) -> bool:
        link = self.link if self.link in self._links() else None
        return self._family_class()(link).is_least_squares

    def _stored_formula(self, key: str) -> str:
        if key in FORMULA_SETTINGS:
            return str(getattr(self, key))
        return next((text for other, text in self.other_formulas if other == key), "")

    def _set_stored_formula(self, key: str, text: str) -> None:
        if key in FORMULA_SETTINGS:
            setattr(self, key, text)
        else:
            self.other_formulas = settings.with_record(self.other_formulas, [key, text])

    def _model_settings(self) -> dict[str, Any]:
        return {name: settings.literal(getattr(self, name)) for name in _MODEL_SETTINGS}

    def _store_settings(self, values: Mapping[str, Any]) -> None:
        """They may come from a stored history, so any that is damaged is passed over."""
        for name, value in values.items():
            if name in _MODEL_SETTINGS and getattr(DescribesGAM, name).accepts(value):
                setattr(self, name, settings.literal(value))
