# SPDX-License-Identifier: GPL-3.0-or-later
"""No input hangs a receiver. tests/benchmarks/degenerate_inputs.py has the exact costs."""

import faulthandler
import sys

import pytest
from modem import noise
from reference import degenerate

SAMPLES = 400_000
#: Times the CPU time of noise. The aim is 10, DVB-T on pulses takes 17, and a busy computer adds.
MOST_RATIO = 40
HANG_S = 120


@pytest.fixture(autouse=True)
def _a_hang_ends_the_process():
    """A loop in C++ may never let Python raise a timeout."""
    faulthandler.dump_traceback_later(HANG_S, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.mark.parametrize("name", degenerate.WAVEFORMS)
def test_nothing_costs_much_more_than_noise(name):
    waveform = degenerate.loaded(name)
    most_s = MOST_RATIO * degenerate.cost(waveform, noise(SAMPLES), 2).cpu_s
    for kind, samples in degenerate.inputs(waveform, SAMPLES, seed=0):
        cost = degenerate.cost(waveform, samples)
        if cost.is_taken_for_a_signal:  # and decoded as one: a known miss, which has only to end
            assert name.startswith("freedv") and kind.startswith(("period", "pulses")), kind
        elif cost.cpu_s > most_s:
            assert degenerate.cost(waveform, samples, 3).cpu_s < most_s, kind
