# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a packet takes through a flowgraph whose source keeps time as a radio does."""

import time
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .._blocks.flowgraph import run_to_end
from .._blocks.guarded import WORK_DONE, GuardedBlock
from .dvbt import quiet
from .signals import Signal

_TRANSFER_S = 1e-3  # a radio hands its samples over in buffers
_LONGEST_S = 0.6


class _Radio(GuardedBlock):
    def __init__(self, samples: NDArray[np.complex64], sample_rate: float) -> None:
        super().__init__("radio", in_sig=None, out_sig=[np.complex64])
        self.set_min_output_buffer(0, 1 << 20)
        self.start_s = 0.0
        self._samples = samples
        self._sample_rate = sample_rate

    def _process(self, _inputs: Any, outputs: Any) -> int:
        self.start_s = self.start_s or time.perf_counter()
        sent = self.nitems_written(0)
        if sent == len(self._samples):
            return WORK_DONE
        time.sleep(
            max(self.start_s + sent / self._sample_rate + _TRANSFER_S - time.perf_counter(), 0)
        )
        heard = int((time.perf_counter() - self.start_s) * self._sample_rate)
        samples = self._samples[sent:heard][: len(outputs[0])]
        outputs[0][: len(samples)] = samples
        return len(samples)


class _Stopwatch(GuardedBlock):
    def __init__(self, size: int) -> None:
        super().__init__("stopwatch", in_sig=[np.uint8], out_sig=None)
        self.arrivals_s: dict[bytes, float] = {}
        self._size = size
        self._pending = bytearray()

    def _process(self, inputs: Any, _outputs: Any) -> int:
        now_s = time.perf_counter()
        self._pending += inputs[0].tobytes()
        while len(self._pending) >= self._size:
            self.arrivals_s[bytes(self._pending[: self._size])] = now_s
            del self._pending[: self._size]
        return len(inputs[0])


def latencies_s(signal: Signal, sample_rate: float, receiver: Any) -> list[float]:
    """From the moment of a packet's last sample on the air, to its last byte out of `receiver`.

    The first third of the packets do not count: they pay for the receiver's start.
    """
    count = signal.ends[0] + int(_LONGEST_S * sample_rate)
    radio, stopwatch = (
        _Radio(signal.samples[:count], sample_rate),
        _Stopwatch(len(signal.packets[0])),
    )
    flowgraph = gr.top_block()
    flowgraph.connect(radio, receiver, stopwatch)
    with quiet():
        run_to_end(flowgraph)
    waits_s = [
        stopwatch.arrivals_s[packet] - radio.start_s - end / sample_rate
        for packet, end in zip(signal.packets, signal.ends, strict=True)
        if packet in stopwatch.arrivals_s
    ]
    return waits_s[len(waits_s) // 3 :]
