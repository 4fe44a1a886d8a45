# SPDX-License-Identifier: GPL-3.0-or-later
"""Two off-air FreeDV recordings from Debian's codec2-examples, and what libcodec2 finds there."""

import ctypes
import ctypes.util
import dataclasses
import functools
import pathlib

import numpy as np

FOLDER = pathlib.Path("/usr/share/codec2")
RATE, CENTRE_HZ = 8000, 1500
POINTS = np.array([1, 1j, -1j, -1])
_PAYLOAD, _ERRORS = 4, 8


@dataclasses.dataclass(frozen=True)
class Mode:
    number: int
    recording: str
    header_bytes: int
    payload_bytes: int
    fft_len: int
    cp_len: int
    latency: int  # from a frame's start to where libcodec2 has read when it gives the payload
    scored_cells: int


DATAC1 = Mode(10, "raw/test_datac1_006.raw", 0, 512, 128, 48, 35_550, 4096)
MODE_700D = Mode(7, "wav/vk2tpm_004.wav", 44, 14, 144, 16, 2_880, 112)


@functools.cache
def _library():
    library = ctypes.CDLL(ctypes.util.find_library("codec2"))
    library.freedv_open.restype = ctypes.c_void_p
    return library


class Modem:
    def __init__(self, mode):
        self.mode = mode
        self._handle = ctypes.c_void_p(_library().freedv_open(mode.number))
        self._call("set_tx_bpf", 0)
        if mode is DATAC1:
            self._call("set_frames_per_burst", 1)

    def _call(self, name, *arguments):
        arguments = [each.ctypes if isinstance(each, np.ndarray) else each for each in arguments]
        return getattr(_library(), f"freedv_{name}")(self._handle, *arguments)

    def receive(self, audio):
        """About where each good frame starts, and its payload."""
        read, payload = 0, np.zeros(1024, np.uint8)
        while read + (count := self._call("nin")) <= len(audio):
            self._call("rawdatarx", payload, audio[read : read + count].copy())
            read += count
            if self._call("get_rx_status") & (_PAYLOAD | _ERRORS) == _PAYLOAD:
                yield read - self.mode.latency, payload[: self.mode.payload_bytes].copy()

    def transmit(self, payload):
        """A frame's complex samples, around CENTRE_HZ."""
        samples = np.zeros(self._call("get_n_tx_modem_samples"), np.complex64)
        self._call("rawdatacomptx", samples, payload)
        if self.mode is not DATAC1:
            return samples
        ends = []
        for name in ("rawdatapreamblecomptx", "rawdatapostamblecomptx"):
            buffer = np.zeros_like(samples)
            ends.append(buffer[: self._call(name, buffer)])
        return np.concatenate([ends[0], samples, ends[1]])

    def bits_of(self, samples, data):
        """The scored bits in a transmitted frame, whose data cells are `data`."""
        mode = self.mode
        bodies = samples.reshape(-1, mode.fft_len + mode.cp_len)[:, mode.cp_len :]
        centre = mode.fft_len // 2 - CENTRE_HZ * mode.fft_len // RATE
        cells = np.roll(np.fft.fft(bodies), centre, axis=1)[data][: mode.scored_cells]
        numbers = (cells[:, None] * POINTS.conj()).real.argmax(axis=1)
        return np.stack([numbers >> 1, numbers & 1], axis=1).ravel()


def recording(mode):
    return np.fromfile(FOLDER / mode.recording, "<i2", offset=mode.header_bytes)


def truth(mode, data):
    """About where each frame that libcodec2 decodes starts, and the bits that were sent in it."""
    receiver, transmitter = Modem(mode), Modem(mode)
    return [
        (start, transmitter.bits_of(transmitter.transmit(payload), data))
        for start, payload in receiver.receive(recording(mode))
    ]


def score(frames, sent, tolerance=500):
    """The frames of `sent` that were missed, and the raw bit errors in the others."""
    missed = errors = 0
    for start, bits in sent:
        near = [frame for frame in frames if abs(frame.sample - start) <= tolerance]
        missed += not near
        errors += int((near[0].bits[: len(bits)] != bits).sum()) if near else 0
    return missed, errors


def fast_shortwave(data, bursts, rng, offset_hz=0.0, spread_hz=4, snr_db=8):
    """DATAC1 audio after two equal paths 2 ms apart, with a Gaussian Doppler spectrum whose width
    is two sigma. The SNR is in 3 kHz. Returns it with each burst's start and bits."""
    modem, parts, sent = Modem(DATAC1), [], []
    for _ in range(bursts):
        parts.append(np.zeros(rng.integers(1000, 3000)))
        frame = modem.transmit(rng.integers(256, size=512, dtype=np.uint8))
        sent.append((sum(map(len, parts)), modem.bits_of(frame, data)))
        parts.append(frame / np.sqrt(np.mean(np.abs(frame) ** 2)))
    signal = np.concatenate([*parts, np.zeros(2000)])
    count = len(signal)
    shape = np.exp(-((np.fft.fftfreq(count, 1 / RATE) / spread_hz) ** 2))
    gains = np.fft.ifft(shape * (rng.normal(size=(2, count)) + 1j * rng.normal(size=(2, count))))
    gains /= np.sqrt(2 * np.mean(np.abs(gains) ** 2, axis=1, keepdims=True))
    faded = gains[0] * signal + gains[1] * np.roll(signal, 16)
    audio = np.sqrt(2) * (faded * np.exp(2j * np.pi * offset_hz / RATE * np.arange(count))).real
    return audio + rng.normal(size=count) * np.sqrt(4000 / 3000 * 10 ** (-snr_db / 10)), sent
