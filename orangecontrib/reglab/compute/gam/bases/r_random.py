"""The numbers that R draws for `set.seed(seed); sample(n, size)`, counted from zero."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Indices


def r_sample(n: int, size: int, seed: int) -> Indices:
    halves = _high_halves(_mersenne_twister(seed))
    moved: dict[int, int] = {}
    drawn = np.empty(size, dtype=np.intp)
    for i in range(size):
        last = n - i - 1
        place = _uniform_index(halves, last + 1)
        drawn[i] = moved.get(place, place)
        moved[place] = moved.get(last, last)
    return drawn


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
    while True:
        yield from (generator.random_raw(1024) >> 16).tolist()


def _uniform_index(halves: Iterator[int], n: int) -> int:
    """By rejection sampling."""
    bits = (n - 1).bit_length()
    while True:
        value = 0
        for _ in range(bits // 16 + 1):
            value = (value << 16) | next(halves)
        index = value % (1 << bits)
        if index < n:
            return index
