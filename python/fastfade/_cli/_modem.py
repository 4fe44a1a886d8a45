# SPDX-License-Identifier: GPL-3.0-or-later
"""What `tx` and `rx` share: their arguments, and the running of a flowgraph."""

import argparse
import ctypes
import math
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._arrays.packets import KnownWaveform, all_names, as_waveform
from .._blocks.guarded import WatchedBlock
from .._io import typed
from .._io.output.outlet import outlet
from .._io.radio import Plan, Radio, Request, set_up
from . import _interrupt

#: After Ctrl-C, what a pipe's reader gets of the second in which a command ends.
_LAST_OUTPUT_S = 0.3

#: The tags of a piece of a stream: by sample, and then by key.
Tags = dict[int, dict[str, Any]]
#: Takes samples as [antennas, count].
Listener = Callable[[NDArray[np.complex64], Tags], None]
#: A block, and the number of one of its outputs.
Port = tuple[Any, int]


def hertz(text: str) -> float:
    """2400000, 2.4e6 or 2.4M."""
    try:
        return typed.hertz(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a number such as 2.4e6 or 2.4M, not {text!r}"
        ) from None


def positive_hertz(text: str) -> float:
    if (value := hertz(text)) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return value


def identity(text: str) -> int:
    """4660, or 0x1234."""
    return int(text, 16 if text.lower().startswith("0x") else 10)


def add_signal_arguments(parser: argparse.ArgumentParser, *, transmit: bool) -> None:
    # Before Python 3.13, argparse takes "-2e6" and "-500k" for options.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "--waveform",
        required=transmit,
        metavar="NAME|FILE",
        help=f"{', '.join(all_names(transmit=transmit))}, or a description file"
        + ("" if transmit else " (default: from our own metadata, or else found in the samples)"),
    )
    parser.add_argument(
        "--format",
        help="cf32, sc16, sc8, cu8 or a SigMF datatype (default: from the metadata or the name)",
    )
    parser.add_argument(
        "--sample-rate",
        type=positive_hertz,
        metavar="HZ",
        help="of the file or the radio (default: the metadata's, or else the waveform's own)",
    )
    parser.add_argument(
        "--frequency-offset", type=hertz, metavar="HZ", help="of the signal from the centre"
    )
    parser.add_argument(
        "--bandwidth",
        type=positive_hertz,
        metavar="HZ",
        help="the channel's width where it is not the waveform's usual one, such as 5M for 802.11",
    )
    parser.add_argument(
        "--modulation",
        default="qpsk",
        type=str.lower,
        help="bpsk, qpsk (default), 16qam, 64qam, or with --code ldpc 256qam"
        if transmit
        else "of gr-ofdm frames, which do not tell: bpsk, qpsk or 8psk (default: qpsk)",
    )
    parser.add_argument("--scramble", action="store_true", help="gr-ofdm frames are scrambled")
    parser.add_argument(
        "--rnti",
        type=identity,
        metavar="N",
        help="lte: the identity to send to (default: 0x1234)"
        if transmit
        else "lte: also read the blocks of this identity, in a test cell of your own",
    )

    radio = parser.add_argument_group("a radio in place of the file")
    radio.add_argument(
        "--device", help="uhd, uhd:ARGS, or a SoapySDR driver: hackrf, driver=lime,serial=..."
    )
    radio.add_argument(
        "--frequency", type=positive_hertz, metavar="HZ", help="of the signal; it has no default"
    )
    radio.add_argument(
        "--gain",
        type=float,
        metavar="DB",
        help=f"(default: {'the lowest' if transmit else 'a third of its range'})",
    )
    radio.add_argument("--antenna", help="the radio's name for the port")


def chosen_waveform(text: str, **settings: Any) -> KnownWaveform:
    """What --waveform names. A built-in one may be in capitals."""
    return as_waveform(text.lower() if text.lower() in all_names() else text, **settings)


def uses_radio(args: argparse.Namespace, file: object, metavar: str) -> bool:
    if (file is None) == (args.device is None):
        raise ValueError(f"give either {metavar} or --device")
    if args.device is not None and args.frequency is None:
        raise ValueError("--device needs --frequency")
    if args.device is None and (args.gain is not None or args.antenna):
        raise ValueError("--gain and --antenna need --device")
    return args.device is not None


def radio_request(args: argparse.Namespace, where: Any, *, transmit: bool) -> Request:
    """For the waveform whose rate and width `where` gives."""
    return Request(
        args.frequency,
        where.waveform_rate,
        where.waveform_rate * where.occupied_bandwidth,
        transmit,
        args.sample_rate,
        args.frequency_offset,
        args.gain,
        args.antenna,
    )


def tune_and_tell(radio: Radio, request: Request, device: str) -> Plan:
    try:
        setup = set_up(radio, request, device, sets_gain=True)
    except (RuntimeError, LookupError) as error:
        raise OSError(f"cannot tune {device}: {' '.join(str(error).split())[:200]}") from None
    print(f"{device}: {setup}", file=sys.stderr)
    for warning in setup.warnings:
        print(f"{device}: warning: {warning}", file=sys.stderr)
    return setup.plan


@contextmanager
def own_standard_output() -> Iterator[BinaryIO]:
    """Standard output for us alone: what GNU Radio and drivers print goes to standard error."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with open(original, "wb", closefd=False) as file:
            yield interruptible(file)
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(original, 1)
        os.close(original)


def interruptible(file: BinaryIO) -> BinaryIO:
    """Where it is a pipe, a reader that has stalled does not hold up Ctrl-C."""
    return outlet(file, lambda: _interrupt.seconds_since() > _LAST_OUTPUT_S)


def limited(
    flowgraph: gr.top_block, source: Any, antennas: int, seconds: float | None, rate: float
) -> list[Port]:
    """The ports that have the first `seconds` of each output of `source`."""
    ports = [(source, antenna) for antenna in range(antennas)]
    if seconds is None:
        return ports
    heads = [blocks.head(gr.sizeof_gr_complex, math.ceil(seconds * rate)) for _ in ports]
    for port, head in zip(ports, heads, strict=True):
        head.set_min_output_buffer(0, 1 << 17)
        flowgraph.connect(port, head)
    return [(head, 0) for head in heads]


def connect_antennas(flowgraph: gr.top_block, ports: list[Port], sink: Any) -> None:
    for antenna, port in enumerate(ports):
        flowgraph.connect(port, (sink, antenna))


class Tap(WatchedBlock):
    """Shows a stream to Python functions, in pieces as large as the buffer allows."""

    def __init__(self, listeners: list[Listener], antennas: int = 1) -> None:
        super().__init__("tap", in_sig=[np.complex64] * antennas, out_sig=None)
        self._listeners = listeners

    def _process(self, inputs: Any, _outputs: Any) -> int:
        samples = np.stack(inputs) if len(inputs) > 1 else inputs[0][np.newaxis]
        count = samples.shape[1]
        found = [
            tag for port in range(len(inputs)) for tag in self.get_tags_in_window(port, 0, count)
        ]
        tags: Tags = {}
        for tag in sorted(found, key=lambda tag: tag.offset):
            tags.setdefault(tag.offset, {})[str(tag.key)] = pmt.to_python(tag.value)
        for listener in self._listeners:
            listener(samples, tags)
        return int(count)
