# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of `fastfade bench` for the three blocks, their peer, and descriptions."""

import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio import blocks, digital, fft, gr

from .._blocks.packet import packet_receiver
from .._blocks.symbol import kalman_bem_estimator, ofdm_demodulator, qr_equaliser
from .dvbt import quiet
from .flowgraph import time_flowgraph
from .uncoded_signals import Described, Fading, Symbols, lte_pilots, pilot_bursts

_BASIS_SIZE = 5


def _samples_to_rows(name: str, row_len: int) -> Any:
    signatures = (gr.io_signature(1, 1, gr.sizeof_gr_complex * each) for each in (1, row_len))
    return gr.hier_block2(name, *signatures)


def _three_blocks(signal: Symbols, threads: int) -> Any:
    grid = signal.grid
    chain = _samples_to_rows("three_blocks", grid.data_len)
    demodulator = ofdm_demodulator(grid)
    settings: dict[str, Any] = {"basis_size": _BASIS_SIZE, "threads": threads}
    estimator = kalman_bem_estimator(grid, method="auto", **settings)
    equaliser = qr_equaliser(grid, **settings)
    chain.connect(chain, demodulator, equaliser, chain)
    chain.connect(demodulator, estimator, (equaliser, 1))
    return chain


def _stock_blocks(signal: Symbols) -> Any:
    """They learn the channel from a known symbol before each frame. They are told that there is no
    carrier offset, and the equaliser keeps nothing of an older symbol's channel."""
    grid, fft_len = signal.grid, signal.grid.fft_len
    chain = _samples_to_rows("stock_blocks", fft_len)
    points = {"qpsk": digital.constellation_qpsk, "16qam": digital.constellation_16qam}
    equaliser = digital.ofdm_equalizer_simpledfe(
        fft_len,
        points[signal.modulation]().base(),
        [grid.data_carriers().tolist()],
        [grid.pilot_carriers().tolist()],
        [grid.pilot_symbols().tolist()],
        alpha=0,
    )
    stages = [
        blocks.keep_m_in_n(gr.sizeof_gr_complex, fft_len, grid.symbol_len, grid.cp_len),
        blocks.stream_to_vector(gr.sizeof_gr_complex, fft_len),
        fft.fft_vcc(fft_len, True, [fft_len**-0.5] * fft_len, True),
        digital.ofdm_chanest_vcvc(signal.sync_word.tolist(), [], signal.frame_len, 0, 0, True),
        digital.ofdm_frame_equalizer_vcvc(
            equaliser.base(), grid.cp_len, "", False, signal.frame_len
        ),
    ]
    with quiet():
        for stage, items in zip(stages, (1 << 16, *[512] * 4), strict=True):
            stage.set_min_output_buffer(items)  # a long frame does not fit into the usual ones
    chain.connect(chain, *stages, chain)
    return chain


@dataclass(frozen=True)
class UncodedCase:
    name: str
    signal: Symbols | Described
    length: float  # of its signal against the usual one

    def make_receiver(self, threads: int = 1) -> Any:
        if isinstance(self.signal, Described):
            return packet_receiver(self.signal.waveform, threads=threads)
        if self.signal.frame_len:
            return _stock_blocks(self.signal)
        return _three_blocks(self.signal, threads)


_QPSK, _QAM16 = ("qpsk", Fading("tu6", 0.3, 20)), ("16qam", Fading("tu6", 0.1, 25))
#: The stock blocks make the fewest errors on the shortest frames, and are fastest on long ones.
UNCODED_CASES = (
    UncodedCase("three blocks, QPSK", Symbols(*_QPSK), 0.125),
    UncodedCase("stock, frames of 1, QPSK", Symbols(*_QPSK, 1), 0.25),
    UncodedCase("stock, frames of 50, QPSK", Symbols(*_QPSK, 50), 0.5),
    UncodedCase("three blocks, 16-QAM", Symbols(*_QAM16), 0.125),
    UncodedCase("stock, frames of 1, 16-QAM", Symbols(*_QAM16, 1), 0.25),
    UncodedCase("stock, frames of 50, 16-QAM", Symbols(*_QAM16, 50), 0.5),
    UncodedCase("described, LTE's pilots, still", Described(lte_pilots, Fading("eva", 0, 30)), 0.5),
    UncodedCase(
        "described, LTE's pilots, moving", Described(lte_pilots, Fading("eva", 0.06, 24)), 0.5
    ),
    UncodedCase("described, bursts", Described(pilot_bursts, Fading("tu6", 0.4, 20)), 0.125),
)


class UncodedContender:
    """A receiver and its signal, to be run again and again."""

    def __init__(self, case: UncodedCase, samples: int, folder: Path) -> None:
        self.case = case
        self.error_rate = 0.0
        self._signal = case.signal.make(int(case.length * samples))
        self._recording = folder / f"{case.name}.cf32"
        self._signal.samples.tofile(self._recording)
        self._seconds: list[float] = []

    def run(self) -> None:
        timing = time_flowgraph(self._recording, self.case.make_receiver())
        if not self._seconds:
            self.error_rate = self._signal.count_errors(timing.output) / self._signal.bits
        self._seconds.append(timing.cpu_seconds)

    @property
    def speed(self) -> float:
        """In samples per CPU-second."""
        return len(self._signal.samples) / statistics.median(self._seconds)
