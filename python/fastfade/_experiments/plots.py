# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves on logarithmic axes, in one style."""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

SNR_LABEL = "SNR (dB)"
DOPPLER_LABEL = "Doppler shift times symbol time (fdT)"

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#999933")
_MARKERS = "osD^<P>X"
_REFERENCE_LINES = ("--", ":", "-.", (0, (6, 2, 1, 2, 1, 2)))


@dataclasses.dataclass
class Curve:
    label: str
    x: ArrayLike
    y: ArrayLike
    interval: tuple[ArrayLike, ArrayLike] | None = None
    reference: bool = False  # theory, or a detector with the true channel


@dataclasses.dataclass
class Panel:
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    log: bool = True


def _draw(axes: Any, panel: Panel) -> None:
    measured = zip(itertools.cycle(COLOURS), itertools.cycle(_MARKERS))
    references = itertools.cycle(_REFERENCE_LINES)
    for curve in panel.curves:
        y = np.array(curve.y, float)
        if panel.log:
            y[y <= 0] = np.nan
        if curve.reference:
            colour = "0.2"
            style: dict[str, Any] = {
                "linestyle": next(references),
                "marker": "x" if y.size == 1 else "",
            }
        else:
            colour, marker = next(measured)
            style = {"marker": marker if y.size < 30 else "", "markersize": 5, "mfc": "none"}
        axes.plot(curve.x, y, color=colour, label=curve.label, linewidth=1.4, **style)
        if curve.interval:
            low, high = np.array(curve.interval, float)
            # An interval that reaches zero would stretch a logarithmic axis without end.
            ends = np.where(np.isnan(y), high, [np.maximum(low, y / 10), np.minimum(high, y * 10)])
            axes.vlines(curve.x, *ends, color=colour, linewidth=0.8, alpha=0.6)
            if np.isnan(y).any():  # no errors: only a limit is known
                axes.plot(curve.x, np.where(np.isnan(y), high, np.nan), "v", mec=colour, mfc="none")
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label, yscale="log" if panel.log else "linear")
    axes.set_title(panel.title, fontsize=10)
    axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8, frameon=False, ncol=2, loc="upper center", bbox_to_anchor=(0.5, -0.16))


def save_panels(path: Path, title: str, panels: Sequence[Panel], columns: int = 3) -> None:
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(max(7, 4.8 * columns), 4.7 * rows + 0.3), layout="constrained")
    figure.suptitle(title, fontsize=11, wrap=True)
    for place, panel in enumerate(panels, 1):
        _draw(figure.add_subplot(rows, columns, place), panel)
    figure.savefig(path, dpi=110)
