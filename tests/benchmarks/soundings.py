# SPDX-License-Identifier: GPL-3.0-or-later
"""Soundings against the simulator's true channel.

PYTHONPATH=build/site:tests python3 tests/benchmarks/soundings.py SEED [PART...]

The parts are errors, spreads, paths, replay and cost.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade import theory
from reference.true_sounding import Drive, difference_db, lte_like

SEED = int(sys.argv[1])
LTE = lte_like()
#: The waveform, its FFT and prefix, the profile, the Doppler shift, and the frames.
CASES = {
    "comb128, tu6, fdT 0.02": ("comb128", 128, 16, "tu6", 278, 20),
    "comb128, tu6, fdT 0.1": ("comb128", 128, 16, "tu6", 1389, 20),
    "comb128, tu6, fdT 0.3": ("comb128", 128, 16, "tu6", 4167, 20),
    "80211p, highway": ("80211p", 64, 16, "v2v-highway-nlos", None, 30),
    "80211p, epa, 1 kHz": ("80211p", 64, 16, "epa", 1000, 30),
    "LTE's pilots, eva, 70 Hz": (LTE, 512, 36, "eva", 70, 5),
    "LTE's pilots, eva, 1 kHz": (LTE, 512, 36, "eva", 1000, 5),
}


def in_db(ratio):
    return 10 * np.log10(ratio)


def bound_db(drive, sounding, fft_len, cp_len):
    """With Jakes' spectrum on every path, every cell known, and no end to the signal."""
    carriers = np.rint(sounding.frequencies_hz * fft_len / drive.rate)
    grid = fastfade.Grid(fft_len, cp_len, carriers[1:], carriers[:1], [1])
    true = drive.channel().prior(fft_len + cp_len)
    prior = fastfade.ChannelPrior(true.delays, true.powers, true.doppler, drive.noise)
    return 10 * np.log10(theory.offline_bcrb(grid, prior).response / drive.noise)


def errors():
    print("At 10, 20 and 30 dB: error over noise / stated over true / error over BCRB, in dB")
    for name, (waveform, fft_len, cp_len, profile, doppler_hz, frames) in CASES.items():
        cells = []
        for snr_db in 10, 20, 30:
            drive = Drive(waveform, profile, doppler_hz, snr_db, frames, SEED)
            sounding = fastfade.sound(drive.received, waveform)
            true, stated = drive.errors(sounding)
            over = true - bound_db(drive, sounding, fft_len, cp_len)
            stretches = len(np.unique(sounding.stretches))
            cells.append(f"{true:5.1f} / {stated - true:+.1f} / {over:4.1f} ({stretches:2})")
        print(f"{name:26}", *cells, sep=" | ")


def spreads():
    print("At 10 and 30 dB: the delay and Doppler spreads over the profile's")
    for waveform, frames, shifts_hz in ("comb128", 150, (700, 4167)), (LTE, 30, (70, 1000)):
        for profile in "eva", "etu", "tu6":
            cells = []
            for doppler_hz, snr_db in ((a, b) for a in shifts_hz for b in (10, 30)):
                drive = Drive(waveform, profile, doppler_hz, snr_db, frames, SEED)
                found = fastfade.sound(drive.received, waveform)
                delay = found.delay_spread_s / fastfade.ChannelProfile.named(profile).delay_spread_s
                doppler = found.doppler_spread_hz / doppler_hz * np.sqrt(2)
                cells.append(f"{doppler_hz} Hz {delay:.2f} {doppler:.2f}")
            print(f"{waveform!s:10} {profile}", *cells, sep=" | ")
    print("One still path at 10, 20 and 30 dB: samples, and fdT")
    for waveform, frames, symbol_len in ("comb128", 10, 144), ("80211p", 10, 80), (LTE, 3, 548):
        cells = []
        for snr_db in 10, 20, 30:
            path = fastfade.ChannelProfile([0.37e-6], [0], "static")
            drive = Drive(waveform, path, 0, snr_db, frames, SEED, cfo_hz=3e3, clock_offset_ppm=5)
            found = fastfade.sound(drive.received, waveform)
            doppler = found.doppler_spread_hz * symbol_len / drive.rate
            cells.append(
                f"{found.delay_spread_s * drive.rate:.3f} {doppler:.4f} {len(found.paths)}"
            )
        print(f"{waveform!s:10}", *cells, sep=" | ")


