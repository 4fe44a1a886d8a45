# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file as packets, into a recording or through a radio.

  fastfade tx photo.jpg out.sigmf-meta --waveform comb128
  fastfade tx photo.jpg --waveform comb128 --device hackrf --frequency 2.45G
  fastfade tx udp://:5000 - --waveform comb128

Transmit only into a cable, or where you are licensed to.
"""

import argparse
import sys
from contextlib import ExitStack

from .. import _native
from .._arrays.packets import (
    KnownWaveform,
    check_coding,
    checked_gap,
    port_count,
    transmitter_options,
    tuning,
    usual_packet_bytes,
    waveform_info,
)
from .._described.waveform import Waveform
from .._io.output import udp
from .._standards import Standard
from ._modem import add_signal_arguments, chosen_waveform, own_standard_output, uses_radio
from ._tx_input import open_packets
from ._tx_radio import RadioSender
from ._tx_recording import RecordingSender


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "payload",
        metavar="PAYLOAD",
        help="the file to send; - for standard input; udp://:PORT for the datagrams to 127.0.0.1, "
        "or udp://HOST:PORT for those to another address of this machine",
    )
    parser.add_argument(
        "out",
        metavar="OUT",
        nargs="?",
        help="NAME.sigmf-meta, or raw samples: NAME.cf32, .sc16, .sc8, .cu8; - for standard output",
    )
    add_signal_arguments(parser, transmit=True)
    parser.add_argument(
        "--code",
        default="convolutional",
        type=str.lower,
        help="convolutional (default), or for comb ldpc, which needs about 2 dB less",
    )
    parser.add_argument(
        "--code-rate", default="1/2", help="1/2 (default), 2/3, 3/4, or with ldpc 5/6"
    )
    parser.add_argument(
        "--packet-bytes",
        type=int,
        metavar="N",
        help="(default: 200, or all that a described frame holds; of datagrams, the largest)",
    )
    parser.add_argument(
        "--gap", type=int, default=400, metavar="SAMPLES", help="between frames (default: 400)"
    )
    parser.add_argument(
        "--repeat",
        type=int,
        default=1,
        metavar="N",
        help="send the file N times; with a radio, 0 is until Ctrl-C",
    )


def run(args: argparse.Namespace) -> int:
    to_radio = uses_radio(args, args.out, "OUT")
    settings = ("rnti", "bandwidth", "modulation", "code", "code_rate")
    args.waveform = chosen_waveform(args.waveform, **{key: getattr(args, key) for key in settings})
    if args.packet_bytes is None:
        size_for = _most_packet_bytes if udp.is_url(args.payload) else usual_packet_bytes
        args.packet_bytes = size_for(args.waveform)
    _check(args, to_radio)
    options = transmitter_options(args.modulation, args.code_rate, args.scramble, args.code)
    offset = 0 if to_radio else args.frequency_offset or 0  # a radio's rate is yet to be chosen
    where = tuning(args.waveform, args.sample_rate, offset, args.bandwidth, transmit=True)
    # Whatever can be refused is refused before a radio is keyed or a file emptied.
    _native.FrameTransmitter(args.waveform, options, where).modulate(bytes(args.packet_bytes))

    with ExitStack() as stack:
        stdout = stack.enter_context(own_standard_output())
        packets = open_packets(args.payload, args.packet_bytes, args.repeat, stack)
        sender = (
            RadioSender(args, options, where)
            if to_radio
            else RecordingSender(args, options, where, stdout, stack)
        )
        try:
            sender.send(packets)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"at most {sender.packets_sent} packets were sent") from None
    rate = sender.where.stream_rate
    print(f"{sender.packets_sent} packets at {rate / 1e6:g} MS/s", file=sys.stderr)
    return 0


def _most_packet_bytes(waveform: KnownWaveform) -> int:
    if isinstance(waveform, Waveform):
        return usual_packet_bytes(waveform)
    return int(waveform_info(waveform).max_payload_bytes)


def _check(args: argparse.Namespace, to_radio: bool) -> None:
    checked_gap(args.gap)
    if to_radio and isinstance(args.waveform, Standard):
        raise ValueError(f"{args.waveform} is sent only into files: its bands are licensed")
    check_coding(args.waveform, args.modulation, args.code, args.code_rate)
    if not waveform_info(args.waveform).max_payload_bytes:
        raise ValueError(f"--waveform {args.waveform} can only be received")
    if (ports := port_count(args.waveform)) > 1:
        raise ValueError(
            f"tx sends from one port, and {args.waveform} has {ports}: "
            "fastfade.modulate() gives the samples of each"
        )
    longest = _most_packet_bytes(args.waveform)
    if not 1 <= args.packet_bytes <= longest:
        raise ValueError(
            f"--packet-bytes must be from 1 to {longest} for {args.waveform}, "
            f"not {args.packet_bytes}"
        )
    if args.repeat < (0 if to_radio else 1):
        raise ValueError(f"--repeat must be 1 or more, or 0 with a radio, not {args.repeat}")
