# SPDX-License-Identifier: GPL-3.0-or-later
"""What two and four antennas gain, withstand and cost, in independent fading. Three draws."""

import argparse
import time
from functools import cache

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade._bench import dvbt
from reference.interference import ANTENNA_FAULTS
from reference.packet_link import (
    FOUR_PATHS,
    doppler_hz,
    faded_packets,
    good_payloads,
    random_packets,
    share_delivered,
)

LINKS = {"comb128": ("tu6", doppler_hz("comb128", 0.3)), "80211p": (FOUR_PATHS, 1000)}
SEEDS = (201, 202, 203)
UNFINISHED = 12  # DVB-T packets that the outer interleaver still holds when a signal ends
STEP_DB = 0.5
#: Where the search for each threshold starts, by antennas.
STARTS_DB = {
    "comb128": {1: 5, 2: 1, 4: -2.5},
    "80211p": {1: 8.5, 2: 3, 4: -1},
    "dvbt": {1: 16, 2: 11},
}


@cache
def link(waveform, antennas, seed):
    """What was sent, and its samples at the antennas, with no noise."""
    if waveform == "dvbt":
        sent, packets = dvbt.make_signal(150, seed=seed)
        channel = fastfade.FadingChannel(
            "tu6", dvbt.SAMPLE_RATE, doppler_hz=200, seed=seed, antennas=antennas
        )
        return packets, np.atleast_2d(channel.process(sent))
    packets = random_packets(300, 300, seed)
    profile, doppler = LINKS[waveform]
    samples = faded_packets(
        packets, waveform, profile, None, seed, doppler_hz=doppler, antennas=antennas
    )
    return packets, np.atleast_2d(samples)


def noisy(rows, snr_db, seed):
    unit = np.random.default_rng(seed).standard_normal((len(rows), 2 * rows.shape[1]), "f")
    return rows + unit.view("F") * np.float32(10 ** (-snr_db / 20) / 2**0.5)


def delivered(waveform, antennas, snr_db, fault=lambda rows, _: rows):
    shares = []
    for seed in SEEDS:
        packets, rows = link(waveform, antennas, seed)
        samples = fault(noisy(rows, snr_db, seed), np.random.default_rng([seed, 1]))
        payloads = good_payloads(fastfade.demodulate(samples, waveform))
        if waveform == "dvbt":
            good = set(dvbt.good_numbers(b"".join(payloads), packets))
            shares.append(len(good) / (len(packets) - UNFINISHED))
        else:
            shares.append(share_delivered(packets, payloads))
    return np.mean(shares)


def threshold_db(waveform, antennas):
    """Steps until the share crosses the target, and interpolates."""
    target = 0.99 if waveform == "dvbt" else 0.9
    snr_db = STARTS_DB[waveform][antennas]
    share = delivered(waveform, antennas, snr_db)
    step = STEP_DB if share < target else -STEP_DB
    while ((other := delivered(waveform, antennas, snr_db + step)) < target) == (share < target):
        snr_db, share = snr_db + step, other
    return snr_db + step * (target - share) / (other - share)


def gain(waveform):
    """The SNR per antenna for 90% of the packets, or 99% of DVB-T's."""
    return {antennas: f"{threshold_db(waveform, antennas):.1f}" for antennas in STARTS_DB[waveform]}


def faults(waveform):
    """Packets delivered by two antennas at 25 dB."""
    return {
        name: f"{delivered(waveform, 2, 25, each):.1%}" for name, each in ANTENNA_FAULTS.items()
    }


def cost(waveform):
    """CPU time at 25 dB over one antenna's, as the best of five runs."""
    signals = {count: noisy(link(waveform, count, SEEDS[0])[1], 25, 0) for count in (1, 2, 4)}
    best = dict.fromkeys(signals, np.inf)
    for _ in range(5):
        for count, samples in signals.items():
            start = time.process_time()
            fastfade.demodulate(samples, waveform)
            best[count] = min(best[count], time.process_time() - start)
    return {count: f"{seconds / best[1]:.2f}" for count, seconds in best.items()}


def main():
    tables = {each.__name__: each for each in (gain, faults, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--waveform", nargs="+", choices=STARTS_DB, default=STARTS_DB)
    args = parser.parse_args()
    print(tables[args.table].__doc__)
    for waveform in args.waveform:
        for column, value in tables[args.table](waveform).items():
            print(f"| {waveform} | {column} | {value} |", flush=True)


if __name__ == "__main__":
    main()
