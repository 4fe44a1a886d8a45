# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of `fastfade demo`: two constellations, and the tracked channel beside the true."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._channel.cells import Complexes, steering
from .._io.output.text import for_plot
from .plots import COLOURS

_RANGE_DB = (-20, 7)


class Reception(NamedTuple):
    name: str
    delivered: int
    sent: int
    frames: Sequence[Any]  # some of them, with their views


def true_response(frame: Any, gains: Complexes, delays: NDArray[np.float64]) -> Complexes:
    """The channel in the symbols of `frame.response`, which are the frame's last."""
    symbols, fft_len = frame.response.shape
    length = symbols * (fft_len + frame.cp_len)
    end = np.clip(frame.sample + frame.sample_count, length, gains.shape[1])
    during = gains[:, end - length : end].reshape(len(gains), symbols, -1)
    return np.asarray(during[..., frame.cp_len :].mean(axis=-1).T @ steering(delays, fft_len))


def _relative_db(response: Complexes) -> NDArray[np.float64]:
    """A receiver cannot tell the channel's level from the transmitter's."""
    power = np.abs(response) ** 2
    return np.asarray(10 * np.log10(power / power.mean() + 1e-9))


def _constellation(axes: Any, reception: Reception, colour: str) -> None:
    for frame in reception.frames:
        axes.plot(frame.equalised.real, frame.equalised.imag, ".", ms=2, mew=0, alpha=0.5, c=colour)
    axes.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), xticks=[-1, 0, 1], yticks=[-1, 0, 1], aspect=1)
    axes.set_title(
        f"{reception.name}\n{reception.delivered} of {reception.sent} packets",
        color=colour,
        fontweight="bold",
    )


def _channel(figure: Any, axes: dict[str, Any], frame: Any, truth: Complexes, rate: float) -> None:
    symbols, fft_len = truth.shape
    occupied = np.flatnonzero(np.abs(frame.response).max(axis=0))
    band = slice(occupied[0], occupied[-1] + 1)
    edges_mhz = (np.array([band.start, band.stop]) - 0.5 - fft_len // 2) * rate / fft_len / 1e6
    symbol_ms = (fft_len + frame.cp_len) / rate * 1e3
    levels = {
        "true": _relative_db(truth[:, band]),
        "tracked": _relative_db(frame.response[:, band]),
    }
    for name, title in (
        ("true", "The true channel during one packet"),
        ("tracked", "As gr-fastfade tracked it"),
    ):
        image = axes[name].imshow(
            levels[name].T,
            origin="lower",
            aspect="auto",
            cmap="magma",
            clim=_RANGE_DB,
            extent=(0, symbols * symbol_ms, *edges_mhz),
        )
        axes[name].set(title=title, xlabel="Time (ms)", ylabel="Frequency (MHz)")
    figure.colorbar(image, ax=[axes["true"], axes["tracked"]], label="Gain (dB)", aspect=40)


def save(
    path: Path,
    title: str,
    receptions: Sequence[Reception],
    true_gains: Complexes,
    delays: NDArray[np.float64],
    sample_rate: float,
) -> None:
    """`receptions` holds the one-tap receiver's, then ours."""
    figure = Figure(figsize=(10.5, 7), layout="constrained")
    figure.suptitle(for_plot(title), wrap=True)
    axes = figure.subplot_mosaic([["theirs", "true"], ["ours", "tracked"]], width_ratios=[1, 2.1])
    _constellation(axes["theirs"], receptions[0], COLOURS[1])
    _constellation(axes["ours"], receptions[1], COLOURS[0])
    if frames := [
        frame
        for frame in receptions[1].frames
        if frame.status != "truncated" and frame.response.size
    ]:
        _channel(figure, axes, frames[0], true_response(frames[0], true_gains, delays), sample_rate)
    else:
        for name in ("true", "tracked"):
            axes[name].set_axis_off()
        axes["tracked"].text(0.5, 1, "No frame was found to show the channel of", ha="center")
    figure.savefig(path, dpi=110)
