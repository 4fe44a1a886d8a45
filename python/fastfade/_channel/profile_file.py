# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's table of paths, as people and spreadsheets save it."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

from .._io.typed import decoded

_MAX_BYTES = 1 << 20
_REMARK = re.compile(r"sep=.$|#(?![a-z]+[!?/])", re.IGNORECASE)  # but not #REF! or #N/A
_DECIMAL = re.compile(r"\W?\d*[.,]\d+")
_GROUPED = re.compile(r"[^\w.,]?[1-9]\d{0,2}([.,])\d{3}")
_SECONDS = {"delay_s": 1.0, "delay_us": 1e-6, "delay_ns": 1e-9}
_COLUMNS = (*_SECONDS, "power_db", "spectrum", "doppler_hz")
_WANTED = (
    "one of delay_s, delay_us and delay_ns, power_db, and optionally spectrum and doppler_hz, "
    "each once"
)

#: A line's number and its text.
_Line = tuple[int, str]


@dataclass(frozen=True)
class Table:
    delays_s: list[float]
    powers_db: list[float]
    spectra: list[str]
    dopplers_hz: list[float] | None
    skipped: list[str]  #: in words


def read_table(path: Path) -> Table:
    lines = _read_lines(path)
    first, delimiter = _find_header(lines)
    header = _cells(lines[first][1], delimiter)
    names = [_column_name(cell) for cell in header]
    rows = [(number, _cells(text, delimiter)) for number, text in lines[first + 1 :]]
    notes: list[_Line] = []
    while rows and _is_note(rows[-1][1]):
        notes.insert(0, lines[first + len(rows)])
        rows.pop()
    for index, (number, cells) in enumerate(rows, 1):
        if len(cells) != len(header):
            raise ValueError(
                f"path {index} must have {len(header)} values, not {len(cells)} (line {number})"
            )

    grouping = _grouping_mark([cell for _, cells in rows for cell in cells], delimiter)

    def numbers(name: str) -> list[float]:
        return [_number(cells[names.index(name)], name, line, grouping) for line, cells in rows]

    unit = next(name for name in names if name in _SECONDS)
    spectra = [
        cells[names.index("spectrum")].lower() if "spectrum" in names else "" for _, cells in rows
    ]
    skipped = [
        f"line {number} ({text.strip(' ,;')!r:.40})" for number, text in lines[:first] + notes
    ]
    skipped += [
        f"column {index + 1} ({header[index]!r:.40})"
        for index, name in enumerate(names)
        if name not in _COLUMNS and (name or any(cells[index] for _, cells in rows))
    ]
    return Table(
        [delay * _SECONDS[unit] for delay in numbers(unit)],
        numbers("power_db"),
        [name or "jakes" for name in spectra],
        numbers("doppler_hz") if "doppler_hz" in names else None,
        skipped,
    )


def _read_lines(path: Path) -> list[_Line]:
    """Those that are neither empty nor remarks."""
    with path.open("rb") as file:
        raw = file.read(_MAX_BYTES + 1)
    if len(raw) > _MAX_BYTES:
        raise ValueError(f"a profile must be at most {_MAX_BYTES} bytes")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a spreadsheet's own format: save it as CSV")
    return [
        (number, line)
        for number, line in enumerate(decoded(raw).splitlines(), 1)
        if line.strip(' \t,;"\x1a') and not _REMARK.match(line)
    ]


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
    except csv.Error as error:
        raise ValueError(error) from None


def _column_name(cell: str) -> str:
    """`Delay (us)` is delay_us, with a micro sign too."""
    text = re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", cell.lower())
    return "_".join(re.findall(r"[^\W_]+", text))


def _find_header(lines: list[_Line]) -> tuple[int, str]:
    """Which line names the columns, and what parts them."""
    if not lines:
        raise ValueError("a profile needs a header and a row per path, but the file is empty")
    for index, (_, text) in enumerate(lines):
        for delimiter in ",;\t":
            names = [
                name for name in map(_column_name, _cells(text, delimiter)) if name in _COLUMNS
            ]
            has_one_delay = sum(name in _SECONDS for name in names) == 1
            if has_one_delay and "power_db" in names and len(set(names)) == len(names):
                return index, delimiter
    likely = next((text for _, text in lines if "delay" in text.lower()), lines[0][1])
    raise ValueError(f"the columns must be {_WANTED}, not {likely!r:.100}")


def _is_note(cells: list[str]) -> bool:
    """A line of words alone. A path with one value missing begins with a number, or an error."""
    return not any(cells[1:]) and bool(re.match(r"[^\W\d]+\W+\w", cells[0]))


def _grouping_mark(cells: list[str], delimiter: str) -> str:
    """The mark that may part thousands in this table: the one that is not its decimal mark."""
    decimals = [cell for cell in cells if _DECIMAL.fullmatch(cell) and not _GROUPED.fullmatch(cell)]
    if any("," in cell for cell in decimals):
        return "."
    return "," if decimals or delimiter == "," else ""


def _number(cell: str, name: str, line: int, grouping: str) -> float:
    if (grouped := _GROUPED.fullmatch(cell)) and grouped[1] == grouping:
        raise ValueError(
            f"{name} {cell} (line {line}) may be thousands or a fraction: leave thousands unmarked"
        )
    try:  # with a decimal comma, or a typesetter's minus
        value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {cell!r:.40} (line {line})")
    return value
