"""One interface to any fitted model. Everything that studies a model asks only through this.

adapter      what can be asked, and the `Traits` that say what a model cannot answer
registry     which adapter a model gets
estimators, gam, mars    the adapters; `bridge/adapter.py` has the one for Orange's models
features     the user's columns as floats, and the model's columns from those
subject      a model together with the rows that it is studied on
averager     the one computation of effects: an average over rows, with some features set
gam_averager, dependence, shortcuts/    its quick ways
attribution  each feature's share in one row's prediction
"""

from .adapter import Adapter, Traits
from .registry import adapter_of, register_adapter

__all__ = ["Adapter", "Traits", "adapter_of", "register_adapter"]
