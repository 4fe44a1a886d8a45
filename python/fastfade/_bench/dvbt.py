# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-dtv's DVB-T transmitter as a source of test signals, and its receiver as a peer."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from gnuradio import blocks, digital, dtv, fft, gr
from numpy.typing import NDArray

from .._blocks.flowgraph import run_to_end

SAMPLE_RATE = 64e6 / 7
PACKET_BYTES = 188
_REED_SOLOMON = (2, 8, 0x11D, 255, 239, 8, 51, 8)
_OUTER_INTERLEAVER = (136, 12, 17)


@dataclass(frozen=True)
class Mode:
    """A non-hierarchical mode. gr-dtv has FFTs of 2048 and 8192."""

    fft_len: int = 8192
    guard: str = "1/8"
    modulation: str = "16qam"
    code_rate: str = "2/3"

    @property
    def cp_len(self) -> int:
        return int(self.fft_len * Fraction(self.guard))

    @property
    def symbol_len(self) -> int:
        return self.fft_len + self.cp_len

    @property
    def data_carriers(self) -> int:
        return self.fft_len // 2048 * 1512

    @property
    def packets_per_symbol(self) -> float:
        bits = {"qpsk": 2, "16qam": 4, "64qam": 6}[self.modulation]
        return float(self.data_carriers * bits * Fraction(self.code_rate) / (8 * 204))


USUAL_MODE = Mode()


@contextmanager
def quiet() -> Iterator[None]:
    """Around a flowgraph's run, hides the warnings that gr-dtv's odd item sizes cause."""
    level = gr.logging().default_level()
    gr.logging().set_default_level(gr.log_levels.err)
    try:
        yield
    finally:
        gr.logging().set_default_level(level)


class _Arguments:
    """A mode as gr-dtv's blocks take it."""

    def __init__(self, mode: Mode) -> None:
        self.size = {2048: dtv.T2k, 8192: dtv.T8k}[mode.fft_len]
        self.rate = getattr(dtv, "C" + mode.code_rate.replace("/", "_"))
        self.mapping = (getattr(dtv, "MOD_" + mode.modulation.upper()), dtv.NH)
        self.cells = (mode.data_carriers, *self.mapping, self.size)
        guard = getattr(dtv, "GI_" + mode.guard.replace("/", "_"))
        self.signalling = (*self.mapping, self.rate, self.rate, guard, self.size, 1, 0)


def numbered_packets(count: int, seed: int = 0) -> NDArray[np.uint8]:
    """Random transport-stream packets, `[count, 188]`, with their number in bytes 4 to 7."""
    packets = np.random.default_rng(seed).integers(0, 256, (count, PACKET_BYTES), np.uint8)
    packets[:, :4] = 0x47, 0x01, 0x00, 0x10
    packets[:, 4:8] = np.arange(count, dtype=">u4")[:, None].view(np.uint8)
    return packets


def good_numbers(stream: bytes, sent: NDArray[np.uint8]) -> NDArray[np.int64]:
    """The numbers of the packets in `stream` that are byte for byte as sent."""
    whole = len(stream) // PACKET_BYTES * PACKET_BYTES
    packets = np.frombuffer(stream, np.uint8, whole).reshape(-1, PACKET_BYTES)
    numbers = packets[:, 4:8].copy().view(">u4")[:, 0].astype(np.int64) % len(sent)
    return np.compress((packets == sent[numbers]).all(axis=1), numbers)


def coder_blocks(mode: Mode) -> list[Any]:
    """From a transport stream to the data cells of each symbol."""
    arguments = _Arguments(mode)
    return [
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(*_REED_SOLOMON),
        dtv.dvbt_convolutional_interleaver(*_OUTER_INTERLEAVER),
        dtv.dvbt_inner_coder(1, mode.data_carriers, *arguments.mapping, arguments.rate),
        dtv.dvbt_bit_inner_interleaver(*arguments.cells),
        dtv.dvbt_symbol_inner_interleaver(mode.data_carriers, arguments.size, 1),
        dtv.dvbt_map(*arguments.cells, 1),
    ]


def run_chain(packets: NDArray[np.uint8], chain: list[Any], items: int) -> NDArray[np.complex64]:
    """The first `items` that the chain makes of the packets, repeated as need be, flattened."""
    size = chain[-1].output_signature().sizeof_stream_item(0)
    sink = blocks.vector_sink_c(size // gr.sizeof_gr_complex)
    source = blocks.vector_source_b(packets.ravel().tolist(), True)
    flowgraph = gr.top_block()
    flowgraph.connect(source, *chain, blocks.head(size, items), sink)
    with quiet():
        run_to_end(flowgraph)
    return np.array(sink.data(), np.complex64)


def transmit(
    packets: NDArray[np.uint8], symbols: int, mode: Mode = USUAL_MODE
) -> NDArray[np.complex64]:
    """So many OFDM symbols from gr-dtv's transmitter, at unit power, from a superframe's start."""
    framer = dtv.dvbt_reference_signals(
        gr.sizeof_gr_complex, mode.data_carriers, mode.fft_len, *_Arguments(mode).signalling
    )
    prefixer = digital.ofdm_cyclic_prefixer(mode.fft_len, mode.symbol_len, 0, "")
    chain = [*coder_blocks(mode), framer, prefixer]
    samples = run_chain(packets, chain, symbols * mode.symbol_len)
    samples /= np.sqrt(np.mean(np.abs(samples) ** 2))
    return samples


def make_signal(
    symbols: int, mode: Mode = USUAL_MODE, seed: int = 0
) -> tuple[NDArray[np.complex64], NDArray[np.uint8]]:
    """The samples of so many symbols, and the numbered packets that begin in them.

    The outer interleaver leaves the last 11 or 12 of those packets unfinished.
    """
    packets = numbered_packets(int(np.ceil(symbols * mode.packets_per_symbol)), seed)
    return transmit(packets, symbols, mode), packets


class stock_receiver(gr.hier_block2):
    """gr-dtv's receiver, from samples to transport-stream bytes. It must be told the mode."""

    def __init__(self, mode: Mode = USUAL_MODE) -> None:
        super().__init__(
            "stock_dvbt_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        arguments = _Arguments(mode)
        size, cells = mode.fft_len, mode.data_carriers
        self.connect(
            self,
            dtv.dvbt_ofdm_sym_acquisition(1, size, size // 2048 * 1704 + 1, mode.cp_len, 30),
            fft.fft_vcc(size, True, fft.window.rectangular(size), True, 1),
            dtv.dvbt_demod_reference_signals(
                gr.sizeof_gr_complex, size, cells, *arguments.signalling
            ),
            dtv.dvbt_demap(*arguments.cells, 1),
            dtv.dvbt_symbol_inner_interleaver(cells, arguments.size, 0),
            dtv.dvbt_bit_inner_deinterleaver(*arguments.cells),
            blocks.vector_to_stream(gr.sizeof_char, cells),
            dtv.dvbt_viterbi_decoder(*arguments.mapping, arguments.rate, 768),
            dtv.dvbt_convolutional_deinterleaver(*_OUTER_INTERLEAVER),
            dtv.dvbt_reed_solomon_dec(*_REED_SOLOMON),
            dtv.dvbt_energy_descramble(8),
            self,
        )
