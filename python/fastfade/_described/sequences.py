# SPDX-License-Identifier: GPL-3.0-or-later
"""The values of known cells: lists, signs, the usual sequences, and arrays."""

import re

import numpy as np
from numpy.typing import NDArray

from .._io.output.text import printable
from .array_files import Values, read_array
from .constellations import Points
from .keys import SEQUENCES
from .limits import MAX_CELLS
from .nodes import Node, folded

_LONGEST_REGISTER = 64


def is_endless(node: Node) -> bool:
    return node.field("lfsr") is not None


def read_values(node: Node, count: int) -> Values:
    """An endless sequence gives `count` values. An array from a file keeps its shape."""
    if node.is_list:
        return np.array([each.complex_number() for each in node.items()], complex)
    if not node.is_mapping:
        text = node.plain_text().replace(" ", "")
        if re.fullmatch("[-+]+", text):
            return np.array([1 if sign == "+" else -1 for sign in text], complex)
        value = node.complex_number("a number, a list, signs such as '+--+', or a sequence")
        if re.search(r"[\d.] [-+]\S", node.plain_text()):
            node.warn(f"{node.name} is taken for one number: a list needs brackets and commas")
        return np.array([value])
    if node.field("file"):
        return read_array(node)
    if node.field("zadoff_chu"):
        return _zadoff_chu(node)
    if node.field("phases"):
        fields = node.fields(*SEQUENCES["phases"].names())
        phases = (
            read_values(fields["phases"], count)
            if fields["phases"].is_list
            else read_array(fields["phases"])
        )
        return np.asarray(np.exp(2j * np.pi * phases.real / fields["per_turn"].number(1e-3, 1e9)))
    if node.field("bits") or is_endless(node):
        return _mapped_bits(node, count)
    node.refuse(f"{node.name} needs one of the keys file, zadoff_chu, lfsr, bits or phases")


def read_points(node: Node) -> Points:
    given = read_values(node, 0).ravel() if node.is_list or node.is_mapping else _name(node)
    try:
        return Points.of(given)
    except ValueError as error:
        node.refuse(str(error))


def _name(node: Node) -> str:
    """``QAM16`` is 16qam."""
    return re.sub(r"^(qam|psk)(\d+)$", r"\2\1", folded(printable(node.plain_text())))


def _zadoff_chu(node: Node) -> Values:
    fields = node.fields(*SEQUENCES["zadoff_chu"].names())
    length = fields["length"].integer(2, 1 << 16)
    root = fields["zadoff_chu"].integer(-length, length)
    count = fields["count"].integer(1, 1 << 16) if "count" in fields else length
    skip = fields["skip"].integer(0, length) if "skip" in fields else 0
    node.spend(count)
    n = (np.arange(count) + skip) % length
    return np.asarray(np.exp(-1j * np.pi * (root * n * (n + length % 2) % (2 * length)) / length))


def _mapped_bits(node: Node, count: int) -> Values:
    endless = is_endless(node)
    fields = node.fields(*SEQUENCES["lfsr" if endless else "bits"].names())
    points = read_points(fields["points"]).listed if "points" in fields else np.array([1, -1])
    width = len(points).bit_length() - 1
    skip = fields["skip"].integer(0, MAX_CELLS) if "skip" in fields else 0
    bits = _lfsr(fields, skip + count * width) if endless else _bits(fields["bits"])
    bits = bits[skip:]
    if len(bits) % width:
        node.refuse(f"{len(bits)} bits are no whole number of points of {width} bits each")
    return np.asarray(points[bits.reshape(-1, width) @ (1 << np.arange(width)[::-1])], complex)


def _bits(node: Node) -> NDArray[np.uint8]:
    wanted = "zeros and ones, such as 0110"
    text = node.plain_text(wanted).replace(" ", "")
    if not re.fullmatch("[01]+", text):
        node.expected(wanted)
    return np.array([int(digit) for digit in text], np.uint8)


def _lfsr(fields: dict[str, Node], count: int) -> NDArray[np.uint8]:
    taps = sorted({each.integer(1, _LONGEST_REGISTER) for each in fields["lfsr"].items()})
    seed = _bits(fields["seed"])
    if not taps or len(seed) != taps[-1] or not seed.any():
        fields["seed"].refuse("seed must have as many bits as the largest tap, and not only zeros")
    fields["lfsr"].spend(count)
    return lfsr_bits(taps, seed, count)


def lfsr_bits(taps: list[int], seed: NDArray[np.uint8], count: int) -> NDArray[np.uint8]:
    """It begins with the seed. Each later bit is the XOR of those that lie `taps` before it, which
    are in ascending order."""
    bits = np.zeros(max(count, len(seed)), np.uint8)
    bits[: len(seed)] = seed
    done = len(seed)
    while done < count:
        if done >= 2 * taps[-1]:  # the square of the polynomial gives the same bits, in longer runs
            taps = [2 * tap for tap in taps]
        end = min(done + taps[0], count)
        for tap in taps:
            bits[done:end] ^= bits[done - tap : end - tap]
        done = end
    return bits[:count]
