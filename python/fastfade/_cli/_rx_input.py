# SPDX-License-Identifier: GPL-3.0-or-later
"""The input of `fastfade rx`: a recording or a radio, and what it is taken to hold."""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from .._arrays.packets import waveform_names
from .._blocks.recording_source import Replay
from .._io.recording import Recording, open_recording
from ._diagnosis import Excerpt, excerpt_of
from ._modem import tune_radio
from ._rx_status import RadioMonitor
from ._search import announcement, candidates, find_in_recording
from ._settings import Settings, megahertz

_RADIO_BUFFER_SAMPLES = 1 << 21  # rides out a frame that takes long


@dataclass(frozen=True)
class Input:
    block: Any
    settings: Settings
    excerpt: Callable[[], Excerpt]
    recording: Recording | None = None
    monitor: RadioMonitor | None = None
    is_unknown: bool = False  #: the search found no waveform, so that of `settings` is arbitrary


def open_file(args: argparse.Namespace) -> Recording:
    return open_recording(args.recording, args.format, args.sample_rate, args.channel, args.swap_iq)


def recording_input(args: argparse.Namespace, recording: Recording, stack: ExitStack) -> Input:
    """It can be read for as long as `stack` lives."""
    first = recording.captures[0]
    settings = _given(args, recording.sample_rate, args.frequency_offset or 0.0, first.frequency_hz)
    if args.frequency and first.frequency_hz is None:
        centre_hz = args.frequency - settings.frequency_offset
        recording.captures[0] = replace(first, frequency_hz=centre_hz)
    _require_within_band(settings)

    found: Settings | None = settings
    replayed = recording
    if not args.waveform:
        found, reason, replayed = find_in_recording(recording, settings, args.duration, stack)
        if found:
            print(announcement(found, settings, reason), file=sys.stderr)
        settings = found or candidates(settings, waveform_names())[0]
    replayed.sample_rate = settings.tuning().stream_rate  # its tag is what marks a gap
    excerpt = partial(excerpt_of, recording)
    return Input(Replay(replayed), settings, excerpt, recording, is_unknown=found is None)


def radio_input(args: argparse.Namespace) -> Input:
    if not args.waveform:
        raise ValueError("--device needs --waveform")
    radio = tune_radio(args, transmit=False)
    radio.block.set_min_output_buffer(0, _RADIO_BUFFER_SAMPLES)
    offset = radio.frequency_offset
    settings = _given(args, radio.sample_rate, offset, args.frequency - offset)
    monitor = RadioMonitor()
    return Input(radio.block, settings, monitor.excerpt, monitor=monitor)


def _given(
    args: argparse.Namespace, sample_rate: float | None, offset: float, centre_hz: float | None
) -> Settings:
    """Where --frequency and the samples' centre are known, they give the offset."""
    given = Settings(
        args.waveform or "", sample_rate, offset, args.bandwidth, args.modulation, args.scramble
    )
    if not args.frequency or centre_hz is None or args.frequency_offset is not None:
        return given
    return replace(given, frequency_offset=args.frequency - centre_hz, centre_hz=centre_hz)


def _require_within_band(settings: Settings) -> None:
    centre_hz, half_hz = settings.centre_hz, (settings.sample_rate or 0) / 2
    if centre_hz is not None and 0 < half_hz < abs(settings.frequency_offset):
        raise ValueError(
            f"--frequency must be from {megahertz(centre_hz - half_hz)} to "
            f"{megahertz(centre_hz + half_hz)}, which the recording covers, "
            f"not {megahertz(centre_hz + settings.frequency_offset)}"
        )
