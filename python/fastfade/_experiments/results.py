# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results as a table, a CSV file and a plot."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._io.output.text import for_plot, for_spreadsheet
from .intervals import error_rate, positive_mean
from .plots import DOPPLER_LABEL, SNR_LABEL, Curve, Panel, save_panels
from .staged_link import TRUE
from .sweep import Point
from .transmission import REFERENCES

Row = dict[str, Any]

_VERSION_COLUMN = "fastfade_format"
_METRICS = {"ber": "Bit error rate", "per": "Packet error rate", "mse": "MSE of the response"}
_COLUMNS = (
    *(_VERSION_COLUMN, "method", "prior", "doppler", "doppler_hz", "snr_db"),
    *(metric + end for metric in _METRICS for end in ("", "_low", "_high")),
    *("errors", "total", "trials", "complete", "profile", "sample_rate", "cfo_hz"),
    *("clock_offset_ppm", "seed", "modulation", "fft_len", "cp_len", "pilot_spacing"),
    *("pilot_cluster", "symbols", "warm_up", "waveform", "code_rate", "packet_bytes", "packets"),
    *("code", "antennas", "correlation", "faults", "releases", "bcrb"),
)


def summarise(point: Point, profile_name: str) -> Row:
    link, trials = point.link, point.counted
    errors = [trial.errors for trial in trials]
    row = {
        _VERSION_COLUMN: 1,
        "prior": "learned",
        **link.settings,
        "profile": profile_name,
        "doppler_hz": link.doppler_hz,
        "errors": sum(errors),
        "total": sum(trial.total for trial in trials),
        "trials": len(trials),
        "releases": " ".join(sorted(point.releases)),
        "complete": int(point.progress == 1),
    }
    estimates = {"ber" if link.counts_bits else "per": error_rate(errors, trials[0].total)}
    if mses := [trial.mse for trial in trials if trial.mse is not None]:
        estimates["mse"] = positive_mean(mses)
        if bound := link.mse_bound:
            row["bcrb"] = bound
    for name, (value, low, high) in estimates.items():
        row |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return row


def check_replaceable(path: Path) -> None:
    """Only an earlier sweep's table may be overwritten: its trials stay in the journal."""
    if path.exists() and path.stat().st_size:
        with path.open("rb") as file:
            if _VERSION_COLUMN.encode() not in file.read(64):
                raise ValueError(f"{path} exists and is not a sweep's: choose another --output")


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, _COLUMNS)
        writer.writeheader()
        for row in rows:
            writer.writerow({column: _cell(value) for column, value in row.items()})


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return for_spreadsheet(value)
    return f"{value:.7g}" if isinstance(value, float) else value


def _is_reference(row: Row) -> bool:
    return row["method"] in REFERENCES or str(row["method"]).startswith(f"{TRUE}+")


def _label(row: Row) -> str:
    method = str(row["method"])
    if _is_reference(row):
        method += " (given the channel)"
    elif row["prior"] == "true":
        method += " (given the prior)"
    antennas = f"{row['antennas']} antennas" if row["antennas"] > 1 else ""
    return ", ".join(filter(None, [method, antennas, row["faults"]]))


def format_table(rows: Sequence[Row]) -> str:
    rate = "ber" if "ber" in rows[0] else "per"
    width = max(len("method"), *(len(_label(row)) for row in rows))
    lines = [
        f"{'method':{width}} {'fdT':>7} {'SNR':>5} {rate.upper():>9}  {'95% interval':18}"
        f" {'errors':>8} {'MSE' if rate == 'ber' else '':>9}"
    ]
    for row in rows:
        mse = f"{row['mse']:.2e}" if "mse" in row else ""
        lines.append(
            f"{_label(row):{width}} {row['doppler']:7.3g} {row['snr_db']:5g} {row[rate]:9.2e}  "
            f"{row[rate + '_low']:.1e} to {row[rate + '_high']:.1e} {row['errors']:8} {mse:>9}"
            + ("" if row["complete"] else "  unfinished")
        )
    return "\n".join(line.rstrip() for line in lines)


def _curve(label: str, rows: Sequence[Row], along: str, metric: str) -> Curve:
    names = (along, metric, f"{metric}_low", f"{metric}_high")
    x, y, low, high = zip(*sorted([row[name] for name in names] for row in rows), strict=True)
    return Curve(for_plot(label), x, y, (low, high), reference=_is_reference(rows[0]))


def plot(path: Path, rows: Sequence[Row]) -> None:
    """Curves along SNR or Doppler, whichever has more values, and panels across the other."""
    values = {name: sorted({row[name] for row in rows}) for name in ("snr_db", "doppler")}
    along, across = sorted(values, key=lambda name: -len(values[name]))
    x_label, title = (SNR_LABEL, "fdT {:.3g}") if along == "snr_db" else (DOPPLER_LABEL, "{:g} dB")
    metrics = [metric for metric in _METRICS if any(metric in row for row in rows)]
    panels = []
    for metric in metrics:
        for value in values[across]:
            groups: dict[str, list[Row]] = {}
            for row in sorted(rows, key=_is_reference):
                if row[across] == value and metric in row:
                    groups.setdefault(_label(row), []).append(row)
            curves = [_curve(label, group, along, metric) for label, group in groups.items()]
            bounded = (row for group in groups.values() for row in group if "bcrb" in row)
            if metric == "mse" and (bounds := {row[along]: row["bcrb"] for row in bounded}):
                places = sorted(bounds)
                curves.append(Curve("BCRB", places, [bounds[x] for x in places], reference=True))
            if curves:
                panels.append(Panel(title.format(value), x_label, _METRICS[metric], curves))
    if "waveform" in rows[0]:
        signal = "{waveform}, {modulation}, {code} {code_rate}, {packet_bytes} bytes"
    else:
        signal = "uncoded {modulation}, FFT {fft_len}, pilots on {pilot_cluster} in {pilot_spacing}"
    heading = f"Simulated {{profile}} channel: {signal}".format(**rows[0])
    if correlation := max(row["correlation"] for row in rows):
        heading += f", antennas correlated by {correlation:g}"
    count = len(values[across])
    save_panels(path, for_plot(heading), panels, len(metrics) if count == 1 else min(count, 4))
