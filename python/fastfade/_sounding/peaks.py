# SPDX-License-Identifier: GPL-3.0-or-later
"""The peaks of a map, each with the points that belong to it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .rows import Reals

Indices = NDArray[np.int64]


def basins(
    power: Reals, least: float, dip: float, column_places: Indices
) -> Iterator[tuple[Indices, Indices]]:
    """The rows and columns of each peak's points, from `least` up.

    Args:
        dip: A peak is part of a higher one, unless it is this many times the pass between them.
        column_places: Only columns whose places differ by one are neighbours.
    """
    rows, columns = np.nonzero(power > least)
    order = np.argsort(-power[rows, columns], kind="stable")
    rows, columns = rows[order], columns[order]
    heights = power[rows, columns]
    tops, around = _climb(rows + 1, column_places[columns] + 1)

    owners = {top: top for top in np.unique(tops).tolist()}

    def owner(top: int) -> int:
        while owners[top] != top:
            top = owners[top]
        return top

    for point, *sides in _passes(tops, around).tolist():
        higher, lower = sorted(map(owner, sides))
        if heights[lower] < dip * heights[point]:
            owners[lower] = higher
    labels = np.zeros(len(rows), int)
    labels[list(owners)] = [owner(top) for top in owners]
    labels = labels[tops]
    for label in np.unique(labels):
        yield rows[labels == label], columns[labels == label]


def _climb(rows: Indices, columns: Indices) -> tuple[Indices, Indices]:
    """Of points from the highest down: the top that each leads up to, and its 8 neighbours."""
    count = len(rows)
    ranks = np.full((rows.max(initial=0) + 2, columns.max(initial=0) + 2), count)
    ranks[rows, columns] = np.arange(count)
    around = np.array([ranks[rows + up, columns + on] for up in (-1, 0, 1) for on in (-1, 0, 1)])
    tops = around.min(axis=0)
    while not np.array_equal(further := tops[tops], tops):
        tops = further
    return tops, around


def _passes(tops: Indices, around: Indices) -> Indices:
    """The highest point between each two tops that touch, with those; from the highest down."""
    point, side = np.nonzero(np.arange(len(tops))[:, None] > around.T)
    passes = np.column_stack([point, tops[point], tops[around[side, point]]])
    passes = passes[passes[:, 1] != passes[:, 2]]
    firsts = np.unique(passes[:, 1] * len(tops) + passes[:, 2], return_index=True)[1]
    return np.asarray(passes[np.sort(firsts)])
