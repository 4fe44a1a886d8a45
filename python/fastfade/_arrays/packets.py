# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets to samples and back, on arrays."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._checks import MAX_ANTENNAS, checked_antennas, finite_array, whole_number
from .._described.decoder import Decoder
from .._described.waveform import Waveform, example_names, native_decoder
from .._standards import STANDARDS, Standard
from .pieces import PIECE_CELLS, concatenated

Frame = _native.Frame
#: A built-in waveform's name, a Waveform, a standard such as Lte, or the path of a description.
AnyWaveform = str | os.PathLike[str] | Waveform | Standard
#: The same, where a name is that of a waveform in C++.
KnownWaveform = str | Waveform | Standard


def waveform_names(*, transmit: bool = False) -> list[str]:
    return [each.name for each in _native.waveforms() if each.max_payload_bytes or not transmit]


def all_names(*, transmit: bool = False) -> list[str]:
    """With the standards in Python, which no search for an unnamed waveform tries."""
    return [*waveform_names(transmit=transmit), *STANDARDS]


def as_waveform(waveform: AnyWaveform, **settings: Any) -> KnownWaveform:
    """A standard takes those of `settings` that are not at their defaults."""
    if isinstance(waveform, str):
        waveform = STANDARDS.get(waveform, waveform)
    usual = _native.TransmitterOptions()
    given = {k: v for k, v in settings.items() if v is not None and v != getattr(usual, k, None)}
    if isinstance(waveform, Standard):
        return waveform._with(given)
    if "rnti" in given:
        raise ValueError(f"an RNTI is for the waveform lte, not for {waveform}")
    if isinstance(waveform, Waveform):
        return waveform
    if not isinstance(waveform, str | os.PathLike):
        raise ValueError(f"waveform must be a name, a Waveform or a path, not {waveform!r:.60}")
    name = os.fspath(waveform)
    if name in waveform_names():
        return name
    if name in example_names() or os.path.splitext(name)[1] or os.path.exists(name):
        return Waveform.load(name)
    raise ValueError(
        f"waveform must be {', '.join(all_names())} or the path of a description, not {name!r}"
    )


def waveform_info(waveform: AnyWaveform) -> Any:
    found = as_waveform(waveform)
    return _native.waveform_info(found) if isinstance(found, str) else found._info


