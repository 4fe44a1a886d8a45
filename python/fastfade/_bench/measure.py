# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of `fastfade bench`."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from .. import _native
from . import liquid
from .cases import SHAPES, Case
from .flowgraph import Timing, time_flowgraph
from .latency import latencies_s
from .signals import Signal, random_packets
from .uncoded import UncodedCase


@dataclass
class Figures:
    name: str
    signal: str
    sent: int
    delivered: int = 0
    speed: float = 0  # samples per CPU-second
    ffts: float = 0  # the bare FFTs that would take as long as the receiver does over a symbol
    peak_megabytes: float | None = None
    falls_behind: bool = False
    latencies_s: list[float] = field(default_factory=list)
    stage_ffts: dict[str, float] = field(default_factory=dict)


def _bare_fft_s(fft_len: int, symbol_len: int) -> float:
    """Per sample of a signal, for an FFT of each symbol. The best of a few was not interrupted."""
    count = (1 << 19) // symbol_len
    return float(min(_native.fft_seconds(fft_len, count) for _ in range(7)) / (count * symbol_len))


class Contender:
    """A receiver and its signal, to be run again and again."""

    def __init__(
        self, figures: Figures, signal: Signal, shape: tuple[int, int], run: Callable[[], Timing]
    ) -> None:
        self.figures = figures
        self._signal = signal
        self._shape = shape
        self._run = run
        self._speeds: list[float] = []
        self._ffts: list[float] = []

    def run(self) -> None:
        timing = self._run()
        if not self._speeds:
            self.figures.peak_megabytes = timing.peak_megabytes
            self.figures.delivered = self._signal.count_delivered(timing.output)
        self._speeds.append(len(self._signal.samples) / timing.cpu_seconds)
        self._ffts.append(1 / self._speeds[-1] / _bare_fft_s(*self._shape))
        self.figures.speed = statistics.median(self._speeds)
        self.figures.ffts = statistics.median(self._ffts)

    def look_closer(self) -> None:
        """After the runs, adds the figures that take one of their own."""


class FlowgraphContender(Contender):
    def __init__(self, case: Case, samples: int, folder: Path) -> None:
        made = case.signal.make(int(case.length * samples))
        recording = folder / f"{case.name}.cf32"
        made.samples.tofile(recording)
        signal = Signal(np.memmap(recording, np.complex64, "r"), made.packets, made.ends)
        super().__init__(
            Figures(case.name, str(case.signal), len(signal.packets)),
            signal,
            SHAPES[case.signal.waveform],
            lambda: time_flowgraph(recording, case.make_receiver()),
        )
        self._case = case

    def look_closer(self) -> None:
        figures, waveform = self.figures, self._case.signal.waveform
        sample_rate = _native.waveform_info(waveform).sample_rate
        figures.falls_behind = figures.speed < sample_rate
        if figures.delivered and not figures.falls_behind:
            figures.latencies_s = latencies_s(self._signal, sample_rate, self._case.make_receiver())
        if self._case.peer:
            return
        samples = np.array(self._signal.samples)
        start_s = time.thread_time()
        stages_s = _native.stage_seconds(waveform, samples)
        total = (time.thread_time() - start_s) / len(samples) / _bare_fft_s(*self._shape)
        # The stages go by the wall clock, which is cheaper to read but counts other programs too.
        figures.stage_ffts = {
            stage: total * spent_s / sum(stages_s.values()) for stage, spent_s in stages_s.items()
        }


def liquid_contender(samples: int) -> Contender:
    size = 500
    packets = random_packets(max(1, samples // len(liquid.transmit([bytes(size)]))), size)
    signal = Signal(liquid.transmit(packets), packets, np.zeros(0, np.int64))
    figures = Figures("liquid-dsp, clean", f"QPSK Golay, {size} B, no noise", len(packets))
    return Contender(figures, signal, liquid.SHAPE, partial(liquid.receive, signal.samples))


def measure_threads(
    case: Case | UncodedCase, samples: int, runs: int, folder: Path
) -> tuple[float, bool]:
    """How much sooner two threads finish than one, and whether they put out the same."""
    recording = folder / "signal.cf32"
    case.signal.make(int(2 * case.length * samples)).samples.tofile(recording)
    pairs = [
        [time_flowgraph(recording, case.make_receiver(threads=count)) for count in (1, 2)]
        for _ in range(runs)
    ]
    gain = statistics.median(one.wall_seconds / two.wall_seconds for one, two in pairs)
    return gain, all(one.output == two.output for one, two in pairs)
