# SPDX-License-Identifier: GPL-3.0-or-later
"""The Doppler shift that good frames show, times their duration, on still and moving channels."""

import numpy as np
from gnuradio import fastfade

RATES = {"comb128": 2e6, "comb512": 8e6, "80211a": 20e6, "gr-ofdm": 2e6}
DRAWS = 20


def frames(waveform, size, snr_db, cycles):
    sent = fastfade.modulate(np.random.default_rng(size).bytes(size), waveform)
    rate, power = RATES[waveform], np.mean(np.abs(sent) ** 2)
    duration_s = sent.size / rate
    for seed in range(DRAWS):
        channel = fastfade.FadingChannel(
            "epa",
            rate,
            doppler_hz=cycles / duration_s,
            snr_db=snr_db,
            signal_power=power,
            seed=seed,
        )
        for frame in fastfade.demodulate(channel.process(np.pad(sent, 500)), waveform):
            if frame.ok:
                yield frame.doppler_hz * duration_s, frame.doppler_resolved


def main():
    print(
        "waveform bytes SNR | still: median, most, resolved | 0.25, 0.5, 1 cycles: median, resolved"
    )
    for waveform in RATES:
        for size in 14, 100, 1000:
            for snr_db in 12, 30:
                line = f"{waveform:8} {size:5} {snr_db:3}"
                for cycles in 0, 0.25, 0.5, 1:
                    found = list(frames(waveform, size, snr_db, cycles))
                    shown, resolved = np.array(found or [(np.nan, 0)]).T
                    most = "" if cycles else f" {shown.max():5.2f}"
                    line += f" | {np.median(shown):5.2f}{most} {resolved.sum():2.0f}/{len(found):2}"
                print(line)


if __name__ == "__main__":
    main()
