"""Finding a model's variables in data that it was not fitted to."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from Orange.data import Domain, Table, Variable
from Orange.preprocess.impute import ReplaceUnknowns, ReplaceUnknownsModel
from Orange.preprocess.transformation import Identity

from ..compute.data.axis import Axis
from ..compute.data.columns import distinct_values, misread_numbers, missing_column
from ..compute.runtime.messages import InputError, quoted
from .tables import all_variables, offset_of, to_frame


def require(data: Table, variables: Iterable[Variable]) -> None:
    """Refuse data from which these variables cannot be had. Orange would fill them with NaN."""
    pending = list(variables)[::-1]
    checked = set()
    while pending:
        variable = pending.pop()
        if id(variable) in checked or _has(data.domain, variable):
            continue
        if variable.compute_value is None:
            raise InputError(_why_absent(data, variable))
        checked.add(id(variable))
        pending += _sources(variable)[::-1]


def frame_of(data: Table, variables: Iterable[Variable]) -> pd.DataFrame:
    """The variables' values in this data, computed if they are derived. Levels keep their names."""
    variables = list(variables)
    require(data, variables)
    frame = to_frame(data, [variable for variable in variables if _has(data.domain, variable)])
    if derived := [variable for variable in variables if variable.name not in frame]:
        computed = to_frame(Table.from_table(Domain([], None, derived), data))
        for variable in derived:
            # Of a variable that does not say what it is made of, only the result can tell.
            if not _sources(variable) and len(data) > 1 and computed[variable.name].isna().all():
                raise InputError(f"'{variable.name}' cannot be computed from this data's columns.")
        frame = pd.concat([frame, computed], axis=1)
    return frame[[variable.name for variable in variables]]


def recoded(data: Table, domain: Domain) -> Table:
    """The data in `domain`, as a plain Table, with levels matched by name."""
    converted = Table.from_table(domain, data)
    factors = [v for v in domain.variables if v.is_discrete and _has(data.domain, v)]
    owns = [data.domain[v.name] for v in factors]
    if others := [
        v for v, own in zip(factors, owns, strict=True) if own != v or own.values != v.values
    ]:
        converted = converted.to_dense().copy()
        with converted.unlocked():
            for variable, (_, column) in zip(others, to_frame(data, others).items(), strict=True):
                converted.set_column(variable, axis_of(variable).read(column))
    return converted


def roots(variable: Variable, domain: Domain) -> list[Variable] | None:
    """The earliest variables of `domain` that this one comes from; None if they are unknown."""
    found = [roots(source, domain) for source in _sources(variable)]
    if found and all(found):
        return list(dict.fromkeys(root for each in found for root in each or ()))
    return [variable] if variable.is_primitive() and _has(domain, variable) else None


def origins_of(variables: Iterable[Variable], given: Domain) -> tuple[dict[str, object], list[str]]:
    """For an export: what Impute puts in some columns' gaps, and which others are computed.

    It refuses what a learner's own preprocessor has computed, since no table of the user has that.
    """
    imputed: dict[str, object] = {}
    derived = []
    for variable in variables:
        name = variable.name
        while (
            type(recipe := variable.compute_value) is ReplaceUnknowns
            and recipe.variable.name == name
        ):
            imputed[name] = axis_of(variable).column(np.array([float(recipe.value)]))[0]
            variable = recipe.variable
        if recipe is None or (type(recipe) is Identity and recipe.variable.name == name):
            continue
        if variable not in given and not (name in imputed and name in given):
            raise InputError(
                f"'{name}' is made by the learner's preprocessor, which cannot be exported. "
                "Put Preprocess before the learner, and send it the data."
            )
        imputed.pop(name, None)
        derived.append(name)
    return imputed, derived


def axis_of(variable: Variable) -> Axis:
    if variable.is_time:
        is_time = bool(variable.have_time and not variable.have_date)
        return Axis(variable.name, True, utc_offset=offset_of(variable), is_time_of_day=is_time)
    levels = (tuple(variable.values) or ("?",)) if variable.is_discrete else ()
    return Axis(variable.name, levels=levels)


def target_of(domain: Domain) -> Variable:
    if not domain.class_vars:
        raise InputError("The data has no target. Choose one in Select Columns.")
    if len(domain.class_vars) > 1:
        names = quoted(variable.name for variable in domain.class_vars)
        raise InputError(f"The data has several targets ({names}). Keep one in Select Columns.")
    return domain.class_var


def no_numeric_features(data: Table) -> InputError:
    """The refusal of data with nothing to smooth along, with its likely cause."""
    others = (*data.domain.attributes, *data.domain.metas)[:100]
    causes = (_misread(data, variable) for variable in others)
    return InputError(f"The data has no numeric features. {next(filter(None, causes), '')}".strip())


def _sources(variable: Variable) -> list[Variable]:
    """What a derived variable is computed from, as far as it tells."""
    recipe = variable.compute_value
    if isinstance(recipe, ReplaceUnknownsModel):
        return [recipe.variable, *recipe.model.domain.attributes]
    if (source := getattr(recipe, "variable", None)) is not None:
        return [source]
    # Principal components and their like.
    projection = getattr(getattr(recipe, "compute_shared", None), "projection", None)
    if (before := getattr(projection, "pre_domain", None)) is not None:
        return list(before.attributes)
    # The Formula widget's.
    return [source for _, source in getattr(recipe, "args", ())]


def _has(domain: Domain, variable: Variable) -> bool:
    if variable.name not in domain:
        return False
    own = domain[variable.name]
    # Reordered or renamed levels make a new variable, but its names mean the same. So do texts.
    same_levels = not own.is_continuous and variable.is_discrete and variable.compute_value is None
    return bool(own == variable or same_levels)


def _misread(data: Table, variable: Variable) -> str | None:
    if variable.is_continuous:
        return None
    column = to_frame(data, [variable])[variable.name]
    return misread_numbers(variable.name, distinct_values(column))


def _why_absent(data: Table, variable: Variable) -> str:
    name = variable.name
    if name not in data.domain:
        known = (other.name for other in all_variables(data.domain))
        return f"{missing_column(name, known)} The model needs it."
    own = data.domain[name]
    if type(own) is type(variable):
        return f"'{name}' has been transformed in this data, but the model needs it as it was."
    cause = _misread(data, own) or ""
    return f"'{name}' is of another type in this data than in the model. {cause}".strip()