def paths():
    masts = fastfade.ChannelProfile([0, 1.5e-6], [0, 0], "line", [870, -870])
    for waveform in LTE, lte_like(128, 36):
        for seed in range(SEED, SEED + 3):
            drive = Drive(waveform, masts, None, 20, 4, seed)
            found = fastfade.sound(drive.received, waveform).paths
            print(
                [
                    f"{x.delay_s * 1e6:.3f} us {x.doppler_hz:.1f} Hz {x.power_db:.1f} dB"
                    for x in found
                ]
            )


def replay():
    print("Through a sounding at 30 dB, against the channel that was sounded, in dB")
    for name, (waveform, fft_len, _, profile, doppler_hz, frames) in CASES.items():
        drive = Drive(
            waveform, profile, doppler_hz, 30, min(frames, 3 if waveform is LTE else 8), SEED
        )
        sounding = fastfade.sound(drive.received, waveform)
        true = drive.channel().process(drive.sent)
        replayed = fastfade.FadingChannel(sounding, drive.rate).process(drive.sent)
        shares = []
        for stretch in np.unique(sounding.stretches):
            first, last = sounding.times_s[sounding.stretches == stretch][[0, -1]] * drive.rate
            part = slice(round(first - fft_len / 2), round(last + fft_len / 2))
            shares.append(10 ** (difference_db(true[part], replayed[part]) / 10))
        print(f"{name:26} {in_db(np.mean(shares)):.1f}, worst {in_db(max(shares)):.1f}")


def run_rx(*arguments):
    """Its CPU time in seconds, and its peak memory in MB."""
    command = [sys.executable, "-m", "gnuradio.fastfade", "rx", *arguments, "--output", os.devnull]
    # From a small process, since a child's peak begins at its parent's.
    meter = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(*resource.getrusage(resource.RUSAGE_CHILDREN)[:3])"
    )
    run = subprocess.run([sys.executable, "-c", meter, *command], capture_output=True, check=True)
    user_s, system_s, peak_kb = map(float, run.stdout.split())
    return user_s + system_s, peak_kb / 1024


def cost():
    print("sound over demodulate; rx --sounding over rx, on 20 million samples; its MB on 2 and 20")
    for name in (
        "comb128, tu6, fdT 0.02",
        "comb128, tu6, fdT 0.3",
        "80211p, highway",
        *list(CASES)[-2:],
    ):
        waveform, _, _, profile, doppler_hz, frames = CASES[name]
        received = Drive(waveform, profile, doppler_hz, 20, 2 * frames, SEED).received
        seconds = np.full(2, np.inf)
        for index, function in [*enumerate((fastfade.demodulate, fastfade.sound))] * 5:
            start = time.process_time()
            function(received, waveform)
            seconds[index] = min(seconds[index], time.process_time() - start)
        with tempfile.TemporaryDirectory() as folder:
            if waveform is LTE:
                LTE.save(waveform := Path(folder, "a.yml"))
            sounding, runs = ["--sounding", Path(folder, "a.h5")], []
            for count, options in (2e6, sounding), (2e7, sounding), (2e7, []):
                with Path(folder, "a.cf32").open("wb") as file:
                    for _ in range(round(count / len(received))):
                        received.tofile(file)
                runs.append(run_rx(file.name, "--waveform", waveform, *options))
        (_, short_mb), (sounding_s, long_mb), (plain_s, _) = runs
        ratios = f"{seconds[1] / seconds[0]:.2f}; {sounding_s / plain_s:.2f}"
        print(f"{name:26} {ratios}; {short_mb:.0f}, {long_mb:.0f}")


for part in sys.argv[2:] or ["errors", "spreads", "paths", "replay", "cost"]:
    globals()[part]()
