# SPDX-License-Identifier: GPL-3.0-or-later
"""The input of `fastfade rx`: a recording or a radio, and what it is taken to hold."""

import argparse
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays.packets import waveform_names
from .._blocks.recording_source import Replay
from .._checks import MAX_ANTENNAS, antenna_channels
from .._io.radio import Radio, open_radio
from .._io.radio.plan import plan
from .._io.recording import Recording, join, open_recording
from ._excerpt import Excerpt, excerpt_of
from ._modem import radio_request, tune_and_tell
from ._rx_status import RadioMonitor
from ._search import announcement, candidates, find_in_recording, find_in_stream
from ._settings import Settings, megahertz

_RADIO_BUFFER_SAMPLES = 1 << 21  # rides out a frame that takes long


@dataclass(frozen=True)
class Input:
    block: Any
    antennas: int  #: its outputs
    settings: Settings
    excerpt: Callable[[], Excerpt]
    recording: Recording | None = None
    monitor: RadioMonitor | None = None
    is_unknown: bool = False  #: the search found no waveform, so that of `settings` is arbitrary


def channel_list(text: str) -> list[int]:
    """1, or 0,2."""
    parts = [each.strip() for each in text.split(",")]
    if not all(each.isdecimal() for each in parts):
        raise argparse.ArgumentTypeError(
            f"must be a number from 0, or a list such as 0,1, not {text}"
        )
    channels = [int(each) for each in parts]
    if len(set(channels)) < len(channels) or len(channels) > MAX_ANTENNAS:
        raise argparse.ArgumentTypeError(f"must be up to {MAX_ANTENNAS} different ones, not {text}")
    return channels


def _channels(args: argparse.Namespace) -> list[int]:
    """Of one recording or radio, for each antenna."""
    channels: list[int] = args.channel or [0]
    if args.antennas is None or args.antennas == len(channels):
        return channels
    if len(channels) > 1:
        raise ValueError(
            f"--channel names {len(channels)} antennas, and --antennas {args.antennas}"
        )
    return list(antenna_channels(channels[0], args.antennas))


def open_files(args: argparse.Namespace) -> Recording:
    paths = args.recordings
    if len(paths) == 1:
        recording = open_recording(
            paths[0], args.format, args.sample_rate, _channels(args), args.swap_iq
        )
        if recording.channels > 1 and args.channel is None and args.antennas is None:
            recording.warnings.append(
                f"it has {recording.channels} channels, and only the first was read: if they are "
                f"antennas, pass --antennas {min(recording.channels, MAX_ANTENNAS)}"
            )
        return recording
    if len(paths) > MAX_ANTENNAS:
        raise ValueError(
            f"each RECORDING is an antenna, and there may be {MAX_ANTENNAS}, not {len(paths)}"
        )
    if args.antennas not in (None, len(paths)) or len(args.channel or ()) > 1:
        raise ValueError(
            f"each of the {len(paths)} recordings is one antenna: leave out --antennas, and give "
            "--channel one number"
        )
    if len(set(paths)) < len(paths):
        raise ValueError("a RECORDING is named twice: for several of its channels, pass --antennas")
    options = (args.format, args.sample_rate, args.channel or [0], args.swap_iq)
    return join([open_recording(path, *options) for path in paths])


def _first_with_samples(excerpts: Iterable[Excerpt]) -> Excerpt:
    """Of the antennas' excerpts: a dead antenna is not why the others gave no frame."""
    for excerpt in excerpts:
        if excerpt.samples[np.isfinite(excerpt.samples)].any():
            break
    return excerpt


def recording_input(args: argparse.Namespace, recording: Recording, stack: ExitStack) -> Input:
    """It can be read for as long as `stack` lives."""
    first = recording.captures[0]
    settings = _placed(_given(args, recording.sample_rate), args, first.frequency_hz)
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
    antennas = recording.antennas
    return Input(
        Replay(replayed),
        antennas,
        settings,
        lambda: _first_with_samples(excerpt_of(recording.of_antenna(n)) for n in range(antennas)),
        recording,
        is_unknown=found is None,
    )


