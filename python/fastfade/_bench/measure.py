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
from .._arrays.packets import receiver_options, tuning
from .._blocks.packet import packet_receiver
from . import liquid
from .cases import Case, Signal, count_delivered, random_packets
from .flowgraph import Timing, time_flowgraph


@dataclass
class Figures:
    name: str
    speed: float  # samples per CPU-second
    delivered: int
    sent: int
    peak_megabytes: float | None = None
    latency_ms: float | None = None
    stage_ns: dict[str, float] = field(default_factory=dict)  # per sample


def _latency_ms(waveform: str, signal: Signal) -> float | None:
    """The 99th percentile of the time from the buffer that ends a frame to its payload."""
    where = tuning(waveform)
    receiver = _native.FrameReceiver(waveform, receiver_options(where.waveform_rate), where)
    waits = []
    for first in range(0, len(signal.samples), 512):
        buffer = signal.samples[first : first + 512]
        start = time.thread_time()
        if receiver.push(buffer):
            waits.append(time.thread_time() - start)
    return 1e3 * float(np.percentile(waits, 99)) if waits else None


def _stage_ns(case: Case, signal: Signal) -> dict[str, float]:
    count = len(signal.samples)
    seconds = _native.stage_seconds(case.waveform, signal.samples)
    seconds["bare FFTs"] = _native.fft_seconds(case.fft_len, count // case.symbol_len)
    return {stage: 1e9 * spent / count for stage, spent in seconds.items()}


class Contender:
    """A receiver and its signal, to be run again and again."""

    def __init__(self, name: str, signal: Signal, run: Callable[[], Timing]) -> None:
        self._figures = Figures(name, 0, 0, len(signal.packets))
        self._samples = len(signal.samples)
        self._packets = signal.packets
        self._run = run
        self._seconds: list[float] = []

    @classmethod
    def of_case(cls, case: Case, samples: int, folder: Path) -> "Contender":
        signal = case.make_signal(samples)
        recording = folder / f"{case.name}.cf32"
        signal.samples.tofile(recording)
        contender = cls(case.name, signal, lambda: time_flowgraph(recording, case.make_receiver()))
        if case.waveform:
            contender._figures.latency_ms = _latency_ms(case.waveform, signal)
            contender._figures.stage_ns = _stage_ns(case, signal)
        return contender

    @classmethod
    def of_liquid(cls, samples: int) -> "Contender":
        packets = random_packets(max(1, samples // len(liquid.transmit([bytes(200)]))), 200)
        signal = Signal(liquid.transmit(packets), packets)
        return cls("liquid-dsp, clean", signal, partial(liquid.receive, signal.samples))

    def run(self) -> Figures:
        """Returns the figures of all runs so far."""
        timing = self._run()
        if not self._seconds:  # later runs reuse memory that the process already holds
            self._figures.peak_megabytes = timing.peak_megabytes
            self._figures.delivered = count_delivered(self._packets, timing.output)
        self._seconds.append(timing.cpu_seconds)
        self._figures.speed = self._samples / statistics.median(self._seconds)
        return self._figures


def measure_threads(case: Case, samples: int, runs: int, folder: Path) -> tuple[float, bool]:
    """How much sooner two threads finish than one, and whether they put out the same."""
    recording = folder / "signal.cf32"
    case.make_signal(4 * samples).samples.tofile(recording)
    waveform = case.waveform or ""
    pairs = [
        [time_flowgraph(recording, packet_receiver(waveform, threads=count)) for count in (1, 2)]
        for _ in range(runs)
    ]
    gain = statistics.median(one.wall_seconds / two.wall_seconds for one, two in pairs)
    return gain, all(one.output == two.output for one, two in pairs)
