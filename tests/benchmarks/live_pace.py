# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether `fastfade rx - --live` keeps pace on one core, where every other frame is hopeless.

The channel is 802.11p at 10 MS/s, on the four paths at 1 kHz: 500 bytes of QPSK 1/2 at 26 dB, and
1,500 bytes of 64-QAM 3/4 at 10 dB, in turn. The samples go into a pipe by the clock, as a radio's
would. This is timed by the wall clock, so it needs an idle machine.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time

import numpy as np
from gnuradio import fastfade
from reference.packet_link import FOUR_PATHS, random_packets

SAMPLE_RATE = 10e6
STRONG_BYTES = 500
GAP_SAMPLES = 320  # 802.11p's shortest space between frames
TRANSFER_SAMPLES = 1 << 16


def make_channel(seconds, seed):
    """The samples, and the packets of the strong frames."""
    weak = [
        10 ** (-16 / 20) * fastfade.modulate(each, "80211p", modulation="64qam", code_rate="3/4")
        for each in random_packets(50, 1500, seed + 1)
    ]
    example = fastfade.modulate(bytes(STRONG_BYTES), "80211p")
    count = int(seconds * SAMPLE_RATE / (len(example) + len(weak[0]) + 2 * GAP_SAMPLES))
    packets = random_packets(count, STRONG_BYTES, seed)
    gap, parts = np.zeros(GAP_SAMPLES, np.complex64), []
    for n, packet in enumerate(packets):
        parts += [gap, fastfade.modulate(packet, "80211p"), gap, weak[n % len(weak)]]
    power = float(np.mean(np.abs(example) ** 2))
    channel = fastfade.FadingChannel(
        FOUR_PATHS, SAMPLE_RATE, doppler_hz=1000, snr_db=26, signal_power=power, seed=seed
    )
    return channel.process(np.concatenate(parts)), packets


def play(samples, pipe):
    """Returns the longest that samples had to wait for room in the pipe, in seconds."""
    pipe.write(np.zeros(8 * TRANSFER_SAMPLES, np.complex64))  # which returns once rx has started
    start_s, longest_s = time.perf_counter(), 0.0
    for first in range(0, len(samples), TRANSFER_SAMPLES):
        due_s = start_s + (first + TRANSFER_SAMPLES) / SAMPLE_RATE
        time.sleep(max(due_s - time.perf_counter(), 0))
        pipe.write(samples[first : first + TRANSFER_SAMPLES])
        longest_s = max(longest_s, time.perf_counter() - due_s)
    return longest_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--seed", type=int, default=5000)
    parser.add_argument("--no-live", action="store_true", help="to compare")
    args = parser.parse_args()
    samples, packets = make_channel(args.seconds, args.seed)
    core = max(os.sched_getaffinity(0))
    with tempfile.NamedTemporaryFile() as output:
        rx = f"rx - --format cf32 --waveform 80211p --{'no-' * args.no_live}live --output".split()
        command = ["taskset", "-c", str(core), sys.executable, "-m", "gnuradio.fastfade", *rx]
        with subprocess.Popen([*command, output.name], stdin=subprocess.PIPE, bufsize=0) as process:
            wait_s = play(samples, process.stdin)
            closed_s = time.perf_counter()
        end_s = time.perf_counter() - closed_s
        delivered = set(map(bytes, np.fromfile(output.name, "u1").reshape(-1, STRONG_BYTES)))
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"{len(delivered & set(packets))} of {len(packets)} strong frames, in {args.seconds:g} s. "
        f"Samples waited for up to {1e3 * wait_s:.0f} ms, and rx ended {end_s:.2f} s after them.\n"
        f"It took {usage.ru_utime + usage.ru_stime:.1f} CPU-seconds, with its start. "
        f"The machine's load was {os.getloadavg()[0]:.1f}."
    )


if __name__ == "__main__":
    main()
