# SPDX-License-Identifier: GPL-3.0-or-later
"""The faults of a simulated channel, from text such as ``tone:hz=2e5,db=10 impulses``."""

from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._checks import number_within

_MAX_INTERFERERS = 64


class _Setting(NamedTuple):
    default: float
    low: float
    high: float


def _kinds(rate: float) -> dict[str, dict[str, _Setting]]:
    """The settings of each kind of fault, at this sample rate."""
    narrowband = {
        "hz": _Setting(0.11 * rate, -rate / 2, rate / 2),
        "db": _Setting(0, -100, 100),
        "drift_hz_per_s": _Setting(0, -(rate**2), rate**2),
    }
    return {
        "tone": narrowband,
        "noise": narrowband | {"width_hz": _Setting(0.04 * rate, 1.0001e-5 * rate, rate)},
        "impulses": {
            "db": _Setting(30, -100, 100),
            "per_s": _Setting(1e-3 * rate, 0, rate),
            "duration_s": _Setting(2 / rate, 0, 1e9 / rate),
        },
        "gain-steps": {
            "db": _Setting(-6, -100, 100),
            "every_s": _Setting(1e4 / rate, 1 / rate, 1e15 / rate),
        },
        "iq": {"db": _Setting(1, -20, 20), "degrees": _Setting(5, -90, 90)},
    }


def _parse(fault: str, rate: float) -> tuple[str, dict[str, float]]:
    kinds = _kinds(rate)
    kind, _, text = fault.partition(":")
    if kind not in kinds:
        raise ValueError(
            f"faults must be among {', '.join(kinds)}, as in tone:hz=2e5,db=10 with no space "
            f"inside one, not {fault!r}"
        )
    settings = kinds[kind]
    values = {key: setting.default for key, setting in settings.items()}
    for item in filter(None, text.split(",")):
        key, _, value = item.partition("=")
        if key not in settings:
            raise ValueError(f"the fault {kind} takes {', '.join(settings)}, not {key!r}")
        number: Any = value
        values[key] = number_within(f"{kind}'s {key}", number, *settings[key][1:])
    return kind, values


def native_faults(text: str, rate: float, signal_power: float) -> Any:
    """`text` lists faults with spaces between them, or is empty or ``none``."""
    if not isinstance(text, str):
        raise ValueError(f"faults must be text, such as 'tone:db=10 impulses', not {text!r:.60}")
    faults, interferers, seen = _native.ChannelFaults(), [], set()
    for kind, values in (_parse(each, rate) for each in text.split() if each != "none"):
        ratio = 10 ** (values["db"] / 10)
        if kind in ("tone", "noise"):
            place = values["hz"] / rate, values.get("width_hz", 0) / rate
            drift = values["drift_hz_per_s"] / rate**2
            interferers.append(_native.Narrowband(*place, drift, ratio * signal_power))
        elif kind in seen:
            raise ValueError(f"faults may have {kind} only once")
        elif kind == "impulses":
            samples = max(1, round(values["duration_s"] * rate))
            faults.impulses = _native.Impulses(
                values["per_s"] / rate, samples, ratio * signal_power
            )
        elif kind == "gain-steps":
            faults.gain_steps = _native.GainSteps(ratio**0.5, round(values["every_s"] * rate))
        else:
            faults.q_gain = ratio**0.5 * np.exp(1j * np.radians(values["degrees"]))
        seen.add(kind)
    number_within("the number of interferers", len(interferers), 0, _MAX_INTERFERERS)
    faults.interferers = interferers
    return faults
