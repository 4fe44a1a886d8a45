# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets of `digital.ofdm_tx` delivered by the stock receiver, by ours, and by a reference that
is given the timing and the true channel: QPSK, 200 bytes, `tu6` at 2 MS/s."""

import argparse

import numpy as np
from gnuradio import digital, fastfade, gr
from reference import stock_ofdm
from reference.packet_link import (
    PADDING,
    doppler_hz,
    random_packets,
    share_delivered,
    through_channel,
)
from reference.true_qr_link import qr_detect

PACKETS, SYMBOLS, FFT_LEN, CP_LEN = 150, 20, 64, 16
BACK_OFF = 3
CARRIERS = np.arange(FFT_LEN) - FFT_LEN // 2
IS_DATA = (abs(CARRIERS) <= 26) & ~np.isin(abs(CARRIERS), (0, 7, 21))
POINTS = np.array(digital.constellation_qpsk().points())
POINTS_AT = [(30, fdt) for fdt in (0, 0.005, 0.02, 0.05, 0.1)] + [
    (snr_db, fdt) for snr_db in (5, 10, 15, 20, 25) for fdt in (0, 0.005, 0.02)
]


def windows(stream, back_off):
    symbols = stream.reshape(*stream.shape[:-1], -1, FFT_LEN + CP_LEN)
    return symbols[..., CP_LEN - back_off : CP_LEN - back_off + FFT_LEN]


def true_channel_share(sent, received, fdt, seed):
    """QR detection of the payload, with no use of the CRC."""
    channel = fastfade.FadingChannel("tu6", 2e6, doppler_hz=doppler_hz("gr-ofdm", fdt), seed=seed)
    gains = windows(channel.true_gains(len(received))[:, PADDING:-PADDING], BACK_OFF)
    steering = np.exp(-2j * np.pi * np.outer(channel.delays + BACK_OFF, CARRIERS) / FFT_LEN)
    x, y = (
        np.fft.fftshift(np.fft.fft(each), axes=1) / FFT_LEN
        for each in (windows(sent, 0), windows(received[PADDING:-PADDING], BACK_OFF))
    )
    good = 0
    for first in range(0, len(x), SYMBOLS):
        rows = slice(first + 3, first + SYMBOLS)
        labels = qr_detect(gains[:, rows], steering, y[rows], x[rows], IS_DATA, POINTS)
        good += np.allclose(POINTS[labels], x[rows][:, IS_DATA], atol=0.1)
    return good / PACKETS


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000)
    first_seed = parser.parse_args().seed
    gr.logging().set_default_level(gr.log_levels.err)
    packets = random_packets(PACKETS, 200, first_seed)
    sent = stock_ofdm.transmit(packets, bps_payload=2)
    print("| SNR | fdT | Stock | Ours | True channel | Draws where ours has fewer |")
    print("| --- " * 6 + "|")
    for snr_db, fdt in POINTS_AT:
        shares = []
        for seed in range(first_seed, first_seed + 3):
            shift_hz = doppler_hz("gr-ofdm", fdt)
            received = through_channel(sent, "gr-ofdm", "tu6", snr_db, seed, doppler_hz=shift_hz)
            receivers = (digital.ofdm_rx(bps_payload=2), fastfade.ofdm_rx(bps_payload=2))
            both = [
                share_delivered(packets, stock_ofdm.receive(received, rx)[0]) for rx in receivers
            ]
            shares.append([*both, true_channel_share(sent, received, fdt, seed)])
        means = " | ".join(f"{share:.1%}" for share in np.mean(shares, axis=0))
        fewer = sum(ours < stock for stock, ours, _ in shares)
        print(f"| {snr_db} | {fdt} | {means} | {fewer} |", flush=True)


if __name__ == "__main__":
    main()
