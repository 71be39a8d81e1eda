"""Auto GAM: its accuracy on real tasks beside three rivals, and its cost on many rows."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from orangecontrib.reglab.compute.search import AutoGAMClassifier, AutoGAMRegressor

from . import rivals
from .harness import at_most, best_time, in_new_process, row
from .rivals import Score
from .tasks import Task

RIVALS = ("ebm", "boosting", "ridge")


def auto_gam(classifies: bool, predicts: str = "rows", edition: int = 2) -> Any:
    kind = AutoGAMClassifier if classifies else AutoGAMRegressor
    return kind(predicts=predicts, edition=edition)


def on_tasks(tasks: Sequence[Task], kept_in: Path | None) -> None:
    """The rivals' scores are read from `kept_in` where it has them, since EBM takes long."""
    kept = json.loads(kept_in.read_text("utf-8")) if kept_in and kept_in.exists() else {}
    losses, seconds = {}, {}
    for task in tasks:
        scores = {"ours": rivals.score(auto_gam, task)}
        for name in RIVALS:
            key = f"{task.table} {name}"
            if key not in kept:
                kept[key] = rivals.score(getattr(rivals, name), task)
            scores[name] = Score(*kept[key])
        if kept_in:
            kept_in.write_text(json.dumps(kept))
        losses[task.table] = {name: each.loss for name, each in scores.items()}
        seconds[task.table] = {name: each.cpu_seconds for name, each in scores.items()}
    _report(pd.DataFrame(losses).T, pd.DataFrame(seconds).T)


def _report(losses: pd.DataFrame, seconds: pd.DataFrame) -> None:
    ratios = losses[list(RIVALS)].rdiv(losses["ours"], axis=0)
    work = f"Loss on {len(losses)} tasks, geometric mean"
    for name, title, most in (("ebm", "EBM", 1), ("boosting", "histogram boosting", 0.96)):
        ratio = stats.gmean(ratios[name])
        against = f"{title}, beaten on {(ratios[name] < 1).sum()}"
        row(work, "", against, f"{ratio:.3f}×", f"≤ {most:g}×", ratio <= most)
    worst = ratios["ridge"].idxmax()
    ratio = ratios["ridge"][worst]
    row(f"Worst task: {worst}", "", "ridge", f"{ratio:.3f}×", "≤ 1.05×", ratio <= 1.05)
    at_most("CPU time of all those fits", seconds["ours"].sum(), "EBM", seconds["ebm"].sum(), 0.5)
    each = ratios.assign(loss=losses["ours"], cpu=seconds["ours"] / seconds["ebm"])
    print(f"\n{each.round(3).to_string()}\n", flush=True)


def _time(n_rows: int) -> tuple[float, None]:
    """Friedman's first benchmark, with ten more curves and two more interactions."""
    random = np.random.default_rng(0)
    x = random.uniform(size=(20, n_rows))
    y = 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]
    y += sum(np.sin(j * x[j]) for j in range(5, 15)) + 4 * x[5] * x[6] + 4 * x[7] * x[8]
    frame, y = pd.DataFrame(x.T).add_prefix("x"), random.normal(y)
    AutoGAMRegressor().fit(frame.iloc[:200, :2], y[:200])  # Numba compiles.
    return best_time(lambda: AutoGAMRegressor().fit(frame, y), repeats=1)[0], None


def run() -> None:
    smaller, larger = in_new_process(_time, 10**5), in_new_process(_time, 10**6)
    work = "Auto GAM, 20 columns, 10⁶ rows"
    at_most(work, larger.seconds, "10⁵ rows", smaller.seconds, 12)
    at_most(f"{work}, peak memory", larger.peak_gb, "limit", 2, 1, "GB")
