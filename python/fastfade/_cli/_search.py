# SPDX-License-Identifier: GPL-3.0-or-later
"""Which waveform a stream holds, where --waveform does not say."""

import io
import math
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr
from tqdm import tqdm

from .._arrays.packets import KnownWaveform, all_names, as_waveform, waveform_info, waveform_names
from .._blocks.flowgraph import running
from .._blocks.guarded import raise_failure
from .._described.waveform import NAMESAKE_MARK, Waveform, example_names
from .._io.output.sigmf import annotated_waveform
from .._io.recording import Reader, Recording
from ._modem import Tap, connect_antennas, limited
from ._settings import PIECE_SAMPLES, Samples, Settings, megahertz

#: So many headers name a waveform even where no payload passes.
_CONVINCING_HEADERS = 50
#: Any symbol with two equal halves passes for gr-ofdm's preamble, and after about one in 20 of
#: those a header passes its 8-bit CRC. Its own frames have over half, at an SNR of 6 dB.
_LEAST_STOCK_HEADER_SHARE = 1 / 3
#: What is searched of a pipe has to be kept, to be decoded afterwards.
_MAX_KEPT_BYTES = 1 << 27


def candidates(given: Settings, names: Sequence[KnownWaveform]) -> list[Settings]:
    """Each waveform as it is, and then at one sample per FFT bin, as far as the stream holds it."""
    usual = [replace(given, waveform=name) for name in names]
    stretched = []
    if given.sample_rate and not given.bandwidth:
        stretched = [each.at_waveform_rate(given.sample_rate) for each in usual]
    possible = [each for each in usual + stretched if each.is_possible()]
    possible.sort(key=lambda each: not _runs_at_its_own_rate(each))  # 80211p, not a slow 80211a
    distinct: dict[tuple[KnownWaveform, int], Settings] = {}
    for each in possible:
        distinct.setdefault((each.waveform, round(each.tuning().waveform_rate)), each)
    return list(distinct.values()) or usual[:1]  # whose tuning will say what is wrong


def _runs_at_its_own_rate(settings: Settings) -> bool:
    own_rate = waveform_info(settings.waveform).sample_rate
    return math.isclose(settings.tuning().waveform_rate, own_rate)


class Search:
    """Gives the samples to a receiver of each candidate, until one has a good frame."""

    def __init__(self, among: Sequence[Settings], antennas: int) -> None:
        self._receivers = {each: each.receiver(antennas) for each in among}
        self._decoded: Settings | None = None
        self.is_over = False

    def push(self, samples: Samples) -> None:
        for settings, receiver in self._receivers.items():
            if not self._decoded and any(frame.ok for frame in receiver.push(samples)):
                self._decoded = settings
        self.is_over = self._decoded is not None or self._most_headers()[1] >= _CONVINCING_HEADERS

    def finish(self) -> tuple[Settings | None, str]:
        """The waveform, or None where there is no sign of any, and what speaks for it."""
        for settings, receiver in self._receivers.items():
            if not self._decoded and any(frame.ok for frame in receiver.flush()):
                self._decoded = settings
        if self._decoded:
            return self._decoded, "found in the samples"
        likeliest, headers = self._most_headers()
        return likeliest if headers else None, f"a guess from {headers} header(s)"

    def _most_headers(self) -> tuple[Settings, int]:
        counts = (
            (each, credible_headers(each, receiver.counters()))
            for each, receiver in self._receivers.items()
        )
        return max(counts, key=lambda pair: pair[1])


def credible_headers(settings: Settings, counters: Any) -> int:
    """None count where they are as few as another signal's preambles would give by chance."""
    least = _LEAST_STOCK_HEADER_SHARE * counters.preambles if settings.waveform == "gr-ofdm" else 0
    return int(counters.headers) if counters.headers > least else 0


def announcement(found: Settings, given: Settings, reason: str) -> str:
    width = found.bandwidth if found.bandwidth != given.bandwidth else None
    at_width = f" with --bandwidth {megahertz(width)}" if width else ""
    return f"waveform {found.waveform}{at_width}: {reason}"


