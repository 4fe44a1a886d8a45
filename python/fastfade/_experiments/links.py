# SPDX-License-Identifier: GPL-3.0-or-later
"""One point of a sweep: a transmitter, a channel and a receiver, tried on one draw at a time."""

import dataclasses
import hashlib
import json
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native, theory
from .._arrays.grid import Grid
from .._arrays.packets import KnownWaveform, demodulate
from .._arrays.receiver import Receiver
from .._channel import ChannelProfile, FadingChannel
from .._channel.cells import Complexes
from .._channel.replay import Replay
from .._described.waveform import Waveform
from .._sounding.sounding import Sounding
from .._standards import Standard
from .packets import burst_train, random_payloads
from .transmission import REFERENCES, Transmission, pilot_grid

KEY_DIGITS = 20
_MAX_REFERENCE_FFT = 2048


class Counts(NamedTuple):
    """The result of one trial."""

    errors: int
    total: int  # bits or packets
    mse: float | None = None  # of the estimated response


def parse_method(method: str) -> tuple[str, dict[str, Any]]:
    """``kalman-qr:iterations=3,basis_size=4`` as a name and settings."""
    name, _, text = method.partition(":")
    settings = {}
    for item in filter(None, text.split(",")):
        key, _, value = item.partition("=")
        if not key or not value:
            raise ValueError(f"a method must be NAME or NAME:KEY=VALUE,KEY=VALUE, not {method!r}")
        settings[key] = value
    return name, settings


def _evenly_spread(trial: int) -> float:
    """Van der Corput's 0, 1/2, 1/4, 3/4, ...: wherever a point stops, its trials are even."""
    digits = f"{trial:b}"
    return int(digits[::-1], 2) / (1 << len(digits))


@dataclasses.dataclass(frozen=True)
class Link:
    """Trial n has the same data, gains and noise at every point, so that comparisons are sharp."""

    method: str
    doppler: float  # fdT
    snr_db: float
    profile: ChannelProfile | Sounding
    sample_rate: float
    cfo_hz: float
    clock_offset_ppm: float
    seed: int
    modulation: str
    fft_len: int
    cp_len: int
    _: dataclasses.KW_ONLY
    antennas: int = 1
    correlation: float = 0.0
    faults: str = ""

    @property
    def doppler_hz(self) -> float:
        return self.doppler * self.sample_rate / (self.fft_len + self.cp_len)

    @property
    def counts_bits(self) -> bool:
        """Or else packets."""
        return False

    @property
    def settings(self) -> dict[str, Any]:
        """Every field but the profile."""
        return {name: value for name, value in vars(self).items() if name != "profile"}

    @property
    def given_settings(self) -> dict[str, Any]:
        """Without those at their default, so that a new field changes no stored trial's key."""
        defaults = {field.name: field.default for field in dataclasses.fields(self)}
        return {name: value for name, value in self.settings.items() if value != defaults[name]}

    @property
    def stated(self) -> dict[str, Any]:
        """What the user asked for. No number in it may depend on how a processor rounds."""
        return self.given_settings | {"profile": self.profile._stated}

    @property
    def key(self) -> str:
        """The same for links whose trials are the same."""
        text = json.dumps(self.stated, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:KEY_DIGITS]

    def trial_seed(self, trial: int) -> int:
        return int(np.random.SeedSequence([self.seed, trial]).generate_state(1, np.uint64)[0])

    def start_s(self, trial: int, middle_sample: float) -> float:
        """A trial is short beside a journey, so the trials are spread over it.

        The first has a mast in its middle, or begins with the sounding.
        """
        if not self.doppler_hz:
            return 0.0
        if isinstance(self.profile, Sounding):
            replay = Replay.of(self.profile, self.sample_rate)
            return _evenly_spread(trial) * replay.duration_s * replay.doppler_hz / self.doppler_hz
        if not (railway := self.profile._railway):
            return 0.0
        wavelengths = railway.wavelengths_to(_evenly_spread(trial), len(self.profile.powers))
        return wavelengths / self.doppler_hz - middle_sample / self.sample_rate

    def channel(
        self, trial: int, signal_power: float = 1.0, middle_sample: float = 0.0, port: int = 0
    ) -> FadingChannel:
        return FadingChannel(
            self.profile,
            self.sample_rate,
            doppler_hz=self.doppler_hz,
            snr_db=self.snr_db,
            signal_power=signal_power,
            cfo_hz=self.cfo_hz,
            clock_offset_ppm=self.clock_offset_ppm,
            faults=self.faults,
            seed=self.trial_seed(trial),
            antennas=self.antennas,
            correlation=self.correlation,
            start_s=self.start_s(trial, middle_sample),
            port=port if isinstance(self.profile, Sounding) else 0,
        )

    @property
    def mse_bound(self) -> float | None:
        """None where there is no MSE, or the bound's model is not the channel's."""
        return None

    def run(self, trial: int) -> Counts:
        raise NotImplementedError

    def check(self) -> None:
        """Raises now whatever a trial would raise for bad settings."""
        raise NotImplementedError


