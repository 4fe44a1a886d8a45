# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter in NumPy for a cell like LTE's: one or two ports, and a load that may be light."""

import dataclasses

import numpy as np
from gnuradio import fastfade

from .described_link import QAM16, QPSK, Cells, Sent

SYMBOLS = 14
BLOCK_CARRIERS = 12
LEAD = 500


@dataclasses.dataclass
class Downlink:
    """Both ports' pilots have their cells, however many ports send."""

    points: np.ndarray
    ports: int = 1
    is_alamouti: bool = False
    fft_len: int = 128
    blocks: int = 6
    #: Of 12 carriers each, from the lowest, whose cells are described as opaque.
    opaque_blocks: int = 0
    #: Whether every symbol has pilots, or two in seven.
    is_dense: bool = False

    def __post_init__(self):
        carriers = np.arange(self.fft_len) - self.fft_len // 2
        used = (np.abs(carriers) <= self.blocks * BLOCK_CARRIERS // 2) & (carriers != 0)
        index, row = np.cumsum(used) - 1, np.arange(SYMBOLS)[:, None] % 7
        self.block = index // BLOCK_CARRIERS
        even, odd = (row % 2 == 0, row % 2 == 1) if self.is_dense else (row == 0, row == 4)
        pilots = [
            used & (even & (index % 6 == first) | odd & (index % 6 == 3 - first))
            for first in (0, 3)
        ]
        known = pilots * np.random.default_rng(7).choice(QPSK, (2, SYMBOLS, self.fft_len))
        self.known = known[: self.ports]
        rest = used & ~pilots[0] & ~pilots[1]
        self.opaque = rest & (self.block < self.opaque_blocks)
        self.data = rest & ~self.opaque
        prefixes = np.array([10, *[9] * 6] * 2) * self.fft_len // 128
        self.cells = Cells(
            *(self.fft_len, prefixes, 15e3 * self.fft_len, self.known[0]),
            *(self.data, self.points, self.opaque, True),
        )

    def waveform(self, **more):
        arguments = vars(self.cells) | more
        if self.ports > 1:
            arguments |= {
                "known": self.known,
                "diversity": "alamouti" if self.is_alamouti else None,
            }
        return fastfade.Waveform(**arguments)

    def samples_of(self, values, opaque_values=0):
        """A frame, as [ports, count], whose data cells carry `values`."""
        grids = self.known.astype(complex)
        for cells, sent in (self.data, values), (self.opaque, opaque_values):
            sent = np.broadcast_to(sent, cells.sum())
            if self.is_alamouti:
                a, b = sent.reshape(-1, 2).T / np.sqrt(2)
                grids[0][cells] = np.ravel([a, b], "F")
                grids[1][cells] = np.ravel([-b.conj(), a.conj()], "F")
            else:
                grids[0][cells] = sent
        return np.array([self.cells.samples_of(grid) for grid in grids])

    def exchange(
        self,
        frames,
        doppler,
        snr_db,
        seed,
        *,
        antennas=1,
        load=1.0,
        is_scattered=False,
        opaque_gain=1.0,
        profile="eva",
        waveform=None,
    ):
        """`load` is the share of the blocks in use in a frame, or of scattered cells."""
        rng, load_rng = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1])
        numbers = rng.integers(len(self.points), size=(frames, self.data.sum()))
        blocks = np.broadcast_to(self.block, self.data.shape)[self.data]
        is_busy = load_rng.random(numbers.shape) < load
        if not is_scattered:
            is_busy = is_busy[:, blocks]
        opaque = opaque_gain * rng.choice(QAM16, (frames, self.opaque.sum()))
        parts = map(self.samples_of, self.points[numbers] * is_busy, opaque)
        sent = np.pad(np.hstack(list(parts)), [(0, 0), (LEAD, LEAD)]).astype(np.complex64)
        received = sum(
            fastfade.FadingChannel(
                profile,
                self.cells.sample_rate,
                doppler_hz=doppler * self.cells.sample_rate * SYMBOLS / self.cells.frame_len,
                snr_db=None if port else snr_db,
                cfo_hz=2000,
                antennas=antennas,
                seed=2 * seed + port,
            ).process(samples)
            for port, samples in enumerate(sent)
        )
        starts = LEAD + self.cells.frame_len * np.arange(frames)
        found, _ = Sent(received, starts, numbers).match(
            fastfade.demodulate(received, waveform or self.waveform()), self.fft_len // 4
        )
        return Exchange(self.points[numbers], is_busy, found)


@dataclasses.dataclass
class Exchange:
    sent: np.ndarray  #: [frames, data cells]
    is_busy: np.ndarray
    found: list  #: a frame, or None, for each that was sent

    @property
    def frames(self):
        return [frame for frame in self.found if frame]

    def error_rate(self, cells=None):
        """Of the busy cells, or of these. All of a missed frame's are wrong."""
        decided = [
            frame.symbols if frame else np.zeros_like(sent)
            for frame, sent in zip(self.found, self.sent, strict=True)
        ]
        is_wrong = np.abs(decided - self.sent) > 1e-3
        return is_wrong[self.is_busy if cells is None else cells].mean()

    def llr_sizes(self, cells):
        """The largest magnitude of each of these cells' LLRs."""
        return np.concatenate(
            [
                np.abs(frame.llrs).reshape(len(own), -1).max(axis=1)[own]
                for frame, own in zip(self.found, cells, strict=True)
                if frame
            ]
        )