def usual_packet_bytes(waveform: KnownWaveform) -> int:
    """A described frame has one size, so a packet fills it: with whole bytes, and loses no bit."""
    if isinstance(waveform, Waveform):
        return min(waveform.max_payload_bytes, waveform.bit_count // 8)
    return 200 if isinstance(waveform, str) else waveform._info.max_payload_bytes


def is_continuous(waveform: KnownWaveform) -> bool:
    if isinstance(waveform, str):
        return waveform == "dvbt"
    return isinstance(waveform, Standard) or waveform.continuous


def port_count(waveform: KnownWaveform) -> int:
    return 1 if isinstance(waveform, str) else waveform.ports


def is_80211(waveform: AnyWaveform) -> bool:
    return isinstance(waveform, str) and waveform in ("80211a", "80211p")


def tuning(
    waveform: AnyWaveform,
    sample_rate: float | None = None,
    frequency_offset: float = 0.0,
    bandwidth: float | None = None,
    *,
    transmit: bool = False,
) -> Any:
    """Where the waveform lies in a stream. A rate or bandwidth of None or 0 is its usual one."""
    sample_rate = float(finite_array("sample_rate", sample_rate or 0, float, 0))
    bandwidth = float(finite_array("bandwidth", bandwidth or 0, float, 0))
    offset = float(finite_array("frequency_offset", frequency_offset, float, 0))
    if bandwidth and not 1 <= bandwidth <= 1e11:
        raise ValueError(f"bandwidth must be from 1 to 1e11 Hz, not {bandwidth:g}")
    waveform = as_waveform(waveform, bandwidth=bandwidth or None)
    if isinstance(waveform, Standard):
        if not transmit:
            result = waveform._tuning(sample_rate, offset)
            result.validate()
            return result
        bandwidth = 0  # which it has taken
    info = waveform_info(waveform)
    waveform_rate = bandwidth * (8 / 7 if waveform == "dvbt" else 1) or info.sample_rate
    if not bandwidth and is_80211(waveform) and sample_rate in (5e6, 10e6):
        waveform_rate = min(waveform_rate, sample_rate)  # only a narrower channel fits
    result = _native.Tuning(waveform_rate, info.occupied_bandwidth, sample_rate, offset)
    if isinstance(waveform, Waveform):
        result.least_oversampling = waveform._least_oversampling
    result.validate()
    return result


def transmitter_options(modulation: str, code_rate: str, scramble: bool, code: str) -> Any:
    options = _native.TransmitterOptions()
    options.modulation = str(modulation)
    options.code = str(code)
    options.code_rate = str(code_rate)
    options.scramble = bool(scramble)
    return options


def check_coding(waveform: KnownWaveform, modulation: str, code: str, code_rate: str) -> None:
    """A description's receiver goes by the description, so its transmitter must too."""
    if not isinstance(waveform, Waveform):
        return
    usual = _native.TransmitterOptions()
    for name, value in {"modulation": modulation, "code": code, "code_rate": code_rate}.items():
        if value not in (getattr(usual, name), waveform._coding[name]):
            raise ValueError(
                f"{waveform} sets its own {name}, {waveform._coding[name]}: "
                f"for {value}, change the description at both ends"
            )


def receiver_options(
    waveform_rate: float,
    *,
    method: str = "auto",
    max_iterations: int = 0,
    threads: int = 1,
    keep_view: bool = False,
    modulation: str = "qpsk",
    scramble: bool = False,
    antennas: int = 1,
    live: bool = False,
    clean: bool = True,
    sound: bool = False,
) -> Any:
    options = _native.ReceiverOptions()
    options.clean = bool(clean)
    options.sound = bool(sound)
    options.live = bool(live)
    options.sample_rate = waveform_rate
    options.method = str(method)
    options.max_iterations = whole_number("max_iterations", max_iterations)
    options.threads = whole_number("threads", threads)
    options.antennas = checked_antennas(antennas)
    options.keep_view = bool(keep_view)
    options.modulation = str(modulation)
    options.scramble = bool(scramble)
    return options


def checked_gap(gap: int) -> int:
    gap = whole_number("gap", gap)
    if gap < 0:
        raise ValueError(f"gap must be 0 or more samples, not {gap}")
    return gap


def _packets(payload: Any) -> list[bytes]:
    if isinstance(payload, np.ndarray) and payload.dtype == np.uint8 and payload.ndim == 1:
        return [payload.tobytes()]
    if isinstance(payload, bytes | bytearray | memoryview):
        return [bytes(payload)]
    if isinstance(payload, Iterable) and not isinstance(payload, str):
        return [packet for each in payload for packet in _packets(each)]
    raise ValueError(
        f"payload must be bytes, a uint8 array or a list of them, not {type(payload).__name__}"
    )


def _by_antenna(samples: ArrayLike) -> NDArray[Any]:
    """As [antennas, count]."""
    if isinstance(samples, list | tuple) and samples and np.ndim(samples[0]) == 1:
        lengths = [np.size(each) for each in samples[: MAX_ANTENNAS + 1]]
        if len(set(lengths)) > 1:
            raise ValueError(f"each antenna must have the same number of samples, not {lengths}")
    array = np.asarray(samples)
    rows: NDArray[Any] = np.atleast_2d(array)
    if array.ndim not in (1, 2) or array.dtype.kind not in "iufc":
        raise ValueError(
            "samples must be numbers in one dimension, or [antennas, count], "
            f"not {array.dtype} {array.shape}"
        )
    if not 1 <= len(rows) <= MAX_ANTENNAS:
        raise ValueError(
            f"samples must have a row for each of 1 to {MAX_ANTENNAS} antennas, not the shape "
            f"{array.shape}" + (": transpose them" if rows.shape[1] <= MAX_ANTENNAS else "")
        )
    return rows


def modulate(
    payload: bytes | Iterable[bytes],
    waveform: AnyWaveform = "comb128",
    *,
    modulation: str = "qpsk",
    code: str = "convolutional",
    code_rate: str = "1/2",
    gap: int = 0,
    scramble: bool = False,
    sample_rate: float | None = None,
    frequency_offset: float = 0.0,
    bandwidth: float | None = None,
) -> NDArray[np.complex64]:
    """The samples of one frame, or of a frame for each payload in a list.

    For a description with two ports they are ``[ports, count]``.

    Args:
        payload: For 802.11, a MAC frame without its FCS. For a description with no CRC, the bits
            of the data cells, the most significant of each byte first.
        waveform: A name, a `Waveform`, or the path of a description. That sets its own
            modulation and code.
        code: For comb, "ldpc" needs about 2 dB less, and adds 256qam and the code_rate 5/6.
        gap: Zero samples between frames.
        scramble: For gr-ofdm; the other waveforms always scramble.
        sample_rate: Of the result. By default there is one sample per FFT bin.
        frequency_offset: Of the signal from the centre, in Hz.
        bandwidth: The channel's width in Hz, where it is not the waveform's usual one.
    """
    waveform = as_waveform(
        waveform, modulation=modulation, code=code, code_rate=code_rate, bandwidth=bandwidth
    )
    check_coding(waveform, modulation, code, code_rate)
    if gap and is_continuous(waveform):
        raise ValueError(f"gap must be 0, since {waveform} is continuous")
    transmitter = _native.FrameTransmitter(
        waveform,
        transmitter_options(modulation, code_rate, scramble, code),
        tuning(waveform, sample_rate, frequency_offset, bandwidth, transmit=True),
    )
    ports = port_count(waveform)
    silence = np.zeros(ports * checked_gap(gap), np.complex64)
    parts = [part for each in _packets(payload) for part in (silence, transmitter.modulate(each))]
    parts = [*parts[1:], transmitter.finish()]
    samples = concatenated([each.reshape(ports, -1)[n] for n in range(ports) for each in parts])
    return samples.reshape(ports, -1) if ports > 1 else samples


def demodulate(
    samples: ArrayLike,
    waveform: AnyWaveform = "comb128",
    *,
    sample_rate: float | None = None,
    frequency_offset: float = 0.0,
    bandwidth: float | None = None,
    method: str = "auto",
    max_iterations: int = 0,
    threads: int = 1,
    keep_view: bool = False,
    modulation: str = "qpsk",
    scramble: bool = False,
    decoder: Decoder | None = None,
    clean: bool = True,
) -> list[Any]:
    """Every `Frame` in `samples`, in order. Those that failed their check have `ok` false.

    Args:
        samples: [count], or [antennas, count] for up to four antennas on one clock.
        sample_rate: Of `samples`. By default there is one sample per FFT bin.
        frequency_offset: Of the signal from the centre, in Hz, where it was put there on purpose.
        bandwidth: The channel's width in Hz, where it is not the waveform's usual one.
        max_iterations: Bounds the effort spent on a frame; 0 is the method's own bound.
        keep_view: Keep each frame's `equalised` cells and channel `response`.
        modulation, scramble: For gr-ofdm, whose frames do not tell.
        decoder: For a described waveform: a function of a frame's LLRs that returns
            ``(ok, extrinsic)`` or ``(ok, extrinsic, payload)``. Until it is ok, its extrinsic LLRs,
            unless None, improve the channel estimate, and it is called again.
        clean: Take out narrowband interferers, impulses and the image of IQ imbalance first.
    """
    steps = receive(
        samples,
        waveform,
        sample_rate=sample_rate,
        frequency_offset=frequency_offset,
        bandwidth=bandwidth,
        method=method,
        max_iterations=max_iterations,
        threads=threads,
        keep_view=keep_view,
        modulation=modulation,
        scramble=scramble,
        decoder=decoder,
        clean=clean,
    )
    return [frame for _, frames in steps for frame in frames]


def receive(
    samples: ArrayLike,
    waveform: AnyWaveform,
    *,
    sample_rate: float | None = None,
    frequency_offset: float = 0.0,
    bandwidth: float | None = None,
    decoder: Decoder | None = None,
    **options: Any,
) -> Iterator[tuple[Any, list[Any]]]:
    """The receiver and its new frames, after each piece of the samples and after their end."""
    waveform = as_waveform(waveform)
    samples = _by_antenna(samples)
    where = tuning(waveform, sample_rate, frequency_offset, bandwidth)
    native_options = receiver_options(where.waveform_rate, **options, antennas=len(samples))
    receiver = _native.FrameReceiver(
        waveform, native_options, where, native_decoder(waveform, decoder)
    )
    for start in range(0, samples.shape[1], PIECE_CELLS):
        yield receiver, receiver.push(samples[:, start : start + PIECE_CELLS])
    yield receiver, receiver.flush()
    if slips := slip_words(receiver.counters()):
        warnings.warn(slips, stacklevel=4)


def slip_words(counters: Any) -> str:
    """Empty where the antennas kept in step."""
    if not (counters.realignments or counters.doubled_frames):
        return ""
    return (
        f"the antennas were out of step, as one lost samples alone: realigned "
        f"{counters.realignments} time(s), and dropped {counters.doubled_frames} doubled frame(s)"
    )