@dataclasses.dataclass(frozen=True)
class GridLink(Link):
    """Uncoded bits on a grid, with perfect timing."""

    pilot_spacing: int
    pilot_cluster: int
    symbols: int
    warm_up: int
    prior: str  # "true" or "learned"

    @property
    def counts_bits(self) -> bool:
        return True

    @property
    def grid(self) -> Grid:
        return pilot_grid(
            self.fft_len, self.cp_len, self.pilot_spacing, self.pilot_cluster, self.modulation
        )

    @property
    def mse_bound(self) -> float | None:
        profile = self.profile
        if isinstance(profile, Sounding) or set(profile.spectra) != {"jakes"}:
            return None
        if min(abs(profile._doppler_scales)) < 1 or self.correlation or self.cfo_hz:
            return None
        grid = self.grid
        return theory.offline_bcrb(grid, self.channel(0).prior(grid.symbol_len)).response

    def transmission(self, trial: int) -> Transmission:
        grid = self.grid
        channel = self.channel(trial, 1, (self.warm_up + self.symbols / 2) * grid.symbol_len)
        return Transmission(grid, channel, self.warm_up + self.symbols, self.trial_seed(trial))

    def counts(self, run: Transmission, cells: Complexes, response: Complexes | None) -> Counts:
        """After the warm-up."""
        errors = int(run.bit_errors(cells)[self.warm_up :].sum())
        bits = self.symbols * run.grid.data_len * run.grid.bits_per_cell
        if response is None:
            return Counts(errors, bits)
        return Counts(
            errors, bits, float(run.response_errors(response)[..., self.warm_up :].mean())
        )

    def run(self, trial: int) -> Counts:
        run = self.transmission(trial)
        name, settings = parse_method(self.method)
        if name in REFERENCES:
            if settings or self.fft_len > _MAX_REFERENCE_FFT:
                raise ValueError(f"{name} takes no settings, and FFTs up to {_MAX_REFERENCE_FFT}")
            run = run.after(self.warm_up)
            return dataclasses.replace(self, warm_up=0).counts(run, REFERENCES[name](run), None)
        settings.pop("prior", None)
        prior = run.prior if self.prior == "true" else None
        training = (
            run.sent[: self.warm_up, run.columns] if settings.get("training") == "sent" else None
        )
        result = Receiver(run.grid, name, prior, **settings).process(run.received, training)
        return self.counts(run, result.symbols, result.channel)

    def check(self) -> None:
        dataclasses.replace(self, symbols=1, warm_up=0).run(0)


@dataclasses.dataclass(frozen=True)
class PacketLink(Link):
    """Packets from bytes to samples and back. One that is missed or wrong is an error."""

    waveform: Any  # a name
    code_rate: str
    packet_bytes: int
    packets: int
    code: str = "convolutional"

    def through_channel(
        self, trial: int, samples: NDArray[np.complex64], power: float
    ) -> NDArray[np.complex64]:
        """Each port fades on its own. The noise comes once."""
        first, *others = np.atleast_2d(samples)
        if others and self.faults.split() not in ([], ["none"]):
            raise ValueError("--faults needs a waveform with one port")
        received = self.channel(trial, power, len(first) / 2).process(first)
        for port, sent in enumerate(others, 1):
            seed = int(np.random.SeedSequence([self.seed, port]).generate_state(1)[0])
            quiet = dataclasses.replace(self, snr_db=np.inf, seed=seed)
            received += quiet.channel(trial, power, len(sent) / 2, port).process(sent)
        return received

    def exchange(self, trial: int) -> tuple[list[bytes], list[Any]]:
        """The payloads that were sent, and the frames that were found."""
        if self.method in REFERENCES or ":" in self.method:
            raise ValueError(
                f"with a waveform, a method must be a receiver's name alone, not {self.method!r}"
            )
        payloads = random_payloads(self.packets, self.packet_bytes, self.trial_seed(trial))
        samples, power = burst_train(
            payloads, self.waveform, self.modulation, self.code_rate, self.code
        )
        received = self.through_channel(trial, samples, power)
        frames = demodulate(received, self.waveform, method=self.method, modulation=self.modulation)
        return payloads, frames

    def run(self, trial: int) -> Counts:
        payloads, frames = self.exchange(trial)
        delivered = Counter(payloads) & Counter(frame.payload for frame in frames if frame.ok)
        return Counts(self.packets - delivered.total(), self.packets)

    def check(self) -> None:
        dataclasses.replace(self, packets=1).run(0)


@dataclasses.dataclass(frozen=True)
class StandardLink(PacketLink):
    """`waveform` is a Standard, which sends blocks of its own size, and broadcasts beside them."""

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"waveform": str(self.waveform)}

    @property
    def stated(self) -> dict[str, Any]:
        return super().stated | {"standard": self.waveform._stated}

    def run(self, trial: int) -> Counts:
        payloads, frames = self.exchange(trial)
        heard = Counter(frame.payload[: self.packet_bytes] for frame in frames if frame.ok)
        return Counts(self.packets - (Counter(payloads) & heard).total(), self.packets)


def waveform_numerology(waveform: KnownWaveform) -> tuple[float, int, int]:
    """The usual sample rate, the FFT's length and the prefix's, as a clean frame shows them."""
    if isinstance(waveform, Waveform):
        return waveform.sample_rate, waveform.fft_len, int(np.median(waveform.cp_len))
    if isinstance(waveform, Standard):
        fft_len, cp_len = waveform._numerology
        return waveform._info.sample_rate, fft_len, cp_len
    samples, _ = burst_train([bytes(20)], waveform, "qpsk", "1/2")
    frame = demodulate(samples, waveform, keep_view=True)[0]
    return _native.waveform_info(waveform).sample_rate, frame.response.shape[1], frame.cp_len
