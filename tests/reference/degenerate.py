# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that are no signal, but repeat or overflow, and what they cost a receiver."""

import time
from typing import NamedTuple

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade import _native
from gnuradio.fastfade._described.waveform import example_names
from modem import noise

WAVEFORMS = [*(each.name for each in _native.waveforms()), *example_names()]
#: FFT size and prefix. DVB-T's are those of one of its modes.
_BUILT_IN_SHAPES = {
    "comb128": (128, 16),
    "comb512": (512, 64),
    "comb2048": (2048, 256),
    "80211a": (64, 16),
    "80211p": (64, 16),
    "gr-ofdm": (64, 16),
    "dvbt": (2048, 256),
}


def loaded(name):
    return name if name in _BUILT_IN_SHAPES else fastfade.Waveform.load(name)


def periods(waveform):
    """Those that a search for this waveform looks for."""
    if isinstance(waveform, str):
        (fft_len, cp_len), more = _BUILT_IN_SHAPES[waveform], {}
    else:
        fft_len, cp_len = waveform.fft_len, int(np.max(waveform.cp_len))
        more = {"frame": waveform.frame_len}
    return {"fft/4": fft_len // 4, "fft/2": fft_len // 2, "fft": fft_len} | (
        {"symbol": fft_len + cp_len} | more
    )


def inputs(waveform, count, seed):
    """Each by name."""
    random, times = np.random.default_rng(seed), np.arange(count)
    lengths = periods(waveform) | {"any": int(random.integers(2, 300))}

    def tone(frequency):
        return np.exp(2j * np.pi * (frequency * times + random.random()))

    def sprinkled(value):
        return np.where(random.random(count) < 0.01, value, noise(count, seed=seed))

    yield "zeros", np.zeros(count)
    yield "ones", np.ones(count)
    yield "constant", 10 ** random.uniform(-6, 6) * tone(0)
    yield "tone", tone(random.uniform(-0.3, 0.3))
    yield "tone on a carrier", tone(random.integers(1, 8) / lengths["fft"])
    yield "two tones", tone(random.uniform(-0.3, 0)) + tone(random.uniform(0, 0.3))
    yield "half the rate", tone(0.5)
    yield "nan", np.full(count, np.nan)
    yield "infinity", np.full(count, np.inf)
    yield "some nan", sprinkled(np.nan)
    yield "some huge", sprinkled(3e38)
    yield "huge constant", np.full(count, 3e38)
    yield "huge noise", noise(count, 10 ** random.uniform(9, 30), seed)
    yield "denormal noise", noise(count, seed=seed) * 1e-41
    for name, length in lengths.items():
        yield f"period {name}", np.resize(noise(length, seed=seed), count)
        yield f"pulses {name}", times % length == 0


class Cost(NamedTuple):
    cpu_s: float
    #: Few known cells and no check cannot tell all periodic samples from one frame sent for ever.
    is_taken_for_a_signal: bool


def cost(waveform, samples, repeats=1):
    """The least of some runs, since a busy computer only adds to it. No frame may pass a check."""
    has_check = isinstance(waveform, str) or waveform.crc
    samples, times_s = samples.astype(np.complex64), []
    for _ in range(repeats):
        start_s = time.thread_time()
        frames = fastfade.demodulate(samples, waveform)
        times_s.append(time.thread_time() - start_s)
        assert not (has_check and any(frame.ok for frame in frames))
    return Cost(min(times_s), bool(frames) and not has_check)
