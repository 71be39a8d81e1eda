"""What each step of the search did, in words."""

from collections.abc import Iterable, Sequence

from ..gam.formula import Column
from ..gam.formula.expressions import Capped, DatePart, IsMissing
from ..runtime.messages import counted
from .blocks import SearchRows
from .choices import Slot, TermChoice, is_level
from .families import title_of
from .features import Feature
from .sample_fit import SampleFit
from .stepwise import SearchModel

NO_SIGNAL = "Went back to the start: no feature does better than chance."
BACK_TO_LINES = "Went back to straight lines, which predict better."
KEPT_TO_LINES = "Went back to straight lines, since the curves do not clearly predict better."
SHARPENED = "Shrank the terms less, since they tell the classes apart almost perfectly."
ON_LATEST_ROWS = (
    "Tried the same model further ahead, on the last quarter of the rows. Expect this larger error."
)
_LEFT_OUT = "Left out {}."
_MOST_NAMES = 4
_FAMILIES = {
    "gaussian": "Took the errors to be alike for all rows",
    "poisson": "Treated the target as a count",
    "negative_binomial": "Treated the target as a count that varies widely",
    "gamma": "Treated the target as an amount whose errors grow with it",
    "tweedie": "Treated the target as an amount that is often zero",
    "beta": "Treated the target as a share",
    "binomial": "Treated the target as a yes or a no",
    "student_t": "Gave outliers less say",
}
_DATE_PARTS = {"hour_of_day": "hour", "day_of_week": "weekday", "day_of_year": "season"}
_LINKS = {"identity": "add up", "log": "multiply", "logit": "multiply the odds"}
# The first edition's steps stand in stored tables, and so keep their words.
_IN_PLAIN_WORDS = {
    "Added interactions: {}.": "Let these act together: {}.",
    "Gave {} a larger basis.": "Let {} bend more.",
    "Undid the transform of {}.": "Went back to the plain values of {}.",
}


def start(fit: SampleFit) -> str:
    return "Started from the classes' shares." if fit.family.n_classes else "Started from the mean."


def lines(model: SearchModel) -> str:
    columns = {slot[0].column for slot in model.choices}
    return f"Added a straight line or a factor for {counted(len(columns), 'feature')}."


def family(before: SampleFit, after: SampleFit, is_plain: bool) -> str:
    if is_plain:
        link = _LINKS[after.rows.family.link_name]
        return f"{_FAMILIES[after.family.name]}, and let the effects {link}."
    title = title_of(after.family.name)
    sentence = f"Chose the {title} family, with the {after.rows.family.link_name} link"
    gain = before.log_losses.sum() - after.log_losses.sum()
    return f"{sentence}: the log likelihood rises by {gain:,.0f}." if gain >= 1 else f"{sentence}."


def spread(before: SampleFit, after: SampleFit, is_plain: bool) -> str:
    names = (next(each.spec.variables[0].columns()).name for each in after.columns.terms[1])
    if is_plain:
        return f"Let the size of the errors change with {_listed(names)}."
    gain = before.log_losses.sum() - after.log_losses.sum()
    return f"Let the spread change with {_listed(names)}: the log likelihood rises by {gain:,.0f}."


def tempered(rows: SearchRows) -> str:
    if rows.gamma == 1:
        return "Went back to counting every row in full, which predicts better."
    which = "in a group" if rows.holdout.use == "groups" else "close in time"
    return f"Counted {rows.gamma:g} rows as one, since rows {which} repeat each other."


def pruned(before: SearchModel, after: SearchModel) -> str:
    return f"{changes(before, after, True)} This plainer model predicts as well."


def large_factors(features: Sequence[Feature]) -> str:
    names = _listed(each.column for each in features)
    return f"Added a random effect of {names}, with too many levels for the search to try."


def changes(before: SearchModel, after: SearchModel, is_plain: bool) -> str:
    """A sentence for each kind of change."""
    by_kind: dict[str, list[str]] = {}
    for slot in {**after.choices, **before.choices}:
        for kind, name in _kinds(slot, before.choices.get(slot), after.choices.get(slot), is_plain):
            words = _IN_PLAIN_WORDS.get(kind, kind) if is_plain else kind
            stays = any(name == other[0].column for other in after.choices)
            if is_plain and kind == _LEFT_OUT and stays:
                words = "Left out the trend along {}."
            elif is_plain and kind == _LEFT_OUT and isinstance(slot[0].form, IsMissing):
                words = "Stopped using {}."
            by_kind.setdefault(words, []).append(name)
    return " ".join(kind.format(_listed(names)) for kind, names in by_kind.items())


def _kinds(
    slot: Slot, old: TermChoice | None, new: TermChoice | None, is_plain: bool
) -> Iterable[tuple[str, str]]:
    """Sentences with a gap, each with what goes in it."""
    names = (_name(feature, is_plain) for feature in slot)
    name = " × ".join(names)
    if is_level(slot[0]):
        if new is None:
            yield "Stopped following the recent level along {}.", slot[0].column
        elif old is None or old.spec != new.spec:
            yield "Followed the recent level along {}, and carried it forward.", slot[0].column
        return
    if old is None:
        yield "Added interactions: {}." if len(slot) == 2 else "Added {}.", name
        return
    if new is None:
        yield _LEFT_OUT, name
        return
    if new.size != old.size:
        if min(old.size, new.size) >= 0:
            yield "Gave {} a larger basis." if new.size > old.size else "Smoothed {}.", name
        else:
            yield "Let {} bend." if old.size < 0 else "Made {} straight.", name
    if new.form != old.form:
        form = slot[0].forms[new.form]
        if isinstance(form, Capped):
            yield "Capped the wild values of {}.", name
        else:
            yield (
                ("Undid the transform of {}." if isinstance(form, Column) else "Used {}."),
                form.label,
            )


def _name(feature: Feature, is_plain: bool) -> str:
    """A number is called by its column, whatever its transform."""
    column = feature.column
    if isinstance(feature.form, IsMissing):
        return f"whether {column} is missing" if is_plain else f"the gaps in {column}"
    if isinstance(feature.form, DatePart):
        part = feature.form.function
        if is_plain:
            return f"{_DATE_PARTS[part]} ({column})"
        return f"the {part.replace('_', ' ')} of {column}"
    return feature.form.label if feature.is_factor or feature.period else feature.column


def _listed(names: Iterable[str]) -> str:
    *others, last = names
    if len(others) >= _MOST_NAMES:
        shown = _MOST_NAMES - 1
        return f"{', '.join(others[:shown])} and {len(others) + 1 - shown} more"
    return f"{', '.join(others)} and {last}" if others else last
