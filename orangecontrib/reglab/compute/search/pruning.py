"""Taking back the terms, wiggles and pairs that do not earn their place on held-out rows."""

import itertools
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.progress import checkpoint
from .choices import Slot, TermChoice, simpler_choices
from .features import Feature
from .stepwise import SearchModel

# In standard errors of the change in loss: what a wiggle or a pair must gain to stay, and what
# going without a whole feature must gain.
_TO_STAY = 0.5
_TO_GO = 1.0
# All the cuts together may leave the loss so much above the least that was seen.
_MOST_HARM = 1.005


class _Cut(NamedTuple):
    slot: Slot
    choice: TermChoice | None
    places: Indices  # of the coefficients that stand for what is cut


def pruned(
    model: SearchModel, forced: Collection[Feature], cuts_lines: bool
) -> dict[Slot, TermChoice]:
    """One at a time, the cut that does most good or least harm is made."""
    fit = model.fit
    choices, cuts = dict(model.choices), list(_cuts(model, forced, cuts_lines))
    gone: Indices = np.empty(0, dtype=np.intp)
    losses = fit.losses_without(None)
    most = _MOST_HARM * losses.sum()

    def tried(cut: _Cut) -> Floats:
        checkpoint()
        return fit.losses_without(np.union1d(gone, cut.places))

    def cost(cut: _Cut, after: Floats) -> float:
        doubt = fit.sample.error_of_sum(after - losses)
        is_whole_feature = cut.choice is None and len(cut.slot) == 1
        return float((after - losses).sum() + (_TO_GO if is_whole_feature else -_TO_STAY) * doubt)

    for _ in range(2):  # A cut may open the way for one that was turned down before it.
        for cut in sorted(cuts, key=lambda cut: cost(cut, tried(cut))):
            if cut.slot not in choices or np.isin(cut.places, gone).all():
                continue
            after = tried(cut)
            if cost(cut, after) <= 0 and after.sum() <= most:
                gone, losses = np.union1d(gone, cut.places), after
                most = min(most, _MOST_HARM * losses.sum())
                if cut.choice is None:
                    del choices[cut.slot]
                else:
                    choices[cut.slot] = cut.choice
    return choices


def _cuts(model: SearchModel, forced: Collection[Feature], cuts_lines: bool) -> Iterator[_Cut]:
    fit = model.fit
    starts = [own.start + 1 for own in fit.columns.places]
    ends = itertools.pairwise(np.cumsum([0, *(each.size for each in fit.terms)]))
    for (slot, choice), term, (start, _) in zip(
        model.choices.items(), fit.terms, ends, strict=True
    ):
        places = np.add.outer(start + term.smoothest_first, starts)
        if len(slot) == 2 or (slot[0] not in forced and (cuts_lines or slot[0].is_extra)):
            yield _Cut(slot, None, places.ravel())
        for simpler, size in simpler_choices(slot, choice):
            if size < term.size:
                yield _Cut(slot, simpler, places[size:].ravel())
