# SPDX-License-Identifier: GPL-3.0-or-later
"""The fading channel, on arrays and as a block."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._arrays.prior import ChannelPrior
from .._checks import checked_antennas, finite_array, number_within, whole_number
from .._sounding.sounding import Sounding
from . import generators
from .cells import faded_samples, to_cells
from .faults import native_faults
from .profile import ChannelProfile, as_profile
from .railway import SPEED_OF_LIGHT
from .replay import Replay

GENERATORS = ("sinusoids", "walsh", "ar")
_CHUNK_SAMPLES = 1 << 15
#: So much of a sounding's power may lie beyond the prefix: the ringing of its band's edges.
_RINGING_SHARE = 0.01


@dataclasses.dataclass(frozen=True)
class _Conditions:
    """What may change at run time, in the user's units."""

    sample_rate: float
    doppler_hz: float
    speed_kmh: float | None  # replaces doppler_hz
    carrier_hz: float | None
    snr_db: float | None
    signal_power: float
    cfo_hz: float
    clock_offset_ppm: float
    faults: str
    most_doppler_hz: float

    @property
    def shift_hz(self) -> float:
        limit = min(self.sample_rate / 10, self.most_doppler_hz)
        if self.speed_kmh is None:
            return number_within("doppler_hz", self.doppler_hz, 0, limit)
        if self.carrier_hz is None:
            raise ValueError("speed_kmh needs carrier_hz, the carrier frequency")
        hz_per_kmh = number_within("carrier_hz", self.carrier_hz, 1, 1e15) / SPEED_OF_LIGHT / 3.6
        return number_within("speed_kmh", self.speed_kmh, 0, limit / hz_per_kmh) * hz_per_kmh

    @property
    def noise_variance(self) -> float:
        power = number_within("signal_power", self.signal_power, 0, 1e20)
        if self.snr_db is None or self.snr_db == np.inf:
            return 0.0
        return float(power * 10 ** (-number_within("snr_db", self.snr_db, -100, 300) / 10))

    def native(self) -> _native.ChannelConditions:
        rate = self.sample_rate
        return _native.ChannelConditions(
            min(self.shift_hz / rate, 0.1),
            number_within("cfo_hz", self.cfo_hz, -rate / 2, rate / 2) / rate,
            number_within("clock_offset_ppm", self.clock_offset_ppm, -1e4, 1e4),
            self.noise_variance,
            native_faults(self.faults, rate, self.signal_power),
        )


