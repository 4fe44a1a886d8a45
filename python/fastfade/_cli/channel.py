# SPDX-License-Identifier: GPL-3.0-or-later
"""Put a recording through a fading channel: a profile, or a sounding that rx has measured.

  fastfade channel sent.sigmf-meta heard.sigmf-meta --profile hst-sfn --snr 20
  fastfade channel sent.cf32 heard.cf32 --sample-rate 2M --profile eva --doppler-hz 700
  fastfade tx photo.jpg - --waveform comb128 |
    fastfade channel - - --format cf32 --sample-rate 2M --profile drive.h5 > heard.cf32

The channel's mean power gain is one, and it adds no delay.
"""

import argparse
import itertools
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._channel import FadingChannel
from .._channel.profile import as_profile
from .._io.output import check_outputs
from .._io.output.sigmf import MetadataWriter
from .._io.recording import Reader, Recording, SampleFormat, open_recording
from .._io.recording.reader import Samples
from . import _interrupt
from ._modem import hertz, interruptible, own_standard_output, positive_hertz
from ._sample_output import sample_output

_PIECE_SAMPLES = 1 << 16
#: The power is measured over so many samples, from the first piece that is not silent.
_MEASURED_SAMPLES = 1 << 18
_POWER_BLOCK = 64
#: A block with less than this share of the strongest's power lies between bursts.
_OFF_SHARE = 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="any recording that rx reads; - for standard input")
    add("out", metavar="OUT", help=".sigmf-meta, .cf32, .sc16, .sc8 or .cu8; - for standard output")
    add(
        "--profile",
        required=True,
        metavar="NAME|FILE",
        help="such as eva or hst-sfn, a CSV table of paths, or a sounding",
    )
    add("--format", help="of IN (default: from the metadata or the name)")
    add("--output-format", metavar="FORMAT", help="of OUT (default: from the name, or cf32)")
    add("--sample-rate", type=positive_hertz, metavar="HZ", help="where IN does not state it")
    add("--doppler-hz", type=hertz, metavar="HZ", help="the maximum (default: the profile's, or 0)")
    add("--speed-kmh", type=float, metavar="KMH", help="in place of --doppler-hz")
    add("--carrier-hz", type=positive_hertz, metavar="HZ", help="default: the frequency of IN")
    add("--start", type=float, default=0.0, metavar="SECONDS", help="into a journey or a sounding")
    add("--snr", type=float, metavar="DB", help="over the whole band (default: no noise)")
    add(
        "--signal-power",
        type=float,
        metavar="POWER",
        help="of IN while it is on, for --snr and --faults (default: measured at its start)",
    )
    add("--cfo-hz", type=hertz, default=0.0, metavar="HZ", help="carrier offset")
    add("--clock-offset-ppm", type=float, default=0.0, metavar="PPM")
    add("--faults", default="", metavar="TEXT", help='such as "tone:db=10 impulses iq"')
    add("--antennas", type=int, default=1, metavar="N", help="the channels of OUT, up to 4")
    add("--correlation", type=float, default=0.0, help="of neighbouring antennas, from 0 to 1")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")


def run(args: argparse.Namespace) -> int:
    recording = open_recording(args.input, args.format, args.sample_rate)
    if not recording.sample_rate:
        raise ValueError(f"{recording.name} does not state its sample rate: pass --sample-rate")
    if recording.channels > 1:
        recording.warnings.append(f"it has {recording.channels} channels: only the first is sent")
    channel = _channel(args, recording, recording.sample_rate)
    paths, form = sample_output(args.out, args.output_format, "--output-format")
    check_outputs([*recording.files, *filter(Path.is_file, [Path(args.profile)])], paths)

    with ExitStack() as stack:
        file = stack.enter_context(own_standard_output())
        if paths:
            file = interruptible(stack.enter_context(paths[-1].open("wb")))
        elif file.isatty():
            raise ValueError("standard output is a terminal: pipe the samples on, or name a file")
        if len(paths) > 1:
            stack.enter_context(closing(_metadata(paths[0], form, recording, args.antennas)))
        reader = Reader(recording, stack.enter_context(recording.open()))
        pieces = _pieces(reader, recording.warnings)
        if args.signal_power is None and (args.snr is not None or args.faults):
            pieces = _measured(pieces, channel.set_signal_power)
        clipped = sum(_write(file, form, channel.process(each, more=True)) for each in pieces)
        clipped += _write(file, form, channel.process([]))
    for note in dict.fromkeys([*recording.warnings, *filter(None, [reader.fault])]):
        warnings.warn(f"{recording.name}: {note}", stacklevel=1)
    if clipped:
        warnings.warn(f"{clipped} values were clipped to full scale: write cf32", stacklevel=1)
    return 0


