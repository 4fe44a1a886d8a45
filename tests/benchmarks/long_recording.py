# SPDX-License-Identifier: GPL-3.0-or-later
"""CPU time and peak memory of `fastfade rx` on a recording, and on one ten times as long."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import fastfade

PACKETS = 500
RUNS = 3
MEASURED = """
import sys, time
from gnuradio.fastfade._cli import main, rx
start = time.process_time()
assert main() == 0
peak_kb = open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]
print(time.process_time() - start, peak_kb, file=sys.stderr)
"""


def measure(path):
    """Seconds after the imports, and megabytes."""
    arguments = [sys.executable, "-c", MEASURED, "rx", path, "--waveform", "comb128", "--json"]
    result = subprocess.run(
        arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True
    )
    seconds, peak_kb = result.stderr.split()[-2:]
    return float(seconds), int(peak_kb) / 1024


def main():
    random = np.random.default_rng(0)
    parts = fastfade.modulate([random.bytes(200) for _ in range(PACKETS)], gap=400).view(np.float32)
    piece = (parts * 100 + random.normal(scale=2, size=parts.size)).astype(np.int8).tobytes()
    print("samples  CPU seconds  peak MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.sc8")
        for repeats in 10, 100:
            with path.open("wb") as file:
                file.writelines([piece] * repeats)
            seconds, megabytes = zip(*(measure(path) for _ in range(RUNS)), strict=True)
            print(
                f"{len(piece) // 2 * repeats / 1e6:5.0f} M {statistics.median(seconds):12.2f} "
                f"{statistics.median(megabytes):8.1f}"
            )


if __name__ == "__main__":
    main()
