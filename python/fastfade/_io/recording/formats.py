# SPDX-License-Identifier: GPL-3.0-or-later
"""How samples are stored, and which way is likely where nothing says."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

COMMON_FORMATS = ("cf32", "sc16", "sc8", "cu8")

#: Other names of SigMF's datatypes. They are also the extensions that tell a format. Those that
#: begin with "complex" count the bits of I and Q together, as Universal Radio Hacker does.
ALIASES = {
    **dict.fromkeys(("cf32", "fc32", "cfile", "complex", "complex64"), "cf32_le"),
    **dict.fromkeys(("cf64", "fc64", "complex128"), "cf64_le"),
    **dict.fromkeys(("sc32", "cs32", "ci32", "c32"), "ci32_le"),
    **dict.fromkeys(("sc16", "cs16", "ci16", "c16", "complex32s"), "ci16_le"),
    **dict.fromkeys(("sc8", "cs8", "ci8", "c8", "complex16s"), "ci8"),
    **dict.fromkeys(("cu16", "complex32u"), "cu16_le"),
    **dict.fromkeys(("cu8", "uc8", "complex16u"), "cu8"),
}

_DATATYPE = re.compile(r"[cr]((f32|f64|[iu]32|[iu]16)_[lb]e|[iu]8)")


@dataclass(frozen=True)
class SampleFormat:
    """A SigMF datatype, or WAV's ci24_le. Integers are scaled so that their range is +-1."""

    datatype: str

    @classmethod
    def parse(cls, name: str) -> "SampleFormat":
        datatype = re.sub(r"8_[lb]e$", "8", name.strip().lower())
        datatype = ALIASES.get(datatype, datatype)
        if not _DATATYPE.fullmatch(datatype):
            raise ValueError(
                f"format must be {', '.join(COMMON_FORMATS)} or a SigMF datatype such as ci16_be, "
                f"not {name!r:.40}"
            )
        return cls(datatype)

    @classmethod
    def of(cls, component: np.dtype[Any] | None, is_complex: bool) -> "SampleFormat | None":
        """The format whose I and Q are of this type, if there is one."""
        if component is None:
            return None
        order = {"<": "_le", ">": "_be"}.get(component.str[0], "")
        datatype = f"{'c' if is_complex else 'r'}{component.kind}{8 * component.itemsize}{order}"
        return cls(datatype) if _DATATYPE.fullmatch(datatype) else None

    @property
    def is_24_bit(self) -> bool:
        return self.datatype[1:] == "i24_le"

    @property
    def sigmf_datatype(self) -> str:
        """The nearest that SigMF has."""
        return self.datatype.replace("24", "32")

    @property
    def is_complex(self) -> bool:
        return self.datatype[0] == "c"

    @property
    def component(self) -> np.dtype[Any]:
        """The type that holds an I or a Q."""
        order = ">" if self.datatype.endswith("_be") else "<"
        bits = int(self.sigmf_datatype[2:].partition("_")[0])
        return np.dtype(f"{order}{self.datatype[1]}{bits // 8}")

    @property
    def sample_bytes(self) -> int:
        return (3 if self.is_24_bit else self.component.itemsize) * (2 if self.is_complex else 1)

    @property
    def _full_scale(self) -> float:
        return float(2 ** (8 * self.component.itemsize - 1))

    def decode_into(self, raw: NDArray[np.uint8], out: NDArray[np.complex64]) -> None:
        """`raw` holds exactly as many samples as `out`."""
        if self.is_24_bit:  # as the upper bytes of 32 bits
            raw = np.pad(raw.reshape(-1, 3), ((0, 0), (1, 0))).ravel()
        parts = out.view(np.float32) if self.is_complex else out.real
        with np.errstate(all="ignore"):  # beyond float32 is infinite, which receivers take
            np.copyto(parts, raw.view(self.component), casting="unsafe")
        if self.component.kind == "u":
            parts -= np.float32(self._full_scale - 0.5)
        if self.component.kind != "f":
            parts *= np.float32(1 / self._full_scale)
        if not self.is_complex:
            out.imag[:] = 0

    def decode(self, raw: bytes) -> NDArray[np.complex64]:
        out = np.empty(len(raw) // self.sample_bytes, np.complex64)
        self.decode_into(np.frombuffer(raw, np.uint8, out.size * self.sample_bytes), out)
        return out

    def encode(self, samples: NDArray[np.complex64]) -> bytes:
        """For complex formats, and I and Q within +-1."""
        parts = samples.view(np.float32)
        if self.component.kind == "f":
            return parts.astype(self.component, copy=False).tobytes()
        zero = self._full_scale - 0.5 if self.component.kind == "u" else 0.0
        levels = np.rint(parts.astype(float) * (self._full_scale - 1) + zero)
        return bytes(levels.astype(self.component).tobytes())


def likely_format(raw: bytes) -> str | None:
    """Which of the common formats these bytes look like. None where they are too few, or zero."""
    words = np.frombuffer(raw, "<u4", len(raw) // 4)
    words = words[words != 0]
    if words.size < 64:
        return None
    # Floats keep to a few exponents, and their lowest byte is noise or always zero.
    exponents = (words >> 23) & 0xFF
    typical = np.median(exponents)
    if 90 < typical < 150 and np.mean(np.abs(exponents - typical) < 24) > 0.8:
        columns = words.view(np.uint8).reshape(-1, 4)
        if abs(_entropy(columns[:, 1]) - _entropy(columns[:, 3])) > 1:
            return "cf32"
    pairs = words.view(np.uint8).reshape(-1, 2)
    if abs(_entropy(pairs[:, 0]) - _entropy(pairs[:, 1])) > 0.3:
        return "sc16"  # a low and a high byte, where I and Q would look alike
    return "cu8" if np.mean(np.abs(pairs - 127.5)) < 64 else "sc8"


def _entropy(values: NDArray[np.uint8]) -> float:
    shares = np.bincount(values) / values.size
    shares = shares[shares > 0]
    return float(-(shares * np.log2(shares)).sum())
