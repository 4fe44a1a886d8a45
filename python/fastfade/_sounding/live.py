# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of a sounding's latest symbols, as arrays of a fixed size."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .analysis import Analysis
from .rows import Band, Reals, Rows
from .survey import Survey
from .windows import windows_of

PICTURES = ("response", "delay_doppler", "doppler")
_ROWS, _COLUMNS = 64, 128
_SYMBOLS = 256  # few enough to analyse in some milliseconds
_FLOOR = 1e-6


class LivePictures:
    def __init__(self, max_delay_s: float, max_doppler_hz: float) -> None:
        self._delays_s = np.linspace(-max_delay_s, max_delay_s, _COLUMNS)
        self._max_doppler_hz = max_doppler_hz
        self._centre_hz: float | None = None
        self._latest: deque[Rows] = deque()
        self._held = 0
        self._history = np.zeros((_ROWS, _COLUMNS))

    def add(self, rows: Rows) -> None:
        self._latest.append(rows)
        self._held += len(rows)
        while self._held - len(self._latest[0]) >= _SYMBOLS:
            self._held -= len(self._latest.popleft())

    def draw(self, band: Band) -> dict[str, NDArray[Any]]:
        """By the names in PICTURES. The first row has the highest shift, or the latest time."""
        rows, survey = Rows.joined(self._latest)[-_SYMBOLS:], Survey(band)
        for window in windows_of(rows):
            survey.add(rows[window])
        if not survey.windows:
            return {}
        analysis = Analysis(survey)
        (delays_s, profile), (shifts_hz, spectrum) = (
            analysis.delay_profile,
            analysis.doppler_spectrum,
        )
        if self._centre_hz is None:
            self._centre_hz = float(shifts_hz @ spectrum)
        shifts_hz = shifts_hz - self._centre_hz

        def at_shifts(power: Reals, count: int) -> Reals:
            wanted_hz = np.linspace(-self._max_doppler_hz, self._max_doppler_hz, count)
            return _resampled(power, shifts_hz, wanted_hz)

        self._history = np.vstack([self._history[1:], _unit(at_shifts(spectrum, _COLUMNS))])
        by_delay = at_shifts(analysis.delay_doppler, _ROWS).T
        delay_doppler = _resampled(by_delay, delays_s - delays_s @ profile, self._delays_s).T
        symbols = np.arange(-_ROWS, 0).clip(-len(rows))  # in a row, or fast fading would alias
        carriers = np.linspace(0, len(band.places) - 1, _COLUMNS).round().astype(int)
        response = np.abs(rows.response[0, 0][np.ix_(symbols, carriers)].astype(complex)) ** 2
        images = response, delay_doppler, self._history
        return {
            name: 10 * np.log10(np.maximum(_unit(image[::-1]), _FLOOR))
            for name, image in zip(PICTURES, images, strict=True)
        }


def _unit(power: Reals) -> Reals:
    return np.asarray(power / (power.max() or 1))


def _resampled(power: Reals, places: Reals, wanted: Reals) -> Reals:
    """Along the first axis, by triangles so wide that no narrow peak falls between two."""
    reach = max(places[1] - places[0], wanted[1] - wanted[0])
    return np.asarray(np.maximum(1 - np.abs(wanted[:, None] - places) / reach, 0) @ power)
