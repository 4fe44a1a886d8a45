# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file as packets, into a recording or through a radio.

  fastfade tx photo.jpg out.sigmf-meta --waveform comb128
  fastfade tx photo.jpg --waveform comb128 --device hackrf --frequency 2.45G

Transmit only into a cable, or where you are licensed to.
"""

import argparse
import itertools
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, BinaryIO

import pmt
from gnuradio import gr

from .. import _native
from .._arrays.packets import (
    check_coding,
    checked_gap,
    transmitter_options,
    tuning,
    usual_packet_bytes,
    waveform_info,
)
from .._blocks.flowgraph import running
from .._described.waveform import Waveform
from .._io.output import check_outputs
from .._io.output.sigmf import MetadataWriter, pair_of
from .._io.radio import open_radio
from .._io.recording import SampleFormat, sigmf
from .._io.recording.names import read_name
from ._modem import (
    Tags,
    Tap,
    add_signal_arguments,
    chosen_waveform,
    on_interrupt,
    own_standard_output,
    radio_request,
    tune_and_tell,
    uses_radio,
)

_PACKETS_AHEAD = 256
#: Zeros that push the last frame out of a SoapySDR driver's queue, which stopping discards. A
#: HackRF's holds 19 buffers of 2^17 samples, and a Lime's 2^22 samples and its USB transfers.
_RADIO_TAIL_SAMPLES = 5 << 20
#: Zeros before a USRP's burst. 802.11a survives losing 6 us of its preamble, and gr-ieee802-11's
#: flowgraphs give the transmitter from 100 samples to 500 and more, which is 50 us at 10 MS/s.
_LEAD_S, _LEAST_LEAD_SAMPLES = 50e-6, 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("payload", metavar="PAYLOAD", help="the file to send; - for standard input")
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
        help="(default: 200, or all that a described frame holds)",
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
    args.waveform = chosen_waveform(args.waveform)
    if args.packet_bytes is None:
        args.packet_bytes = usual_packet_bytes(args.waveform)
    _check(args, to_radio)
    options = transmitter_options(args.modulation, args.code_rate, args.scramble, args.code)
    offset = 0 if to_radio else args.frequency_offset or 0  # a radio's rate is yet to be chosen
    where = tuning(args.waveform, args.sample_rate, offset, args.bandwidth)
    # Whatever can be refused is refused before a radio is keyed or a file emptied.
    _native.FrameTransmitter(args.waveform, options, where).modulate(bytes(args.packet_bytes))

    with ExitStack() as stack:
        stdout = stack.enter_context(own_standard_output())
        source = (
            sys.stdin.buffer
            if args.payload == "-"
            else stack.enter_context(open(args.payload, "rb"))
        )
        packets = _packets(source, args)
        if (first := next(packets, None)) is None:
            raise ValueError(f"{args.payload} is empty: there is nothing to send")
        continuous, lead, last_gap = False, 0, 0
        if to_radio:
            radio = open_radio(args.device, transmit=True)
            plan = tune_and_tell(radio, radio_request(args, where, transmit=True), args.device)
            where = _native.Tuning(
                where.waveform_rate,
                where.occupied_bandwidth,
                plan.sample_rate,
                plan.frequency_offset,
            )
            sink, continuous = radio.block, not radio.takes_bursts
            lead = max(round(_LEAD_S * plan.sample_rate), _LEAST_LEAD_SAMPLES)
            last_gap = _RADIO_TAIL_SAMPLES if continuous else max(args.gap, lead)
        else:
            sink = _open_recording(args, where, stdout, stack)
        transmitter = _native.packet_transmitter(
            args.waveform, options, where, args.gap, continuous, "", lead
        )
        transmitter.set_min_output_buffer(0, 1 << 17)
        flowgraph = gr.top_block("fastfade tx")
        flowgraph.connect(transmitter, sink)
        try:
            with on_interrupt(signal.default_int_handler), running(flowgraph) as ended:
                _feed(transmitter, _as_pdus(first, packets, last_gap), ended)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(
                f"at most {transmitter.packets_taken()} packets were sent"
            ) from None
        if isinstance(sink, Tap) and sink.error:
            raise sink.error
    print(
        f"{transmitter.packets_taken()} packets at {where.stream_rate / 1e6:g} MS/s",
        file=sys.stderr,
    )
    return 0


def _check(args: argparse.Namespace, to_radio: bool) -> None:
    checked_gap(args.gap)
    check_coding(args.waveform, args.modulation, args.code, args.code_rate)
    longest = waveform_info(args.waveform).max_payload_bytes
    if not longest:
        raise ValueError(f"--waveform {args.waveform} can only be received")
    if isinstance(args.waveform, Waveform):
        longest = usual_packet_bytes(args.waveform)
    if not 1 <= args.packet_bytes <= longest:
        raise ValueError(
            f"--packet-bytes must be from 1 to {longest} for {args.waveform}, "
            f"not {args.packet_bytes}"
        )
    if args.repeat < (0 if to_radio else 1):
        raise ValueError(f"--repeat must be 1 or more, or 0 with a radio, not {args.repeat}")


def _packets(source: BinaryIO, args: argparse.Namespace) -> Iterator[bytes]:
    if args.repeat != 1 and not source.seekable():
        raise ValueError("--repeat needs a file: a pipe can be read only once")
    for turn in range(args.repeat) if args.repeat else itertools.count():
        if turn:
            if not source.tell():
                return
            source.seek(0)
        yield from iter(lambda: source.read(args.packet_bytes), b"")


def _as_pdus(first: bytes, rest: Iterator[bytes], last_gap: int) -> Iterator[Any]:
    for packet, following in itertools.pairwise(itertools.chain([first], rest, [b""])):
        metadata = pmt.make_dict() if following else pmt.to_pmt({"gap": last_gap})
        yield pmt.cons(metadata, pmt.init_u8vector(len(packet), list(packet)))


def _feed(transmitter: Any, pdus: Iterator[Any], ended: threading.Event) -> None:
    for count, pdu in enumerate(pdus):
        while count - transmitter.packets_taken() > _PACKETS_AHEAD and not ended.wait(0.002):
            pass
        if ended.is_set():
            return
        transmitter._post(pmt.intern("pdus"), pdu)
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    while not ended.wait(0.1):
        pass


def _open_recording(
    args: argparse.Namespace, where: Any, stdout: BinaryIO, stack: ExitStack
) -> Tap:
    out = Path(args.out)
    is_sigmf = out.suffix.lower() in (sigmf.META, sigmf.DATA)
    sample_format = _format(args, is_sigmf)
    paths = pair_of(out) if is_sigmf else [] if args.out == "-" else [out]
    check_outputs([Path("/dev/stdin" if args.payload == "-" else args.payload)], paths)
    if not paths and stdout.isatty():
        raise ValueError("standard output is a terminal: pipe the samples on, or name a file")
    file = stack.enter_context(paths[-1].open("wb")) if paths else stdout

    def write(samples: Any, _tags: Tags) -> None:
        file.write(sample_format.encode(samples[0]))

    if not is_sigmf:
        return Tap([write])
    metadata = MetadataWriter(
        paths[0], str(args.waveform), sample_format.datatype, where.stream_rate
    )
    stack.enter_context(closing(metadata))
    if args.frequency:
        metadata.add_capture(0, {"rx_freq": args.frequency - where.frequency_offset_hz})

    def annotate(_samples: Any, tags: Tags) -> None:
        for start, values in tags.items():
            if "frame_len" in values:
                metadata.annotate(start, values["frame_len"])

    return Tap([write, annotate])


def _format(args: argparse.Namespace, is_sigmf: bool) -> SampleFormat:
    named = read_name(Path(args.out).name).format
    given = SampleFormat.parse(args.format) if args.format else None
    if named and given and named != given:
        raise ValueError(f"--format {args.format} contradicts the name {args.out}")
    if Path(args.out).suffix.lower() in (".wav", ".sigmf") or not (
        named or given or is_sigmf or args.out == "-"
    ):
        raise ValueError(
            f"OUT must end in .sigmf-meta, .cf32, .sc16, .sc8 or .cu8, not be {args.out}; "
            "for raw samples under another name, pass --format"
        )
    chosen = given or named or SampleFormat("cf32_le")
    if not chosen.is_complex:
        raise ValueError(f"--format must be a complex one, not {args.format}")
    return chosen
