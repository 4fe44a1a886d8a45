# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay of a lone 200-byte packet through `fastfade tx - - | fastfade rx -`, by the clock."""

import random
import statistics
import time

from modem import payloads
from pipe_link import link

PACKETS = 100
START_S = 5  # for both programs to load
LONGEST_PAUSE_S = 0.4  # beyond every timer in them


def delays_ms(waveform, udp):
    flags, pauses = ["--waveform", waveform], random.Random(0)
    with link(flags, flags, udp) as (send, receive):
        time.sleep(START_S)
        for packet in payloads(1 + PACKETS, 200):
            start_s = time.perf_counter()
            send(packet)
            assert receive() == packet
            yield 1e3 * (time.perf_counter() - start_s)
            time.sleep(pauses.uniform(0, LONGEST_PAUSE_S))


def main():
    print("waveform  through   first  median   worst, in ms")
    for waveform in "comb128", "80211a":
        for udp in False, True:
            first, *later = delays_ms(waveform, udp)
            figures = (f"{each:7.1f}" for each in (first, statistics.median(later), max(later)))
            print(f"{waveform:9} {'UDP' if udp else 'stdout':7}", *figures)


if __name__ == "__main__":
    main()
