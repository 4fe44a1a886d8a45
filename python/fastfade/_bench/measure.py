# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of `fastfade bench`."""

import statistics
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .. import _native
from .._packet_blocks import packet_receiver
from .._waveform import receiver_options, tuning
from . import liquid
from .cases import Case, Signal, random_packets
from .flowgraph import time_flowgraph


@dataclass(frozen=True)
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


def measure(case: Case, samples: int, runs: int, folder: Path) -> Figures:
    signal = case.make_signal(samples)
    recording = folder / "signal.cf32"
    signal.samples.tofile(recording)
    timings = [time_flowgraph(recording, case.make_receiver()) for _ in range(runs)]
    return Figures(
        case.name,
        len(signal.samples) / statistics.median(each.cpu_seconds for each in timings),
        signal.delivered(timings[-1].output),
        len(signal.packets),
        timings[0].peak_megabytes,
        _latency_ms(case.waveform, signal) if case.waveform else None,
        _stage_ns(case, signal) if case.waveform else {},
    )


def measure_liquid(samples: int, runs: int) -> Figures:
    packets = random_packets(max(1, samples // len(liquid.transmit([bytes(200)]))), 200)
    signal = liquid.transmit(packets)
    results = [liquid.receive(signal) for _ in range(runs)]
    speed = len(signal) / statistics.median(seconds for seconds, _ in results)
    return Figures("liquid-dsp, clean", speed, results[-1][1], len(packets))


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
