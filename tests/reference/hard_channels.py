# SPDX-License-Identifier: GPL-3.0-or-later
"""Links with echoes past the prefix, a step of the gain, or a Doppler line for each path."""

from functools import partial

import numpy as np
from gnuradio import fastfade

from .packet_link import (
    PADDING,
    SYMBOL_LENS,
    doppler_hz,
    good_payloads,
    random_packets,
    share_delivered,
    through_channel,
)

SNR_DB = 25
GAP = 400
HILLY = fastfade.ChannelProfile(
    np.array([0, 0.2, 0.4, 0.6, 15, 17.2]) * 1e-6, [0, -2, -4, -7, -6, -12]
)


def with_noise(samples, sent, random):
    power = np.mean(np.abs(sent[sent != 0]) ** 2) / 10 ** (SNR_DB / 10)
    return samples + random.normal(size=(len(samples), 2)) @ [1, 1j] * np.sqrt(power / 2)


def faded(profile, hz, snr_db, frames, waveform, seed):
    return through_channel(np.concatenate(frames), waveform, profile, snr_db, seed, doppler_hz=hz)


def echoed(frames, _waveform, seed):
    """Of -6 dB, with its own phase and delay in each frame."""
    random = np.random.default_rng(seed)
    echoes = [
        0.5 * np.exp(2j * np.pi * random.random()) * np.roll(frame, random.integers(17, 25))
        for frame in frames
    ]
    sent = np.concatenate(frames)
    return with_noise(sent + np.concatenate(echoes), sent, random)


def stepped(step_db, frames, _waveform, seed):
    random = np.random.default_rng(seed)
    gains = [
        np.where(np.arange(len(x)) < random.integers(600, len(x) - GAP - 100), 0, step_db)
        for x in frames
    ]
    sent = np.concatenate(frames)
    return with_noise(sent, sent, random) * 10 ** (np.concatenate(gains) / 20)


def between_masts(fdt, frames, waveform, seed):
    random = np.random.default_rng(seed)
    sent = np.pad(np.concatenate(frames), PADDING)
    turn = np.exp(
        2j * np.pi * (fdt / SYMBOL_LENS[waveform] * np.arange(len(sent)) + random.random())
    )
    return with_noise((0.8 * sent * turn + 0.6 * np.roll(sent, 4) / turn), sent, random)


LINKS = {  # waveform, modulation, code rate, channel
    "comb128, echo": ("comb128", "16qam", "1/2", echoed),
    "80211p, echo": ("80211p", "16qam", "1/2", echoed),
    "80211p, etu": ("80211p", "16qam", "1/2", partial(faded, "etu", 1000, SNR_DB)),
    "comb128, hilly": ("comb128", "16qam", "1/2", partial(faded, HILLY, 1000, SNR_DB)),
    "80211p, step of -6 dB": ("80211p", "16qam", "3/4", partial(stepped, -6)),
    "80211p, step of -12 dB": ("80211p", "16qam", "3/4", partial(stepped, -12)),
    "comb128, fdT 1": (
        "comb128",
        "qpsk",
        "1/2",
        partial(faded, "tu6", doppler_hz("comb128", 1), 22),
    ),
    "comb128, two masts": ("comb128", "16qam", "1/2", partial(between_masts, 0.8)),
    "80211p, two masts": ("80211p", "16qam", "1/2", partial(between_masts, 0.1)),
}


def delivered(name, packets, seed):
    waveform, modulation, code_rate, channel = LINKS[name]
    sent = random_packets(packets, 300, seed)
    frames = [
        np.pad(
            fastfade.modulate([packet], waveform, modulation=modulation, code_rate=code_rate),
            (0, GAP),
        )
        for packet in sent
    ]
    samples = np.pad(channel(frames, waveform, seed), PADDING).astype(np.complex64)
    return share_delivered(sent, good_payloads(fastfade.demodulate(samples, waveform)))
