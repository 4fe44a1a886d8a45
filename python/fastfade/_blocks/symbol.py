# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks whose items are OFDM symbols.

Each takes `start_tag`, the key of a tag at the start of a burst. At such a tag the grid starts
again, and the channel is forgotten. With `antennas` above 1 a block has that many inputs of
samples or cells in place of one. A block with the settings `threads` or `live` sizes its buffers
for them when it is made.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arrays.grid import Grid
from .._arrays.method_arguments import (
    Setting,
    checked_grid,
    checked_prior,
    settings_text,
    symbol_rows,
)
from .._arrays.prior import ChannelPrior
from .._checks import whole_number


class ofdm_demodulator(_native.ofdm_demodulator):
    """`ofdm_demodulate` as a block. Outputs: cells and, optionally, pilots, for each antenna."""

    def __init__(self, grid: Grid, start_tag: str = "", antennas: int = 1) -> None:
        super().__init__(checked_grid(grid), str(start_tag), whole_number("antennas", antennas))


class kalman_bem_estimator(_native.kalman_bem_estimator):
    """`Estimator` as a block.

    Inputs: cells and, optionally, decisions. Outputs: coefficients and, optionally, channel.
    """

    def __init__(
        self,
        grid: Grid,
        prior: ChannelPrior | None = None,
        start_tag: str = "",
        *,
        method: str = "pilot-kalman",
        antennas: int = 1,
        **settings: Setting,
    ) -> None:
        text = settings_text(settings | {"method": method, "antennas": antennas})
        super().__init__(checked_grid(grid), checked_prior(prior), text, str(start_tag))

    def set_prior(self, prior: ChannelPrior | None) -> None:
        self._set_prior(checked_prior(prior))


class qr_equaliser(_native.qr_equaliser):
    """`Equaliser` as a block.

    Inputs: cells and coefficients. Outputs: decisions and, optionally, LLRs and equalised cells.
    """

    def __init__(
        self, grid: Grid, start_tag: str = "", *, antennas: int = 1, **settings: Setting
    ) -> None:
        text = settings_text(settings | {"antennas": antennas})
        super().__init__(checked_grid(grid), text, str(start_tag))
        self._settings = settings

    def set_settings(self, **settings: Setting) -> None:
        """Changes these, and keeps the others."""
        self._set_settings(settings_text(self._settings | settings))
        self._settings |= settings


class delay_estimator(_native.delay_estimator):
    """`estimate_delays` as a block: a dictionary on the port `paths` after every `symbols`."""

    def __init__(
        self, grid: Grid, symbols: int = 500, paths: int | None = None, start_tag: str = ""
    ) -> None:
        count = 0 if paths is None else whole_number("paths", paths)
        length = whole_number("symbols", symbols)
        super().__init__(checked_grid(grid), length, count, str(start_tag))


class joint_receiver(_native.joint_receiver):
    """`Receiver` as a block.

    Outputs: decisions and, optionally, LLRs, channel and equalised cells, each with
    ``channel_report`` tags.

    Args:
        training_data: The data of the first symbols of the stream, and of each burst,
            ``[symbols, data_len]``.
        threads, live, sample_rate: As the settings of ``auto``, for whenever that is the method.
    """

    def __init__(
        self,
        grid: Grid,
        method: str = "auto",
        prior: ChannelPrior | None = None,
        training_data: ArrayLike | None = None,
        start_tag: str = "",
        *,
        antennas: int = 1,
        threads: int = 1,
        live: bool = False,
        sample_rate: float = 0,
        **settings: Setting,
    ) -> None:
        data_len = checked_grid(grid).data_len
        rows = np.empty((0, data_len)) if training_data is None else training_data
        known = symbol_rows("training_data", rows, data_len).ravel().tolist()
        chosen = (str(method), checked_prior(prior), settings_text(settings))
        pace = settings_text({"threads": threads, "live": live, "sample_rate": sample_rate})
        text = (pace if method == "auto" else {}) | settings_text(settings | {"antennas": antennas})
        super().__init__(grid, *chosen[:2], text, known, str(start_tag))
        self._pace = pace
        self._chosen: tuple[Any, ...] = chosen

    def set_method(
        self, method: str, prior: ChannelPrior | None = None, **settings: Setting
    ) -> None:
        """Replaces all three. The receiver starts afresh, at its place in the grid."""
        chosen = (str(method), checked_prior(prior), settings_text(settings))
        if chosen != self._chosen:
            self._set_method(*chosen[:2], (self._pace if method == "auto" else {}) | chosen[2])
            self._chosen = chosen
