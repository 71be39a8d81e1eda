"""Shapley values (Shapley 1953): what each player adds, averaged over the orders of joining."""

import math

import numpy as np

from ..arrays import Floats, Mask, Seed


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


def walks(n_players: int, n_pairs: int, random_state: Seed) -> Mask:
    """Who has joined after each step, of shape (2 * n_pairs, players + 1, players).

    Each random order is followed by its reverse (Mitchell et al. 2022). Together, the two are
    exact for interactions of two players.
    """
    turns = np.tile(np.arange(n_players), (n_pairs, 1))
    turns = np.random.default_rng(random_state).permuted(turns, axis=1)
    both = np.stack([turns, n_players - 1 - turns], axis=1).reshape(-1, n_players)
    return both[:, None] < np.arange(n_players + 1)[:, None]


def gains_on_walks(has_joined: Mask, worths: Floats) -> Floats:
    """What each player adds on each walk, from the worths after each step."""
    turns = (~has_joined).sum(axis=1) - 1
    return np.take_along_axis(np.diff(worths, axis=1), turns, axis=1)
