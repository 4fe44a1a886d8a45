# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem as two blocks: PDUs to samples, and samples to PDUs."""

from __future__ import annotations

from typing import Any

from gnuradio import gr

from .. import _native
from .._arrays.packets import (
    AnyWaveform,
    as_waveform,
    check_coding,
    checked_gap,
    receiver_options,
    transmitter_options,
    tuning,
)
from .._checks import checked_antennas, number_within, whole_number
from .._described.decoder import Decoder
from .._described.waveform import native_decoder
from .._standards import Standard

_MAX_LEAD_SAMPLES = 1 << 24  # they are held in memory with the frame


class packet_transmitter(gr.hier_block2):
    """Turns each PDU of bytes on the port `pdus` into a frame, with I and Q within +-1.

    A burst is tagged `tx_sob`, `tx_eob` and with its length. A `tx_time` in a PDU's metadata
    says when its frame is to leave. For 802.11 a PDU is a MAC frame without its FCS, unless its
    metadata has `crc_included`.

    Args:
        waveform: A name, a `Waveform`, or the path of a description. That sets its own
            modulation and code. A continuous one has no gap, no lead and no burst tags.
        code: For comb, "ldpc" needs about 2 dB less, and adds 256qam and the code_rate 5/6.
        sample_rate: Of the output. None or 0 is one sample per FFT bin.
        frequency_offset: Of the signal from the centre, in Hz.
        bandwidth: The channel's width in Hz. None or 0 is the waveform's usual one.
        gap: Zero samples after each frame.
        continuous: Send zeros while there is no packet, and tag no bursts.
        scramble: For gr-ofdm; the other waveforms always scramble.
        length_tag: The key of the tag that holds a burst's length; "" for none.
        lead: Zero samples that open each burst, while a USRP's transmitter comes up.
    """

    def __init__(
        self,
        waveform: AnyWaveform = "comb128",
        *,
        modulation: str = "qpsk",
        code: str = "convolutional",
        code_rate: str = "1/2",
        sample_rate: float | None = None,
        frequency_offset: float = 0.0,
        bandwidth: float | None = None,
        gap: int = 400,
        continuous: bool = False,
        scramble: bool = False,
        length_tag: str = "packet_len",
        lead: int = 0,
    ) -> None:
        super().__init__(
            "packet_transmitter",
            gr.io_signature(0, 0, 0),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        waveform = as_waveform(waveform)
        if isinstance(waveform, Standard):
            raise ValueError(f"{waveform} is sent only into files: by modulate(), or fastfade tx")
        check_coding(waveform, modulation, code, code_rate)
        self._coding: dict[str, Any] = dict(
            modulation=modulation, code=code, code_rate=code_rate, scramble=scramble
        )
        self._where = _placement(waveform, sample_rate, frequency_offset, bandwidth)
        self._block = _native.packet_transmitter(
            waveform,
            transmitter_options(**self._coding),
            tuning(**self._where),
            checked_gap(gap),
            bool(continuous),
            length_tag,
            int(number_within("lead", whole_number("lead", lead), 0, _MAX_LEAD_SAMPLES)),
        )
        self.message_port_register_hier_in("pdus")
        self.msg_connect(self, "pdus", self._block, "pdus")
        self.connect(self._block, self)

    def set_coding(self, modulation: str, code_rate: str, code: str | None = None) -> None:
        """All at once, since only some of them go together. None keeps the code."""
        coding: dict[str, Any] = self._coding | {"modulation": modulation, "code_rate": code_rate}
        coding["code"] = code or coding["code"]
        check_coding(self._where["waveform"], modulation, coding["code"], code_rate)
        self._block.set_options(transmitter_options(**coding), tuning(**self._where))
        self._coding = coding

    def set_sample_rate(self, sample_rate: float | None) -> None:
        self._move(sample_rate=sample_rate)

    def set_frequency_offset(self, frequency_offset: float) -> None:
        self._move(frequency_offset=frequency_offset)

    def _move(self, **changes: float | None) -> None:
        where: dict[str, Any] = self._where | changes
        self._block.set_options(transmitter_options(**self._coding), tuning(**where))
        self._where = where


class packet_receiver(gr.hier_block2):
    """Finds and decodes frames in a stream of samples.

    Good frames come as PDUs on the port `pdus`, the others on `failed`, each with its SNR,
    offsets, Doppler and delay spread as metadata. The stream output, which may stay unconnected,
    has the good payloads as a tagged stream. `rx_time`, `rx_rate` and `rx_freq` tags give the
    frames their time and frequency, and a new search begins after each gap that they show.

    Args:
        waveform: A name, a `Waveform`, or the path of a description.
        sample_rate: Of the input. None or 0 takes it from `rx_rate` tags, and with no such tag
            means one sample per FFT bin.
        frequency_offset: Of the signal from the centre, in Hz, where it was put there on purpose.
        bandwidth: The channel's width in Hz. None or 0 is the waveform's usual one.
        max_iterations: Bounds the effort spent on a frame; 0 is the method's own bound.
        live: Behind a radio: keep pace by the clock, and shed work where the CPU is too slow.
        keep_view: Put each frame's equalised cells on the port `symbols`, and its channel, in dB
            and a row per OFDM symbol, on `channel`. `sounding` has all that a `Sounding` holds.
        modulation, scramble: For gr-ofdm, whose frames do not tell.
        antennas: The number of inputs: up to four antennas on one clock.
        decoder, clean: As in `demodulate`.
    """

    def __init__(
        self,
        waveform: AnyWaveform = "comb128",
        *,
        sample_rate: float | None = None,
        frequency_offset: float = 0.0,
        bandwidth: float | None = None,
        method: str = "auto",
        max_iterations: int = 0,
        threads: int = 1,
        live: bool = False,
        keep_view: bool = False,
        modulation: str = "qpsk",
        scramble: bool = False,
        length_tag: str = "packet_len",
        antennas: int = 1,
        decoder: Decoder | None = None,
        clean: bool = True,
    ) -> None:
        waveform = as_waveform(waveform)
        self._antennas = antennas = checked_antennas(antennas)
        super().__init__(
            "packet_receiver",
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        self._where = _placement(waveform, sample_rate, frequency_offset, bandwidth)
        self._first_tuning = where = tuning(**self._where)
        options = receiver_options(
            where.waveform_rate,
            method=method,
            max_iterations=max_iterations,
            threads=threads,
            live=live,
            keep_view=keep_view,
            sound=keep_view,
            modulation=modulation,
            scramble=scramble,
            antennas=antennas,
            clean=clean,
        )
        self._block = _native.packet_receiver(
            waveform, options, where, length_tag, None, native_decoder(waveform, decoder)
        )
        for antenna in range(antennas):
            self.connect((self, antenna), (self._block, antenna))
        self.connect(self._block, self)
        for port in ("pdus", "failed", "symbols", "channel", "sounding"):
            self.message_port_register_hier_out(port)
            self.msg_connect(self._block, port, self, port)

    def good_frames(self) -> int:
        """How many frames have passed their check so far."""
        return int(self._block.counters().good_frames)

    def shed_frames(self) -> tuple[int, int]:
        """With `live`: how many frames were denied their later passes, and how many any pass."""
        counters = self._block.counters()
        return counters.curtailed_frames, counters.shed_frames

    def set_sample_rate(self, sample_rate: float | None) -> None:
        self._move(sample_rate=sample_rate)

    def set_frequency_offset(self, frequency_offset: float) -> None:
        self._move(frequency_offset=frequency_offset)

    def _move(self, **changes: float | None) -> None:
        where: dict[str, Any] = self._where | changes
        if where != self._where:  # a retune costs the frame that is under way
            moved, first = tuning(**where), self._first_tuning
            if isinstance(where["waveform"], Standard):  # its receiver keeps the first rate
                least_rate = moved.least_oversampling * moved.waveform_rate
                place = moved.stream_rate, moved.frequency_offset_hz
                moved = _native.Tuning(first.waveform_rate, first.occupied_bandwidth, *place)
                moved.least_oversampling = min(least_rate / first.waveform_rate, 0.99)
            self._block.set_tuning(moved)
            self._where = where


def _placement(
    waveform: AnyWaveform,
    sample_rate: float | None,
    frequency_offset: float,
    bandwidth: float | None,
) -> dict[str, Any]:
    return dict(
        waveform=waveform,
        sample_rate=sample_rate,
        frequency_offset=frequency_offset,
        bandwidth=bandwidth,
    )
