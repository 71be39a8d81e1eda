"""`rl` has every public name, and those that a release gave out still work."""

import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute import parallel
from tests.tables import mixed_frame


def test_work_is_still_spread():
    assert list(parallel.spread(abs, [-1, 2, -3])) == [1, 2, 3]


def test_a_moved_module_is_the_same_under_its_released_path():
    from orangecontrib.reglab.compute.messages import InputError
    from orangecontrib.reglab.compute.storage import stored_as

    from orangecontrib.reglab.compute.runtime import messages, storage

    assert (InputError, stored_as) == (messages.InputError, storage.stored_as)


def test_rl_has_every_name_that_the_statistics_export():
    root = Path(rl.__file__).parent
    for path in [*root.glob("compute/**/__init__.py"), root / "datasets/__init__.py"]:
        if "runtime" in path.parts:
            continue
        module = import_module(".".join([rl.__name__, *path.parent.relative_to(root).parts]))
        for name in getattr(module, "__all__", ()):
            # gam.display's Surface is an old name of EffectSurface.
            assert getattr(rl, name) is getattr(module, name) or name == "Surface"
    assert all(hasattr(rl, name) for name in dir(rl))
    assert not hasattr(rl, "gam")


def test_importing_rl_imports_nothing_else():
    script = "import sys, orangecontrib.reglab; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_one_idea_has_one_argument_name():
    functions = [each for name in rl.__all__ if inspect.isfunction(each := getattr(rl, name))]
    names = {name for each in functions for name in inspect.signature(each).parameters}
    assert not names & {"X", "seed", "weights", "gam", "target"}


def test_released_argument_names_still_work():
    frame = mixed_frame()
    gam = rl.GAM("y ~ x + z").fit(frame)
    old = rl.partial_dependence(gam, X=frame, features="x")
    assert (old.average == rl.partial_dependence(gam, frame, "x").average).all()
    r = rl.residuals(distribution=gam.distribution(frame), y=frame["y"])
    np.testing.assert_array_equal(r, rl.residuals(gam, frame))
    assert rl.Residuals(r, seed=3).seed == rl.Experiment(np.sin, seed=3).random_state == 3
    with pytest.raises(TypeError, match="another name for 'frame'"):
        rl.vivi(gam, X=frame, frame=frame)


def test_residuals_take_any_estimator():
    frame = mixed_frame()
    X, y = frame[["x", "z"]], frame["y"]
    line = LinearRegression().fit(X, y)
    np.testing.assert_allclose(rl.residuals(line, X, "response", y=y), y - line.predict(X))
    labels = np.where(y > 1, "high", "low")
    classifier = LogisticRegression().fit(X, labels)
    found = rl.residuals(classifier, X, "response", y=labels, target_class="high")
    np.testing.assert_allclose(found, (labels == "high") - classifier.predict_proba(X)[:, 0])


def test_results_have_short_reprs():
    frame = mixed_frame()
    gam, x, y = rl.GAM("y ~ s(x) + z").fit(frame), frame["x"], frame["y"]
    r = rl.Residuals.of(gam.distribution(frame), y)
    results = [
        *(gam, r, gam.distribution(frame), gam.band(frame), gam.term("s(x)")),
        *(rl.qq_curve(r), rl.QQ.of(r), rl.histogram(r), rl.correlogram(r.values)),
        *(rl.density_check(r, x), rl.grid_check(r, x), rl.vivi(gam, frame, y, 5, 20)),
        *(rl.partial_dependence(gam, frame, each, 5) for each in ("x", ["x", "z"])),
        *(rl.cross_validate(rl.Loess(), x, y), rl.added_variable(frame, "y", "x", "z")),
    ]
    assert {type(each): len(repr(each)) for each in results if len(repr(each)) > 500} == {}
