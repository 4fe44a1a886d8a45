# SPDX-License-Identifier: GPL-3.0-or-later
"""Random layouts of GNU Radio's OFDM frame, and what both receivers make of them."""

import numpy as np
from gnuradio import digital, fastfade
from reference import stock_ofdm


def layout(fft_len, cp_len, carriers, pilots=(), **others):
    """The arguments of `digital.ofdm_tx`."""
    pilots = [int(k) for k in pilots]
    return dict(
        fft_len=int(fft_len),
        cp_len=int(cp_len),
        occupied_carriers=([int(k) for k in carriers if k not in pilots],),
        pilot_carriers=(pilots,),
        pilot_symbols=([(-1) ** n for n in range(len(pilots))],),
        **others,
    )


def random_layout(seed):
    random = np.random.default_rng(seed)
    while True:
        fft_len = random.choice([16, 24, 32, 48, 64, 64, 96, 128, 128, 256, 512])
        carriers = random_carriers(random, fft_len)
        pilots = sorted(random.permutation(carriers)[: random.choice([0, 2, 4, 8])])
        if (
            len(carriers) - len(pilots) >= max(8, fft_len / 12)
            and np.count_nonzero(carriers % 2) >= 2
        ):
            break
    share = random.choice([1 / 16, 1 / 8, 1 / 4, 1 / 4, 1 / 2, random.random(), 1])
    arguments = layout(
        fft_len,
        max(1, round(share * fft_len)),
        carriers,
        pilots,
        bps_header=int(random.choice([1, 1, 2])),
        bps_payload=int(random.integers(1, 4)),
        scramble_bits=bool(random.integers(2)),
        **({"sync_word2": ()} if random.random() < 0.2 else {}),
    )
    if pilots and random.random() < 0.25:  # every other symbol has its pilots elsewhere
        moved = layout(fft_len, 0, carriers, random.permutation(carriers)[: len(pilots)])
        for key in ("occupied_carriers", "pilot_carriers", "pilot_symbols"):
            arguments[key] += moved[key]
    return arguments


def random_carriers(random, fft_len):
    """A band about DC, two islands, a band anywhere, a band with notches, or a sprinkling."""
    k = np.arange(-fft_len // 2, fft_len // 2)
    inner, outer = sorted(random.uniform(0, fft_len / 2, 2))
    low, high = sorted(random.uniform(-fft_len / 2, fft_len / 2, 2))
    band = abs(k) <= outer
    shapes = [
        band,
        band & (abs(k) >= inner),
        (low <= k) & (k <= high),
        band & (random.random(16) < 0.6)[16 * np.arange(fft_len) // fft_len],
        band & (random.random(fft_len) < 0.6),
    ]
    return k[shapes[random.integers(len(shapes))] & (k != 0)]


def on_the_air(arguments, seed, count=8):
    """Packets, and their frames with or without gaps, after an echo, an offset and noise."""
    random = np.random.default_rng(seed)
    fft_len, cp_len = arguments["fft_len"], arguments["cp_len"]
    cells = len(arguments["occupied_carriers"][0])
    # The stock transmitter stalls on a frame that is longer than its buffers.
    symbols = min(24, 3500 // (fft_len + cp_len) - 3)
    size = int(np.clip(symbols * cells * arguments.get("bps_payload", 1) // 8 - 4, 1, 60))
    packets = [random.bytes(size) for _ in range(count)]
    frames = stock_ofdm.transmit(packets, **arguments).reshape(count, -1)
    longest_gap = random.choice([0, 6 * fft_len])
    gaps = [np.zeros(random.integers(longest_gap + 1)) for _ in frames]
    sent = np.concatenate([*(part for pair in zip(gaps, frames, strict=True) for part in pair)])
    sent = np.pad(sent, (2 * fft_len, 16 * fft_len))
    echo = np.roll(sent, random.integers(cp_len // 2 + 1)) * random.choice([0, 0.3])
    echo = echo * np.exp(2j * np.pi * random.random())
    offset_carriers = random.uniform(-1, 1) * random.choice([0, 0.5, 2.5])
    turn = np.exp(2j * np.pi * offset_carriers / fft_len * np.arange(sent.size))
    deviation = np.sqrt(np.mean(np.abs(frames) ** 2) / 2) * 10 ** (
        -random.choice([25, 30, 60]) / 20
    )
    return packets, (sent + echo) * turn + random.normal(0, deviation, (sent.size, 2)) @ [1, 1j]


def deliveries(arguments, seed):
    """The packets that the stock receiver delivers, those that ours does, and those sent."""
    packets, received = on_the_air(arguments, seed)
    stock, ours = (
        set(stock_ofdm.receive(received, make(**arguments))[0])
        for make in (digital.ofdm_rx, fastfade.ofdm_rx)
    )
    return stock & set(packets), ours, set(packets)
