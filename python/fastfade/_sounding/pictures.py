# SPDX-License-Identifier: GPL-3.0-or-later
"""A sounding's pictures, for its own page and for the report of a reception."""

from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .analysis import Analysis
from .rows import Band, Reals, Rows
from .survey import Glimpse, Survey
from .windows import windows_of

_RANGE_DB = 35
_COLUMNS = 700  # about the pixels of a picture over time
_MOST_CARRIERS = 400
_MARKED_PATHS = 8
_AUDIO_WIDTH_HZ = 1e5

T = TypeVar("T")


class _Unit(NamedTuple):
    name: str
    size: float


def check_name(path: Path) -> None:
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"the name of a report must end in .png, .pdf or .svg, not {path}")


class _Thinned(Generic[T]):
    """Every nth of a stream, where n doubles whenever they become too many."""

    def __init__(self, most: int) -> None:
        self.kept: list[T] = []
        self.stride = 1
        self._most, self._seen = most, 0

    def chosen(self, count: int) -> range:
        """Those of the next `count` that are to be appended to `kept`."""
        while len(self.kept) >= self._most:
            del self.kept[1::2]
            self.stride *= 2
        first, self._seen = -self._seen % self.stride, self._seen + count
        return range(first, count, self.stride)


class Pictures:
    """Takes the windows of a sounding in turn, in constant memory."""

    def __init__(self, band: Band) -> None:
        self._band = band
        self._survey = Survey(band)
        self._carriers = slice(None, None, len(band.places) // _MOST_CARRIERS + 1)
        self._symbols = _Thinned[tuple[float, NDArray[Any]]](2 * _COLUMNS)
        self._windows = _Thinned[tuple[float, float, Glimpse] | None](_COLUMNS // 4)
        is_audio = band.width_hz < _AUDIO_WIDTH_HZ
        self._frequency = _Unit("kHz", 1e3) if is_audio else _Unit("MHz", 1e6)
        self._delay = _Unit("ms", 1e-3) if is_audio else _Unit("µs", 1e-6)
        self._shift = _Unit("Hz", 1) if is_audio else _Unit("kHz", 1e3)

    def add(self, window: Rows) -> None:
        for symbol in self._symbols.chosen(len(window)):
            power = np.abs(window.response[0, 0, symbol, self._carriers].astype(complex)) ** 2
            self._symbols.kept.append((window.times_s[symbol], power))
        if self._windows.chosen(1):
            glimpse = self._survey.add(window)
            self._windows.kept.append(glimpse and (window.times_s[0], window.times_s[-1], glimpse))

    def draw(self, axes: dict[str, Any], analysis: Analysis | None = None) -> list[str]:
        """Returns the caveats.

        Args:
            axes: "r" for the response, "o" for Doppler over time, "m" for the map, "d" for the
                delay profile and "D" for the Doppler spectrum.
        """
        if not self._survey.windows:
            return []
        analysis = analysis or Analysis(self._survey)
        delays_s, profile = analysis.delay_profile
        shifts_hz, spectrum = analysis.doppler_spectrum
        delays, shifts = delays_s / self._delay.size, shifts_hz / self._shift.size
        delay_label, shift_label = f"Delay ({self._delay.name})", f"Shift ({self._shift.name})"
        self._draw_response(axes["r"])
        self._draw_shifts(axes["o"], _span(shifts, spectrum), analysis.doppler_spectrum[0].mean())
        axes["o"].set(title="Doppler over time", xlabel="Time (s)", ylabel=shift_label)

        _image(axes["m"], analysis.delay_doppler, delays[[0, -1]], shifts[[0, -1]])
        for path in analysis.paths[:_MARKED_PATHS]:
            place = path.delay_s / self._delay.size, path.doppler_hz / self._shift.size
            axes["m"].plot(*place, "+C3")
        axes["m"].set(title="Delay and Doppler, with the paths", xlabel=delay_label)
        axes["m"].set(ylabel=shift_label, xlim=_span(delays, profile), ylim=_span(shifts, spectrum))
        for key, title, label, places, power, spread, unit in (
            ("d", "Delay", delay_label, delays, profile, analysis.delay_spread_s, self._delay),
            (
                "D",
                "Doppler",
                shift_label,
                shifts,
                spectrum,
                analysis.doppler_spread_hz,
                self._shift,
            ),
        ):
            axes[key].plot(places, _decibels(power / (power.max() or 1)))
            known = f"{spread / unit.size:.3g} {unit.name} RMS" if spread >= 0 else "unknown"
            axes[key].set(title=f"{title}: {known}", xlabel=label, ylabel="Power (dB)")
            axes[key].set(xlim=_span(places, power), ylim=(-_RANGE_DB, 2))
            axes[key].grid(alpha=0.3)
        return analysis.caveats

    def _draw_response(self, axes: Any) -> None:
        times_s = np.array([time_s for time_s, _ in self._symbols.kept])
        power = np.array([row for _, row in self._symbols.kept])
        step_s = self._symbols.stride * self._survey.symbol_s
        ends_s, columns = _columns(times_s - 0.6 * step_s, times_s + 0.6 * step_s)
        places = self._band.places[self._carriers] // self._carriers.step
        image = np.full((places[-1] + 1, _COLUMNS), np.nan)
        image[places] = np.where(columns >= 0, power[columns].T, np.nan)
        edges = self._band.frequencies_hz[[0, -1]] / self._frequency.size
        _add_scale(axes, _image(axes, image, ends_s, edges))
        axes.set(title="Response", xlabel="Time (s)", ylabel=f"Frequency ({self._frequency.name})")

    def _draw_shifts(self, axes: Any, span: tuple[float, float], mean_hz: float) -> None:
        starts_s, ends_s, glimpses = zip(*filter(None, self._windows.kept), strict=True)
        peaks = np.array([each.shifts_hz[each.power.argmax()] for each in glimpses])
        reach = (span[1] - span[0]) / 2 * self._shift.size
        low, high = np.quantile(peaks, [0.02, 0.98])
        limits = min(low - reach / 2, mean_hz - reach), max(high + reach / 2, mean_hz + reach)
        shifts_hz = np.linspace(*limits, _MOST_CARRIERS)
        rows = [np.interp(shifts_hz, x.shifts_hz, x.power / x.power.max(), 0, 0) for x in glimpses]
        lengths_s = (np.subtract(ends_s, starts_s) + self._survey.symbol_s) * self._windows.stride
        span_s, columns = _columns(np.array(starts_s), starts_s + lengths_s)
        image = np.where(columns >= 0, np.array(rows)[columns].T, np.nan)
        drawn = _image(axes, image, span_s, shifts_hz[[0, -1]] / self._shift.size)
        _add_scale(axes, drawn)


def _columns(starts_s: Reals, ends_s: Reals) -> tuple[Reals, NDArray[np.int64]]:
    """The span of these intervals, and for each column the one that it touches, or -1."""
    edges_s = np.linspace(starts_s[0], ends_s[-1], _COLUMNS + 1)
    latest = np.searchsorted(starts_s, edges_s[1:]) - 1
    return edges_s[[0, -1]], np.where(ends_s[latest] > edges_s[:-1], latest, -1)


def _span(places: Reals, power: Reals) -> tuple[float, float]:
    """Where there is power, with a margin."""
    low, high = places[power >= power.max() * 10 ** (-_RANGE_DB / 10)][[0, -1]]
    margin = (high - low) / 8 + places[1] - places[0]
    return max(low - margin, places[0]), min(high + margin, places[-1])


def _decibels(power: NDArray[Any]) -> Any:
    return 10 * np.log10(np.maximum(power, 1e-12))


def _image(axes: Any, power: NDArray[Any], across: Reals, up: Reals) -> Any:
    return axes.imshow(
        _decibels(power / (np.nanmax(power) or 1)),
        extent=(*across, up[0], np.nextafter(up[1], np.inf)),
        origin="lower",
        aspect="auto",
        vmin=-_RANGE_DB,
        vmax=0,
    )


def _add_scale(axes: Any, image: Any) -> None:
    axes.figure.colorbar(image, cax=axes.inset_axes([1.01, 0, 0.02, 1]), label="dB")


def caption(figure: Any, caveats: list[str]) -> None:
    if caveats:
        text = "\n".join(f"{line[0].upper()}{line[1:]}." for line in caveats)
        figure.supxlabel(text, fontsize="small")


def save_page(path: Path, band: Band, rows: Rows, analysis: Analysis) -> None:
    check_name(path)
    pictures = Pictures(band)
    for window in windows_of(rows):
        pictures.add(rows[window])
    figure = Figure(figsize=(11.7, 8.3), layout="constrained")
    caption(figure, pictures.draw(figure.subplot_mosaic("rrm;rrm;rrm;ood;ood;ooD;ooD"), analysis))
    figure.savefig(path, format=path.suffix[1:].lower(), dpi=110)
