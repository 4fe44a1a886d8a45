# SPDX-License-Identifier: GPL-3.0-or-later
"""Setting a radio up, and reading back what it took: drivers clip values and drop errors."""

import math
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from .interface import Radio, Reading
from .plan import Plan, Request, link_warning

#: A synthesiser's step is some hertz, and a driver may keep the value as a 32-bit float.
_FREQUENCY_TOLERANCE_HZ, _FREQUENCY_TOLERANCE = 100.0, 1e-7
#: Of the sample rate: finer than any crystal.
_CLOCK_TOLERANCE = 1e-6
#: Twice the power: more than the rounding to a transmitter's gain steps.
_GAIN_TOLERANCE_DB = 3.0
#: As long as GNU Radio's UHD blocks wait for a lock.
_OSCILLATOR_LOCK_S = 1.5
#: A loop that steers a crystal is far slower than a synthesiser.
_REFERENCE_LOCK_S = 15.0
_POLL_S = 0.02


@dataclass(frozen=True)
class Setup:
    """A radio as it was read back."""

    plan: Plan
    frequency_hz: float  #: of the signal
    sources: tuple[str, ...]  #: such as "clock_source external"
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        plan = self.plan
        facts = [
            f"{self.frequency_hz / 1e6:.9g} MHz",
            f"{plan.frequency_offset / 1e6:.4g} MHz off centre",
            f"{plan.sample_rate / 1e6:g} MS/s",
            plan.oscillator_offset and f"oscillator at {plan.oscillator_offset / 1e6:+.4g} MHz",
            plan.filter_hz and f"filter {plan.filter_hz / 1e6:.4g} MHz",
            f"gain {plan.gain_db:g} dB",
            *self.sources,
        ]
        return ", ".join(str(each) for each in facts if each)


def set_up(radio: Radio, request: Request, arguments: str, *, sets_gain: bool) -> Setup:
    """Raises ValueError or OSError unless the radio is as asked. It starts no stream.

    `arguments` are the device's, of which `clock_source` and `time_source` are applied here: an
    N210, for one, ignores them.
    """
    warnings = list(_select_sources(radio, arguments))
    _await(
        radio.is_reference_locked,
        _REFERENCE_LOCK_S,
        "the radio does not lock to its reference: connect that, or use clock_source=internal",
    )
    plan = radio.tune(request)
    if sets_gain:
        radio.set_gain(plan.gain_db)
    readings = radio.readings()
    for reading in readings:
        warnings += _check_frequency(reading, request, plan)
        _check_rate(reading, plan)
        warnings += _check_gain(reading, request, plan) if sets_gain else ()
    _await(
        radio.is_oscillator_locked,
        _OSCILLATOR_LOCK_S,
        f"the radio's oscillator does not lock for {request.frequency_hz / 1e6:.9g} MHz",
    )
    warnings.append(link_warning(radio.limits(), plan.sample_rate))
    first = readings[0]
    sources = (f"{each.argument} {each.get()}" for each in radio.selectors() if each.options)
    return Setup(
        replace(plan, gain_db=first.gain_db),
        first.centre_hz + plan.frequency_offset if first.centre_hz else request.frequency_hz,
        tuple(dict.fromkeys(sources)),
        tuple(dict.fromkeys(filter(None, warnings))),
    )


def _select_sources(radio: Radio, arguments: str) -> Iterator[str]:
    """Yields warnings. As in UHD, a key that ends in a number is for that board alone."""
    given = dict(re.findall(r"(\w+)\s*=\s*([^,\s]+)", arguments))
    chosen = [
        (selector, wanted)
        for selector in radio.selectors()
        if (
            wanted := given.get(f"{selector.argument}{selector.board}")
            or given.get(selector.argument)
        )
    ]
    for selector, wanted in chosen:
        if selector.options and wanted not in selector.options:
            raise ValueError(
                f"{selector.argument} must be {' or '.join(selector.options)}, not {wanted}"
            )
        if selector.options and selector.get() != wanted:
            selector.set(wanted)
    for selector, wanted in chosen:  # after all are set, since on some radios one moves the other
        if not selector.options:
            yield f"the radio's driver has no {selector.argument} to set or to read back"
        elif (taken := selector.get()) != wanted:
            raise ValueError(f"the radio's {selector.argument} is {taken}, not {wanted} as asked")


def _await(is_locked: Callable[[], bool], timeout_s: float, fault: str) -> None:
    deadline_s = time.monotonic() + timeout_s
    while not is_locked():
        if time.monotonic() > deadline_s:
            raise OSError(fault)
        time.sleep(_POLL_S)


def _check_frequency(reading: Reading, request: Request, plan: Plan) -> list[str]:
    """Returns warnings."""
    centre_hz = request.frequency_hz - plan.frequency_offset
    tolerance_hz = max(_FREQUENCY_TOLERANCE_HZ, _FREQUENCY_TOLERANCE * centre_hz)
    if abs(reading.centre_hz - centre_hz) <= tolerance_hz:
        return []
    if reading.centre_hz:
        raise ValueError(
            f"the radio did not tune to {centre_hz / 1e6:.9g} MHz for a signal at "
            f"{request.frequency_hz / 1e6:.9g}, and is at {reading.centre_hz / 1e6:.9g} MHz: "
            "its range may be less than its driver reports, as a stock Pluto's 325 to 3800 MHz"
        )
    if request.transmit:
        raise ValueError("the radio's driver does not tell its frequency, so nothing is sent")
    return ["the radio's driver does not tell its frequency, which may be another"]


def _check_rate(reading: Reading, plan: Plan) -> None:
    if not math.isclose(reading.sample_rate, plan.sample_rate, rel_tol=_CLOCK_TOLERANCE):
        raise ValueError(
            f"the radio was set to {plan.sample_rate / 1e6:.9g} MS/s, and a channel of it is at "
            f"{reading.sample_rate / 1e6:.9g}"
        )


def _check_gain(reading: Reading, request: Request, plan: Plan) -> list[str]:
    """Returns warnings."""
    excess_db = reading.gain_db - plan.gain_db
    fault = f"the radio's gain is {reading.gain_db:g} dB, not {plan.gain_db:g} as asked"
    if request.transmit and excess_db > _GAIN_TOLERANCE_DB:
        raise ValueError(f"{fault}, so nothing is sent")
    return [fault] if abs(excess_db) > _GAIN_TOLERANCE_DB else []