def _annotated(recording: Recording) -> list[KnownWaveform]:
    """What our metadata may mean. It has only a description's name: the file may lie beside it.

    Up to 0.1.0 it did not mark a description that has the name of a built-in waveform.
    """
    label = annotated_waveform(recording.sigmf)
    if label is None:
        return []
    name = label.removesuffix(NAMESAKE_MARK)
    built_in: list[KnownWaveform] = [as_waveform(label)] if label in all_names() else []
    for path in recording.files:
        for beside in path.parent.glob("*.y*ml"):
            if beside.stem == name:
                try:
                    return [*built_in, Waveform.load(beside)]
                except ValueError:
                    if not built_in:
                        raise
    if label in example_names():
        return [Waveform.load(label)]
    if not built_in:
        recording.warnings.append(
            f"its metadata names the waveform {label!r:.60}: pass --waveform with its description"
        )
    return built_in


def find_in_recording(
    recording: Recording, given: Settings, duration_s: float | None, stack: ExitStack
) -> tuple[Settings | None, str, Recording]:
    """As `Search.finish`, and the recording from its start again, for as long as `stack` lives."""
    if named := _annotated(recording):
        among = candidates(given, named)
        found, _, recording = _search(recording, among, duration_s, stack)
        return found or among[0], "from the metadata", recording
    return _search(recording, candidates(given, waveform_names()), duration_s, stack)


def find_in_stream(
    source: Any, antennas: int, given: Settings, duration_s: float | None
) -> tuple[Settings | None, str]:
    """As `Search.finish`, on a radio's block. The samples that it takes are gone."""
    search = Search(candidates(given, waveform_names()), antennas)
    flowgraph = gr.top_block("fastfade search")
    tap = Tap([lambda samples, _: search.push(samples)], antennas)
    tap.set_max_noutput_items(PIECE_SAMPLES)
    ports = limited(flowgraph, source, antennas, duration_s, given.tuning().stream_rate)
    connect_antennas(flowgraph, ports, tap)
    with running(flowgraph) as ended:
        while not (search.is_over or ended.wait(0.02)):
            pass
    flowgraph.disconnect_all()
    raise_failure(tap)
    return search.finish()


def _search(
    recording: Recording, among: list[Settings], duration_s: float | None, stack: ExitStack
) -> tuple[Settings | None, str, Recording]:
    search = Search(among, recording.antennas)
    limit = (duration_s or math.inf) * max(each.tuning().stream_rate for each in among)
    stream = stack.enter_context(recording.open())
    once = _ReadTwice(stream) if recording.size_bytes is None else None
    reader = Reader(recording, once or stream)
    samples = np.empty((recording.antennas, PIECE_SAMPLES), np.complex64)
    with tqdm(
        desc="searching",
        total=recording.sample_count,
        leave=False,
        disable=None,
        unit="S",
        unit_scale=True,
    ) as bar:
        while not (search.is_over or reader.ended or reader.position >= limit):
            if once and len(once.kept) > _MAX_KEPT_BYTES:
                raise ValueError(
                    f"no frame in the first {_MAX_KEPT_BYTES >> 20} MiB of {recording.name} tells "
                    "its waveform: pass --waveform"
                )
            count, _ = reader.read_into(*samples)
            search.push(samples[:, :count])
            bar.update(count)
    if once:
        once.rewind()
        recording = replace(recording, open=lambda: nullcontext(once))
    return *search.finish(), recording


class _ReadTwice(io.BufferedIOBase):
    """A stream that cannot seek. What is read before `rewind` is read again after it."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self.kept = bytearray()
        self._stream = stream
        self._is_rewound = False

    def rewind(self) -> None:
        self._is_rewound = True

    def readinto1(self, buffer: Any) -> int:
        view = memoryview(buffer)
        if self._is_rewound and self.kept:
            count = min(len(view), len(self.kept))
            view[:count] = self.kept[:count]
            del self.kept[:count]
            return count
        count = self._stream.readinto1(view)
        if not self._is_rewound:
            self.kept += view[:count]
        return count
