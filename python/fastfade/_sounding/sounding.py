# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel as it was measured."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import os
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import finite_array, whole_numbers
from .._io.output import check_outputs
from . import analysis, file
from .rows import Band, Rows
from .survey import Survey
from .windows import overlapping_windows_of

#: Seconds of work. Of a longer sounding, windows that are spread evenly over it are analysed.
_MOST_SURVEYED_CELLS = 1 << 24
#: Without `stretches`, a step of so many times the usual one begins a new stretch.
_GAP_STEPS = 1.5


class Sounding:
    """A channel's response over time and frequency, as `sound` measures it.

    `FadingChannel` replays it. A measurement of your own becomes one through these arguments.

    Args:
        times_s: The middle of each symbol's body, ascending.
        frequencies_hz: The carriers in use, ascending, from the signal's centre.
        response: ``[antennas, ports, symbols, carriers]``: the channel's mean over each symbol.
            The first two axes may be left out.
        error: Its variance, in any shape that broadcasts to that.
        stretches: For each symbol, the number of its burst, or of its unbroken part of a continuous
            signal. Phase and delay run on within one. By default each gap in `times_s` begins one.
        offsets_hz: For each symbol, the carrier offset that was taken out of its stretch.
        spacing_hz: The inverse of the duration of a symbol's body. By default the carriers' step.
    """

    def __init__(
        self,
        times_s: ArrayLike,
        frequencies_hz: ArrayLike,
        response: ArrayLike,
        error: ArrayLike = 0.0,
        *,
        stretches: ArrayLike | None = None,
        offsets_hz: ArrayLike = 0.0,
        spacing_hz: float | None = None,
    ) -> None:
        times = finite_array("times_s", times_s, float, 1).copy()
        if ((steps_s := np.diff(times)) <= 0).any():
            raise ValueError("times_s must ascend")
        self._band = Band(finite_array("frequencies_hz", frequencies_hz, float, 1), spacing_hz)
        cells = finite_array("response", response, np.complex64, min(max(np.ndim(response), 2), 4))
        if cells.shape[-2:] != (wanted := (len(times), len(self.frequencies_hz))):
            raise ValueError(
                f"response must end in [symbols, carriers], {wanted}, not be of shape {cells.shape}"
            )
        cells = cells.reshape((*cells.shape[:-2], 1, 1)[:2] + wanted).copy()
        if stretches is None:
            is_gap = steps_s > _GAP_STEPS * (np.median(steps_s) if len(steps_s) else 0)
            stretches = np.cumsum(np.r_[0, is_gap])[: len(times)]
        self._rows = Rows(
            times,
            whole_numbers("stretches", _spread("stretches", stretches, float, times.shape)),
            _spread("offsets_hz", offsets_hz, float, times.shape),
            cells,
            _spread("error", error, np.float32, cells.shape),
        )
        if (self.stretches < 0).any():
            raise ValueError("stretches must be numbered from 0")
        if (self._rows.error < 0).any():
            raise ValueError("error must be a variance, from 0 up")

    @classmethod
    def _of(cls, band: Band, rows: Rows) -> Sounding:
        sounding = cls.__new__(cls)
        sounding._band, sounding._rows = band, rows
        return sounding

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Sounding:
        """Reads and checks a file. A large one stays on the disk until it is needed."""
        return cls._of(*file.read(Path(path)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """As HDF5. An earlier file is replaced only once the new one is whole."""
        target = Path(os.path.realpath(path))
        check_outputs([], [target])
        file.check_target(target)
        partial = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            with closing(
                file.Writer(partial, self._band, *self._rows.response.shape[:2])
            ) as writer:
                for piece in self._rows.pieces():
                    writer.write(piece)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    def between(self, start_s: float, stop_s: float) -> Sounding:
        """The symbols of this time, counted from `start_s`."""
        limits = float(finite_array("start_s", start_s, float, 0)), float(stop_s)
        part = self._rows[slice(*np.searchsorted(self.times_s, limits))]
        return self._of(self._band, dataclasses.replace(part, times_s=part.times_s - limits[0]))

    @property
    def times_s(self) -> NDArray[np.float64]:
        """The middle of each symbol's body, from the first sample."""
        return self._rows.times_s

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        """The carriers in use, ascending, from the signal's centre."""
        return self._band.frequencies_hz

    @functools.cached_property
    def response(self) -> NDArray[np.complex64]:
        """``[antennas, ports, symbols, carriers]``: the channel's mean over each symbol."""
        return np.asarray(self._rows.response[:, :, :])

    @functools.cached_property
    def error(self) -> NDArray[np.float32]:
        """The variance of `response`, in the same shape."""
        return np.asarray(self._rows.error[:, :, :])

    @property
    def stretches(self) -> NDArray[np.int64]:
        """For each symbol, the number of the stretch within which phase and delay run on."""
        return self._rows.stretches

    @property
    def offsets_hz(self) -> NDArray[np.float64]:
        """For each symbol, the carrier offset that was taken out of its stretch."""
        return self._rows.offsets_hz

    @functools.cached_property
    def _surveyed(self) -> tuple[analysis.Analysis, list[tuple[float, float]], float]:
        """Also the time and the mean delay of each window, and the drift of the delay."""
        survey, rows = Survey(self._band), self._rows
        stride = len(rows) * rows.cells_per_symbol // _MOST_SURVEYED_CELLS + 1
        track = []
        for window in list(overlapping_windows_of(rows))[::stride] if len(rows) else ():
            if glimpse := survey.add(rows[window]):
                track.append((glimpse.time_s, glimpse.delay_s))
        return analysis.Analysis(survey), track, survey.drift

    @property
    def _analysis(self) -> analysis.Analysis:
        return self._surveyed[0]

    @property
    def delay_spread_s(self) -> float:
        """Root mean square, without the noise. NaN where there are too few carriers."""
        return self._analysis.delay_spread_s

    @property
    def doppler_spread_hz(self) -> float:
        """Root mean square, without the noise. NaN where the bursts are too short."""
        return self._analysis.doppler_spread_hz

    @property
    def delay_profile(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Delays in seconds after the first path, and the share of the power at each."""
        return self._analysis.delay_profile

    @property
    def doppler_spectrum(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Shifts in Hz, with the carrier offset, and the share of the power at each."""
        return self._analysis.doppler_spectrum

    @property
    def paths(self) -> list[analysis.Path]:
        """The strongest first, each with `delay_s`, `doppler_hz` and `power_db`. One that is
        several, too close to tell apart, has a `delay_spread_s` or a `doppler_spread_hz`."""
        return self._analysis.paths

    @property
    def caveats(self) -> list[str]:
        """What the signal could not resolve, in words."""
        return self._analysis.caveats

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Saves a page of pictures, as .png, .pdf or .svg."""
        from .pictures import save_page  # Matplotlib takes half a second to load

        save_page(Path(path), self._band, self._rows, self._analysis)

    @functools.cached_property
    def _stated(self) -> dict[str, object]:
        """What a sweep's trials know it by."""
        digest = hashlib.sha256(self.frequencies_hz.tobytes())
        for piece in self._rows.pieces():
            for values in vars(piece).values():
                digest.update(values.tobytes())
        return {"sounding": digest.hexdigest(), "spacing_hz": self._band.spacing_hz}

    def __repr__(self) -> str:
        antennas, ports, symbols, carriers = self._rows.response.shape
        return (
            f"<Sounding of {symbols} symbols and {carriers} carriers, "
            f"{antennas} antenna(s) and {ports} port(s)>"
        )


def _spread(name: str, values: ArrayLike, dtype: type, shape: tuple[int, ...]) -> NDArray[Any]:
    array = finite_array(name, values, dtype, np.ndim(values))
    try:
        return np.broadcast_to(array, shape).copy()
    except ValueError:
        raise ValueError(f"{name} must fit the shape {shape}, not be {array.shape}") from None
