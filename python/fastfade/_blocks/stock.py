# SPDX-License-Identifier: GPL-3.0-or-later
"""Replacements for parts of GNU Radio's own OFDM receiver."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _native
from .._arrays.packets import receiver_options
from .._checks import checked_antennas, finite_array, whole_number, whole_numbers

Rows = Sequence[Sequence[int]]


def _carrier_rows(name: str, rows: Rows) -> list[list[int]]:
    if np.ndim(rows[:1]) == 1 and len(rows):
        raise ValueError(f"{name} must be a row of carriers for each symbol, such as ((-1, 1),)")
    return [whole_numbers(name, row).tolist() for row in rows]


def _frame(
    fft_len: int, cp_len: int, occupied_carriers: Rows | None, pilot_carriers: Rows | None
) -> Any:
    frame = _native.StockFrame()
    frame.fft_len = whole_number("fft_len", fft_len)
    frame.cp_len = whole_number("cp_len", cp_len)
    if occupied_carriers is not None:
        frame.occupied_carriers = _carrier_rows("occupied_carriers", occupied_carriers)
    if pilot_carriers is not None:
        frame.pilot_carriers = _carrier_rows("pilot_carriers", pilot_carriers)
    return frame


class ofdm_rx(gr.hier_block2):
    """`digital.ofdm_rx` for a channel that moves: the same arguments, ports and tags.

    None stands for the stock block's default. `pilot_symbols` is not needed, so it does not matter
    whether it matches the transmitter's. `frame_length_tag_key` and `debug_log` have no effect.
    Each packet also has the tags of `packet_receiver`, with its SNR, offsets and Doppler.

    Args:
        sample_rate: Scales those tags, to Hz and seconds, and sets the pace for `live`.
        max_iterations: Bounds the effort spent on a frame; 0 is the receiver's own bound.
        antennas: The number of inputs: up to four antennas on one clock.
        live: Behind a radio: keep pace by the clock, and shed work where the CPU is too slow.
    """

    def __init__(
        self,
        fft_len: int = 64,
        cp_len: int = 16,
        frame_length_tag_key: str = "frame_length",
        packet_length_tag_key: str = "packet_length",
        packet_num_tag_key: str = "packet_num",
        occupied_carriers: Rows | None = None,
        pilot_carriers: Rows | None = None,
        pilot_symbols: Sequence[ArrayLike] | None = None,
        bps_header: int = 1,
        bps_payload: int = 1,
        sync_word1: ArrayLike | None = None,
        sync_word2: ArrayLike | None = None,
        debug_log: bool = False,
        scramble_bits: bool = False,
        *,
        sample_rate: float = 2e6,
        max_iterations: int = 0,
        threads: int = 1,
        antennas: int = 1,
        live: bool = False,
    ) -> None:
        antennas = checked_antennas(antennas)
        super().__init__(
            "ofdm_rx",
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        frame = _frame(fft_len, cp_len, occupied_carriers, pilot_carriers)
        frame.bps_header = whole_number("bps_header", bps_header)
        frame.bps_payload = whole_number("bps_payload", bps_payload)
        frame.scramble = bool(scramble_bits)
        words = {"sync_word1": sync_word1, "sync_word2": sync_word2}
        for (name, word), default in zip(words.items(), frame.default_sync_words(), strict=True):
            setattr(frame, name, default if word is None else finite_array(name, word, complex, 1))
        rate = float(finite_array("sample_rate", sample_rate, float, 0))
        options = receiver_options(
            rate, max_iterations=max_iterations, threads=threads, antennas=antennas, live=live
        )
        self._block = _native.ofdm_rx(frame, options, packet_length_tag_key, packet_num_tag_key)
        for antenna in range(antennas):
            self.connect((self, antenna), (self._block, antenna))
        self.connect(self._block, self)


def ofdm_equalizer(
    fft_len: int = 64,
    cp_len: int = 16,
    occupied_carriers: Rows | None = None,
    pilot_carriers: Rows | None = None,
    bps: int = 2,
    symbols_skipped: int = 1,
) -> Any:
    """Our tracker as the equaliser of a `digital.ofdm_frame_equalizer_vcvc`.

    It takes the place of `digital.ofdm_equalizer_simpledfe` in a hand-built receiver. Each frame
    equaliser needs one of its own.

    Args:
        bps: Bits a cell, of GNU Radio's BPSK (1), QPSK (2) or 8PSK (3).
        symbols_skipped: Between the sync words and the symbols that it gets: 1 for the payload
            after a one-symbol header, 0 for the header.
    """
    importlib.import_module("gnuradio.digital")  # which defines the result's class
    frame = _frame(fft_len, cp_len, occupied_carriers, pilot_carriers)
    frame.bps_payload = whole_number("bps", bps)
    return _native.ofdm_equalizer(frame, whole_number("symbols_skipped", symbols_skipped))