class _Channel:
    """The arguments and setters that both forms share."""

    def __init__(
        self,
        profile: str | os.PathLike[str] | ChannelProfile | Sounding = "tu6",
        sample_rate: float = 2e6,
        *,
        doppler_hz: float | None = None,
        speed_kmh: float | None = None,
        carrier_hz: float | None = None,
        snr_db: float | None = None,
        signal_power: float = 1.0,
        cfo_hz: float = 0.0,
        clock_offset_ppm: float = 0.0,
        faults: str = "",
        generator: str = "sinusoids",
        ar_order: int = 100,
        ar_step: float = 0.1,
        seed: int = 0,
        antennas: int = 1,
        correlation: float = 0.0,
        start_s: float = 0.0,
        port: int = 0,
    ) -> None:
        """Draws a channel.

        Args:
            profile: One of ``ChannelProfile.names()``, a CSV file, or a ChannelProfile. Or a
                Sounding or its file, which is replayed from the first sample, round and round.
            sample_rate: In samples per second.
            doppler_hz: The maximum Doppler shift. By default the profile's own, or 0. Another than
                a sounding's own replays it faster or slower.
            speed_kmh: In place of `doppler_hz`; needs `carrier_hz`.
            carrier_hz: The carrier frequency.
            snr_db: `signal_power` over the noise power in the whole band. None adds no noise.
            signal_power: The input's mean power. It is not measured.
            cfo_hz: Carrier frequency offset.
            clock_offset_ppm: Positive where the transmitter's sample clock is the faster.
            faults: Interference and a receiver's flaws, such as
                ``"tone:hz=2e5,db=10 impulses:db=30 iq"``. The kinds are ``tone``, ``noise``,
                ``impulses``, ``gain-steps`` and ``iq``.
            generator: ``sinusoids`` suits every spectrum. ``walsh`` (Dent's oscillators) and
                ``ar`` (an autoregression) make Jakes' spectrum.
            ar_order: The order of ``ar``.
            ar_step: The time between the samples of ``ar``, in cycles of the Doppler shift.
            seed: The same seed gives the same gains and noise.
            antennas: Up to four on one clock, each with `snr_db` and its own noise.
                The first one's signal does not depend on how many there are.
            correlation: From 0 to 1, of each path's complex gain at neighbouring antennas.
            start_s: Begin so far into a train's journey or a sounding.
            port: Which transmit port of a sounding.
        """
        if doppler_hz is not None and speed_kmh is not None:
            raise ValueError("give doppler_hz or speed_kmh, not both")
        if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**64:
            raise ValueError(f"seed must be a whole number from 0 to 2**64 - 1, not {seed!r}")
        sample_rate = number_within("sample_rate", sample_rate, 1e-3, 1e12)
        given = as_profile(profile)
        self._profile = Replay.of(given, sample_rate) if isinstance(given, Sounding) else given
        self._conditions = _Conditions(
            sample_rate,
            self._profile.doppler_hz if doppler_hz is None else doppler_hz,
            speed_kmh,
            carrier_hz,
            snr_db,
            signal_power,
            cfo_hz,
            clock_offset_ppm,
            faults,
            self._profile.most_doppler_hz if isinstance(self._profile, Replay) else np.inf,
        )
        conditions = self._conditions.native()
        correlation = number_within("correlation", correlation, 0, 1)
        if checked_antennas(antennas) > 1 and correlation and generator == "ar":
            raise ValueError("generator 'ar' has no correlation: use 'sinusoids' or 'walsh'")
        start_s = number_within("start_s", start_s, -1e9, 1e9)
        self._trains: list[Any] = []  # where each path is from a mast, and its delay moves
        if isinstance(self._profile, Replay):
            self._delays = self._profile.delays
            if correlation or generator != "sinusoids":
                raise ValueError(
                    "a sounding has its own gains: leave out correlation and generator"
                )
            sounded_s = start_s * self.doppler_hz / self._profile.doppler_hz
            by_antenna = self._profile.native_gains(antennas, whole_number("port", port), sounded_s)
        else:
            self._delays = np.round(self._profile.delays_s * sample_rate, 9)
            if start_s and not self._profile._railway:
                raise ValueError("start_s needs a train's profile or a sounding: change the seed")
            if port:
                raise ValueError("port needs a sounding: for another port, change the seed")
            rng = np.random.default_rng(seed)
            by_antenna = []
            for _ in range(antennas):
                if by_antenna and isinstance((gains := by_antenna[-1])[0], _native.Sinusoids):
                    gains = [generators.at_next_antenna(gain, correlation, rng) for gain in gains]
                else:
                    gains = self._draw(self._profile, generator, ar_order, ar_step, rng, start_s)
                by_antenna.append(gains)
        delays = np.zeros(len(self._trains)) if self._trains else self._delays
        settings = []
        for antenna, gains in enumerate(by_antenna):
            paths = [_native.FadingPath(*path) for path in zip(delays, gains, strict=True)]
            settings.append(_native.ChannelSettings(paths, conditions, int(seed), antenna))
        self._start(settings)

    def _draw(
        self,
        profile: ChannelProfile,
        generator: str,
        ar_order: int,
        ar_step: float,
        rng: np.random.Generator,
        start_s: float,
    ) -> list[Any]:
        scales, powers = profile._doppler_scales, profile.powers
        if generator not in GENERATORS:
            raise ValueError(f"generator must be one of {', '.join(GENERATORS)}, not {generator!r}")
        if generator != "sinusoids" and (set(profile.spectra) != {"jakes"} or min(scales) < 1):
            raise ValueError(
                f"generator {generator!r} needs the same jakes spectrum on every path: "
                "use 'sinusoids' for this profile"
            )
        if generator == "walsh":
            return generators.walsh_sinusoids(powers, rng)
        if generator == "ar":
            order = int(number_within("ar_order", whole_number("ar_order", ar_order), 1, 500))
            step = number_within("ar_step", ar_step, 1e-3, 0.5)
            return [generators.autoregression(order, step, power, rng) for power in powers]
        if railway := profile._railway:
            if carrier_hz := self._conditions.carrier_hz:
                railway = railway._replace(wavelength_m=SPEED_OF_LIGHT / carrier_hz)
            rate = self._conditions.sample_rate
            passes = railway.passes(len(powers), rate, start_s * self.doppler_hz)
            self._trains = passes if len(passes) > 1 else []
            return passes
        return [
            generators.random_sinusoids(spectrum, scale, power, rng)
            for spectrum, scale, power in zip(profile.spectra, scales, powers, strict=True)
        ]

    def _start(self, antennas: list[_native.ChannelSettings]) -> None:
        raise NotImplementedError

    def _apply(self, conditions: _native.ChannelConditions) -> None:
        raise NotImplementedError

    def _change(self, **changes: Any) -> None:
        conditions = dataclasses.replace(self._conditions, **changes)
        self._apply(conditions.native())
        self._conditions = conditions

    def _travelled(self) -> float:
        """In wavelengths."""
        return 0.0

    @property
    def delays(self) -> NDArray[np.float64]:
        """Of the paths, in samples. Those of ``hst-sfn`` move, and are the present ones."""
        moving = [train.delay_samples(self._travelled()) for train in self._trains]
        return np.array(moving or self._delays)

    @property
    def powers(self) -> NDArray[np.float64]:
        """Of the paths, linear, with a sum of one."""
        moving = [abs(train.gain(self._travelled())) ** 2 for train in self._trains]
        return np.array(moving or self._profile.powers)

    @property
    def doppler_hz(self) -> float:
        return self._conditions.shift_hz

    @property
    def noise_variance(self) -> float:
        """Per sample, and so per cell of a unitary FFT."""
        return self._conditions.noise_variance

    def prior(self, symbol_len: int) -> ChannelPrior:
        """The true statistics, for symbols of `symbol_len` samples with their prefix.

        A prior has one Jakes spectrum, whatever the paths' own. Paths of one delay are merged,
        and a channel without noise is given 60 dB.
        """
        delays, path = np.unique(self.delays, return_inverse=True)
        doppler = self.doppler_hz * symbol_len / self._conditions.sample_rate
        return ChannelPrior(
            delays, np.bincount(path, self.powers), doppler, self.noise_variance or 1e-6
        )

    def set_doppler_hz(self, doppler_hz: float) -> None:
        self._change(doppler_hz=doppler_hz, speed_kmh=None)

    def set_speed_kmh(self, speed_kmh: float) -> None:
        self._change(speed_kmh=speed_kmh)

    def set_carrier_hz(self, carrier_hz: float) -> None:
        self._change(carrier_hz=carrier_hz)

    def set_snr_db(self, snr_db: float | None) -> None:
        self._change(snr_db=snr_db)

    def set_signal_power(self, signal_power: float) -> None:
        self._change(signal_power=signal_power)

    def set_cfo_hz(self, cfo_hz: float) -> None:
        self._change(cfo_hz=cfo_hz)

    def set_clock_offset_ppm(self, clock_offset_ppm: float) -> None:
        self._change(clock_offset_ppm=clock_offset_ppm)

    def set_faults(self, faults: str) -> None:
        """Takes kinds with spaces between them, as in ``tone:hz=-3e5,db=10 impulses iq``.

        The ``db`` of interference is over `signal_power`, and it does not fade. There may be up
        to 64 of ``tone`` and ``noise``.

        Kinds, with their default settings:
            tone: ``db`` 0, ``hz`` 11% of the rate, ``drift_hz_per_s`` 0. One that drifts out of
                the band comes in at the other edge.
            noise: The same, and ``width_hz`` 4% of the rate. It is Gaussian, and flat over 86% of
                that width.
            impulses: ``db`` 30, ``per_s`` 0.1% of the rate, ``duration_s`` 2 samples. Bursts of
                white noise at random times.
            gain-steps: ``db`` -6, ``every_s`` 10,000 samples. A gain that steps to that and back,
                on the noise too.
            iq: ``db`` 1, ``degrees`` 5. IQ imbalance: that gain and turn of the Q branch.
        """
        self._change(faults=faults)


