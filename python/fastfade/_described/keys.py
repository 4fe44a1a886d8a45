# SPDX-License-Identifier: GPL-3.0-or-later
"""The keys of a description file, and what each means. The reader takes no others."""

from typing import NamedTuple


class Keys(NamedTuple):
    needed: dict[str, str]
    optional: dict[str, str]

    def names(self) -> tuple[list[str], list[str]]:
        return list(self.needed), list(self.optional)


FILE = Keys(
    {
        "format": "1; or 2, which `Waveform.save` writes for a file with `ports`, `guard`, "
        "`max_clock_ppm` or `symbol_turn`. A newer one is refused",
        "sample_rate": "At one sample per FFT bin",
        "fft_len": "Any size from 16 to 32,768",
        "cp_len": "From 0 to `fft_len`; or a list, which repeats over the symbols",
        "symbols": "In a frame",
        "cells": "A list of entries. Each paints over those before it, and the rest is empty",
    },
    {
        "name": "For messages and metadata; by default the file's. That of a built-in waveform or "
        "an example gets ` (described)` added",
        "continuous": "Whether each frame follows the last with no gap; by default not",
        "constellation": "For data entries that name none",
        "max_offset": "The carrier offset that is searched to each side, in Hz: up to a quarter of "
        "the rate. By default 7 carriers, or a 128th of the rate if that is more",
        "packet": "Each frame carries a packet with a CRC. Without it, a frame's payload is its "
        "bits, the most significant of each byte first",
        "ports": "Transmit antennas: 1, the default, or 2",
        "diversity": "`none`, the default, where port 0 sends the data; or `alamouti`",
        "guard": "`prefix`, the default, where a symbol follows a copy of its last `cp_len` "
        "samples; or `zeros`, where that many zeros follow it",
        "max_clock_ppm": "How far time may be scaled, by clocks or by motion: 300 by default, and "
        "up to 5,000",
        "symbol_turn": "By how much each symbol is sent turned further than the last, in turns, as "
        "with an upconverter whose phase runs on. Or a list of each symbol's own phase",
    },
)

PACKET = Keys(
    {"crc": "`crc16` (CCITT-FALSE) or `crc32` (Ethernet's)"},
    {
        "code": "`none`, the default, `convolutional`, `ldpc` or `turbo`",
        "code_rate": "`1/2`, the default, `2/3`, `3/4` or, for `ldpc` and `turbo`, `5/6`",
    },
)

ENTRY = Keys(
    {
        "kind": "`data`, which is wanted and may be idle; `known`, for pilots and preambles; "
        "`opaque`, of any constellation and power, where our transmitter sends random QPSK; or "
        "`empty`"
    },
    {
        "symbols": "`3`, `0..9`, `1..` (to the last), `0..27 step 7`, or a list of those. By "
        "default all",
        "carriers": "In the same forms, such as `-9..9`. Carrier 0 is DC",
        "shift": "Moves carriers that have a step, within their range: by so many more in each of "
        "the entry's symbols, or by each of a list in turn",
        "except": "Carriers to leave out",
        "at": "In place of all those, a list of `[symbol, carrier]`",
        "mask": "Or an array of `[symbols, fft_len]`, as `{file: data.npy}`",
    },
)

#: What an entry of each kind takes besides.
OF_KIND = {
    "data": {
        "constellation": "`bpsk`, `qpsk`, `8psk`, `16qam`, `64qam` or `256qam`, Gray-mapped and of "
        "unit power; or a list of 2, 4, ... 256 points, where point `i` carries the binary digits "
        "of `i`, the most significant first",
    },
    "known": {
        "values": 'On the scale of the constellation: one for all, a list, signs such as `"+--+"`, '
        "or a sequence. They fill the cells symbol by symbol, lowest carrier first, or in the "
        "order of `at`",
        "restart": "`never`; `symbol`, where each symbol starts the values again; or `carrier`, "
        "where each carrier of the range has its own, as in DVB-T. By default the number of values "
        "decides between the first two",
        "polarity": "A factor for each of the entry's symbols, in any form of `values`. It repeats",
        "gain": "A factor for all",
        "port": "0, the default, or 1. The other port's values stay as they are",
    },
    "opaque": {},
    "empty": {},
}

_OF_BITS = {
    "points": "Maps the bits; by default `[1, -1]`",
    "skip": "The bits to drop first",
}

#: The mappings that stand for `values`, by their first key.
SEQUENCES = {
    "zadoff_chu": Keys(
        {"zadoff_chu": "The root u of exp(-j pi u n (n + N mod 2) / N)", "length": "N"},
        {"count": "How many values, cyclically", "skip": "The first n"},
    ),
    "lfsr": Keys(
        {
            "lfsr": "Such as `[9, 11]`: each bit is the XOR of those so many places before it",
            "seed": "The first bits, such as `11111111111`",
        },
        _OF_BITS,
    ),
    "bits": Keys({"bits": "Such as `0110`"}, _OF_BITS),
    "phases": Keys({"phases": "Of unit values: a list or a file", "per_turn": "Such as 360"}, {}),
    "file": Keys(
        {
            "file": "An array in `.npy` or `.mat`, in the description's folder or below it, with a "
            "row for each symbol. One whose shape shows a column for each, as is usual in MATLAB, "
            "is transposed. In an entry that selects no cells it is `[symbols, fft_len]`, with 0 "
            "where nothing is known"
        },
        {"variable": "Its name in a `.mat`"},
    ),
}
