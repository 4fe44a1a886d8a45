# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a stream gave no frames. Where it can, it tries the remedy before it names it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._arrays.packets import receiver_options, tuning, waveform_names
from .._io.recording import Reader, Recording, SampleFormat
from .._io.recording.formats import COMMON_FORMATS, likely_format
from .._io.recording.pipe import Pipe
from .._io.spectrum import Spectrum

EXCERPT_SAMPLES = 1 << 20
_EXCERPTS_SEARCHED = 32
_USUAL_RATES_MHZ = (
    *(0.25, 0.5, 1, 1.024, 1.92, 2, 2.048, 2.4, 2.5, 2.56, 3, 3.2, 3.84, 4, 5, 6, 6.25, 7.68, 8),
    *(10, 12, 12.5, 15, 15.36, 16, 20, 23.04, 25, 30, 30.72, 32, 40, 50, 56, 61.44, 80, 100),
)

Samples = NDArray[np.complex64]


@dataclass(frozen=True)
class Settings:
    """What the receiver was told."""

    waveform: str
    sample_rate: float | None = None
    frequency_offset: float = 0.0
    bandwidth: float | None = None
    modulation: str = "qpsk"
    scramble: bool = False

    def tuning(self) -> Any:
        return tuning(self.waveform, self.sample_rate, self.frequency_offset, self.bandwidth)

    def decode(self, samples: Samples) -> bool:
        """Whether they give a good frame."""
        try:
            where = self.tuning()
        except ValueError:
            return False
        options = receiver_options(
            where.waveform_rate, modulation=self.modulation, scramble=self.scramble
        )
        receiver = _native.FrameReceiver(self.waveform, options, where)
        pieces = np.array_split(samples, samples.size // 65536 + 1)
        return any(frame.ok for piece in pieces for frame in receiver.push(piece)) or any(
            frame.ok for frame in receiver.flush()
        )


@dataclass
class Excerpt:
    samples: Samples
    raw: bytes = b""  #: the bytes behind them, where their format is in doubt
    format: SampleFormat = field(default_factory=lambda: SampleFormat("cf32_le"))


@np.errstate(all="ignore")
def excerpt_of(recording: Recording) -> Excerpt:
    """The strongest stretch near a file's start, or the first of a pipe."""
    header_bytes = recording.captures[0].header_bytes
    with recording.open() as stream:
        if isinstance(stream, Pipe):
            raw = bytes(stream.head[header_bytes:])
            samples = recording.format.decode(raw)
            return Excerpt(
                1j * samples.conj() if recording.swap_iq else samples, raw, recording.format
            )
        best = max(_stretches(Reader(recording, stream)), key=lambda each: _power(each[1]))
    if recording.dataset is None or recording.channels > 1 or len(recording.captures) > 1:
        return Excerpt(best[1], format=recording.format)
    with recording.dataset.open("rb") as file:
        file.seek(header_bytes + best[0] * recording.stride_bytes)
        return Excerpt(best[1], file.read(best[1].size * recording.stride_bytes), recording.format)


def _stretches(reader: Reader) -> Iterator[tuple[int, Samples]]:
    for _ in range(_EXCERPTS_SEARCHED):
        samples, filled = np.empty(EXCERPT_SAMPLES, np.complex64), 0
        while filled < samples.size and not reader.ended:
            filled += reader.read_into(samples[filled:])[0]
        yield reader.position - filled, samples[:filled]
        if reader.ended:
            return


def _power(samples: Samples) -> float:
    finite = samples[np.isfinite(samples)].astype(complex)
    return float(np.vdot(finite, finite).real)


@np.errstate(all="ignore")  # bytes read in the wrong format may be any float at all
def diagnose(excerpt: Excerpt, settings: Settings, statuses: Counter[str]) -> str:
    """`statuses` counts the frames that were found and failed."""
    samples = excerpt.samples
    if not samples.size:
        return "there are no samples"
    if not samples.any():
        return "the samples are all zero"
    if statuses["802.11n"] > statuses.total() / 2:
        return "the frames are 802.11n, and only 802.11a, g and p are decoded"
    spectrum = Spectrum()
    spectrum.add(samples, 2048)
    band = spectrum.occupied_band()
    for remedy, other_samples, other_settings in _remedies(excerpt, settings, band):
        if other_settings.decode(other_samples):
            return remedy
    return (
        _wrong_format(excerpt)
        or _clipping(samples)
        or _failed_frames(statuses)
        or _wrong_band(settings, band)
        or f"nothing like {settings.waveform} stands out of the noise: "
        "check the frequency, the gain and the antenna"
    )


def _remedies(
    excerpt: Excerpt, settings: Settings, band: tuple[float, float] | None
) -> Iterator[tuple[str, Samples, Settings]]:
    samples = excerpt.samples
    for name in COMMON_FORMATS if excerpt.raw else ():
        if (other := SampleFormat.parse(name)) != excerpt.format:
            remedy = f"the format is wrong: it decodes with --format {name}"
            yield remedy, other.decode(excerpt.raw), settings
    yield "I and Q are swapped: it decodes with --swap-iq", samples.conj(), settings
    if settings.waveform == "gr-ofdm":
        for modulation in "bpsk", "qpsk", "8psk":
            for scramble in False, True:
                flags = f"--modulation {modulation}" + (" --scramble" if scramble else "")
                changed = replace(settings, modulation=modulation, scramble=scramble)
                yield f"the payload's coding is wrong: it decodes with {flags}", samples, changed
    for changed in _other_tunings(settings, band):
        wrong = "sample rate" if changed.sample_rate != settings.sample_rate else "centre"
        flags = f"--sample-rate {changed.tuning().stream_rate / 1e6:g}e6"
        if changed.frequency_offset:
            flags += f" --frequency-offset={changed.frequency_offset:.0f}"
        yield f"the {wrong} is wrong: it decodes with {flags}", samples, changed
    for waveform in waveform_names():
        if waveform != settings.waveform:
            remedy = f"the waveform is wrong: it decodes with --waveform {waveform}"
            yield remedy, samples, replace(settings, waveform=waveform, bandwidth=None)
            if settings.sample_rate:
                rate = _native.waveform_info(waveform).sample_rate
                yield f"{remedy} --sample-rate {rate / 1e6:g}e6", samples, Settings(waveform)


def _other_tunings(settings: Settings, band: tuple[float, float] | None) -> Iterator[Settings]:
    """The rates and offsets that would explain the band which the signal fills."""
    where = settings.tuning()
    if where.stream_rate != where.waveform_rate or settings.frequency_offset:
        yield replace(settings, sample_rate=where.waveform_rate, frequency_offset=0.0)
    if band is None:
        return
    centre, width = band
    fitting_rate = where.occupied_bandwidth * where.waveform_rate / width
    rates = {where.stream_rate, *(1e6 * each for each in _USUAL_RATES_MHZ)}
    rates |= {where.waveform_rate * factor for factor in range(2, 17)}
    for rate in sorted(rates, key=lambda rate: abs(np.log(rate / fitting_rate)))[:4]:
        offset = round(centre * rate, -4) if abs(centre) > 0.01 * width else 0.0
        same_rate = rate == where.stream_rate
        changed = replace(
            settings,
            sample_rate=settings.sample_rate if same_rate else rate,
            frequency_offset=offset,
        )
        if rate >= where.waveform_rate and changed != settings:
            yield changed


def _wrong_format(excerpt: Excerpt) -> str | None:
    guess = likely_format(excerpt.raw)
    is_common = excerpt.format in map(SampleFormat.parse, COMMON_FORMATS)
    if guess and is_common and SampleFormat.parse(guess) != excerpt.format:
        if not _clipping(excerpt.samples):
            return f"the format may be wrong: the bytes look like --format {guess}"
    elif (share := np.mean(~np.isfinite(excerpt.samples))) > 0.001:
        return f"{share:.1%} of the samples are NaN or infinite: check --format"
    return None


def _clipping(samples: Samples) -> str | None:
    parts = np.abs(samples[np.isfinite(samples) & (samples != 0)].view(np.float32))
    share = np.mean(parts >= 0.99 * parts.max()) if parts.size else 0
    # A tone lingers at its peaks too, but its envelope is constant.
    envelope = np.hypot(parts[::2].astype(float), parts[1::2])
    if share > 0.02 and np.ptp(envelope) > 0.25 * envelope.max():
        return f"the signal is clipped ({share:.0%} of I and Q are at the limit): lower the gain"
    return None


def _failed_frames(statuses: Counter[str]) -> str | None:
    if not statuses:
        return None
    if statuses["hierarchical"]:
        return "the DVB-T signal is hierarchical, and only non-hierarchical modes are decoded"
    if statuses["truncated"] == statuses.total():
        return "every frame was cut short, by the end of the samples or by a gap"
    return f"{statuses.total()} failed the CRC or FCS: the signal is likely too weak or distorted"


def _wrong_band(settings: Settings, band: tuple[float, float] | None) -> str | None:
    if band is None:
        return None
    where = settings.tuning()
    centre_hz, width_hz = (share * where.stream_rate for share in band)
    return (
        f"a signal fills {width_hz / 1e6:.3g} MHz at an offset of {centre_hz / 1e6:.2f} MHz, where "
        f"{settings.waveform} would fill {where.occupied_bandwidth * where.waveform_rate / 1e6:.3g}"
        f" MHz at {settings.frequency_offset / 1e6:.2f}: "
        "check --waveform, --sample-rate and --frequency-offset"
    )
