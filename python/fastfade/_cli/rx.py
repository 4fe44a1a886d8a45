# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode the frames in a recording, or from a radio.

  fastfade rx capture.sigmf-meta --output photo.jpg
  fastfade rx capture.dat --format sc16 --waveform 80211a --pcap wifi.pcap --report wifi.png
  fastfade rx --device hackrf --frequency 2.45G --waveform comb128 --record field.sigmf-meta
  fastfade rx --device uhd --antennas 2 --frequency 5.9G --waveform 80211p --pcap cars.pcap
  fastfade rx mine.sigmf-meta --waveform mine.yml --json
  fastfade rx drive.sigmf-meta --sounding drive.h5 --report drive.png

With no output named, it lists the good frames. The exit status is 0 where a frame was decoded,
1 where none was, 2 for bad input, and 130 after Ctrl-C.
"""

import argparse
import sys
import threading
from contextlib import ExitStack, suppress
from typing import Any, BinaryIO

from gnuradio import gr
from tqdm import tqdm

from .. import _native
from .._arrays.packets import receiver_options
from .._blocks.flowgraph import running
from .._blocks.guarded import raise_failure
from .._io.output import FrameWriter
from . import _interrupt
from ._diagnosis import diagnose
from ._losses import Losses
from ._measured import contradiction
from ._modem import (
    Tap,
    add_signal_arguments,
    chosen_waveform,
    connect_antennas,
    limited,
    own_standard_output,
    uses_radio,
)
from ._rx_input import Input, channel_list, open_files, radio_input, recording_input
from ._rx_outputs import (
    SoundingWriter,
    add_output_arguments,
    check_datagram_size,
    check_output_arguments,
    open_outputs,
)
from ._rx_status import Status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        metavar="RECORDING",
        nargs="*",
        default=[],
        help="raw samples, WAV, SigMF or a SigMF archive; - for standard input. Several are one "
        "antenna each",
    )
    add_signal_arguments(parser, transmit=False)
    parser.add_argument("--swap-iq", action="store_true", help="the recording has Q first")
    parser.add_argument(
        "--antennas",
        type=int,
        metavar="N",
        help="decode so many channels of the recording or radio together, up to 4 (default: 1)",
    )
    parser.add_argument(
        "--channel",
        type=channel_list,
        metavar="N[,N...]",
        help="of a recording or radio that has several: the first, or each antenna's (default: 0)",
    )
    parser.add_argument(
        "--duration", type=float, metavar="SECONDS", help="stop after so much signal"
    )
    parser.add_argument("--method", default="auto", metavar="NAME", help="(default: auto)")
    parser.add_argument(
        "--max-iterations", type=int, default=0, metavar="N", help="bound the effort on a frame"
    )
    parser.add_argument("--threads", type=int, default=1, metavar="N", help="(default: 1)")
    parser.add_argument(
        "--live",
        action=argparse.BooleanOptionalAction,
        help="keep pace with the sample rate, shedding work if need be (default: with --device)",
    )
    parser.add_argument(
        "--no-clean",
        dest="clean",
        action="store_false",
        help="leave in narrowband interferers, impulses and the image of IQ imbalance",
    )
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.duration is not None and not 0 < args.duration < 1e9:
        raise ValueError(f"--duration must be above 0 and below 1e9 s, not {args.duration:g}")
    if args.rnti is not None and not args.waveform:
        raise ValueError("--rnti needs --waveform lte")
    args.waveform = args.waveform and chosen_waveform(args.waveform, rnti=args.rnti)
    check_datagram_size(args, args.waveform)
    tqdm.set_lock(threading.RLock())  # making its own would delay a pipe's first packet
    recording = None
    if not uses_radio(args, args.recordings or None, "RECORDING"):
        recording = open_files(args)
    elif args.swap_iq or args.format:
        raise ValueError("--format and --swap-iq are for recordings, not for --device")
    check_output_arguments(args, recording)

    losses = Losses()
    with ExitStack() as stack:
        stdout = stack.enter_context(own_standard_output())
        source = recording_input(args, recording, stack) if recording else radio_input(args)
        status = _receive(args, source, stdout, losses)

    for warning in dict.fromkeys(recording.warnings) if recording else ():
        print(f"fastfade rx: warning: {', '.join(args.recordings)}: {warning}", file=sys.stderr)
    is_cut_off = _interrupt.came() and recording  # but Ctrl-C is how a radio's run ends
    doubt = None
    if status.good and not (source.settings.has_check or is_cut_off):
        with suppress(KeyboardInterrupt), _interrupt.hurried():
            doubt = contradiction(source.settings, source.excerpt().samples)
    if doubt:
        found = f"{status.good} frame(s) were found, and their bits are likely wrong"
        print(f"fastfade rx: {doubt}: {found}", file=sys.stderr)
    elif status.good:
        print(status.summary(), *losses.finish(), sep="\n", file=sys.stderr)
    elif not is_cut_off:
        cause = "Ctrl-C left no time to find the cause; --duration ends a run without it"
        with suppress(KeyboardInterrupt), _interrupt.hurried():
            cause = diagnose(
                source.excerpt(),
                source.settings,
                status.credible_failures(),
                status.interference(),
                any_waveform=source.is_unknown,
            )
        if source.monitor and (loss := source.monitor.loss()):
            cause += f"; {loss}"
        if shed := status.shedding():
            cause += f"; {shed}"
        print(f"fastfade rx: no good frame: {cause}", file=sys.stderr)
    if _interrupt.came():
        raise KeyboardInterrupt("the outputs are complete up to there")
    return 0 if status.good and not doubt else 1


def _receive(args: argparse.Namespace, source: Input, stdout: BinaryIO, losses: Losses) -> Status:
    """Writes frames until the stream ends, or the user ends it."""
    settings, where = source.settings, source.settings.tuning()
    queue = _native.FrameQueue()
    receiver = _native.packet_receiver(
        settings.waveform, _options(args, where, source.antennas), where, "", queue
    )
    with ExitStack() as until_closed, ExitStack() as stack:
        # A FIFO may keep this waiting.
        writers, listeners, sounders = open_outputs(args, source, stdout, stack)
        until_closed.enter_context(_interrupt.deferred())
        if source.monitor:
            listeners.append(source.monitor.listen)
        flowgraph, tap = gr.top_block("fastfade rx"), Tap(listeners, source.antennas)
        ports = limited(flowgraph, source.block, source.antennas, args.duration, where.stream_rate)
        connect_antennas(flowgraph, ports, receiver)
        if listeners:
            connect_antennas(flowgraph, ports, tap)
        with Status(receiver, settings, source.recording, source.monitor) as status:
            with running(flowgraph, queue.close) as ended:
                while not (ended.is_set() or _interrupt.came() or tap.error or receiver.failure()):
                    _write(queue, 0.1, [*writers, losses], sounders, status)
            _write(queue, 0, [*writers, losses], sounders, status)
        raise_failure(tap, source.block, receiver)
    return status


def _write(
    queue: Any,
    wait_s: float,
    writers: list[FrameWriter],
    sounders: list[SoundingWriter],
    status: Status,
) -> None:
    frames, batches = queue.take(wait_s), queue.take_soundings()
    for write in sounders:
        write(batches)
    if frames:
        status.clear()
    for writer in *writers, status:
        writer.write(frames)


def _options(args: argparse.Namespace, where: Any, antennas: int) -> Any:
    return receiver_options(
        where.waveform_rate,
        method=args.method,
        max_iterations=args.max_iterations,
        threads=args.threads,
        clean=args.clean,
        live=bool(args.device) if args.live is None else args.live,
        keep_view=args.report is not None,
        sound=bool(args.report or args.sounding),
        modulation=args.modulation,
        scramble=args.scramble,
        antennas=antennas,
    )
