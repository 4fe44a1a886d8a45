# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as a source block that tags its stream as a radio does."""

import os
from contextlib import ExitStack
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._checks import antenna_channels
from .._io.recording import Capture, Reader, Recording, open_recording
from .guarded import WORK_DONE, GuardedBlock, WatchedBlock

_BUFFER_SAMPLES = 1 << 17  # a call to Python then costs nothing beside its read

# A flowgraph holds no reference to a Python block, and crashes once the block is collected.
_keep_alive: list[gr.sync_block] = []


class Replay(WatchedBlock):
    """Plays a recording. What goes wrong is left in `error` and in the recording's warnings."""

    def __init__(self, recording: Recording, repeat: bool = False) -> None:
        super().__init__("recording_source", None, [np.complex64] * recording.antennas)
        for port in range(recording.antennas):
            self.set_min_output_buffer(port, _BUFFER_SAMPLES)
        # After a silent spell of a pipe, the scheduler would sleep for 250 ms, samples or not.
        if hasattr(self, "set_blkd_input_timer_value"):  # not in the first releases of 3.10
            self.set_blkd_input_timer_value(0)
        self._recording = recording
        self._repeat = repeat
        self._open_files = ExitStack()
        self._reader: Reader | None = None

    def _process(self, _inputs: Any, outputs: Any) -> int:
        try:
            return self._play(outputs)
        except Exception:
            self._open_files.close()
            raise

    def _play(self, outputs: Any) -> int:
        if self._reader is None:
            stream = self._open_files.enter_context(self._recording.open())
            self._reader = Reader(self._recording, stream)
        reader = self._reader
        count, capture = reader.read_into(*outputs)
        if capture and (capture.start == 0 or capture.follows_gap):
            for port in range(len(outputs)):
                self._tag(port, capture)
        if count or not reader.ended:
            return count
        self._open_files.close()
        self._reader = None
        if self._repeat and reader.position:
            return self._play(outputs)
        if reader.fault:
            self._recording.warnings.append(reader.fault)
        return WORK_DONE

    def _tag(self, port: int, capture: Capture) -> None:
        offset = self.nitems_written(port)
        rate = self._recording.sample_rate
        for key, value in ("rx_rate", rate), ("rx_freq", capture.frequency_hz):
            if value is not None:
                self.add_item_tag(port, offset, pmt.intern(key), pmt.from_double(value))
        if capture.time:
            seconds, fraction = capture.time
            time = pmt.make_tuple(pmt.from_uint64(min(seconds, 2**62)), pmt.from_double(fraction))
            self.add_item_tag(port, offset, pmt.intern("rx_time"), time)


class recording_source(Replay):
    """Reads any recording that `fastfade rx` does, or standard input ("-").

    The first sample, and the first after each gap, is tagged with `rx_rate`, `rx_freq` and
    `rx_time` as far as they are known. The Packet Receiver follows these tags.

    Args:
        format: cf32, sc16, sc8, cu8 or a SigMF datatype. None or "auto" takes it from the
            metadata or the name.
        sample_rate: The recording's. None or 0 takes it from the metadata or the name.
        channel: Which one, of a recording that has several.
        antennas: The number of outputs: so many channels, from `channel` on.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        sample_rate: float | None = None,
        channel: int = 0,
        swap_iq: bool = False,
        repeat: bool = False,
        antennas: int = 1,
    ) -> None:
        channels = antenna_channels(channel, antennas)
        recording = open_recording(path, format, sample_rate or None, channels, swap_iq)
        if repeat and recording.is_pipe:
            raise ValueError("repeat needs a file: a pipe can be read only once")
        super().__init__(recording, repeat)
        _keep_alive.append(self)

    def sample_rate(self) -> float | None:
        """The recording's, where it is known."""
        return self._recording.sample_rate

    def _report(self, error: Exception) -> None:
        GuardedBlock._report(self, error)

    def stop(self) -> bool:
        logger = gr.logger(self.alias())
        while self._recording.warnings:
            logger.warn(f"{self._recording.name}: {self._recording.warnings.pop(0)}")
        return True
