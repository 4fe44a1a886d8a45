# SPDX-License-Identifier: GPL-3.0-or-later
"""How long Ctrl-C may have to wait, in calls on large arrays and in commands.

For a call it is the longest CPU time in which Python ran no signal handler. A command's process
group is signalled at several moments, and timed by the clock until it has gone.
"""

import itertools
import os
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from functools import partial

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade._bench import dvbt
from modem import COMMAND, noise, payloads, with_noise

GRID = fastfade.comb_grid()
SAMPLES = 1 << 25
LONGEST_CALL_S = 3
MOMENTS_S = 0.1, 0.4, 1.0, 1.6, 4.0


def frames(count, snr_db=20):
    sent = fastfade.modulate(payloads(20, 200))
    return np.resize(with_noise(sent, snr_db), count)


def cells(count, grid=GRID):
    data = np.random.default_rng(0).choice(grid.constellation, (256, grid.data_len))
    y = fastfade.FadingChannel(doppler_hz=300, snr_db=20).process_cells(
        grid.fill(data), grid.cp_len
    )
    return np.resize(y, (count // grid.fft_len, grid.fft_len))


def receive(method, count):
    is_tracker = method in fastfade.METHODS[fastfade.METHODS.index("cross-kalman") :]
    pilots = {"step": 1} if is_tracker else {"cluster": [0, 1, 0]} if method == "vsso" else {}
    grid = fastfade.comb_grid(128, 16, 16 if method == "vsso" else 4, **pilots)
    return partial(fastfade.Receiver(grid, method).process, cells(count, grid))


def equalise(count):
    y = cells(count)
    return partial(fastfade.Equaliser(GRID).process, y, np.repeat(y[:, np.newaxis], 3, 1))


def long_block(_):
    receiver = fastfade.Receiver(fastfade.comb_grid(32768, 2048))
    return partial(receiver.process, noise(64 * 32768).reshape(64, -1))


def hopeless_dvbt(_):
    samples = dvbt.make_signal(200, dvbt.USUAL_MODE)[0]
    return partial(fastfade.demodulate, with_noise(samples, 3), "dvbt")


def fading():
    return fastfade.FadingChannel(doppler_hz=1e5, snr_db=20)


CALLS = {
    "modulate": lambda count: partial(fastfade.modulate, [bytes(200)] * (count // 3600)),
    "demodulate": lambda count: partial(fastfade.demodulate, frames(count)),
    "demodulate, hopeless": lambda count: partial(fastfade.demodulate, frames(count, snr_db=0)),
    **{f"Receiver, {method}": partial(receive, method) for method in fastfade.METHODS},
    "Receiver, noise at FFT 32768": long_block,
    "demodulate, hopeless DVB-T": hopeless_dvbt,
    "Estimator": lambda count: partial(fastfade.Estimator(GRID).process, cells(count)),
    "Equaliser": equalise,
    "estimate_delays": lambda count: partial(fastfade.estimate_delays, GRID, cells(count)),
    "ofdm_demodulate": lambda count: partial(
        fastfade.ofdm_demodulate, GRID, frames(count - count % GRID.symbol_len)
    ),
    "FadingChannel": lambda count: partial(fading().process, frames(count)),
    "true_gains": lambda count: partial(fading().true_gains, count // 4),
}
COMMANDS = [
    "tx /dev/zero - --waveform comb128",
    "rx hopeless.cf32 --waveform comb128 --output out --annotations a.sigmf-meta",
    "rx hopeless.cf32",
    "rx hopeless.cf32 --waveform comb128 --report a.png",
    "rx - --format cf32",
    "demo --packets 5000",
    "simulate --snr 10 20 --errors 1000000000 --max-trials 1000000 --jobs 2",
    "reproduce",
    "bench",
]


def longest_wait_s(call):
    moments = [time.process_time()]

    def note(*_):
        moments.append(time.process_time())
        if moments[-1] - moments[0] > LONGEST_CALL_S:
            signal.setitimer(signal.ITIMER_PROF, 0)
            raise KeyboardInterrupt

    signal.signal(signal.SIGPROF, note)
    signal.setitimer(signal.ITIMER_PROF, 1e-3, 1e-3)
    with suppress(KeyboardInterrupt):
        call()
    signal.setitimer(signal.ITIMER_PROF, 0)
    return np.diff([*moments, time.process_time()]).max()


def exit_s(arguments, moment_s, number):
    """Nobody writes to its input, or reads its output."""
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, *arguments], **streams, start_new_session=True) as process:
        time.sleep(moment_s)
        if process.poll() is not None:
            return np.nan
        start_s = time.perf_counter()
        os.killpg(process.pid, number)
        message = process.stderr.read().decode()  # which its workers hold open too
        process.wait()
    if process.returncode != 130 or "Traceback" in message or "Warning" in message:
        print(f"NOT CLEAN at {moment_s} s, status {process.returncode}: {message}")
    return time.perf_counter() - start_s


def main():
    for name, prepare in CALLS.items():
        print(f"{longest_wait_s(prepare(SAMPLES)):5.2f} s  {name}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        frames(SAMPLES // 2, snr_db=0).tofile("hopeless.cf32")
        numbers = itertools.cycle([signal.SIGINT, signal.SIGTERM])
        for each in COMMANDS:
            times_s = (exit_s(each.split(), moment, next(numbers)) for moment in MOMENTS_S)
            print(*(f"{time_s:5.2f}" for time_s in times_s), f"s  {each}", flush=True)


if __name__ == "__main__":
    main()
