# SPDX-License-Identifier: GPL-3.0-or-later
"""Text and numbers, as people type them and their editors save them."""

import cmath
import codecs
import re
from decimal import Decimal

_WIDE_ENCODINGS = {  # UTF-32's marks begin with UTF-16's
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_MINUS = re.compile("\N{MINUS SIGN}|\N{EN DASH}(?=[\\d.ij])")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}( \d{3})+(\.\d*( \d{1,3})*)?")
_UNIT = re.compile(r"(?<=[\d. ])([kKMG]?|m(?=hz|sps)|g(?=hz)) ?(?i:hz|sa?/s|sps)?$")
_POWERS = {"": 0, "k": 3, "m": 6, "g": 9}


class AmbiguousError(ValueError):
    """Text that has two readings. The message says how to write each."""


def decoded(raw: bytes) -> str:
    """Unicode by its byte order mark. With none, a line is UTF-8 if it can be, or Windows-1252."""
    for encoding, marks in _WIDE_ENCODINGS.items():
        if raw.startswith(marks):
            return raw.decode(encoding, "replace")
    return "".join(map(_line, raw.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))


def _line(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def plain(text: str) -> str:
    """Without a word processor's spaces, quotes and minus signs."""
    unquoted = text.strip("\u2018\u2019\u201c\u201d\u201e")
    return _MINUS.sub("-", " ".join(unquoted.replace("\N{ZERO WIDTH SPACE}", "").split()))


def number(text: str, power_of_ten: int = 0) -> complex:
    """From 4e6, 4 000 000, 4/3, 1j, 0.7 - 0.7i or (1+1j)/2. It is finite, or raises ValueError."""
    top, slash, bottom = (_without_spaces(part.strip()) for part in plain(text).partition("/"))
    value = complex(re.sub(r"\*?[ijI](?=\)?$)", "j", top))
    divisor = float(bottom) if slash else 1.0
    if not divisor:
        raise ValueError(f"{text} divides by zero")
    if divisor != 1 and value.real and top[-1] in "ijIJ":
        raise AmbiguousError(f"write ({top})/{bottom} to divide both parts, or else use decimals")
    if power_of_ten:  # in decimal, so that 4.1M is 4.1e6 to the last bit
        value = complex(float(Decimal(repr(value.real)).scaleb(power_of_ten)), value.imag)
    if not cmath.isfinite(value := value / divisor):
        raise ValueError(f"{text} is not finite")
    return value


def _without_spaces(part: str) -> str:
    if re.search(r"[\d.] [\d.]", part) and not _THOUSANDS.fullmatch(part):
        raise AmbiguousError("leave out the spaces, or write a list with commas, such as [1, 2]")
    return part.replace(" ", "")


def is_number(text: str) -> bool:
    try:
        number(text)
    except ValueError:
        return False
    return True


def hertz(text: str) -> float:
    """From 2400000, 2.4e6, 2.4M, 2.4 MHz, 2.4 MS/s or 64/7 MHz."""
    text = plain(text)
    unit = _UNIT.search(text)
    value = number(text[: unit.start()], _POWERS[unit[1].lower()]) if unit else number(text)
    if value.imag:
        raise ValueError(f"{text} is not real")
    return value.real
