# SPDX-License-Identifier: GPL-3.0-or-later
"""Masts along a straight track, as 3GPP's high-speed train channels have them."""

import math
from typing import Any, NamedTuple

from .. import _native

SPEED_OF_LIGHT = 299_792_458.0
_TABLE_DIGITS = 6  # a trial's key holds the table, which must not depend on the processor


class Railway(NamedTuple):
    spacing_m: float
    distance_m: float  #: of the masts from the track
    wavelength_m: float

    def paths_at_a_mast(self, masts: int) -> tuple[list[float], list[float]]:
        """The delays in seconds and the powers in dB, where so many send."""
        along_m = (min(mast, masts - mast) * self.spacing_m for mast in range(masts))
        ranges_m = [math.hypot(each, self.distance_m) for each in along_m]
        delays_us = ((each - self.distance_m) / SPEED_OF_LIGHT * 1e6 for each in ranges_m)
        return (
            [round(each, _TABLE_DIGITS) / 1e6 for each in delays_us],
            [round(20 * math.log10(self.distance_m / each), _TABLE_DIGITS) for each in ranges_m],
        )

    def passes(self, masts: int, sample_rate: float, start_wavelengths: float) -> list[Any]:
        """A native TrainPass for each mast that is heard."""
        geometry = self.spacing_m / self.wavelength_m, self.distance_m / self.wavelength_m
        samples_per_wavelength = sample_rate * self.wavelength_m / SPEED_OF_LIGHT
        return [
            _native.TrainPass(1, *geometry, start_wavelengths, masts, mast, samples_per_wavelength)
            for mast in range(masts)
        ]

    def wavelengths_to(self, past_mast: float, masts: int) -> float:
        """From a channel's start to a place that is this share of the spacing past a mast."""
        to_first_mast = 0.5 if masts == 1 else 1
        return (to_first_mast + past_mast) * self.spacing_m / self.wavelength_m
