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

from ...runtime.arrays import Floats, Indices, Mask
from ...runtime.jit import compiled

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
def _lowest(bits: np.uint64) -> int:
    """The place of the lowest bit that is set."""
    return _BIT_PLACES[((bits & (~bits + _ONE)) * _DE_BRUIJN) >> np.uint64(58)]


@compiled
def _weight(bits: np.uint64, word: int, weights: Floats) -> float:
    """The total weight of the rows whose bits are set in one word."""
    total = 0.0
    while bits:
        total += weights[64 * word + _lowest(bits)]
        bits &= bits - _ONE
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
    """Add each node's value to the rows that reach it. `refused` has one word, and is changed."""
    every_row = ~np.uint64(0) >> np.uint64(64 - len(sums))
    for node in range(1, len(parent)):
        refused[node, 0] |= refused[parent[node], 0]
        bits = every_row & ~refused[node, 0]
        while bits and value[node] != 0:
            sums[_lowest(bits)] += value[node]
            bits &= bits - _ONE


@compiled
def add_votes(
    parent: Indices,
    feature: Indices,
    votes: Floats,
    rows_refused: np.ndarray,
    points_refused: np.ndarray,
    pair_places: Indices,
    plain: Floats,
    single: Floats,
    joint: Floats,
) -> None:
    """As `add_tree`, but for each class and each of up to 64 rows, with no mean over the rows.

    Let aⱼ be 1 if the row's own value of j agrees with the leaf's path. If the row agrees on all
    the other features, replacing j adds v (Iⱼ − aⱼ). Replacing k too adds v (Iⱼ − aⱼ)(Iₖ − aₖ)
    beyond what each does alone. `plain` is (classes, rows), and the other two put features or
    pairs before that, and points after. With more points than `single`, `joint` is crossed.
    """
    n_features, n_classes, n_rows, n_points = single.shape
    is_crossed = joint.shape[3] > n_points
    every_row = ~np.uint64(0) >> np.uint64(64 - n_rows)
    slot_of = np.empty(n_features, dtype=np.intp)
    for j in range(n_features):
        slot_of[j] = -1
    on_path = np.empty(n_features, dtype=np.intp)
    rows = np.empty(n_features, dtype=np.uint64)
    # Iⱼ − aⱼ, for a row that agrees on j and for one that does not.
    change = np.empty((n_features, 2, n_points))
    for leaf in range(1, len(parent)):
        has_votes = False
        for c in range(n_classes):
            has_votes |= votes[leaf, c] != 0
        if not has_votes:
            continue
        size, node = 0, leaf
        while node:
            slot = slot_of[feature[node]]
            if slot < 0:
                slot, size = size, size + 1
                slot_of[feature[node]], on_path[slot], rows[slot] = slot, feature[node], 0
                for g in range(n_points):
                    change[slot, 0, g], change[slot, 1, g] = 0.0, 1.0
            rows[slot] |= rows_refused[node, 0]
            for word in range(points_refused.shape[1]):
                bits = points_refused[node, word]
                while bits:
                    g = 64 * word + _lowest(bits)
                    bits &= bits - _ONE
                    change[slot, 0, g], change[slot, 1, g] = -1.0, 0.0
            node = parent[node]

        # The rows that at least one, two or three features refuse.
        some = several = many = np.uint64(0)
        for j in range(size):
            slot_of[on_path[j]] = -1
            many |= several & rows[j]
            several |= some & rows[j]
            some |= rows[j]

        for c in range(n_classes):
            vote = votes[leaf, c]
            if vote == 0:
                continue
            for row in range(n_rows):
                if not some >> np.uint64(row) & _ONE:
                    plain[c, row] += vote
            for j in range(size):
                bits = every_row & (~some | (rows[j] & ~several))
                while bits:
                    row = _lowest(bits)
                    bits &= bits - _ONE
                    own, out = (
                        change[j, rows[j] >> np.uint64(row) & _ONE],
                        single[on_path[j], c, row],
                    )
                    for g in range(n_points):
                        out[g] += vote * own[g]
                for k in range(size):
                    place = pair_places[on_path[j], on_path[k]]
                    if place < 0:
                        continue
                    either, both = rows[j] | rows[k], rows[j] & rows[k]
                    bits = every_row & (~some | (either & ~several) | (both & ~many))
                    while bits:
                        row = _lowest(bits)
                        bits &= bits - _ONE
                        first = change[j, rows[j] >> np.uint64(row) & _ONE]
                        second = change[k, rows[k] >> np.uint64(row) & _ONE]
                        out = joint[place, c, row]
                        if is_crossed:
                            for g in range(n_points):
                                line = out[g * n_points :]
                                for h in range(n_points):
                                    line[h] += vote * first[g] * second[h]
                        else:
                            for g in range(n_points):
                                out[g] += vote * first[g] * second[g]
