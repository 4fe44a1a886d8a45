# SPDX-License-Identifier: GPL-3.0-or-later
"""`fastfade tx` through a radio."""

import argparse
import threading
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .. import _native
from .._blocks.flowgraph import running
from .._blocks.guarded import raise_failure
from .._io.radio import open_radio
from ._modem import radio_request, tune_and_tell
from ._tx_input import Packets

_PACKETS_AHEAD = 256
#: Zeros that push the last frame out of a SoapySDR driver's queue, which stopping discards. A
#: HackRF's holds 19 buffers of 2^17 samples, and a Lime's 2^22 samples and its USB transfers.
_TAIL_SAMPLES = 5 << 20
#: Zeros before a USRP's burst. 802.11a survives losing 6 us of its preamble, and gr-ieee802-11's
#: flowgraphs give the transmitter from 100 samples to 500 and more, which is 50 us at 10 MS/s.
_LEAD_S, _LEAST_LEAD_SAMPLES = 50e-6, 100
_POLL_S = 0.002
#: Between two looks at the flowgraph, while there is no input.
_IDLE_S = 0.1


class RadioSender:
    """Opens and tunes the radio, and gives it each frame as soon as it has the packet."""

    def __init__(self, args: argparse.Namespace, options: Any, where: Any) -> None:
        self._radio = open_radio(args.device, transmit=True)
        plan = tune_and_tell(self._radio, radio_request(args, where, transmit=True), args.device)
        self.where = _native.Tuning(
            where.waveform_rate, where.occupied_bandwidth, plan.sample_rate, plan.frequency_offset
        )
        self._streams = not self._radio.takes_bursts
        lead = max(round(_LEAD_S * plan.sample_rate), _LEAST_LEAD_SAMPLES)
        self._closing_gap = max(args.gap, lead)
        longest = _native.FrameTransmitter(args.waveform, options, self.where)
        self._frame_samples = len(longest.modulate(bytes(args.packet_bytes)))
        self._transmitter = _native.packet_transmitter(
            args.waveform, options, self.where, args.gap, self._streams, "", lead
        )
        self._transmitter.set_min_output_buffer(0, 1 << 17)

    @property
    def packets_sent(self) -> int:
        return int(self._transmitter.packets_taken())

    def send(self, packets: Packets) -> None:
        flowgraph = gr.top_block("fastfade tx")
        flowgraph.connect(self._transmitter, self._radio.block)
        with running(flowgraph) as ended:
            self._feed(packets, ended)
        raise_failure(self._transmitter)

    def _feed(self, packets: Packets, ended: threading.Event) -> None:
        def wait_until(holds: Callable[[], bool]) -> None:
            while not (holds() or ended.wait(_POLL_S)):
                pass

        posted, packet = 0, None
        while packet != b"" and not ended.is_set():
            if packet is None:
                packet = packets.take(_IDLE_S)
                continue
            wait_until(lambda: posted - self.packets_sent <= _PACKETS_AHEAD)  # noqa: B023
            following = packets.take(0)
            self._post(packet, is_followed=bool(following))
            posted, packet = posted + 1, following
        if self._streams:  # it sends zeros while it has no packet
            wait_until(lambda: self.packets_sent == posted)
            end = self._samples_written() + self._frame_samples + _TAIL_SAMPLES
            wait_until(lambda: self._samples_written() >= end)
        self._transmitter._post(
            pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1))
        )
        wait_until(ended.is_set)

    def _samples_written(self) -> int:
        return int(self._transmitter.nitems_written(0))

    def _post(self, packet: bytes, is_followed: bool) -> None:
        closes = not (is_followed or self._streams)
        metadata = pmt.to_pmt({"gap": self._closing_gap}) if closes else pmt.make_dict()
        pdu = pmt.cons(metadata, pmt.init_u8vector(len(packet), list(packet)))
        self._transmitter._post(pmt.intern("pdus"), pdu)
