# SPDX-License-Identifier: GPL-3.0-or-later
"""Interference in NumPy. Frequencies are in cycles per sample, and powers in dB over 1."""

import numpy as np
from scipy import fft
from scipy.signal import resample_poly


def noise(count, db, random):
    return random.normal(size=(count, 2)) @ [1, 1j] * np.sqrt(10 ** (db / 10) / 2)


def tone(count, db, frequency):
    """`frequency` may be an array, with a value for each sample."""
    cycles = np.cumsum(np.broadcast_to(frequency, count))
    return 10 ** (db / 20) * np.exp(2j * np.pi * cycles)


def narrow_noise(count, db, frequency, width, random):
    size = fft.next_fast_len(count)
    inside = np.abs(fft.fftfreq(size) - frequency) < width / 2
    return fft.ifft(noise(size, db, random) * inside * size / np.sqrt(inside.sum()))[:count]


def impulses(count, db, share, length, random):
    hit = np.convolve(random.random(count) < share / length, np.ones(length), "same") > 0
    return hit * noise(count, db, random)


def unbalanced(samples, gain_db, degrees):
    return (
        samples.real + 1j * 10 ** (gain_db / 20) * np.exp(1j * np.radians(degrees)) * samples.imag
    )


def delayed(samples, delay):
    """By any fraction of a sample, in a circle."""
    size = fft.next_fast_len(len(samples))
    turns = np.exp(-2j * np.pi * delay * fft.fftfreq(size))
    return fft.ifft(fft.fft(samples, size) * turns)[: len(samples)]


def from_one_direction(rows, db, random):
    """Adds white noise that all antennas hear, each at its own phase."""
    phases = np.exp(2j * np.pi * random.random((len(rows), 1)))
    return rows + phases * noise(rows.shape[1], db, random)


def _through_cables(rows, random):
    jammed = from_one_direction(rows, 15, random)
    return np.array([delayed(row, -2.4 * antenna) for antenna, row in enumerate(jammed)])


# Each takes samples of [antennas, count] and a random generator.
ANTENNA_FAULTS = {
    "white interferer at +15 dB": lambda rows, random: from_one_direction(rows, 15, random),
    "the same, with 2.4 samples of cable": _through_cables,
    "first antenna only noise at +30 dB": lambda rows, random: np.array(
        [noise(rows.shape[1], 30, random), *rows[1:]]
    ),
    "first antenna only NaN": lambda rows, _: np.array([rows[0] * np.nan, *rows[1:]]),
}


def losing(samples, count, period):
    """Without the last `count` samples of every period."""
    return samples[..., np.arange(samples.shape[-1]) % period < period - count]


def beside_neighbour(samples, neighbour, db):
    """Two DVB-T signals in adjacent channels of 8 MHz, at 20 MS/s. The neighbour is filtered."""
    size = fft.next_fast_len(len(neighbour))
    masked = fft.ifft(fft.fft(neighbour, size) * (np.abs(fft.fftfreq(size)) < 0.42))
    wanted, other = (
        resample_poly(each[: len(samples)].astype("F"), 35, 16, window=("kaiser", 9))
        for each in (samples, masked)
    )
    return wanted + other * tone(len(other), db, 0.4)


def _fm(count, _):
    return tone(count, 10, -0.2 + 0.01 * np.sin(2 * np.pi * np.arange(count) / 1700))


def _psk(count, random):
    symbols = 1j ** random.integers(4, size=count // 100 + 1)
    shaped = np.convolve(np.repeat(symbols, 100), np.hanning(100) / 50, "same")
    return shaped[:count] * tone(count, 10, 0.23)


def _hopping(count, random):
    channels = random.uniform(-0.4, 0.4, count // 6000 + 1)
    return tone(count, 6, np.repeat(channels, 6000)[:count])


# Each takes a count of samples and a random generator.
INTERFERERS = {
    "tone at +10 dB": lambda count, _: tone(count, 10, 0.11),
    "noise in 4% at 0 dB": lambda count, random: narrow_noise(count, 0, 0.3, 0.04, random),
    "2 in 1000 at +30 dB": lambda count, random: impulses(count, 30, 2e-3, 2, random),
    "tone at +30 dB": lambda count, _: tone(count, 30, -0.3317),
    "tone at -8 dB": lambda count, _: tone(count, -8, 0.0712),
    "tone beside DC": lambda count, _: tone(count, 10, 0.0004),
    "tone in the guard band": lambda count, _: tone(count, 25, 0.48),
    "five tones at +3 dB": lambda count, _: sum(
        tone(count, 3, each) for each in (-0.37, -0.2, 0.03, 0.156, 0.31)
    ),
    "sweeping tone": lambda count, _: tone(count, 10, np.arange(count) * 4e-6),
    "keyed tone": lambda count, _: tone(count, 10, 0.2) * (np.arange(count) // 23_000 % 2),
    "hopping tone": _hopping,
    "FM at +10 dB": _fm,
    "PSK at +10 dB": _psk,
    "noise in 10% at +10 dB": lambda count, random: narrow_noise(count, 10, -0.1, 0.1, random),
    "1 in 1000 at +18 dB": lambda count, random: impulses(count, 18, 1e-3, 1, random),
    "8 at a time at +40 dB": lambda count, random: impulses(count, 40, 1e-3, 8, random),
    "tone and impulses": lambda count, random: (
        tone(count, 15, -0.15) + impulses(count, 30, 1e-3, 2, random)
    ),
}
