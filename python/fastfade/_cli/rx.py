# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode the frames in a recording, or from a radio.

  fastfade rx capture.sigmf-meta --waveform comb128 --output photo.jpg
  fastfade rx capture.dat --format sc16 --waveform 80211a --pcap wifi.pcap --report wifi.png
  fastfade rx --device hackrf --frequency 2.45G --waveform comb128 --record field.sigmf-meta

With no output named, it lists the good frames. The exit status is 0 where a frame was decoded,
1 where none was, and 2 for bad input.
"""

import argparse
import math
import sys
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from gnuradio import blocks, gr

from .. import _native
from .._arrays.packets import receiver_options
from .._blocks.recording_source import Replay
from .._io.output import FrameWriter
from .._io.recording import Recording, open_recording
from ._diagnosis import Settings, diagnose, excerpt_of
from ._modem import Tap, add_signal_arguments, own_standard_output, running, tune_radio, uses_radio
from ._rx_outputs import add_output_arguments, check_output_arguments, open_outputs
from ._rx_status import RadioMonitor, Status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        metavar="RECORDING",
        nargs="?",
        help="raw samples, WAV, SigMF or a SigMF archive; - for standard input",
    )
    add_signal_arguments(parser, transmit=False)
    parser.add_argument("--swap-iq", action="store_true", help="the recording has Q first")
    parser.add_argument(
        "--channel", type=int, default=0, metavar="N", help="of a recording that has several"
    )
    parser.add_argument(
        "--duration", type=float, metavar="SECONDS", help="stop after so much signal"
    )
    parser.add_argument("--method", default="auto", metavar="NAME", help="(default: auto)")
    parser.add_argument(
        "--max-iterations", type=int, default=0, metavar="N", help="bound the effort on a frame"
    )
    parser.add_argument("--threads", type=int, default=1, metavar="N", help="(default: 1)")
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.duration is not None and not 0 < args.duration < 1e9:
        raise ValueError(f"--duration must be above 0 and below 1e9 s, not {args.duration:g}")
    recording = None
    if not uses_radio(args, args.recording, "RECORDING"):
        recording = _open_recording(args)
    elif args.swap_iq or args.channel or args.format:
        raise ValueError("--format, --swap-iq and --channel are for recordings, not for --device")
    check_output_arguments(args, recording)

    with ExitStack() as stack:
        stdout = stack.enter_context(own_standard_output())
        source, settings = _open_source(args, recording)
        where = settings.tuning()
        queue = _native.FrameQueue()
        receiver = _native.packet_receiver(args.waveform, _options(args, where), where, "", queue)
        writers, listeners = open_outputs(args, recording, where, stdout, stack)
        monitor = RadioMonitor()
        tap = Tap(listeners if recording else [*listeners, monitor.listen])

        flowgraph = gr.top_block("fastfade rx")
        stream = _limited(flowgraph, source, args.duration, where.stream_rate)
        flowgraph.connect(stream, receiver)
        if listeners or not recording:
            flowgraph.connect(stream, tap)
        with Status(receiver, where.stream_rate, recording, monitor) as status:
            interrupted = _receive(flowgraph, queue, writers, status, tap)
        if error := tap.error or (recording and source.error):
            raise error
        if receiver.failure():
            raise OSError(f"the receiver stopped early: {receiver.failure()}")

    for warning in recording.warnings if recording else ():
        print(f"fastfade rx: warning: {args.recording}: {warning}", file=sys.stderr)
    if interrupted and recording:
        print(f"interrupted: {status.summary()}", file=sys.stderr)
        raise KeyboardInterrupt
    if status.good:
        print(status.summary(), file=sys.stderr)
        return 0
    excerpt = excerpt_of(recording) if recording else monitor.excerpt()
    print(
        f"fastfade rx: no good frame: {diagnose(excerpt, settings, status.failed)}", file=sys.stderr
    )
    return 1


def _open_recording(args: argparse.Namespace) -> Recording:
    recording = open_recording(
        args.recording, args.format, args.sample_rate, args.channel, args.swap_iq
    )
    first = recording.captures[0]
    if args.frequency and first.frequency_hz is None:
        centre_hz = args.frequency - (args.frequency_offset or 0)
        recording.captures[0] = replace(first, frequency_hz=centre_hz)
    elif args.frequency and args.frequency_offset is None:
        args.frequency_offset = args.frequency - first.frequency_hz
    return recording


def _open_source(args: argparse.Namespace, recording: Recording | None) -> tuple[Any, Settings]:
    if recording:
        source, rate, offset = Replay(recording), recording.sample_rate, args.frequency_offset or 0
    else:
        radio = tune_radio(args, transmit=False)
        source, rate, offset = radio.block, radio.sample_rate, radio.frequency_offset
        source.set_min_output_buffer(0, 1 << 21)  # rides out a frame that takes long
    settings = Settings(args.waveform, rate, offset, args.bandwidth, args.modulation, args.scramble)
    if recording:
        recording.sample_rate = settings.tuning().stream_rate  # its tag is what marks a gap
    return source, settings


def _options(args: argparse.Namespace, where: Any) -> Any:
    return receiver_options(
        where.waveform_rate,
        method=args.method,
        max_iterations=args.max_iterations,
        threads=args.threads,
        keep_view=args.report is not None,
        modulation=args.modulation,
        scramble=args.scramble,
    )


def _limited(flowgraph: gr.top_block, source: Any, seconds: float | None, rate: float) -> Any:
    if seconds is None:
        return source
    head = blocks.head(gr.sizeof_gr_complex, math.ceil(seconds * rate))
    head.set_min_output_buffer(0, 1 << 17)
    flowgraph.connect(source, head)
    return head


def _receive(
    flowgraph: gr.top_block, queue: Any, writers: list[FrameWriter], status: Status, tap: Tap
) -> bool:
    """Writes frames until the stream ends. Returns whether the user ended it."""

    def write(frames: list[Any]) -> None:
        if frames:
            status.clear()
        for writer in *writers, status:
            writer.write(frames)

    with running(flowgraph, queue.close) as run:
        while not (run.ended.is_set() or run.interrupted or tap.error):
            write(queue.take(0.1))
    write(queue.take(0))
    return run.interrupted