def _channel(args: argparse.Namespace, recording: Recording, sample_rate: float) -> FadingChannel:
    stated_hz = recording.captures[0].frequency_hz if args.speed_kmh is not None else None
    return FadingChannel(
        as_profile(args.profile),
        sample_rate,
        doppler_hz=args.doppler_hz,
        speed_kmh=args.speed_kmh,
        carrier_hz=args.carrier_hz or stated_hz,
        snr_db=args.snr,
        signal_power=1.0 if args.signal_power is None else args.signal_power,
        cfo_hz=args.cfo_hz,
        clock_offset_ppm=args.clock_offset_ppm,
        faults=args.faults,
        seed=args.seed,
        antennas=args.antennas,
        correlation=args.correlation,
        start_s=args.start,
    )


def _metadata(path: Path, form: SampleFormat, source: Recording, antennas: int) -> MetadataWriter:
    metadata = MetadataWriter(path, "", form.datatype, source.sample_rate or 0)
    if antennas > 1:
        metadata.fields["core:num_channels"] = antennas
    for capture in source.captures:
        if capture.frequency_hz is not None:
            metadata.add_capture(capture.start, {"rx_freq": capture.frequency_hz})
        elif capture.follows_gap:
            metadata.add_capture(capture.start, {})
    return metadata


def _pieces(reader: Reader, notes: list[str]) -> Iterator[Samples]:
    while not reader.ended:
        piece = np.empty(_PIECE_SAMPLES, np.complex64)
        piece = piece[: reader.read_into(piece)[0]]
        if not (is_finite := np.isfinite(piece)).all():
            piece[~is_finite] = 0
            if (note := "samples that were NaN or infinite became zeros") not in notes:
                notes.append(note)
        if len(piece):
            yield piece


def _measured(pieces: Iterator[Samples], set_power: Callable[[float], None]) -> Iterator[Samples]:
    """The same samples, after `set_power` has had their power. Silence before them is counted."""
    silent, head, count = 0, list[Samples](), 0
    for piece in pieces:
        if not head and not piece.any():
            silent += len(piece)
            continue
        head.append(piece.copy())
        if (count := count + len(piece)) >= _MEASURED_SAMPLES:
            break
    if not head:
        raise ValueError("IN is silent, so --snr and --faults need --signal-power")
    samples = np.trim_zeros(np.concatenate(head))[:_MEASURED_SAMPLES]
    block = min(_POWER_BLOCK, len(samples))
    squares = np.abs(samples[: len(samples) // block * block].astype(complex)) ** 2
    powers = squares.reshape(-1, block).mean(axis=1)
    set_power(float(powers[powers >= _OFF_SHARE * np.quantile(powers, 0.99)].mean()))
    zeros = np.zeros(_PIECE_SAMPLES, np.complex64)
    silence = (zeros[: silent - first] for first in range(0, silent, len(zeros)))
    return itertools.chain(silence, head, pieces)


def _write(file: BinaryIO, form: SampleFormat, samples: Samples) -> int:
    """Returns how many values were clipped."""
    parts = np.ascontiguousarray(samples.T).reshape(-1).view(np.float32)
    clipped = 0 if form.component.kind == "f" else int(np.count_nonzero(np.abs(parts) > 1))
    with _interrupt.deferred():
        file.write(form.encode((parts.clip(-1, 1) if clipped else parts).view(np.complex64)))
    if _interrupt.came():
        raise KeyboardInterrupt("the output is complete up to there")
    return clipped