class FadingChannel(_Channel):
    """Multipath fading that varies from sample to sample, with offsets and noise, on arrays.

    Time runs on from call to call. With several antennas, each result has a first axis for them.

    Args:
        profile: A name from `ChannelProfile.names`, a CSV file, or a `ChannelProfile`; or a
            `Sounding` or its file.
        sample_rate: Turns delays into samples, up to 65,536.
        doppler_hz: The maximum shift, up to a tenth of the sample rate: fdT times the symbol rate.
            By default the profile's, or 0.
        speed_kmh, carrier_hz: In place of `doppler_hz`.
        snr_db: `signal_power` over the noise in the whole band. By default there is no noise.
        signal_power: The input's mean power while it is on. The channel does not measure it.
        cfo_hz: The carrier offset.
        clock_offset_ppm: Up to +-10,000; positive where the transmitter's clock is the faster.
        faults: Interference and a receiver's flaws, as for `set_faults`.
        generator: ``sinusoids`` has 128 of random phase, one drawn from each equal slice of the
            spectrum's power. The other two make Jakes' spectrum alone: ``walsh`` is Jakes'
            oscillators as Dent, Bottomley and Croft modified them, 64 or more with a
            Walsh-Hadamard codeword per path; ``ar`` is an autoregression.
        ar_order, ar_step: Its order, and its step in Doppler cycles. It is fitted by Yule-Walker.
        seed: Picks the gains and the noise.
        antennas: Up to 4. They share delays, Doppler, offsets and faults, and each has its own
            noise. An interferer comes from a direction that `seed` picks. The first antenna hears
            what a lone one would.
        correlation: Of a path's complex gain at neighbouring antennas, over draws. Two places
            apart it is the square, and the envelopes correlate by about its square too. A line of
            sight keeps its strength, and a train's is the same everywhere. Not for ``ar``.
        start_s: Begins so far into a train's journey or a sounding.
        port: The transmit port of a sounding.
    """

    def _start(self, antennas: list[_native.ChannelSettings]) -> None:
        self._simulators = [_native.ChannelSimulator(settings) for settings in antennas]

    def _apply(self, conditions: _native.ChannelConditions) -> None:
        for simulator in self._simulators:
            simulator.set_conditions(conditions)

    def _travelled(self) -> float:
        return float(self._simulators[0].travelled())

    def _by_antenna(self, result: Callable[[Any], Any]) -> NDArray[np.complex64]:
        results = [result(simulator) for simulator in self._simulators]
        return np.asarray(results if len(results) > 1 else results[0])

    def process(self, samples: ArrayLike, *, more: bool = False) -> NDArray[np.complex64]:
        """The received samples, aligned with `samples` and as many, but for the clock offset.

        Args:
            samples: One-dimensional.
            more: The stream goes on in the next call. Up to 48 outputs then wait for that call,
                and the whole is the same wherever the stream is cut.
        """
        samples = finite_array("samples", samples, np.complex64, 1)
        return self._by_antenna(lambda simulator: simulator.process(samples, not more))

    def process_cells(self, cells: ArrayLike, cp_len: int) -> NDArray[np.complex64]:
        """The received cells for the sent `cells`, ``[symbols, fft_len]`` with DC in the middle.

        Delays are exact on every carrier, and no symbol leaks into the next. Each symbol takes
        `cp_len` and then `fft_len` samples of the channel's time. Delays that move stay as they
        are through one call.
        """
        sent = finite_array("cells", cells, np.complex64, 2)
        number_within("the number of columns of cells", sent.shape[1], 1, 65536)
        cp_len = int(number_within("cp_len", whole_number("cp_len", cp_len), 0, 65536))
        delays = self.delays
        longest = delays.max()
        if isinstance(self._profile, Replay):
            longest = delays[np.searchsorted(np.cumsum(self.powers), 1 - _RINGING_SHARE)]
        if longest > cp_len:
            raise ValueError(
                f"cp_len must cover the longest delay, {longest:g} samples, not "
                f"{cp_len}: only process() lets symbols leak into each other"
            )
        if self._conditions.clock_offset_ppm:
            raise ValueError("clock_offset_ppm must be 0 on cells: only process() resamples")
        if self._conditions.faults.split() not in ([], ["none"]):
            raise ValueError("faults must be empty on cells: only process() adds them")
        return self._by_antenna(lambda simulator: self._fade_cells(simulator, sent, cp_len, delays))

    def _fade_cells(
        self, simulator: Any, sent: NDArray[Any], cp_len: int, delays: NDArray[np.float64]
    ) -> NDArray[Any]:
        received = np.empty_like(sent)
        symbol_len = sent.shape[1] + cp_len
        step = max(1, _CHUNK_SAMPLES // symbol_len)
        for start in range(0, len(sent), step):
            chunk = sent[start : start + step]
            gains, noise = simulator.take(len(chunk) * symbol_len)
            gains = gains.reshape(-1, len(chunk), symbol_len)[..., cp_len:]
            noise = noise.reshape(-1, symbol_len)[:, cp_len:]
            received[start : start + step] = to_cells(faded_samples(chunk, gains, delays) + noise)
        return received

    def true_gains(self, count: int) -> NDArray[np.complex64]:
        """The path gains of the next `count` outputs, ``[paths, count]``, with the carrier offset.

        Time does not move. This is for references: a real receiver cannot know them.
        """
        count = int(number_within("count", whole_number("count", count), 0, np.inf))
        return self._by_antenna(lambda simulator: simulator.peek(count)[0])


class fading_channel(_Channel, _native.fading_channel):
    """FadingChannel as a block, with the same arguments and an output for each antenna.

    The setters may be called while the flowgraph runs.
    """

    def _start(self, antennas: list[_native.ChannelSettings]) -> None:
        _native.fading_channel.__init__(self, antennas)

    def _apply(self, conditions: _native.ChannelConditions) -> None:
        self._set_conditions(conditions)
