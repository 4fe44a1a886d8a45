# SPDX-License-Identifier: GPL-3.0-or-later
"""Check a description file, draw its grid, and say what delay, Doppler and offset it can bear.

fastfade describe mine.yml
fastfade describe mine.yml --plot mine.pdf
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .._described.bearing import bearing
from .._described.waveform import Waveform
from .._io.output.text import for_plot
from .._io.units import with_unit

_PLAIN_COLOURS = {"empty": "#ffffff", "opaque": "#bbbbbb"}
_KNOWN_COLOURS = {
    1: {"known": "#d55e00"},
    2: {"known, port 0": "#d55e00", "known, port 1": "#f0e442", "known, both ports": "#000000"},
}
_DATA_COLOURS = ("#9ecae1", "#3182bd", "#a1d99b", "#31a354", "#bcbddc", "#756bb1")
#: Of the close-up, which a frame gets that is larger than twice this.
_CLOSE_SYMBOLS, _CLOSE_CARRIERS = 30, 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("description", metavar="FILE", type=Path)
    parser.add_argument(
        "--plot", type=Path, metavar="PICTURE", help="(default: FILE's name with .png, here)"
    )


def run(args: argparse.Namespace) -> int:
    picture = args.plot or Path(f"{args.description.stem}.png")
    if picture.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"--plot must be a picture, such as .png, .pdf or .svg, not {picture}")
    waveform = Waveform.load(args.description)
    for label, text in [*_facts(waveform), *_limits(waveform)]:
        print(f"{label + ':':<10}{text}")
    _draw(waveform).savefig(picture, dpi=120)
    print(f"Wrote {picture}", file=sys.stderr)
    return 0


def _facts(waveform: Waveform) -> Iterator[tuple[str, str]]:
    rate, duration_s = waveform.sample_rate, waveform.frame_len / waveform.sample_rate
    used = np.flatnonzero((waveform._is_known | waveform.data | waveform.opaque).any(axis=0))
    low, high = used[[0, -1]] - waveform.fft_len // 2
    spacing_hz = rate / waveform.fft_len
    width = with_unit((high - low + 1) * spacing_hz, "Hz")
    kind = "continuous" if waveform.continuous else "in bursts"
    bits = (
        f"{waveform.bit_count} bits a frame, {with_unit(waveform.bit_count / duration_s, 'bit/s')}"
    )
    size = f"{len(waveform.data)} symbols, {waveform.frame_len} samples"
    known, data, opaque = map(
        np.count_nonzero, (waveform._is_known, waveform.data, waveform.opaque)
    )
    packet = f": a packet of up to {waveform.max_payload_bytes} bytes" if waveform.crc else ""
    yield "Frame", f"{size}, {with_unit(duration_s, 's')}, {kind}"
    yield "Carriers", f"{low} to {high}, {with_unit(spacing_hz, 'Hz')} apart, {width} wide"
    yield "Cells", f"{known} known, {data} data, {opaque} opaque"
    if waveform.ports > 1:
        counts = " and ".join(str(np.count_nonzero(each)) for each in waveform.known)
        sender = "both, as Alamouti pairs" if waveform.diversity else "port 0"
        yield "Ports", f"{waveform.ports}, with {counts} known cells; data goes from {sender}"
    yield "Carries", bits + packet


def _limits(waveform: Waveform) -> Iterator[tuple[str, str]]:
    most = bearing(waveform)
    if most.prefix_s <= most.resolved_delay_s:
        yield "Delay", f"up to {with_unit(most.prefix_s, 's')}, the guard"
    else:
        yield (
            "Delay",
            f"up to {with_unit(most.resolved_delay_s, 's')}, as far as the known cells resolve",
        )
    if most.gap is None:
        reason = "decisions must follow the channel, as the known cells are too few"
    else:
        every = "symbol" if most.gap == 1 else f"{most.gap} symbols"
        reason = f"the known cells show the channel every {every}"
    doppler = f"{with_unit(most.doppler_hz, 'Hz')} (fdT {most.doppler_per_symbol:.2g})"
    offset = f"{with_unit(most.offset_hz, 'Hz')} ({most.offset_carriers:.3g} carriers)"
    yield "Doppler", f"up to about {doppler}: {reason}"
    yield "Offset", f"+-{offset} is searched: max_offset sets that"


def _draw(waveform: Waveform) -> Figure:
    colours = _PLAIN_COLOURS | _KNOWN_COLOURS[waveform.ports]
    senders = sum((known != 0) << port for port, known in enumerate(waveform._known))
    kinds = np.where(senders, senders + 1, waveform.opaque)
    for n, (cells, points) in enumerate(waveform._regions()):
        kinds[cells] = len(colours)
        label = f"data, {points}"
        colours[f"{label} ({n + 1})" if label in colours else label] = _DATA_COLOURS[
            n % len(_DATA_COLOURS)
        ]
    used = np.flatnonzero(kinds.any(axis=0))
    first, end = max(used[0] - 2, 0), min(used[-1] + 3, waveform.fft_len)
    band, lowest = kinds[:, first:end], first - waveform.fft_len // 2
    views = {waveform.name: band}
    if len(band) > 2 * _CLOSE_SYMBOLS or band.shape[1] > 2 * _CLOSE_CARRIERS:
        views["Its start and its lowest carriers"] = band[:_CLOSE_SYMBOLS, :_CLOSE_CARRIERS]

    figure = Figure(figsize=(10, 1 + 3.5 * len(views)), layout="constrained")
    for axes, (title, view) in zip(
        figure.subplots(len(views), squeeze=False)[:, 0], views.items(), strict=True
    ):
        _draw_cells(axes, view, lowest, list(colours.values()))
        axes.set_title(for_plot(title))
    patches = [
        Patch(facecolor=colour, edgecolor="grey", label=label)
        for n, (label, colour) in enumerate(colours.items())
        if (band == n).any()
    ]
    figure.axes[0].legend(
        handles=patches, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False
    )
    return figure


def _draw_cells(axes: Axes, kinds: NDArray[np.int64], lowest: int, colours: list[str]) -> None:
    symbols, carriers = kinds.shape
    pixels = ListedColormap(colours)(kinds, bytes=True)
    axes.imshow(
        pixels, aspect="auto", extent=(lowest - 0.5, lowest + carriers - 0.5, symbols - 0.5, -0.5)
    )
    axes.set(xlabel="Carrier", ylabel="Symbol")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
