"""Exact partial dependence of a tree, by counting at its leaves.

A background row reaches a leaf, with features j and k replaced, if it disagrees with the leaf's
path on nothing else. So let A be the weight of the rows that disagree on no feature, Aⱼ of those
that disagree on j alone, and Aⱼₖ on j and k alone. Let Iⱼ be 1 if the value put in for j agrees
with the path, and otherwise 0. A leaf of value v then adds

    v A                              to the mean, PD_∅,
    v Iⱼ (A + Aⱼ)                    to PD_j,
    v Iⱼ Iₖ (A + Aⱼ + Aₖ + Aⱼₖ)      to PD_jk.

Below, A is `agreeing`, Aⱼ is `alone[j]`, and Iⱼ is `inside[j]`. A feature that is not on the path
changes nothing. Sets of rows are kept as bits, 64 to a word.
"""

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..jit import compiled

_ONE = np.uint64(1)
# Multiplying a single bit by a de Bruijn sequence leaves a distinct number in the top six bits.
_DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
_BIT_PLACES = np.argsort([(int(_DE_BRUIJN) << bit) % 2**64 >> 58 for bit in range(64)])


@compiled
def refused_rows(
    columns: Floats, column: Indices, low: Floats, high: Floats, levels: Indices, missing: Mask
) -> np.ndarray:
    """For each node, the rows that fail its own condition."""
    n_rows = columns.shape[1]
    refused = np.zeros((len(column), (n_rows + 63) // 64), dtype=np.uint64)
    for node in range(1, len(column)):
        x = columns[column[node]]
        above = low[node]
        up_to = high[node]
        takes = missing[node]
        for word in range(refused.shape[1]):
            some, bits = x[64 * word : 64 * word + 64], np.uint64(0)
            for i in range(len(some)):
                passes = ((some[i] > above) & (some[i] <= up_to)) | (takes & (some[i] != some[i]))
                bits |= np.uint64(not passes) << np.uint64(i)
            if levels[node]:
                for i in range(len(some)):
                    if not (0 <= some[i] < 63 and levels[node] >> int(some[i]) & 1):
                        bits |= _ONE << np.uint64(i)
            refused[node, word] = bits
    return refused


@compiled
def _weight(bits: np.uint64, word: int, weights: Floats) -> float:
    """The total weight of the rows whose bits are set in one word."""
    total = 0.0
    while bits:
        lowest = bits & (~bits + _ONE)
        total += weights[64 * word + _BIT_PLACES[(lowest * _DE_BRUIJN) >> np.uint64(58)]]
        bits ^= lowest
    return total


@compiled
def add_tree(
    parent: Indices,
    feature: Indices,
    value: Floats,
    rows_refused: np.ndarray,
    points_refused: np.ndarray,
    weights: Floats,
    pair_places: Indices,
    single: Floats,
    joint: Floats,
) -> None:
    """Add the tree's PD_j − PD_∅ to `single`, and PD_jk − PD_j − PD_k + PD_∅ to `joint`.

    `joint` is (pairs, points, 1), or (pairs, points, points) for every crossing of the points.
    `weights` is padded to whole words with zeros.
    """
    n_features, n_points = single.shape
    n_words = rows_refused.shape[1]
    is_crossed = joint.shape[2] > 1
    slot_of = np.full(n_features, -1)
    on_path = np.empty(n_features, dtype=np.intp)
    rows = np.empty((n_features, n_words), dtype=np.uint64)
    points = np.empty((n_features, points_refused.shape[1]), dtype=np.uint64)
    inside = np.empty((n_features, n_points))
    alone = np.empty(n_features)
    twice = np.empty(n_words, dtype=np.uint64)
    for leaf in range(1, len(parent)):
        if value[leaf] == 0:
            continue
        # For each feature on the leaf's path, gather the rows and points that it refuses.
        size, node = 0, leaf
        while node:
            slot = slot_of[feature[node]]
            if slot < 0:
                slot, size = size, size + 1
                slot_of[feature[node]], on_path[slot], alone[slot] = slot, feature[node], 0.0
                rows[slot], points[slot] = 0, 0
            for word in range(n_words):
                rows[slot, word] |= rows_refused[node, word]
            for word in range(points.shape[1]):
                points[slot, word] |= points_refused[node, word]
            node = parent[node]

        # Count the rows by how many features refuse them: at least one, two or three.
        agreeing = 0.0
        for word in range(n_words):
            some = several = many = np.uint64(0)
            for j in range(size):
                many |= several & rows[j, word]
                several |= some & rows[j, word]
                some |= rows[j, word]
            agreeing += _weight(~some, word, weights)
            twice[word] = several & ~many
            for j in range(size):
                alone[j] += _weight(rows[j, word] & ~several, word, weights)

        # Each feature's own dependence.
        for j in range(size):
            slot_of[on_path[j]] = -1
            for g in range(n_points):
                inside[j, g] = not points[j, g // 64] >> np.uint64(g % 64) & _ONE
                reached = inside[j, g] * (agreeing + alone[j]) - agreeing
                single[on_path[j], g] += value[leaf] * reached

        # Each pair's, beyond that of its two features.
        for j in range(size):
            for k in range(size):
                place = pair_places[on_path[j], on_path[k]]
                if place < 0:
                    continue
                both = agreeing + alone[j] + alone[k]
                for word in range(n_words):
                    both += _weight(rows[j, word] & rows[k, word] & twice[word], word, weights)
                v_both, v_none = value[leaf] * both, value[leaf] * agreeing
                v_j = v_none + value[leaf] * alone[j]
                v_k = v_none + value[leaf] * alone[k]
                if is_crossed:
                    for g in range(n_points):
                        slope = inside[j, g] * v_both - v_k
                        rest = v_none - inside[j, g] * v_j
                        for h in range(n_points):
                            joint[place, g, h] += inside[k, h] * slope + rest
                elif both:
                    for g in range(n_points):
                        slope = inside[j, g] * v_both - v_k
                        rest = v_none - inside[j, g] * v_j
                        joint[place, g, 0] += inside[k, g] * slope + rest


@compiled
def add_reached(parent: Indices, value: Floats, refused: np.ndarray, sums: Floats) -> None:
    """Add each node's value to the rows that reach it. `refused` has one word, and is used up."""
    for node in range(1, len(parent)):
        refused[node, 0] |= refused[parent[node], 0]
        for row in range(len(sums)):
            if not refused[node, 0] >> np.uint64(row) & _ONE:
                sums[row] += value[node]
