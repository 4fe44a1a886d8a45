# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' experiments. We have the papers' text, not their curves, and test what it claims."""

from . import comparison, hijazi2007, hijazi2010, thesis, vsso, zhang
from .bench import Experiment

_MODULES = {
    "2010": hijazi2010,
    "zhang": zhang,
    "2007": hijazi2007,
    "vsso": vsso,
    "thesis": thesis,
    "methods": comparison,
}

# What the report says of each paper, heading first, and its experiments by name.
PAPERS: dict[str, dict[str, Experiment]] = {
    (module.__doc__ or "").strip(): {
        f"{prefix}-{experiment.__name__.replace('_', '-')}": experiment
        for experiment in module.EXPERIMENTS
    }
    for prefix, module in _MODULES.items()
}
EXPERIMENTS = {name: each for paper in PAPERS.values() for name, each in paper.items()}
