# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver may be told about its channel."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from .._checks import finite_array


class ChannelPrior(_native.ChannelPrior):
    """The statistics of a channel whose paths fade independently with a Jakes spectrum.

    Args:
        delays: In samples, whole or not. A path turns carrier k by
            ``exp(-2j*pi*k*delay/fft_len)``.
        powers: Linear, one per delay.
        doppler: The maximum Doppler shift times the symbol time, prefix included (fdT).
        noise_variance: Per cell.
    """

    def __init__(
        self, delays: ArrayLike, powers: ArrayLike, doppler: float, noise_variance: float
    ) -> None:
        super().__init__(
            finite_array("delays", delays, float, 1).tolist(),
            finite_array("powers", powers, float, 1).tolist(),
            float(finite_array("doppler", doppler, float, 0)),
            float(finite_array("noise_variance", noise_variance, float, 0)),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.delays, self.powers, self.doppler, self.noise_variance)

    def __repr__(self) -> str:
        return (
            f"ChannelPrior(delays={self.delays}, powers={self.powers}, "
            f"doppler={self.doppler}, noise_variance={self.noise_variance})"
        )
