# SPDX-License-Identifier: GPL-3.0-or-later
"""What real captures have, on any grid of cells, and what an ideal receiver makes of them."""

import dataclasses

import numpy as np
from gnuradio import fastfade
from scipy import signal

from . import described_link as link


@dataclasses.dataclass
class Score:
    sent: int
    missed: int
    strays: int
    error_rate: float
    ideal_rate: float  # given the timing, the offsets and the channel, with none of the faults


class Capture:
    """Frames after three paths in the first `reach` of the prefix, which fade slowly.

    The methods from `clean` on each add a fault.
    """

    def __init__(self, cells, count, seed, snr_db=22, doppler=0.002, reach=0.5):
        self.cells, self._rng = cells, np.random.default_rng(seed)
        self._sent = link.send(cells, count, self._rng)
        delays = np.array([0, 0.3, 1]) * reach * np.median(cells.prefixes) / cells.sample_rate
        self._channel = fastfade.ChannelProfile(delays, [0, -4, -8]), doppler, None, seed
        self._noise = 10 ** (-snr_db / 20)
        self._scored = np.ones(cells.data.shape, bool)
        self._whole = np.ones(count, bool)
        self._arguments = {}
        self._receive(2.4, 30)

    def _receive(self, offset, ppm):
        self._offset = offset
        faded = link.through_channel(self.cells, self._sent, *self._channel, offset, ppm)
        self.samples, self.starts = faded.samples + self._noise_of(len(faded.samples)), faded.starts

    def _noise_of(self, shape):
        return self._noise * (self._rng.normal(size=(*np.atleast_1d(shape), 2)) @ [1, 1j]) / 2**0.5

    def _tone(self, carrier):
        return np.exp(2j * np.pi * carrier / self.cells.fft_len * np.arange(len(self.samples)))

    @property
    def _carriers(self):
        return np.arange(self.cells.fft_len) - self.cells.fft_len // 2

    def _cells_at(self, samples, start):
        size = self.cells.fft_len
        ends = start + np.cumsum(self.cells.prefixes + size)
        windows = samples[ends[:, None] - size - 2 + np.arange(size)]
        return np.fft.fftshift(np.fft.fft(windows, norm="ortho"), axes=1)

    def _ideal_errors(self, faded, start, numbers):
        data, points = self.cells.data, self.cells.constellation
        gains = np.abs(self._cells_at(faded, start)[data] / points[numbers])
        equalised = points[numbers] + self._noise_of(len(numbers)) / gains
        return np.abs(equalised[:, None] - points).argmin(axis=1) != numbers

    def score(self):
        self.frames = fastfade.demodulate(self.samples, self.cells.waveform(), **self._arguments)
        tolerance = self._arguments.get("sample_rate", 1) / self.cells.sample_rate
        tolerance = max(tolerance, 1) * self.cells.prefixes.max()
        found, strays = link.Sent(None, self.starts, None).match(self.frames, tolerance)
        faded = link.through_channel(self.cells, self._sent, *self._channel, 0, 0).samples
        scored, points = self._scored[self.cells.data], self.cells.constellation
        own, ideal = [], []
        for n in np.flatnonzero(self._whole):
            if found[n] is not None:
                numbers = self._sent.numbers[n]
                own.append(np.abs(found[n].symbols - points[numbers])[scored] > 1e-3)
                ideal.append(self._ideal_errors(faded, self._sent.starts[n], numbers)[scored])
        whole = int(self._whole.sum())
        return Score(whole, whole - len(own), len(strays), np.mean(own or 1), np.mean(ideal or 0))

    def clean(self):
        pass

    def filter(self):
        """A receiver's filter cuts off the top tenth of the carriers, which are not scored."""
        used = self._carriers[(self.cells.data | (self.cells.known != 0)).any(axis=0)]
        edge, slope = used[-1] - 0.1 * np.ptp(used), 0.015 * np.ptp(used) + 1
        carriers = np.fft.fftfreq(len(self.samples)) * self.cells.fft_len - self._offset
        gains = 1 / (1 + np.exp(np.clip(4 * (carriers - edge) / slope, -50, 50)))
        self.samples = np.fft.ifft(np.fft.fft(self.samples) * gains)
        self.samples += self._noise_of(len(self.samples)) / 30
        self._scored &= self._carriers < edge - slope

    def spur(self):
        """A tone 15 dB above a cell, on a pilot. The five carriers around it are not scored."""
        counts = (self.cells.known != 0).sum(axis=0)
        pilots = self._carriers[counts == counts.max()]
        carrier = pilots[len(pilots) // 3]
        self.samples += self._tone(carrier + self._offset + 0.1) * (32 / self.cells.fft_len) ** 0.5
        self._scored &= np.abs(self._carriers - carrier) > 2

    def dc_offset(self):
        """A tenth of the signal's power."""
        self.samples += 0.3 * np.std(self.samples)

    def neighbour(self):
        """At 10/3 of the rate, with bursts of the same kind on the next channel, 15 dB stronger."""
        ratio, rate = 10 / 3, self.cells.sample_rate
        other = link.send(self.cells, len(self.starts) + 1, self._rng).samples
        other = np.roll(other, self.cells.frame_len // 3)[: len(self.samples)]
        other = other * (np.arange(len(other)) // (0.7 * self.cells.frame_len) % 2)
        own, other = (signal.resample(x, int(ratio * len(x))) for x in (self.samples, other))
        turns = 2j * np.pi / ratio * np.arange(len(own))
        self.samples = own * np.exp(0.6 * turns) + 5.6 * other * np.exp(-0.5 * turns)
        self.starts = self.starts * ratio
        self._arguments = {"sample_rate": ratio * rate, "frequency_offset": 0.6 * rate}

    def wrong_rate(self):
        """Given as 12,001 for 12,000."""
        self._receive(-1.5, -30)
        self._arguments = {"sample_rate": self.cells.sample_rate * 12001 / 12000}

    def low_rate(self):
        """Recorded at just over the width of the carriers."""
        cells = self.cells
        used = self._carriers[
            (cells.data | (cells.known != 0) | np.asarray(cells.opaque, bool)).any(axis=0)
        ]
        share = (2.1 * np.abs(used).max() + 6) / cells.fft_len
        ratio = int(share * len(self.samples)) / len(self.samples)
        self.samples = signal.resample(self.samples, round(ratio * len(self.samples)))
        self.starts = self.starts * ratio
        self._arguments = {"sample_rate": ratio * cells.sample_rate}

    def poor_clock(self):
        self._receive(6.5, 150)

    def cut(self):
        """The file begins inside one frame, and ends inside another."""
        first, last = (self.starts[[0, -1]] + np.array([0.4, 0.6]) * self.cells.frame_len).astype(
            int
        )
        self.samples, self.starts = self.samples[first:last], self.starts - first
        self._whole[[0, -1]] = False

    def one_frame(self):
        """The file is one frame, to the sample."""
        first = round(self.starts[1])
        self.samples = self.samples[first : first + self.cells.frame_len]
        self.starts = self.starts - first
        self._whole = np.arange(len(self.starts)) == 1

    def lost_samples(self):
        """An overflow inside the second frame, with no tag."""
        place = int(self.starts[1] + self.cells.frame_len / 2)
        count = int(self.cells.frame_len * self._rng.uniform(0.05, 0.4))
        self.samples = np.delete(self.samples, slice(place, place + count))
        self.starts[2:] -= count
        self._whole[1] = False

    def phase_noise(self):
        """A random walk of 0.05 radians a symbol."""
        steps = self._rng.normal(size=len(self.samples)) * 0.05 / self.cells.fft_len**0.5
        self.samples *= np.exp(1j * np.cumsum(steps))

    def drift(self):
        """An oscillator that moves by a fifth of a carrier in 1000 symbols."""
        symbols = np.arange(len(self.samples)) / self.cells.fft_len
        self.samples *= np.exp(1j * np.pi * 2e-4 * symbols**2)

    def idle_cells(self, busy_share=0.3):
        """Opaque cells are sent in only a third of the symbols, and then 3 dB stronger."""
        for start in self._sent.starts if self.cells.opaque is not None else ():
            grid = self._cells_at(np.roll(self._sent.samples, -2), start)
            gains = 1.4 * (self._rng.random((len(grid), 1)) < busy_share)
            grid *= np.where(self.cells.opaque, gains, 1)
            self._sent.samples[start : start + self.cells.frame_len] = self.cells.samples_of(grid)
        self._receive(2.4, 30)

    def no_traffic(self):
        """Opaque cells are not sent at all."""
        self.idle_cells(0)


FAULTS = [name for name in vars(Capture) if name[0] != "_" and name != "score"]
