# SPDX-License-Identifier: GPL-3.0-or-later
"""liquid-dsp's `ofdmflexframe` as a peer, where the library is installed."""

import ctypes
import ctypes.util
import time
from ctypes import c_int, c_uint, c_void_p

import numpy as np
from numpy.typing import NDArray

from .flowgraph import Timing

SHAPE = (128, 144)  # the lengths of its FFT and symbol
_GRID = (SHAPE[0], SHAPE[1] - SHAPE[0], 4, None)  # FFT, prefix, taper, and the default carriers
_Callback = ctypes.CFUNCTYPE(c_int, c_void_p, c_int, c_void_p, c_uint, c_int)


def is_installed() -> bool:
    return ctypes.util.find_library("liquid") is not None


def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(ctypes.util.find_library("liquid"))
    library.ofdmflexframegen_create.restype = c_void_p
    library.ofdmflexframesync_create.restype = c_void_p
    return library


def transmit(packets: list[bytes]) -> NDArray[np.complex64]:
    """Frames of QPSK with a Golay code and a CRC-32."""
    liquid = _library()
    properties = (c_uint * 4)(
        liquid.liquid_getopt_str2crc(b"crc32"),
        liquid.liquid_getopt_str2fec(b"g2412"),
        liquid.liquid_getopt_str2fec(b"none"),
        liquid.liquid_getopt_str2mod(b"qpsk"),
    )
    generator = c_void_p(liquid.ofdmflexframegen_create(*_GRID, properties))
    symbols = []
    for packet in packets:
        liquid.ofdmflexframegen_assemble(generator, bytes(8), packet, len(packet))
        done = False
        while not done:
            symbol = np.zeros(SHAPE[1], np.complex64)
            done = liquid.ofdmflexframegen_write(
                generator, c_void_p(symbol.ctypes.data), len(symbol)
            )
            symbols.append(symbol)
    liquid.ofdmflexframegen_destroy(generator)
    return np.concatenate(symbols)


def receive(samples: NDArray[np.complex64]) -> Timing:
    """Times its synchroniser, outside any flowgraph."""
    liquid = _library()
    payloads: list[bytes] = []

    def on_frame(_header: int, _good: int, payload: int, length: int, valid: int) -> int:
        if valid:
            payloads.append(ctypes.string_at(payload, length))
        return 0

    callback = _Callback(on_frame)
    synchroniser = c_void_p(liquid.ofdmflexframesync_create(*_GRID, callback, None))
    start = time.process_time()
    liquid.ofdmflexframesync_execute(synchroniser, c_void_p(samples.ctypes.data), len(samples))
    seconds = time.process_time() - start
    liquid.ofdmflexframesync_destroy(synchroniser)
    return Timing(seconds, seconds, b"".join(payloads), None)
