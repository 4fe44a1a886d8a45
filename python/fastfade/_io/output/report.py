# SPDX-License-Identifier: GPL-3.0-or-later
"""One page of plots about a reception."""

from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..._sounding.batches import Batch, Batches
from ..._sounding.pictures import Pictures, caption
from ..._sounding.rows import Rows
from ..._sounding.windows import WindowCutter
from ..spectrum import BINS, Spectrum
from .frames import OTHER_FORMATS, antenna_snrs_db
from .interference import interferer_words
from .text import for_plot

_MAX_FRAMES = 2000  # beyond this, every second frame is dropped from the plots, again and again
_CONSTELLATION_FRAMES = 40
_CELLS_PER_FRAME = 300
_NAMED_INTERFERERS = 4
_ANTENNA_COLOURS = ("C1", "C2", "C4", "C5")  # not those of good and failed frames


class _Seen(NamedTuple):
    time_s: float
    snr_db: float
    ok: bool
    antenna_snrs_db: list[float]


class _Units(NamedTuple):
    hertz: float
    frequency: str


_RADIO_UNITS, _AUDIO_UNITS = _Units(1e6, "MHz"), _Units(1e3, "kHz")
_AUDIO_RATE = 1e5


class Report:
    """Needs frames with their view, and the receiver's sounding."""

    def __init__(
        self, title: str, tuning: Any, antennas: int, *, has_check: bool, is_continuous: bool
    ) -> None:
        self._passed = "good" if has_check else "unchecked"
        self._is_continuous = is_continuous
        self._samples = 0
        self._covered = 0  # of those, by frames
        self._end = 0  # of the latest frame
        self._longest = 0
        self._spectra = [Spectrum() for _ in range(antennas)]
        self._title = title
        self._tuning = tuning
        self._units = _RADIO_UNITS if tuning.waveform_rate > _AUDIO_RATE else _AUDIO_UNITS
        self._seen = 0
        self._good = 0
        self._stride = 1
        self._history: list[_Seen] = []
        self._cells: dict[str, deque[NDArray[np.complex64]]] = {}
        self._interferers: list[Any] = []  # of the last frame that had any
        self._blanked_samples = 0
        self._iq_image_db: float | None = None
        self._batches, self._cutter = Batches(), WindowCutter()
        self._pictures: Pictures | None = None

    def add_samples(self, samples: NDArray[np.complex64]) -> None:
        """As [antennas, count]."""
        self._samples += samples.shape[1]
        for spectrum, row in zip(self._spectra, samples, strict=True):
            spectrum.add(row, row.size // 8192 + 16)

    def add_sounding(self, batches: list[Batch]) -> None:
        for rows in self._batches.rows(batches):
            for stretch in rows.by_stretch():
                self._add_windows(self._cutter.push(rows[stretch]))

    def _add_windows(self, windows: list[Rows]) -> None:
        if band := self._batches.band:
            self._pictures = self._pictures or Pictures(band)
            for window in windows:
                self._pictures.add(window)

    def write(self, frames: Sequence[Any]) -> None:
        for frame in frames:
            if self._seen % self._stride == 0:
                self._add(frame)
            self._seen += 1
            self._good += frame.ok
            start = max(frame.sample, self._end)
            self._end = max(frame.sample + frame.sample_count, start)
            self._covered += self._end - start
            self._longest = max(self._longest, frame.sample_count)
            found = frame.interference
            self._interferers = found.interferers or self._interferers
            self._blanked_samples += found.blanked_samples
            self._iq_image_db = found.iq_image_db or self._iq_image_db
            if len(self._history) == _MAX_FRAMES:
                del self._history[1::2]
                self._stride *= 2

    def _add(self, frame: Any) -> None:
        time_s = frame.sample / self._tuning.stream_rate
        self._history.append(_Seen(time_s, frame.snr_db, frame.ok, antenna_snrs_db(frame)))
        if (cells := frame.equalised).size and frame.status not in OTHER_FORMATS:
            kept = self._cells.setdefault(frame.modulation, deque(maxlen=_CONSTELLATION_FRAMES))
            kept.append(cells[:: cells.size // _CELLS_PER_FRAME + 1].copy())

    def _verdict(self, missing: int, leading: int) -> str:
        failed = self._seen - self._good
        parts = [f"{self._seen} frames found", f"{self._good} {self._passed}"]
        if failed:
            parts.append(f"{failed} failed")
        if (lost := missing - failed) > 0:
            early = f" ({min(leading, lost)} before the first good one)" if leading else ""
            parts.append(f"{lost} more missing{early}")
        # Less than a frame at each end is never covered.
        if self._is_continuous and self._samples - self._covered > 2.5 * self._longest:
            parts.append(f"none found in {1 - self._covered / self._samples:.1%} of the time")
        return ", ".join(parts)

    def save(self, path: Path, missing: int, leading: int) -> None:
        """`missing` counts the packets whose numbers no good frame had, `leading` the first."""
        figure = Figure(figsize=(11.7, 14), layout="constrained")
        figure.suptitle(f"{for_plot(self._title)}: {self._verdict(missing, leading)}", wrap=True)
        axes = figure.subplot_mosaic("ssc;dDc;rrm;oom;ttt", width_ratios=[1, 1, 1.4])
        self._plot_spectrum(axes["s"])
        self._plot_constellation(axes["c"])
        self._add_windows(self._cutter.flush())
        if self._pictures:
            caption(figure, self._pictures.draw(axes))
        self._plot_snr(axes["t"])
        for each in axes.values():
            if not each.images:
                each.grid(alpha=0.3)
            if not each.has_data():
                each.text(0.5, 0.5, "no frames", ha="center", transform=each.transAxes)
        figure.savefig(path, format=path.suffix[1:].lower(), dpi=110)

    def _plot_spectrum(self, axes: Any) -> None:
        tuning = self._tuning
        offset = (np.arange(BINS) / BINS - 0.5) * tuning.stream_rate / self._units.hertz
        powers = _decibels(np.array([each.power for each in self._spectra]))
        if len(powers) == 1:
            axes.plot(offset, powers[0], linewidth=1)
        else:
            for antenna, power in enumerate(powers):
                axes.plot(offset, power, linewidth=1, **_antenna_style(antenna))
            axes.legend(loc="lower center", ncols=len(powers))
        half_width = tuning.occupied_bandwidth * tuning.waveform_rate / 2
        edges = (
            tuning.frequency_offset_hz + np.array([-half_width, half_width])
        ) / self._units.hertz
        axes.axvspan(*edges, color="tab:green", alpha=0.1)
        self._name_interference(axes)
        axes.margins(x=0)
        axes.set(
            title="Spectrum, and the waveform's band",
            xlabel=f"Offset from the centre ({self._units.frequency})",
            ylabel="Power (dB full scale)",
        )

    def _name_interference(self, axes: Any) -> None:
        for interferer in self._interferers:
            offset = (
                self._tuning.frequency_offset_hz + interferer.frequency_hz
            ) / self._units.hertz
            axes.plot(offset, 1, "vC3", transform=axes.get_xaxis_transform(), clip_on=False)
        lines = [interferer_words(each) for each in self._interferers[:_NAMED_INTERFERERS]]
        if self._blanked_samples:
            lines.append(f"impulses on {self._blanked_samples} samples")
        if self._iq_image_db:
            lines.append(f"an IQ image ({self._iq_image_db:+.0f} dB)")
        if lines:
            axes.text(
                0.01,
                0.95,
                "\n".join(["Removed from the frames:", *lines]),
                va="top",
                fontsize="small",
                transform=axes.transAxes,
                bbox={"facecolor": "white", "alpha": 0.8, "edgecolor": "C3"},
            )

    def _plot_constellation(self, axes: Any) -> None:
        for modulation, frames in sorted(self._cells.items()):
            cells = np.concatenate(frames)
            axes.plot(
                cells.real, cells.imag, ".", ms=2, alpha=0.4, label=modulation, rasterized=True
            )
        if self._cells:
            every = np.concatenate([each for frames in self._cells.values() for each in frames])
            limit = max(1.6, 1.3 * float(np.quantile(np.abs(every), 0.75)))
            axes.set(xlim=(-limit, limit), ylim=(-limit, limit))
            axes.legend(markerscale=5, loc="upper center", ncols=2)
        axes.set(title="Equalised cells of the last frames", xlabel="I", ylabel="Q", aspect="equal")

    def _plot_snr(self, axes: Any) -> None:
        for antenna in range(len(self._spectra)):
            seen = (each for each in self._history if each.antenna_snrs_db)
            if points := [(each.time_s, each.antenna_snrs_db[antenna]) for each in seen]:
                axes.plot(*zip(*points, strict=True), ".", ms=3, **_antenna_style(antenna))
        together = ", together" if len(self._spectra) > 1 else ""
        for ok, style, label in (True, ".C0", self._passed), (False, "xC3", "failed"):
            if points := [each[:2] for each in self._history if each.ok == ok]:
                axes.plot(*zip(*points, strict=True), style, label=label + together)
                axes.legend(ncols=3 if together else 1)
        if self._samples:  # so that a stretch with no frames shows
            axes.set_xlim(np.array([-0.01, 1.01]) * self._samples / self._tuning.stream_rate)
        axes.set(title="SNR of each frame", xlabel="Time (s)", ylabel="SNR (dB)")


def _antenna_style(antenna: int) -> dict[str, str]:
    return {"color": _ANTENNA_COLOURS[antenna], "label": f"antenna {antenna}"}


def _decibels(power: NDArray[Any]) -> Any:
    return 10 * np.log10(np.maximum(power, max(power.max() * 1e-12, 1e-300)))
