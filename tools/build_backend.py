"""Setuptools' build backend, which asks for the manual's tools only when it builds a wheel.

An editable install has no use for them, since `make` builds its manual.
"""

from typing import Any

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403

MANUAL_TOOLS = ["griffelib>=2", "myst-parser>=4", "sphinx>=8"]


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    return [*build_meta.get_requires_for_build_wheel(config_settings), *MANUAL_TOOLS]
