"""Auto GAM on later dates and on new groups: its error beside its rivals', and beside its claim."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from . import rivals
from .dependent_tasks import Dated, InGroups
from .harness import row
from .search import auto_gam
from .tasks import has_classes

_MOST_RATIO = {Dated: 1.0, InGroups: 1.05}


def losses(
    task: Dated | InGroups, names: Sequence[str] = ("ours", "ridge", "boosting")
) -> pd.Series:
    """The RMSE or the log loss of each learner, and the one that Auto GAM has `shown`."""
    X, y, groups = task.load()
    power = 1 if has_classes(y) else 2
    parts = []
    for training, test in task.splits(X, groups):
        own = {}
        with warnings.catch_warnings(action="ignore"):
            for name in names:
                if name == "ours":
                    columns, options = X, {"groups": None if groups is None else groups[training]}
                    model = auto_gam(has_classes(y), "auto")
                else:
                    columns, options = _with_calendar(X), {}
                    model = getattr(rivals, name)(has_classes(y))
                model.fit(columns.iloc[training], y[training], **options)
                own[name] = rivals.total_loss(model, columns.iloc[test], y[test]) / len(test)
                if name == "ours":
                    own["shown"] = model.steps_["error"].dropna().iloc[-1] ** power
        parts.append(own)
    return pd.DataFrame(parts).mean() ** (1 / power)


def _with_calendar(X: pd.DataFrame) -> pd.DataFrame:
    if "date" not in X:
        return X
    parts = {name: getattr(X["date"].dt, name) for name in ("hour", "weekday", "month")}
    return X.assign(**{name: part.astype("category") for name, part in parts.items()})


def on_tasks(tasks: Sequence[Dated | InGroups]) -> None:
    table = pd.DataFrame({task.table: losses(task) for task in tasks}).T
    table["ratio"] = table["ours"] / table[["ridge", "boosting"]].min(axis=1)
    table["real over shown"] = table["ours"] / table["shown"]
    for kind, use in ((Dated, "later dates"), (InGroups, "new groups")):
        own = table[np.array([isinstance(task, kind) for task in tasks])]
        figures = {
            f"Error on {use}, {len(own)} tasks": (stats.gmean(own["ratio"]), _MOST_RATIO[kind]),
            f"The worst: {own['ratio'].idxmax()}": (own["ratio"].max(), 1.5),
            "Real error over the shown": (stats.gmean(own["real over shown"]), 1.3),
        }
        for work, (ratio, most) in figures.items():
            against = "" if work.startswith("Real") else "the better of ridge and boosting"
            row(work, "", against, f"{ratio:.3f}×", f"≤ {most:g}×", ratio <= most)
    print(f"\n{table.round(3).to_string()}\n", flush=True)
