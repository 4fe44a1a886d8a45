# SPDX-License-Identifier: GPL-3.0-or-later
"""`fastfade tx` into a recording or a pipe."""

import argparse
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._arrays.packets import KnownWaveform, is_continuous
from .._described.waveform import Waveform
from .._io.output import check_outputs, udp
from .._io.output.outlet import is_pipe
from .._io.output.sigmf import MetadataWriter
from . import _interrupt
from ._modem import interruptible
from ._sample_output import sample_output
from ._tx_input import Packets

#: At the waveform's own rate, what a receiver may hold back: 4,096 samples while it removes an
#: interferer, and a few hundred in its resampler and blanker.
_HELD_SAMPLES = 4096 + 512
#: The search for a described frame also looks a frame and up to five symbols ahead.
_LOOK_AHEAD_FFTS = 16
#: Input that is later than this has paused.
_LONGEST_PAUSE_S = 0.005
_ZEROS = np.zeros(1 << 16, np.complex64)


class RecordingSender:
    """Writes each frame as soon as it has the packet. `stack` completes the files."""

    def __init__(
        self,
        args: argparse.Namespace,
        options: Any,
        where: Any,
        stdout: BinaryIO,
        stack: ExitStack,
    ) -> None:
        paths, self._format = sample_output(args.out, args.format, "--format")
        payload = Path("/dev/stdin" if args.payload == "-" else args.payload)
        check_outputs([] if udp.is_url(args.payload) else [payload], paths)
        if not paths and stdout.isatty():
            raise ValueError("standard output is a terminal: pipe the samples on, or name a file")
        self._file = interruptible(stack.enter_context(paths[-1].open("wb"))) if paths else stdout
        self._metadata = None
        if len(paths) > 1:
            self._metadata = MetadataWriter(
                paths[0], str(args.waveform), self._format.datatype, where.stream_rate
            )
            stack.enter_context(closing(self._metadata))
            if args.frequency:
                centre_hz = args.frequency - where.frequency_offset_hz
                self._metadata.add_capture(0, {"rx_freq": centre_hz})

        self._gap = 0 if is_continuous(args.waveform) else args.gap
        # Only a pipe has a receiver waiting, and silence would break a continuous signal.
        waits = is_pipe(self._file) and not is_continuous(args.waveform)
        self._silence = _silence_samples(args.waveform, where) if waits else 0
        # No sooner than the silence lasts, so that the signal's time keeps behind the clock.
        self._pause_s = min(self._silence / where.stream_rate, _LONGEST_PAUSE_S) if waits else None
        self._transmitter = _native.FrameTransmitter(args.waveform, options, where)
        self.where = where
        self._written = 0
        self.packets_sent = 0

    def send(self, packets: Packets) -> None:
        """Where the input pauses, silence pushes the last frame through the receiver."""
        packet = packets.take(None)
        try:
            while packet:
                self._write_frame(packet)
                gap = self._gap
                if (packet := packets.take(self._pause_s)) is None:
                    self._write(self._transmitter.finish())
                    self._write_zeros(self._silence)
                    packet, gap = packets.take(None), max(gap - self._silence, 0)
                if packet:
                    self._write_zeros(gap)
        finally:
            self._write(self._transmitter.finish())

    def _write_frame(self, packet: bytes) -> None:
        samples = self._transmitter.modulate(packet)
        if self._gap:  # or else the next frame overlaps what the resampler still holds
            samples = np.concatenate([samples, self._transmitter.finish()])
        with _interrupt.deferred():
            if self._metadata:
                self._metadata.annotate(self._written, len(samples))
            self._write(samples)
            self.packets_sent += 1
        if _interrupt.came():
            raise KeyboardInterrupt

    def _write_zeros(self, count: int) -> None:
        for first in range(0, count, len(_ZEROS)):
            self._write(_ZEROS[: count - first])

    def _write(self, samples: NDArray[np.complex64]) -> None:
        self._file.write(self._format.encode(samples))
        self._written += len(samples)


def _silence_samples(waveform: KnownWaveform, where: Any) -> int:
    held = _HELD_SAMPLES
    if isinstance(waveform, Waveform):
        held += waveform.frame_len + _LOOK_AHEAD_FFTS * waveform.fft_len
    return int(held * where.stream_rate / where.waveform_rate)
