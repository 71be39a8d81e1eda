"""The learner that an Orange model came from, so that the model can be fitted again in folds.

Orange's models do not know theirs, and Tree's and others' keep none of their parameters. So each
learner's call is noted here as it returns. The note is weak: it changes no model, and no file.
"""

import contextlib
import functools
from typing import Any
from weakref import WeakKeyDictionary

from Orange.base import Learner, Model

_LEARNERS: WeakKeyDictionary[Model, Learner] = WeakKeyDictionary()


def learner_of(model: Model) -> Learner | None:
    """None for a model that was loaded from a file."""
    return _LEARNERS.get(model)


def _noting_the_learner(call: Any) -> Any:
    @functools.wraps(call)
    def noting(learner: Learner, *args: Any, **kwargs: Any) -> Model:
        model = call(learner, *args, **kwargs)
        with contextlib.suppress(TypeError):  # An add-on's model may be unhashable.
            _LEARNERS[model] = learner
        return model

    return noting


Learner.__call__ = _noting_the_learner(Learner.__call__)
