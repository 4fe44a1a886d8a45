# SPDX-License-Identifier: GPL-3.0-or-later
"""What `fastfade rx` shows on a terminal while it runs, and says at the end."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from .._arrays.packets import slip_words
from .._io.output.frames import OTHER_FORMATS, antenna_snrs_db, doppler_remark
from .._io.output.interference import interferer_words, removal_words
from .._io.radio.clock import LossWatch
from .._io.recording import Recording
from .._standards import Standard
from ._excerpt import EXCERPT_SAMPLES, Excerpt
from ._modem import Tags
from ._search import credible_headers
from ._settings import Settings


class RadioMonitor:
    """Watches a radio's level and its pace, and keeps its latest samples for a diagnosis."""

    def __init__(self, sample_rate: float, antennas: int) -> None:
        self._watch = LossWatch(sample_rate)
        self._received = 0
        self._ring = np.zeros((antennas, EXCERPT_SAMPLES), np.complex64)
        self._count = 0

    def listen(self, samples: NDArray[np.complex64], _tags: Tags) -> None:
        self._received += samples.shape[1]
        self._watch.note(time.monotonic(), self._received)
        samples = samples[:, -EXCERPT_SAMPLES:]
        start, count = self._count % EXCERPT_SAMPLES, samples.shape[1]
        fitting = min(count, EXCERPT_SAMPLES - start)
        self._ring[:, start : start + fitting] = samples[:, :fitting]
        self._ring[:, : count - fitting] = samples[:, fitting:]
        self._count += count

    def excerpts(self) -> list[Excerpt]:
        """Of each antenna."""
        rows = np.roll(self._ring, -self._count, 1)[:, max(EXCERPT_SAMPLES - self._count, 0) :]
        return [Excerpt(samples, rate_is_certain=True) for samples in rows]

    def loss(self) -> str:
        lost_s = self._watch.lost_s
        return f"{lost_s:.2f} s of samples lost by the clock" if lost_s else ""

    def level(self) -> str:
        parts = np.abs(self._ring[:, : self._count : 61].copy().view(np.float32))
        peaks = parts.max(axis=1, initial=1e-10)
        levels = "/".join(f"{20 * math.log10(peak):.0f}" for peak in peaks)
        return f"peak {levels} dBFS" + (" CLIPPING" if peaks.max() > 0.99 else "")


