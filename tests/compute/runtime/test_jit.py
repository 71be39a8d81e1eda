"""Where compiled loops are kept, if the package's own folder cannot be written."""

import runpy
from pathlib import Path

import numba
import pytest

from orangecontrib.reglab.compute.runtime import jit

LOOP = f"""
from {jit.__name__} import compiled
@compiled
def double(x):
    return 2 * x
"""


@pytest.mark.parametrize("has_home", [True, False])
def test_numba_never_tries_a_folder_that_refuses_files(has_home, tmp_path, monkeypatch):
    source, home = tmp_path / "package" / "loop.py", tmp_path / "home"
    source.parent.mkdir()
    source.write_text(LOOP)
    # Files stand in the folders' way, since permissions would not stop root.
    (source.parent / "__pycache__").touch()
    if not has_home:
        home.touch()
    monkeypatch.setattr(jit.AppDirs, "user_cache_dir", str(home / "numba"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    tried = []
    locator = numba.core.caching._CacheLocator
    ensure = locator.ensure_cache_path
    monkeypatch.setattr(
        locator, "ensure_cache_path", lambda own: (tried.append(own.get_cache_path()), ensure(own))
    )
    assert runpy.run_path(str(source))["double"](2) == 4
    assert all(has_home and Path(folder).is_relative_to(home) for folder in tried)
    assert bool(list(tmp_path.rglob("*.nbi"))) == has_home
