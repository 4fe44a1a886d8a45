# SPDX-License-Identifier: GPL-3.0-or-later
"""The demodulator, one `auto` estimator and one equaliser, and the timing faults that they meet."""

import numpy as np
from gnuradio import blocks, fastfade, gr

SETTINGS = {"method": "auto", "basis_size": 5}


def in_stages(grid, y, **settings):
    estimate = fastfade.Estimator(grid, **(SETTINGS | settings)).process(y)
    return fastfade.Equaliser(grid).process(y, estimate.coefficients)


def in_time(grid, y):
    windows = np.fft.ifft(np.fft.ifftshift(y, axes=-1), norm="ortho")
    symbols = np.concatenate([windows[..., -grid.cp_len :], windows], axis=-1)
    return symbols.reshape(*y.shape[:-2], -1).astype(np.complex64)


def llrs_of_flowgraph(grid, samples, tags=(), most_items=10**7, **settings):
    streams = np.atleast_2d(samples)
    shared = {"antennas": len(streams), "start_tag": "start"}
    demodulator = fastfade.ofdm_demodulator(grid, **shared)
    estimator = fastfade.kalman_bem_estimator(grid, **shared, **(SETTINGS | settings))
    equaliser = fastfade.qr_equaliser(grid, basis_size=5, **shared)
    top, sink = gr.top_block(), blocks.vector_sink_f(grid.bit_len)
    for port, stream in enumerate(streams):
        top.connect(blocks.vector_source_c(stream, False, 1, list(tags)), (demodulator, port))
        top.connect((demodulator, port), (estimator, port))
        top.connect((demodulator, port), (equaliser, port))
    top.connect(estimator, (equaliser, len(streams)))
    top.connect(equaliser, blocks.null_sink(8 * grid.data_len))
    top.connect((equaliser, 1), sink)
    top.run(most_items)
    return np.reshape(sink.data(), (-1, grid.bit_len)).astype(np.float32)


def late(y, samples):
    """The phase ramp of a window that is late by so many samples: a number, or one a symbol."""
    fft_len = y.shape[-1]
    carriers = np.arange(fft_len) - fft_len // 2
    return y * np.exp(2j * np.pi * np.multiply.outer(samples, carriers) / fft_len)


def clocked_link(grid, symbols, ppm, early, doppler=0.3, snr_db=20, seed=0):
    """The sent bits, and the cells of a receiver whose first window is `early` samples early, and
    whose clock is off. The transmitter's clock is the faster where `ppm` is positive, and the
    window then grows later."""
    bits = np.random.default_rng(seed).integers(2, size=(symbols + 1, grid.data_len, 2))
    sent = in_time(grid, grid.fill(grid.constellation[bits @ [1, 2]]))
    channel = fastfade.FadingChannel(
        "tu6",
        2e6,
        doppler_hz=doppler * 2e6 / grid.symbol_len,
        snr_db=snr_db,
        clock_offset_ppm=ppm,
        seed=seed,
    )
    samples = np.r_[np.zeros(early), channel.process(sent)][: symbols * grid.symbol_len]
    return bits[:symbols].reshape(symbols, -1), fastfade.ofdm_demodulate(grid, samples)[0]