class Status:
    """A progress bar for a file, and a status line for a pipe or a radio."""

    def __init__(
        self,
        receiver: Any,
        settings: Settings,
        recording: Recording | None,
        monitor: RadioMonitor | None,
    ) -> None:
        self.good = 0
        self.failed: Counter[str] = Counter()
        self._good_bytes = 0
        self._snr_sum_db = 0.0
        self._antenna_snr_sums_db: Any = 0.0  # over the good frames
        self._latest = ""
        self._shown = receiver.counters()
        self._interference: list[str] = []
        self._receiver = receiver
        self._sample_rate = settings.tuning().stream_rate
        self._settings = settings
        self._passed = "good" if settings.has_check else "unchecked"
        self._monitor = monitor
        own = settings.waveform
        self._tally = own._tally() if isinstance(own, Standard) else None
        total = recording.sample_count if recording else None
        self._bar = tqdm(
            total=total,
            unit="S",
            unit_scale=True,
            leave=False,
            disable=None,
            dynamic_ncols=True,
            bar_format=None if total else "{elapsed} {rate_fmt}{postfix}",
        )

    def __enter__(self) -> "Status":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def write(self, frames: Sequence[Any]) -> None:
        good = [frame for frame in frames if frame.ok]
        self.good += len(good)
        if self._tally:
            self._tally.write(good)
        self._good_bytes += sum(len(frame.payload) for frame in good)
        self._snr_sum_db += sum(frame.snr_db for frame in good)
        if good and len(good[0].antenna_snr_db) > 1:
            self._antenna_snr_sums_db += np.sum([frame.antenna_snr_db for frame in good], axis=0)
        self.failed.update(frame.status for frame in frames if not frame.ok)
        if self._bar.disable:
            return
        if frames:
            last = frames[-1]
            snrs = "/".join(f"{each:.0f}" for each in antenna_snrs_db(last) or [last.snr_db])
            self._latest = f"SNR {snrs} dB, Doppler {last.doppler_hz:.0f} Hz"
            self._latest += doppler_remark(last)
        shed, curtailed = self.failed["shed"], self._receiver.counters().curtailed_frames
        parts = [f"{self.good} {self._passed}", f"{self.failed.total() - shed} failed"]
        if shed or curtailed:
            parts.append(f"LAGGING: {curtailed} curtailed, {shed} shed")
        if realignments := self._receiver.counters().realignments:
            parts.append(f"{realignments} antenna slips")
        if self._monitor:
            gaps = self._monitor.loss() or f"{self._receiver.gaps()} gaps"
            parts += [gaps, self._monitor.level(), self._latest]
        if self._receiver.counters().samples > self._shown.samples:
            self._interference = self._present_interference()
        parts += self._interference
        self._bar.set_postfix_str(", ".join(filter(None, parts)), refresh=False)
        self._bar.update(self._receiver.counters().samples - self._bar.n)

    def _present_interference(self) -> list[str]:
        """What the receiver has met since the line was last shown."""
        before, now = self._shown, self._receiver.counters()
        self._shown, found = now, now.interference
        is_notching = now.notched_samples > before.notched_samples
        return [
            interferer_words(found.interferers[0]) if is_notching else "",
            "impulses" if found.blanked_samples > before.interference.blanked_samples else "",
            "" if found.iq_image_db is None else f"IQ image {found.iq_image_db:.0f} dB",
        ]

    def credible_failures(self) -> Counter[str]:
        """The frames that failed, unless another signal may have feigned their headers."""
        counters = self._receiver.counters()
        is_chance = counters.headers and not credible_headers(self._settings, counters)
        return Counter() if is_chance else self.failed

    def interference(self) -> Any:
        return self._receiver.counters().interference

    def clear(self) -> None:
        """Makes room for other lines on the terminal."""
        self._bar.clear()

    def shedding(self) -> str:
        counters = self._receiver.counters()
        if not (counters.curtailed_frames or counters.shed_frames):
            return ""
        return (
            f"to keep pace, later passes were shed on {counters.curtailed_frames} frame(s), "
            f"and {counters.shed_frames} frame(s) were shed whole"
        )

    def _caution(self) -> str:
        return f"no CRC vouches for their bits; mean SNR {self._snr_sum_db / self.good:.1f} dB"

    def summary(self) -> str:
        counters = self._receiver.counters()
        counts = {
            "failed": self.failed["bad_crc"],
            "unreliable": self.failed["unreliable"],
            "cut short": self.failed["truncated"],
            **{f"{name} (not decoded)": self.failed[name] for name in OTHER_FORMATS},
            "gap(s) in the samples": self._receiver.gaps(),
            "samples NaN or infinite": counters.non_finite_samples,
        }
        parts = [
            f"{self.good} {self._passed} frame(s), "
            f"{self._good_bytes} bytes, in {counters.samples / self._sample_rate:.3g} s of signal",
            "" if self._settings.has_check else self._caution(),
            *(f"{count} {what}" for what, count in counts.items() if count),
            removal_words(counters.interference),
            slip_words(counters),
            self.shedding(),
            self._monitor.loss() if self._monitor else "",
        ]
        if np.ndim(self._antenna_snr_sums_db):
            means = ", ".join(f"{each / self.good:.1f}" for each in self._antenna_snr_sums_db)
            parts.append(f"mean SNR of each antenna {means} dB")
        lines = self._tally.lines() if self._tally else []
        return "\n".join([*lines, "; ".join(filter(None, parts))])
