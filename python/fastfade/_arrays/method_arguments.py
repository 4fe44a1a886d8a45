# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the arguments that the receivers on arrays and their blocks share."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import finite_array, flat_pieces
from .grid import Grid
from .prior import ChannelPrior

Setting = bool | int | float | str | None

_MAX_MAGNITUDE = 1e12


def checked_grid(grid: object) -> Grid:
    if not isinstance(grid, Grid):
        raise ValueError(f"grid must be a fastfade.Grid, not {grid!r:.60}")
    return grid


def checked_prior(prior: object) -> ChannelPrior | None:
    if prior is not None and not isinstance(prior, ChannelPrior):
        raise ValueError(f"prior must be a fastfade.ChannelPrior or None, not {prior!r:.60}")
    return prior


def settings_text(settings: Mapping[str, Setting]) -> dict[str, str]:
    """Settings as the C++ methods take them. None stands for the default."""
    return {name: str(value) for name, value in settings.items() if value is not None}


def symbol_rows(name: str, values: ArrayLike, *row_shape: int) -> NDArray[np.complex64]:
    """`values` as ``[symbols, *row_shape]``, finite and small enough to square in float."""
    rows = finite_array(name, values, np.complex64, 1 + len(row_shape))
    if rows.shape[1:] != row_shape:
        wanted = ", ".join(map(str, row_shape))
        raise ValueError(f"{name} must have shape [symbols, {wanted}], not {rows.shape}")
    if any(np.abs(piece).max() > _MAX_MAGNITUDE for piece in flat_pieces(rows)):
        raise ValueError(f"{name} must be at most {_MAX_MAGNITUDE:g} in magnitude")
    return rows
