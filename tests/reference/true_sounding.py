# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's true channel as a sounding would have it, and the distance between two."""

import functools

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade._arrays.packets import waveform_info
from scipy import optimize


def true_response(channel, rate, times_s, frequencies_hz, fft_len):
    """[symbols, carriers]: the mean over each symbol's body, of a channel at its start."""
    firsts = np.rint(np.asarray(times_s) * rate - (fft_len - 1) / 2).astype(int)
    gains = channel.true_gains(firsts.max() + fft_len)
    means = np.array([gains[..., first : first + fft_len].mean(axis=-1) for first in firsts])
    turns = np.exp(-2j * np.pi * np.outer(channel.delays / rate, frequencies_hz))
    return np.moveaxis(means @ turns, 0, -2)


def true_sounding(channel, rate, symbols, *, error_db=-30, burst=None, shape=(128, 16, 56), seed=0):
    """With white noise. `shape` is the FFT, the prefix, and the carriers on either side of DC.

    Bursts are `burst` symbols long, with half as many between them.
    """
    fft_len, cp_len, side = shape
    numbers = np.arange(symbols)
    numbers = numbers + numbers // burst * (burst // 2) if burst else numbers
    times_s = (numbers * (fft_len + cp_len) + cp_len + (fft_len - 1) / 2) / rate
    frequencies_hz = np.r_[-side:0, 1 : side + 1] * rate / fft_len
    response = true_response(channel, rate, times_s, frequencies_hz, fft_len)
    error = 10 ** (error_db / 10)
    noise = np.random.default_rng(seed).normal(0, np.sqrt(error / 2), (*response.shape, 2))
    return fastfade.Sounding(times_s, frequencies_hz, response + noise @ [1, 1j], error)


def aligned(truth, found, times, frequencies):
    """`truth` with the one gain, delay and carrier offset that bring it closest to `found`.

    Both are [symbols, carriers]. Times and frequencies are in symbols and carriers.
    """
    product = found * truth.conj()
    rows, columns = (np.rint(each - each[0]).astype(int) for each in (times, frequencies))
    placed = np.zeros((rows[-1] + 1, columns[-1] + 1), np.complex64)
    placed[rows[:, None], columns] = product
    coarse = np.abs(np.fft.fft2(placed, 2 * np.array(placed.shape)))
    peak = np.array(np.unravel_index(coarse.argmax(), coarse.shape), float)
    peak -= coarse.shape * (peak > np.array(coarse.shape) / 2)

    def turns(bins):
        axes = zip(bins / coarse.shape, (times, frequencies), strict=True)
        return [np.exp(2j * np.pi * cycles * axis) for cycles, axis in axes]

    def mismatch(bins):
        along, across = turns(bins)
        return -abs(along.conj() @ product @ across.conj()) / coarse.max()

    simplex = peak + np.array([[0, 0], [0.5, 0], [0, 0.5]])
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-10}
    moved = truth * np.outer(
        *turns(optimize.minimize(mismatch, peak, method="Nelder-Mead", options=options).x)
    )
    return moved * np.vdot(moved, found) / np.vdot(moved, moved)


def difference_db(truth, found, most_delay=16):
    """Of two signals, up to one gain, delay and carrier offset."""
    count = np.arange(len(truth))
    spectrum, frequencies = np.fft.fft(found), np.fft.fftfreq(len(found))

    def residual(delay_and_cycles):
        delay, cycles = delay_and_cycles
        moved = np.fft.ifft(spectrum * np.exp(2j * np.pi * frequencies * delay))
        moved *= np.exp(-2j * np.pi * cycles * count / len(count))
        return 1 - abs(np.vdot(moved, truth)) ** 2 / np.vdot(moved, moved).real / energy

    energy = np.vdot(truth, truth).real
    delays = np.arange(-most_delay, most_delay + 1)
    peaks = [np.abs(np.fft.fft(np.roll(found, -delay) * truth.conj())) for delay in delays]
    best = int(np.argmax([each.max() for each in peaks]))
    start = np.array([delays[best], frequencies[peaks[best].argmax()] * len(count)])
    simplex = start + np.array([[0, 0], [0.3, 0], [0, 0.3]])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-6}
    return 10 * np.log10(
        optimize.minimize(residual, start, method="Nelder-Mead", options=options).fun
    )


def lte_like(fft_len=512, side=150, seed=0):
    """A continuous description with LTE's pilots and prefixes, and QPSK on every other cell."""
    carriers = np.arange(fft_len) - fft_len // 2
    used = (np.abs(carriers) <= side) & (carriers != 0)
    index = np.cumsum(used) - 1
    is_known = np.zeros((140, fft_len), bool)
    is_known[0::7], is_known[4::7] = index % 6 == 0, index % 6 == 3
    quadrants = np.random.default_rng(seed).integers(4, size=is_known.shape)
    known = np.where(is_known & used, np.exp(0.5j * np.pi * (quadrants + 0.5)), 0)
    return fastfade.Waveform(
        fft_len=fft_len,
        cp_len=np.array([10, *[9] * 6] * 20) * fft_len // 128,
        sample_rate=15e3 * fft_len,
        known=known,
        data=used & (known == 0),
        continuous=True,
    )


class Drive:
    """Frames through a channel, with the SNR per cell in use."""

    def __init__(self, waveform, profile, doppler_hz, snr_db, frames, seed=0, size=400, **options):
        self.waveform, self.rate = waveform, waveform_info(waveform).sample_rate
        is_continuous = getattr(waveform, "continuous", False)
        size = waveform.max_payload_bytes if is_continuous else size
        random = np.random.default_rng([seed, 7])
        sent = [random.bytes(size) for _ in range(frames)]
        signal = fastfade.modulate(sent, waveform, gap=0 if is_continuous else 300)
        self.sent = np.pad(signal, 500)
        self._make = functools.partial(
            fastfade.FadingChannel, profile, self.rate, doppler_hz=doppler_hz, seed=seed, **options
        )
        self.noise = 10 ** (-snr_db / 10)
        power = (
            np.mean(np.abs(signal[signal != 0]) ** 2) / waveform_info(waveform).occupied_bandwidth
        )
        self.received = self._make(snr_db=snr_db, signal_power=power).process(self.sent)

    def channel(self):
        """Without noise, at its start."""
        return self._make()

    def errors(self, sounding, antenna=0):
        """The true and the stated error of a sounding, over the noise, in dB."""
        spacing_hz = np.diff(sounding.frequencies_hz).min()
        truth = true_response(
            self._make(cfo_hz=0),
            self.rate,
            sounding.times_s,
            sounding.frequencies_hz,
            round(self.rate / spacing_hz),
        )
        truth = truth[antenna] if truth.ndim == 3 else truth
        errors = np.zeros(2)
        for stretch in np.unique(sounding.stretches):
            rows = sounding.stretches == stretch
            times_s, found = sounding.times_s[rows], sounding.response[antenna, 0, rows]
            symbols = (times_s - times_s[0]) / np.median(np.diff(times_s))
            moved = aligned(truth[rows], found, symbols, sounding.frequencies_hz / spacing_hz)
            gain = np.vdot(moved, moved).real / np.vdot(truth[rows], truth[rows]).real
            stated = sounding.error[antenna, 0, rows].sum()
            errors += np.array([np.sum(np.abs(found - moved) ** 2), stated]) / gain
        return 10 * np.log10(errors / truth.size / self.noise)
