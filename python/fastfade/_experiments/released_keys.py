# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the trials that the two releases numbered 0.1.0 stored, on whatever processor.

Their key is a hash of the paths' linear powers. With AVX-512, NumPy may give either float next to
the true power, so the roundings are tried in turn, from the most likely.
"""

import functools
import hashlib
import heapq
import itertools
import math
from collections.abc import Iterator, Sequence, Set
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from .._channel import ChannelProfile
from .._described.waveform import Waveform
from .described_link import DescribedLink
from .links import KEY_DIGITS, Link
from .staged_link import StagedLink

RELEASE = "0.1.0"
# Of the standard profiles, tdl-a needs the most roundings: 21,000, as NumPy 1.24 computes it.
_MOST_ROUNDINGS = 1 << 16
_MOST_HASHED_BYTES = 1 << 31  # a few seconds' work
_DESCRIPTION_ARGUMENTS = (
    *("fft_len", "cp_len", "sample_rate", "known", "data", "opaque"),
    *("continuous", "crc", "code", "code_rate", "max_offset", "name"),
)


def find_released_keys(links: Sequence[Link], stored: Set[str]) -> dict[str, Link]:
    """Those of `stored` that are of `links`, which all have one profile."""
    hashers = [_Hasher(link) for link in links if _could_be_released(link)] if stored else []
    # Mostly the first point is stored, and then it alone can tell how the powers were rounded.
    return _search(hashers[:1], hashers, stored) or _search(hashers[1:], hashers, stored)


def _could_be_released(link: Link) -> bool:
    if isinstance(link, StagedLink) or not isinstance(link.profile, ChannelProfile):
        return False
    if not isinstance(link, DescribedLink):
        return True
    return set(link.given_arguments) <= {"constellation", *_DESCRIPTION_ARGUMENTS}


class _Hasher:
    def __init__(self, link: Link) -> None:
        self.link = link
        self._settings = repr(link.given_settings)
        self._description = b""
        if isinstance(link, DescribedLink):
            self._description = _description_bytes(link.waveform)
        self.size_bytes = len(self._settings) + len(self._description)

    def key(self, paths: str) -> str:
        key = hashlib.sha256(f"({self._settings}, {paths})".encode()).hexdigest()[:KEY_DIGITS]
        if self._description:
            key = hashlib.sha256(key.encode() + self._description).hexdigest()[:KEY_DIGITS]
        return key


@functools.lru_cache(maxsize=1)
def _description_bytes(waveform: Waveform) -> bytes:
    arguments = waveform._arguments()
    values = [part for cells, each in arguments["constellation"] for part in (cells, each.listed)]
    values += [arguments[name] for name in _DESCRIPTION_ARGUMENTS]
    return b"".join(
        each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode() for each in values
    )


def _search(probes: list[_Hasher], hashers: list[_Hasher], stored: Set[str]) -> dict[str, Link]:
    """Goes on after a find, since a sweep that has moved has the keys of each processor."""
    found: dict[str, Link] = {}
    hashed_bytes = 0
    probes_bytes = sum(each.size_bytes for each in probes)
    profile = probes[0].link.profile if probes else None
    for paths in _paths(profile) if isinstance(profile, ChannelProfile) else ():
        if any(each.key(paths) in stored for each in probes):
            found |= {key: each.link for each in hashers if (key := each.key(paths)) in stored}
        hashed_bytes += probes_bytes + len(probes) * len(paths)
        if len(found) == len(stored) or hashed_bytes > _MOST_HASHED_BYTES:
            break
    return found


def _paths(profile: ChannelProfile) -> Iterator[str]:
    """The texts that a processor may have made of the profile."""
    scales = [profile._doppler_scales.tolist()]
    if scales[0][0] == math.sqrt(0.5):  # a line of sight, which they took from NumPy's cosine
        scales += [[math.nextafter(scales[0][0], end), *scales[0][1:]] for end in (1, 0)]
    before = f"{profile.delays_s.tolist()}, {list(profile.spectra)}"
    railway = np.asarray(profile._railway).tolist()
    afters = [f"{profile.doppler_hz}, {each}, {railway}" for each in scales]
    exponents = (profile._powers_db - profile._powers_db.max()) / 10
    for powers in itertools.chain([10**exponents], _roundings(exponents)):
        shares = repr((powers / powers.sum()).tolist())
        yield from (f"[{before}, {shares}, {after}]" for after in afters)


def _roundings(exponents: NDArray[np.float64]) -> Iterator[NDArray[np.float64]]:
    """Of `10 ** exponents`. The nearer a power is to a tie, the sooner its other float is tried."""
    distinct, places = np.unique(exponents, return_inverse=True)
    nearest, turns = [], []
    for place, exponent in enumerate(distinct.tolist()):
        true = Decimal(10) ** Decimal(max(exponent, -400))  # which is 0 as a float
        nearest.append(value := float(true))
        if exponent:
            other = math.nextafter(value, math.inf if true > value else 0)
            error = abs(true - Decimal(value)) / Decimal(math.ulp(value))
            turns.append((float(1 - 2 * error), place, other))  # what it adds to the squared error
    turns.sort()
    for chosen in itertools.islice(_subsets([cost for cost, _, _ in turns]), _MOST_ROUNDINGS):
        powers = np.array(nearest)
        for _, place, other in (turns[each] for each in chosen):
            powers[place] = other
        yield powers[places]


def _subsets(costs: list[float]) -> Iterator[tuple[int, ...]]:
    """Of the indices of ascending `costs`, by ascending sum."""
    yield ()
    heap: list[tuple[float, tuple[int, ...]]] = [(costs[0], (0,))] if costs else []
    while heap:
        total, chosen = heapq.heappop(heap)
        yield chosen
        if (following := chosen[-1] + 1) < len(costs):
            total += costs[following]
            heapq.heappush(heap, (total, (*chosen, following)))
            heapq.heappush(heap, (total - costs[chosen[-1]], (*chosen[:-1], following)))
