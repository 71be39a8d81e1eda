"""Shapley values (Shapley 1953): what each player adds, averaged over the orders of joining."""

import math

import numpy as np

from ..runtime.arrays import Floats, Indices, Mask, Seed


def coalitions(n_players: int) -> Mask:
    """Every set of players, of shape (sets, players). The first is empty and the last is full."""
    return (np.arange(2**n_players)[:, None] >> np.arange(n_players)) & 1 == 1


def exact_shapley(worths: Floats) -> Floats:
    """From the worth of each of the `coalitions`."""
    n_players = len(worths).bit_length() - 1
    sets = coalitions(n_players)
    sizes = sets.sum(axis=1)
    # The chance that just the others of a set have joined before a player.
    chances = np.array([1 / (n_players * math.comb(n_players - 1, k)) for k in range(n_players)])
    values = np.empty(n_players)
    for player in range(n_players):
        without = np.flatnonzero(~sets[:, player])
        values[player] = chances[sizes[without]] @ (worths[without + 2**player] - worths[without])
    return values


def random_orders(n_players: int, n_pairs: int, random_state: Seed) -> Indices:
    """Orders of joining, of shape (2 * n_pairs, players).

    Each random order is followed by its reverse (Mitchell et al. 2022). Together, the two are
    exact for interactions of two players.
    """
    orders = np.tile(np.arange(n_players), (n_pairs, 1))
    orders = np.random.default_rng(random_state).permuted(orders, axis=1)
    return np.stack([orders, orders[:, ::-1]], axis=1).reshape(2 * n_pairs, n_players)


def joined_after_each_step(orders: Indices) -> Mask:
    """Of shape (orders, players + 1, players). At first nobody has joined."""
    turns = orders.argsort(axis=1)
    return turns[:, None] < np.arange(orders.shape[1] + 1)[:, None]


def gains_in_orders(orders: Indices, worths: Floats) -> Floats:
    """What each player adds in each order, from the worths after each step."""
    return np.take_along_axis(np.diff(worths, axis=1), orders.argsort(axis=1), axis=1)
