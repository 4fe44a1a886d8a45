# SPDX-License-Identifier: GPL-3.0-or-later
"""The outputs of `fastfade rx`: their arguments, and their opening."""

import argparse
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._arrays.packets import KnownWaveform, is_80211
from .._described.waveform import Waveform
from .._io.output import FrameWriter, check_outputs, sigmf, udp
from .._io.output.frames import JsonWriter, PayloadWriter, SomeFrames, TableWriter
from .._io.output.pcap import DissectedWriter, PcapWriter
from .._io.recording import Recording
from .._sounding.batches import Batch, Recorder
from .._sounding.file import check_target
from .._standards import Standard
from . import _interrupt
from ._losses import Losses
from ._modem import Listener, Tags, interruptible
from ._rx_input import Input

SoundingWriter = Callable[[list[Batch]], None]


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("outputs")
    group.add_argument(
        "--output",
        metavar="FILE",
        help="the payloads of the good frames; - for standard output, or udp://HOST:PORT",
    )
    group.add_argument("--json", action="store_true", help="print a line of JSON for every frame")
    group.add_argument("--pcap", metavar="FILE", help="the good frames, for Wireshark; or -")
    group.add_argument(
        "--annotations",
        type=Path,
        metavar="NAME.sigmf-meta",
        help="SigMF metadata that marks every frame in the recording",
    )
    group.add_argument(
        "--record",
        type=Path,
        metavar="NAME.sigmf-meta",
        help="the samples as a SigMF recording, with every frame marked",
    )
    group.add_argument(
        "--sounding",
        type=Path,
        metavar="FILE",
        help="the measured channel over time and frequency, as HDF5",
    )
    group.add_argument(
        "--report", type=Path, metavar="FILE", help="a page of plots: .png, .pdf or .svg"
    )


def check_output_arguments(args: argparse.Namespace, recording: Recording | None) -> None:
    if [args.output == "-", args.pcap == "-", args.json].count(True) > 1:
        raise ValueError("only one of --json, --output - and --pcap - can have standard output")
    files = [args.pcap]
    if args.output and udp.is_url(args.output):
        udp.resolve(args.output)
    else:
        files.append(args.output)
    paths = [Path(each) for each in files if each not in (None, "-")]
    if args.annotations:
        paths.append(sigmf.pair_of(args.annotations)[0])
    if args.record:
        paths += sigmf.pair_of(args.record)
    if args.sounding:
        check_target(args.sounding)
        paths.append(args.sounding)
    if args.report:
        from .._sounding.pictures import check_name  # Matplotlib takes half a second to load

        check_name(args.report)
        paths.append(args.report)
    link = args.annotations and sigmf.link_for(args.annotations, _annotated(recording))
    check_outputs([*(recording.files if recording else []), *([link] if link else [])], paths)


def check_datagram_size(args: argparse.Namespace, waveform: KnownWaveform | None) -> None:
    """Only a described frame can be too large."""
    if not (args.output and udp.is_url(args.output) and isinstance(waveform, Waveform)):
        return
    if waveform.max_payload_bytes > udp.MAX_DATAGRAM_BYTES:
        raise ValueError(
            f"a frame of {waveform} holds {waveform.max_payload_bytes} bytes, and a datagram at "
            f"most {udp.MAX_DATAGRAM_BYTES}: give --output a file or -"
        )


def _annotated(recording: Recording | None) -> Recording | None:
    """Of a file for each antenna, the first."""
    if not (recording and recording.parts):
        return recording
    first = recording.parts[0]
    if sum(each.lost for each in recording.captures) > sum(each.lost for each in first.captures):
        raise ValueError(
            f"--annotations cannot mark {first.name}, as other antennas lost samples that it has: "
            "use --record"
        )
    return first


def open_outputs(
    args: argparse.Namespace,
    source: Input,
    stdout: BinaryIO,
    stack: ExitStack,
) -> tuple[list[FrameWriter], list[Listener], list[SoundingWriter]]:
    """Those who want the frames, the samples and the sounding. `stack` completes their files."""

    def binary(name: str) -> BinaryIO:
        return stdout if name == "-" else interruptible(stack.enter_context(Path(name).open("wb")))

    recording, settings = source.recording, source.settings
    waveform, where = str(settings.waveform), settings.tuning()
    check_datagram_size(args, source.settings.waveform)  # which metadata may have named
    origin_s = 0 if recording else time.time()
    writers: list[FrameWriter] = []
    listeners: list[Listener] = []
    sounders: list[SoundingWriter] = []
    if args.annotations:
        meta = sigmf.pair_of(args.annotations)[0]
        annotating = sigmf.annotating(meta, waveform, _annotated(recording), where.stream_rate)
        writers.append(stack.enter_context(annotating))
    if args.output and udp.is_url(args.output):
        size = udp.TRANSPORT_STREAM_DATAGRAM_BYTES if waveform == "dvbt" else None
        sender = udp.UdpWriter(args.output, where.stream_rate, size, _interrupt.came)
        writers.append(stack.enter_context(closing(sender)))
    elif args.output:
        writers.append(PayloadWriter(binary(args.output)))
    if args.output and isinstance(settings.waveform, Standard):
        writers[-1] = SomeFrames(writers[-1], settings.waveform._is_payload)
    if args.pcap and isinstance(settings.waveform, Standard):
        dissected = settings.waveform._dissected
        writers.append(DissectedWriter(binary(args.pcap), where.stream_rate, dissected, origin_s))
    elif args.pcap:
        width_hz = where.waveform_rate if is_80211(waveform) else None
        writers.append(PcapWriter(binary(args.pcap), where.stream_rate, width_hz, origin_s))
    if args.record:
        meta, data = sigmf.pair_of(args.record)
        metadata = sigmf.MetadataWriter(meta, waveform, "cf32_le", where.stream_rate)
        writers.append(stack.enter_context(closing(metadata)))
        if source.antennas > 1:
            metadata.fields["core:num_channels"] = source.antennas
        listeners.append(_recorder(binary(str(data)), metadata))
        if not recording:
            metadata.fields["core:hw"] = args.device
            metadata.started_s = origin_s
    if args.sounding:
        sounders.append(stack.enter_context(closing(Recorder(args.sounding))).write)
    if args.report:
        from .._io.output.report import Report

        files = (recording.parts or [recording]) if recording else []
        name = ", ".join(Path(each.name).name for each in files) or args.device
        title = f"{name}, {'no known waveform' if source.is_unknown else waveform}"
        traits = {"has_check": settings.has_check, "is_continuous": settings.is_continuous}
        report, losses = Report(title, where, source.antennas, **traits), Losses()
        stack.callback(lambda: report.save(args.report, losses.missing, losses.leading))
        writers += [report, losses]
        listeners.append(lambda samples, _: report.add_samples(samples))
        sounders.append(report.add_sounding)
    if args.json:
        writers.append(JsonWriter(stdout))
    is_listed = not writers and not sounders
    return [TableWriter(stdout)] if is_listed else writers, listeners, sounders


def _recorder(file: BinaryIO, metadata: sigmf.MetadataWriter) -> Listener:
    def record(samples: Any, tags: Tags) -> None:
        file.write(np.ascontiguousarray(samples.T).data)
        for start, values in tags.items():
            if values.keys() & {"rx_time", "rx_rate", "rx_freq"}:
                metadata.add_capture(start, values)

    return record
