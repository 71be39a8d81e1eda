"""What the public functions and results share: their released argument names, and short reprs."""

import dataclasses
import functools
from collections.abc import Callable, Sized
from operator import attrgetter
from typing import Any, ParamSpec, TypeVar

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
Class = TypeVar("Class", bound=type)

_LONGEST_VALUE = 48


def renamed(
    **new_names: str,
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """Let a function take arguments by their released names too: `@renamed(old="new")`."""

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        @functools.wraps(function)
        def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
            for old in new_names.keys() & kwargs.keys():
                if (new := new_names[old]) in kwargs:
                    raise TypeError(f"'{old}' is another name for '{new}'. Give only one of them.")
                kwargs[new] = kwargs.pop(old)
            return function(*args, **kwargs)

        return call

    return decorate


def renamed_fields(**new_names: str) -> Callable[[Class], Class]:
    """The same for a dataclass, whose fields can then also be read by their released names."""

    def decorate(cls: Any) -> Any:
        cls.__init__ = renamed(**new_names)(cls.__init__)
        for old, new in new_names.items():
            setattr(cls, old, property(attrgetter(new), doc=f"Another name for `{new}`."))
        return cls

    return decorate


def brief(cls: Class) -> Class:
    """Give a dataclass or a named tuple a repr that shows only the size of each large field."""
    cls.__repr__ = _brief_repr  # type: ignore[method-assign, assignment]
    return cls


def _brief_repr(result: Any) -> str:
    names = getattr(result, "_fields", None) or [each.name for each in dataclasses.fields(result)]
    fields = (f"{name}={_outline(getattr(result, name))}" for name in names)
    return f"{type(result).__name__}({', '.join(fields)})"


def _outline(value: Any) -> str:
    kind = "array" if type(value).__name__ == "ndarray" else type(value).__name__
    shape = getattr(value, "shape", None)
    if shape:
        return f"<{kind} of {' × '.join(map(str, shape))}>"
    if isinstance(value, float):
        return f"{value:.4g}"
    if len(text := repr(value)) <= _LONGEST_VALUE:
        return text
    return f"<{kind} of {len(value)}>" if isinstance(value, Sized) else f"<{kind}>"
