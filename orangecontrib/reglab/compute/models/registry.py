"""Which adapter a model gets."""

import functools
from collections.abc import Callable
from typing import Any

from .adapter import Adapter

_ADAPTERS: dict[type, Callable[[Any], Adapter]] = {Adapter: lambda adapter: adapter}


def register_adapter(kind: type, adapter: Callable[[Any], Adapter]) -> None:
    """Let every function and widget study the models of a class.

    Parameters
    ----------
    kind : type
        The class of the fitted models. Its subclasses count too.
    adapter : type
        A subclass of `Adapter`.
    """
    _ADAPTERS[kind] = adapter


def adapter_of(model: Any) -> Adapter:
    """The adapter through which a fitted model is asked.

    Parameters
    ----------
    model : object
        A model of a registered class, any fitted estimator, or a function from rows to numbers.

    Returns
    -------
    Adapter
    """
    adapters = _our_adapters() | _ADAPTERS
    return next(adapters[kind] for kind in type(model).__mro__ if kind in adapters)(model)


@functools.cache
def _our_adapters() -> dict[type, Callable[[Any], Adapter]]:
    """They import the engines, which is slow."""
    from ..gam import GAM
    from ..gam.scikit_learn import ThinGAM
    from ..mars.estimators import BaseMARS
    from ..partition import TreedLinear
    from ..smoothing import Grouped, Smoother
    from .estimators import EstimatorAdapter, SmootherAdapter, TreedAdapter
    from .gam import GAMAdapter, WrappedGAMAdapter
    from .mars import MARSAdapter

    return {
        object: EstimatorAdapter,
        # A subclass that predicts in its own way is no longer the sum of its terms.
        GAM: lambda gam: (GAMAdapter if type(gam).predict is GAM.predict else EstimatorAdapter)(
            gam
        ),
        ThinGAM: WrappedGAMAdapter,
        BaseMARS: MARSAdapter,
        Smoother: SmootherAdapter,
        Grouped: SmootherAdapter,
        TreedLinear: TreedAdapter,
    }