def radio_input(args: argparse.Namespace) -> Input:
    antennas = len(channels := _channels(args))
    radio = open_radio(args.device, transmit=False, channels=channels)
    _ask_for_long_buffers(radio, antennas)
    given = _given(args, args.sample_rate)
    found: Settings | None = given
    if not args.waveform:
        settings = _tuned(radio, args, _widest(radio, args, given))
        print("listening for a known waveform", file=sys.stderr)
        found, reason = find_in_stream(
            radio.block, antennas, replace(settings, bandwidth=args.bandwidth), args.duration
        )
        _ask_for_long_buffers(radio, antennas)
        if found:
            print(announcement(found, given, reason), file=sys.stderr)
            found = replace(found, sample_rate=args.sample_rate, frequency_offset=0.0)
    if found:
        settings = _tuned(radio, args, found)
    monitor = RadioMonitor(settings.tuning().stream_rate, antennas)
    return Input(
        radio.block,
        antennas,
        settings,
        lambda: _first_with_samples(monitor.excerpts()),
        monitor=monitor,
        is_unknown=found is None,
    )


def _ask_for_long_buffers(radio: Radio, antennas: int) -> None:
    """Before each flowgraph: the last one leaves a maximum, and then the minimum is ignored."""
    for port in range(antennas):
        radio.block.set_max_output_buffer(port, -1)
        radio.block.set_min_output_buffer(port, _RADIO_BUFFER_SAMPLES)


def _widest(radio: Radio, args: argparse.Namespace, given: Settings) -> Settings:
    """The widest waveform that the radio can take: its samples hold the others too."""
    limits, among = radio.limits(), candidates(given, waveform_names())
    among.sort(key=lambda each: -each.tuning().waveform_rate)
    for settings in among:
        with suppress(ValueError):
            plan(limits, radio_request(args, settings.tuning(), transmit=False))
            return settings
    return among[-1]  # and tuning for it will say why not


def _tuned(radio: Radio, args: argparse.Namespace, given: Settings) -> Settings:
    where = given.tuning()
    chosen = tune_and_tell(radio, radio_request(args, where, transmit=False), args.device)
    settings = replace(
        given,
        sample_rate=chosen.sample_rate,
        frequency_offset=chosen.frequency_offset,
        centre_hz=args.frequency - chosen.frequency_offset,
    )
    # A narrow 802.11 channel is known by its rate, which the radio may have rounded.
    is_kept = settings.is_possible() and settings.tuning().waveform_rate == where.waveform_rate
    return settings if is_kept else settings.at_waveform_rate(where.waveform_rate)


def _given(args: argparse.Namespace, sample_rate: float | None) -> Settings:
    waveform = args.waveform or ""
    return Settings(waveform, sample_rate, 0.0, args.bandwidth, args.modulation, args.scramble)


def _placed(given: Settings, args: argparse.Namespace, centre_hz: float | None) -> Settings:
    """Where --frequency and a recording's centre are known, they give the offset."""
    if not args.frequency or centre_hz is None or args.frequency_offset is not None:
        return replace(given, frequency_offset=args.frequency_offset or 0.0)
    return replace(given, frequency_offset=args.frequency - centre_hz, centre_hz=centre_hz)


def _require_within_band(settings: Settings) -> None:
    centre_hz, half_hz = settings.centre_hz, (settings.sample_rate or 0) / 2
    if centre_hz is not None and 0 < half_hz < abs(settings.frequency_offset):
        raise ValueError(
            f"--frequency must be from {megahertz(centre_hz - half_hz)} to "
            f"{megahertz(centre_hz + half_hz)}, which the recording covers, "
            f"not {megahertz(centre_hz + settings.frequency_offset)}"
        )
