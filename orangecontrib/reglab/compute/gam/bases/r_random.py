"""The numbers that R draws for `set.seed(seed); sample(n, size)`, counted from zero."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from ...runtime.arrays import Indices


@functools.lru_cache(maxsize=8)
def r_sample(n: int, size: int, seed: int) -> Indices:
    """A model's variables mostly have as many distinct values each, so they share one draw."""
    halves = _high_halves(_mersenne_twister(seed))
    moved: dict[int, int] = {}
    drawn = []
    for last in range(n - 1, n - 1 - size, -1):
        # Rejection sampling: draw as many bits as `last` has, until they are no more than it.
        bits = last.bit_length()
        place = last + 1
        while place > last:
            place = next(halves)
            for _ in range(bits // 16):
                place = (place << 16) | next(halves)
            place &= (1 << bits) - 1
        drawn.append(moved.get(place, place))
        moved[place] = moved.get(last, last)
    shared = np.array(drawn, dtype=np.intp)
    shared.flags.writeable = False
    return shared


def _mersenne_twister(seed: int) -> np.random.MT19937:
    """R fills the state from a congruential generator, after 51 steps that it does not use."""
    words = []
    for _ in range(51 + 624):
        seed = (69069 * seed + 1) % 2**32
        words.append(seed)
    generator = np.random.MT19937()
    key = np.array(words[51:], dtype=np.uint32)
    generator.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}
    return generator


def _high_halves(generator: np.random.MT19937) -> Iterator[int]:
    """The high 16 bits of each word."""
    blocks = ((generator.random_raw(1024) >> 16).tolist() for _ in itertools.count())
    return itertools.chain.from_iterable(blocks)
